"""Make a run's requests where there are fixed routes, which take some riders and are fed by others."""

from functools import partial

import numpy as np

from drt_abm.engine.clock import NEVER
from drt_abm.scenario.demand.request_attributes import milliseconds
from drt_abm.scenario.demand.requests import Demand, cached_demand, demand_for, place_rides
from drt_abm.scenario.demand.rides import whole_trips
from drt_abm.scenario.demand.trip_demand import trip_demand_for
from drt_abm.scenario.scenario import Scenario
from drt_abm.scenario.service.zone_trips import Verdict
from drt_abm.settings import Settings
from drt_abm.transit.connections import TRANSIT
from drt_abm.transit.feeding import best_feeder_trips
from drt_abm.transit.options import TravelOptions


def demand_of_run(scenario: Scenario, settings: Settings) -> Demand:
    """Return the requests of a run, with or without fixed routes."""
    if scenario.transit is None:
        return demand_for(scenario, settings)
    all_but_the_fleet = settings.model_dump(exclude={"shuttles", "capacity"})
    return cached_demand(scenario, all_but_the_fleet, partial(_with_fixed_routes, scenario, settings))


def _with_fixed_routes(scenario: Scenario, settings: Settings) -> Demand:
    trip_demand = trip_demand_for(scenario, settings)
    rides = whole_trips(scenario, settings, trip_demand)
    options = TravelOptions(scenario, settings, trip_demand, rides)
    transit = np.zeros(len(trip_demand.ids), TRANSIT)
    transit["whole_trip"] = milliseconds(options.by_route.time_s, 0)
    transit["connect_by"] = NEVER
    is_left_to_transit = (options.by_route.rides > 0) & options.is_good_transit(options.by_route.time_s)
    if settings.feeder:
        feeder_trips = best_feeder_trips(options, np.flatnonzero(~is_left_to_transit))
        rides.put(feeder_trips.traveller, feeder_trips.rides, feeder_trips.row)
        transit[feeder_trips.traveller] = feeder_trips.transit
    rides.verdict[is_left_to_transit & (rides.verdict == Verdict.ALLOWED)] = Verdict.LEFT_TO_TRANSIT
    return place_rides(scenario, settings, trip_demand, rides, transit)
