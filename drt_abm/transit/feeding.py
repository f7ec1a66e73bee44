"""Decide who takes a shuttle to or from a fixed route, and at which hub.

A hub is a place on the road where a shuttle can meet a fixed route. `docs/guides/alternatives.md` gives the rules.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from drt_abm.engine.clock import MS, NEVER
from drt_abm.scenario.cache import cache_of
from drt_abm.scenario.demand.request_attributes import RequestAttributes, milliseconds
from drt_abm.scenario.demand.ridership import SHORTEST_TRIP_M
from drt_abm.scenario.demand.rides import Rides, rides_between
from drt_abm.scenario.scenario import Scenario
from drt_abm.scenario.service.timetable import named_routes
from drt_abm.scenario.service.zone_trips import Verdict
from drt_abm.scenario.service.zones import zones_in
from drt_abm.settings import Settings
from drt_abm.transit.connections import FROM_ROUTE, TO_ROUTE, TRANSIT
from drt_abm.transit.journeys import find_journeys
from drt_abm.transit.options import TravelOptions
from drt_abm.transit.runs import served_stops

_HUBS_PER_DOOR = 4
"""This many hubs are tried for a door, each the nearest of some route. The nearest of each mode is tried too."""


class FeederTrips(NamedTuple):
    """These travellers change between a shuttle and a fixed route. `row` is each one's in `rides`."""

    traveller: np.ndarray
    row: np.ndarray
    rides: Rides
    transit: np.ndarray


def best_feeder_trips(options: TravelOptions, travellers: np.ndarray) -> FeederTrips:
    """Return each traveller's quickest way with one change, if it is better than their other options."""
    scenario = options.scenario
    settings = options.settings
    trip_demand = options.trip_demand
    requested = trip_demand.attributes
    is_flexible = (
        (requested.arrive_by == NEVER) & (requested.pickup_by == NEVER) & (requested.earliest_dropoff == 0)
    )
    traveller, transit, doors = _candidates(options, travellers[is_flexible[travellers]])
    is_from_route = transit["feeds"] == FROM_ROUTE
    start_s = trip_demand.start_s[traveller]
    attributes = RequestAttributes(*(column[traveller] for column in requested))
    takes_a_route = np.zeros(len(traveller), bool)

    # The fixed route comes first for some, and their shuttle is booked for when they reach the hub.
    to_hub = find_journeys(
        scenario,
        settings,
        transit["far_door"][is_from_route],
        doors[0, is_from_route],
        start_s[is_from_route],
    )
    transit["before"][is_from_route] = milliseconds(to_hub.time_s + settings.transfer_s, 0)
    takes_a_route[is_from_route] = to_hub.rides > 0
    ready_s = start_s + transit["before"] / MS
    attributes.earliest[is_from_route] = milliseconds(ready_s[is_from_route], 0)

    rides = rides_between(scenario, settings, doors, ready_s, attributes, trip_demand.is_generated)
    is_possible = (
        (rides.verdict == Verdict.ALLOWED) & (ready_s <= settings.end_s) & (takes_a_route | ~is_from_route)
    )
    drive_s = np.full(len(traveller), np.inf)
    drive_s[is_possible] = options.direct_drives_s(rides.service_points[:, is_possible], ready_s[is_possible])
    arrival_s = ready_s + rides.walk.sum(axis=0) / MS + drive_s + settings.feeder_slack_s

    # It comes last for the others, and their shuttle has a deadline.
    goes_on = ~is_from_route & np.isfinite(arrival_s)
    changed_s = arrival_s[goes_on] + settings.transfer_s
    onward = find_journeys(scenario, settings, doors[1, goes_on], transit["far_door"][goes_on], changed_s)
    arrival_s[goes_on] = changed_s + onward.time_s
    takes_a_route[goes_on] = onward.rides > 0
    transit["connect_by"][goes_on] = milliseconds(onward.leave_by_s - settings.transfer_s, NEVER)
    rides.attributes.deadline[goes_on] = transit["connect_by"][goes_on]

    time_s = arrival_s - start_s
    beats_shuttle = (time_s < options.by_shuttle_s[traveller]) | options.is_good_transit(time_s, traveller)
    is_worthwhile = takes_a_route & (time_s < options.by_route.time_s[traveller]) & beats_shuttle
    is_worthwhile &= drive_s < options.direct_s[traveller]
    is_worthwhile &= arrival_s * MS <= requested.deadline[traveller]
    rows = np.flatnonzero(is_worthwhile)
    rows = rows[np.lexsort((drive_s[rows], time_s[rows], traveller[rows]))]
    best = rows[np.unique(traveller[rows], return_index=True)[1]]
    return FeederTrips(traveller[best], best, rides, transit[best])


def _candidates(options: TravelOptions, travellers: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return a candidate for each hub near either end of each traveller's trip.

    The three arrays hold each candidate's traveller, its row of `TRANSIT`, and the two ends of its shuttle
    ride.
    """
    scenario, trip_demand = options.scenario, options.trip_demand
    assert scenario.transit is not None
    near_doors = trip_demand.doors[:, travellers].reshape(-1, 2)
    hubs = _hub_choices(scenario, options.settings, near_doors)
    hubs = hubs[np.hypot(*(hubs[["x", "y"]].to_numpy() - near_doors[hubs["door"]]).T) >= SHORTEST_TRIP_M]
    near_end, number = np.divmod(hubs["door"].to_numpy(), max(len(travellers), 1))
    traveller = travellers[number]
    far_end = 1 - near_end
    transit = np.zeros(len(traveller), TRANSIT)
    transit["whole_trip"] = milliseconds(options.by_route.time_s[traveller], 0)
    transit["connect_by"] = NEVER
    transit["feeds"] = np.where(near_end == 0, TO_ROUTE, FROM_ROUTE)
    transit["hub"] = pd.Index(scenario.transit.stops["stop_id"]).get_indexer(hubs["stop_id"])
    transit["far_door"] = trip_demand.doors[far_end, traveller]
    doors = trip_demand.doors[:, traveller]
    doors[far_end, np.arange(len(traveller))] = hubs[["x", "y"]].to_numpy()
    return traveller, transit, doors


def _hub_choices(scenario: Scenario, settings: Settings, doors: np.ndarray) -> pd.DataFrame:
    """Return a row for each door and hub to try: `door` (its row), and the hub's `stop_id`, `x` and `y`."""
    stops = _feeder_stops(scenario, settings)
    choices = [pd.DataFrame({"door": np.zeros(0, int), "stop_id": "", "x": 0.0, "y": 0.0})]
    for rows, hubs in _hubs_by_zone(scenario, settings, stops, doors):
        if len(rows) and len(hubs):
            choices.append(_nearest_hubs(rows, doors[rows], hubs)[["door", "stop_id", "x", "y"]])
    return pd.concat(choices, ignore_index=True).drop_duplicates(["door", "x", "y"], ignore_index=True)


def _feeder_stops(scenario: Scenario, settings: Settings) -> pd.DataFrame:
    """Return the stops of the routes that are fed, each with its route's `mode`."""
    assert scenario.transit is not None
    stops = served_stops(scenario, settings)
    if settings.feeder_routes:
        stops = stops[named_routes(scenario.transit, settings.feeder_routes, "feeder_routes")[stops["route"]]]
    return stops.assign(mode=scenario.transit.routes["mode"].to_numpy()[stops["route"]])


def _hubs_by_zone(
    scenario: Scenario, settings: Settings, stops: pd.DataFrame, doors: np.ndarray
) -> Iterator[tuple[np.ndarray, pd.DataFrame]]:
    """Yield the rows of the doors in each zone, with the zone's hubs.

    Without zones, every door may use every hub.
    """
    if stops.empty:
        return
    cache = cache_of(scenario)
    stops_xy = stops[["x", "y"]].to_numpy()
    kerbs = cache.connected_roads.snap(stops_xy).xy(cache.network)
    is_near_road = np.hypot(*(kerbs - stops_xy).T) <= settings.transfer_walk_m + 1
    at_kerbs = stops.assign(x=kerbs[:, 0], y=kerbs[:, 1])[is_near_road]
    if scenario.zones is None:
        yield np.arange(len(doors)), at_kerbs
    for zone in zones_in(scenario.zones):
        hubs = []
        rows = np.arange(len(doors))
        if zone.area is not None:
            hubs.append(at_kerbs[shapely.intersects_xy(zone.area, at_kerbs["x"], at_kerbs["y"])])
            rows = np.flatnonzero(shapely.intersects_xy(zone.area, *doors.T))
        for x, y in zone.places:
            metres = np.hypot(*(stops_xy - (x, y)).T)
            beside = stops.assign(metres=metres)[metres <= settings.transit_walk_m]
            hubs.append(beside.sort_values("metres", kind="stable").assign(x=x, y=y))
        yield rows, pd.concat(hubs).drop_duplicates(["route", "x", "y"])


def _nearest_hubs(rows: np.ndarray, doors: np.ndarray, hubs: pd.DataFrame) -> pd.DataFrame:
    """Return the hubs to try for each door: those of the nearest few routes, and the nearest of each mode."""
    of_each_route = []
    for _, of_route in hubs.groupby("route"):
        metres, nearest = KDTree(of_route[["x", "y"]].to_numpy()).query(doors)
        of_each_route.append(of_route.iloc[nearest].assign(door=rows, metres=metres))
    choices = pd.concat(of_each_route, ignore_index=True).sort_values("metres", kind="stable")
    nearest_hubs = choices.drop_duplicates(["door", "x", "y"]).groupby("door").head(_HUBS_PER_DOOR)
    return pd.concat([nearest_hubs, choices.drop_duplicates(["door", "mode"])])
