"""A request's windows of time follow from what the rider asks for, and from the direct ride."""

from drt_abm.engine.clock import HOUR_MS, MS, NEVER
from drt_abm.engine.jit.compiled import entry, inline, kernel
from drt_abm.fleet.parameters import Parameters
from drt_abm.fleet.state import Fleet
from drt_abm.fleet.stops import UNKNOWN, boarding_time
from drt_abm.roads.graph import FAR
from drt_abm.roads.time_dependent import drive_time, find_route, latest_departure
from drt_abm.roads.travel import search_around

_MOST_SLACK = 1800 * MS
"""Where waits have no limit, a trip by arrival is still not picked up more than this much before it must be."""
_LONGEST_WAIT = 365 * 24 * HOUR_MS
"""A wait with no limit still has an end, or it would include the time after a shuttle's last shift."""
_FIRST_EXTRA = 300 * MS
_MOST_EXTRA = 7 * 24 * HOUR_MS


@inline
def _ride_limit(parameters: Parameters, direct: int, party: int, wheelchairs: int) -> int:
    """Return the longest ride. It counts from when boarding begins, so the rider's own time at stops is allowed."""
    stretched = parameters.detour_factor * direct  # Not a number for an endless factor and no distance.
    with_detour = (int(stretched) if stretched < NEVER else NEVER) + parameters.detour_allowance
    at_stops = parameters.wheelchair_time * wheelchairs + parameters.halt
    return max(
        min(with_detour + at_stops, parameters.max_ride), direct + parameters.boarding * party + at_stops
    )


@kernel
def set_limits(fleet: Fleet, r: int) -> bool:
    """Work out a new rider's direct time and limits. Return False if there is no way between their two ends."""
    rider, parameters, roads = fleet.riders[r], fleet.parameters, fleet.roads
    if rider.direct != UNKNOWN:
        return True
    search_around(roads, rider.origin, rider.destination)
    boarding = boarding_time(parameters, rider)
    if rider.arrive_by < NEVER:
        last_start = latest_departure(
            roads, rider.origin, rider.destination, rider.ready, rider.arrive_by - parameters.halt
        )
        first_pickup = min(last_start - boarding, rider.pickup_by) - min(parameters.max_wait, _MOST_SLACK)
        rider.ready = max(rider.ready, first_pickup)
    leave = max(rider.ready + boarding, rider.earliest_dropoff - _MOST_SLACK)
    time = drive_time(roads, rider.origin, rider.destination, leave)
    rider.held_up = 0
    if time == FAR:
        return False
    if leave < roads.incidents_until:
        rider.held_up = find_route(roads, rider.origin, rider.destination, leave, False).waiting
    rider.direct = time - rider.held_up
    rider.max_ride = _ride_limit(parameters, rider.direct, rider.party, rider.wheelchairs)
    longest_ride = min(rider.max_ride, boarding + rider.direct + _MOST_SLACK)
    rider.ready = max(rider.ready, rider.earliest_dropoff - longest_ride)
    rider.latest_pickup = min(rider.ready + min(parameters.max_wait, _LONGEST_WAIT), rider.pickup_by)
    rider.latest_dropoff = min(rider.deadline, rider.arrive_by)
    return True


@entry
def loosen_limits(fleet: Fleet, r: int) -> bool:
    """Let a rider be five minutes late, or twice as late as was tried last. Return False when that is a week."""
    rider, parameters = fleet.riders[r], fleet.parameters
    more = max(rider.lateness, _FIRST_EXTRA)
    if rider.direct == UNKNOWN or more > _MOST_EXTRA:
        return False
    rider.lateness = max(rider.lateness, 0) + more
    rider.latest_pickup += more
    rider.latest_dropoff = min(rider.latest_dropoff + more, NEVER)
    direct_then = drive_time(fleet.roads, rider.origin, rider.destination, rider.ready + rider.lateness)
    slowest = max(rider.direct + rider.held_up, direct_then)
    rider.max_ride = max(rider.max_ride, _ride_limit(parameters, slowest, rider.party, rider.wheelchairs))
    return True
