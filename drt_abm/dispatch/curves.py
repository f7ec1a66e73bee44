"""FD-CVS compares two curves for each shuttle, which are written here into `fleet.curves`.

Curve P is the shuttle's remaining path, place by place. Curve Q follows P to its point nearest the pickup, and then the
roads to the pickup and on to the drop-off.
"""

import numpy as np

from drt_abm.engine.clock import MS, NEVER
from drt_abm.engine.jit.compiled import Records, inline, int64, kernel
from drt_abm.fleet.state import MOVING, Fleet, grow_curves
from drt_abm.fleet.stops import NOWHERE, is_call
from drt_abm.roads.time_dependent import layer_at
from drt_abm.roads.travel import layer_path

# These are the rows of `fleet.curves`. Curves lie one after another along the first three.
X, Y, PLACE, SCRATCH = range(4)
CURVE_SPAN = 1800 * MS
"""Among bookings, curve P covers this long before and after the new rider's time."""


@inline
def _find_path(fleet: Fleet, origin: int, destination: int) -> int:
    """Find the present hour's quickest path, and return the number of its steps."""
    return layer_path(fleet.roads, layer_at(fleet.roads, fleet.roads.known_at), origin, destination)


@kernel
def _cache_path(fleet: Fleet, v: int, k: int, origin: int) -> bool:
    """Keep the path from `origin` to stop `k` in `fleet.paths`, until the next call. Return False if there is none."""
    stop = fleet.stops[v, k]
    if stop.path_from == origin:
        return True
    count = _find_path(fleet, origin, stop.place)
    if count < 0:
        return False
    paths, found, stops = fleet.paths, fleet.roads.path, fleet.stops
    if fleet.paths_used + count > len(paths):
        fleet.paths_used = 0
        for row in range(len(stops)):
            for position in range(fleet.shuttles[row].stop_count):
                stops[row, position].path_from = NOWHERE
    stop.path_from, stop.path_start, stop.path_steps = origin, fleet.paths_used, count
    for step in range(count):
        paths[stop.path_start + step] = found[step]
    fleet.paths_used += count
    return True


@inline
def _make_room(fleet: Fleet, size: int) -> None:
    if size > fleet.curves.shape[1]:
        grow_curves(fleet, size)


@kernel
def _add_steps(fleet: Fleet, end: int, steps: Records) -> int:
    """Add the places of `steps` to the curve that ends at `end`, and return its new end."""
    _make_room(fleet, end + len(steps))
    curves, places = fleet.curves, fleet.roads.places
    for k in range(len(steps)):
        place = steps[k].place
        curves[X, end + k], curves[Y, end + k] = places[place].x, places[place].y
        curves[PLACE, end + k] = place
    return end + len(steps)


@kernel
def add_route(fleet: Fleet, v: int, start: int, around: int) -> int:
    """Write curve P of a located shuttle from `start` on, and return its end.

    Unless `around` is `NEVER`, stops that are over long before that time, or booked for long after, are left out.
    """
    shuttle = fleet.shuttles[v]
    first, before = 0, shuttle.anchor
    while around < NEVER and first < shuttle.stop_count and fleet.stops[v, first].time < around - CURVE_SPAN:
        first, before = first + 1, fleet.stops[v, first].place
    _make_room(fleet, start + 1)
    curves, origin = fleet.curves, fleet.roads.places[before]
    end = start + 1
    curves[X, start], curves[Y, start], curves[PLACE, start] = origin.x, origin.y, before
    is_driving_to_first_stop = (
        shuttle.phase == MOVING and shuttle.on_course and not shuttle.has_new_first_stop
    )
    for k in range(first, shuttle.stop_count):
        stop = fleet.stops[v, k]
        if not is_call(stop):
            continue
        if stop.earliest > around + CURVE_SPAN:
            break
        if k == 0 and is_driving_to_first_stop:
            end = _add_steps(fleet, end, fleet.drives[v, shuttle.begun : shuttle.steps])
        elif _cache_path(fleet, v, k, before):
            end = _add_steps(fleet, end, fleet.paths[stop.path_start : stop.path_start + stop.path_steps])
        before = stop.place
    return end


@kernel
def add_path(fleet: Fleet, end: int, origin: int, destination: int) -> int:
    """Continue the curve that ends at `end`, at `origin`, by road to `destination`."""
    return _add_steps(fleet, end, fleet.roads.path[: max(_find_path(fleet, origin, destination), 0)])


@kernel
def nearest_point(fleet: Fleet, start: int, end: int, place: int) -> tuple[int, float]:
    """Return the first of a curve's points that is nearest to a place, and its squared distance."""
    curves, spot = fleet.curves, fleet.roads.places[place]
    nearest, least = start, np.inf
    for k in range(start, end):
        squared = (curves[X, k] - spot.x) ** 2 + (curves[Y, k] - spot.y) ** 2
        if squared < least:
            nearest, least = k, squared
    return nearest, least


@kernel
def _copy_points(fleet: Fleet, start: int, end: int, to: int) -> int:
    _make_room(fleet, to + end - start)
    curves = fleet.curves
    for k in range(end - start):
        curves[X, to + k], curves[Y, to + k] = curves[X, start + k], curves[Y, start + k]
    return to + end - start


@kernel
def add_detour(fleet: Fleet, pickup_place: int, start: int, turn: int, ride_end: int, to: int) -> int:
    """Write curve Q from `to` on. P begins at `start` and is left at `turn`; the ride lies before `ride_end`."""
    end = _copy_points(fleet, start, turn + 1, to)
    end = add_path(fleet, end, int64(fleet.curves[PLACE, turn]), pickup_place)
    return _copy_points(fleet, 0, ride_end, end)
