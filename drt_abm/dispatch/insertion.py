"""Algorithm 4 finds the best way to add a rider to one shuttle's plan, which is the one that adds the least driving.

An insertion (i, j), with i <= j, puts the pickup before the plan's stop i and the drop-off before its stop j. A
position equal to the number of stops is the end. This file only goes through the insertions: `fleet.limits` times,
checks and costs each, and `pruning.insertion_bounds` spares it the hopeless ones. `PlainDay.best_insertion` in
`tests/support/oracles.py` is a plain version.
"""

from typing import Any

from drt_abm.dispatch.pruning.insertion_bounds import (
    cannot_come_in_time,
    cannot_go_on,
    cannot_ride_through,
    drives_too_much,
    is_overloaded,
    last_dropoff,
    latest_for,
)
from drt_abm.dispatch.request import NewRequest, rider_of
from drt_abm.engine.clock import NEVER
from drt_abm.engine.jit.compiled import inline, kernel
from drt_abm.fleet.limits import NO_POSITION, Insertion, check_plan, longest_ride
from drt_abm.fleet.reasons import MAX_WAIT, NONE
from drt_abm.fleet.state import Fleet
from drt_abm.fleet.stops import DROPOFF, PICKUP, latest_allowed
from drt_abm.fleet.timing import Visit, update_schedule, visit, visit_before
from drt_abm.roads.graph import FAR
from drt_abm.roads.time_dependent import least_time


@kernel
def best_insertion(fleet: Fleet, request: NewRequest, v: int, limits: int, driving_limit: int) -> Insertion:
    """Return the insertion into a located shuttle that keeps `limits` and adds the least driving.

    Of equals it is the earliest. If none adds less than `driving_limit`, its `violation` is not `NONE`.
    """
    update_schedule(fleet, v)
    stop_count, no_shortcuts = fleet.shuttles[v].stop_count, fleet.roads.no_shortcuts
    best = Insertion(MAX_WAIT, NO_POSITION, NO_POSITION, NEVER, NEVER, driving_limit, 0.0)
    for i in range(stop_count + 1):
        if not may_board_before(fleet, request, v, i):
            continue
        previous = visit_before(fleet, v, i)
        if cannot_come_in_time(fleet, request, previous):
            if no_shortcuts:  # From a later stop it comes later still.
                break
            continue
        boarded = visit(fleet, v, previous, request.pickup, False)
        if is_overloaded(fleet, v, boarded, limits):
            continue
        if i < stop_count and no_shortcuts:  # The drop-off can only add to the pickup's detour.
            driving_left = best.added_driving - 1 - boarded.leg
            if cannot_go_on(fleet, request, v, i, boarded.place, boarded.leave, limits, driving_left):
                continue
        best = _try_dropoffs(fleet, request, v, i, boarded, limits, best)
    return best


@inline
def _try_dropoffs(
    fleet: Fleet, request: NewRequest, v: int, i: int, boarded: Visit, limits: int, best: Insertion
) -> Insertion:
    """Follow the plan on from the pickup, and try the drop-off before each stop. Return `best` or a better."""
    stop_count, destination = fleet.shuttles[v].stop_count, request.dropoff.place
    deadline = last_dropoff(fleet, request, boarded.time, limits)
    here = boarded
    detour = boarded.leg
    for j in range(i, stop_count + 1):
        if j > i:
            stop = fleet.stops[v, j - 1]
            if cannot_ride_through(fleet, stop) or _begins_after_ride(fleet, request, stop, boarded.time):
                break
            here = visit(fleet, v, here, stop, j > i + 1)
            if j == i + 1:
                detour += here.leg - stop.leg
            is_late = here.leg == FAR or here.time > latest_for(fleet, stop, limits)
            if is_late or is_overloaded(fleet, v, here, limits):
                break
        if not may_alight_at(fleet, request, v, i, j):
            continue
        to_dropoff = least_time(fleet.roads, here.place, destination, here.leave, deadline)
        if to_dropoff == FAR:
            if fleet.roads.no_shortcuts:  # A later drop-off is later still.
                break
            continue
        driving_left = best.added_driving - 1 - detour - to_dropoff
        if j < stop_count:
            if cannot_go_on(fleet, request, v, j, destination, here.leave + to_dropoff, limits, driving_left):
                continue
        elif drives_too_much(fleet, driving_left):
            continue
        insertion = check_insertion(fleet, request, v, i, j, limits)
        if insertion.violation == NONE and insertion.added_driving < best.added_driving:
            best = insertion
    return best


@inline
def check_insertion(fleet: Fleet, request: NewRequest, v: int, i: int, j: int, limits: int) -> Insertion:
    """Time, check and cost one insertion into a timed plan."""
    return check_plan(fleet, v, request.pickup, i, request.dropoff, j, limits)


# At one place, riders alight before others board.


@inline
def may_board_at(fleet: Fleet, request: NewRequest, v: int, i: int) -> bool:
    """Return whether the pickup may go before stop `i`, which it may not if someone alights there next."""
    if i == fleet.shuttles[v].stop_count:
        return True
    stop = fleet.stops[v, i]
    return not (stop.kind == DROPOFF and stop.place == request.pickup.place)


@inline
def may_alight_at(fleet: Fleet, request: NewRequest, v: int, i: int, j: int) -> bool:
    """Return whether the drop-off may go before stop `j`, which it may not if someone else has just boarded there."""
    if i == j:
        return True
    stop = fleet.stops[v, j - 1]
    return not (stop.kind == PICKUP and stop.place == request.dropoff.place)


# Among bookings, only the part of the plan around the new rider's time is of interest. Elsewhere a limit would be
# broken, and one that says nothing about why the rider cannot be served.


@inline
def may_board_before(fleet: Fleet, request: NewRequest, v: int, i: int) -> bool:
    """Return `may_board_at`, unless stop `i` must be over before the new rider is even ready."""
    is_end = i == fleet.shuttles[v].stop_count
    if not is_end and latest_allowed(fleet.parameters, fleet.stops[v, i]) < request.pickup.earliest:
        return False
    return may_board_at(fleet, request, v, i)


@inline
def _begins_after_ride(fleet: Fleet, request: NewRequest, stop: Any, pickup_time: int) -> bool:
    """Return whether a stop cannot begin until the new rider's longest ride is over."""
    return stop.earliest > pickup_time + longest_ride(rider_of(fleet, request))
