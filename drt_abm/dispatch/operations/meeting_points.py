"""With `meeting_points`, a rider's two points are chosen together with the shuttle."""

from typing import Any

import numpy as np

from drt_abm.dispatch.decide import choose_shuttle
from drt_abm.dispatch.fd_cvs import find_in_reach
from drt_abm.dispatch.request import new_request
from drt_abm.dispatch.time_windows import set_limits
from drt_abm.engine.jit.compiled import Records, entry, inline
from drt_abm.fleet.cost import cost_of, walking_cost
from drt_abm.fleet.state import Fleet
from drt_abm.fleet.stops import NO_SHUTTLE, NOWHERE, UNKNOWN


@inline
def _meet_at(rider: Any, start: Any, end: Any) -> None:
    rider.origin, rider.ready = start.place, start.ready
    rider.destination, rider.deadline, rider.arrive_by = end.place, end.deadline, end.arrive_by
    rider.direct = UNKNOWN


@entry
def meet_at(fleet: Fleet, r: int, starts: Records, ends: Records, start: int, end: int) -> None:
    """Give a rider who has no promise this pair of points, and the limits that follow."""
    _meet_at(fleet.riders[r], starts[start], ends[end])
    set_limits(fleet, r)


@entry
def choose_points(fleet: Fleet, r: int, now: int, starts: Records, ends: Records) -> tuple[int, int]:
    """Return the pair of points at which walking, the direct ride and the best bid cost the least together.

    If no shuttle can serve any pair, it is the one that is best without them. Points are in order of walking time.
    """
    rider, parameters = fleet.riders[r], fleet.parameters
    best, best_cost = (NOWHERE, NOWHERE), np.inf
    fallback, fallback_cost = (0, 0), np.inf
    for start in range(len(starts)):
        for end in range(len(ends)):
            if ends[end].place == NOWHERE or starts[start].place == NOWHERE:
                break
            walking = walking_cost(parameters, starts[start].walk + ends[end].walk)
            if walking >= best_cost or starts[start].place == ends[end].place:
                continue
            _meet_at(rider, starts[start], ends[end])
            request = new_request(fleet, r)
            in_reach, _ = find_in_reach(fleet, request, now)
            if in_reach == 0:
                continue
            # A bid leaves out the direct ride, which differs from pair to pair.
            own_cost = walking + cost_of(parameters.weights, rider.direct, 0)
            # This only ranks the pairs for a request that no shuttle can take as the plans stand.
            cost_if_alone = own_cost + parameters.driving_weight * rider.direct
            if cost_if_alone < fallback_cost:
                fallback, fallback_cost = (start, end), cost_if_alone
            bid, _ = choose_shuttle(fleet, request, in_reach, best_cost - own_cost)
            if bid.shuttle != NO_SHUTTLE:
                best, best_cost = (start, end), own_cost + bid.cost
    return best if best_cost < np.inf else fallback
