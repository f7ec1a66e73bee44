"""This assigner follows Simonetto, Monteil and Gambella (2019).

Their paper is "Real-time city-scale ridesharing via linear assignment problems".
"""

from dataclasses import dataclass

import numpy as np

from drt_abm import Desk, Request
from drt_abm.baselines.matching import best_matching, give_up_on


@dataclass(frozen=True)
class LinearAssignment:
    """This batch assigner gives each shuttle at most one new request from a batch, which the shuttle then keeps.

    It matches as many requests as it can, at the least total cost. One that loses its shuttles to others stays open.

    Args:
        interval_s: A batch is assigned this often, in seconds.
        rebalances: If true, idle shuttles are sent to the origins of requests that no shuttle could take.
    """

    interval_s: float = 10
    rebalances: bool = True

    def assign(self, requests: list[Request], desk: Desk) -> None:
        costs = desk.prices(requests).cost_s
        for row, shuttle in best_matching(costs):
            desk.assign(requests[row], shuttle)
        without_bid = np.flatnonzero(np.isinf(costs).all(axis=1))
        give_up_on([requests[row] for row in without_bid], desk, self.rebalances)
