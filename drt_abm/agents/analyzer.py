"""The Analyzer, in the paper's experimental frame, keeps what became of each passenger, and running totals."""

from collections import Counter
from enum import auto
from itertools import chain
from operator import attrgetter

import numpy as np

from drt_abm.agents.passenger import Passenger
from drt_abm.engine.clock import MS, NEVER
from drt_abm.engine.devs import Atomic, State
from drt_abm.fleet.reasons import NONE, STATUSES
from drt_abm.fleet.service_day import ServiceDay
from drt_abm.results.trips import OUTCOME

_OUTCOME_FIELDS = [field for field in OUTCOME.names or () if field != "finished"]
_number_and_outcome = attrgetter(
    "index", *("reason_code" if field == "reason" else field for field in _OUTCOME_FIELDS)
)


class AnalyzerState(State):
    """The Analyzer has one state."""

    COLLECT = auto()


class Analyzer(Atomic):
    """The Analyzer gathers finished passengers, and enters them in `outcomes` many at a time."""

    name = "Analyzer"

    def __init__(self, day: ServiceDay) -> None:
        self.state = AnalyzerState.COLLECT
        self.next_internal_time = NEVER
        self.outcomes = np.zeros(len(day.demand), OUTCOME)
        self.tours = 0
        self._day = day
        self._unrecorded: list[Passenger] = []
        self._statuses = Counter[str]()
        self._total_wait = 0
        self._total_ride = 0

    def receive_finished(self, now: int, passenger: Passenger) -> None:
        """Keep a passenger whose request is over."""
        self._unrecorded.append(passenger)

    def receive_tour(self, now: int, shuttle: object) -> None:
        """Count a finished tour."""
        self.tours += 1

    def record(self) -> list[Passenger]:
        """Bring the outcomes and totals up to date, and return the passengers who have finished since the last call."""
        finished, self._unrecorded = self._unrecorded, []
        if not finished:
            return finished
        values = chain.from_iterable(map(_number_and_outcome, finished))
        rows, *columns = np.fromiter(values, np.int64).reshape(len(finished), -1).T
        new = np.zeros(len(finished), OUTCOME)
        new["finished"] = True
        for field, column in zip(_OUTCOME_FIELDS, columns, strict=True):
            new[field] = column
        self.outcomes[rows] = new
        for reason, count in Counter(new["reason"].tolist()).items():
            self._statuses[STATUSES[reason]] += count
        is_served = new["reason"] == NONE
        self._total_wait += int((new["pickup"] - self._day.riders["ready"][rows])[is_served].sum())
        self._total_ride += int((new["dropoff"] - new["pickup"])[is_served].sum())
        return finished

    def running_totals(self, requests: int) -> dict[str, float | None]:
        """Return those keys of the summary that are cheap to keep up to date."""
        served, rejected = self._statuses["served"], self._statuses["rejected"]
        return {
            "requests": requests,
            "accepted": requests - rejected,
            "served": served,
            "rejected": rejected,
            "cancelled": self._statuses["cancelled"],
            "no_shows": self._statuses["no_show"],
            "acceptance_rate_pct": 100 * (requests - rejected) / requests if requests else None,
            "mean_wait_s": self._total_wait / served / MS if served else None,
            "mean_ride_s": self._total_ride / served / MS if served else None,
        }
