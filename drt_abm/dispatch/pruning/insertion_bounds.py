"""These bounds spare the search of insertions what the check of limits would refuse, or what could not be the best.

None changes a trip, and the tests show that by taking each out of `parameters.bounds_in_use`.
"""

from typing import Any

from drt_abm.dispatch.request import NewRequest, rider_of
from drt_abm.engine.clock import NEVER
from drt_abm.engine.jit.compiled import inline, kernel
from drt_abm.fleet.cost import counts_as_driving
from drt_abm.fleet.limits import (
    ALL_BUT_SEATS,
    OWN_WAIT_AND_SEATS,
    lack_of_room,
    longest_ride,
)
from drt_abm.fleet.parameters import (
    DRIVING_BOUND,
    LATER_STOPS_BOUND,
    LOAD_BOUND,
    PICKUP_BOUND,
    RIDE_BOUND,
    uses_bound,
)
from drt_abm.fleet.reasons import NONE
from drt_abm.fleet.state import Fleet
from drt_abm.fleet.stops import BREAK, is_call, latest_allowed
from drt_abm.fleet.timing import Visit
from drt_abm.roads.graph import FAR
from drt_abm.roads.time_dependent import is_steady, least_time


@inline
def cannot_come_in_time(fleet: Fleet, request: NewRequest, previous: Visit) -> bool:
    """Return whether not even the straight drive from this visit would make the pickup."""
    if not uses_bound(fleet.parameters, PICKUP_BOUND):
        return False
    latest = latest_allowed(fleet.parameters, request.pickup)
    return least_time(fleet.roads, previous.place, request.pickup.place, previous.leave, latest) == FAR


@inline
def _minds_later_stops(fleet: Fleet, limits: int) -> bool:
    return uses_bound(fleet.parameters, LATER_STOPS_BOUND) and limits != OWN_WAIT_AND_SEATS


@inline
def latest_for(fleet: Fleet, stop: Any, limits: int) -> int:
    """Return the time after which a stop that is already in the plan may not start."""
    return latest_allowed(fleet.parameters, stop) if _minds_later_stops(fleet, limits) else NEVER


@kernel
def _makes_later_stop_late(fleet: Fleet, v: int, position: int, delay: int) -> bool:
    """Return whether a delay at one stop is sure to make a later one late.

    It is passed on in full for as long as the shuttle never waits and the traffic holds.
    """
    stops = fleet.stops
    for k in range(position + 1, fleet.shuttles[v].stop_count):
        before, stop = stops[v, k - 1], stops[v, k]
        latest = latest_allowed(fleet.parameters, stop)
        never_waits = is_call(before) and is_call(stop) and stop.earliest <= before.leave
        if not (never_waits and is_steady(fleet.roads, before.leave, max(latest, stop.time))):
            return False
        if stop.time + delay > latest:
            return True
    return False


@inline
def cannot_go_on(
    fleet: Fleet,
    request: NewRequest,
    v: int,
    position: int,
    place: int,
    leave: int,
    limits: int,
    driving_left: int,
) -> bool:
    """Return whether the way on to a stop makes it or another late, or adds more driving than is left.

    The new drop-off may lie on that way.
    """
    stop = fleet.stops[v, position]
    latest = latest_for(fleet, stop, limits)
    longest = driving_left + stop.leg
    if stop.kind == BREAK:
        return leave > latest
    last_arrival = max(leave + longest + request.dropoff.dwell + 2 * fleet.parameters.halt, stop.earliest)
    limits_driving = uses_bound(fleet.parameters, DRIVING_BOUND) and counts_as_driving(fleet.parameters, stop)
    if limits_driving and is_steady(fleet.roads, leave, last_arrival):
        latest = min(latest, leave + longest)
    drive = least_time(fleet.roads, place, stop.place, leave, latest)
    if drive == FAR:
        return True
    delay = leave + drive - stop.time
    return (
        delay > 0 and _minds_later_stops(fleet, limits) and _makes_later_stop_late(fleet, v, position, delay)
    )


@inline
def drives_too_much(fleet: Fleet, driving_left: int) -> bool:
    """Return whether the best insertion so far already adds less driving."""
    return uses_bound(fleet.parameters, DRIVING_BOUND) and driving_left < 0


@inline
def last_dropoff(fleet: Fleet, request: NewRequest, pickup_time: int, limits: int) -> int:
    """Return the time by which the new rider must be set down."""
    if not uses_bound(fleet.parameters, RIDE_BOUND) or limits == OWN_WAIT_AND_SEATS:
        return NEVER
    return min(
        pickup_time + longest_ride(rider_of(fleet, request)),
        latest_allowed(fleet.parameters, request.dropoff),
    )


@inline
def is_overloaded(fleet: Fleet, v: int, planned: Visit, limits: int) -> bool:
    """Return whether a shuttle is too full here, as it then is wherever the new rider alights later."""
    if not uses_bound(fleet.parameters, LOAD_BOUND) or limits == ALL_BUT_SEATS:
        return False
    return lack_of_room(fleet.shuttles[v], planned.load, planned.wheelchair_load) != NONE


@inline
def cannot_ride_through(fleet: Fleet, stop: Any) -> bool:
    """Return whether a stop is a duty, through which nobody stays on board."""
    return uses_bound(fleet.parameters, LOAD_BOUND) and not is_call(stop)
