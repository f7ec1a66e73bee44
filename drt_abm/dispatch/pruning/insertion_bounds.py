"""Short cuts for the search of insertions. Each rules out only what the check of limits would refuse, or what
could not be the best. None changes a trip, and `fleet.parameters.bounds_in_use` switches each off to show that.
"""

from typing import Any

import numpy as np

from drt_abm.engine.clock import NEVER
from drt_abm.engine.jit.compiled import inline, kernel
from drt_abm.fleet.limits import (
    ALL_BUT_SEATS,
    OWN_WAIT_AND_SEATS,
    delays_only_cost,
    lack_of_room,
    longest_ride,
)
from drt_abm.fleet.parameters import (
    COST_BOUND,
    DRIVING_BOUND,
    LATER_STOPS_BOUND,
    LOAD_BOUND,
    PICKUP_BOUND,
    RIDE_BOUND,
)
from drt_abm.fleet.reasons import NONE
from drt_abm.fleet.state import Fleet
from drt_abm.fleet.stops import BREAK, counts_as_driving, is_call, latest_allowed
from drt_abm.fleet.timing import Visit
from drt_abm.roads.graph import FAR
from drt_abm.roads.time_dependent import is_steady, least_time


@inline
def _uses(fleet: Fleet, bound: int) -> bool:
    return fleet.parameters.bounds & bound != 0


@inline
def cannot_come_in_time(fleet: Fleet, place: int, leave: int) -> bool:
    """The pickup time: not even the straight drive from `place` would make the pickup."""
    pickup = fleet.added[0]
    latest = latest_allowed(fleet.parameters, pickup)
    return _uses(fleet, PICKUP_BOUND) and least_time(fleet.roads, place, pickup.place, leave, latest) == FAR


@inline
def _minds_later_stops(fleet: Fleet, limits: int) -> bool:
    return _uses(fleet, LATER_STOPS_BOUND) and limits != OWN_WAIT_AND_SEATS


@inline
def latest_for(fleet: Fleet, stop: Any, limits: int) -> int:
    """Later stops: none of those already in the plan may start after this."""
    return latest_allowed(fleet.parameters, stop) if _minds_later_stops(fleet, limits) else NEVER


@kernel
def _makes_later_stop_late(fleet: Fleet, v: int, position: int, delay: int) -> bool:
    """A delay at one stop is passed on in full for as long as the shuttle never waits and the traffic holds."""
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
def cannot_go_on(fleet: Fleet, v: int, position: int, place: int, leave: int, limits: int, most: int) -> bool:
    """Later stops and added driving: whether the way on to a stop makes it or another late, or adds more than `most`.

    The new drop-off may lie on that way.
    """
    stop = fleet.stops[v, position]
    latest, longest = latest_for(fleet, stop, limits), most + stop.leg
    if stop.kind == BREAK:
        return leave > latest
    last_arrival = max(leave + longest + fleet.added[1].dwell + 2 * fleet.parameters.halt, stop.earliest)
    limits_driving = _uses(fleet, DRIVING_BOUND) and counts_as_driving(fleet.parameters, stop)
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
    """Added driving: whether the best insertion so far already adds less."""
    return _uses(fleet, DRIVING_BOUND) and driving_left < 0


@inline
def last_dropoff(fleet: Fleet, pickup_time: int, limits: int) -> int:
    """The ride time: the new rider must be set down by then."""
    if not _uses(fleet, RIDE_BOUND) or limits == OWN_WAIT_AND_SEATS:
        return NEVER
    dropoff = fleet.added[1]
    return min(
        pickup_time + longest_ride(fleet.riders[dropoff.rider]), latest_allowed(fleet.parameters, dropoff)
    )


@inline
def overload(fleet: Fleet, v: int, planned: Visit, limits: int) -> int:
    """The load: a shuttle that is too full here is so wherever the new rider alights later."""
    if not _uses(fleet, LOAD_BOUND) or limits == ALL_BUT_SEATS:
        return NONE
    return lack_of_room(fleet.shuttles[v], planned.load, planned.wheelchair_load)


@inline
def cannot_ride_through(fleet: Fleet, stop: Any) -> bool:
    """The load: nobody stays on board through a duty."""
    return _uses(fleet, LOAD_BOUND) and not is_call(stop)


@inline
def least_ride(fleet: Fleet) -> int:
    """That of the new rider, if picked up when ready."""
    rider = fleet.riders[fleet.added[0].rider]
    return least_time(fleet.roads, rider.origin, rider.destination, rider.ready, NEVER)


@inline
def has_cost_bound(fleet: Fleet) -> bool:
    return _uses(fleet, COST_BOUND) and delays_only_cost(fleet)


@inline
def least_dissatisfaction(fleet: Fleet, soonest: int, ride: int) -> float:
    """The cost: no insertion costs less than the new rider's own least wait and ride. Minus infinity if unknown.

    `soonest` is when a shuttle could be at the pickup, and `ride` is what `least_ride` gave.
    """
    roads, parameters, rider = fleet.roads, fleet.parameters, fleet.riders[fleet.added[0].rider]
    if not has_cost_bound(fleet):
        return -np.inf
    pickup = max(soonest, rider.ready)
    if not is_steady(roads, rider.ready, pickup + ride):
        ride = least_time(roads, rider.origin, rider.destination, pickup, NEVER)
    return parameters.wait_weight * (pickup - rider.ready) + ride - rider.direct
