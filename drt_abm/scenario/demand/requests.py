"""Make a run's requests, by placing on the network the rides that travellers ask of the shuttles."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from drt_abm.engine.clock import MS, NEVER
from drt_abm.roads.network import Network
from drt_abm.roads.places import Snapper, Spots, number_places
from drt_abm.scenario.cache import cache_of
from drt_abm.scenario.demand.request_attributes import milliseconds
from drt_abm.scenario.demand.rides import Rides, whole_trips
from drt_abm.scenario.demand.trip_demand import TRAVELLER_SETTINGS, TripDemand, trip_demand_for
from drt_abm.scenario.scenario import Scenario
from drt_abm.scenario.service.zone_trips import Verdict
from drt_abm.scenario.streams import Stream, random_stream
from drt_abm.settings import Settings

# The settings that shape demand. Runs that agree on these share one `Demand`.
_DEMAND_SETTINGS = (
    *TRAVELLER_SETTINGS, "max_snap_m", "dynamic_nodes", "patience_s", "stop_based", "walk_speed_kmh",
    "max_walk_m", "eligible_only",
)  # fmt: skip


@dataclass(frozen=True)
class Demand:
    """These arrays hold a run's requests in order of time, with an item for each. Times are milliseconds."""

    ids: np.ndarray
    time: np.ndarray
    ready: np.ndarray
    """The rider is at the pickup, and the wait starts, at this time.

    For a trip by arrival it is a lower bound.
    """
    is_booked: np.ndarray
    """This says whether the trip is wanted for later than it is asked for."""
    party: np.ndarray
    wheelchairs: np.ndarray
    deadline: np.ndarray
    arrive_by: np.ndarray
    """This is the latest drop-off from which the rider reaches the door at the time asked for."""
    pickup_by: np.ndarray
    earliest_dropoff: np.ndarray
    patience: np.ndarray
    no_show: np.ndarray
    cancel: np.ndarray
    cancel_part: np.ndarray
    walk: np.ndarray
    places: np.ndarray
    origin: np.ndarray
    destination: np.ndarray
    doors: np.ndarray
    """These are the x and y asked for, by [origin or destination, request].

    One is a hub if a fixed route is fed.
    """
    is_at_hub: np.ndarray
    """This says, by [origin or destination, request], whether the rider changes to or from a fixed route."""
    too_far: np.ndarray
    """This says whether an end, or in stop-based service its stop, lies too far from any road."""
    no_stop_near: np.ndarray
    verdict: np.ndarray
    """This `Verdict` says whether the service is meant for the request."""
    zones: np.ndarray
    """This says, by [request, zone], whether that zone's own shuttles may take it."""
    outside_hours: int
    """This many rows of `requests.csv` are wanted before `start` or after `end`."""
    transit: np.ndarray | None = None
    """This has a `TRANSIT` row for each request, in a scenario with fixed routes."""

    @cached_property
    def is_unplaced(self) -> np.ndarray:
        """Return which requests are too far from a road or a stop, so that only `doors` say where they are."""
        return self.too_far | self.no_stop_near

    @property
    def in_zone(self) -> np.ndarray:
        """Return `zones`, with a last column for the shuttles that belong to no zone and may take anyone."""
        return np.ascontiguousarray(np.column_stack([self.zones, np.ones(len(self), bool)]))

    @property
    def lead(self) -> np.ndarray:
        """Return how long ahead each trip is booked."""
        wanted_ms = np.where(self.arrive_by < NEVER, self.arrive_by, self.ready)
        return np.where(self.is_booked, np.maximum(wanted_ms - self.time, 0), 0)

    def __len__(self) -> int:
        return len(self.time)


def demand_for(scenario: Scenario, settings: Settings) -> Demand:
    """Return the requests as they are without fixed routes. `transit.demand` adds those."""

    def make() -> Demand:
        trip_demand = trip_demand_for(scenario, settings)
        return place_rides(scenario, settings, trip_demand, whole_trips(scenario, settings, trip_demand))

    return cached_demand(scenario, tuple(getattr(settings, name) for name in _DEMAND_SETTINGS), make)


def cached_demand(scenario: Scenario, key: object, make: Callable[[], Demand]) -> Demand:
    """Return the scenario's last demand if it was made for this key, or else a new one."""
    cache = cache_of(scenario)
    last = cache.last_demand
    if last is None or last[0] != key:
        last = cache.last_demand = key, make()
    return last[1]


def place_rides(
    scenario: Scenario,
    settings: Settings,
    trip_demand: TripDemand,
    rides: Rides,
    transit: np.ndarray | None = None,
) -> Demand:
    """Snap the ends of the rides to the roads or to stops, and return them as requests in order of time."""
    cache = cache_of(scenario)
    count = len(trip_demand.ids)
    attributes = rides.attributes
    service_points = rides.service_points.reshape(-1, 2)
    spots = Spots(*map(np.copy, trip_demand.spots))
    snapper = trip_demand.snapper
    is_moved = (service_points != trip_demand.doors.reshape(-1, 2)).any(axis=1)
    if is_moved.any():
        snapper = snapper or cache.connected_roads
        spots.put(is_moved, cache.connected_roads.snap(service_points[is_moved]))
    too_far = np.hypot(*(spots.xy(cache.network) - service_points).T) > settings.max_snap_m
    too_far &= is_moved | (not trip_demand.is_at_stops)
    walk = rides.walk.ravel()
    no_stop_near = np.zeros(len(service_points), bool)
    if settings.stop_based and scenario.stops is not None:
        snapper = cache.connected_roads
        spots, to_stop, no_stop_near, too_far = _walk_to_stops(
            service_points, scenario.stops, cache.network, snapper, settings
        )
        walk = walk + to_stop
    if not settings.dynamic_nodes:
        spots = spots.at_nearer_ends(cache.network)
    elif snapper:
        snapper.choose_sides(spots)
    # Generated bookings are made before the trips around them.
    order = attributes.time.argsort(kind="stable")
    if settings.eligible_only:
        order = order[rides.verdict[order] == Verdict.ALLOWED]
    places, numbers = number_places(cache.network, spots.take(np.concatenate([order, count + order])))
    patience_s = settings.patience_s * random_stream(settings.seed, Stream.PATIENCE).uniform(0.5, 1.5, count)
    access_walk = walk[:count]
    egress_walk = walk[count:]
    by_arrival = attributes.arrive_by < NEVER
    by_request = {
        "ids": trip_demand.ids,
        "time": attributes.time,
        "ready": np.maximum(
            np.maximum(attributes.earliest, attributes.time + access_walk), settings.start_s * MS
        ),
        "is_booked": by_arrival
        | (np.maximum(attributes.earliest, attributes.earliest_dropoff) > attributes.time),
        "party": attributes.party,
        "wheelchairs": attributes.wheelchairs,
        "deadline": attributes.deadline,
        "arrive_by": np.where(by_arrival, np.maximum(attributes.arrive_by - egress_walk, 0), NEVER),
        "pickup_by": attributes.pickup_by,
        "earliest_dropoff": attributes.earliest_dropoff,
        "patience": milliseconds(patience_s, NEVER),
        "no_show": attributes.no_show,
        "cancel": attributes.cancel,
        "cancel_part": attributes.cancel_part,
        "walk": access_walk + egress_walk,
        "too_far": too_far[:count] | too_far[count:],
        "no_stop_near": no_stop_near[:count] | no_stop_near[count:],
        "verdict": rides.verdict,
        "zones": rides.zones,
    }
    return Demand(
        **{name: values[order] for name, values in by_request.items()},
        places=places,
        origin=numbers[: len(order)],
        destination=numbers[len(order) :],
        doors=rides.doors[:, order],
        is_at_hub=(rides.doors != trip_demand.doors).any(axis=2)[:, order],
        outside_hours=0 if scenario.requests is None else len(scenario.requests) - count,
        transit=None if transit is None else transit[order],
    )


class _Walks(NamedTuple):
    """These arrays describe the walk between each door and its stop, in stop-based service."""

    spots: Spots
    """The shuttle calls here for each door's stop."""
    time: np.ndarray
    no_stop_near: np.ndarray
    stop_off_road: np.ndarray


def _walk_to_stops(
    doors: np.ndarray, stops: pd.DataFrame, network: Network, snapper: Snapper, settings: Settings
) -> _Walks:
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
        distance_m = np.where(is_in_reach, farther_m, distance_m)
        nearest = np.where(is_in_reach, on_road[other], nearest)
    time = np.rint(distance_m * 3.6 / settings.walk_speed_kmh * MS).astype(np.int64)
    return _Walks(spots.take(nearest), time, distance_m > settings.max_walk_m, is_off_road[nearest])
