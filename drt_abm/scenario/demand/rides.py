"""Work out the ride that each traveller asks of a shuttle, and whether the zones allow it."""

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
    """These arrays describe the rides that are asked of shuttles, with an item for each.

    Times are milliseconds.
    """

    attributes: RequestAttributes
    verdict: np.ndarray
    zones: np.ndarray
    """This says, by [ride, zone], whether that zone's own shuttles may take it."""
    doors: np.ndarray
    """These are the x and y of the rider's own ends, by [origin or destination, ride]."""
    service_points: np.ndarray
    """The shuttle stops at these x and y, which are the door's or those of one of a zone's places."""
    walk: np.ndarray
    """This is the time between each door and the point where the shuttle stops for it."""

    def put(self, rows: np.ndarray, others: "Rides", their_rows: np.ndarray) -> None:
        """Replace the rides in `rows` by the rides of `others` in `their_rows`."""
        for mine, theirs in zip(self.arrays_by_ride(), others.arrays_by_ride(), strict=True):
            mine[rows] = theirs[their_rows]

    def arrays_by_ride(self) -> list[np.ndarray]:
        """Return every array, each with the ride as its first axis."""
        return [*self.attributes, self.verdict, self.zones, *self.doors, *self.service_points, *self.walk]


def whole_trips(scenario: Scenario, settings: Settings, trip_demand: TripDemand) -> Rides:
    """Return the rides of travellers who each ask for a shuttle all the way."""
    return rides_between(
        scenario,
        settings,
        trip_demand.doors,
        trip_demand.start_s,
        trip_demand.attributes,
        trip_demand.is_generated,
    )


def rides_between(
    scenario: Scenario,
    settings: Settings,
    doors: np.ndarray,
    start_s: np.ndarray,
    attributes: RequestAttributes,
    books_in_time: bool,
) -> Rides:
    """Return the rides between these doors, with what the zones say of each.

    With `books_in_time`, riders book as early as their zone asks. The result shares no array with the input.
    """
    count = len(start_s)
    attributes = RequestAttributes(*map(np.copy, attributes))
    if scenario.zones is None:
        allowed = np.full(count, Verdict.ALLOWED)
        no_walks = np.zeros((2, count), np.int64)
        return Rides(attributes, allowed, np.zeros((count, 0), bool), doors.copy(), doors.copy(), no_walks)
    booked_s = np.zeros(count) if books_in_time else attributes.time / MS
    verdict, service_points, walk_m, zones, last_booking_s = admit(
        zones_in(scenario.zones), doors, start_s, booked_s, settings
    )
    walk = milliseconds(walk_m * 3.6 / settings.walk_speed_kmh, 0)
    if books_in_time:
        last_booking = milliseconds(last_booking_s, 0)
        books_sooner = (verdict == Verdict.ALLOWED) & (last_booking < attributes.time)
        by_departure = books_sooner & (attributes.arrive_by == NEVER)
        attributes.earliest[by_departure] = np.maximum(attributes.earliest, attributes.time + walk[0])[
            by_departure
        ]
        attributes.time[books_sooner] = last_booking[books_sooner]
    return Rides(attributes, verdict, zones, doors.copy(), service_points, walk)
