"""Read tables whose rows have shapes from GeoJSON or WKT, and write them as GeoJSON."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from shapely.geometry import mapping, shape

from drt_abm.errors import InputError
from drt_abm.scenario.projection import shapes_to_lonlat, shapes_to_xy
from drt_abm.tables import Dialect, Table
from drt_abm.tables.encoding import find_encoding
from drt_abm.tables.table import as_text, check_distinct

POLYGONS = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)
POINTS = (shapely.GeometryType.POINT, shapely.GeometryType.MULTIPOINT)
_CONTENT_ERRORS = (ValueError, KeyError, TypeError, AttributeError, IndexError, RecursionError)


def as_cell(value: Any) -> str:
    """Return a feature's property as text. A list has semicolons between its items."""
    return "; ".join(map(as_text, value)) if isinstance(value, list | tuple | np.ndarray) else as_text(value)


def _shape_of(feature: dict[str, Any]) -> Any:
    try:
        with np.errstate(invalid="ignore"):
            return shape(feature["geometry"])
    except (*_CONTENT_ERRORS, shapely.errors.ShapelyError):
        return None


def read_features(raw: bytes, source: object, dialect: Dialect) -> Table:
    """Read GeoJSON as a table of its features' properties, with their `geometry` and their own `feature_id`."""
    encoding = find_encoding(raw, source, dialect.encoding, dialect.spell("encoding"))
    try:
        content = json.loads(raw.decode(encoding))
        features = content["features"] if content["type"] == "FeatureCollection" else [content]
        rows = [{"feature_id": feature.get("id")} | (feature.get("properties") or {}) for feature in features]
    except _CONTENT_ERRORS as error:
        raise InputError(f"{source}: the GeoJSON is cut short or damaged ({error}). Save it again.") from None
    names = list(dict.fromkeys(name for row in rows for name in row if name != "geometry"))
    check_distinct(names, str(source))
    cells = {name: np.array([as_cell(row.get(name)) for row in rows], object) for name in names}
    cells["geometry"] = np.array([_shape_of(feature) for feature in features], object)
    return Table(str(source), cells, np.arange(1, len(rows) + 1), row_word="feature")


def parse_shapes(table: Table, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Return an optional column of shapes or WKT as shapes, and a mask of the cells that are filled.

    A cell that is empty or cannot be read gives None.
    """
    shapes = np.full(len(table), None, object)
    if not table.has(name):
        return shapes, np.zeros(len(table), bool)
    cells = table.raw(name).astype(object)
    is_shape = shapely.is_geometry(cells)
    is_text = np.array([isinstance(cell, str) and bool(cell.strip()) for cell in cells.tolist()], bool)
    shapes[is_shape] = cells[is_shape]
    with np.errstate(invalid="ignore"):
        shapes[is_text] = shapely.from_wkt(cells[is_text], on_invalid="ignore")
    return shapes, is_shape | is_text


def has_bad_coordinates(shapes: np.ndarray) -> np.ndarray:
    """Return a mask of the shapes that have a coordinate which is NaN or infinite."""
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    bad = np.zeros(len(shapes), bool)
    bad[owner[~np.isfinite(points).all(axis=1)]] = True
    return bad


def read_shapes(table: Table) -> np.ndarray:
    """Read the column `geometry`, of shapes or WKT, with None for an empty cell."""
    shapes, filled = parse_shapes(table, "geometry")
    bad = (filled & shapely.is_missing(shapes)) | has_bad_coordinates(shapes)
    table.refuse(bad, "geometry", "{} is not a shape", "Write WKT such as POLYGON ((0 0, 90 0, 90 90, 0 0)).")
    shapes[bad | shapely.is_empty(shapes)] = None
    return shapely.force_2d(shapes)


def in_metres(table: Table, shapes: np.ndarray, crs: str | None) -> np.ndarray:
    """Return the shapes in metres. They are given as the nodes are, which is in degrees if there is a `crs`."""
    if not crs:
        return shapes
    bounds = abs(shapely.bounds(shapes))
    table.refuse(
        (bounds > [180, 90, 180, 90]).any(axis=1),
        None,
        "its coordinates are not longitude and latitude, as the nodes' are",
        "Put longitude first, or convert the file with drt-abm import.",
    )
    return shapes_to_xy(crs, shapes)


def write_features(
    table: pd.DataFrame, crs: str | None, path: Path, feature_ids: list[str] | None = None
) -> None:
    """Write a table with a column `geometry` as GeoJSON, a feature to a line.

    Empty cells and zeros are left out.
    """
    shapes = table["geometry"].to_numpy()
    if crs:
        shapes = shapes_to_lonlat(crs, shapes)
    records = table.drop(columns="geometry").to_dict("records")
    lines = []
    for row, (properties, drawn) in enumerate(zip(records, shapes, strict=True)):
        feature: dict[str, Any] = {"type": "Feature"} | ({"id": feature_ids[row]} if feature_ids else {})
        feature["properties"] = {
            name: int(value) if isinstance(value, float) and value.is_integer() else value
            for name, value in properties.items()
            if value
        }
        lines.append(json.dumps(feature | {"geometry": mapping(drawn)}, ensure_ascii=False))
    text = '{"type": "FeatureCollection", "features": [\n' + ",\n".join(lines) + "\n]}\n"
    path.write_text(text, encoding="utf-8", errors="replace", newline="\n")
