"""This assigner follows Alonso-Mora et al. (2017).

Their paper is "On-demand high-capacity ride-sharing via dynamic trip-vehicle assignment".
"""

from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from drt_abm import Desk, InputError, Request
from drt_abm.baselines.matching import give_up_on


class Trip(NamedTuple):
    """A trip is a group of riders whom one shuttle could add to its plan.

    `riders` are positions in the batch's pool, which lists the open requests and then the waiting riders who may move.
    """

    shuttle: int
    riders: tuple[int, ...]
    cost_s: float


@dataclass(frozen=True)
class RequestTripVehicle:
    """This batch assigner lists the groups of riders that each shuttle could add, and picks among them.

    Such a group is called a trip, and an integer programme picks at most one for each shuttle. It serves as many open
    requests as it can, at the least total cost. Waiting riders may change shuttles, but are never dropped. The last
    four arguments limit the search.

    Args:
        interval_s: A batch is assigned this often, in seconds.
        rebalances: If true, idle shuttles are sent to the origins of requests that no shuttle could take.
        largest_trip: A trip has at most this many riders. Of a shuttle's waiting riders only the latest may move, one
            fewer than this number.
        trips_per_size: For each shuttle, only this many of the cheapest trips of each size are kept, and grown by
            another rider.
        horizon_s: Riders join the search this many seconds before they are ready. One who books earlier gets the
            cheapest bid until then.
        most_nodes: HiGHS's branch and bound stops after this many nodes. A limit on time would make a day depend on
            the machine.

    Raises:
        InputError: `largest_trip`, `trips_per_size` or `most_nodes` is not a whole number from 1.
    """

    interval_s: float = 30
    rebalances: bool = True
    largest_trip: int = 4
    trips_per_size: int = 30
    horizon_s: float = 600
    most_nodes: int = 1000

    def __post_init__(self) -> None:
        for name in ("largest_trip", "trips_per_size", "most_nodes"):
            if not isinstance(value := getattr(self, name), int | np.integer) or value < 1:
                raise InputError(
                    f"RequestTripVehicle: {name} = {value!r} is not allowed: give a whole number from 1."
                )

    def assign(self, requests: list[Request], desk: Desk) -> None:
        for booking in (request for request in requests if not self._is_due(request, desk)):
            costs = desk.prices([booking]).cost_s[0]
            if costs.min() < np.inf:
                desk.assign(booking, costs.argmin())
            else:
                desk.delegate(booking)
        if due := [request for request in requests if self._is_due(request, desk)]:
            self._assign_together(due, desk)

    def _is_due(self, request: Request, desk: Desk) -> bool:
        return request.ready_s <= desk.now_s + self.horizon_s

    def _assign_together(self, requests: list[Request], desk: Desk) -> None:
        pool, present_trips = list(requests), {}
        for shuttle, (riders, cost_s) in self._movable(desk).items():
            present_trips[shuttle] = Trip(shuttle, tuple(range(len(pool), len(pool) + len(riders))), cost_s)
            pool += riders
        trips = list(present_trips.values())  # With these, the programme always has a solution.
        for shuttle in range(len(desk.fleet.shuttle_id)):
            own = present_trips[shuttle].riders if shuttle in present_trips else ()
            trips += self._trips(shuttle, pool, [pool[k] for k in own], desk)
        chosen = self._choose(trips, len(requests), len(pool)) if trips else []
        desk.assign_groups({trip.shuttle: [pool[k] for k in trip.riders] for trip in chosen})
        in_a_trip = {k for trip in trips for k in trip.riders}
        give_up_on(
            [request for k, request in enumerate(requests) if k not in in_a_trip], desk, self.rebalances
        )

    def _movable(self, desk: Desk) -> dict[int, tuple[list[Request], float]]:
        """By shuttle, its latest waiting riders, few enough to leave room in a trip for one more, and their cost."""
        by_shuttle: dict[int, list[Request]] = {}
        for request, shuttle in reversed(desk.waiting.items()):
            if self._is_due(request, desk) and len(by_shuttle.get(shuttle, ())) < self.largest_trip - 1:
                by_shuttle.setdefault(shuttle, []).append(request)
        costs = {
            shuttle: desk.price_groups(shuttle, [own], without=own)[0] for shuttle, own in by_shuttle.items()
        }
        return {
            shuttle: (own, costs[shuttle]) for shuttle, own in by_shuttle.items() if costs[shuttle] < np.inf
        }

    def _trips(self, shuttle: int, pool: list[Request], own: list[Request], desk: Desk) -> list[Trip]:
        """A trip is tried only if it grows a kept one, and none that is one rider smaller was found impossible."""
        trips: list[Trip] = []
        groups: list[tuple[int, ...]] = [(k,) for k in range(len(pool))]
        singles: list[int] = []
        for size in range(1, self.largest_trip + 1):
            costs = desk.price_groups(shuttle, [[pool[k] for k in group] for group in groups], without=own)
            priced = sorted(zip(costs.tolist(), groups, strict=True))
            kept = [
                Trip(shuttle, group, cost) for cost, group in priced[: self.trips_per_size] if cost < np.inf
            ]
            trips += kept
            singles = singles or [trip.riders[0] for trip in kept]
            impossible = {group for cost, group in priced if cost == np.inf}
            grown = {
                tuple(sorted((*trip.riders, k))) for trip in kept for k in singles if k not in trip.riders
            }
            groups = [group for group in grown if impossible.isdisjoint(combinations(group, size))]
            if not groups:
                break
        return trips

    def _choose(self, trips: list[Trip], open_count: int, pool_size: int) -> list[Trip]:
        """The programme has a column for each trip, and a row for each rider and each shuttle."""
        cells = [
            (row, column)
            for column, trip in enumerate(trips)
            for row in (*trip.riders, pool_size + trip.shuttle)
        ]
        uses = coo_array((np.ones(len(cells)), np.array(cells, np.int32).T))
        at_least = np.zeros(uses.shape[0])
        at_least[open_count:pool_size] = 1  # Waiting riders are never dropped.
        costs = np.array([trip.cost_s for trip in trips])
        worth_of_a_request = 2 * abs(costs).max() * pool_size + 1  # More than any solution could save
        served = np.array([sum(k < open_count for k in trip.riders) for trip in trips])
        solution = milp(
            costs - worth_of_a_request * served,
            integrality=1,
            bounds=Bounds(0, 1),
            constraints=LinearConstraint(uses, at_least, 1),
            options={"node_limit": self.most_nodes, "mip_rel_gap": 0},
        )
        return [] if solution.x is None else [trips[column] for column in np.flatnonzero(solution.x > 0.5)]
