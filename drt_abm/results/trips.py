"""This module makes a run's tables of trips and drives. `docs/reference/results.md` defines each column."""

from typing import Any

import numpy as np
import pandas as pd

from drt_abm.engine.clock import MS, NEVER
from drt_abm.fleet.reasons import NONE, REASONS, STATUSES
from drt_abm.fleet.service_day import ServiceDay
from drt_abm.fleet.state import PURPOSES
from drt_abm.results.columns import place_columns, seconds_column, text_column
from drt_abm.results.transit import transit_columns
from drt_abm.settings import Settings

OUTCOME = np.dtype(
    [
        ("finished", "?"),
        ("missed_by_filter", "?"),
        ("reason", "i2"),
        ("shuttle", "i4"),
        ("reassignments", "i4"),
        *((name, "i8") for name in ("promised_pickup", "promised_dropoff", "pickup", "dropoff")),
    ]
)
"""A record of this type says what became of a request. Times are milliseconds, and -1 stands for none."""


def satisfaction(
    wait_s: np.ndarray, ride_s: np.ndarray, direct_s: np.ndarray, settings: Settings
) -> np.ndarray:
    """Score each ride from 0 to 100.

    No wait and a direct ride give 100. Using up both the allowed wait and the allowed detour gives 0.
    """

    def share(used: np.ndarray, allowed: np.ndarray | float) -> np.ndarray:
        return np.clip(used / np.maximum(allowed, 1e-9), 0, 1)

    factor = settings.max_detour_factor
    weight = settings.wait_weight
    extra_allowed_s = factor if np.isinf(factor) else (factor - 1) * direct_s + settings.detour_allowance_s
    used = weight * share(wait_s, settings.max_wait_s) + share(ride_s - direct_s, extra_allowed_s)
    return 100 * (1 - used / (weight + 1))


def _shared_rides(shuttle: np.ndarray, pickup: np.ndarray, dropoff: np.ndarray) -> np.ndarray:
    """Tell whether each ride overlaps another on its shuttle."""
    # Each shuttle's rides are moved to a stretch of time of their own, so that one sort serves for all.
    offset = shuttle.astype(np.int64) * (dropoff.max(initial=0) + 1)
    order = np.lexsort((dropoff, pickup + offset))
    start, end = (pickup + offset)[order], (dropoff + offset)[order]
    shared = np.zeros(len(order), bool)
    shared[order[1:]] = start[1:] < np.maximum.accumulate(end)[:-1]
    shared[order[:-1]] |= start[1:] < end[:-1]
    return shared


def _shuttle_ids(day: ServiceDay, rows: np.ndarray, outcome: np.ndarray) -> np.ndarray:
    """Return the id of the shift in which the shuttle came for each rider or, if it never did, was to come."""
    shifts = day.riders["shift"][rows]
    ids = np.append(day.roster.shift_ids, "")[shifts]
    for k in np.flatnonzero((shifts < 0) & (outcome["shuttle"] >= 0)):
        ids[k] = day.roster.id_at(outcome["shuttle"][k], outcome["promised_pickup"][k])
    return ids


def _observed_times(day: ServiceDay, ids: np.ndarray) -> dict[str, np.ndarray]:
    requests = day.scenario.requests
    names = ["observed_pickup_s", "observed_dropoff_s"]
    if requests is None or not requests.columns.isin(names).any():
        return {}
    observed = requests.set_index("request_id").reindex(index=ids, columns=names)
    return {name: observed[name].to_numpy(float) for name in names}


def _end_columns(day: ServiceDay, rows: np.ndarray) -> dict[str, Any]:
    """Return the columns of the requests' origins and destinations. One too far from any road keeps its doors."""
    demand = day.demand
    node_ids = np.append(day.network.node_ids.to_numpy(), "")
    too_far = demand.is_unplaced[rows]
    columns: dict[str, Any] = {}
    for end, numbers, doors in zip(
        ("origin", "destination"), (demand.origin, demand.destination), demand.doors, strict=True
    ):
        places = demand.places[numbers[rows]]
        x, y = np.where(too_far, doors[rows].T, [places["x"], places["y"]])
        columns |= place_columns(end, x, y, day.scenario.crs)
        is_at_node = (places["link"] < 0) & ~too_far
        columns[f"{end}_node"] = text_column(node_ids[np.where(is_at_node, places["tail"], -1)])
    return columns


def trips_table(day: ServiceDay, outcomes: np.ndarray) -> pd.DataFrame:
    """Return a row for each finished request, in order of time."""
    demand = day.demand
    rows = np.flatnonzero(outcomes["finished"])
    outcome = outcomes[rows]
    ready = day.riders["ready"][rows]
    served = outcome["reason"] == NONE
    wait_s = seconds_column(outcome["pickup"] - ready, served)
    ride_s = seconds_column(outcome["dropoff"] - outcome["pickup"], served)
    direct_s = seconds_column(day.riders["direct"][rows])
    pooled = np.zeros(len(rows), bool)
    pooled[served] = _shared_rides(*(outcome[name][served] for name in ("shuttle", "pickup", "dropoff")))
    columns = {
        "request_id": text_column(demand.ids[rows]),
        "time_s": demand.time[rows] / MS,
        "party_size": demand.party[rows],
        "status": text_column(np.array(STATUSES, object)[outcome["reason"]]),
        "reason": text_column(np.array(REASONS, object)[outcome["reason"]]),
        "shuttle_id": text_column(_shuttle_ids(day, rows, outcome)),
        **{
            f"{name}_s": seconds_column(outcome[name])
            for name in ("promised_pickup", "promised_dropoff", "pickup", "dropoff")
        },
        "wait_s": wait_s,
        "ride_s": ride_s,
        "direct_s": direct_s,
        "satisfaction": satisfaction(wait_s, ride_s, direct_s, day.settings).round(3),
        **_end_columns(day, rows),
        "ready_s": ready / MS,
        "latest_dropoff_s": seconds_column(np.minimum(demand.deadline, demand.arrive_by)[rows]),
        "walk_s": demand.walk[rows] / MS,
        "pooled": pooled,
        "missed_by_filter": outcome["missed_by_filter"],
        "reassignments": outcome["reassignments"].astype(np.int64),
        "door_to_door_s": (wait_s + ride_s + demand.walk[rows] / MS).round(3),
        "wheelchairs": demand.wheelchairs[rows],
        "booked_ahead": demand.is_booked[rows],
        **_observed_times(day, demand.ids[rows]),
    }
    if (demand.pickup_by < NEVER).any():
        columns["latest_pickup_s"] = seconds_column(demand.pickup_by[rows])
    return pd.DataFrame(columns | transit_columns(day, rows, columns))


def legs_table(day: ServiceDay, legs: np.ndarray, log: np.ndarray) -> pd.DataFrame:
    """Return a row for each finished drive, in order of arrival. `log` has the links of all the drives."""
    places, crs = day.demand.places, day.scenario.crs
    start = places[legs["origin"]]
    end = places[log["place"][legs["steps"].cumsum() - 1]]
    return pd.DataFrame(
        {
            "shuttle_id": text_column(day.roster.shift_ids[legs["shift"]]),
            "depart_s": legs["depart"] / MS,
            "arrive_s": legs["arrive"] / MS,
            "distance_m": legs["distance_m"].round(2),
            "onboard": legs["onboard"].copy(),
            "purpose": text_column(np.array(PURPOSES, object)[legs["purpose"]]),
            **place_columns("from", start["x"], start["y"], crs),
            **place_columns("to", end["x"], end["y"], crs),
        }
    )


def routes_table(places: np.ndarray, legs: np.ndarray, log: np.ndarray, first_leg: int = 0) -> pd.DataFrame:
    """Return a row for each link, or part of one, of each drive. The drives are numbered from `first_leg`."""
    leg = np.repeat(np.arange(len(legs), dtype=np.int32), legs["steps"])
    firsts = legs["steps"].cumsum() - legs["steps"]
    before = np.roll(log["place"], 1)
    before[firsts] = legs["origin"]
    entered = np.roll(log["elapsed"], 1)
    entered[firsts] = 0
    depart = legs["depart"][leg]
    return pd.DataFrame(
        {
            "leg": leg + first_leg,
            "link": log["link"].copy(),
            "from_share": places["share"][before],
            "to_share": np.where(places["link"][log["place"]] >= 0, places["share"][log["place"]], 1.0),
            "enter_s": (depart + entered) / MS,
            "exit_s": (depart + log["elapsed"]) / MS,
        },
        copy=False,
    )
