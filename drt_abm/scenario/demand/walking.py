"""Stop-based service: riders walk to the nearest stop, and from the stop nearest their destination."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from drt_abm.engine.clock import MS
from drt_abm.roads.network import Network
from drt_abm.roads.places import Snapper, Spots
from drt_abm.settings import Settings


class Walks(NamedTuple):
    """These arrays describe the walk between each door and its stop, in stop-based service."""

    spots: Spots
    """The shuttle calls here for each door's stop."""
    time: np.ndarray
    no_stop_near: np.ndarray
    stop_off_road: np.ndarray


def walk_to_stops(
    doors: np.ndarray, stops: pd.DataFrame, network: Network, snapper: Snapper, settings: Settings
) -> Walks:
    """Find each door's nearest stop, and the walk to it in a straight line.

    A stop that is far from the roads is used only to say why a trip is not served.
    """
    stops_xy = stops[["x", "y"]].to_numpy()
    spots = snapper.snap(stops_xy)
    is_off_road = np.hypot(*(spots.xy(network) - stops_xy).T) > settings.max_snap_m
    distance_m, nearest = KDTree(stops_xy).query(doors)
    if is_off_road.any() and not is_off_road.all():
        on_road = np.flatnonzero(~is_off_road)
        farther_m, other = KDTree(stops_xy[on_road]).query(doors)
        is_in_reach = farther_m <= settings.max_walk_m
        distance_m, nearest = (
            np.where(is_in_reach, farther_m, distance_m),
            np.where(is_in_reach, on_road[other], nearest),
        )
    time = np.rint(distance_m * 3.6 / settings.walk_speed_kmh * MS).astype(np.int64)
    return Walks(spots.take(nearest), time, distance_m > settings.max_walk_m, is_off_road[nearest])
