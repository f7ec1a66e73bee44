"""This module puts a run's summary into words."""

from typing import Any

from drt_abm.fleet.reasons import REASONS

_PAST_A_LIMIT = {
    "late_pickups": "late pickups",
    "long_rides": "long rides",
    "late_dropoffs": "late drop-offs",
    "overtime_shuttles": "shuttles past their shift",
}
_WITHDRAWN = {"cancelled": "cancelled or turned the offer down", "no_shows": "did not show up"}
_ONLY_WITH = {
    "Walk": "mean_walk_s",
    "Wheelchairs": "wheelchair_requests",
    "Energy": "energy_kwh",
    "Cost": "cost",
}
"""Each of these rows is shown only if the summary has a figure other than 0 for its key."""


def headline(summary: dict[str, Any]) -> list[tuple[str, str]]:
    """Return the main figures as labels and text. A dash stands for a figure with nothing to average."""

    def show(key: str, unit: str = "", digits: int = 0, sign: str = "") -> str:
        return "-" if summary[key] is None else f"{summary[key]:{sign},.{digits}f}{unit}"

    counts = sorted(((summary.get(f"rejected_{reason}", 0), reason) for reason in REASONS), reverse=True)
    reasons = ", ".join(f"{count:,} {reason}" for count, reason in counts if count)
    waits = (show(f"{statistic}_wait_s", " s") for statistic in ("mean", "median", "p95"))
    errors = (show(f"mean_{time}_error_s", " s", sign="+") for time in ("wait", "ride"))
    scores = show("mean_satisfaction", digits=1), show("mean_satisfaction_all", digits=1)
    late = [f"{show(key)} {words}" for key, words in _PAST_A_LIMIT.items() if summary[key]]
    rows = {
        "Requests": show("requests"),
        "Accepted": f"{show('accepted')} ({show('acceptance_rate_pct', '%', 1)})",
        "Served": f"{show('served')} ({show('served_pct', '%', 1)})"
        + "".join(f"; {show(key)} {words}" for key, words in _WITHDRAWN.items() if summary[key]),
        "Within limits": f"{show('served_in_limits_pct', '%', 1)} of the trips wanted, "
        f"{show('on_time_pct', '%', 1)} of pickups on time",
        "Rejected": show("rejected") + (f": {reasons}" if reasons else ""),
        "Wait": "mean {}, median {}, 95th percentile {}".format(*waits),
        "Ride": f"mean {show('mean_ride_s', ' s')}, {show('mean_detour_factor', digits=2)} times the direct drive",
        "Walk": f"mean {show('mean_walk_s', ' s')}, beside the wait; "
        f"{show('mean_door_to_door_s', ' s')} from door to door",
        "Against promise": "wait {}, ride {}".format(*errors),
        "Satisfaction": "{} of 100 among riders, {} over all requests".format(*scores),
        "Driving": f"{show('vehicle_km', ' km')}, of which {show('empty_km', ' km')} empty",
        "Sharing": f"{show('mean_occupancy', digits=2)} people on board, {show('pooled_pct', '%')} of rides pooled",
        "Revenue service": f"{show('revenue_hours', ' h', 1)}, {show('riders_per_revenue_hour', digits=1)} riders "
        f"an hour, {show('deadhead_km', ' km')} deadhead, {show('peak_vehicles')} at the peak",
        "Wheelchairs": f"{show('wheelchair_served_pct', '%', 1)} of their trips wanted were served, mean wait "
        f"{show('wheelchair_mean_wait_s', ' s')}; others {show('other_served_pct', '%', 1)}, "
        f"{show('other_mean_wait_s', ' s')}",
        "Energy": f"{show('energy_kwh', ' kWh')} used; {show('charged_kwh', ' kWh')} charged in "
        f"{show('charging_hours', ' h', 1)}",
        "Cost": f"{show('cost')}, or {show('cost_per_trip', digits=2)} a trip",
        "Past a limit": ", ".join(late) or "none",
        "Audit": "passed" if summary["audit_passed"] else f"FAILED: {summary['audit_problems']}",
    }
    return [
        (label, text) for label, text in rows.items() if label not in _ONLY_WITH or summary[_ONLY_WITH[label]]
    ]
