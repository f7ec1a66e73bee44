"""Import a scenario's fixed routes from GTFS feeds.

Feeds go through our own table reader, because gtfs-kit and partridge read a stop called "NA" as missing, and
neither can name the row of a fault.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from drt_abm.errors import InputError
from drt_abm.importers.gtfs.feed import NOT_ALLOWED, WINDOW, Feed, trips_by_day, typical_day
from drt_abm.importers.job import ImportJob
from drt_abm.importers.network.roads import ImportedRoads
from drt_abm.importers.parsing.dates import DAY_S, format_day
from drt_abm.scenario.files.timetable_tables import (
    COLUMNS,
    LATEST_S,
    SHORTEST_HEADWAY_S,
    in_calling_order,
    stop_time_faults,
)
from drt_abm.tables import Table

_NEAR_ROADS_M = 5000
_DAYS_TO_CHOOSE_FROM = 400
_ROUTE_TYPES = {
    "bus": [3, 11, *range(200, 300), *range(700, 900)],
    "tram": [0, 5, *range(900, 1000)],
    "metro": [1, 12, *range(400, 700)],
    "rail": [2, *range(100, 200), 300],
    "ferry": [4, *range(1000, 1100), 1200],
}
_MODES = {number: mode for mode, numbers in _ROUTE_TYPES.items() for number in numbers}


class _TimetableFeed(Feed):
    """This feed is read for its fixed routes."""

    def __init__(self, path: Path, job: ImportJob) -> None:
        super().__init__(path, job)
        for kind in COLUMNS:
            if not self.has(f"{kind}.txt"):
                raise InputError(
                    f"{path}: there is no {kind}.txt in it. Give --transit a whole GTFS feed, as a zip or a folder."
                )
        if not self.has("calendar.txt") and not self.has("calendar_dates.txt"):
            raise InputError(
                f"{path}: there is no calendar.txt or calendar_dates.txt to say when trips run. Give a whole feed."
            )
        self._trips = self.read_columns("trips.txt", "trip_id", "route_id", "service_id")
        self._services = pd.Series(self._trips.text("service_id"))

    def trips_on(self, days: tuple[int, int] | None) -> pd.Series:
        """Return the number of trips on each of these days that has some."""
        return trips_by_day(self.service_days(days), self._services)

    def calendar_in_words(self) -> str:
        """Say for a message on which days the feed has service."""
        days = self.trips_on(None).index
        if days.empty:
            return "no trip runs on any day"
        return (
            f"it has service on {len(days):,} days from {format_day(days.min())} to {format_day(days.max())}"
        )

    def tables(self, first_day: int, last_day: int, roads: ImportedRoads) -> dict[str, pd.DataFrame]:
        """Return the usable trips of these days whose routes come near the roads, with all that they name."""
        stops = self._stops()
        routes = self._routes()
        trips = self._dated_trips(first_day, last_day)
        calls = self._calls(trips["trip_id"])
        trips = self._with_frequencies(trips)
        trips = trips[~(trips["day"] < 0) | _passes_midnight(trips, calls)]
        near = roads.road_index.in_extent(roads.metres(stops["lon"], stops["lat"]), _NEAR_ROADS_M)
        faults = _trip_faults(trips, calls, routes, stops, stops["stop_id"][near])
        ids = self._trips.text("trip_id")
        reasons = faults.reindex(ids, fill_value="").to_numpy(object)
        self.job.set_aside(self._trips.source, "trip", self._trips.rows, ids, reasons)
        trips = trips[~trips["trip_id"].isin(faults.index)]
        if trips.empty:
            raise InputError(
                f"{self.path}: none of its trips can be used, most often because {faults.mode()[0]}. "
                "Check that it is the feed of this town's fixed routes."
            )
        calls = calls[calls["trip_id"].isin(trips["trip_id"])]
        return {
            "stops": stops[stops["stop_id"].isin(calls["stop_id"])],
            "routes": routes[routes["route_id"].isin(trips["route_id"])],
            "trips": trips,
            "stop_times": calls,
        }

    def _stops(self) -> pd.DataFrame:
        table = self.read_columns("stops.txt", "stop_id", "stop_name", "stop_lon", "stop_lat")
        lon = table.numbers("stop_lon", np.nan, -180, 180)
        lat = table.numbers("stop_lat", np.nan, -90, 90)
        names = table.text("stop_name", required=False)
        stops = pd.DataFrame({"stop_id": table.ids("stop_id"), "name": names, "lon": lon, "lat": lat})
        return stops[~np.isnan(lon + lat) & ((lon != 0) | (lat != 0))]

    def _routes(self) -> pd.DataFrame:
        table = self.read_columns(
            "routes.txt", "route_id", "route_short_name", "route_long_name", "route_type"
        )
        return pd.DataFrame(
            {
                "route_id": table.ids("route_id"),
                "name": table.text("route_short_name", required=False),
                "long_name": table.text("route_long_name", required=False),
                "mode": [_MODES.get(kind, "other") for kind in table.numbers("route_type", 3)],
            }
        )

    def _dated_trips(self, first_day: int, last_day: int) -> pd.DataFrame:
        """Return a row for each trip on each day, from the day before.

        The trips of a single day stand for every day.
        """
        single = first_day == last_day
        services = self.service_days((first_day - 1, last_day if single else last_day + 1))
        days = [(name, day - first_day) for name, days in services.items() for day in sorted(days)]
        trips = pd.DataFrame(
            {"trip_id": self._trips.ids("trip_id"), "route_id": self._trips.text("route_id")}
        )
        trips = trips.assign(service=self._services).merge(pd.DataFrame(days, columns=["service", "day"]))
        return trips.drop(columns="service").assign(day=trips["day"].mask(single & (trips["day"] == 0)))

    def _with_frequencies(self, trips: pd.DataFrame) -> pd.DataFrame:
        if not self.has("frequencies.txt"):
            return trips.assign(start_s=np.nan, end_s=np.nan, headway_s=np.nan)
        table = self.read_columns("frequencies.txt", "trip_id", "start_time", "end_time", "headway_secs")
        start_s, end_s = (table.seconds(name, high=LATEST_S) for name in ("start_time", "end_time"))
        table.refuse(
            end_s < start_s, "end_time", "{} is before start_time", "Past midnight, count on from 24."
        )
        repeats = {
            "trip_id": pd.Series(table.text("trip_id"), dtype=trips["trip_id"].dtype),
            "start_s": start_s,
            "end_s": np.maximum(end_s, start_s + 1),  # Feeds give equal times for a single departure.
            "headway_s": table.numbers("headway_secs", low=SHORTEST_HEADWAY_S, high=LATEST_S),
        }
        return trips.merge(pd.DataFrame(repeats).drop_duplicates(), how="left", on="trip_id")

    def _calls(self, trip_ids: pd.Series) -> pd.DataFrame:
        """Read the timetabled calls of these trips in calling order, and set aside those on demand."""
        columns = ("trip_id", "stop_sequence", "stop_id", "arrival_time", "departure_time")
        table = self.read_columns("stop_times.txt", *columns, "pickup_type", "drop_off_type", WINDOW[0])
        calls = pd.DataFrame(
            {
                "trip_id": table.text("trip_id"),
                "stop_sequence": table.numbers("stop_sequence", low=0, whole=True),
                "stop_id": table.text("stop_id", required=False),
                "arrival_s": table.seconds("arrival_time", np.nan, high=LATEST_S),
                "departure_s": table.seconds("departure_time", np.nan, high=LATEST_S),
                "no_pickup": table.numbers("pickup_type", 0) == NOT_ALLOWED,
                "no_dropoff": table.numbers("drop_off_type", 0) == NOT_ALLOWED,
            }
        )
        on_demand = (table.text(WINDOW[0], required=False) != "") | (calls["stop_id"] == "")
        self._set_aside_calls(table, calls["trip_id"], on_demand)
        return _counted_past_midnight(in_calling_order(calls[calls["trip_id"].isin(trip_ids) & ~on_demand]))

    def _set_aside_calls(self, table: Table, trip_ids: pd.Series, on_demand: pd.Series) -> None:
        reasons = np.where(on_demand, "served on demand, not by timetable", "").astype(object)
        reasons[~trip_ids.isin(self._trips.text("trip_id"))] = "its trip is not in trips.txt"
        self.job.set_aside(table.source, "stop time", table.rows, trip_ids.to_numpy(), reasons)


def _counted_past_midnight(calls: pd.DataFrame) -> pd.DataFrame:
    """Count a trip's times on past 24:00.

    Some feeds go from 23:58 to 00:03 within a trip, where the standard asks for 24:03.
    """
    times = pd.Series(calls[["arrival_s", "departure_s"]].to_numpy().ravel())
    trip = np.repeat(pd.factorize(calls["trip_id"])[0], 2)
    wraps = times.groupby(trip).ffill().groupby(trip).diff() < -DAY_S / 2
    arrival_s, departure_s = (times + DAY_S * wraps.groupby(trip).cumsum()).to_numpy().reshape(-1, 2).T
    return calls.assign(arrival_s=arrival_s, departure_s=departure_s)


def _passes_midnight(trips: pd.DataFrame, calls: pd.DataFrame) -> pd.Series:
    times = calls.groupby("trip_id")["arrival_s"]
    first_s = trips["trip_id"].map(times.min())
    last_s = trips["trip_id"].map(times.max())
    return (trips["end_s"] + last_s - first_s).fillna(last_s) > DAY_S


def _trip_faults(
    trips: pd.DataFrame, calls: pd.DataFrame, routes: pd.DataFrame, stops: pd.DataFrame, near: pd.Series
) -> pd.Series:
    """Return why each trip that cannot be used is set aside, by its id."""
    ids = trips["trip_id"]
    trip_of_call = calls["trip_id"]
    near_routes = trips["route_id"][ids.isin(trip_of_call[calls["stop_id"].isin(near)])]
    faulty = {
        "the trip has no stop times": ids[~ids.isin(trip_of_call)],
        "the trip's route is not in routes.txt": ids[~trips["route_id"].isin(routes["route_id"])],
        "a stop of the trip has no place in stops.txt": trip_of_call[
            ~calls["stop_id"].isin(stops["stop_id"])
        ],
        **{fault: trip_of_call[rows] for fault, rows in stop_time_faults(calls).items()},
        "the trip's route is far from the roads": ids[~trips["route_id"].isin(near_routes)],
    }
    faults = pd.concat([pd.Series(fault, index=some, dtype=object) for fault, some in faulty.items()])
    return faults[~faults.index.duplicated() & faults.index.isin(ids)]


def _choose_days(feeds: list[_TimetableFeed], job: ImportJob) -> tuple[int, int]:
    """Return the first and last day of `--date`, or else a typical weekday on which every feed has service."""
    if job.dates:
        job.used_dates = True
        first, last = job.dates
        if last - first > 365:
            raise InputError("--date: fixed routes are read for at most a year. Choose fewer days.")
        for feed in feeds:
            if feed.trips_on(job.dates).empty:
                asked = format_day(first) if first == last else f"{format_day(first)} to {format_day(last)}"
                raise InputError(
                    f"{feed.path}: there is no service on {asked}; {feed.calendar_in_words()}. "
                    "Choose a --date on which it runs, or leave --date out for a typical weekday."
                )
        return first, last
    start = max(min(feed.trips_on(None).index, default=0) for feed in feeds)
    counts = [feed.trips_on((start, start + _DAYS_TO_CHOOSE_FROM)) for feed in feeds]
    shared = pd.concat(counts, axis=1, join="inner").sum(axis=1)
    if shared.empty:
        calendars = "; ".join(f"{feed.path}: {feed.calendar_in_words()}" for feed in feeds)
        raise InputError(
            f"--transit: on no day does every feed have service ({calendars}). Give feeds that do."
        )
    day = typical_day(shared)
    return day, day


def _joined(parts: list[dict[str, pd.DataFrame]], job: ImportJob) -> dict[str, pd.DataFrame]:
    """Join the tables of several feeds.

    An id that an earlier feed has taken gets its own feed's number before it, as in 2:15.
    """
    for name, home in (("stop_id", "stops"), ("route_id", "routes"), ("trip_id", "trips")):
        taken: set[str] = set()
        for number, part in enumerate(parts, start=1):
            ids = set(part[home][name])
            renamed = {id: f"{number}:{id}" for id in ids & taken}
            if renamed:
                job.log(
                    f"  Feed {number} shares {len(renamed):,} {name}s with another; its own start with {number}:."
                )
            for kind, frame in part.items():
                if name in frame:
                    part[kind] = frame.assign(**{name: [renamed.get(id, id) for id in frame[name].tolist()]})
            taken |= ids
    return {kind: pd.concat([part[kind] for part in parts], ignore_index=True) for kind in COLUMNS}


def read_transit(paths: Sequence[Path], roads: ImportedRoads, job: ImportJob) -> dict[str, pd.DataFrame]:
    """Read the fixed routes of these feeds, as `make_scenario(transit=)` takes them."""
    if not roads.crs:
        raise InputError(
            f"{paths[0]}: a feed's places are degrees, but the network does not say where on Earth it is. "
            "Name its coordinate system, as in --crs EPSG:5186."
        )
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("--transit: a feed is given twice, which would double its service. Give each once.")
    feeds = [_TimetableFeed(path, job) for path in paths]
    first, last = _choose_days(feeds, job)
    days = format_day(first) if first == last else f"{format_day(first)} to {format_day(last)}"
    job.log(f"Fixed routes are those of {days}; --date can choose another day.")
    parts = []
    for feed in feeds:
        job.log(f"{feed.path}:")
        parts.append(part := feed.tables(first, last, roads))
        job.log(f"  Kept {len(part['routes']):,} routes, with {part['trips']['trip_id'].nunique():,} trips.")
        if untimed := part["stop_times"]["arrival_s"].isna().sum():
            job.log(f"  {untimed:,} calls have no time, and get one by their distance between timed stops.")
        if feed.has("transfers.txt"):
            job.log(
                "  transfers.txt is not used. The settings transfer_s and transfer_walk_m govern changes."
            )
    return _joined(parts, job)
