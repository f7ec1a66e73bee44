"""Algorithm 1 (FD-CVS): the shuttles in reach, and those of them whose routes a request would change least.

Curve P is a shuttle's remaining path, place by place. Curve Q follows P to its point nearest the pickup, and
then the roads to the pickup and on to the drop-off. Plain version: `PlainDay.candidates` in `tests/support/oracles.py`.
"""

import numpy as np

from drt_abm.dispatch.frechet import squared_frechet
from drt_abm.engine.clock import MS, NEVER
from drt_abm.engine.jit.compiled import Records, inline, int64, kernel
from drt_abm.fleet.limits import lack_of_room
from drt_abm.fleet.reasons import (
    DECLINED_BY_SHUTTLE,
    DRIVER_BREAK,
    NO_SHUTTLE_NEAR,
    NO_SHUTTLE_ON_DUTY,
    NONE,
    RANGE,
)
from drt_abm.fleet.state import CHARGING, MOVING, OFF_DUTY, ON_BREAK, Fleet, grow_curves
from drt_abm.fleet.stops import DEPOT, NOWHERE, is_call, latest_allowed
from drt_abm.fleet.timing import locate, update_schedule
from drt_abm.roads.graph import FAR
from drt_abm.roads.time_dependent import layer_at, least_time
from drt_abm.roads.travel import layer_path

# The rows of `fleet.curves`. Curves lie one after another along the first three.
X, Y, PLACE, SCRATCH = range(4)
_CURVE_SPAN = 1800 * MS


@inline
def _is_on_duty(fleet: Fleet, v: int, first: int, last: int) -> bool:
    """Whether one of the shuttle's shifts meets the period from `first` to `last`."""
    shuttle = fleet.shuttles[v]
    if shuttle.is_removed or (shuttle.phase == OFF_DUTY and shuttle.until > last):
        return False
    if fleet.parameters.has_duties:
        for stop in fleet.stops[v, : shuttle.stop_count]:
            if stop.kind == DEPOT and stop.latest <= first and stop.release > last:
                return False
    return True


@kernel
def obstacle_to_reach(fleet: Fleet, v: int, now: int, last_pickup: int) -> int:
    """Why a shuttle is not in reach of the new pickup. If that is `NONE`, it is located and its `soonest` is set."""
    roads, shuttle, pickup = fleet.roads, fleet.shuttles[v], fleet.added[0]
    if not fleet.in_zone[pickup.rider, shuttle.zone]:
        return NO_SHUTTLE_ON_DUTY
    if not _is_on_duty(fleet, v, max(pickup.earliest, now), last_pickup):
        return NO_SHUTTLE_ON_DUTY
    locate(fleet, v, now)
    drive = least_time(roads, shuttle.anchor, pickup.place, shuttle.anchor_time, last_pickup)
    if drive == FAR:
        is_resting = shuttle.phase == ON_BREAK or shuttle.phase == CHARGING
        if is_resting and least_time(roads, shuttle.anchor, pickup.place, now, last_pickup) < FAR:
            return DRIVER_BREAK if shuttle.phase == ON_BREAK else RANGE
        return NO_SHUTTLE_NEAR
    shuttle.soonest, lack = (
        shuttle.anchor_time + drive,
        lack_of_room(shuttle, pickup.people, pickup.wheelchairs),
    )
    return DECLINED_BY_SHUTTLE if lack == NONE and shuttle.declines == pickup.rider else lack


@kernel
def find_in_reach(fleet: Fleet, now: int) -> tuple[int, int]:
    """Fill the pool with the rider's zone's large enough shuttles that could drive straight to the new pickup in time.

    Returns their number, and the reason to give if that is 0.
    """
    last_pickup = latest_allowed(fleet.parameters, fleet.added[0])
    count, reason = 0, NO_SHUTTLE_ON_DUTY
    for v in range(fleet.size):
        rejection_reason = obstacle_to_reach(fleet, v, now, last_pickup)
        if rejection_reason == NONE:
            fleet.pool[count] = v
            count += 1
        reason = max(
            reason, rejection_reason
        )  # Any other reason says more than "none is on duty" or "none is near".
    return count, reason


@inline
def _find_path(fleet: Fleet, origin: int, destination: int) -> int:
    """Curves follow the present hour's quickest paths."""
    return layer_path(fleet.roads, layer_at(fleet.roads, fleet.roads.known_at), origin, destination)


@kernel
def _cache_path(fleet: Fleet, v: int, k: int, origin: int) -> bool:
    """See that `fleet.paths` holds the path from `origin` to stop `k`, until the next call. False if there is none."""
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
        curves[X, end + k], curves[Y, end + k], curves[PLACE, end + k] = (
            places[place].x,
            places[place].y,
            place,
        )
    return end + len(steps)


@kernel
def add_route(fleet: Fleet, v: int, start: int, around: int) -> int:
    """Write curve P of a located shuttle from `start` on, and return its end.

    Unless `around` is `NEVER`, stops that are over long before that time, or booked for long after, are left out.
    """
    shuttle = fleet.shuttles[v]
    first, before = 0, shuttle.anchor
    while around < NEVER and first < shuttle.stop_count and fleet.stops[v, first].time < around - _CURVE_SPAN:
        first, before = first + 1, fleet.stops[v, first].place
    _make_room(fleet, start + 1)
    curves, origin, end = fleet.curves, fleet.roads.places[before], start + 1
    curves[X, start], curves[Y, start], curves[PLACE, start] = origin.x, origin.y, before
    is_driving_to_first_stop = (
        shuttle.phase == MOVING and shuttle.on_course and not shuttle.has_new_first_stop
    )
    for k in range(first, shuttle.stop_count):
        stop = fleet.stops[v, k]
        if not is_call(stop):
            continue
        if stop.earliest > around + _CURVE_SPAN:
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
    """The first of a curve's points that is nearest to a place, and its squared distance."""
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
def add_detour(fleet: Fleet, r: int, start: int, turn: int, ride_end: int, to: int) -> int:
    """Write curve Q from `to` on. P begins at `start` and is left at `turn`; the ride lies before `ride_end`."""
    end = _copy_points(fleet, start, turn + 1, to)
    end = add_path(fleet, end, int64(fleet.curves[PLACE, turn]), fleet.riders[r].origin)
    return _copy_points(fleet, 0, ride_end, end)


@kernel
def rank(fleet: Fleet, r: int, count: int, wanted: int) -> None:
    """Move the `wanted` of the pool's `count` shuttles with the least Fréchet distance to its front, in order.

    The distance is at least the gap between the curves' ends, and at least the pickup's distance from P. Shuttles
    are taken in the order of that bound, so most are ruled out by it, or early in the table, exactly.
    """
    pool, score, spans, rider = fleet.pool, fleet.frechet, fleet.spans, fleet.riders[r]
    ride_end = free = add_path(fleet, 0, rider.origin, rider.destination)
    for k in range(count):
        v, start = pool[k], free
        if rider.ready > fleet.shuttles[v].anchor_time + _CURVE_SPAN:
            update_schedule(fleet, v)
        free = add_route(fleet, v, start, rider.ready)
        turn, to_pickup = nearest_point(fleet, start, free, rider.origin)
        score[v] = max(to_pickup, nearest_point(fleet, free - 1, free, rider.destination)[1])
        spans[v, 0], spans[v, 1], spans[v, 2] = start, turn, free
    for k in range(count):
        least = k
        for other in range(k + 1, count):
            if (score[pool[other]], pool[other]) < (score[pool[least]], pool[least]):
                least = other
        v, pool[least] = pool[least], pool[k]
        pool[k] = v
        cutoff = score[pool[wanted - 1]] if k >= wanted else np.inf
        if score[v] > cutoff:
            break
        start, turn, end = spans[v, 0], spans[v, 1], spans[v, 2]
        q_end = add_detour(fleet, r, start, turn, ride_end, free)
        x, y, scratch = fleet.curves[X], fleet.curves[Y], fleet.curves[SCRATCH]
        score[v] = squared_frechet(
            x[start:end], y[start:end], x[free:q_end], y[free:q_end], score[v], cutoff, scratch
        )
        while k > 0 and (score[v], v) < (score[pool[k - 1]], pool[k - 1]):
            pool[k], pool[k - 1] = pool[k - 1], v
            k -= 1
