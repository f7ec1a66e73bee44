"""Read, check and write the tables of a scenario's `transit/` folder."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from drt_abm.errors import InputError
from drt_abm.scenario.files.network_tables import read_places
from drt_abm.scenario.projection import to_lonlat
from drt_abm.scenario.service.timetable import DAY_S, MODES, Timetable
from drt_abm.tables import Dialect, Table, header_key, read_table, write_csv

FOLDER = "transit"
COLUMNS = {
    "stops": ["stop_id", "name", "lon", "lat", "x", "y"],
    "routes": ["route_id", "name", "long_name", "mode"],
    "trips": ["trip_id", "route_id", "day", "start_s", "end_s", "headway_s"],
    "stop_times": [
        "trip_id", "stop_sequence", "stop_id", "arrival_s", "departure_s", "no_pickup", "no_dropoff",
    ],
}  # fmt: skip
LATEST_S = 7 * DAY_S
SHORTEST_HEADWAY_S = 10
_FILES = ", ".join(f"{kind}.csv" for kind in COLUMNS)


def _is_known(kind: str, header: str) -> bool:
    return header_key(header) in map(header_key, COLUMNS[kind])


def read_transit_folder(scenario: Path, dialect: Dialect, notes: list[str]) -> dict[str, Table] | None:
    """Read the tables of a scenario's `transit/` folder, if it has any. Names may be in any letter case."""
    folders = [path for path in sorted(scenario.iterdir()) if path.name.lower() == FOLDER and path.is_dir()]
    if not folders:
        return None
    files = {path.name.lower(): path for path in sorted(folders[0].iterdir())}
    paths = {
        kind: files[kind + suffix]
        for suffix in (".csv.gz", ".xlsx", ".csv")
        for kind in COLUMNS
        if kind + suffix in files
    }
    if len(paths) < 2:  # This is no error, because a scenario may keep other files under that name.
        notes.append(
            f"{folders[0]}: this folder is not used, as it does not hold {_FILES}. "
            "drt-abm import --transit makes them from a GTFS feed."
        )
        return None
    tables = {}
    for kind in COLUMNS:
        if kind not in paths:
            raise InputError(
                f"{folders[0] / f'{kind}.csv'}: this file is missing. Fixed routes need {_FILES}."
            )
        tables[kind] = read_table(paths[kind], partial(_is_known, kind), dialect)
    return tables


def transit_from_frames(frames: Mapping[str, pd.DataFrame] | None) -> dict[str, Table] | None:
    """Turn the DataFrames of `make_scenario(transit=)` into tables."""
    if frames is None:
        return None
    if not isinstance(frames, Mapping) or set(frames) != set(COLUMNS):
        raise InputError(f"transit: give a dict of DataFrames with the keys {', '.join(COLUMNS)}.")
    return {kind: Table.from_frame(frames[kind], f"transit {kind}") for kind in COLUMNS}


def check_timetable(tables: Mapping[str, Table], crs: str | None) -> Timetable:
    """Check the four tables, each by itself and against the others, and return them as a timetable."""
    for kind, table in tables.items():
        if not len(table):
            raise InputError(f"{table.source}: there are no rows. Add some, or remove the fixed routes.")
        if unknown := [name for name in table.cells if not _is_known(kind, name)] + table.unread:
            table.notes.append(f"{table.source}: columns not used: {', '.join(unknown)}.")
    stops = _check_stops(tables["stops"], crs)
    routes = _check_routes(tables["routes"])
    trips = _check_trips(tables)
    return Timetable(stops, routes, trips, _check_stop_times(tables, stops))


def _ids_from(table: Table, name: str, other: Table) -> np.ndarray:
    """Read a column of ids, each of which must be in the same column of the other table."""
    ids = table.text(name)
    unknown = ~pd.Index(ids).isin(other.text(name))
    table.refuse(unknown, name, f"{{}} is not in {other.source}", "Add it there, or correct the id.")
    return ids


def _check_stops(table: Table, crs: str | None) -> pd.DataFrame:
    x, y = read_places(table, crs)
    return pd.DataFrame(
        {"stop_id": table.ids("stop_id"), "name": table.text("name", required=False), "x": x, "y": y}
    )


def _check_routes(table: Table) -> pd.DataFrame:
    modes = np.array([mode.lower() or "bus" for mode in table.text("mode", required=False)], dtype=object)
    table.refuse(~np.isin(modes, MODES), "mode", "{} is not a mode", f"Choose from {', '.join(MODES)}.")
    names = {name: table.text(name, required=False) for name in ("name", "long_name")}
    return pd.DataFrame({"route_id": table.ids("route_id"), **names, "mode": modes})


def _check_trips(tables: Mapping[str, Table]) -> pd.DataFrame:
    """Check trips.csv against the routes and the stop times, and return it as `Timetable.trips` has it."""
    table = tables["trips"]
    trips = pd.DataFrame(
        {
            "trip_id": _ids_from(table, "trip_id", tables["stop_times"]),
            "route_id": _ids_from(table, "route_id", tables["routes"]),
            "day": table.numbers("day", np.nan, low=-7, high=367, whole=True),
            "start_s": table.seconds("start_s", np.nan, high=LATEST_S),
            "end_s": table.seconds("end_s", np.nan, high=LATEST_S),
            "headway_s": table.seconds("headway_s", np.nan, high=LATEST_S),
        }
    )
    given = trips[["start_s", "end_s", "headway_s"]].notna().sum(axis=1).to_numpy()
    table.refuse(
        (given > 0) & (given < 3),
        None,
        "a repeated trip needs start_s, end_s and headway_s",
        "Give all three, or none.",
    )
    too_often = (trips["headway_s"] < SHORTEST_HEADWAY_S).to_numpy()
    table.refuse(too_often, "headway_s", "{} is too short", "Give the seconds between departures.")
    backwards = (trips["end_s"] <= trips["start_s"]).to_numpy()
    table.refuse(backwards, "end_s", "{} is not after start_s", "Past midnight, count on from 24:00.")
    table.refuse(trips.duplicated().to_numpy(), "trip_id", "{} has the same row twice", "Delete one.")
    return trips


def stop_time_faults(calls: pd.DataFrame) -> dict[str, np.ndarray]:
    """Return a mask of rows for each fault that stop times can have. `calls` are sorted by trip and sequence."""
    trip = calls["trip_id"]
    arrival = calls["arrival_s"]
    departure = calls["departure_s"]
    first, last = ~trip.duplicated(keep="first"), ~trip.duplicated(keep="last")
    left_before = departure.ffill().shift().mask(first)
    faults = {
        "the trip has only one stop": first & last,
        "the trip has this stop_sequence twice": calls.duplicated(["trip_id", "stop_sequence"]),
        "the trip's first or last stop has no time": (first | last) & arrival.isna(),
        "the trip's times run backwards": (departure < arrival) | (arrival < left_before),
    }
    return {fault: rows.to_numpy() for fault, rows in faults.items()}


def in_calling_order(calls: pd.DataFrame) -> pd.DataFrame:
    """Sort calls by trip and sequence, under the same index.

    A call with only one of its times gets it for both.
    """
    order = np.lexsort((calls["stop_sequence"], pd.factorize(calls["trip_id"])[0]))
    arrival, departure = calls["arrival_s"], calls["departure_s"]
    calls = calls.assign(arrival_s=arrival.fillna(departure), departure_s=departure.fillna(arrival))
    return calls.iloc[order]


def _check_stop_times(tables: Mapping[str, Table], stops: pd.DataFrame) -> pd.DataFrame:
    """Check stop_times.csv, and return it in calling order with a time at every stop."""
    table = tables["stop_times"]
    if not table.has("arrival_s"):
        table.require("departure_s")
    calls = pd.DataFrame(
        {
            "trip_id": _ids_from(table, "trip_id", tables["trips"]),
            "stop_sequence": table.numbers("stop_sequence", low=0, high=2**53, whole=True).astype(np.int64),
            "stop_id": _ids_from(table, "stop_id", tables["stops"]),
            "arrival_s": table.seconds("arrival_s", np.nan, high=LATEST_S),
            "departure_s": table.seconds("departure_s", np.nan, high=LATEST_S),
            "no_pickup": table.flags("no_pickup"),
            "no_dropoff": table.flags("no_dropoff"),
        }
    )
    calls = in_calling_order(calls)
    as_written = np.argsort(calls.index)
    for fault, rows in stop_time_faults(calls).items():
        table.refuse(rows[as_written], None, fault, "Correct the trip. Past midnight, count on from 24:00.")
    return _with_every_time(calls.reset_index(drop=True), stops)


def _with_every_time(calls: pd.DataFrame, stops: pd.DataFrame) -> pd.DataFrame:
    """Give each untimed stop a time between the timed ones on either side, by distance in straight lines."""
    xy = stops[["x", "y"]].to_numpy()[pd.Index(stops["stop_id"]).get_indexer(calls["stop_id"])]
    along_m = pd.Series(np.append(0, np.hypot(*np.diff(xy, axis=0).T).cumsum()))
    timed_m = along_m.where(calls["arrival_s"].notna())
    share = ((along_m - timed_m.ffill()) / (timed_m.bfill() - timed_m.ffill())).fillna(0)
    left = calls["departure_s"].ffill()
    due = calls["arrival_s"].bfill()
    passing = (left + share * (due - left)).round().clip(left, due)
    return calls.fillna({"arrival_s": passing, "departure_s": passing})


def timetable_frames(timetable: Timetable, crs: str | None) -> dict[str, pd.DataFrame]:
    """Return the tables with the columns of their files, as `make_scenario(transit=)` takes them."""
    frames = {kind: getattr(timetable, kind) for kind in COLUMNS}
    if crs:
        lon, lat = to_lonlat(crs, timetable.stops["x"], timetable.stops["y"])
        frames["stops"] = timetable.stops[["stop_id", "name"]].assign(lon=lon, lat=lat)
    return frames


def write_timetable(timetable: Timetable, crs: str | None, scenario: Path) -> None:
    """Write the timetable as a new `transit/` folder in a scenario's folder."""
    (scenario / FOLDER).mkdir()
    for kind, frame in timetable_frames(timetable, crs).items():
        whole = [name for name in frame.select_dtypes(float) if (frame[name].dropna() % 1 == 0).all()]
        write_csv(frame.astype(dict.fromkeys(whole, "Int64")), scenario / FOLDER / f"{kind}.csv")
