"""This module works out a run's summary from its tables. `docs/reference/results.md` defines each key."""

from typing import Any

import numpy as np
import pandas as pd

from drt_abm.fleet.reasons import REJECTIONS
from drt_abm.results.advice import advice_on
from drt_abm.results.agency import AGENCY_KEYS, agency_measures
from drt_abm.results.audit import Audit
from drt_abm.results.ratios import mean, ratio
from drt_abm.results.shifts import ShiftWork
from drt_abm.results.transit import TRANSIT_KEYS, transit_measures
from drt_abm.settings import Settings

FORMAT_VERSION = 2
"""All the files of a run are written in this version of their format."""

SUMMARY_KEYS = (
    *(
        "format_version",
        "scenario_name",
        "generated",
        "requests",
        "accepted",
        "served",
        "rejected",
        "cancelled",
    ),
    *("acceptance_rate_pct", "vehicle_cancellation_rate_pct", "passenger_cancellation_rate_pct"),
    *("mean_wait_s", "median_wait_s", "p95_wait_s", "mean_ride_s", "mean_detour_s", "mean_detour_factor"),
    *("mean_walk_s", "mean_satisfaction", "mean_satisfaction_all"),
    *("mean_wait_error_s", "mean_abs_wait_error_s", "mean_ride_error_s", "mean_abs_ride_error_s"),
    *("vehicle_km", "empty_km", "rebalancing_km", "vehicle_hours", "mean_occupancy", "pooled_pct", "tours"),
    *AGENCY_KEYS,
    *(f"rejected_{reason}" for reason in REJECTIONS),
    *("missed_by_filter", "reassigned", "requests_outside_hours"),
    *("audit_passed", "audit_problems", "late_pickups", "long_rides", "late_dropoffs", "overtime_shuttles"),
    *TRANSIT_KEYS,
    *("advice", "simulation_cpu_s"),
)
"""Every summary has these keys, in this order."""


def rounded(figures: dict[str, Any]) -> dict[str, Any]:
    """Round the fractional figures to the six decimals that a summary keeps."""
    return {key: round(value, 6) if isinstance(value, float) else value for key, value in figures.items()}


def measure(
    trips: pd.DataFrame, legs: pd.DataFrame, fleet: pd.DataFrame, halts: pd.DataFrame, settings: Settings
) -> dict[str, Any]:
    """Return those figures of the summary that follow from a run's tables."""
    statuses = trips["status"].value_counts()
    reasons = trips["reason"].value_counts()
    requests = len(trips)
    rejected = int(statuses.get("rejected", 0))
    cancelled = int(statuses.get("cancelled", 0))
    is_served = (trips["status"] == "served").to_numpy()

    def served(column: str) -> np.ndarray:
        return trips[column].to_numpy()[is_served]

    wait_s, ride_s, direct_s = served("wait_s"), served("ride_s"), served("direct_s")
    wait_error_s = served("pickup_s") - served("promised_pickup_s")
    ride_error_s = ride_s - (served("promised_dropoff_s") - served("promised_pickup_s"))
    km = legs["distance_m"].to_numpy() / 1000
    onboard = legs["onboard"].to_numpy()
    return {
        "requests": requests,
        "accepted": requests - rejected,
        "served": len(wait_s),
        "rejected": rejected,
        "cancelled": cancelled,
        "acceptance_rate_pct": ratio(requests - rejected, requests, 100),
        "vehicle_cancellation_rate_pct": ratio(rejected, requests, 100),
        "passenger_cancellation_rate_pct": ratio(cancelled, requests, 100),
        "mean_wait_s": mean(wait_s),
        "median_wait_s": float(np.median(wait_s)) if len(wait_s) else None,
        "p95_wait_s": float(np.percentile(wait_s, 95)) if len(wait_s) else None,
        "mean_ride_s": mean(ride_s),
        "mean_detour_s": mean(ride_s - direct_s),
        "mean_detour_factor": ratio(ride_s.sum(), direct_s.sum()),
        "mean_walk_s": mean(served("walk_s")),
        "mean_satisfaction": mean(served("satisfaction")),
        "mean_satisfaction_all": ratio(served("satisfaction").sum(), requests),
        "mean_wait_error_s": mean(wait_error_s),
        "mean_abs_wait_error_s": mean(abs(wait_error_s)),
        "mean_ride_error_s": mean(ride_error_s),
        "mean_abs_ride_error_s": mean(abs(ride_error_s)),
        "vehicle_km": float(km.sum()),
        "empty_km": float(km[onboard == 0].sum()),
        "rebalancing_km": float(km[(legs["purpose"] == "rebalancing").to_numpy()].sum()),
        **agency_measures(trips, ShiftWork(trips, legs, fleet, halts), settings),
        "mean_occupancy": ratio((km * onboard).sum(), km.sum()),
        "pooled_pct": ratio(served("pooled").sum(), len(wait_s), 100),
        **{f"rejected_{reason}": int(reasons.get(reason, 0)) for reason in REJECTIONS},
        "missed_by_filter": int(trips["missed_by_filter"].sum()),
        "reassigned": int((trips["reassignments"] > 0).sum()),
        **transit_measures(trips),
    }


def summarise(
    figures: dict[str, Any], audit: Audit, settings: Settings, stopped_at_s: float | None, **known: Any
) -> dict[str, Any]:
    """Complete a summary from the measured figures, the audit and the advice.

    `stopped_at_s` is None if the day is over. `known` holds the keys that the tables cannot give.
    """
    summary = {
        **figures,
        **known,
        "format_version": FORMAT_VERSION,
        "audit_passed": audit.passed,
        "audit_problems": "\n".join(audit.problems),
        **{name: count for name, count in vars(audit).items() if name != "problems"},
    }
    summary["advice"] = "\n".join(advice_on(summary, settings, stopped_at_s))
    return rounded({key: summary[key] for key in SUMMARY_KEYS})
