"""The one check of whether a plan is allowed. Insertion, re-optimisation, plug-ins and explanations all use it.

A new limit is a few lines in `_broken_at`. The bounds in `dispatch.pruning.insertion_bounds` only spare it work.
"""

from typing import Any, NamedTuple

from drt_abm.engine.clock import NEVER
from drt_abm.engine.jit.compiled import inline, kernel
from drt_abm.fleet.parameters import SETTLED_BOUND
from drt_abm.fleet.reasons import (
    MAX_DELAY,
    MAX_DETOUR,
    NO_SEAT,
    NO_WHEELCHAIR_SPACE,
    NONE,
    RANGE,
    UNREACHABLE,
)
from drt_abm.fleet.state import Fleet, is_electric
from drt_abm.fleet.stops import BREAK, DROPOFF, PICKUP, UNKNOWN, counts_as_driving, is_call, latest_allowed
from drt_abm.fleet.timing import Visit, is_as_planned, visit, visit_before
from drt_abm.roads.graph import FAR
from drt_abm.roads.time_dependent import least_length

EVERY_LIMIT, ALL_BUT_SEATS, OWN_WAIT_AND_SEATS = range(3)
"""Which limits a check holds a plan to. The last two serve only to find the reason for a rejection."""
NO_POSITION = -1


class Insertion(NamedTuple):
    """A plan with the first of `fleet.added` before its stop `i`, and the second before its stop `j`.

    `violation` is the first limit that it breaks, or `NONE`. The rest is known only if it breaks none.
    """

    violation: int
    i: int
    j: int
    pickup: int
    dropoff: int
    added_driving: int
    dissatisfaction: float


@inline
def failure(reason: int) -> Insertion:
    return Insertion(reason, NO_POSITION, NO_POSITION, NEVER, NEVER, NEVER, 0.0)


@inline
def lack_of_room(shuttle: Any, people: int, wheelchairs: int) -> int:
    """Those who stay in a wheelchair take a space, and the others a seat."""
    if wheelchairs > shuttle.wheelchair_spaces:
        return NO_WHEELCHAIR_SPACE
    return NO_SEAT if people - wheelchairs > shuttle.capacity else NONE


@inline
def longest_ride(rider: Any) -> int:
    """A ride that is already expected to be too long may not get longer."""
    if rider.expected_dropoff == UNKNOWN:
        return rider.max_ride
    return max(rider.max_ride, rider.expected_dropoff - rider.expected_pickup)


@inline
def _broken_at(
    fleet: Fleet, v: int, stop: Any, planned: Visit, ride: int, is_added: bool, limits: int
) -> int:
    """The first limit that is broken at one stop. `ride` is the time on board of a rider who alights there."""
    if planned.leg == FAR:
        return UNREACHABLE
    if not is_call(stop) and planned.load > 0:
        return stop.too_late
    is_late = planned.time > latest_allowed(fleet.parameters, stop)
    lateness = NONE if not is_late else stop.too_late if planned.time > stop.latest else MAX_DELAY
    if stop.kind == PICKUP:
        if is_late and (is_added or limits != OWN_WAIT_AND_SEATS):
            return lateness
        lack = lack_of_room(fleet.shuttles[v], planned.load, planned.wheelchair_load)
        if lack != NONE and limits != ALL_BUT_SEATS:
            return lack
    if limits == OWN_WAIT_AND_SEATS:
        return NONE
    if stop.kind == DROPOFF and ride > longest_ride(fleet.riders[stop.rider]):
        return (
            MAX_DETOUR if is_added or not is_late else lateness
        )  # A new rider hears of their own ride first.
    if planned.range_on_arrival < 0 and not is_late:
        return RANGE
    return lateness


@inline
def delays_only_cost(fleet: Fleet) -> bool:
    """Whether an insertion earns no credit from other riders, as it would if waits counted less than rides.

    A delay can also move a leg into an hour with quicker traffic. That is chance, and earns no credit either.
    """
    return fleet.parameters.wait_weight >= 1 and fleet.roads.no_shortcuts


@inline
def _changed_part(fleet: Fleet, v: int) -> tuple[int, int]:
    """The first position, and the last time, at which a saved plan differs from what it was. Otherwise all of it."""
    shuttle, first = fleet.shuttles[v], 0
    if not shuttle.is_saved or fleet.parameters.bounds & SETTLED_BOUND == 0:
        return first, NEVER
    while first < shuttle.stop_count and fleet.stops[v, first].time < shuttle.changed_from:
        first += 1
    return first, shuttle.changed_until


@kernel
def check_plan(fleet: Fleet, v: int, i: int, j: int, limits: int) -> Insertion:
    """Time a shuttle's timed plan with stops added, hold it to the limits, and add up what it costs.

    With a `j` of `NO_POSITION` only one stop is added. With such an `i` too, the plan is checked as it is.
    The added driving is that of the detours to the new stops.
    """
    shuttle, riders, wait_weight = fleet.shuttles[v], fleet.riders, fleet.parameters.wait_weight
    fleet.check_number += 1
    to_add = (i != NO_POSITION) + (j != NO_POSITION)
    k, changed_until = (i, NEVER) if to_add else _changed_part(fleet, v)
    added, is_on_detour, is_settled = 0, False, False
    previous = visit_before(fleet, v, k)
    pickup = dropoff = NEVER
    driving = detour = waiting = riding = 0
    moved_riders = 0  # on board, whose pickup has moved
    while (added < to_add or k < shuttle.stop_count) and not is_settled:
        is_added = added < to_add and k == (j if added else i)
        stop = fleet.added[added] if is_added else fleet.stops[v, k]
        planned, ride = visit(fleet, v, previous, stop, not is_on_detour), 0
        if stop.kind == PICKUP:
            rider = riders[stop.rider]
            rider.checked_pickup, rider.check_number = planned.time, fleet.check_number
            waiting += planned.time - stop.time
            moved_riders += planned.time != stop.time
        elif stop.kind == DROPOFF:
            rider = riders[stop.rider]
            boarded = rider.checked_pickup if rider.check_number == fleet.check_number else rider.pickup
            ride = planned.time - boarded
            riding += ride - (stop.time - rider.pickup)
            moved_riders -= boarded != rider.pickup
        violation = _broken_at(fleet, v, stop, planned, ride, is_added, limits)
        if violation != NONE:
            return failure(violation)
        previous = planned
        if is_added or is_on_detour:
            detour += planned.leg - stop.leg if counts_as_driving(fleet.parameters, stop) else 0
            is_on_detour = is_added or stop.kind == BREAK  # A break is taken wherever the shuttle is.
        if not is_on_detour:
            driving, detour = driving + (max(detour, 0) if fleet.roads.no_shortcuts else detour), 0
        if is_added:
            pickup, dropoff, added = pickup if added else planned.time, planned.time, added + 1
            continue
        k += 1
        if not to_add:
            is_settled = planned.time > changed_until and planned.load == 0
        elif added == to_add and not is_on_detour:
            is_settled = limits == OWN_WAIT_AND_SEATS or (
                moved_riders == 0 and is_as_planned(fleet, stop, planned)
            )
    must_get_home = is_electric(shuttle) and limits != OWN_WAIT_AND_SEATS and not is_settled
    if must_get_home and least_length(fleet.roads, previous.place, shuttle.depot) > previous.range_left:
        return failure(RANGE)
    dissatisfaction = wait_weight * waiting + riding
    if j != NO_POSITION and delays_only_cost(fleet):
        new_rider = riders[fleet.added[0].rider]
        own = wait_weight * (pickup - new_rider.ready) + (dropoff - pickup - new_rider.direct)
        dissatisfaction = max(dissatisfaction, own)
    return Insertion(NONE, i, j, pickup, dropoff, driving + detour, dissatisfaction)
