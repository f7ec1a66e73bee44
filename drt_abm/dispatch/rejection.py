"""A request that no candidate can take is given the reason that says the most.

It is the lack of room if a shuttle could take the rider with more room, or if none that can come in time has any.
Otherwise it is the first limit broken by the insertion that is in time, has room, and adds the least driving.
"""

from drt_abm.dispatch.insertion import best_insertion, check_insertion, may_board_before
from drt_abm.dispatch.pruning.insertion_bounds import cannot_come_in_time
from drt_abm.dispatch.request import NewRequest, rider_of
from drt_abm.engine.clock import NEVER
from drt_abm.engine.jit.compiled import kernel
from drt_abm.fleet.limits import ALL_BUT_SEATS, EVERY_LIMIT, OWN_WAIT_AND_SEATS, lack_of_room
from drt_abm.fleet.reasons import MAX_DETOUR, MAX_WAIT, NO_SEAT, NO_WHEELCHAIR_SPACE, NONE, UNREACHABLE
from drt_abm.fleet.state import Fleet
from drt_abm.fleet.stops import UNKNOWN
from drt_abm.fleet.timing import update_schedule, visit_before


@kernel
def rejection_reason(fleet: Fleet, request: NewRequest, start: int, end: int) -> int:
    """Return why none of `fleet.candidates[start:end]` can take a request."""
    for v in fleet.candidates[start:end]:
        lack = room_that_would_do(fleet, request, v)
        if lack != UNKNOWN:
            return lack
    return reason_besides_room(fleet, request, start, end)


@kernel
def room_that_would_do(fleet: Fleet, request: NewRequest, v: int) -> int:
    """Return what a shuttle has too little of, if it could take the rider with more, and otherwise `UNKNOWN`."""
    update_schedule(fleet, v)
    if not _may_be_full(fleet, request, v):
        return UNKNOWN
    insertion = best_insertion(fleet, request, v, ALL_BUT_SEATS, NEVER)
    if insertion.violation != NONE:
        return UNKNOWN
    return check_insertion(fleet, request, v, insertion.i, insertion.j, EVERY_LIMIT).violation


@kernel
def reason_besides_room(fleet: Fleet, request: NewRequest, start: int, end: int) -> int:
    """Return why none of `fleet.candidates[start:end]` can take a request, when more room would not do."""
    reason = MAX_WAIT
    least_driving, closest = NEVER, fleet.size
    for v in fleet.candidates[start:end]:
        insertion = best_insertion(fleet, request, v, OWN_WAIT_AND_SEATS, least_driving + 1)
        if insertion.violation == NONE and (insertion.added_driving, v) < (least_driving, closest):
            least_driving, closest = insertion.added_driving, v
            reason = check_insertion(fleet, request, v, insertion.i, insertion.j, EVERY_LIMIT).violation
    if closest == fleet.size:
        for v in fleet.candidates[start:end]:
            if _may_be_full(fleet, request, v):
                reason = max(reason, _lack_at_pickup(fleet, request, v))
    is_cut_off = reason == MAX_DETOUR and rider_of(fleet, request).held_up > 0
    return UNREACHABLE if is_cut_off else reason


@kernel
def _may_be_full(fleet: Fleet, request: NewRequest, v: int) -> bool:
    """Return whether there is a point in a timed plan at which the new rider would not fit."""
    shuttle = fleet.shuttles[v]
    people, wheelchairs = request.pickup.people, request.pickup.wheelchairs
    for stop in fleet.stops[v, : shuttle.stop_count]:
        if lack_of_room(shuttle, stop.load + people, stop.wheelchair_load + wheelchairs) != NONE:
            return True
    return lack_of_room(shuttle, shuttle.load + people, shuttle.wheelchair_load + wheelchairs) != NONE


@kernel
def _lack_at_pickup(fleet: Fleet, request: NewRequest, v: int) -> int:
    """Return what a shuttle has too little of where it could make the pickup, and otherwise `MAX_WAIT`."""
    for i in range(fleet.shuttles[v].stop_count + 1):
        if not may_board_before(fleet, request, v, i):
            continue
        if not cannot_come_in_time(fleet, request, visit_before(fleet, v, i)):
            violation = check_insertion(fleet, request, v, i, i, OWN_WAIT_AND_SEATS).violation
            if violation in (NO_SEAT, NO_WHEELCHAIR_SPACE):
                return violation
    return MAX_WAIT
