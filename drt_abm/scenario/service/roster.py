"""List a run's shuttles and their shifts, from `fleet.csv` or else at random nodes."""

from dataclasses import dataclass
from functools import cached_property
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from drt_abm.engine.clock import HOUR_MS, MS, NEVER, format_clock
from drt_abm.errors import InputError
from drt_abm.roads.network import Network
from drt_abm.scenario.demand.request_attributes import milliseconds
from drt_abm.scenario.files.columns import with_later_columns
from drt_abm.scenario.scenario import Scenario
from drt_abm.scenario.service.zone_trips import in_area
from drt_abm.scenario.service.zones import DAY_S, Zone, zones_in
from drt_abm.scenario.streams import Stream, random_stream
from drt_abm.settings import Settings

_DAY_MS = 24 * HOUR_MS
_AFTER_CLOSING_S = 1800
"""Delivering the last riders and getting back to the depot is assumed to take this long."""


class Shift(NamedTuple):
    """A shift is one row of the fleet on one day. Times are milliseconds."""

    number: int
    """Shifts are numbered through all vehicles, so that a vehicle's next shift has the next number."""
    row: int
    start: int
    end: int
    break_length: int
    break_earliest: int
    break_latest: int


@dataclass(frozen=True)
class Roster:
    """A roster describes a run's fleet.

    The arrays have an item for each row of the fleet. Rows that share a vehicle are its shifts.
    """

    ids: np.ndarray
    vehicle_ids: np.ndarray
    depot: np.ndarray
    capacity: np.ndarray
    wheelchair_spaces: np.ndarray
    range_km: np.ndarray
    charger_kw: np.ndarray
    plugs: np.ndarray
    """The row's depot has this many plugs, or 0 if there is one for every van."""
    zone: np.ndarray
    """This is the number of the row's own zone. The number after the last zone stands for all of them."""
    shifts: list[list[Shift]]
    """These are each vehicle's shifts, in order of time."""

    @cached_property
    def first_rows(self) -> np.ndarray:
        """Return the row of each vehicle's first shift."""
        return np.array([vehicle_shifts[0].row for vehicle_shifts in self.shifts])

    @cached_property
    def all_shifts(self) -> pd.DataFrame:
        """Return a table with a row for each shift, by its number."""
        return pd.DataFrame([shift for vehicle_shifts in self.shifts for shift in vehicle_shifts])

    @cached_property
    def shift_ids(self) -> np.ndarray:
        """Return each shift's `shuttle_id`, by its number."""
        return self.ids[[shift.row for vehicle_shifts in self.shifts for shift in vehicle_shifts]]

    def shift_at(self, vehicle: int, time: int) -> Shift:
        """Return a vehicle's shift at this time.

        Between shifts it is the next one, and after them all the last.
        """
        return next((shift for shift in self.shifts[vehicle] if shift.end > time), self.shifts[vehicle][-1])

    def id_at(self, vehicle: int, time: int) -> str:
        """Return the `shuttle_id` of the shift that `shift_at` gives."""
        return self.ids[self.shift_at(vehicle, time).row]


def roster_for(scenario: Scenario, network: Network, settings: Settings) -> Roster:
    """Return the fleet of a run.

    A larger fleet begins with the smaller one. More shuttles than `fleet.csv` has repeat its rows.
    """
    if not settings.shuttles:
        raise InputError(
            f"{scenario.name} has no shuttles, so there is no day of shuttles to simulate. Set shuttles, or hold it "
            "against another scenario with drt-abm compare."
        )
    zones = zones_in(scenario.zones)
    rows = (
        _random_rows(_start_nodes(zones, network), settings)
        if scenario.fleet is None
        else _repeated_rows(scenario.fleet, settings)
    )
    rows = _on_duty_while_open(rows, zones, settings)
    depots = (
        pd.DataFrame(columns=["node_id", "charger_kw", "plugs"])
        if scenario.depots is None
        else scenario.depots
    )
    chargers = depots.set_index("node_id").reindex(rows["start_node"]).astype(float)
    return Roster(
        ids=rows["shuttle_id"].to_numpy(object),
        vehicle_ids=rows["vehicle_id"].to_numpy(object),
        depot=network.index_of(rows["start_node"]),
        capacity=rows["capacity"].fillna(settings.capacity).to_numpy(np.int64),
        wheelchair_spaces=rows["wheelchair_spaces"].fillna(settings.wheelchair_spaces).to_numpy(np.int64),
        range_km=rows["range_km"].fillna(settings.range_km).to_numpy(float),
        charger_kw=chargers["charger_kw"].fillna(settings.charger_kw).to_numpy(float),
        plugs=chargers["plugs"].fillna(0).to_numpy(np.int64),
        zone=_zone_numbers(rows, zones),
        shifts=_shifts(rows, settings),
    )


def _random_rows(nodes: np.ndarray, settings: Settings) -> pd.DataFrame:
    """Return fleet rows for shuttles that start at random ones of these nodes."""
    draws = random_stream(settings.seed, Stream.START_POSITIONS).random(settings.shuttles)
    ids = np.arange(settings.shuttles).astype(str).astype(object)
    rows = pd.DataFrame(
        {"shuttle_id": ids, "vehicle_id": ids, "start_node": nodes[(draws * len(nodes)).astype(int)]}
    )
    return with_later_columns("fleet", rows.assign(capacity=np.nan, shift_start_s=np.nan, shift_end_s=np.nan))


def _repeated_rows(fleet: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Return a row for each shuttle, repeating the file if need be.

    Each repetition of the file has vehicles of its own.
    """
    repetition, source = np.divmod(np.arange(settings.shuttles), len(fleet))
    rows = with_later_columns("fleet", fleet).iloc[source].reset_index(drop=True)
    ids, vehicles = rows["shuttle_id"].tolist(), rows["vehicle_id"].tolist()
    taken_ids, taken_vehicles = set(ids), set(vehicles)
    copies: dict[tuple[str, int], str] = {}
    for row, number in enumerate(repetition.tolist()):
        if number:
            ids[row] = _unused_name(ids[row], number + 1, taken_ids)
        if not vehicles[row]:
            is_free = ids[row] not in taken_vehicles
            vehicles[row] = ids[row] if is_free else _unused_name(ids[row], 2, taken_vehicles)
            taken_vehicles.add(vehicles[row])
        elif number:
            if (vehicles[row], number) not in copies:
                copies[vehicles[row], number] = _unused_name(vehicles[row], number + 1, taken_vehicles)
            vehicles[row] = copies[vehicles[row], number]
    return rows.assign(shuttle_id=ids, vehicle_id=vehicles)


def _unused_name(name: str, first_number: int, taken: set[str]) -> str:
    """Return a name such as van#2 that is not yet taken, and add it to `taken`."""
    unused = next(f"{name}#{number}" for number in count(first_number) if f"{name}#{number}" not in taken)
    taken.add(unused)
    return unused


def _shifts(rows: pd.DataFrame, settings: Settings) -> list[list[Shift]]:
    """Return each vehicle's shifts in order of time, and refuse daily repeats that overlap."""
    start = milliseconds(rows["shift_start_s"], 0)
    end = milliseconds(rows["shift_end_s"], NEVER)
    length = milliseconds(rows["break_s"], 0)
    times = np.column_stack(
        [start, end, length, *_break_windows(rows, start, end, length, settings)]
    ).tolist()
    by_vehicle: dict[str, list[Shift]] = {}
    for row, vehicle in enumerate(rows["vehicle_id"].tolist()):
        shift = Shift(0, row, *times[row])
        by_vehicle.setdefault(vehicle, []).extend(
            _each_day(shift, settings) if settings.daily_shifts else [shift]
        )
    numbers = count()
    shifts = [
        [
            shift._replace(number=next(numbers))
            for shift in sorted(vehicle_shifts, key=lambda shift: shift.start)
        ]
        for vehicle_shifts in by_vehicle.values()
    ]
    for earlier, later in (pair for vehicle_shifts in shifts for pair in pairwise(vehicle_shifts)):
        if later.start < earlier.end:
            first, second = rows["shuttle_id"][earlier.row], rows["shuttle_id"][later.row]
            ends = (
                f"ends at {format_clock(earlier.end / MS)}" if earlier.end < NEVER else "has no shift_end_s"
            )
            raise InputError(
                f"Settings: daily_shifts repeats shift {second} of fleet.csv at {format_clock(later.start / MS)}, "
                f"but the vehicle's shift {first} {ends}. Keep a vehicle's shifts within 24 hours, or set "
                "daily_shifts=false."
            )
    return shifts


def _break_windows(
    rows: pd.DataFrame, start: np.ndarray, end: np.ndarray, length: np.ndarray, settings: Settings
) -> tuple[np.ndarray, np.ndarray]:
    """Return the earliest and latest start of each row's break.

    A break with no window starts in the middle third of the times at which it could.
    """
    first = np.where(rows["shift_start_s"].isna(), settings.start_s * MS, start)
    last = np.maximum(np.where(end < NEVER, end, settings.end_s * MS) - length, first)
    no_window = (rows["break_earliest_s"].isna() & rows["break_latest_s"].isna()).to_numpy()
    third = np.where(no_window, (last - first) // 3, 0)
    earliest = np.where(
        rows["break_earliest_s"].isna(), first + third, milliseconds(rows["break_earliest_s"], 0)
    )
    latest = np.where(rows["break_latest_s"].isna(), last - third, milliseconds(rows["break_latest_s"], 0))
    earliest = np.maximum(
        np.where(rows["break_earliest_s"].isna(), np.minimum(earliest, latest), earliest), start
    )
    return earliest, np.clip(latest, earliest, end - length)


def _each_day(shift: Shift, settings: Settings) -> list[Shift]:
    """Repeat a shift on every day on which it meets the service hours.

    One that is always on duty needs no repeats.
    """
    if shift.start == 0 and shift.end == NEVER and not shift.break_length:
        return [shift]
    times = ("start", "end", "break_earliest", "break_latest")
    days = range(max((settings.end_s * MS - 1 - shift.start) // _DAY_MS, 0) + 1)
    repeats = [
        shift._replace(**{name: min(getattr(shift, name) + day * _DAY_MS, NEVER) for name in times})
        for day in days
    ]
    return [repeat for repeat in repeats if repeat.end > settings.start_s * MS] or [shift]


def _zone_numbers(rows: pd.DataFrame, zones: list[Zone]) -> np.ndarray:
    """Return the number of each fleet row's zone. A shuttle of every zone has the number after the last."""
    return pd.Index([*(zone.id for zone in zones), ""]).get_indexer(rows["zone_id"])


def _start_nodes(zones: list[Zone], network: Network) -> np.ndarray:
    """Return the ids of the nodes at which a shuttle with no depot may start."""
    ids = network.node_ids.to_numpy()[network.in_main_part]
    xy = network.xy[network.in_main_part]
    may_start = np.full(len(ids), not zones)
    for zone in zones:
        inside = in_area(zone, xy)
        if not inside.any():
            centres = zone.places if zone.area is None else zone.area.point_on_surface().coords
            inside[KDTree(xy).query(centres)[1]] = True
        may_start |= inside
    return ids[may_start]


def _on_duty_while_open(rows: pd.DataFrame, zones: list[Zone], settings: Settings) -> pd.DataFrame:
    """Give each row that has no shift times a shift from its zones' first opening to their last closing."""
    if not any(zone.hours for zone in zones):
        return rows
    first_s, end_s = (0, DAY_S) if settings.daily_shifts else (settings.start_s, settings.end_s)
    seconds = np.arange(first_s, end_s)
    is_open = [zone.is_open(seconds) for zone in zones]
    is_open.append(np.any(is_open, axis=0))
    shifts = np.full((len(is_open), 2), np.nan)
    for number, open_s in enumerate(seconds[when] for when in is_open):
        if len(open_s) and open_s[0] > first_s:
            shifts[number, 0] = open_s[0]
        if len(open_s) and (off_duty_s := open_s[-1] + 1 + _AFTER_CLOSING_S) < end_s:
            shifts[number, 1] = off_duty_s
    if settings.daily_shifts:  # A shift can be repeated only if it ends.
        shifts[np.isnan(shifts[:, 1])] = np.nan
    times = ["shift_start_s", "shift_end_s"]
    has_no_times = rows[times].isna().all(axis=1).to_numpy()
    rows = rows.copy()
    rows.loc[has_no_times, times] = shifts[_zone_numbers(rows, zones)[has_no_times]]
    return rows
