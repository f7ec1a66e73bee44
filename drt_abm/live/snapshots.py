"""These functions describe a model's present state in the form that the page draws."""

from typing import Any

import numpy as np

from drt_abm.engine.clock import MS, NEVER, to_ms
from drt_abm.fleet.readout import finished_drives, logged_halts
from drt_abm.fleet.reasons import NONE, REASONS, STATUSES
from drt_abm.fleet.service_day import DM_PER_KM
from drt_abm.fleet.state import CHARGE_HALT, FOR_CHARGING, NO_SHOW_HALT, PHASES, PURPOSES
from drt_abm.fleet.stops import CALLS, KINDS, NOWHERE, PICKUP, UNKNOWN
from drt_abm.live.decision import RiderStatus
from drt_abm.model import DRTModel
from drt_abm.reports.browser import listed
from drt_abm.reports.run.activities import Activity
from drt_abm.reports.run.periods import Periods
from drt_abm.reports.run.request_times import AFTER_BOOKING
from drt_abm.reports.wording import headline_figures, reason_words

_ACTIVITY_OF_PHASE = np.array([Activity.__members__.get(phase, Activity.IN_SERVICE) for phase in PHASES])
_IN_SERVICE_WORDS = {
    "IDLE": "Standing",
    "WAITING": "Waiting for a rider",
    "BOARDING": "Boarding riders",
    "ALIGHTING": "Setting riders down",
    "MOVING": "Driving",
}
_REPOSITIONING_WORDS = {"rebalancing": "Moving towards demand", "depot": "Driving to the depot"}
_DUTY_WORDS = {"break": "Driver's break", "charge": "Charge at the depot", "depot": "End of shift"}
# The page's scripts have the same three times.
_REJECTION_SHOWN_S = 600
_BOOKING_SHOWN_S = 900
_PLAN_SHOWN_S = 3600
_MOST_MARKS = 2000
_LISTED_REQUESTS = 40


def _made_by(model: DRTModel, time_s: float) -> int:
    return int(model.day.demand.time.searchsorted(to_ms(time_s), side="right"))


def _origins(model: DRTModel, rows: np.ndarray) -> list[list[float]]:
    demand = model.day.demand
    places = demand.places[demand.origin[rows]]
    on_road = np.column_stack([places["x"], places["y"]])
    return listed(np.where(demand.is_unplaced[rows, None], demand.doors[0, rows], on_road))


def _wanted_s(model: DRTModel, made: int) -> np.ndarray:
    """Return when each request so far is wanted, as `request_times.wanted_s` does for a finished run."""
    demand = model.day.demand
    riders = model.day.riders[:made]
    is_by_arrival = (riders["arrive_by"] < NEVER) & (riders["promised_pickup"] == UNKNOWN)
    setting_out = np.where(is_by_arrival, riders["arrive_by"] - np.maximum(riders["direct"], 0), 0)
    return (
        np.where(demand.is_booked[:made], np.maximum(riders["ready"], setting_out), demand.time[:made]) / MS
    )


def _charges_under_way(model: DRTModel) -> dict[int, np.void]:
    """Return each vehicle's unfinished charge, which is in the log from the moment that it gets to its depot."""
    day = model.day
    now = model.simulator.now
    if not day.has_electric_vans:
        return {}
    halts = logged_halts(day.fleet)
    vehicles = np.repeat(np.arange(len(day.shuttles)), [len(own) for own in day.roster.shifts])
    return {
        vehicles[halt["shift"]]: halt for halt in halts[(halts["kind"] == CHARGE_HALT) & (halts["end"] > now)]
    }


def _activities(model: DRTModel) -> np.ndarray:
    shuttles = model.day.shuttles
    activities = _ACTIVITY_OF_PHASE[shuttles["phase"]]
    is_bound_for_a_plug = (activities == Activity.REPOSITIONING) & (shuttles["purpose"] == FOR_CHARGING)
    activities[is_bound_for_a_plug] = Activity.DRIVING_TO_CHARGE
    activities[(activities == Activity.OFF_DUTY) & (shuttles["is_removed"] > 0)] = Activity.REMOVED
    for v, charge in _charges_under_way(model).items():
        if charge["start"] <= model.simulator.now:
            activities[v] = Activity.CHARGING
    return activities


def frame(model: DRTModel) -> dict[str, Any]:
    """Return what moves on the map: the shuttles and the waiting riders."""
    positions = model.positions()
    demand = model.day.demand
    ready = model.day.riders["ready"]
    rows = np.array([p.index for p in model.passengers if p.state != "RIDING"], int)
    rows = rows[ready[rows] <= to_ms(model.now_s + _BOOKING_SHOWN_S)][-_MOST_MARKS:]
    riders_walk = model.settings.stop_based or model.settings.meeting_points
    waiting = {
        "id": demand.ids[rows],
        "at": _origins(model, rows),
        "ready": (ready[rows] / MS).tolist(),
        "door": listed(demand.doors[0, rows]) if riders_walk else [None] * len(rows),
        "wheelchairs": demand.wheelchairs[rows].tolist(),
    }
    return {
        "time": model.now_s,
        "x": listed(positions["x"]),
        "y": listed(positions["y"]),
        "load": positions["load"].tolist(),
        "state": _activities(model).tolist(),
        "waiting": [dict(zip(waiting, rider, strict=True)) for rider in zip(*waiting.values(), strict=True)],
    }


def rejections(model: DRTModel, since_s: float) -> list[dict[str, Any]]:
    """Return the rejections that the map shows between `since_s` and now, timed as by `request_times.marked_s`."""
    demand = model.day.demand
    outcomes = model.analyzer.outcomes[: _made_by(model, model.now_s)]
    reasons = outcomes["reason"]
    halts = logged_halts(model.day.fleet)
    was_booked = np.isin(REASONS, AFTER_BOOKING)[reasons] & (outcomes["promised_pickup"] != UNKNOWN)
    times_s = np.where(was_booked, outcomes["promised_pickup"], demand.time[: len(outcomes)]) / MS
    no_shows = halts[halts["kind"] == NO_SHOW_HALT]
    times_s[no_shows["rider"]] = no_shows["start"] / MS
    is_shown = (reasons != NONE) & (times_s > since_s - _REJECTION_SHOWN_S) & (times_s <= model.now_s)
    rows = np.flatnonzero(is_shown)[-_MOST_MARKS:]
    return [
        {
            "id": demand.ids[r],
            "at": at,
            "time": float(times_s[r]),
            "why": reason_words(REASONS[reasons[r]]),
            "withdrew": STATUSES[reasons[r]] != "rejected",
        }
        for r, at in zip(rows, _origins(model, rows), strict=True)
    ]


def route(model: DRTModel, v: int) -> np.ndarray:
    """Return the way ahead of a shuttle, through its stops of the next hour or to the place that it is moving to."""
    shuttle = model.vehicles[v]
    row = model.day.shuttles[v]
    stops = model.dispatch_queries.plan(v, model.simulator.now)
    calls = stops[np.isin(stops["kind"], CALLS)]
    is_soon = calls["time"] <= to_ms(model.now_s + _PLAN_SHOWN_S)
    if shuttle.state == "REPOSITIONING":
        goals = [row["target"]] if row["target"] != NOWHERE else stops["place"][:1]
    elif is_soon.all():
        return shuttle.route
    else:
        goals = calls["place"][is_soon]
    return model.dispatch_queries.path([int(place) for place in (row["anchor"], *goals)])


def _stop(model: DRTModel, stop: np.void) -> dict[str, Any]:
    (time_s,) = listed([stop["time"] / MS if stop["time"] < NEVER else np.inf])
    if stop["kind"] not in CALLS:
        return {"duty": _DUTY_WORDS[KINDS[stop["kind"]]], "time": time_s}
    return {
        "id": model.day.demand.ids[stop["rider"]],
        "pickup": bool(stop["kind"] == PICKUP),
        "party": int(stop["people"]),
        "wheelchairs": int(stop["wheelchairs"]),
        "time": time_s,
        "at": listed(model.dispatch_queries.xy(stop["place"])),
    }


def _range_km(model: DRTModel, v: int) -> float | None:
    """Return the range that a van has now. While it charges, its own figure is that at the end of the charge."""
    range_km = model.vehicles[v].range_km
    charge = _charges_under_way(model).get(v)
    if charge is not None:
        still_to_come = min((charge["end"] - model.simulator.now) / (charge["end"] - charge["start"]), 1)
        range_km -= still_to_come * charge["charged"] / DM_PER_KM
    return listed([range_km])[0]


def plan(model: DRTModel, v: int) -> dict[str, Any]:
    """Describe a shuttle and its stops. `doing` has words only where they say more than its `activity` does."""
    shuttle = model.vehicles[v]
    row = model.day.shuttles[v]
    activity = int(_activities(model)[v])
    doing = _IN_SERVICE_WORDS.get(shuttle.state)
    if activity == Activity.REPOSITIONING:
        doing = _REPOSITIONING_WORDS.get(PURPOSES[row["purpose"]])
    return {
        "shuttle": v,
        "activity": activity,
        "doing": doing,
        "load": shuttle.load,
        "capacity": shuttle.capacity,
        "wheelchairs": int(row["wheelchair_load"]),
        "wheelchair_spaces": shuttle.wheelchair_spaces if model.day.demand.wheelchairs.any() else None,
        "range_km": _range_km(model, v),
        "stops": [_stop(model, stop) for stop in model.dispatch_queries.plan(v, model.simulator.now)],
    }


def rider_status(model: DRTModel, r: int) -> RiderStatus:
    """Return what has become of the request of this row."""
    outcome = model.analyzer.outcomes[r]
    v = next(
        (p.shuttle for p in model.passengers if p.index == r),
        outcome["shuttle"] if outcome["finished"] else -1,
    )
    return RiderStatus(None if v < 0 else model.vehicles[v].vehicle_id, REASONS[outcome["reason"]])


def _latest_requests(model: DRTModel, wanted_s: np.ndarray) -> list[dict[str, Any]]:
    demand = model.day.demand
    outcomes = model.analyzer.outcomes
    made = len(wanted_s)
    booked = {p.index: p.shuttle for p in model.passengers}
    requests = []
    for r in reversed(range(max(made - _LISTED_REQUESTS, 0), made)):
        reason = outcomes["reason"][r]
        v = booked.get(r, outcomes["shuttle"][r] if outcomes["finished"][r] else -1)
        if reason != NONE:
            outcome = reason_words(REASONS[reason])
        else:
            outcome = "Awaiting an answer" if v < 0 else f"Shuttle {model.vehicles[v].vehicle_id}"
        request = {"id": demand.ids[r], "time": int(demand.time[r]) / MS, "ready": float(wanted_s[r])}
        requests.append(request | {"outcome": outcome, "refused": bool(reason != NONE)})
    return requests


def status(model: DRTModel) -> dict[str, Any]:
    """Return the KPIs, the charts and the latest requests. Once the day is over, the KPIs are those of its summary."""
    made = _made_by(model, model.now_s)
    periods = Periods.of(model.settings)
    outcomes = model.analyzer.outcomes[:made]
    ready = model.day.riders["ready"][:made]
    wanted_s = _wanted_s(model, made)
    refused = outcomes["reason"] != NONE
    served = outcomes["finished"] & ~refused
    drives = finished_drives(model.day.fleet)[0]
    km = drives["distance_m"] / 1000
    onboard = drives["onboard"]
    if model.running:
        driving = {"vehicle_km": km.sum(), "mean_occupancy": km @ onboard / km.sum() if km.any() else None}
        kpis: dict[str, Any] = model.analyzer.running_totals(made) | driving
    else:
        kpis = model.results().summary
    waits_s = (outcomes["pickup"] - ready)[served] / MS
    return {
        "over": not model.running,
        "kpis": [[key, label, text, kpis[key]] for key, (label, text) in headline_figures(kpis).items()],
        "charts": {
            "taken": listed(periods.total(wanted_s[~refused])),
            "refused": listed(periods.total(wanted_s[refused])),
            "wait": listed(periods.mean(ready[served] / MS, waits_s / 60)),
            "occupancy": listed(periods.mean(drives["depart"] / MS, onboard, km)),
        },
        "requests": _latest_requests(model, wanted_s),
    }
