"""List the runs that a timetable makes. A run is one vehicle's way along one trip, at one time on one day."""

import math

import numpy as np
import pandas as pd
import shapely

from drt_abm.scenario.scenario import Scenario
from drt_abm.scenario.service.timetable import DAY_S, Timetable, named_routes, route_labels
from drt_abm.settings import Settings


def positions_in_groups(counts: np.ndarray) -> np.ndarray:
    """Return the positions within groups of these sizes: [2, 3] gives [0, 1, 0, 1, 2]."""
    return np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)


def stop_numbers(timetable: Timetable) -> np.ndarray:
    """Return the row in `stops` of each row of `stop_times`."""
    return pd.Index(timetable.stops["stop_id"]).get_indexer(timetable.stop_times["stop_id"])


def trip_spans(timetable: Timetable) -> pd.DataFrame:
    """Return `trips` with the row of each one's `route`, and its `first` and `last` row of `stop_times`.

    The times of those two are added as `depart_s` and `arrive_s`.
    """
    calls, trips = timetable.stop_times, timetable.trips
    firsts = np.flatnonzero(~calls["trip_id"].duplicated())
    which = pd.Index(calls["trip_id"].iloc[firsts]).get_indexer(trips["trip_id"])
    first = firsts[which]
    last = np.append(firsts[1:], len(calls))[which] - 1
    return trips.assign(
        route=pd.Index(timetable.routes["route_id"]).get_indexer(trips["route_id"]),
        first=first,
        last=last,
        depart_s=calls["departure_s"].to_numpy()[first],
        arrive_s=calls["arrival_s"].to_numpy()[last],
    )


def runs_between(timetable: Timetable, start_s: float, end_s: float) -> pd.DataFrame:
    """Return the runs that are under way between two times, which count from the first day's midnight.

    Each has its trip's `route`, `first` and `last`, its own `depart_s` and `arrive_s`, and the `shift_s` that
    turns the times of `stop_times` into its own.
    """
    trips = trip_spans(timetable)
    counts = np.ceil((trips["end_s"] - trips["start_s"]) / trips["headway_s"]).fillna(1).to_numpy(np.int64)
    runs = trips.loc[trips.index.repeat(counts)].reset_index(drop=True)
    shift_s = (runs["start_s"] + positions_in_groups(counts) * runs["headway_s"] - runs["depart_s"]).fillna(0)
    runs = runs.assign(shift_s=shift_s)
    longest_s = (runs["arrive_s"] + shift_s).max()
    days = range(max(0, math.floor((start_s - longest_s) / DAY_S)), math.floor(end_s / DAY_S) + 1)
    daily = runs["day"].isna()
    runs = pd.concat([runs[~daily], *(runs[daily].assign(day=day) for day in days)], ignore_index=True)
    runs["shift_s"] += runs["day"] * DAY_S
    runs["depart_s"] += runs["shift_s"]
    runs["arrive_s"] += runs["shift_s"]
    under_way = (runs["arrive_s"] >= start_s) & (runs["depart_s"] < end_s)
    return runs.loc[under_way, ["route", "first", "last", "depart_s", "arrive_s", "shift_s"]]


def route_table(scenario: Scenario, settings: Settings) -> pd.DataFrame:
    """Return a row for each fixed route, with the service that it runs between the settings' `start` and `end`.

    The columns are `route_id`, `name` (never empty), `mode`, `removed` (by `without_routes`; the figures are
    still those of its timetable), `runs`, `vehicle_hours` (from first stop to last, so without layovers),
    `vehicle_km` (in straight lines between stops), `peak_vehicles` (the most that are under way at once) and
    `geometry` (shapely lines through its stops, in the scenario's metres). Without fixed routes it has no rows.
    """
    timetable = scenario.transit
    columns = ["route_id", "name", "mode", "removed", "runs", "vehicle_hours", "vehicle_km", "peak_vehicles"]
    if timetable is None:
        return pd.DataFrame(columns=[*columns, "geometry"]).astype({"removed": bool})
    xy = timetable.stops[["x", "y"]].to_numpy()[stop_numbers(timetable)]
    along_km = np.append(0, np.hypot(*np.diff(xy, axis=0).T).cumsum()) / 1000
    runs = runs_between(timetable, settings.start_s, settings.end_s)
    times = runs[["depart_s", "arrive_s"]].clip(settings.start_s, settings.end_s)
    seconds = times["arrive_s"] - times["depart_s"]
    share = (seconds / (runs["arrive_s"] - runs["depart_s"])).fillna(1)
    km = share * (along_km[runs["last"]] - along_km[runs["first"]])
    routes = timetable.routes
    trips = trip_spans(timetable)
    numbers = range(len(routes))
    return routes.assign(
        name=route_labels(routes),
        removed=named_routes(timetable, settings.without_routes, "without_routes"),
        runs=np.bincount(runs["route"], minlength=len(routes)),
        vehicle_hours=np.bincount(runs["route"], seconds, len(routes)) / 3600,
        vehicle_km=np.bincount(runs["route"], km, len(routes)),
        peak_vehicles=[_most_at_once(times[runs["route"] == route]) for route in numbers],
        geometry=[_lines(trips[trips["route"] == route], xy) for route in numbers],
    )[[*columns, "geometry"]]


def _most_at_once(times: pd.DataFrame) -> int:
    """Return the most runs that are under way at one time."""
    departures, arrivals = np.sort(times["depart_s"]), np.sort(times["arrive_s"])
    under_way = np.arange(1, len(times) + 1) - arrivals.searchsorted(departures, side="right")
    return int(under_way.max(initial=0))


def _lines(trips: pd.DataFrame, xy: np.ndarray) -> shapely.MultiLineString:
    """Return each distinct line that these trips take through their stops."""
    ways = (xy[first : last + 1] for first, last in zip(trips["first"], trips["last"], strict=True))
    distinct = {way.tobytes(): way for way in ways}
    return shapely.MultiLineString(list(distinct.values()))


def served_stops(scenario: Scenario, settings: Settings) -> pd.DataFrame:
    """Return a row for each stop of each route that runs in the settings' hours.

    The columns are `route` (its row), `stop_id`, `name`, `x` and `y`.

    Routes that are taken out are left out, and so are stops where nobody may board or alight.
    """
    timetable = scenario.transit
    if timetable is None:
        return pd.DataFrame(columns=["route", "stop_id", "name", "x", "y"]).astype({"x": float, "y": float})
    removed = named_routes(timetable, settings.without_routes, "without_routes")
    runs = runs_between(timetable, settings.start_s, settings.end_s).drop_duplicates(["route", "first"])
    runs = runs[~removed[runs["route"]]]
    counts = (runs["last"] - runs["first"] + 1).to_numpy()
    calls = timetable.stop_times.iloc[np.repeat(runs["first"], counts) + positions_in_groups(counts)]
    calls = calls.assign(route=np.repeat(runs["route"].to_numpy(), counts))
    open_calls = calls[~(calls["no_pickup"] & calls["no_dropoff"])]
    return open_calls[["route", "stop_id"]].drop_duplicates().merge(timetable.stops, on="stop_id")
