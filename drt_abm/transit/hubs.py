"""Hubs: the places on the road where a shuttle can meet a fixed route, and those worth trying for each door."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from drt_abm.scenario.cache import cache_of
from drt_abm.scenario.scenario import Scenario
from drt_abm.scenario.service.timetable import named_routes
from drt_abm.scenario.service.zones import zones_in
from drt_abm.settings import Settings
from drt_abm.transit.runs import served_stops

_HUBS_PER_DOOR = 4
"""This many hubs are tried for a door, each the nearest of some route. The nearest of each mode is tried too."""


def hub_choices(scenario: Scenario, settings: Settings, doors: np.ndarray) -> pd.DataFrame:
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
    cache, stops_xy = cache_of(scenario), stops[["x", "y"]].to_numpy()
    kerbs = cache.connected_roads.snap(stops_xy).xy(cache.network)
    is_near_road = np.hypot(*(kerbs - stops_xy).T) <= settings.transfer_walk_m + 1
    at_kerbs = stops.assign(x=kerbs[:, 0], y=kerbs[:, 1])[is_near_road]
    if scenario.zones is None:
        yield np.arange(len(doors)), at_kerbs
    for zone in zones_in(scenario.zones):
        hubs, rows = [], np.arange(len(doors))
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
