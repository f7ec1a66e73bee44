"""This is the one check of whether a plan is allowed. Insertion, re-optimisation, plug-ins and explanations all use it.

To add a limit, return its reason where `_violation_at` says. The bounds in `dispatch.pruning` only skip plans that the
present limits refuse, so they need not know of it.
"""

from typing import Any, NamedTuple

from drt_abm.engine.clock import NEVER
from drt_abm.engine.jit.compiled import inline, kernel
from drt_abm.fleet.cost import (
    Terms,
    add_terms,
    counts_as_driving,
    delays_only_cost,
    dissatisfaction_of,
    subtract_terms,
    terms_at,
)
from drt_abm.fleet.parameters import SETTLED_BOUND, uses_bound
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
from drt_abm.fleet.stops import BREAK, DROPOFF, PICKUP, UNKNOWN, is_call, latest_allowed
from drt_abm.fleet.timing import Visit, is_as_planned, visit, visit_before
from drt_abm.roads.graph import FAR
from drt_abm.roads.time_dependent import least_length

EVERY_LIMIT, ALL_BUT_SEATS, OWN_WAIT_AND_SEATS = range(3)
"""A check holds a plan to one of these sets of limits. The last two serve only to find the reason for a rejection."""
NO_POSITION = -1


class Insertion(NamedTuple):
    """An insertion puts a pickup before stop `i` of a plan, and its drop-off before stop `j`.

    `violation` is the first limit that the plan then breaks, or `NONE`. The rest is known only if it breaks none.
    """

    violation: int
    i: int
    j: int
    pickup: int
    dropoff: int
    added_driving: int
    dissatisfaction: float


@inline
def no_insertion(violation: int) -> Insertion:
    """Return the insertion that stands for a plan which breaks this limit."""
    return Insertion(violation, NO_POSITION, NO_POSITION, NEVER, NEVER, NEVER, 0.0)


@inline
def lack_of_room(shuttle: Any, people: int, wheelchairs: int) -> int:
    """Return what a shuttle lacks for this load, or `NONE`. Those who stay in a wheelchair take no seat."""
    if wheelchairs > shuttle.wheelchair_spaces:
        return NO_WHEELCHAIR_SPACE
    return NO_SEAT if people - wheelchairs > shuttle.capacity else NONE


@inline
def longest_ride(rider: Any) -> int:
    """Return how long a ride may be. One that is already expected to be too long may not get longer."""
    if rider.expected_dropoff == UNKNOWN:
        return rider.max_ride
    return max(rider.max_ride, rider.expected_dropoff - rider.expected_pickup)


@inline
def _violation_at(
    fleet: Fleet, v: int, stop: Any, planned: Visit, ride: int, is_new: bool, limits: int
) -> int:
    """Return the first limit that shuttle `v` breaks at one stop, or `NONE`.

    `planned` has the times and loads there, and `ride` is the time on board of a rider who alights there.
    `limits` is `EVERY_LIMIT`, except while the reason for a rejection is being sought.
    """
    if planned.leg == FAR:
        return UNREACHABLE
    if not is_call(stop) and planned.load > 0:
        return stop.reason_if_late  # A duty needs an empty shuttle, so riders on board would make it late.
    lateness = NONE
    if planned.time > latest_allowed(fleet.parameters, stop):
        lateness = stop.reason_if_late if planned.time > stop.latest else MAX_DELAY
    if stop.kind == PICKUP:
        if lateness != NONE and (is_new or limits != OWN_WAIT_AND_SEATS):
            return lateness
        lack = lack_of_room(fleet.shuttles[v], planned.load, planned.wheelchair_load)
        if lack != NONE and limits != ALL_BUT_SEATS:
            return lack
    if limits == OWN_WAIT_AND_SEATS:
        return NONE
    is_ride_too_long = stop.kind == DROPOFF and ride > longest_ride(fleet.riders[stop.rider])
    if is_ride_too_long and (is_new or lateness == NONE):  # A new rider hears of their own ride first.
        return MAX_DETOUR
    if lateness != NONE:
        return lateness
    if planned.range_on_arrival < 0:
        return RANGE
    # A new limit goes here. To find a rejection's reason, an insertion is sought that passes the part down to
    # `OWN_WAIT_AND_SEATS`, and is then checked in full. A limit in that part would hold, but never be named.
    return NONE


@inline
def _changed_part(fleet: Fleet, v: int) -> tuple[int, int]:
    """Return the first position and the last time at which a saved plan has changed. Of any other, return all."""
    shuttle = fleet.shuttles[v]
    if not shuttle.is_saved or not uses_bound(fleet.parameters, SETTLED_BOUND):
        return 0, NEVER
    first = 0
    while first < shuttle.stop_count and fleet.stops[v, first].time < shuttle.changed_from:
        first += 1
    return first, shuttle.changed_until


@kernel
def check_plan(fleet: Fleet, v: int, first: Any, i: int, second: Any, j: int, limits: int) -> Insertion:
    """Follow a shuttle's timed plan with new stops in it, hold it to the limits, and add up what they cost.

    The stop `first` goes before position `i`, and `second` before `j`. One whose position is `NO_POSITION` is left
    out. The walk ends where the plan has *settled*, which is where all that follows is as it was. The added driving is
    that of the detours to the new stops.
    """
    shuttle, parameters = fleet.shuttles[v], fleet.parameters
    fleet.check_number += 1
    new_stops = int(i != NO_POSITION) + int(j != NO_POSITION)
    k, changed_until = (i, NEVER) if new_stops else _changed_part(fleet, v)
    previous = visit_before(fleet, v, k)
    inserted = 0
    pickup = dropoff = NEVER
    own_terms = others_terms = Terms(0, 0, 0)
    driving = detour = 0
    moved_riders = 0  # These are on board, and their pickup has moved.
    is_on_detour = is_settled = False
    while (inserted < new_stops or k < shuttle.stop_count) and not is_settled:
        is_new = inserted < new_stops and k == (j if inserted else i)
        stop = (second if inserted else first) if is_new else fleet.stops[v, k]
        planned = visit(fleet, v, previous, stop, not is_on_detour)
        previous = planned

        ride = ride_before = 0
        if stop.kind == PICKUP:
            rider = fleet.riders[stop.rider]
            rider.checked_pickup, rider.check_number = planned.time, fleet.check_number
            moved_riders += planned.time != stop.time
        elif stop.kind == DROPOFF:
            rider = fleet.riders[stop.rider]
            boarded = rider.checked_pickup if rider.check_number == fleet.check_number else rider.pickup
            ride, ride_before = planned.time - boarded, stop.time - rider.pickup
            moved_riders -= boarded != rider.pickup
        violation = _violation_at(fleet, v, stop, planned, ride, is_new, limits)
        if violation != NONE:
            return no_insertion(violation)

        if is_new or is_on_detour:
            detour += planned.leg - stop.leg if counts_as_driving(parameters, stop) else 0
            is_on_detour = is_new or stop.kind == BREAK  # A break is taken wherever the shuttle is.
        if not is_on_detour:
            driving += max(detour, 0) if fleet.roads.no_shortcuts else detour
            detour = 0
        terms = terms_at(fleet, v, stop, planned.time, ride, planned.load)
        if is_new:
            own_terms = add_terms(own_terms, terms)
            pickup = pickup if inserted else planned.time
            dropoff = planned.time
            inserted += 1
            continue
        terms_before = terms_at(fleet, v, stop, stop.time, ride_before, stop.load)
        others_terms = add_terms(others_terms, subtract_terms(terms, terms_before))

        k += 1
        if not new_stops:
            is_settled = planned.time > changed_until and planned.load == 0
        elif inserted == new_stops and not is_on_detour:
            is_unchanged = moved_riders == 0 and is_as_planned(fleet, stop, planned)
            is_settled = is_unchanged or limits == OWN_WAIT_AND_SEATS

    must_get_home = is_electric(shuttle) and limits != OWN_WAIT_AND_SEATS and not is_settled
    if must_get_home and least_length(fleet.roads, previous.place, shuttle.depot) > previous.range_left:
        return no_insertion(RANGE)
    dissatisfaction = dissatisfaction_of(parameters, add_terms(own_terms, others_terms))
    if j != NO_POSITION and delays_only_cost(fleet):
        dissatisfaction = max(dissatisfaction, dissatisfaction_of(parameters, own_terms))
    return Insertion(NONE, i, j, pickup, dropoff, driving + detour, dissatisfaction)


@inline
def has_time_for_duty(fleet: Fleet, v: int, duty: Any, position: int) -> bool:
    """Return whether a stop without a rider fits before this position of a timed plan, at no cost to any rider."""
    insertion = check_plan(fleet, v, duty, position, duty, NO_POSITION, EVERY_LIMIT)
    return insertion.violation == NONE and insertion.dissatisfaction <= 0


@inline
def is_allowed(fleet: Fleet, v: int) -> bool:
    """Return whether a timed plan keeps every limit as it is."""
    unused = fleet.stops[v, 0]
    return check_plan(fleet, v, unused, NO_POSITION, unused, NO_POSITION, EVERY_LIMIT).violation == NONE
