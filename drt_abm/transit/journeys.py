"""Find journeys from door to door by fixed route or on foot. `docs/guides/alternatives.md` gives the rules."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from drt_abm.engine.clock import MS, NEVER, to_ms
from drt_abm.scenario.scenario import Scenario
from drt_abm.scenario.service.timetable import DAY_S, Timetable, named_routes
from drt_abm.settings import Settings
from drt_abm.transit.connection_scan import CONNECTION, FOOTPATH, LABEL, QUERY, connection_scan
from drt_abm.transit.runs import positions_in_groups, runs_between, stop_numbers


class Journeys(NamedTuple):
    """These arrays describe the journey that arrives first, with an item for each trip."""

    time_s: np.ndarray
    """This is the time from setting out to arriving. One can walk all the way, however far."""
    rides: np.ndarray
    """This many vehicles are boarded. It is 0 if no fixed route beats walking all the way."""
    walk_s: np.ndarray
    """This part of the time is spent walking."""
    leave_by_s: np.ndarray
    """This is the latest time to set out and still catch the first ride. It is infinite for a walk."""
    first_route: np.ndarray
    """This is the row of the first ride's route in the timetable's `routes`, or -1 for a walk."""


def find_journeys(
    scenario: Scenario,
    settings: Settings,
    origins: ArrayLike,
    destinations: ArrayLike,
    start_s: ArrayLike,
    must_ride: bool = False,
) -> Journeys:
    """Find the earliest arrival for riders who set out at `start_s`, on the routes that `without_routes` leaves.

    `origins` and `destinations` have a row of x and y for each trip, in the scenario's metres. In a scenario
    without fixed routes, everyone walks. With `must_ride` nobody walks all the way, and the time may be infinite.
    """
    origins, destinations = (np.asarray(xy, float).reshape(-1, 2) for xy in (origins, destinations))
    queries = np.zeros(len(origins), QUERY)
    queries["start"] = np.rint(np.asarray(start_s, float) * MS)
    queries["from_x"], queries["from_y"] = origins.T
    queries["to_x"], queries["to_y"] = destinations.T
    found = np.zeros(len(queries), LABEL)
    days = queries["start"] // (DAY_S * MS)
    for day in np.unique(days):
        found[days == day] = _search(scenario.transit, settings, int(day), queries[days == day], must_ride)
    return Journeys(
        time_s=np.where(found["time"] < NEVER, (found["time"] - queries["start"]) / MS, np.inf),
        rides=found["rides"].copy(),
        walk_s=found["walk"] / MS,
        leave_by_s=np.where(found["leave_by"] < NEVER, found["leave_by"] / MS, np.inf),
        first_route=found["first_route"].copy(),
    )


def _search(
    timetable: Timetable | None, settings: Settings, day: int, queries: np.ndarray, must_ride: bool
) -> np.ndarray:
    """Return the label of the best journey for each of the queries, which all start on this day."""
    metres_per_s = settings.walk_speed_kmh / 3.6
    connections, stops_xy = np.zeros(0, CONNECTION), np.zeros((0, 2))
    if timetable is not None:
        connections = _connections(timetable, settings.without_routes, day)
        stops_xy = np.array(timetable.stops[["x", "y"]], float, order="C")
    journeys = np.zeros(len(queries), LABEL)
    connection_scan(
        connections,
        stops_xy,
        *_footpaths(stops_xy, settings.transfer_walk_m, metres_per_s),
        metres_per_s,
        float(settings.transit_walk_m),
        to_ms(settings.transfer_s),
        must_ride,
        queries,
        connections["depart"].searchsorted(queries["start"]).astype(np.int64),
        np.zeros(connections["run"].max(initial=-1) + 1, LABEL),
        np.zeros(len(stops_xy), LABEL),
        journeys,
    )
    return journeys


@lru_cache(maxsize=4)
def _connections(timetable: Timetable, without_routes: str, day: int) -> np.ndarray:
    """Return the connections of this day and the next, in order of departure and then of calling."""
    removed = named_routes(timetable, without_routes, "without_routes")
    runs = runs_between(timetable, day * DAY_S, (day + 2) * DAY_S)
    runs = runs[~removed[runs["route"]]]
    calls = timetable.stop_times
    stops = stop_numbers(timetable)
    counts = (runs["last"] - runs["first"]).to_numpy()
    run = np.repeat(np.arange(len(runs)), counts)
    row = runs["first"].to_numpy()[run] + positions_in_groups(counts)
    shift_s = runs["shift_s"].to_numpy()[run]
    connections = np.zeros(len(run), CONNECTION)
    connections["depart"] = np.rint((calls["departure_s"].to_numpy()[row] + shift_s) * MS)
    connections["arrive"] = np.rint((calls["arrival_s"].to_numpy()[row + 1] + shift_s) * MS)
    connections["from_stop"], connections["to_stop"] = stops[row], stops[row + 1]
    connections["run"] = run
    connections["route"] = runs["route"].to_numpy()[run]
    connections["may_board"] = ~calls["no_pickup"].to_numpy()[row]
    connections["may_alight"] = ~calls["no_dropoff"].to_numpy()[row + 1]
    return connections[np.argsort(connections["depart"], kind="stable")]


def _footpaths(stops_xy: np.ndarray, limit_m: float, metres_per_s: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the walks from each stop to itself and to those near it, and where each stop's walks begin."""
    pairs = KDTree(stops_xy).query_pairs(limit_m, output_type="ndarray")
    stops = np.arange(len(stops_xy))
    pairs = np.concatenate([pairs, pairs[:, ::-1], np.column_stack([stops, stops])])
    from_stop, to_stop = pairs[np.lexsort(pairs.T[::-1])].T
    footpaths = np.zeros(len(pairs), FOOTPATH)
    footpaths["to_stop"] = to_stop
    footpaths["walk"] = np.ceil(np.hypot(*(stops_xy[from_stop] - stops_xy[to_stop]).T) / metres_per_s) * MS
    return footpaths, from_stop.searchsorted(np.arange(len(stops_xy) + 1)).astype(np.int64)
