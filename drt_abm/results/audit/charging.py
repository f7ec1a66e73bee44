"""The audit holds electric vans to their range, their chargers' power and their depots' plugs."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from drt_abm.results.audit.run_arrays import VEHICLE_SPAN_MS, Columns, RunArrays, flag, on_timeline, to_ms

_ROUNDING_KM = 0.001
_ROUNDED_UP_SHARE = 0.02
"""A van counts each link as a whole number of decimetres, and so may charge a little more than it drove."""


def check_charging(run: RunArrays) -> Iterator[str]:
    """Check each van's range, and that it charges at its depot, on a free plug and no faster than that allows."""
    fleet = run.fleet
    charges = run.halts_of("charge")
    shifts, names = charges["shift"], charges["shuttle_id"]
    if not len(shifts) and np.isnan(fleet["range_km"]).all():
        return
    yield from _check_range(run, charges)
    hours = (charges["end_s"] - charges["start_s"]) / 3600
    most_km = hours * fleet["charger_kw"][shifts] / run.settings.kwh_per_km
    is_possible = charges["charged_km"] <= most_km + _ROUNDING_KM
    yield from flag(~is_possible, names, "Charge that is more than its charger gives in the time")
    yield from flag(
        charges.places("place") != fleet.places("start")[shifts], names, "Charge away from the depot"
    )

    # Here it is each depot that has a span of the timeline.
    depot = pd.factorize(fleet["start_node"])[0][shifts] * VEHICLE_SPAN_MS
    starts = depot + to_ms(charges["start_s"])
    ends = depot + to_ms(charges["end_s"])
    in_use = np.sort(starts).searchsorted(starts, "right") - np.sort(ends).searchsorted(starts, "right")
    yield from flag(in_use > fleet["plugs"][shifts], names, "Charge while every plug is taken")


def _check_range(run: RunArrays, charges: Columns) -> Iterator[str]:
    """Check that no van runs flat or is charged beyond its range, by adding up its drives and charges in order."""
    legs = run.legs
    times = np.concatenate([on_timeline(legs, "arrive_s"), on_timeline(charges, "start_s")])
    order = times.argsort(kind="stable")
    shifts = np.concatenate([legs["shift"], charges["shift"]])[order]
    change_km = np.concatenate([-legs["distance_m"] / 1000, charges["charged_km"]])[order]
    vehicle = run.fleet["vehicle"][shifts]
    first = vehicle.searchsorted(vehicle)

    def so_far(amounts: np.ndarray) -> np.ndarray:
        totals = amounts.cumsum()
        return totals - (totals - amounts)[first]

    names = run.fleet["shuttle_id"][shifts]
    full_km = run.fleet["range_km"][shifts]
    left_km = full_km + so_far(change_km)
    rounding_km = _ROUNDING_KM * np.sqrt(so_far(np.ones(len(shifts))))
    yield from flag(left_km < -rounding_km, names, "Van that runs flat")
    slack_km = _ROUNDED_UP_SHARE * so_far(np.maximum(-change_km, 0)) + _ROUNDING_KM
    yield from flag(left_km > full_km + slack_km, names, "Van that is charged beyond its range")
