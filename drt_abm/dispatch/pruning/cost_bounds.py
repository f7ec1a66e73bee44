"""These bounds say the least that a shuttle's bid can cost, before its insertions are tried.

They restate `fleet.cost`, as `slack_bounds` does for a whole plan. Taking "cost" out of `parameters.bounds_in_use`
switches both off.
"""

import numpy as np

from drt_abm.dispatch.operations.end_value import most_end_value_gained
from drt_abm.dispatch.request import NewRequest, rider_of
from drt_abm.engine.clock import NEVER
from drt_abm.engine.jit.compiled import inline
from drt_abm.fleet.cost import delays_only_cost
from drt_abm.fleet.parameters import COST_BOUND, uses_bound
from drt_abm.fleet.state import Fleet
from drt_abm.roads.time_dependent import is_steady, least_time


@inline
def has_cost_bound(fleet: Fleet) -> bool:
    """Return whether a bid costs at least the new rider's own wait and ride, and that bound is switched on."""
    return uses_bound(fleet.parameters, COST_BOUND) and delays_only_cost(fleet)


@inline
def least_ride(fleet: Fleet, request: NewRequest) -> int:
    """Return the shortest ride that the new rider could have, if picked up when ready."""
    rider = rider_of(fleet, request)
    return least_time(fleet.roads, rider.origin, rider.destination, rider.ready, NEVER)


@inline
def least_dissatisfaction(fleet: Fleet, request: NewRequest, soonest: int, ride: int) -> float:
    """Return the dissatisfaction of the new rider's own least wait and ride, or minus infinity if there is no bound.

    `soonest` is when a shuttle could be at the pickup, and `ride` is what `least_ride` gave.
    """
    if not has_cost_bound(fleet):
        return -np.inf
    rider = rider_of(fleet, request)
    pickup = max(soonest, rider.ready)
    if not is_steady(fleet.roads, rider.ready, pickup + ride):
        ride = least_time(fleet.roads, rider.origin, rider.destination, pickup, NEVER)
    return fleet.parameters.wait_weight * (pickup - rider.ready) + ride - rider.direct


@inline
def cost_left_for_driving(fleet: Fleet, request: NewRequest, v: int, ride: int, best_cost: float) -> float:
    """Return the most that a shuttle's added driving may cost, if its bid is to equal the best so far."""
    if not fleet.parameters.sa_va:
        return best_cost if uses_bound(fleet.parameters, COST_BOUND) else np.inf
    allowance_for_rounding = 1
    return best_cost - (
        least_dissatisfaction(fleet, request, fleet.shuttles[v].soonest, ride) - allowance_for_rounding
    )


@inline
def is_outbid(fleet: Fleet, request: NewRequest, left_for_driving: float) -> bool:
    """Return whether a shuttle would lose under SA-VA even if it drove no further, and gained all the end value."""
    return fleet.parameters.sa_va and left_for_driving + most_end_value_gained(fleet, request) < 0


@inline
def driving_limit(fleet: Fleet, left_for_driving: float) -> int:
    """Return the least added driving that would cost more than this."""
    weight = fleet.parameters.weights.driving
    return int(left_for_driving / weight) + 1 if left_for_driving < weight * NEVER else NEVER
