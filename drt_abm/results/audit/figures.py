"""The audit works the summary's figures out again from the times and distances, with code of its own."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from drt_abm.results.audit.run_arrays import RunArrays
from drt_abm.results.promises import GRACE_S, Overruns

_TOLERANCE = 1e-3
Figures = dict[str, Any]


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None


def _mean(values: np.ndarray) -> float | None:
    return _ratio(values.sum(), len(values))


def _counts(run: RunArrays, stated: Mapping[str, Any]) -> Figures:
    statuses = Counter(run.trips["status"].tolist())
    reasons = Counter(run.trips["reason"].tolist())
    requests = statuses.total()
    rejected = statuses["rejected"]
    has_routes = "feeds" in run.trips
    return {
        "fed_trips": np.count_nonzero(run.served["feeds"] != "") if has_routes else 0,
        "missed_connections": run.trips["missed_connection"].sum() if has_routes else 0,
        "requests": requests,
        **{status: statuses[status] for status in ("served", "rejected", "cancelled")},
        "no_shows": statuses["no_show"],
        "accepted": requests - rejected,
        "served_pct": _ratio(100 * statuses["served"], requests),
        "acceptance_rate_pct": _ratio(100 * (requests - rejected), requests),
        "vehicle_cancellation_rate_pct": _ratio(100 * rejected, requests),
        "passenger_cancellation_rate_pct": _ratio(100 * statuses["cancelled"], requests),
        **{key: reasons[key.removeprefix("rejected_")] for key in stated if key.startswith("rejected_")},
        "missed_by_filter": run.trips["missed_by_filter"].sum(),
        "reassigned": np.count_nonzero(run.trips["reassignments"]),
    }


def _riders(run: RunArrays, overrun: Overruns) -> Figures:
    trips, served, is_served = run.trips, run.served, run.is_served
    wait_s = served["pickup_s"] - served["ready_s"]
    ride_s = served["dropoff_s"] - served["pickup_s"]
    late_s = served["pickup_s"] - served["promised_pickup_s"]
    longer_s = served["dropoff_s"] - served["promised_dropoff_s"] - late_s
    median_s, p95_s = np.percentile(wait_s, [50, 95]) if len(wait_s) else (None, None)
    withdrew = (trips["reason"] == "cancelled_by_rider") | (trips["status"] == "no_show")
    is_wanted = ~(withdrew & ~np.isnan(trips["promised_pickup_s"]))
    wanted = int(np.count_nonzero(is_wanted))
    past_limits = int(np.count_nonzero(overrun.worst_s[is_served] > GRACE_S))
    return {
        "mean_wait_s": _mean(wait_s),
        "median_wait_s": median_s,
        "p95_wait_s": p95_s,
        "mean_ride_s": _mean(ride_s),
        "mean_detour_s": _mean(ride_s - served["direct_s"]),
        "mean_detour_factor": _ratio(ride_s.sum(), served["direct_s"].sum()),
        "mean_walk_s": _mean(served["walk_s"]),
        "mean_door_to_door_s": _mean(served["door_to_door_s"]),
        "mean_satisfaction": _mean(served["satisfaction"]),
        "mean_satisfaction_all": _ratio(served["satisfaction"].sum(), len(is_served)),
        "mean_wait_error_s": _mean(late_s),
        "mean_abs_wait_error_s": _mean(abs(late_s)),
        "mean_ride_error_s": _mean(longer_s),
        "mean_abs_ride_error_s": _mean(abs(longer_s)),
        "pooled_pct": _mean(100 * served["pooled"]),
        "on_time_pct": _mean(100 * (overrun.pickup_s[is_served] <= 0)),
        "served_past_limits": past_limits,
        "served_in_limits_pct": _ratio(100 * (len(wait_s) - past_limits), wanted),
        "wheelchair_requests": np.count_nonzero(trips["wheelchairs"]),
        "wheelchair_served_pct": _mean(100 * is_served[is_wanted & (trips["wheelchairs"] > 0)]),
        "wheelchair_mean_wait_s": _mean(wait_s[served["wheelchairs"] > 0]),
        "other_served_pct": _mean(100 * is_served[is_wanted & (trips["wheelchairs"] == 0)]),
        "other_mean_wait_s": _mean(wait_s[served["wheelchairs"] == 0]),
    }


def _driving(run: RunArrays) -> Figures:
    legs = run.listed_legs
    charges = run.halts_of("charge")
    kwh_per_km = run.settings.kwh_per_km
    km = legs["distance_m"] / 1000
    is_electric = ~np.isnan(run.fleet["range_km"])
    energy = {
        "energy_kwh": kwh_per_km * km[is_electric[legs["shift"]]].sum(),
        "charged_kwh": kwh_per_km * charges["charged_km"].sum(),
        "charges": len(charges["kind"]),
        "charging_hours": (charges["end_s"] - charges["start_s"]).sum() / 3600,
    }
    return {
        "vehicles": len(run.vehicle_ids),
        "vehicle_km": km.sum(),
        "empty_km": km[legs["onboard"] == 0].sum(),
        "rebalancing_km": km[legs["purpose"] == "rebalancing"].sum(),
        "mean_occupancy": _ratio((km * legs["onboard"]).sum(), km.sum()),
        **(energy if is_electric.any() else dict.fromkeys(energy)),
    }


def _revenue(run: RunArrays) -> Figures:
    served, legs = run.served, run.listed_legs
    breaks = run.halts_of("break")
    first_s = np.full(len(run.fleet["vehicle"]), np.nan)
    last_s = first_s.copy()
    np.fmin.at(first_s, served["shift"], served["pickup_s"])
    np.fmax.at(last_s, served["shift"], served["dropoff_s"])
    is_revenue = (first_s[legs["shift"]] <= legs["depart_s"]) & (legs["arrive_s"] <= last_s[legs["shift"]])
    start_s, end_s = breaks["start_s"], breaks["end_s"]
    is_revenue_break = (first_s[breaks["shift"]] <= start_s) & (end_s <= last_s[breaks["shift"]])
    hours = (np.nansum(last_s - first_s) - (end_s - start_s)[is_revenue_break].sum()) / 3600
    used = int(np.count_nonzero(~np.isnan(first_s)))
    order = np.concatenate([last_s, first_s]).argsort(kind="stable")[: 2 * used]
    in_service = np.where(order < len(last_s), -1, 1).cumsum()
    return {
        "revenue_hours": hours,
        "revenue_km": legs["distance_m"][is_revenue].sum() / 1000,
        "deadhead_km": legs["distance_m"][~is_revenue].sum() / 1000,
        "riders_per_revenue_hour": _ratio(served["party_size"].sum(), hours),
        "peak_vehicles": in_service.max(initial=min(used, 1)),
    }


def _cost(run: RunArrays, stated: Mapping[str, Any]) -> Figures:
    settings = run.settings
    if not (settings.cost_per_hour or settings.cost_per_km):
        return {"cost": None, "cost_per_trip": None}
    cost = settings.cost_per_hour * stated["vehicle_hours"] + settings.cost_per_km * stated["vehicle_km"]
    return {"cost": cost, "cost_per_trip": _ratio(cost, run.is_served.sum())}


def _vehicle_hours_fit(run: RunArrays, hours: float) -> bool:
    """Tell whether the stated vehicle hours lie between their bounds.

    They cover at least the shifts within the service hours, unless a removal cuts one short, and at most those together
    with any work before and after.
    """
    start_s = np.maximum(run.fleet["shift_start_s"], run.settings.start_s)
    end_s = np.fmin(run.fleet["shift_end_s"], run.settings.end_s)
    first_s, last_s = run.work_span_s
    is_kept = ~np.isin(run.fleet["vehicle"], run.halts_of("removed")["vehicle"])
    least_s = np.maximum(end_s - start_s, 0)[is_kept].sum()
    most_s = np.maximum(np.maximum(end_s, last_s) - np.minimum(start_s, first_s), 0).sum()
    return bool(least_s / 3600 - _TOLERANCE <= hours <= most_s / 3600 + _TOLERANCE)


def _agree(stated: float | None, expected: float | None) -> bool:
    if stated is None or expected is None:
        return stated is expected
    return abs(stated - expected) <= _TOLERANCE * max(1, abs(expected) / 100)


def check_figures(run: RunArrays, overrun: Overruns, stated: Mapping[str, Any]) -> Iterator[str]:
    """Check that the figures which the summary states follow from the tables."""
    expected = _counts(run, stated) | _riders(run, overrun)
    expected |= _driving(run) | _revenue(run) | _cost(run, stated)
    wrong = [key for key, value in expected.items() if not _agree(stated[key], value)]
    if not _vehicle_hours_fit(run, stated["vehicle_hours"]):
        wrong.append("vehicle_hours")
    if wrong:
        yield f"Figure that does not follow from the tables: {', '.join(wrong)}"
