"""Rebalancing sends idle shuttles to where they best cover the expected requests. It is beyond the paper."""

import numpy as np

from drt_abm.dispatch.operations.end_value import first_free_position
from drt_abm.engine.jit.compiled import entry
from drt_abm.fleet.limits import NO_POSITION
from drt_abm.fleet.state import Fleet
from drt_abm.fleet.stops import NOWHERE
from drt_abm.fleet.timing import locate, update_schedule, visit_before

# Tuned, as `docs/model.md` says.
_BUSY_PER_REQUEST_H = 0.05
_HALF_WEIGHT_AFTER_S = 2000
_LEAST_GAIN = 0.1
_LEAST_GAIN_PER_HOUR_DRIVEN = 1.6
_GAIN_PER_HOUR_DRIVEN_IN_SHUTTLES = 0.3


@entry
def free_places(fleet: Fleet, now: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return where each shuttle will next have time to spare, from when, and whether it has that now.

    The place is `NOWHERE` for a shuttle that will not be free soon.
    """
    places = np.full(fleet.size, NOWHERE)
    times = np.full(fleet.size, now)
    is_free = np.zeros(fleet.size, np.bool_)
    for v in range(fleet.size):
        locate(fleet, v, now)
        update_schedule(fleet, v)
        position = first_free_position(fleet, v)
        target = fleet.shuttles[v].target
        if position != NO_POSITION:
            previous = visit_before(fleet, v, position)
            places[v] = target if position == 0 and target != NOWHERE else previous.place
            times[v] = previous.leave
            is_free[v] = position == 0
    return places, times, is_free


class Coverage:
    """This estimates the chance that a request in each area finds no shuttle.

    A shuttle helps an area fully from within it, and not at all from `reach_s` away. It helps less the more requests
    compete for it, and the later it falls free. So one shuttle is best placed amid the most demand, and a large
    fleet is best spread as demand is.
    """

    def __init__(
        self, rates: np.ndarray, drive_s: np.ndarray, reach_s: float, areas: np.ndarray, free_in_s: np.ndarray
    ) -> None:
        """Take the requests an hour by area (`rates`), and where and when each shuttle falls free."""
        self._rates, self._drive_s, self._areas = rates, drive_s, areas
        nearness = np.maximum(1 - drive_s / reach_s, 0) ** 2  # Squared, since a short wait is worth more.
        competing = _BUSY_PER_REQUEST_H * (rates @ nearness)
        self._help = nearness / np.maximum(1 + competing, 1.1)  # [from, to]. It is never certain.
        weights = 1 / (1 + free_in_s / _HALF_WEIGHT_AFTER_S)
        self._miss = np.prod(1 - weights[:, None] * self._help[areas], axis=0)

    def gains(self) -> np.ndarray:
        """Return, by area, how many more requests an hour would find a shuttle if one more were free there."""
        return self._help @ (self._rates * self._miss)

    def plan_moves(self, idle: np.ndarray) -> list[tuple[int, int]]:
        """Return pairs of one of the `idle` shuttles and the area to which it should go, the best move first."""
        price = (
            _LEAST_GAIN_PER_HOUR_DRIVEN + _GAIN_PER_HOUR_DRIVEN_IN_SHUTTLES * self.gains()[self._areas].mean()
        )
        starts, start_of = np.unique(self._areas[idle], return_inverse=True)
        first_gains = self._gains_of_moves(starts, price).max(axis=1)[start_of]
        moves = []
        none_to_spare = set()
        for k in np.argsort(-first_gains, kind="stable")[: (first_gains > 0).sum()]:
            here = self._areas[idle[k]]
            if here in none_to_spare:
                continue
            gains = self._gains_of_moves(here[None], price)[0]
            there = int(gains.argmax())
            if gains[there] > 0:
                self._miss *= (1 - self._help[there]) / (1 - self._help[here])
                moves.append((int(idle[k]), there))
            else:
                none_to_spare.add(here)
        return moves

    def _gains_of_moves(self, starts: np.ndarray, price_per_hour: float) -> np.ndarray:
        """Return the gain of each move, by [start, destination], less the price of its drive."""
        unserved_without_it = self._rates * self._miss / (1 - self._help[starts])
        gains = unserved_without_it @ self._help.T
        staying = gains[np.arange(len(starts)), starts]
        return gains - staying[:, None] - _LEAST_GAIN - price_per_hour * self._drive_s[starts] / 3600
