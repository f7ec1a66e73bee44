"""Both baselines match rows with columns, and deal alike with a request that no shuttle can take."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from drt_abm import Desk, Request


def best_matching(costs: np.ndarray) -> list[tuple[int, int]]:
    """Match as many rows with columns as the finite costs allow, at the least total cost, and return the pairs."""
    is_allowed = np.isfinite(costs)
    unmatched_cost = 2 * abs(costs[is_allowed]).sum() + 1  # More than any matching could save
    rows, columns = linear_sum_assignment(np.where(is_allowed, costs, unmatched_cost))
    return [(row, column) for row, column in zip(rows, columns, strict=True) if is_allowed[row, column]]


def give_up_on(requests: list[Request], desk: Desk, rebalances: bool) -> None:
    """Hand requests that no shuttle can take to the built-in dispatcher.

    It rejects them with the reason, unless a setting such as `never_reject` finds a way. With `rebalances`, the nearest
    idle shuttles go to where these riders are, as more may ask there.
    """
    for request in requests:
        desk.delegate(request)
    if rebalances and requests:
        fleet = desk.fleet
        origins = [request.origin for request in requests]
        idle = np.flatnonzero(fleet.is_idle).tolist()
        for row, column in best_matching(desk.travel_s(fleet.place[idle], origins)):
            desk.relocate(idle[row], origins[column])
