"""Each place's residents and jobs are spread over its area as dots."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from drt_abm.scenario.cache import cache_of
from drt_abm.scenario.files.population_tables import OWN_COLUMNS
from drt_abm.scenario.scenario import Scenario

_DOT_M2 = 10_000
_MOST_DOTS = 100_000
_FEWEST_DOTS = 8
_NEAR_ROAD_M = 400
_TRIES = 200


class Dots(NamedTuple):
    """Dots are points that stand for residents and jobs, in order of place.

    A place that is a point has one dot, and an area has about one a hectare.
    """

    xy: np.ndarray
    place: np.ndarray
    """This is each dot's row of `Scenario.population`."""
    residents: np.ndarray
    jobs: np.ndarray


def dots_of(scenario: Scenario) -> Dots:
    """Return the dots of a scenario that has a population table."""
    places, cache = scenario.population, cache_of(scenario)
    assert places is not None
    return cache.memo.get("population dots", lambda: spread_out(places, cache.connected_roads.lines))


def spread_out(places: pd.DataFrame, lines: np.ndarray) -> Dots:
    """Spread each place's people over its area, in the same way on every call.

    The parts of an area that are far from all `lines` of road are taken as empty.
    """
    areas = places["geometry"].to_numpy()
    rng = np.random.default_rng(0)
    size_m2 = np.nan_to_num(shapely.area(areas))
    dot_m2 = max(_DOT_M2, size_m2.sum() / _MOST_DOTS)
    counts = np.where(size_m2 > 0, np.maximum(size_m2 // dot_m2, _FEWEST_DOTS), 1).astype(int)
    place = np.repeat(np.arange(len(places)), counts)
    xy, bounds = places[["x", "y"]].to_numpy()[place], shapely.bounds(areas)
    shapely.prepare(areas)
    todo = in_areas = np.flatnonzero(size_m2[place] > 0)
    for _ in range(_TRIES):  # A dot that never falls in its area stays at the place's own point.
        tried = rng.uniform(bounds[place[todo], :2], bounds[place[todo], 2:])
        inside = shapely.contains_xy(areas[place[todo]], *tried.T)
        xy[todo[inside]] = tried[inside]
        todo = todo[~inside]
    near = np.zeros(len(place), bool)
    found = shapely.STRtree(lines).query_nearest(
        shapely.points(xy[in_areas]), _NEAR_ROAD_M, all_matches=False
    )
    near[in_areas[found[0]]] = True
    kept = near | (np.bincount(place, near) == 0)[place]
    place = place[kept]
    residents, jobs = (
        (places[name].fillna(0).to_numpy() / np.bincount(place))[place] for name in ("population", "jobs")
    )
    return Dots(xy[kept], place, residents, jobs)


def group_shares(places: pd.DataFrame) -> dict[str, np.ndarray]:
    """Return, for each group of residents, its share of each place's population."""
    shares = {}
    for name, column in places.drop(columns=list(OWN_COLUMNS)).items():
        if column.dtype.kind == "f":
            shares[str(name)] = (column / places["population"]).fillna(0).clip(0, 1).to_numpy()
            continue
        for value in sorted(set(column) - {""}, key=lambda text: (len(text) * text[-1].isdigit(), text)):
            label = value if value.startswith(f"{name} ") else f"{name}: {value}"
            shares[label] = (column == value).to_numpy(float)
    return shares
