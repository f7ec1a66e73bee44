"""This module finds the shift of each row of a run's tables, and each shift's time on duty and in revenue service."""

from collections.abc import Mapping
from itertools import repeat
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from drt_abm.results.columns import place_axes
from drt_abm.settings import Settings


class Periods(NamedTuple):
    """This holds a period for each row of the fleet. One that does not end after its start is empty."""

    start_s: np.ndarray
    end_s: np.ndarray

    @property
    def length_s(self) -> np.ndarray:
        """Return the length of each period, which is 0 for an empty one."""
        return np.maximum(self.end_s - self.start_s, 0)


def shift_rows(
    fleet: pd.DataFrame | Mapping[str, np.ndarray], shuttle_ids: pd.Series | np.ndarray, times_s: ArrayLike
) -> np.ndarray:
    """Return the row of `fleet` for each shuttle's id at each time, or -1 for an unknown id.

    Of a daily shift's repeats, it is the last to start by that time.
    """
    ids = fleet["shuttle_id"].tolist()
    wanted_ids = shuttle_ids.tolist()
    row_of_id = {name: row for row, name in enumerate(ids)}
    wanted = np.fromiter(map(row_of_id.get, wanted_ids, repeat(-1)), np.int64, len(wanted_ids))
    if len(row_of_id) == len(ids):  # No shift repeats.
        return wanted
    shuttle = np.array([row_of_id[name] for name in ids])
    starts_s = np.nan_to_num(np.asarray(fleet["shift_start_s"], float))
    times_s = np.asarray(times_s, float)
    order = np.lexsort((starts_s, shuttle))
    # NumPy orders complex numbers by their real part, and then by their imaginary part.
    last = (shuttle + 1j * starts_s)[order].searchsorted(wanted + 1j * np.nan_to_num(times_s), "right") - 1
    return np.where(wanted < 0, -1, order[np.maximum(last, shuttle[order].searchsorted(wanted))])


def no_halts(fleet: pd.DataFrame) -> pd.DataFrame:
    """Return the empty table of halts for a run that had none."""
    axes = place_axes(fleet, "start")
    kinds = {"shuttle_id": str, "kind": str, "start_s": float, "end_s": float, "request_id": str}
    kinds |= {"charged_km": float} | {f"place_{axis}": float for axis in axes}
    return pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in kinds.items()})


class ShiftWork:
    """This holds the served trips, the drives and the halts of a run, each with its row of the fleet."""

    def __init__(
        self, trips: pd.DataFrame, legs: pd.DataFrame, fleet: pd.DataFrame, halts: pd.DataFrame
    ) -> None:
        self.legs, self.fleet, self.halts = legs, fleet, halts
        is_served = (trips["status"] == "served").to_numpy()
        self.pickup_s, self.dropoff_s = (
            trips[name].to_numpy(float)[is_served] for name in ("pickup_s", "dropoff_s")
        )
        self.trip_shift = shift_rows(fleet, trips["shuttle_id"][is_served], self.pickup_s)
        self.leg_shift = shift_rows(fleet, legs["shuttle_id"], legs["depart_s"])
        self.halt_shift = shift_rows(fleet, halts["shuttle_id"], halts["start_s"])
        self.vehicle = pd.factorize(fleet["vehicle_id"])[0]

    def halts_of(self, kind: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the shifts, starts and ends of the halts of one kind."""
        rows = self.halts["kind"].to_numpy(object) == kind
        start_s, end_s = (self.halts[name].to_numpy(float)[rows] for name in ("start_s", "end_s"))
        return self.halt_shift[rows], start_s, end_s

    def duty(self, settings: Settings) -> Periods:
        """Return when each shift was on duty.

        That is its part of the service hours, with any work before and after, and up to its vehicle's removal.
        """
        shift_start_s = np.nan_to_num(self.fleet["shift_start_s"].to_numpy(float))
        start_s = np.maximum(shift_start_s, settings.start_s)
        end_s = np.fmin(self.fleet["shift_end_s"].to_numpy(float), settings.end_s)
        no_show_shift, called_s, left_s = self.halts_of("no_show")
        for shifts, from_s, until_s in (
            (self.leg_shift, self.legs["depart_s"].to_numpy(float), self.legs["arrive_s"].to_numpy(float)),
            (self.trip_shift, self.pickup_s - settings.stop_s, self.dropoff_s),
            (no_show_shift, called_s - settings.stop_s, left_s),
        ):
            np.minimum.at(start_s, shifts, from_s)
            np.maximum.at(end_s, shifts, until_s)

        removed_shift, _, stood_down_s = self.halts_of("removed")
        removed_s = np.full(len(self.fleet), np.inf)
        removed_s[self.vehicle[removed_shift]] = stood_down_s
        end_s = np.minimum(end_s, removed_s[self.vehicle])

        # The time by which a shift is late home is not counted again for the vehicle's next shift.
        order = np.lexsort((shift_start_s, self.vehicle))
        follows = np.diff(self.vehicle[order]) == 0
        earlier, later = order[:-1][follows], order[1:][follows]
        start_s[later] = np.maximum(start_s[later], end_s[earlier])
        return Periods(start_s, end_s)

    def revenue(self) -> Periods:
        """Return when each shift was in revenue service, which is from its first pickup to its last drop-off."""
        start_s = np.full(len(self.fleet), np.inf)
        end_s = np.full(len(self.fleet), -np.inf)
        np.minimum.at(start_s, self.trip_shift, self.pickup_s)
        np.maximum.at(end_s, self.trip_shift, self.dropoff_s)
        return Periods(start_s, end_s)
