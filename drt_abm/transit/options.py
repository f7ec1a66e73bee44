"""Estimate each traveller's time for going all the way by fixed route, or all the way by shuttle."""

from functools import cached_property

import numpy as np

from drt_abm.engine.clock import MS, NEVER
from drt_abm.roads.conditions import Conditions
from drt_abm.roads.estimates import direct_drives
from drt_abm.roads.graph import FAR
from drt_abm.scenario.cache import cache_of
from drt_abm.scenario.demand.request_attributes import milliseconds
from drt_abm.scenario.demand.ridership import congestion_levels
from drt_abm.scenario.demand.rides import Rides
from drt_abm.scenario.demand.trip_demand import TripDemand
from drt_abm.scenario.hourly_speeds import given_speed_factors
from drt_abm.scenario.scenario import Scenario
from drt_abm.scenario.service.zone_trips import Verdict
from drt_abm.settings import Settings
from drt_abm.transit.journeys import Journeys, find_journeys


def journeys_by_route(scenario: Scenario, settings: Settings, trip_demand: TripDemand) -> Journeys:
    """Find each traveller's journey by fixed route or on foot.

    Whoever must arrive by some time sets out at the last second that allows it.
    """
    start_s = trip_demand.start_s
    attributes = trip_demand.attributes
    (origins, destinations) = trip_demand.doors
    rows = np.flatnonzero(attributes.arrive_by < NEVER)
    arrive_by_s = attributes.arrive_by[rows] / MS
    in_time_s = np.maximum(attributes.time, attributes.earliest)[rows] / MS
    too_late_s = arrive_by_s + 1
    while (too_late_s - in_time_s > 1).any():  # Setting out later never means arriving sooner.
        tried_s = np.maximum(np.ceil((in_time_s + too_late_s - 1) / 2), in_time_s)
        time_s = find_journeys(scenario, settings, origins[rows], destinations[rows], tried_s).time_s
        arrives = tried_s + time_s <= arrive_by_s
        in_time_s = np.where(arrives, tried_s, in_time_s)
        too_late_s = np.where(arrives, too_late_s, tried_s)
    start_s[rows] = in_time_s
    return find_journeys(scenario, settings, origins, destinations, start_s)


class TravelOptions:
    """This holds each traveller's journey `by_route`, and their expected time `by_shuttle_s`.

    `whole_trips` are the rides that go from door to door.
    """

    def __init__(
        self, scenario: Scenario, settings: Settings, trip_demand: TripDemand, whole_trips: Rides
    ) -> None:
        self.scenario, self.settings, self.trip_demand = scenario, settings, trip_demand
        self.by_route = journeys_by_route(scenario, settings, trip_demand)
        self.direct_s = np.full(len(trip_demand.ids), np.inf)
        """This is the direct drive. It is infinite unless a shuttle may go all the way and a setting needs it."""
        if settings.feeder or settings.good_transit_s:
            rows = np.flatnonzero(whole_trips.verdict == Verdict.ALLOWED)
            self.direct_s[rows] = self.direct_drives_s(
                whole_trips.service_points[:, rows], trip_demand.start_s[rows]
            )
        self.by_shuttle_s = self.direct_s + whole_trips.walk.sum(axis=0) / MS + settings.feeder_slack_s

    def is_good_transit(self, time_s: np.ndarray, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Return whether these times by fixed route are within `good_transit_s` of the direct drive.

        No shuttle goes all the way for such a trip.
        """
        direct_s = self.direct_s[rows]
        margin_s = self.settings.good_transit_s
        return (margin_s > 0) & np.isfinite(direct_s) & (time_s <= direct_s + margin_s)

    def direct_drives_s(self, service_points: np.ndarray, leave_s: np.ndarray) -> np.ndarray:
        """Return the seconds of each direct drive, which are infinite where there is no way.

        `service_points` holds x and y by [origin or destination, drive].
        """
        cache = cache_of(self.scenario)
        ends = cache.connected_roads.snap(service_points.reshape(-1, 2))
        cache.connected_roads.choose_sides(ends)
        times = direct_drives(cache.network, self._conditions, self.settings, ends, milliseconds(leave_s, 0))
        return np.where(times < FAR, times / MS, np.inf)

    @cached_property
    def _conditions(self) -> Conditions:
        network = cache_of(self.scenario).network
        levels = congestion_levels(self.scenario, network, self.settings)
        speed_factors = given_speed_factors(self.scenario, network, self.settings)
        return Conditions(network, levels, speed_factors, None, self.settings)
