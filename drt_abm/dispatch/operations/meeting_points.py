"""Beyond the paper: the choice of a rider's meeting points, together with the shuttle."""

from typing import Any

import numpy as np

from drt_abm.dispatch.sa_va import NO_SHUTTLE, choose_shuttle, open_request
from drt_abm.dispatch.time_windows import set_limits
from drt_abm.engine.jit.compiled import Records, entry, inline
from drt_abm.fleet.state import Fleet
from drt_abm.fleet.stops import NOWHERE, UNKNOWN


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
    """The pair at which walking, the direct ride and the best shuttle's cost add up to the least.

    If no shuttle can serve any pair, it is the one that is best without them. Points are in order of walking time.
    """
    rider, parameters = fleet.riders[r], fleet.parameters
    best, least, fallback, least_without_shuttle = (NOWHERE, NOWHERE), np.inf, (0, 0), np.inf
    for start in range(len(starts)):
        for end in range(len(ends)):
            if ends[end].place == NOWHERE or starts[start].place == NOWHERE:
                break
            walking = parameters.walk_weight * (starts[start].walk + ends[end].walk)
            if walking >= least or starts[start].place == ends[end].place:
                continue
            _meet_at(rider, starts[start], ends[end])
            count = open_request(fleet, r, now)[0]
            if count == 0:
                continue
            own_cost = walking + (rider.direct if parameters.sa_va else 0)
            if own_cost + parameters.driving_weight * rider.direct < least_without_shuttle:
                fallback, least_without_shuttle = (
                    (start, end),
                    own_cost + parameters.driving_weight * rider.direct,
                )
            v, _, bid, _ = choose_shuttle(fleet, r, now, count, least - own_cost)
            if v != NO_SHUTTLE:
                best, least = (start, end), own_cost + bid
    return best if least < np.inf else fallback
