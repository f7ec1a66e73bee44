"""Read a GTFS feed's tables, stops and calendar."""

import zipfile
from pathlib import Path, PurePosixPath

import numpy as np
import pandas as pd

from drt_abm.errors import InputError
from drt_abm.importers.job import ImportJob
from drt_abm.importers.parsing.dates import day_of_week, format_day, is_weekend, read_days_and_seconds
from drt_abm.tables import Table, header_key, read_table
from drt_abm.tables.read import check_rows, read_member
from drt_abm.tables.source import chunks, open_zip, read_bytes

WEEK = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
PLACES = ("stop_id", "location_group_id", "location_id")
WINDOW = ("start_pickup_drop_off_window", "end_pickup_drop_off_window")
NOT_ALLOWED = 1
"""This is the `pickup_type` or `drop_off_type` of a call where nobody may board, or alight."""
REAL_TIME, SAME_DAY, PRIOR_DAYS = range(3)
"""These are the values of `booking_type` in GTFS-Flex."""
_YEAR_DAYS = 365
_ADDED = 1
_EMPTY_BYTES = 5
"""A file of up to this size counts as missing: feeds hold some with only a byte-order mark and a line end."""
_STOPS = {
    "stop_id": [],
    "stop_code": [],
    "name": ["stop_name"],
    "lon": ["stop_lon"],
    "lat": ["stop_lat"],
    "location_type": [],
    "parent_station": [],
}


def trips_by_day(runs: dict[str, set[int]], services: pd.Series) -> pd.Series:
    """Count the trips on each day that has some, from the services' days and each trip's service."""
    sizes = services.value_counts()
    trips = pd.DataFrame([(d, sizes.get(s, 0)) for s in runs for d in runs[s]], columns=["day", "trips"])
    by_day = trips.groupby("day")["trips"].sum()
    return by_day[by_day > 0]


def typical_day(by_day: pd.Series) -> int:
    """Return the first weekday with the median number of trips, or any such day if no weekday has trips.

    Days with under half the trips of a busy one do not count: they are holidays, or outside the main timetable.
    """
    weekdays = by_day[~is_weekend(by_day.index.to_numpy())]
    typical = weekdays if len(weekdays) else by_day
    typical = typical[typical >= typical.quantile(0.9) / 2]
    return int(typical.index[typical == typical.sort_values().iloc[len(typical) // 2]].min())


def use_decimal_points(table: Table) -> Table:
    """Read the table with decimal points, as GTFS always has, whatever `--decimal` says of other files."""
    table.decimal, table.decimal_option = ".", ""
    return table


def place_ids(table: Table) -> np.ndarray:
    """Return the stop, group or zone of each call. GTFS keeps the ids of all three apart."""
    place = np.full(len(table), "", object)
    for name in PLACES:
        place = np.where(place == "", table.text(name, required=False), place)
    return place


class Feed:
    """A feed is a GTFS zip archive or folder. Any other path gives a feed with no files."""

    def __init__(self, path: Path, job: ImportJob) -> None:
        self.path, self.job = path, job
        if path.is_dir():
            files = [file for file in path.iterdir() if file.is_file() and file.stat().st_size > _EMPTY_BYTES]
            self._members = {file.name.lower(): file.name for file in files}
        elif zipfile.is_zipfile(path):
            with open_zip(path, path) as archive:
                names = [member.filename for member in archive.infolist() if member.file_size > _EMPTY_BYTES]
            self._members = {PurePosixPath(name).name.lower(): name for name in names}
            if sum(PurePosixPath(name).name.lower() == "stops.txt" for name in names) > 1:
                raise InputError(f"{path}: this holds several feeds. Unpack it, and give one of them.")
        else:
            self._members = {}

    def has(self, name: str) -> bool:
        """Return whether the feed has a file of this name that is not empty."""
        return name in self._members

    def read_file(self, name: str) -> bytes:
        """Return the content of one of the feed's files. A missing file is an error."""
        if not self.has(name):
            raise InputError(
                f"{self.path}: there is no {name} in the feed. Give a whole feed, or --ridership."
            )
        if self.path.is_dir():
            check_rows(chunks(self.path / self._members[name]), self.path / name)
            return read_bytes(self.path / self._members[name])
        with open_zip(self.path, self.path) as archive:
            return read_member(archive, self._members[name], self.path / name)

    def read_columns(self, name: str, *columns: str) -> Table:
        """Read these columns of one of the feed's files."""
        keys = set(map(header_key, columns))
        table = read_table(
            self.path / name, lambda h: header_key(h) in keys, self.job.dialect, raw=self.read_file(name)
        )
        return use_decimal_points(table)

    def _dates(self, table: Table, name: str) -> np.ndarray:
        days = read_days_and_seconds(table, name, self.job)[0]
        table.refuse(np.isnan(days), name, "{} is not a date", "Write it as YYYYMMDD.")
        return days.astype(int)

    def stops(self) -> Table:
        """Read stops.txt, and set aside the rows that are stations or entrances."""
        table = use_decimal_points(
            self.job.read(self.path / "stops.txt", _STOPS, raw=self.read_file("stops.txt"))
        )
        table.refuse(table.numbers("location_type", 0) != 0, None, "a station or entrance, not a stop")
        return table

    def _valid_days(self) -> tuple[float, float]:
        """Return the first and last day that feed_info.txt vouches for.

        A calendar may reach further, but then it is incomplete.
        """
        names = ("feed_start_date", "feed_end_date")
        if not self.has("feed_info.txt") or not len(table := self.read_columns("feed_info.txt", *names)):
            return -np.inf, np.inf
        first, last = (read_days_and_seconds(table, name, self.job)[0][0] for name in names)
        return np.fmax(first, -np.inf), np.fmin(last, np.inf)

    def _present_days(self, first: np.ndarray, last: np.ndarray) -> tuple[float, float]:
        """Return the first and last valid day within a year of the last change of timetable.

        `first` and `last` are each service's own days.
        """
        start, end = self._valid_days()
        valid = (last >= start) & (first <= end)
        if not valid.any():  # feed_info.txt is out of date.
            start = -np.inf
            end = np.inf
            valid = np.ones(len(first), bool)
        last_change = max(first[valid].max(initial=0), start)
        return max(start, last_change - _YEAR_DAYS), min(end, last_change + _YEAR_DAYS)

    def service_days(self, within: tuple[int, int] | None) -> dict[str, set[int]]:
        """Return the days on which each service runs.

        Only days from the first to the last of `within` count, or without it those of the present timetable.
        """
        runs: dict[str, set[int]] = {}
        start, end = within or self._valid_days()
        if self.has("calendar.txt"):
            table = self.read_columns("calendar.txt", "service_id", *WEEK, "start_date", "end_date")
            week = np.column_stack([table.flags(day) for day in WEEK])
            first, last = self._dates(table, "start_date"), self._dates(table, "end_date")
            if not within and week.any():
                start, end = self._present_days(first[week.any(axis=1)], last[week.any(axis=1)])
            for row, service in enumerate(table.text("service_id")):
                days = np.arange(max(first[row], start), min(last[row], end) + 1).astype(int)
                runs.setdefault(service, set()).update(days[week[row][day_of_week(days)]].tolist())
        if self.has("calendar_dates.txt"):
            table = self.read_columns("calendar_dates.txt", "service_id", "date", "exception_type")
            days = self._dates(table, "date")
            kinds = table.numbers("exception_type", None, 1, 2, whole=True)
            in_force = (days >= start) & (days <= end)
            if not within and not any(runs.values()) and not in_force[kinds == _ADDED].any():
                in_force[:] = True
            for service, day, kind, counts in zip(
                table.text("service_id"), days.tolist(), kinds, in_force, strict=True
            ):
                if kind == _ADDED and counts:
                    runs.setdefault(service, set()).add(day)
                else:
                    runs.setdefault(service, set()).discard(day)
        return runs

    def runs_on_typical_day(self, services: pd.Series) -> pd.Series:
        """Return whether each trip runs on a typical day of `--date`, or else of the feed's present timetable."""
        if not self.has("calendar.txt") and not self.has("calendar_dates.txt"):
            raise InputError(
                f"{self.path}: there is no calendar.txt or calendar_dates.txt to say when trips run. "
                "Give a whole feed, or --ridership."
            )
        runs = self.service_days(self.job.dates)
        by_day = trips_by_day(runs, services)
        self.job.used_dates |= bool(self.job.dates)
        if by_day.empty:
            days = trips_by_day(self.service_days(None), services).index
            if days.empty:
                raise InputError(f"{self.path}: no trip runs on any day of its calendar. Check the feed.")
            raise InputError(
                f"{self.path}: no trip runs on that date. Choose a --date in its calendar, such as from "
                f"{format_day(days.min())} to {format_day(days.max())}."
            )
        day = typical_day(by_day)
        self.job.log(f"  Departures are those of {format_day(day)}; --date can choose another day.")
        return services.isin([service for service in runs if day in runs[service]])

    def groups(self) -> dict[str, list[str]]:
        """Return the members of each group of stops. Older feeds list them in location_groups.txt."""
        members: dict[str, list[str]] = {}
        for name, column in (("location_groups.txt", "location_id"), ("location_group_stops.txt", "stop_id")):
            if self.has(name):
                table = self.read_columns(name, "location_group_id", column)
                for group, member in zip(
                    table.text("location_group_id"), table.text(column, required=False), strict=True
                ):
                    members.setdefault(group, []).extend([member] if member else [])
        return members
