"""This module works out the measures that transit agencies report. `docs/reference/results.md` defines each."""

from typing import Any

import numpy as np
import pandas as pd

from drt_abm.results.promises import kept_within_limits, overruns
from drt_abm.results.ratios import mean, percent, ratio
from drt_abm.results.shifts import Periods, ShiftWork
from drt_abm.settings import Settings

_HOUR_S = 3600
_ENERGY_KEYS = ("energy_kwh", "charged_kwh", "charges", "charging_hours")
AGENCY_KEYS = (
    *("served_pct", "served_in_limits_pct", "on_time_pct", "served_past_limits", "no_shows"),
    "mean_door_to_door_s",
    *("wheelchair_requests", "wheelchair_served_pct", "wheelchair_mean_wait_s"),
    *("other_served_pct", "other_mean_wait_s"),
    *("vehicles", "peak_vehicles", "revenue_hours", "revenue_km", "deadhead_km", "riders_per_revenue_hour"),
    *("cost", "cost_per_trip"),
    *_ENERGY_KEYS,
)


def agency_measures(trips: pd.DataFrame, work: ShiftWork, settings: Settings) -> dict[str, Any]:
    """Return the summary's figures for `AGENCY_KEYS`, and `vehicle_hours`."""
    is_served = (trips["status"] == "served").to_numpy()
    km = work.legs["distance_m"].to_numpy(float) / 1000
    vehicle_hours = float(work.duty(settings).length_s.sum() / _HOUR_S)
    cost = None
    if settings.cost_per_hour or settings.cost_per_km:
        cost = float(settings.cost_per_hour * vehicle_hours + settings.cost_per_km * km.sum())
    return {
        **_service_to_riders(trips, is_served, settings),
        **_revenue_service(work, km, riders=trips["party_size"].to_numpy()[is_served].sum()),
        **_energy(work, km, settings),
        "vehicles": work.fleet["vehicle_id"].nunique(),
        "vehicle_hours": vehicle_hours,
        "cost": cost,
        "cost_per_trip": None if cost is None else ratio(cost, is_served.sum()),
    }


def _service_to_riders(trips: pd.DataFrame, is_served: np.ndarray, settings: Settings) -> dict[str, Any]:
    overrun = overruns(trips, settings)
    wait_s = trips["wait_s"].to_numpy(float)
    is_wanted, is_in_limits = kept_within_limits(trips, settings)
    is_no_show = trips["reason"].to_numpy(object) == "no_show"
    has_wheelchair = trips["wheelchairs"].to_numpy() > 0
    return {
        "served_pct": percent(is_served),
        "served_in_limits_pct": percent(is_in_limits[is_wanted]),
        "on_time_pct": percent(overrun.pickup_s[is_served] <= 0),
        "served_past_limits": int((is_served & ~is_in_limits).sum()),
        "no_shows": int(is_no_show.sum()),
        "mean_door_to_door_s": mean(trips["door_to_door_s"].to_numpy(float)[is_served]),
        "wheelchair_requests": int(has_wheelchair.sum()),
        "wheelchair_served_pct": percent(is_served[is_wanted & has_wheelchair]),
        "wheelchair_mean_wait_s": mean(wait_s[is_served & has_wheelchair]),
        "other_served_pct": percent(is_served[is_wanted & ~has_wheelchair]),
        "other_mean_wait_s": mean(wait_s[is_served & ~has_wheelchair]),
    }


def _most_at_once(periods: Periods) -> int:
    """Return the largest number of periods that overlap at any one time."""
    is_used = periods.start_s <= periods.end_s
    starts_s, ends_s = np.sort(periods.start_s[is_used]), np.sort(periods.end_s[is_used])
    at_each_start = np.arange(1, len(starts_s) + 1) - ends_s.searchsorted(starts_s, "right")
    return int(at_each_start.max(initial=is_used.any()))


def _revenue_service(work: ShiftWork, km: np.ndarray, riders: int) -> dict[str, Any]:
    revenue = work.revenue()

    def in_revenue_service(shifts: np.ndarray, start_s: np.ndarray, end_s: np.ndarray) -> np.ndarray:
        return (start_s >= revenue.start_s[shifts]) & (end_s <= revenue.end_s[shifts])

    break_shift, break_start_s, break_end_s = work.halts_of("break")
    breaks_s = (break_end_s - break_start_s)[in_revenue_service(break_shift, break_start_s, break_end_s)]
    hours = float((revenue.length_s.sum() - breaks_s.sum()) / _HOUR_S)
    depart_s, arrive_s = (work.legs[name].to_numpy(float) for name in ("depart_s", "arrive_s"))
    is_revenue = in_revenue_service(work.leg_shift, depart_s, arrive_s)
    return {
        "peak_vehicles": _most_at_once(revenue),
        "revenue_hours": hours,
        "revenue_km": float(km[is_revenue].sum()),
        "deadhead_km": float(km[~is_revenue].sum()),
        "riders_per_revenue_hour": ratio(riders, hours),
    }


def _energy(work: ShiftWork, km: np.ndarray, settings: Settings) -> dict[str, Any]:
    is_electric = work.fleet["range_km"].notna().to_numpy()
    if not is_electric.any():
        return dict.fromkeys(_ENERGY_KEYS)
    _, plugged_in_s, unplugged_s = work.halts_of("charge")
    return {
        "energy_kwh": float(km[is_electric[work.leg_shift]].sum() * settings.kwh_per_km),
        "charged_kwh": float(work.halts["charged_km"].sum() * settings.kwh_per_km),
        "charges": len(plugged_in_s),
        "charging_hours": float((unplugged_s - plugged_in_s).sum() / _HOUR_S),
    }
