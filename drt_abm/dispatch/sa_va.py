"""SA-VA gives a request to the shuttle whose insertion adds the least dissatisfaction to all of its riders.

Each shuttle bids with its best insertion, which is the paper's Algorithm 4, and `fleet.cost` says what that costs.
`PlainDay.assign` in `tests/support/oracles.py` is a plain version.
"""

from typing import NamedTuple

from drt_abm.dispatch.insertion import best_insertion
from drt_abm.dispatch.operations.end_value import end_value_lost
from drt_abm.dispatch.pruning.cost_bounds import cost_left_for_driving, driving_limit, is_outbid, least_ride
from drt_abm.dispatch.request import NewRequest
from drt_abm.engine.jit.compiled import inline, kernel
from drt_abm.fleet.cost import cost_of
from drt_abm.fleet.limits import EVERY_LIMIT, Insertion, no_insertion
from drt_abm.fleet.reasons import MAX_WAIT, NONE
from drt_abm.fleet.state import Fleet
from drt_abm.fleet.stops import NO_SHUTTLE


class Bid(NamedTuple):
    """A bid is a shuttle's best insertion, with its cost. If no shuttle has one, `shuttle` is `NO_SHUTTLE`."""

    shuttle: int
    insertion: Insertion
    cost: float


@inline
def no_bid(upper_bound: float) -> Bid:
    """Return the bid that any shuttle beats with a cost below this bound."""
    return Bid(NO_SHUTTLE, no_insertion(MAX_WAIT), upper_bound)


@kernel
def cheapest_bid(fleet: Fleet, request: NewRequest, start: int, end: int, upper_bound: float) -> Bid:
    """Return the cheapest bid below `upper_bound` among `fleet.candidates[start:end]`.

    Of equal bids, that of the first shuttle in the fleet wins.
    """
    ride = least_ride(fleet, request)
    nearest = _nearest_candidate(fleet, start, end)
    best = no_bid(upper_bound)
    for k in range(start, end):
        bid = _bid_of(fleet, request, fleet.candidates[_nearest_first(k, start, nearest)], ride, best.cost)
        if bid.insertion.violation == NONE and (bid.cost, bid.shuttle) < (best.cost, best.shuttle):
            best = bid
    return best


@inline
def _bid_of(fleet: Fleet, request: NewRequest, v: int, ride: int, cost_to_beat: float) -> Bid:
    """Return a shuttle's best insertion and its cost. One that is sure to cost more than the best is not sought."""
    left_for_driving = cost_left_for_driving(fleet, request, v, ride, cost_to_beat)
    if is_outbid(fleet, request, left_for_driving):
        return no_bid(cost_to_beat)
    free_position, value_lost = end_value_lost(fleet, request, v)  # This is 0 without `foresight`.
    left_for_driving -= min(value_lost, 0.0)
    if fleet.parameters.sa_va and left_for_driving < 0:
        return no_bid(cost_to_beat)

    insertion = best_insertion(fleet, request, v, EVERY_LIMIT, driving_limit(fleet, left_for_driving))
    cost = cost_of(fleet.parameters.weights, insertion.dissatisfaction, insertion.added_driving)
    if insertion.j == free_position:
        cost += value_lost
    return Bid(v, insertion, cost)


@inline
def _nearest_first(k: int, start: int, nearest: int) -> int:
    """Return the position to try in turn `k`. The nearest shuttle goes first, as its cost rules out most others."""
    if k == start:
        return nearest
    return start if k == nearest else k


@inline
def _nearest_candidate(fleet: Fleet, start: int, end: int) -> int:
    """Return the position among the candidates of the one that could be at the pickup soonest."""
    nearest = start
    for k in range(start, end):
        if fleet.shuttles[fleet.candidates[k]].soonest < fleet.shuttles[fleet.candidates[nearest]].soonest:
            nearest = k
    return nearest
