"""Replay or generate the trips that a day's travellers want to make, whatever the service."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from drt_abm.engine.clock import MS, NEVER
from drt_abm.roads.places import Snapper, Spots
from drt_abm.scenario.cache import ScenarioCache, cache_of
from drt_abm.scenario.demand.request_attributes import (
    ASSUMED_TRIP_MS,
    SHARES,
    RequestAttributes,
    generated_attributes,
    given_attributes,
    wanted_times_s,
)
from drt_abm.scenario.demand.ridership import Trips, generate_trips
from drt_abm.scenario.demand.travellers import draw_travellers, is_drawn_from_population
from drt_abm.scenario.scenario import Scenario
from drt_abm.settings import Settings

TRAVELLER_SETTINGS = (
    "seed", "demand_rate", "trips_per_day", "trips_per_resident", "day_type", "start", "end", "scatter_m",
    "distance_decay_m", "booking_lead_s", *SHARES,
)  # fmt: skip
"""These settings decide who travels."""


@dataclass(frozen=True)
class TripDemand:
    """These arrays describe the trips that people want to make, with an item for each traveller or party."""

    ids: np.ndarray
    attributes: RequestAttributes
    doors: np.ndarray
    """These are x and y by [origin or destination, traveller]."""
    spots: Spots
    """This is the point of the roads that is nearest to each origin, and then to each destination."""
    snapper: Snapper | None
    """This found the `spots`. It is None if all were given as nodes."""
    is_generated: bool
    is_at_stops: bool = False
    """This says whether the doors were scattered around stops, so that their distance from a road says nothing."""
    home: np.ndarray | None = None
    """This is each traveller's row of `Scenario.population`, where that is known."""
    is_going_home: np.ndarray | bool = False

    @property
    def party(self) -> np.ndarray:
        """Return the number of people on each trip."""
        return self.attributes.party

    @property
    def start_s(self) -> np.ndarray:
        """Return when each traveller can set out. For a trip by arrival, half an hour before that is assumed."""
        attributes = self.attributes
        before_arrival = np.where(attributes.arrive_by < NEVER, attributes.arrive_by - ASSUMED_TRIP_MS, 0)
        before_dropoff = attributes.earliest_dropoff - ASSUMED_TRIP_MS
        return np.max([attributes.time, attributes.earliest, before_arrival, before_dropoff], axis=0) / MS

    @property
    def home_xy(self) -> np.ndarray:
        """Return where each traveller lives or, if that is not known, sets out."""
        return np.where(np.reshape(self.is_going_home, (-1, 1)), self.doors[1], self.doors[0])


def trip_demand_for(scenario: Scenario, settings: Settings) -> TripDemand:
    """Return the trips of `requests.csv`, or else trips drawn from the population or from the stops."""
    cache = cache_of(scenario)
    if scenario.requests is not None:
        return _replayed(scenario.requests, cache, settings)
    snapper = cache.connected_roads
    if is_drawn_from_population(scenario, settings):
        time, doors, home, is_going_home = draw_travellers(scenario, settings)
        trip_demand = _generated(Trips(time, doors, snapper.snap(doors)), snapper, settings)
        return replace(trip_demand, home=home, is_going_home=is_going_home)
    trip_demand = _generated(generate_trips(scenario, snapper, settings), snapper, settings)
    return replace(trip_demand, is_at_stops=True)


def _generated(trips: Trips, snapper: Snapper, settings: Settings) -> TripDemand:
    time, doors, spots = trips
    ids = np.arange(len(time)).astype(str).astype(object)
    attributes = generated_attributes(time, settings)
    return TripDemand(ids, attributes, doors.reshape(2, -1, 2), spots, snapper, is_generated=True)


def _replayed(requests: pd.DataFrame, cache: ScenarioCache, settings: Settings) -> TripDemand:
    rows = requests[wanted_times_s(requests).between(settings.start_s, settings.end_s)]
    rows = rows.sort_values("time_s", kind="stable")
    ends = ("origin", "destination")
    spots = Spots.at_nodes(np.concatenate([cache.network.index_of(rows[f"{end}_node"]) for end in ends]))
    given = np.concatenate([rows[[f"{end}_x", f"{end}_y"]].to_numpy(float) for end in ends])
    doors = np.where((spots.node >= 0)[:, None], cache.network.xy[spots.node], given)
    if (has_no_node := spots.node < 0).any():
        spots.put(has_no_node, cache.any_road.snap(doors[has_no_node]))
    snapper = cache.any_road if (spots.link >= 0).any() else None
    ids = rows["request_id"].to_numpy(object)
    return TripDemand(
        ids, given_attributes(rows), doors.reshape(2, -1, 2), spots, snapper, is_generated=False
    )
