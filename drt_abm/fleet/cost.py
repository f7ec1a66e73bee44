"""This is the one cost, on which shuttles compete and by which plans are compared. Its unit is the millisecond.

SA-VA, re-optimisation, planned bookings, meeting points, charging and the prices that plug-ins see all use it:

    dissatisfaction = wait_weight * waiting + riding + other
    cost = dissatisfaction + driving_weight * driving        (without SA-VA, the driving alone)

The cost chooses between shuttles, and between whole plans. Within one shuttle, Algorithm 4 takes the insertion that
adds the least driving, whatever it costs.

To add a term, add it to `other` in `terms_at`. The bounds in `dispatch.pruning` and `dispatch.prebooking.placing`
restate the least that a wait, a ride and a detour can cost. They stay true of a new term as long as it is never
negative, and never falls when a stop is delayed or the load grows. Add it at pickups or drop-offs only, since a van
charges or relocates only where that adds no dissatisfaction.
"""

from typing import Any, NamedTuple

from drt_abm.engine.jit.compiled import inline, kernel
from drt_abm.fleet.parameters import Parameters, Weights
from drt_abm.fleet.state import Fleet
from drt_abm.fleet.stops import DEPOT, DROPOFF, PICKUP


class Terms(NamedTuple):
    """These are the parts of riders' dissatisfaction. They are whole milliseconds, so equal plans tie exactly."""

    waiting: int
    riding: int
    """This is the time on board beyond a direct ride."""
    other: int
    """This is whatever else is to count, of which the paper has nothing."""


@inline
def terms_at(fleet: Fleet, v: int, stop: Any, time: int, ride: int, load: int) -> Terms:
    """Return what one stop of shuttle `v` adds to the dissatisfaction, if it starts at `time`.

    `ride` is the time on board of a rider who alights there, and `load` is the number of people on board after it.
    The stop's own `time` and `load` are those of the plan before the change, and so are not for use here.
    """
    waiting = riding = other = 0
    if stop.kind == PICKUP:
        waiting = time - fleet.riders[stop.rider].ready
    elif stop.kind == DROPOFF:
        riding = ride - fleet.riders[stop.rider].direct
    return Terms(waiting, riding, other)


@inline
def add_terms(first: Terms, second: Terms) -> Terms:
    """Return the sum of two sets of terms."""
    return Terms(first.waiting + second.waiting, first.riding + second.riding, first.other + second.other)


@inline
def subtract_terms(first: Terms, second: Terms) -> Terms:
    """Return the first set of terms less the second."""
    return Terms(first.waiting - second.waiting, first.riding - second.riding, first.other - second.other)


@inline
def dissatisfaction_of(parameters: Parameters, terms: Terms) -> float:
    """Return the dissatisfaction that SA-VA counts for these terms."""
    return parameters.wait_weight * terms.waiting + terms.riding + terms.other


@inline
def cost_of(weights: Weights, dissatisfaction: float, driving: float) -> float:
    """Return the cost of this much dissatisfaction and driving."""
    return weights.dissatisfaction * dissatisfaction + weights.driving * driving


@inline
def walking_cost(parameters: Parameters, walk: int) -> float:
    """Return the cost of walking to and from meeting points for this long."""
    return parameters.walk_weight * walk


@inline
def counts_as_driving(parameters: Parameters, stop: Any) -> bool:
    """Return whether the leg to a stop costs anything. The way home does not if rebalancing decides where it starts."""
    return not (parameters.rebalances and stop.kind == DEPOT)


@inline
def delays_only_cost(fleet: Fleet) -> bool:
    """Return whether an insertion earns no credit from other riders, as it would if waits counted less than rides.

    A delay can also move a leg into an hour with quicker traffic. That is chance, and earns no credit either.
    """
    return fleet.parameters.wait_weight >= 1 and fleet.roads.no_shortcuts


@inline
def _boarding_time(fleet: Fleet, row: int, dropoff_position: int) -> int:
    """Return when the rider of a drop-off boards in this plan, or did board."""
    r = fleet.stops[row, dropoff_position].rider
    for k in range(dropoff_position - 1, -1, -1):
        if fleet.stops[row, k].rider == r:
            return fleet.stops[row, k].time
    return fleet.riders[r].pickup


@kernel
def plan_cost(fleet: Fleet, row: int, weights: Weights) -> float:
    """Return the cost of a whole timed plan, which is a shuttle's own or the saved copy in its spare row."""
    v = row if row < fleet.size else row - fleet.size
    terms, driving = Terms(0, 0, 0), 0
    for k in range(fleet.shuttles[row].stop_count):
        stop = fleet.stops[row, k]
        ride = stop.time - _boarding_time(fleet, row, k) if stop.kind == DROPOFF else 0
        terms = add_terms(terms, terms_at(fleet, v, stop, stop.time, ride, stop.load))
        if counts_as_driving(fleet.parameters, stop):
            driving += stop.leg
    return cost_of(weights, dissatisfaction_of(fleet.parameters, terms), driving)
