"""The audit reads a run's tables as arrays.

It lays the vehicles' days end to end on one timeline, so that one sort or search serves for the whole fleet.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from drt_abm.results.shifts import shift_rows
from drt_abm.settings import Settings

TICK_S = 0.001
"""The simulator's clock counts in steps of this length."""
VEHICLE_SPAN_MS = 1 << 42
"""Each vehicle has this many milliseconds of the timeline."""


def flag(wrong: np.ndarray, names: np.ndarray, fault: str) -> Iterator[str]:
    """Yield one line for a fault if any row has it, with the name of the first such row and the count of the rest."""
    if count := int(np.count_nonzero(wrong)):
        yield f"{fault}: {names[wrong.argmax()]}" + (f" and {count - 1} more" if count > 1 else "")


def differs(stated: np.ndarray, expected: np.ndarray | float, tolerance: float = TICK_S / 2) -> np.ndarray:
    """Tell where stated numbers differ from those expected.

    An empty cell differs from any number, but not from another empty cell.
    """
    return (np.abs(stated - expected) > tolerance) | (np.isnan(stated) != np.isnan(expected))


def to_ms(seconds: np.ndarray) -> np.ndarray:
    return np.rint(seconds * 1000).astype(np.int64)


class Columns(dict[str, np.ndarray]):
    """This holds some rows of a table. Each column becomes an array when it is first asked for."""

    def __init__(self, table: "pd.DataFrame | Columns", rows: np.ndarray | slice = slice(None)) -> None:
        self._table, self._rows = table, rows
        self.axes: tuple[str, str] = ("x", "y")
        if isinstance(table, Columns):
            self.axes = table.axes
        elif any(name.endswith("_lon") for name in table.columns.tolist()):
            self.axes = ("lon", "lat")

    def __missing__(self, name: str) -> np.ndarray:
        table = self._table
        column = table[name] if isinstance(table, Columns) else np.asarray(table[name].array)
        self[name] = column[self._rows]
        return self[name]

    def __contains__(self, name: object) -> bool:
        return super().__contains__(name) or name in self._table

    def get(self, name: str, default: Any = None) -> Any:
        if name not in self:
            return default
        return self[name]

    def places(self, prefix: str) -> np.ndarray:
        """Return the places with this prefix as complex numbers, which can be compared in one step."""
        east, north = self.axes
        return self[f"{prefix}_{east}"] + 1j * self[f"{prefix}_{north}"]


class RunArrays:
    """This holds a run's tables in the form that the checks read.

    The served trips, the legs and the halts have two more columns: `shift`, which is a row of the fleet or -1, and
    `vehicle`.

    Attributes:
        served: These are the rows of `trips` that were served.
        legs: These are the drives in order of vehicle. Their column `row` gives each one's row in its table.
        listed_legs: These are the drives in the order of their table.
        first_shifts: This has each vehicle's first row of the fleet.
        opens_s: The clock began at this time.
    """

    def __init__(
        self,
        trips: pd.DataFrame,
        legs: pd.DataFrame,
        fleet: pd.DataFrame,
        halts: pd.DataFrame,
        settings: Settings,
    ) -> None:
        self.settings = settings
        self.trips = Columns(trips)
        self.fleet = Columns(fleet)
        self.fleet["vehicle"], self.vehicle_ids = pd.factorize(self.fleet["vehicle_id"])
        self.fleet["shift_start_s"] = np.nan_to_num(self.fleet["shift_start_s"])
        self.first_shifts = np.unique(self.fleet["vehicle"], return_index=True)[1]
        has_times = ~np.isnan(self.trips["pickup_s"] + self.trips["dropoff_s"])
        self.is_served = (self.trips["status"] == "served") & has_times
        self.served = Columns(self.trips, self.is_served)
        self.halts = Columns(halts)
        as_listed = Columns(legs)
        for table, time in ((self.served, "pickup_s"), (as_listed, "depart_s"), (self.halts, "start_s")):
            table["shift"] = shift_rows(self.fleet, table["shuttle_id"], table[time])
            table["vehicle"] = self.fleet["vehicle"][table["shift"]]
        as_listed["row"] = np.arange(len(legs))
        self.listed_legs = as_listed
        self.legs = Columns(as_listed, as_listed["vehicle"].argsort(kind="stable"))
        self._halts_by_kind: dict[str, Columns] = {}
        self.opens_s = self.trips["time_s"].min(initial=settings.start_s)

    def halts_of(self, kind: str) -> Columns:
        """Return the halts of one kind."""
        if kind not in self._halts_by_kind:
            self._halts_by_kind[kind] = Columns(self.halts, self.halts["kind"] == kind)
        return self._halts_by_kind[kind]

    @cached_property
    def work_span_s(self) -> tuple[np.ndarray, np.ndarray]:
        """Return, by shift, when its first drive or call began, and when its last drive, ride or wait ended."""
        first_s = np.full(len(self.fleet["vehicle"]), np.inf)
        last_s = np.full(len(self.fleet["vehicle"]), -np.inf)
        for table, start, end, halt_s in (
            (self.legs, "depart_s", "arrive_s", 0.0),
            (self.served, "pickup_s", "dropoff_s", self.settings.stop_s),
            (self.halts_of("no_show"), "start_s", "end_s", self.settings.stop_s),
        ):
            np.minimum.at(first_s, table["shift"], table[start] - halt_s)
            np.maximum.at(last_s, table["shift"], table[end])
        return first_s, last_s


def on_timeline(table: Columns, time: str) -> np.ndarray:
    """Return where each row lies on the timeline, by its vehicle and the column `time`."""
    return table["vehicle"] * VEHICLE_SPAN_MS + to_ms(table[time])
