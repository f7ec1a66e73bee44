"""SA-VA: the choice among shuttles by riders' dissatisfaction, and with it the whole decision on one request.

Algorithm 4, in `insertion`, gives each shuttle's bid. Plain version: `PlainDay.assign` in `tests/support/oracles.py`.
"""

import numpy as np

from drt_abm.dispatch.decision import NO_SHUTTLE, Decision
from drt_abm.dispatch.fd_cvs import find_in_reach, rank
from drt_abm.dispatch.insertion import best_insertion, set_current_request
from drt_abm.dispatch.operations.end_value import end_value_lost, most_worth_gained
from drt_abm.dispatch.pruning.insertion_bounds import least_dissatisfaction, least_ride
from drt_abm.dispatch.pruning.radius_search import (
    can_use_rings,
    first_radius,
    measure_distances,
    next_in_ring,
)
from drt_abm.dispatch.rejection import obstacle_after_rings, rejection_reason
from drt_abm.dispatch.time_windows import set_limits
from drt_abm.engine.clock import MS, NEVER
from drt_abm.engine.jit.compiled import entry, inline, kernel
from drt_abm.fleet.limits import (
    EVERY_LIMIT,
    NO_POSITION,
    Insertion,
    failure,
)
from drt_abm.fleet.parameters import Parameters
from drt_abm.fleet.reasons import MAX_WAIT, NONE, UNREACHABLE
from drt_abm.fleet.service_day import ServiceDay
from drt_abm.fleet.state import Fleet
from drt_abm.fleet.stops import latest_allowed
from drt_abm.fleet.timing import update_schedule
from drt_abm.roads.graph import TABLE
from drt_abm.roads.time_dependent import layer_at
from drt_abm.roads.travel import read_ahead

_NODES_READ_PER_SHUTTLE = 128
"""With more nodes than this for each shuttle, a decision needs too little of a row to read it all ahead."""


@kernel
def open_request(fleet: Fleet, r: int, now: int) -> tuple[int, int]:
    """Take up a request, and `find_in_reach`."""
    if not set_limits(fleet, r):
        return 0, UNREACHABLE
    set_current_request(fleet, r)
    return find_in_reach(fleet, now)


@inline
def cost(parameters: Parameters, dissatisfaction: float, driving: int) -> float:
    """What shuttles compete on: dissatisfaction under SA-VA, and otherwise added driving."""
    return dissatisfaction + parameters.driving_weight * driving if parameters.sa_va else float(driving)


@inline
def _nearest_first(k: int, start: int, nearest: int) -> int:
    """The positions from `start` on, with the nearest shuttle's and the first swapped."""
    if k == start:
        return nearest
    return start if k == nearest else k


@kernel
def cheapest_below(
    fleet: Fleet, now: int, start: int, end: int, ceiling: float
) -> tuple[int, Insertion, float]:
    """The best of the pool's shuttles from `start` to `end`, its insertion and its cost, if that is below `ceiling`.

    Of equals, it is the first in the fleet.
    """
    parameters, pool, shuttles, ride = fleet.parameters, fleet.pool, fleet.shuttles, least_ride(fleet)
    nearest = start  # Its cost rules out most of the others, so it goes first.
    for k in range(start, end):
        if shuttles[pool[k]].soonest < shuttles[pool[nearest]].soonest:
            nearest = k
    winner, best, least = NO_SHUTTLE, failure(MAX_WAIT), ceiling
    for k in range(start, end):
        v = pool[_nearest_first(k, start, nearest)]
        left_for_driving, driving_weight = least, 1.0
        if parameters.sa_va:
            left_for_driving -= least_dissatisfaction(fleet, shuttles[v].soonest, ride) - 1
            driving_weight = parameters.driving_weight
            if left_for_driving + most_worth_gained(fleet) < 0:
                continue
        if parameters.foresight:
            update_schedule(fleet, v)
        free_position, lost_worth = end_value_lost(fleet, v)
        left_for_driving -= min(lost_worth, 0.0)
        if parameters.sa_va and left_for_driving < 0:
            continue
        is_limited = left_for_driving < driving_weight * NEVER
        less_than = int(left_for_driving / driving_weight) + 1 if is_limited else NEVER
        insertion = best_insertion(fleet, v, now, EVERY_LIMIT, less_than)
        bid = cost(parameters, insertion.dissatisfaction, insertion.added_driving) + (
            lost_worth if insertion.j == free_position else 0
        )
        if insertion.violation == NONE and (bid, v) < (least, winner):
            winner, best, least = v, insertion, bid
    return winner, best, least


@inline
def cheapest(fleet: Fleet, now: int, start: int, end: int) -> tuple[int, Insertion]:
    v, insertion, _ = cheapest_below(fleet, now, start, end, np.inf)
    return v, insertion


@kernel
def _cheapest_by_rings(fleet: Fleet, now: int, ceiling: float) -> tuple[int, Insertion, float]:
    """Widen the search until no shuttle further off could cost less than the best so far."""
    reach, ride = latest_allowed(fleet.parameters, fleet.added[0]) - now, least_ride(fleet)
    measure_distances(fleet, now, reach)
    winner, best, least = NO_SHUTTLE, failure(MAX_WAIT), ceiling
    inner, outer, leeway = -1, first_radius(fleet, now), most_worth_gained(fleet) + 1
    while inner < reach:
        v = next_in_ring(fleet, now, 0, inner, outer, EVERY_LIMIT, least + leeway)
        while v < fleet.size:
            fleet.pool[0] = v  # A bid that only equals the winner's may still come from an earlier shuttle.
            bidder, insertion, bid = cheapest_below(
                fleet, now, 0, 1, least if winner == NO_SHUTTLE else least + 1
            )
            if bidder != NO_SHUTTLE and (bid, v) < (least, winner):
                winner, best, least = v, insertion, bid
            v = next_in_ring(fleet, now, v + 1, inner, outer, EVERY_LIMIT, least + leeway)
        left_for_waiting = np.inf
        if fleet.parameters.sa_va:
            left_for_waiting = least + leeway - least_dissatisfaction(fleet, now + outer, ride)
        if left_for_waiting < 0:
            break
        inner, outer = outer, outer + int(min(left_for_waiting / fleet.parameters.wait_weight, outer)) + MS
    return winner, best, least


@inline
def cheapest_in_reach(fleet: Fleet, now: int, ceiling: float) -> tuple[int, Insertion, float]:
    """`cheapest_below` of all the shuttles that `find_in_reach` would find. It need not locate the others."""
    if can_use_rings(fleet, now):
        return _cheapest_by_rings(fleet, now, ceiling)
    return cheapest_below(fleet, now, 0, find_in_reach(fleet, now)[0], ceiling)


@kernel
def choose_shuttle(
    fleet: Fleet, r: int, now: int, count: int, ceiling: float
) -> tuple[int, Insertion, float, int]:
    """FD-CVS, then SA-VA, among `count` shuttles in reach. Returns `cheapest_below`, and how many were tried."""
    parameters = fleet.parameters
    tried = min(parameters.candidates, count) if parameters.fd_cvs else count
    if tried < count:
        rank(fleet, r, count, tried)
    v, insertion, bid = cheapest_below(fleet, now, 0, tried, ceiling)
    if v == NO_SHUTTLE and parameters.widen and tried < count:
        if cheapest_below(fleet, now, tried, count, ceiling)[0] == NO_SHUTTLE:
            tried = count  # None of the rest can do it either, so their order does not matter.
        else:
            rank(fleet, r, count, count)
        while v == NO_SHUTTLE and tried < count:
            start, tried = tried, min(tried + parameters.candidates, count)
            v, insertion, bid = cheapest_below(fleet, now, start, tried, ceiling)
    return v, insertion, bid, tried


@kernel
def _begin_decision(fleet: Fleet, r: int, now: int) -> bool:
    """Take up a request. Returns False if there is no way."""
    if not set_limits(fleet, r):
        return False
    set_current_request(fleet, r)
    if fleet.roads.method == TABLE and fleet.roads.nodes <= _NODES_READ_PER_SHUTTLE * fleet.size:
        read_ahead(fleet.roads, layer_at(fleet.roads, now))
    return True


@kernel
def _decide_among_all_in_reach(fleet: Fleet, r: int, now: int) -> tuple[int, ...]:
    count, reason = find_in_reach(fleet, now)
    if count == 0:
        return reason, NO_SHUTTLE, NO_POSITION, NO_POSITION, NEVER, NEVER, 0
    v, insertion, _, tried = choose_shuttle(fleet, r, now, count, np.inf)
    reason = rejection_reason(fleet, now, 0, tried) if v == NO_SHUTTLE else NONE
    return reason, v, insertion.i, insertion.j, insertion.pickup, insertion.dropoff, count - tried


@entry
def decide(fleet: Fleet, r: int, now: int) -> tuple[int, ...]:
    """Returns the fields of a `Decision`, and changes no plan."""
    if not _begin_decision(fleet, r, now):
        return UNREACHABLE, NO_SHUTTLE, NO_POSITION, NO_POSITION, NEVER, NEVER, 0
    return _decide_among_all_in_reach(fleet, r, now)


@entry
def decide_by_rings(fleet: Fleet, r: int, now: int) -> tuple[int, ...]:
    """The same, sooner, for a large fleet without FD-CVS. Other days are spared compiling it."""
    if not _begin_decision(fleet, r, now):
        return UNREACHABLE, NO_SHUTTLE, NO_POSITION, NO_POSITION, NEVER, NEVER, 0
    if not can_use_rings(fleet, now):
        return _decide_among_all_in_reach(fleet, r, now)
    v, insertion, _ = _cheapest_by_rings(fleet, now, np.inf)
    reason = obstacle_after_rings(fleet, now) if v == NO_SHUTTLE else NONE
    return reason, v, insertion.i, insertion.j, insertion.pickup, insertion.dropoff, 0


@entry
def was_missed_by_filter(fleet: Fleet, now: int, passed_over: int) -> bool:
    """After `decide` has rejected a rider: whether a shuttle that FD-CVS passed over could have taken them."""
    tried = fleet.parameters.candidates
    return cheapest(fleet, now, tried, tried + passed_over)[0] != NO_SHUTTLE


class CompiledStages:
    """This makes each decision in one call of compiled code, when no plug-in replaces a stage of it."""

    def __init__(self, day: ServiceDay) -> None:
        self._day = day
        is_large_fleet = len(day.shuttles) >= day.parameters.fleet_for_rings
        self._uses_rings = is_large_fleet and not day.parameters.fd_cvs
        (decide_by_rings if self._uses_rings else decide).load(day.fleet, 0, 0)
        if day.settings.fd_cvs:
            was_missed_by_filter.load(day.fleet, 0, 0)

    def decide(self, r: int, now: int) -> Decision:
        kernel = decide_by_rings if self._uses_rings else decide
        return Decision(*kernel.call(self._day.fleet, r, now))
