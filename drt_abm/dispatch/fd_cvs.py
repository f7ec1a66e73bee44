"""FD-CVS, the paper's Algorithm 1, picks the shuttles in reach whose routes a request would change the least.

It compares each shuttle's two `curves` by their Fréchet distance. `PlainDay.candidates` in `tests/support/oracles.py`
is a plain version.
"""

import numpy as np

from drt_abm.dispatch.curves import CURVE_SPAN, SCRATCH, X, Y, add_detour, add_path, add_route, nearest_point
from drt_abm.dispatch.frechet import squared_frechet
from drt_abm.dispatch.request import NewRequest, has_a_way, rider_of
from drt_abm.engine.jit.compiled import inline, kernel
from drt_abm.fleet.limits import lack_of_room
from drt_abm.fleet.reasons import (
    DECLINED_BY_SHUTTLE,
    DRIVER_BREAK,
    NO_SHUTTLE_NEAR,
    NO_SHUTTLE_ON_DUTY,
    NONE,
    RANGE,
    UNREACHABLE,
)
from drt_abm.fleet.state import CHARGING, OFF_DUTY, ON_BREAK, Fleet
from drt_abm.fleet.stops import DEPOT, latest_allowed
from drt_abm.fleet.timing import locate, update_schedule
from drt_abm.roads.graph import FAR
from drt_abm.roads.time_dependent import least_time


@kernel
def find_in_reach(fleet: Fleet, request: NewRequest, now: int) -> tuple[int, int]:
    """Fill `fleet.candidates` with the shuttles in reach. Return their number, and the reason to give if that is 0.

    Such a shuttle serves the rider's zone, is on duty and large enough, and could drive straight to the pickup in time.
    """
    if not has_a_way(fleet, request):
        return 0, UNREACHABLE
    last_pickup = latest_allowed(fleet.parameters, request.pickup)
    in_reach, most_telling_reason = 0, NO_SHUTTLE_ON_DUTY
    for v in range(fleet.size):
        reason = reason_out_of_reach(fleet, request, v, now, last_pickup)
        if reason == NONE:
            fleet.candidates[in_reach] = v
            in_reach += 1
        # Any other reason says more than that none is on duty, or none is near.
        most_telling_reason = max(most_telling_reason, reason)
    return in_reach, most_telling_reason


@kernel
def reason_out_of_reach(fleet: Fleet, request: NewRequest, v: int, now: int, last_pickup: int) -> int:
    """Return why a shuttle is not in reach. If that is `NONE`, it is located and its `soonest` is set."""
    roads, shuttle, pickup = fleet.roads, fleet.shuttles[v], request.pickup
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
    shuttle.soonest = shuttle.anchor_time + drive
    lack = lack_of_room(shuttle, pickup.people, pickup.wheelchairs)
    return DECLINED_BY_SHUTTLE if lack == NONE and shuttle.declines == pickup.rider else lack


@inline
def _is_on_duty(fleet: Fleet, v: int, first: int, last: int) -> bool:
    """Return whether one of a shuttle's shifts meets the period from `first` to `last`."""
    shuttle = fleet.shuttles[v]
    if shuttle.is_removed or (shuttle.phase == OFF_DUTY and shuttle.until > last):
        return False
    if fleet.parameters.has_duties:
        for stop in fleet.stops[v, : shuttle.stop_count]:
            if stop.kind == DEPOT and stop.latest <= first and stop.release > last:
                return False
    return True


@kernel
def rank_by_frechet(fleet: Fleet, request: NewRequest, in_reach: int, wanted: int) -> None:
    """Move the `wanted` shuttles with the least Fréchet distance to the front of `fleet.candidates`, in order.

    The distance is at least the gap between the curves' ends, and at least the pickup's distance from P. Shuttles
    are taken in the order of that bound, so most are ruled out by it, or early in the table, exactly.
    """
    candidates, squared, spans = fleet.candidates, fleet.frechet, fleet.spans
    rider = rider_of(fleet, request)
    ride_end = free = add_path(fleet, 0, rider.origin, rider.destination)
    for v in candidates[:in_reach]:
        if rider.ready > fleet.shuttles[v].anchor_time + CURVE_SPAN:
            update_schedule(fleet, v)
        start, free = free, add_route(fleet, v, free, rider.ready)
        turn, to_pickup = nearest_point(fleet, start, free, rider.origin)
        _, between_ends = nearest_point(fleet, free - 1, free, rider.destination)
        squared[v] = max(to_pickup, between_ends)
        spans[v, 0], spans[v, 1], spans[v, 2] = start, turn, free

    for k in range(in_reach):
        v = _bring_forward_least(fleet, k, in_reach)
        cutoff = squared[candidates[wanted - 1]] if k >= wanted else np.inf
        if squared[v] > cutoff:
            break
        start, turn, end = spans[v, 0], spans[v, 1], spans[v, 2]
        q_end = add_detour(fleet, rider.origin, start, turn, ride_end, free)
        x, y, scratch = fleet.curves[X], fleet.curves[Y], fleet.curves[SCRATCH]
        squared[v] = squared_frechet(
            x[start:end], y[start:end], x[free:q_end], y[free:q_end], squared[v], cutoff, scratch
        )
        while k > 0 and _is_closer(fleet, v, candidates[k - 1]):
            candidates[k], candidates[k - 1] = candidates[k - 1], v
            k -= 1


@inline
def _is_closer(fleet: Fleet, v: int, other: int) -> bool:
    """Return whether a shuttle's distance, or the bound on it, is less than another's. The first of equals is."""
    return (fleet.frechet[v], v) < (fleet.frechet[other], other)


@inline
def _bring_forward_least(fleet: Fleet, start: int, end: int) -> int:
    """Swap the closest of `fleet.candidates[start:end]` with the first of them, and return it."""
    candidates, least = fleet.candidates, start
    for k in range(start + 1, end):
        if _is_closer(fleet, candidates[k], candidates[least]):
            least = k
    candidates[start], candidates[least] = candidates[least], candidates[start]
    return candidates[start]
