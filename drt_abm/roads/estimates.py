"""This times direct drives before a run, and so without its incidents."""

import numpy as np

from drt_abm.engine.jit.compiled import entry
from drt_abm.roads.conditions import Conditions
from drt_abm.roads.graph import Roads
from drt_abm.roads.network import Network
from drt_abm.roads.places import Spots, number_places
from drt_abm.roads.router import RoadRouter
from drt_abm.roads.time_dependent import drive_time
from drt_abm.roads.travel import search_around
from drt_abm.settings import Settings


@entry
def _drive_times(
    roads: Roads, origins: np.ndarray, destinations: np.ndarray, leave: np.ndarray
) -> np.ndarray:
    times = np.empty(len(leave), np.int64)
    for k in range(len(leave)):
        search_around(roads, origins[k], destinations[k])
        times[k] = drive_time(roads, origins[k], destinations[k], leave[k])
    return times


def direct_drives(
    network: Network, conditions: Conditions, settings: Settings, ends: Spots, leave: np.ndarray
) -> np.ndarray:
    """Return each drive's time in milliseconds, or `FAR` if there is no way.

    `ends` are all the origins, and then all the destinations. `leave` says when each drive starts.
    """
    places, numbers = number_places(network, ends)
    road_router = RoadRouter(network, places, conditions, settings, has_router=False, requests=len(leave))
    road_router.update(0, looks_ahead=True, own_times={})
    return _drive_times(road_router.roads, *np.split(numbers, 2), np.ascontiguousarray(leave, np.int64))
