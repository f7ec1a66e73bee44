"""Place rides whose times were observed on the roads, as a run would place them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, vstack

from drt_abm.roads.network import Network
from drt_abm.scenario.demand.requests import demand_for
from drt_abm.scenario.demand.ridership import congestion_levels
from drt_abm.scenario.direct_routes import direct_routes
from drt_abm.scenario.files.columns import with_later_columns
from drt_abm.scenario.hourly_speeds import given_speed_factors
from drt_abm.scenario.scenario import Scenario
from drt_abm.settings import Settings

LinkTimes = Callable[[int], np.ndarray]
"""Such a function gives each link's seconds in an hour of the day."""


@dataclass(frozen=True)
class ObservedRides:
    """These arrays describe observed rides, with an item for each ride."""

    hour: np.ndarray
    """This is the hour of the day in which the rider was picked up."""
    seconds: np.ndarray
    origin: np.ndarray
    destination: np.ndarray
    off_road_m: np.ndarray
    """This is how far the farther end was moved to reach a road."""

    def __len__(self) -> int:
        return len(self.hour)

    def take(self, rows: np.ndarray) -> "ObservedRides":
        """Return the rides that `rows` selects."""
        return ObservedRides(**{name: values[rows] for name, values in vars(self).items()})

    def routes(self, network: Network, link_times: LinkTimes) -> tuple[csr_array, np.ndarray]:
        """Return the `direct_routes` at the link times of each ride's hour, and the seconds that they take."""
        routes = [csr_array((0, len(network.tail)))]
        direct_s = np.zeros(len(self))
        for hour in np.unique(self.hour):
            now = self.hour == hour
            link_s = link_times(hour)
            routes.append(direct_routes(network, self.origin[now], self.destination[now], link_s))
            direct_s[now] = routes[-1] @ link_s
        in_rides_order = np.argsort(np.argsort(self.hour, kind="stable"))
        return vstack(routes, format="csr")[in_rides_order], direct_s


def link_times(scenario: Scenario, network: Network, settings: Settings) -> LinkTimes:
    """Return the link times of a run on this scenario, leaving incidents aside."""
    levels = congestion_levels(scenario, network, settings)
    given = given_speed_factors(scenario, network, settings)
    free_flow_s = network.free_flow_ms(settings.default_speed_kmh) / settings.speed_factor / 1000
    multipliers = np.array([1, settings.moderate_multiplier, settings.congested_multiplier])

    def in_hour(hour: int) -> np.ndarray:
        congested_s = free_flow_s * multipliers[levels[hour]]
        if given is None:
            return congested_s
        return np.where(np.isnan(given[hour]), congested_s, free_flow_s / given[hour])

    return in_hour


def observed_ride_s(requests: pd.DataFrame) -> np.ndarray:
    """Return the seconds from each observed pickup to its drop-off, or NaN if either is missing."""
    requests = with_later_columns("requests", requests)
    return (requests["observed_dropoff_s"] - requests["observed_pickup_s"]).to_numpy(float)


def place_observed_rides(scenario: Scenario, requests: pd.DataFrame, settings: Settings) -> ObservedRides:
    """Place requests on the scenario's roads. They are like a scenario's, and all have both observed times."""
    # With one time for all, none falls outside the hours of service and the rows keep their order.
    at_once = requests.assign(time_s=float(settings.start_s), earliest_pickup_s=np.nan)
    door_to_door = settings.model_copy(update={"stop_based": False, "max_snap_m": np.inf})
    demand = demand_for(replace(scenario, requests=at_once, zones=None), door_to_door)
    ends = demand.places[demand.origin], demand.places[demand.destination]
    moved_m = [
        np.hypot(end["x"] - x, end["y"] - y) for end, (x, y) in zip(ends, demand.doors.mT, strict=True)
    ]
    return ObservedRides(
        hour=(requests["observed_pickup_s"].to_numpy() // 3600 % 24).astype(int),
        seconds=observed_ride_s(requests),
        origin=ends[0],
        destination=ends[1],
        off_road_m=np.max(moved_m, axis=0),
    )
