"""These functions describe a town for the planner's map. Places are as in the scenario's files: east, then north."""

from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import shapely
from shapely.geometry import mapping

from drt_abm.errors import InputError
from drt_abm.reports.basemap import drawn_links
from drt_abm.scenario.cache import cache_of
from drt_abm.scenario.projection import shapes_to_lonlat, shapes_to_xy
from drt_abm.scenario.scenario import Scenario
from drt_abm.settings import Settings
from drt_abm.transit.runs import route_table

_MOST_ROAD_POINTS = 150_000
_MOST_DOTS = 3000
_SMALLEST_BEND_M = 3
_FAR_ROADS_PCT = 4
_FAR_AS_A_MULTIPLE = 1.6


def on_the_map(scenario: Scenario, shapes: Any) -> Any:
    """Convert shapes from the model's metres to the map's coordinates."""
    return shapes_to_lonlat(scenario.crs, shapes) if scenario.crs else shapes


def in_metres(scenario: Scenario, shapes: Any) -> Any:
    """Convert shapes from the map's coordinates to the model's metres."""
    return shapes_to_xy(scenario.crs, shapes) if scenario.crs else shapes


def as_geojson(shape: Any) -> dict[str, Any]:
    return dict(mapping(shape))


def from_the_map(scenario: Scenario, points: Any) -> np.ndarray:
    """Check the points that the page sent, and round them to about ten centimetres."""
    east_north = np.array(points, float).reshape(-1, 2)
    if not (abs(east_north) <= ([180, 90] if scenario.crs else 1e8)).all():
        raise InputError("That lies off the map. Move the map back to the roads.")
    return east_north.round(6 if scenario.crs else 1)


def _lines(scenario: Scenario, lines: np.ndarray) -> list[list[list[float]]]:
    points, owner = shapely.get_coordinates(on_the_map(scenario, lines), return_index=True)
    parts = np.split(points.round(5 if scenario.crs else 0), np.flatnonzero(np.diff(owner)) + 1)
    return [part.tolist() for part in parts if len(part)]


def _roads(scenario: Scenario) -> tuple[list[Any], str]:
    network = cache_of(scenario).network
    links = drawn_links(network)
    links = links[np.argsort(-network.length_m[links], kind="stable")]
    lines = shapely.simplify(network.lines[links], _SMALLEST_BEND_M, preserve_topology=False)
    kept = lines[shapely.get_num_coordinates(lines).cumsum() <= _MOST_ROAD_POINTS]
    omitted = f"The map draws the longest {len(kept):,} of {len(lines):,} roads."
    return _lines(scenario, kept), omitted if len(kept) < len(lines) else ""


def _people(scenario: Scenario) -> dict[str, Any]:
    """Return the dots whose sizes show where trips will start, and their label."""
    if scenario.requests is not None:
        label = "Trip origins"
        places = scenario.requests[["origin_x", "origin_y"]].assign(weight=1.0)
    elif scenario.population is not None:
        label = "Residents"
        places = scenario.population[["x", "y", "population"]]
    else:
        assert scenario.stops is not None
        label = "Boardings"
        places = scenario.stops[["x", "y", "boardings"]]
    dots = pd.DataFrame(places.to_numpy(), columns=["x", "y", "weight"]).query("weight > 0")
    cell_m = 50.0
    while len(dots) > _MOST_DOTS:
        cells = dots.groupby([(dots["x"] // cell_m).to_numpy(), (dots["y"] // cell_m).to_numpy()])
        dots = cells.agg({"x": "mean", "y": "mean", "weight": "sum"})
        cell_m = cell_m * 1.5
    dots = dots.dropna()
    points = shapely.get_coordinates(on_the_map(scenario, shapely.points(dots[["x", "y"]].to_numpy())))
    sizes = np.sqrt(dots["weight"] / dots["weight"].quantile(0.95)).clip(0, 1.5).round(2)
    return {"label": label, "dots": np.column_stack([points, sizes]).tolist()}


@lru_cache(maxsize=4)
def routes_between(scenario: Scenario, start: str, end: str) -> pd.DataFrame:
    """Return the table of fixed routes, with their runs between two times of day."""
    return route_table(scenario, Settings(start=start, end=end))


@lru_cache(maxsize=2)
def town_map(scenario: Scenario) -> dict[str, Any]:
    """Return the roads, people and routes of a town, and the part of it to show first."""
    network = cache_of(scenario).network
    roads, omitted = _roads(scenario)
    routes = routes_between(scenario, "00:00", "24:00")

    def bounds(left_out_pct: float) -> list[list[float]]:
        corners = np.percentile(network.xy, [left_out_pct, 100 - left_out_pct], axis=0)
        return shapely.get_coordinates(on_the_map(scenario, shapely.points(corners))).tolist()

    most_of_it = np.ptp(np.percentile(network.xy, [_FAR_ROADS_PCT, 100 - _FAR_ROADS_PCT], axis=0), axis=0)
    has_far_roads = (np.ptp(network.xy, axis=0) > _FAR_AS_A_MULTIPLE * most_of_it).any()
    return {
        "is_on_earth": bool(scenario.crs),
        "bounds": bounds(0),
        "first_view": bounds(_FAR_ROADS_PCT if has_far_roads else 0),  # They would make the town small.
        "roads": roads,
        "omitted": omitted,
        "people": _people(scenario),
        "routes": {
            route_id: _lines(scenario, shapely.get_parts(shape))
            for route_id, shape in zip(routes["route_id"], routes["geometry"], strict=True)
        },
    }
