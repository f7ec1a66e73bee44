"""Make a run's requests where there are fixed routes, which take some riders and are fed by others."""

from functools import partial

import numpy as np

from drt_abm.engine.clock import NEVER
from drt_abm.scenario.demand.request_attributes import milliseconds
from drt_abm.scenario.demand.requests import Demand, demand_for, place_rides, remembered
from drt_abm.scenario.demand.rides import whole_trips
from drt_abm.scenario.demand.trip_demand import trips_wanted
from drt_abm.scenario.scenario import Scenario
from drt_abm.scenario.service.zone_trips import Verdict
from drt_abm.settings import Settings
from drt_abm.transit.connections import TRANSIT
from drt_abm.transit.feeding import best_feeds
from drt_abm.transit.options import Options


def demand_of_run(scenario: Scenario, settings: Settings) -> Demand:
    """Return the requests of a run, with or without fixed routes."""
    if scenario.transit is None:
        return demand_for(scenario, settings)
    all_but_the_fleet = settings.model_dump(exclude={"shuttles", "capacity"})
    return remembered(scenario, all_but_the_fleet, partial(_with_fixed_routes, scenario, settings))


def _with_fixed_routes(scenario: Scenario, settings: Settings) -> Demand:
    wanted = trips_wanted(scenario, settings)
    rides = whole_trips(scenario, settings, wanted)
    options = Options(scenario, settings, wanted, rides)
    transit = np.zeros(len(wanted.ids), TRANSIT)
    transit["whole_trip"], transit["connect_by"] = milliseconds(options.by_route.time_s, 0), NEVER
    is_left = (options.by_route.rides > 0) & options.is_good(options.by_route.time_s)
    if settings.feeder:
        feeds = best_feeds(options, np.flatnonzero(~is_left))
        rides.put(feeds.traveller, feeds.rides, feeds.row)
        transit[feeds.traveller] = feeds.transit
    rides.verdict[is_left & (rides.verdict == Verdict.ALLOWED)] = Verdict.LEFT_TO_TRANSIT
    return place_rides(scenario, settings, wanted, rides, transit)
