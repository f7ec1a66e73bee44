"""Algorithm 4: the best way to add a rider to one shuttle's plan.

Plain version: `PlainDay.best_insertion` in `tests/support/oracles.py`.

An insertion (i, j), with i <= j, puts the pickup before the plan's stop i and the drop-off before its stop j;
a position equal to the number of stops is the end. The rider's two stops are `fleet.added`. This file only
generates insertions: `fleet.limits` times, checks and costs them, and `bounds` spares it hopeless ones.
"""

from typing import Any

from drt_abm.dispatch.pruning.insertion_bounds import (
    cannot_come_in_time,
    cannot_go_on,
    cannot_ride_through,
    drives_too_much,
    last_dropoff,
    latest_for,
    overload,
)
from drt_abm.engine.clock import NEVER
from drt_abm.engine.jit.compiled import inline, kernel
from drt_abm.fleet.limits import NO_POSITION, Insertion, check_plan, longest_ride
from drt_abm.fleet.reasons import MAX_WAIT, NO_SEAT, NO_WHEELCHAIR_SPACE, NONE
from drt_abm.fleet.state import Fleet
from drt_abm.fleet.stops import DROPOFF, PICKUP, latest_allowed, make_calls
from drt_abm.fleet.timing import Visit, update_schedule, visit, visit_before
from drt_abm.roads.graph import FAR
from drt_abm.roads.time_dependent import least_time
from drt_abm.roads.travel import search_around


@kernel
def set_current_request(fleet: Fleet, r: int) -> None:
    """Make a rider who is in no plan the one whom insertions are about."""
    rider = fleet.riders[r]
    search_around(fleet.roads, rider.origin, rider.destination)
    make_calls(fleet.parameters, fleet.added[0], fleet.added[1], r, rider)


# At one place, riders alight before others board.
@inline
def may_board_at(fleet: Fleet, v: int, i: int) -> bool:
    if i == fleet.shuttles[v].stop_count:
        return True
    stop, pickup = fleet.stops[v, i], fleet.added[0]
    return not (stop.kind == DROPOFF and stop.place == pickup.place)


@inline
def may_alight_at(fleet: Fleet, v: int, i: int, j: int) -> bool:
    return i == j or not (
        fleet.stops[v, j - 1].kind == PICKUP and fleet.stops[v, j - 1].place == fleet.added[1].place
    )


# Among bookings, only the part of the plan around the new rider's time is of interest. Elsewhere a limit would be
# broken, and one that says nothing about why the rider cannot be served.
@inline
def is_due_before_pickup(fleet: Fleet, v: int, i: int) -> bool:
    """Whether stop `i` must be over before the new rider is even ready."""
    is_end = i == fleet.shuttles[v].stop_count
    return not is_end and latest_allowed(fleet.parameters, fleet.stops[v, i]) < fleet.added[0].earliest


@inline
def begins_after_ride(fleet: Fleet, stop: Any, pickup_time: int) -> bool:
    """Whether the stop cannot begin until the new rider's longest ride is over."""
    return stop.earliest > pickup_time + longest_ride(fleet.riders[fleet.added[0].rider])


@inline
def _nothing_yet(reason: int, less_than: int) -> Insertion:
    return Insertion(reason, NO_POSITION, NO_POSITION, NEVER, NEVER, less_than, 0.0)


@inline
def _try_dropoffs(fleet: Fleet, v: int, i: int, boarded: Visit, limits: int, best: Insertion) -> Insertion:
    """Follow the plan on from the pickup, and try the drop-off before each stop. Returns `best` or a better."""
    roads, count, destination = fleet.roads, fleet.shuttles[v].stop_count, fleet.added[1].place
    here, detour, deadline = boarded, boarded.leg, last_dropoff(fleet, boarded.time, limits)
    for j in range(i, count + 1):
        if j > i:
            stop = fleet.stops[v, j - 1]
            if cannot_ride_through(fleet, stop) or begins_after_ride(fleet, stop, boarded.time):
                break
            here = visit(fleet, v, here, stop, j > i + 1)
            if j == i + 1:
                detour += here.leg - stop.leg
            is_late = here.leg == FAR or here.time > latest_for(fleet, stop, limits)
            if is_late or overload(fleet, v, here, limits) != NONE:
                break
        if not may_alight_at(fleet, v, i, j):
            continue
        to_dropoff = least_time(roads, here.place, destination, here.leave, deadline)
        if to_dropoff == FAR:
            if roads.no_shortcuts:  # A later drop-off is later still.
                break
            continue
        driving_left = best.added_driving - 1 - detour - to_dropoff
        if j < count:
            if cannot_go_on(fleet, v, j, destination, here.leave + to_dropoff, limits, driving_left):
                continue
        elif drives_too_much(fleet, driving_left):
            continue
        insertion = check_plan(fleet, v, i, j, limits)
        if insertion.violation == NONE and insertion.added_driving < best.added_driving:
            best = insertion
    return best


@kernel
def best_insertion(fleet: Fleet, v: int, now: int, limits: int, less_than: int) -> Insertion:
    """The insertion into located shuttle `v` that keeps `limits` and adds the least driving; the earliest of equals.

    It adds `less_than` this much. If there is none, `violation` is not `NONE`.
    """
    update_schedule(fleet, v)
    pickup, count, no_shortcuts = fleet.added[0], fleet.shuttles[v].stop_count, fleet.roads.no_shortcuts
    best = _nothing_yet(MAX_WAIT, less_than)
    for i in range(count + 1):
        if is_due_before_pickup(fleet, v, i) or not may_board_at(fleet, v, i):
            continue
        previous = visit_before(fleet, v, i)
        if cannot_come_in_time(fleet, previous.place, previous.leave):
            if no_shortcuts:  # From a later stop it comes later still.
                break
            continue
        boarded = visit(fleet, v, previous, pickup, False)
        if overload(fleet, v, boarded, limits) != NONE:
            continue
        if i < count and no_shortcuts:  # The drop-off can only add to the pickup's detour.
            driving_left = best.added_driving - 1 - boarded.leg
            if cannot_go_on(fleet, v, i, pickup.place, boarded.leave, limits, driving_left):
                continue
        best = _try_dropoffs(fleet, v, i, boarded, limits, best)
    return best


@kernel
def lacking_room(fleet: Fleet, v: int, limits: int) -> int:
    """What a shuttle with a timed plan has too little of, where it could make the pickup. Otherwise `MAX_WAIT`."""
    for i in range(fleet.shuttles[v].stop_count + 1):
        previous = visit_before(fleet, v, i)
        if is_due_before_pickup(fleet, v, i):
            continue
        if may_board_at(fleet, v, i) and not cannot_come_in_time(fleet, previous.place, previous.leave):
            violation = check_plan(fleet, v, i, i, limits).violation
            if violation in (NO_SEAT, NO_WHEELCHAIR_SPACE):
                return violation
    return MAX_WAIT
