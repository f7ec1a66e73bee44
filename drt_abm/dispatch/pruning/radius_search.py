"""A large fleet is searched in widening rings around the pickup, so shuttles too far off to win are never looked at.

A shuttle's *cached position* says where it is heading, and until when. Going through these, and one row of times, is
many times quicker than locating every shuttle.
"""

import math

import numpy as np

from drt_abm.dispatch.fd_cvs import find_in_reach, reason_out_of_reach
from drt_abm.dispatch.insertion import best_insertion
from drt_abm.dispatch.operations.end_value import most_end_value_gained
from drt_abm.dispatch.pruning.cost_bounds import has_cost_bound, least_dissatisfaction, least_ride
from drt_abm.dispatch.pruning.slack_bounds import (
    are_stale,
    has_slack_summary,
    may_bid_below,
    request_times,
    summarise_slack,
)
from drt_abm.dispatch.rejection import reason_besides_room, room_that_would_do
from drt_abm.dispatch.request import NewRequest, has_a_way
from drt_abm.dispatch.sa_va import Bid, cheapest_bid, no_bid
from drt_abm.engine.clock import MS, NEVER
from drt_abm.engine.jit.compiled import inline, int64, kernel
from drt_abm.fleet.limits import ALL_BUT_SEATS, EVERY_LIMIT, OWN_WAIT_AND_SEATS
from drt_abm.fleet.reasons import NONE
from drt_abm.fleet.state import Fleet, is_moving
from drt_abm.fleet.stops import NO_SHUTTLE, UNKNOWN, latest_allowed
from drt_abm.fleet.timing import locate
from drt_abm.roads.graph import BACKWARD, TABLE
from drt_abm.roads.rows import NOT_WORKED_OUT, row_for
from drt_abm.roads.time_dependent import is_steady, layer_at
from drt_abm.roads.travel import layer_time

_SHUTTLES_IN_FIRST_RING = 8
_USUAL_REACH = 600 * MS
_CENTRE = -1
"""As a ring's inner radius, this includes the shuttles that are no distance away."""


@inline
def can_search_by_radius(fleet: Fleet, request: NewRequest, now: int) -> bool:
    """Return whether the fleet is large, a shuttle's cost can be bounded, and one row gives all the distances."""
    last_pickup = latest_allowed(fleet.parameters, request.pickup)
    has_one_row = fleet.roads.method == TABLE and is_steady(fleet.roads, now, last_pickup)
    is_large = fleet.size >= fleet.parameters.fleet_for_radius_search
    return is_large and has_cost_bound(fleet) and has_one_row and has_a_way(fleet, request)


@inline
def cheapest_in_reach(fleet: Fleet, request: NewRequest, now: int, upper_bound: float) -> Bid:
    """Return the `cheapest_bid` of all the shuttles in reach, and search by radius where that can be done."""
    if can_search_by_radius(fleet, request, now):
        return cheapest_by_radius(fleet, request, now, upper_bound)
    in_reach, _ = find_in_reach(fleet, request, now)
    return cheapest_bid(fleet, request, 0, in_reach, upper_bound)


@kernel
def cheapest_by_radius(fleet: Fleet, request: NewRequest, now: int, upper_bound: float) -> Bid:
    """Widen the search until no shuttle further off could cost less than the best so far, and return that bid."""
    reach = latest_allowed(fleet.parameters, request.pickup) - now
    ride = least_ride(fleet, request)
    leeway = most_end_value_gained(fleet, request) + 1
    _measure_distances(fleet, request, now, reach)
    best = no_bid(upper_bound)
    inner, outer = _CENTRE, _first_radius(fleet, request, now)
    while inner < reach:
        v = _next_in_ring(fleet, request, now, 0, inner, outer, EVERY_LIMIT, best.cost + leeway)
        while v < fleet.size:
            fleet.candidates[0] = v
            # A bid that only equals the best may still win, if its shuttle comes earlier in the fleet.
            bid = cheapest_bid(
                fleet, request, 0, 1, best.cost if best.shuttle == NO_SHUTTLE else best.cost + 1
            )
            if bid.shuttle != NO_SHUTTLE and (bid.cost, v) < (best.cost, best.shuttle):
                best = bid
            v = _next_in_ring(fleet, request, now, v + 1, inner, outer, EVERY_LIMIT, best.cost + leeway)
        left_for_waiting = np.inf
        if fleet.parameters.sa_va:
            left_for_waiting = best.cost + leeway - least_dissatisfaction(fleet, request, now + outer, ride)
        if left_for_waiting < 0:
            break
        inner, outer = outer, outer + int(min(left_for_waiting / fleet.parameters.wait_weight, outer)) + MS
    return best


@kernel
def reason_by_radius(fleet: Fleet, request: NewRequest, now: int) -> int:
    """Return the `rejection_reason` of the whole fleet, after `cheapest_by_radius` has found no bid."""
    reach = latest_allowed(fleet.parameters, request.pickup) - now
    v = _next_in_ring(fleet, request, now, 0, _CENTRE, reach, ALL_BUT_SEATS, np.inf)
    while v < fleet.size:
        lack = room_that_would_do(fleet, request, v)
        if lack != UNKNOWN:
            return lack
        v = _next_in_ring(fleet, request, now, v + 1, _CENTRE, reach, ALL_BUT_SEATS, np.inf)
    least_driving = NEVER
    v = _next_in_ring(fleet, request, now, 0, _CENTRE, reach, OWN_WAIT_AND_SEATS, np.inf)
    while v < fleet.size:
        insertion = best_insertion(fleet, request, v, OWN_WAIT_AND_SEATS, least_driving)
        if insertion.violation == NONE:
            least_driving = insertion.added_driving
            fleet.candidates[0] = v
        v = _next_in_ring(
            fleet, request, now, v + 1, _CENTRE, reach, OWN_WAIT_AND_SEATS, float(least_driving)
        )
    if least_driving < NEVER:
        return reason_besides_room(fleet, request, 0, 1)
    in_reach, reason = find_in_reach(fleet, request, now)
    return reason_besides_room(fleet, request, 0, in_reach) if in_reach else reason


@inline
def _first_radius(fleet: Fleet, request: NewRequest, now: int) -> int:
    """Guess the driving time within which there are a few shuttles. The guess bears on speed alone."""
    until_ready = max(request.pickup.earliest - now, 0)
    return until_ready + int(_USUAL_REACH * math.sqrt(_SHUTTLES_IN_FIRST_RING / fleet.size))


@kernel
def _cache_position(fleet: Fleet, v: int, now: int) -> None:
    locate(fleet, v, now)
    shuttle, position = fleet.shuttles[v], fleet.cached_positions[v]
    anchor = fleet.roads.places[shuttle.anchor]
    position.link, position.node = anchor.link, anchor.head
    position.until = NEVER
    if is_moving(shuttle):
        position.until = fleet.drives[v, shuttle.begun - 1].exit if shuttle.begun else shuttle.depart


@kernel
def _measure_distances(fleet: Fleet, request: NewRequest, now: int, reach: int) -> None:
    """Fill `fleet.distances` with a time that each shuttle needs, at the least, to come to the pickup.

    One beyond `reach` may be given as `FAR`.
    """
    roads, positions, distances = fleet.roads, fleet.cached_positions, fleet.distances
    layer = layer_at(roads, now)
    pickup = roads.places[request.pickup.place]
    times = roads.rows[row_for(roads, layer, BACKWARD, pickup.tail)]
    for v in range(fleet.size):
        position = positions[v]
        if position.until < now:
            _cache_position(fleet, v, now)
        distance = int64(times[position.node])
        if distance == NOT_WORKED_OUT:
            distance = layer_time(roads, layer, position.node, pickup.tail, reach)
        is_on_its_link = position.link == pickup.link and pickup.link >= 0
        distances[v] = 0 if is_on_its_link else distance


@kernel
def _next_in_ring(
    fleet: Fleet,
    request: NewRequest,
    now: int,
    first: int,
    inner: int,
    outer: int,
    limits: int,
    upper_bound: float,
) -> int:
    """Return the next shuttle from `first` on that is in the ring, is in reach, and might bid below `upper_bound`.

    The ring lies beyond `inner`, up to `outer`. If no such shuttle is left, it returns `fleet.size`.
    """
    distances = fleet.distances
    times = request_times(fleet, request, now)
    ride = least_ride(fleet, request)
    wait_costs = fleet.parameters.sa_va and limits == EVERY_LIMIT
    for v in range(first, fleet.size):
        is_in_ring = np.uint64(distances[v] - inner - 1) < np.uint64(outer - inner)  # One test, not two.
        if not is_in_ring:
            continue
        if wait_costs and least_dissatisfaction(fleet, request, now + distances[v], ride) > upper_bound:
            continue
        if not has_slack_summary(fleet, v, now):
            if reason_out_of_reach(fleet, request, v, now, times.last_pickup) != NONE:
                continue
            summarise_slack(fleet, v, now)
        if are_stale(fleet, times):
            times = request_times(fleet, request, now)
        if has_slack_summary(fleet, v, now) and not may_bid_below(
            fleet, request, v, now, times, limits, upper_bound
        ):
            continue
        if reason_out_of_reach(fleet, request, v, now, times.last_pickup) == NONE:
            return v
    return fleet.size
