"""Find the earliest arrival by timetable with the Connection Scan Algorithm, which goes in order of departure.

Times are milliseconds. Every kernel of the search is in this file, so numba sees a change to any of them by itself.
"""

import math

import numpy as np

from drt_abm.engine.clock import MS, NEVER
from drt_abm.engine.jit.compiled import Records, entry, inline

CONNECTION = np.dtype(
    [
        *((name, "i8") for name in ("depart", "arrive")),
        *((name, "i4") for name in ("from_stop", "to_stop", "run", "route")),
        *((name, "?") for name in ("may_board", "may_alight")),
    ],
    align=True,
)
"""A connection is a vehicle's way from one stop to the next."""
FOOTPATH = np.dtype([("to_stop", "i8"), ("walk", "i8")])
QUERY = np.dtype([("start", "i8"), *((name, "f8") for name in ("from_x", "from_y", "to_x", "to_y"))])
LABEL = np.dtype([(name, "i8") for name in ("time", "rides", "walk", "leave_by", "first_route")])
"""A label describes a journey so far. `leave_by` is the latest start that still catches its first ride."""


@inline
def _walk(dx: float, dy: float, metres_per_s: float, limit_m: float) -> int:
    """Return the time to walk a straight line, rounded up to a whole second, or `NEVER` beyond `limit_m`."""
    metres = math.sqrt(dx * dx + dy * dy)
    return math.ceil(metres / metres_per_s) * MS if metres <= limit_m else NEVER


@inline
def _extend(label: Records, before: Records, time: int, rides: int, walk: int) -> None:
    """Set `label` to the journey `before`, continued until `time` with more rides and walking."""
    label.time = time
    label.rides = before.rides + rides
    label.walk = before.walk + walk
    label.leave_by = before.leave_by
    label.first_route = before.first_route


@inline
def _is_easier(rides: int, walk: int, other: Records) -> bool:
    """Return whether a journey has fewer rides than the other, or as many and less walking."""
    return rides < other.rides or (rides == other.rides and walk < other.walk)


@inline
def _improves(time: int, rides: int, walk: int, other: Records) -> bool:
    """Return whether a journey arrives before the other, or at the same time and more easily."""
    return time < other.time or (time == other.time and _is_easier(rides, walk, other))


@inline
def _board(connection: Records, aboard: Records, start: int, walk_from_door: int, changing: Records) -> None:
    """Board the connection's run here, unless the rider can be aboard already in an easier way."""
    if start + walk_from_door <= connection.depart:
        if aboard.time == NEVER or _is_easier(1, walk_from_door, aboard):
            aboard.time = connection.depart
            aboard.rides = 1
            aboard.walk = walk_from_door
            aboard.leave_by = connection.depart - walk_from_door
            aboard.first_route = connection.route
    elif changing.time <= connection.depart and (
        aboard.time == NEVER or _is_easier(changing.rides + 1, changing.walk, aboard)
    ):
        _extend(aboard, changing, connection.depart, 1, 0)


@entry
def connection_scan(
    connections: Records,
    stops_xy: np.ndarray,
    footpaths: Records,
    first_footpath: np.ndarray,
    metres_per_s: float,
    max_walk_m: float,
    transfer: int,
    must_ride: bool,
    queries: Records,
    first_connections: np.ndarray,
    on_runs: Records,
    at_stops: Records,
    journeys: Records,
) -> None:
    """Fill `journeys` with each query's earliest arrival. `on_runs` and `at_stops` are labels to work in.

    `transfer` is above zero, so no connection can feed one of another run that comes before it in `connections`.
    """
    stop_count = len(stops_xy)
    from_door, to_door = np.empty(stop_count, np.int64), np.empty(stop_count, np.int64)
    alighted = np.empty(stop_count, np.int64)
    for number in range(len(queries)):
        query, best = queries[number], journeys[number]
        for stop in range(stop_count):
            x, y = stops_xy[stop, 0], stops_xy[stop, 1]
            from_door[stop] = _walk(x - query.from_x, y - query.from_y, metres_per_s, max_walk_m)
            to_door[stop] = _walk(x - query.to_x, y - query.to_y, metres_per_s, max_walk_m)
            alighted[stop] = NEVER
            at_stops[stop].time = NEVER
        for run in range(len(on_runs)):
            on_runs[run].time = NEVER
        best.walk = _walk(query.to_x - query.from_x, query.to_y - query.from_y, metres_per_s, math.inf)
        best.time = NEVER if must_ride else query.start + best.walk
        best.rides, best.leave_by, best.first_route = 0, NEVER, -1
        if stop_count == 0 or from_door.min() == NEVER or to_door.min() == NEVER:
            continue
        for position in range(first_connections[number], len(connections)):
            connection = connections[position]
            if connection.depart > best.time:
                break
            aboard = on_runs[connection.run]
            if connection.may_board:
                _board(
                    connection,
                    aboard,
                    query.start,
                    from_door[connection.from_stop],
                    at_stops[connection.from_stop],
                )
            stop = connection.to_stop
            if aboard.time == NEVER or not connection.may_alight or connection.arrive > alighted[stop]:
                continue
            alighted[stop] = connection.arrive
            last_walk = to_door[stop]
            if last_walk < NEVER and _improves(
                connection.arrive + last_walk, aboard.rides, aboard.walk + last_walk, best
            ):
                _extend(best, aboard, connection.arrive + last_walk, 0, last_walk)
            for row in range(first_footpath[stop], first_footpath[stop + 1]):
                path = footpaths[row]
                ready = connection.arrive + path.walk + transfer
                if _improves(ready, aboard.rides, aboard.walk + path.walk, at_stops[path.to_stop]):
                    _extend(at_stops[path.to_stop], aboard, ready, 0, path.walk)
