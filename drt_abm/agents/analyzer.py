"""The Analyzer (experimental frame): keeps what became of each passenger, and running totals."""

from collections import Counter
from itertools import chain
from operator import attrgetter
from typing import Any

import numpy as np

from drt_abm.agents.passenger import Passenger
from drt_abm.engine.clock import MS
from drt_abm.engine.devs import Atomic
from drt_abm.fleet.reasons import NONE, STATUSES
from drt_abm.fleet.service_day import ServiceDay
from drt_abm.results.trips import OUTCOME

_ATTRIBUTES = {field: field for field in OUTCOME.names or () if field != "finished"} | {
    "reason": "reason_code"
}
"""For each field of an outcome, the passenger's attribute that holds it."""
_row_and_outcome = attrgetter("index", *_ATTRIBUTES.values())


class Analyzer(Atomic):
    """Always in COLLECT."""

    name = "Analyzer"
    inputs = ("finished", "tour")
    state = "COLLECT"

    def __init__(self, day: ServiceDay) -> None:
        self.outcomes = np.zeros(len(day.demand), OUTCOME)
        self.tours = 0
        self._day, self._statuses = day, Counter[str]()
        self._finished: list[Passenger] = []
        self._waited = self._ridden = 0

    def external(self, now: int, port: str, message: Any) -> None:
        if port == "tour":
            self.tours += 1
        else:
            self._finished.append(message)

    def record(self) -> list[Passenger]:
        """Bring the outcomes and totals up to date. Returns the passengers who have finished since the last call."""
        finished, self._finished = self._finished, []
        if finished:
            values = chain.from_iterable(map(_row_and_outcome, finished))
            rows, *columns = np.fromiter(values, np.int64).reshape(len(finished), -1).T
            new = np.zeros(len(finished), OUTCOME)
            new["finished"] = True
            for field, column in zip(_ATTRIBUTES, columns, strict=True):
                new[field] = column
            self.outcomes[rows] = new
            for reason, count in Counter(new["reason"].tolist()).items():
                self._statuses[STATUSES[reason]] += count
            is_served = new["reason"] == NONE
            self._waited += int((new["pickup"] - self._day.riders["ready"][rows])[is_served].sum())
            self._ridden += int((new["dropoff"] - new["pickup"])[is_served].sum())
        return finished

    def running_totals(self, requests: int) -> dict[str, float | None]:
        """The keys of the summary that are cheap to keep up to date."""
        served, rejected = self._statuses["served"], self._statuses["rejected"]
        return {
            "requests": requests,
            "accepted": requests - rejected,
            "served": served,
            "rejected": rejected,
            "cancelled": self._statuses["cancelled"],
            "no_shows": self._statuses["no_show"],
            "acceptance_rate_pct": 100 * (requests - rejected) / requests if requests else None,
            "mean_wait_s": self._waited / served / MS if served else None,
            "mean_ride_s": self._ridden / served / MS if served else None,
        }
