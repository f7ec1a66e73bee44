"""List the points at which each rider could board and alight: the door, across the street, corners and a stop."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from drt_abm.engine.clock import MS, NEVER
from drt_abm.roads.network import Network
from drt_abm.roads.places import Spots, number_places
from drt_abm.scenario.cache import cache_of
from drt_abm.scenario.demand.requests import Demand
from drt_abm.scenario.scenario import Scenario
from drt_abm.settings import Settings

POINT = np.dtype([(name, "i8") for name in ("place", "walk", "ready", "deadline", "arrive_by")])
"""This record describes a meeting point.

The times are the rider's, if they board or alight there. A place of -1 fills an unused slot.
"""
_NEAREST_CORNERS = 4
_STREET_WIDTH_M = 15  # an assumption


def _spots_of(places: np.ndarray) -> Spots:
    return Spots(
        np.where(places["link"] < 0, places["tail"], -1), places["link"].astype(np.int64), places["share"]
    )


def _nearest(spots: Spots, xy: np.ndarray, network: Network, count: int) -> list[Spots]:
    """Return the nearest of `spots` to each point, then the second nearest, and so on."""
    ranks = range(1, min(count, len(spots.node)) + 1)
    if not ranks:
        return []
    return [spots.take(rows) for rows in KDTree(spots.xy(network)).query(xy, list(ranks))[1].T]


def _alternatives(kerbs: Spots, scenario: Scenario, settings: Settings) -> list[Spots]:
    """Return the other points near each kerb: the nearest corners, across the street, and the nearest stop."""
    cache = cache_of(scenario)
    network, snapper = cache.network, cache.connected_roads
    xy = kerbs.xy(network)
    corners = Spots.at_nodes(np.flatnonzero(network.in_main_part & ~network.stop_only))
    alternatives = _nearest(corners, xy, network, _NEAREST_CORNERS)
    if settings.dynamic_nodes:
        alternatives.append(snapper.across_the_street(kerbs))
        if scenario.stops is not None:
            stops_xy = scenario.stops[["x", "y"]].to_numpy()
            stops = snapper.snap(stops_xy)
            is_on_road = np.hypot(*(stops.xy(network) - stops_xy).T) <= settings.max_snap_m
            for stop in _nearest(stops.take(np.flatnonzero(is_on_road)), xy, network, 1):
                alternatives += [stop, snapper.across_the_street(stop)]
    return alternatives


def with_meeting_points(demand: Demand, scenario: Scenario, settings: Settings) -> tuple[Demand, np.ndarray]:
    """Return a copy of the demand that a run may change, and each request's meeting points.

    The points are `POINT`s by [request, origin or destination, rank].

    The first point is the kerb at the door, from which walks count. The others follow in order of walking time.
    """
    network = cache_of(scenario).network
    count = len(demand)
    kerbs = _spots_of(demand.places[np.concatenate([demand.origin, demand.destination])])
    options = [kerbs, *_alternatives(kerbs, scenario, settings)]
    places, numbers = number_places(network, Spots(*map(np.concatenate, zip(*options, strict=True))))
    numbers = numbers.reshape(len(options), 2 * count).T
    xy = np.stack([places["x"][numbers], places["y"][numbers]], axis=-1)
    walk_m = np.maximum(settings.walk_factor * np.linalg.norm(xy - xy[:, :1], axis=-1), _STREET_WIDTH_M)
    from_door_m = np.linalg.norm(xy - demand.doors.reshape(-1, 1, 2), axis=-1)
    is_repeated = np.triu(numbers[:, :, None] == numbers[:, None, :], 1).any(axis=1)
    can_walk = np.tile((demand.wheelchairs == 0) & (demand.walk == 0), 2)  # Some are already sent to a stop.
    can_walk &= network.in_main_part[places["head"][numbers[:, 0]]]
    can_walk &= ~demand.is_at_hub.ravel()
    is_usable = (np.maximum(walk_m, from_door_m) <= settings.max_walk_m) & ~is_repeated & can_walk[:, None]
    walk_m[:, 0], is_usable[:, 0] = 0, True

    points = np.zeros(numbers.shape, POINT)
    points["place"] = np.where(is_usable, numbers, -1)
    walk = np.rint(walk_m * 3.6 / settings.walk_speed_kmh * MS).astype(np.int64)
    points["walk"] = walk
    points["walk"][:count] += demand.walk[:, None]
    points["ready"] = np.tile(demand.ready, 2)[:, None] + walk
    for name in ("deadline", "arrive_by"):
        at_door = np.tile(getattr(demand, name), 2)[:, None]
        points[name] = np.where(at_door < NEVER, np.maximum(at_door - walk, 0), NEVER)
    points = np.take_along_axis(
        points, np.where(is_usable, walk, NEVER).argsort(axis=1, kind="stable"), axis=1
    )
    changeable = {name: getattr(demand, name).copy() for name in ("ready", "walk", "deadline", "arrive_by")}
    demand = replace(
        demand, places=places, origin=numbers[:count, 0], destination=numbers[count:, 0], **changeable
    )
    return demand, np.ascontiguousarray(points.reshape(2, count, len(options)).swapaxes(0, 1))
