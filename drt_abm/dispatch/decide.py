"""A decision on one request has the steps of the paper's section 2.3, and changes no plan.

1. `fd_cvs.find_in_reach` keeps the shuttles that could come in time.
2. `fd_cvs.rank_by_frechet` picks the candidates among those (FD-CVS).
3. `insertion.best_insertion` finds the best place in each candidate's plan, within `fleet.limits`.
4. `sa_va.cheapest_bid` chooses the candidate whose insertion has the least `fleet.cost` (SA-VA).

If the rider takes the offer, `assign.assign` puts it into the plan. Every drive is timed by CA-PP, in `roads`.
"""

from typing import NamedTuple

import numpy as np

from drt_abm.dispatch.fd_cvs import find_in_reach, rank_by_frechet
from drt_abm.dispatch.pruning.radius_search import can_search_by_radius, cheapest_by_radius, reason_by_radius
from drt_abm.dispatch.rejection import rejection_reason
from drt_abm.dispatch.request import NewRequest, new_request
from drt_abm.dispatch.sa_va import Bid, cheapest_bid
from drt_abm.engine.clock import NEVER
from drt_abm.engine.jit.compiled import entry, inline, kernel
from drt_abm.fleet.limits import NO_POSITION
from drt_abm.fleet.reasons import NONE
from drt_abm.fleet.service_day import ServiceDay
from drt_abm.fleet.state import Fleet
from drt_abm.fleet.stops import NO_SHUTTLE
from drt_abm.roads.graph import TABLE
from drt_abm.roads.time_dependent import layer_at
from drt_abm.roads.travel import read_ahead

_NODES_READ_PER_SHUTTLE = 128
"""With more nodes than this for each shuttle, a decision needs too little of a row to read it all ahead."""


class Decision(NamedTuple):
    """A decision gives a shuttle and the times to promise, or else a `reason` other than `NONE` to reject.

    The pickup goes before stop `i` of the shuttle's plan, and the drop-off before stop `j`.
    """

    reason: int
    shuttle: int = NO_SHUTTLE
    i: int = NO_POSITION
    j: int = NO_POSITION
    pickup: int = NEVER
    dropoff: int = NEVER
    passed_over: int = 0
    """This counts the shuttles in reach that FD-CVS left untried."""
    moves: np.ndarray | None = None
    """This is the reshuffle that makes room for the rider, who comes first in it, if they need one."""
    candidates: list[int] | None = None
    """These shuttles were tried, if a plug-in had a part in the decision."""


DecisionFields = tuple[int, int, int, int, int, int, int]
"""Kernels return a decision's numbers as a plain tuple, which is several times quicker to hand to Python."""


@entry
def decide(fleet: Fleet, r: int, now: int) -> DecisionFields:
    """Decide which shuttle is to serve request `r`, or why none can."""
    request = new_request(fleet, r)
    _read_times_ahead(fleet, now)
    return _decide_among_shuttles_in_reach(fleet, request, now)


@kernel
def _decide_among_shuttles_in_reach(fleet: Fleet, request: NewRequest, now: int) -> DecisionFields:
    in_reach, reason = find_in_reach(fleet, request, now)
    if in_reach == 0:
        return reason, NO_SHUTTLE, NO_POSITION, NO_POSITION, NEVER, NEVER, 0
    bid, tried = choose_shuttle(fleet, request, in_reach, np.inf)
    reason = rejection_reason(fleet, request, 0, tried) if bid.shuttle == NO_SHUTTLE else NONE
    return _fields(reason, bid, in_reach - tried)


@kernel
def choose_shuttle(fleet: Fleet, request: NewRequest, in_reach: int, upper_bound: float) -> tuple[Bid, int]:
    """Run FD-CVS and then SA-VA on the shuttles in reach. Return the best bid below the bound, and how many were tried.

    With `widen`, the next candidates in FD-CVS's order are tried for as long as none has a bid.
    """
    parameters = fleet.parameters
    tried = min(parameters.candidate_count, in_reach) if parameters.fd_cvs else in_reach
    if tried < in_reach:
        rank_by_frechet(fleet, request, in_reach, tried)
    bid = cheapest_bid(fleet, request, 0, tried, upper_bound)
    if bid.shuttle != NO_SHUTTLE or tried == in_reach or not parameters.widen:
        return bid, tried

    if cheapest_bid(fleet, request, tried, in_reach, upper_bound).shuttle == NO_SHUTTLE:
        return bid, in_reach  # None of the rest can do it either, so their order does not matter.
    rank_by_frechet(fleet, request, in_reach, in_reach)
    while bid.shuttle == NO_SHUTTLE and tried < in_reach:
        start, tried = tried, min(tried + parameters.candidate_count, in_reach)
        bid = cheapest_bid(fleet, request, start, tried, upper_bound)
    return bid, tried


@entry
def decide_by_radius(fleet: Fleet, r: int, now: int) -> DecisionFields:
    """Decide as `decide` does without FD-CVS, but leave far-off shuttles alone. Small fleets never compile this."""
    request = new_request(fleet, r)
    _read_times_ahead(fleet, now)
    if not can_search_by_radius(fleet, request, now):
        return _decide_among_shuttles_in_reach(fleet, request, now)
    bid = cheapest_by_radius(fleet, request, now, np.inf)
    return _fields(reason_by_radius(fleet, request, now) if bid.shuttle == NO_SHUTTLE else NONE, bid, 0)


@entry
def was_missed_by_filter(fleet: Fleet, r: int, passed_over: int) -> bool:
    """Return whether a shuttle that FD-CVS passed over could take the rider whom `decide` has just rejected."""
    tried = fleet.parameters.candidate_count
    bid = cheapest_bid(fleet, new_request(fleet, r), tried, tried + passed_over, np.inf)
    return bid.shuttle != NO_SHUTTLE


@inline
def _fields(reason: int, bid: Bid, passed_over: int) -> DecisionFields:
    insertion = bid.insertion
    return reason, bid.shuttle, insertion.i, insertion.j, insertion.pickup, insertion.dropoff, passed_over


@inline
def _read_times_ahead(fleet: Fleet, now: int) -> None:
    """Fetch the times to and from the request's ends into the processor's cache, where that pays."""
    if fleet.roads.method == TABLE and fleet.roads.nodes <= _NODES_READ_PER_SHUTTLE * fleet.size:
        read_ahead(fleet.roads, layer_at(fleet.roads, now))


class CompiledStages:
    """This makes each decision in one call of compiled code, when no plug-in replaces a stage of it."""

    def __init__(self, day: ServiceDay) -> None:
        self._day = day
        is_large_fleet = len(day.shuttles) >= day.parameters.fleet_for_radius_search
        self._is_by_radius = is_large_fleet and not day.parameters.fd_cvs
        # Loading now keeps it out of the time of the simulation.
        (decide_by_radius if self._is_by_radius else decide).load(day.fleet, 0, 0)
        if day.parameters.fd_cvs:
            was_missed_by_filter.load(day.fleet, 0, 0)

    def decide(self, r: int, now: int) -> Decision:
        """Return the decision on a request."""
        search = decide_by_radius if self._is_by_radius else decide
        return Decision(*search.call(self._day.fleet, r, now))
