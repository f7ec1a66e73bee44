"""The ride that each traveller asks of a shuttle, and whether the zones allow it."""

from typing import NamedTuple

import numpy as np

from drt_abm.engine.clock import MS, NEVER
from drt_abm.scenario.demand.request_attributes import RequestAttributes, milliseconds
from drt_abm.scenario.demand.trip_demand import TripDemand
from drt_abm.scenario.scenario import Scenario
from drt_abm.scenario.service.zone_trips import Verdict, admit
from drt_abm.scenario.service.zones import zones_in
from drt_abm.settings import Settings


class Rides(NamedTuple):
    """An array for each property. Times are milliseconds."""

    needs: RequestAttributes
    verdict: np.ndarray
    zones: np.ndarray
    """[ride, zone]: whether that zone's own shuttles may take it."""
    doors: np.ndarray
    """[origin or destination, ride]: x and y."""
    calls: np.ndarray
    """Likewise, where the shuttle is wanted: at the door, or at one of a zone's places."""
    walk: np.ndarray
    """Likewise, the time between the door and the call."""

    def put(self, rows: np.ndarray, others: "Rides", their_rows: np.ndarray) -> None:
        """Replace some rides by others."""
        for mine, theirs in zip(self._by_ride(), others._by_ride(), strict=True):
            mine[rows] = theirs[their_rows]

    def _by_ride(self) -> list[np.ndarray]:
        return [*self.needs, self.verdict, self.zones, *self.doors, *self.calls, *self.walk]


def whole_trips(scenario: Scenario, settings: Settings, wanted: TripDemand) -> Rides:
    """Each traveller asks for a shuttle all the way."""
    return rides_between(scenario, settings, wanted.doors, wanted.start_s, wanted.needs, wanted.is_generated)


def rides_between(
    scenario: Scenario,
    settings: Settings,
    doors: np.ndarray,
    start_s: np.ndarray,
    needs: RequestAttributes,
    books_in_time: bool,
) -> Rides:
    """With `books_in_time`, riders book as early as their zone asks. The result shares no array with the input."""
    count, needs = len(start_s), RequestAttributes(*map(np.copy, needs))
    if scenario.zones is None:
        allowed, no_walks = np.full(count, Verdict.ALLOWED), np.zeros((2, count), np.int64)
        return Rides(needs, allowed, np.zeros((count, 0), bool), doors.copy(), doors.copy(), no_walks)
    booked_s = np.zeros(count) if books_in_time else needs.time / MS
    verdict, calls, walk_m, zones, last_booking_s = admit(
        zones_in(scenario.zones), doors, start_s, booked_s, settings
    )
    walk = milliseconds(walk_m * 3.6 / settings.walk_speed_kmh, 0)
    if books_in_time:
        last_booking = milliseconds(last_booking_s, 0)
        books_sooner = (verdict == Verdict.ALLOWED) & (last_booking < needs.time)
        by_departure = books_sooner & (needs.arrive_by == NEVER)
        needs.earliest[by_departure] = np.maximum(needs.earliest, needs.time + walk[0])[by_departure]
        needs.time[books_sooner] = last_booking[books_sooner]
    return Rides(needs, verdict, zones, doors.copy(), calls, walk)
