"""The search first serves the most bookings that it can, and then lowers the cost.

It starts from the plans that the fleet has, and ends with the best that it has seen. It is bounded by a number of
iterations and never by the clock, so that a seed gives one answer on any machine.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from drt_abm.dispatch.prebooking.annealing import iterate
from drt_abm.dispatch.prebooking.drafts import (
    close_drafts,
    confirm_promise,
    copy_drafts,
    insert_tentatively,
    open_drafts,
    planned_moves,
    return_to,
    total_cost,
)
from drt_abm.dispatch.prebooking.state import Objective, new_search
from drt_abm.fleet.parameters import Weights
from drt_abm.fleet.service_day import ServiceDay
from drt_abm.fleet.state import Fleet
from drt_abm.fleet.stops import NO_SHUTTLE
from drt_abm.scenario.streams import Stream, random_stream

_RELATED = 40
_ROUNDS = 200
"""The iterations are made in this many rounds. After each, the search cools, and notes the best drafts so far."""
_MOST_ROUNDS_FOR_SERVING = 160

# These are in mean direct rides. They were chosen on the built-in town.
_COOLING_WHILE_SERVING, _COOLING_AFTERWARDS = (2.0, 0.05), (1.0, 0.01)
_UNSERVED_WHILE_SERVING, _UNSERVED_AFTERWARDS = 3.0, 1e5


class _Drafts(NamedTuple):
    """This is a copy of the drafts, with how good they are."""

    unserved: int
    cost: float
    shuttle_of: np.ndarray
    plans: tuple[np.ndarray, np.ndarray]


def _related_bookings(day: ServiceDay, bookings: np.ndarray, riders: int) -> np.ndarray:
    """Return each booking's nearest by both ends and by time. A distance counts as its time at the mean speed."""
    rows, places = day.riders[bookings], day.demand.places
    origin, destination = (
        np.column_stack([places[axis][rows[end]] for axis in "xy"]) for end in ("origin", "destination")
    )
    ms_per_m = rows["direct"].sum() / max(np.hypot(*(destination - origin).T).sum(), 1)
    points = np.column_stack([origin * ms_per_m, destination * ms_per_m, rows["ready"]]).round()
    count = min(_RELATED, len(bookings))
    nearest = bookings[KDTree(points).query(points, range(1, count + 1))[1]]
    lacks_itself = (nearest != bookings[:, None]).all(axis=1)  # It has that many twins.
    nearest[lacks_itself, 0] = bookings[lacks_itself]
    related = np.zeros((riders, count), np.int64)
    related[bookings] = nearest
    return related


def load_kernels(fleet: Fleet) -> None:
    """Load the kernels now, so that loading is not timed as simulation."""
    nobody, objective = np.zeros(0, np.int64), Objective(0.0, Weights(0.0, 0.0))
    search = new_search(nobody, np.zeros((0, 0), np.int64), np.zeros((0, 0), bool), nobody, 0)
    iterate.load(fleet, search, objective, 0.0, 0)
    total_cost.load(fleet, objective)
    return_to.load(fleet, *copy_drafts(fleet))
    open_drafts.load(fleet, 0)
    for step in (insert_tentatively, confirm_promise):
        step.load(fleet, 0, 0)
    for step in (close_drafts, planned_moves):
        step.load(fleet)


class BookingSearch:
    """This search improves the plans by ruin and recreate, with simulated annealing.

    `shuttle_of` has each rider's shuttle so far, and is kept up to date. `refuses` is by rider and shuttle.
    """

    def __init__(
        self, day: ServiceDay, bookings: np.ndarray, shuttle_of: np.ndarray, refuses: np.ndarray
    ) -> None:
        self._day, self._bookings, self._shuttle_of = day, bookings, shuttle_of
        key = int(random_stream(day.settings.seed, Stream.PLANNING).integers(2**63))
        related = _related_bookings(day, bookings, len(shuttle_of))
        self._search = new_search(bookings, related, refuses, shuttle_of, key)
        self._mean_ride = max(float(day.riders["direct"][bookings].mean()), 1.0)
        weights = day.parameters.weights
        self._least_cost = Objective(_UNSERVED_AFTERWARDS * self._mean_ride * sum(weights), weights)
        # Less driving leaves time for more riders, so that is the guide while some are unserved.
        self._most_served = Objective(
            _UNSERVED_WHILE_SERVING * self._mean_ride, Weights(dissatisfaction=0.0, driving=1.0)
        )
        self._iterations_per_round = -(-day.settings.planning_effort * len(bookings) // _ROUNDS)

    def run(self, now: int) -> None:
        """Search, and leave the best drafts as the fleet's plans."""
        fleet = self._day.fleet
        open_drafts(fleet, now)
        self._best, rounds_left = self._drafts(), _ROUNDS
        for temperature in self._temperatures(
            self._most_served, _COOLING_WHILE_SERVING, _MOST_ROUNDS_FOR_SERVING
        ):
            if not self._best.unserved:
                break
            self._make_round(self._most_served, temperature)
            rounds_left -= 1
        self._return_to_best()
        for temperature in self._temperatures(self._least_cost, _COOLING_AFTERWARDS, rounds_left):
            self._make_round(self._least_cost, temperature)
        self._return_to_best()
        close_drafts(fleet)

    def _temperatures(self, objective: Objective, cooling: tuple[float, float], rounds: int) -> list[float]:
        return (np.geomspace(*cooling, rounds) * self._mean_ride * sum(objective.weights)).tolist()

    def _make_round(self, objective: Objective, temperature: float) -> None:
        iterate(self._day.fleet, self._search, objective, temperature, self._iterations_per_round)
        if self._standing() < (self._best.unserved, self._best.cost):
            self._best = self._drafts()

    def _standing(self) -> tuple[int, float]:
        unserved = int((self._shuttle_of[self._bookings] == NO_SHUTTLE).sum())
        return unserved, total_cost(self._day.fleet, self._least_cost)

    def _drafts(self) -> _Drafts:
        return _Drafts(*self._standing(), self._shuttle_of.copy(), copy_drafts(self._day.fleet))

    def _return_to_best(self) -> None:
        return_to(self._day.fleet, *self._best.plans)
        self._shuttle_of[:] = self._best.shuttle_of
