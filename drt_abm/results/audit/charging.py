"""Electric vans: their range, their chargers' power and their depots' plugs."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from drt_abm.results.audit.run_arrays import LINE, Columns, Evidence, found, on_line, to_ms

_ROUNDING_KM = 0.001
_ROUNDED_UP_SHARE = 0.02
"""A van counts each link as a whole number of decimetres, and so may charge a little more than it drove."""


def check_charging(run: Evidence) -> Iterator[str]:
    fleet, charges = run.fleet, run.halts_of("charge")
    shifts, names = charges["shift"], charges["shuttle_id"]
    if not len(shifts) and np.isnan(fleet["range_km"]).all():
        return
    yield from _check_range(run, charges)
    most_km = (
        (charges["end_s"] - charges["start_s"]) / 3600 * fleet["charger_kw"][shifts] / run.settings.kwh_per_km
    )
    is_possible = charges["charged_km"] <= most_km + _ROUNDING_KM
    yield from found(~is_possible, names, "Charge that is more than its charger gives in the time")
    yield from found(
        charges.places("place") != fleet.places("start")[shifts], names, "Charge away from the depot"
    )

    depot = pd.factorize(fleet["start_node"])[0][shifts] * LINE
    plugs_in, unplugs = depot + to_ms(charges["start_s"]), depot + to_ms(charges["end_s"])
    in_use = np.sort(plugs_in).searchsorted(plugs_in, "right") - np.sort(unplugs).searchsorted(
        plugs_in, "right"
    )
    yield from found(in_use > fleet["plugs"][shifts], names, "Charge while every plug is taken")


def _check_range(run: Evidence, charges: Columns) -> Iterator[str]:
    legs = run.legs
    order = np.concatenate([on_line(legs, "arrive_s"), on_line(charges, "start_s")]).argsort(kind="stable")
    shifts = np.concatenate([legs["shift"], charges["shift"]])[order]
    change_km = np.concatenate([-legs["distance_m"] / 1000, charges["charged_km"]])[order]
    vehicle = run.fleet["vehicle"][shifts]
    first = vehicle.searchsorted(vehicle)

    def so_far(amounts: np.ndarray) -> np.ndarray:
        totals = amounts.cumsum()
        return totals - (totals - amounts)[first]

    full_km, names = run.fleet["range_km"][shifts], run.fleet["shuttle_id"][shifts]
    left_km = full_km + so_far(change_km)
    yield from found(
        left_km < -_ROUNDING_KM * np.sqrt(so_far(np.ones(len(shifts)))), names, "Van that runs flat"
    )
    slack_km = _ROUNDED_UP_SHARE * so_far(np.maximum(-change_km, 0)) + _ROUNDING_KM
    yield from found(left_km > full_km + slack_km, names, "Van that is charged beyond its range")
