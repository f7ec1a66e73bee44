"""This module writes a run's trips and routes as GeoJSON, for programs such as QGIS."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from drt_abm.results.columns import place_axes
from drt_abm.results.kpis import FORMAT_VERSION
from drt_abm.results.results import Results
from drt_abm.results.route_points import route_points
from drt_abm.scenario.cache import cache_of
from drt_abm.scenario.projection import to_lonlat

GEOJSON_FILES = ("trips.geojson", "routes.geojson")
MOST_REQUESTS_UNASKED = 20_000
"""With more requests than this the two files run to tens of megabytes, so they are written only if asked for."""
_ROWS_AT_ONCE = 20_000
# GeoJSON is in degrees unless it says otherwise, which only its 2008 form can. GDAL, and so QGIS, reads that.
_METRES = 'LOCAL_CS["Local metres",UNIT["metre",1],AXIS["x",EAST],AXIS["y",NORTH]]'


def write_geojson(results: Results, folder: Path) -> None:
    """Write a straight line for each request and, if the results have routes, the path of each drive."""
    trips_file, routes_file = GEOJSON_FILES
    axes = place_axes(results.trips, "origin")
    in_metres = "x" in axes
    _write(folder / trips_file, _trips(results.trips, axes), in_metres)
    if results.scenario is not None:
        _write(folder / routes_file, _routes(results, axes), in_metres)


def _trips(trips: pd.DataFrame, axes: tuple[str, str]) -> Iterator[str]:
    places = [f"{end}_{axis}" for end in ("origin", "destination") for axis in axes]
    for first in range(0, len(trips), _ROWS_AT_ONCE):
        rows = trips.iloc[first : first + _ROWS_AT_ONCE]
        yield from _features(rows.drop(columns=places), rows[places].to_numpy().reshape(-1, 2, 2))


def _routes(results: Results, axes: tuple[str, str]) -> Iterator[str]:
    assert results.scenario is not None
    network = cache_of(results.scenario).network
    crs = results.scenario.crs
    legs = results.legs.drop(columns=[f"{end}_{axis}" for end in ("from", "to") for axis in axes])
    for first in range(0, len(legs), _ROWS_AT_ONCE):
        rows = np.arange(first, min(first + _ROWS_AT_ONCE, len(legs)))
        leg, _, xy = route_points(network, results.routes_of(rows))
        points = xy.round(2) if crs is None else np.column_stack(to_lonlat(crs, *xy.T))
        yield from _features(legs.iloc[rows], np.split(points, leg.searchsorted(rows[1:])))


def _features(rows: pd.DataFrame, lines: Iterable[np.ndarray]) -> Iterator[str]:
    """Yield each row as the JSON of a feature, with its line as the geometry."""
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode
    names = list(rows.columns)
    for values, line in zip(rows.astype(object).where(rows.notna(), None).to_numpy(), lines, strict=True):
        geometry = {"type": "LineString", "coordinates": line.tolist()}
        yield encode(
            {"type": "Feature", "properties": dict(zip(names, values, strict=True)), "geometry": geometry}
        )


def _write(path: Path, features: Iterator[str], in_metres: bool) -> None:
    head = {"type": "FeatureCollection", "format_version": FORMAT_VERSION}
    if in_metres:
        head["crs"] = {"type": "name", "properties": {"name": _METRES}}
    with path.open("w", encoding="utf-8") as file:
        file.write(json.dumps(head)[:-1] + ', "features": [')
        file.writelines(f"{',' if k else ''}\n{feature}" for k, feature in enumerate(features))
        file.write("\n]}\n")
