"""Generate a day's travellers from residents and jobs. Zones, fleets and fixed routes have no say in them."""

from typing import NamedTuple

import numpy as np
import shapely

from drt_abm.engine.clock import HOUR_MS
from drt_abm.errors import InputError
from drt_abm.scenario.demand.population import dots_of
from drt_abm.scenario.demand.ridership import (
    SHORTEST_TRIP_M,
    hourly_shares,
    request_times,
    rows_by_key,
    weighted_choice,
)
from drt_abm.scenario.scenario import Scenario
from drt_abm.scenario.streams import Stream, random_stream
from drt_abm.settings import Settings

JOBS_ATTRACTION_SHARE = 0.75
"""This share of a place's attraction is assumed to come from its jobs, and the rest from its residents."""
_LEAVING_HOME = {6: 0.9, 20: 0.1}
"""These shares of trips are assumed to start at home, at these hours. The share falls evenly between them."""
_MOST_TRIPS = 10_000_000
_TRIES_FROM_ONE_HOME, _TRIES = 30, 300


class Travellers(NamedTuple):
    """These arrays describe generated travellers in order of time."""

    time: np.ndarray
    doors: np.ndarray
    """These are the x and y of all the origins, and then of all the destinations."""
    home: np.ndarray
    """This is each traveller's row of `Scenario.population`."""
    is_going_home: np.ndarray


def is_drawn_from_population(scenario: Scenario, settings: Settings) -> bool:
    """Return whether a run's requests are generated from population.csv.

    requests.csv comes first. Beside stops.csv, population.csv makes the requests only if it has a rate.
    """
    has_rate = bool(settings.trips_per_day or settings.trips_per_resident)
    return (
        scenario.requests is None and scenario.population is not None and (has_rate or scenario.stops is None)
    )


def trips_a_day(scenario: Scenario, settings: Settings) -> float:
    """Return the mean number of trips a day that the settings ask of the scenario's residents."""
    assert scenario.population is not None
    return settings.trips_per_day or settings.trips_per_resident * scenario.population["population"].sum()


def draw_travellers(scenario: Scenario, settings: Settings) -> Travellers:
    """Draw a day's trips by a gravity model.

    Each joins a home to a place that attracts it by its jobs and residents, and less so the further away it
    is.
    """
    places = scenario.population
    rng = random_stream(settings.seed, Stream.DEMAND)
    assert places is not None
    if not 0 < (daily := trips_a_day(scenario, settings)) <= _MOST_TRIPS:
        raise InputError(
            f"{scenario.name}: population.csv needs a rate that gives up to {_MOST_TRIPS:,} trips a day, and this "
            f"one gives {daily:,.0f}. Set trips_per_day = 500, say, or trips_per_resident = 0.01."
        )
    time = request_times(daily * hourly_shares(scenario, settings), settings, rng)
    residents = places["population"].to_numpy()
    jobs = places["jobs"].fillna(0).to_numpy()
    attraction = residents / residents.sum()
    if jobs.any():
        attraction = (1 - JOBS_ATTRACTION_SHARE) * attraction + JOBS_ATTRACTION_SHARE * jobs / jobs.sum()
    xy = places[["x", "y"]].to_numpy()
    home = np.zeros(len(time), int)
    ends = np.zeros((2, len(time), 2))
    pending = np.arange(len(time))
    for attempt in range(_TRIES):
        if attempt % _TRIES_FROM_ONE_HOME == 0:
            home[pending] = weighted_choice(residents, rng.random(len(pending)))
            ends[0, pending] = _doors(scenario, home[pending], settings, rng)
        away = _other_ends(home[pending], xy, attraction, settings, rng)
        ends[1, pending] = _doors(scenario, away, settings, rng)
        pending = pending[np.hypot(*(ends[0, pending] - ends[1, pending]).T) < SHORTEST_TRIP_M]
        if not len(pending):
            leaving = np.interp(time / HOUR_MS % 24, list(_LEAVING_HOME), list(_LEAVING_HOME.values()))
            going_home = rng.random(len(time)) > leaving
            ends[:, going_home] = ends[::-1, going_home]
            return Travellers(time, ends.reshape(-1, 2), home, going_home)
    raise InputError(
        f"{scenario.name}, population.csv: no trips of {SHORTEST_TRIP_M} m or more can be drawn between its "
        "places. Add places that lie further apart, or raise distance_decay_m."
    )


def _other_ends(
    homes: np.ndarray, xy: np.ndarray, attraction: np.ndarray, settings: Settings, rng: np.random.Generator
) -> np.ndarray:
    """Draw the place at the far end of a trip from each of these homes."""
    draws = rng.random(len(homes))
    chosen = np.zeros(len(homes), int)
    for home, rows in rows_by_key(homes):
        weights = attraction * np.exp(-np.hypot(*(xy - xy[home]).T) / settings.distance_decay_m)
        chosen[rows] = weighted_choice(weights, draws[rows])
    return chosen


def _doors(scenario: Scenario, rows: np.ndarray, settings: Settings, rng: np.random.Generator) -> np.ndarray:
    """Draw a door in each of these places: at one of an area's dots, or scattered around a point."""
    assert scenario.population is not None
    dots = dots_of(scenario)
    dot = rng.integers(dots.place.searchsorted(rows), dots.place.searchsorted(rows, side="right"))
    is_point = shapely.is_missing(scenario.population["geometry"].to_numpy()[rows])
    return dots.xy[dot] + rng.normal(0, settings.scatter_m, (len(rows), 2)) * is_point[:, None]
