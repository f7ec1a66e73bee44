"""Why no shuttle can take the rider who was taken up last.

It is the lack of room if one could with more room, or if none that can come in time has any. Otherwise it is the first
limit broken by the insertion that is in time, has room, and adds the least driving.
"""

import numpy as np

from drt_abm.dispatch.fd_cvs import find_in_reach
from drt_abm.dispatch.insertion import best_insertion, lacking_room
from drt_abm.dispatch.pruning.radius_search import next_in_ring
from drt_abm.engine.clock import NEVER
from drt_abm.engine.jit.compiled import kernel
from drt_abm.fleet.limits import ALL_BUT_SEATS, EVERY_LIMIT, OWN_WAIT_AND_SEATS, check_plan, lack_of_room
from drt_abm.fleet.reasons import MAX_DETOUR, MAX_WAIT, NONE, UNREACHABLE
from drt_abm.fleet.state import Fleet
from drt_abm.fleet.stops import UNKNOWN, latest_allowed
from drt_abm.fleet.timing import update_schedule


@kernel
def _may_be_full(fleet: Fleet, v: int) -> bool:
    """Whether there is a point in the timed plan at which the new rider would not fit."""
    shuttle, pickup = fleet.shuttles[v], fleet.added[0]
    is_full = (
        lack_of_room(shuttle, shuttle.load + pickup.people, shuttle.wheelchair_load + pickup.wheelchairs)
        != NONE
    )
    for stop in fleet.stops[v, : shuttle.stop_count]:
        is_full |= (
            lack_of_room(shuttle, stop.load + pickup.people, stop.wheelchair_load + pickup.wheelchairs)
            != NONE
        )
    return is_full


@kernel
def _room_that_would_do(fleet: Fleet, v: int, now: int) -> int:
    """What a shuttle has too little of, if it could take the rider with more. Otherwise `UNKNOWN`."""
    update_schedule(fleet, v)
    if not _may_be_full(fleet, v):
        return UNKNOWN
    insertion = best_insertion(fleet, v, now, ALL_BUT_SEATS, NEVER)
    return (
        check_plan(fleet, v, insertion.i, insertion.j, EVERY_LIMIT).violation
        if insertion.violation == NONE
        else UNKNOWN
    )


@kernel
def _other_obstacle(fleet: Fleet, now: int, start: int, end: int) -> int:
    """Among the pool's shuttles from `start` to `end`, when more room would not do."""
    reason, least, nearest = MAX_WAIT, NEVER, fleet.size
    for v in fleet.pool[start:end]:
        insertion = best_insertion(fleet, v, now, OWN_WAIT_AND_SEATS, least + 1)
        if insertion.violation == NONE and (insertion.added_driving, v) < (least, nearest):
            least, nearest = insertion.added_driving, v
            reason = check_plan(fleet, v, insertion.i, insertion.j, EVERY_LIMIT).violation
    if nearest == fleet.size:
        for v in fleet.pool[start:end]:
            if _may_be_full(fleet, v):
                reason = max(reason, lacking_room(fleet, v, OWN_WAIT_AND_SEATS))
    is_cut_off = reason == MAX_DETOUR and fleet.riders[fleet.added[0].rider].held_up > 0
    return UNREACHABLE if is_cut_off else reason


@kernel
def rejection_reason(fleet: Fleet, now: int, start: int, end: int) -> int:
    """Among the pool's shuttles from `start` to `end`."""
    for v in fleet.pool[start:end]:
        lack = _room_that_would_do(fleet, v, now)
        if lack != UNKNOWN:
            return lack
    return _other_obstacle(fleet, now, start, end)


@kernel
def obstacle_after_rings(fleet: Fleet, now: int) -> int:
    """In the whole fleet, whose distances have been measured."""
    reach = latest_allowed(fleet.parameters, fleet.added[0]) - now
    v = next_in_ring(fleet, now, 0, -1, reach, ALL_BUT_SEATS, np.inf)
    while v < fleet.size:
        lack = _room_that_would_do(fleet, v, now)
        if lack != UNKNOWN:
            return lack
        v = next_in_ring(fleet, now, v + 1, -1, reach, ALL_BUT_SEATS, np.inf)
    least, v = NEVER, next_in_ring(fleet, now, 0, -1, reach, OWN_WAIT_AND_SEATS, np.inf)
    while v < fleet.size:
        insertion = best_insertion(fleet, v, now, OWN_WAIT_AND_SEATS, least)
        if insertion.violation == NONE:
            least, fleet.pool[0] = insertion.added_driving, v
        v = next_in_ring(fleet, now, v + 1, -1, reach, OWN_WAIT_AND_SEATS, float(least))
    if least < NEVER:
        return _other_obstacle(fleet, now, 0, 1)
    count, reason = find_in_reach(fleet, now)
    return _other_obstacle(fleet, now, 0, count) if count else reason
