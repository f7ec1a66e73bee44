"""Derive congestion by hour, and generated requests, from the ridership of stops."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from drt_abm.engine.clock import HOUR_MS, MS
from drt_abm.errors import InputError
from drt_abm.roads.congestion import congestion_level, traffic_volume
from drt_abm.roads.network import Network
from drt_abm.roads.places import Snapper, Spots
from drt_abm.scenario.scenario import Scenario
from drt_abm.scenario.streams import Stream, random_stream
from drt_abm.settings import Settings

SHORTEST_TRIP_M = 300
_MOST_REQUESTS = 20_000_000
_TRIES_FROM_ONE_STOP, _TRIES = 30, 300


def hourly_shares(scenario: Scenario, settings: Settings) -> np.ndarray:
    """Return each hour's share of the daily counts.

    Without a profile, the counts spread over the service hours.
    """
    if scenario.profile is None:
        return np.full(24, 1 / min((settings.end_s - settings.start_s) / 3600, 24))
    return scenario.profile[settings.day_type].to_numpy(float)


def congestion_levels(scenario: Scenario, network: Network, settings: Settings) -> np.ndarray:
    """Return the congestion by [hour, link]: 0 is free, 1 moderate and 2 congested.

    All riders count, whatever the demand rate.
    """
    if (stops := scenario.stops) is None:
        return np.zeros((24, len(network.tail)), np.int8)
    riders = (stops["boardings"] + stops["alightings"]).to_numpy(float)
    daily = traffic_volume(
        network.midpoints, stops[["x", "y"]].to_numpy(), riders, settings.congestion_radius_m
    )
    return np.stack(
        [congestion_level(daily * share, settings) for share in hourly_shares(scenario, settings)]
    )


class Trips(NamedTuple):
    """These are generated trips in order of time.

    `doors` and `spots` hold all the origins and then all the destinations.
    """

    time: np.ndarray
    doors: np.ndarray
    spots: Spots


def generate_trips(scenario: Scenario, snapper: Snapper, settings: Settings) -> Trips:
    """Draw a day's requests. A trip that comes out too short gets a new destination, and in the end a new origin."""
    stops = scenario.stops
    rng = random_stream(settings.seed, Stream.DEMAND)
    assert stops is not None
    boardings = stops["boardings"].to_numpy(float)
    stops_xy = stops[["x", "y"]].to_numpy()
    time = request_times(
        boardings.sum() * settings.demand_rate * hourly_shares(scenario, settings), settings, rng
    )
    count = len(time)
    choose_destinations = _destination_chooser(scenario, settings)
    origin = np.zeros(count, int)
    doors = np.zeros((2 * count, 2))
    spots = Spots.at_nodes(np.zeros(2 * count))
    pending = np.arange(count)
    for attempt in range(_TRIES):
        if not len(pending):
            return Trips(time, doors, spots)
        if attempt % _TRIES_FROM_ONE_STOP == 0:
            origin[pending] = weighted_choice(boardings, rng.random(len(pending)))
        destination = choose_destinations(origin[pending], time[pending] // HOUR_MS % 24, rng)
        ends = np.concatenate([pending, count + pending])
        scatter = rng.normal(0, settings.scatter_m, (len(ends), 2))
        doors[ends] = stops_xy[np.concatenate([origin[pending], destination])] + scatter
        spots.put(ends, snapper.snap(doors[ends]))
        start, end = np.split(spots.take(ends).xy(snapper.network), 2)
        pending = pending[np.hypot(*(end - start).T) < SHORTEST_TRIP_M]
    raise InputError(
        f"{scenario.name}, stops.csv: no trips of {SHORTEST_TRIP_M} m or more can be drawn between these stops. "
        "Give boardings and alightings to stops that lie further apart along the roads, or use requests.csv."
    )


def request_times(hourly_means: np.ndarray, settings: Settings, rng: np.random.Generator) -> np.ndarray:
    """Draw the sorted milliseconds of a Poisson process with these means for the 24 hours of a day."""
    start, end = settings.start_s * MS, settings.end_s * MS
    hours = np.arange(start // HOUR_MS, math.ceil(end / HOUR_MS))
    begins = np.maximum(hours * HOUR_MS, start)
    ends = np.minimum((hours + 1) * HOUR_MS, end)
    means = hourly_means[hours % 24] * (ends - begins) / HOUR_MS
    if means.sum() > _MOST_REQUESTS:
        raise InputError(
            f"Settings: demand_rate = {settings.demand_rate:g} would make {means.sum():,.0f} requests, and the "
            f"limit is {_MOST_REQUESTS:,}. The rate is a share of the boardings: 0.05 is 5%."
        )
    counts = rng.poisson(means)
    return np.sort(rng.integers(np.repeat(begins, counts), np.repeat(ends, counts)))


def weighted_choice(weights: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """Return an index for each uniform draw, with chances in proportion to `weights`."""
    total = weights.cumsum()
    return np.minimum(total.searchsorted(draws * total[-1], side="right"), len(total) - 1)


def rows_by_key(keys: np.ndarray) -> Iterator[tuple[Any, np.ndarray]]:
    """Pair each distinct key with the rows that have it."""
    order = keys.argsort(kind="stable")
    distinct, firsts = np.unique(keys[order], return_index=True)
    return zip(distinct, np.split(order, firsts[1:]), strict=False)


def _destination_chooser(
    scenario: Scenario, settings: Settings
) -> Callable[[np.ndarray, np.ndarray, np.random.Generator], np.ndarray]:
    """Return a function that draws destination stops for origin stops and hours.

    It follows `od.csv` where that has trips from the origin's zone. Otherwise it goes by alightings and
    distance.
    """
    stops = scenario.stops
    assert stops is not None
    alightings = stops["alightings"].to_numpy(float)
    xy = stops[["x", "y"]].to_numpy()
    zone, zone_names = pd.factorize(stops["zone"])
    flows = _zone_flows(scenario.od, pd.Index(zone_names), np.bincount(zone, alightings) > 0)

    def choose(origin: np.ndarray, hour: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        zone_draw, stop_draw = rng.random((2, len(origin)))
        to_zone = np.full(len(origin), -1)
        destination = np.zeros(len(origin), int)
        for key, rows in rows_by_key(zone[origin] * 24 + hour):
            from_zone, from_hour = divmod(key, 24)
            if flow := flows.get((from_zone, from_hour)) or flows.get((from_zone, None)):
                to_zones, trips = flow
                to_zone[rows] = to_zones[weighted_choice(trips, zone_draw[rows])]
        # Trips that share their weights go together: by destination zone (a negative key), or else by origin stop.
        for key, rows in rows_by_key(np.where(to_zone >= 0, -1 - to_zone, origin)):
            if key < 0:
                weights = alightings * (zone == -1 - key)
            else:
                distance = np.hypot(*(xy - xy[key]).T)
                possible = (distance >= SHORTEST_TRIP_M) & (alightings > 0)
                beyond_nearest = np.maximum(distance - distance.min(where=possible, initial=np.inf), 0)
                weights = alightings * possible * np.exp(-beyond_nearest / settings.distance_decay_m)
            destination[rows] = weighted_choice(weights, stop_draw[rows]) if weights.any() else origin[rows]
        return destination

    return choose


def _zone_flows(
    od: pd.DataFrame | None, zones: pd.Index, has_alightings: np.ndarray
) -> dict[tuple[int, int | None], tuple[np.ndarray, np.ndarray]]:
    """Return the destination zones and their trips, by origin zone and hour. The hour None is the whole day."""
    flows: dict[tuple[int, int | None], tuple[np.ndarray, np.ndarray]] = {}
    if od is None:
        return flows
    start = zones.get_indexer(od["origin_zone"])
    end = zones.get_indexer(od["destination_zone"])
    trips, hour = od["trips"].to_numpy(float), od["hour"].to_numpy(float)
    usable = np.flatnonzero((start >= 0) & (end >= 0) & (trips > 0) & has_alightings[end])
    for zone, of_zone in rows_by_key(start[usable]):
        rows = usable[of_zone]
        flows[zone, None] = end[rows], trips[rows]
        timed = rows[~np.isnan(hour[rows])]
        for at, part in rows_by_key(hour[timed].astype(int) % 24):
            flows[zone, at] = end[timed[part]], trips[timed[part]]
    return flows
