"""Read GIS layers through pyogrio: lines as roads, points as stops, and polygons as the area to clip to."""

import json
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from drt_abm.errors import InputError, require
from drt_abm.importers.job import ImportJob, Names, listed
from drt_abm.importers.network.ways import (
    OSM_COLUMNS,
    Area,
    RawNetwork,
    in_each_direction,
    link_attributes,
    split_ways,
)
from drt_abm.importers.parsing import names
from drt_abm.scenario.files.network_tables import MAX_LINKS, check_count, read_lines
from drt_abm.scenario.projection import (
    WGS84,
    check_crs,
    from_lonlat,
    looks_like_degrees,
    shapes_to_lonlat,
)
from drt_abm.tables import Table, header_key
from drt_abm.tables.encoding import find_encoding
from drt_abm.tables.source import check_size, chunks, read_bytes

_SHAPEFILE, _GEOPACKAGE = b"\0\0\x27\x0a", b"SQLite format 3"
_LINES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING)
_GEOJSON = re.compile(rb'"type"\s*:\s*"(?:Feature(?:Collection)?|(?:Multi)?Polygon)"')


def is_layer(path: Path) -> bool:
    """Return whether a file's content is that of a shapefile, a GeoPackage or GeoJSON."""
    start = next(chunks(path), b"")
    return start.startswith((_SHAPEFILE, _GEOPACKAGE)) or bool(_GEOJSON.search(start.replace(b"\0", b"")))


@contextmanager
def _gdal(path: Path) -> Iterator[Any]:
    """Yield pyogrio, and turn its errors into an `InputError`."""
    pyogrio = require("pyogrio", "import", f"{path}: reading GIS layers")
    try:
        with warnings.catch_warnings(action="ignore"):  # GDAL's remarks on measures, heights and versions
            yield pyogrio
    except (RuntimeError, UnicodeError, shapely.errors.ShapelyError) as error:
        cause = re.sub(r"'?/vsimem/\S+", "it", str(error))[:200]
        raise InputError(f"{path}: the layer is cut short or damaged ({cause}). Export it again.") from None


def _has_part(shapefile: Path, suffix: str) -> bool:
    """Return whether a shapefile has the companion file with this suffix.

    It is looked for as GDAL does: the file system decides which spellings of a name are the same.
    """
    return shapefile.with_suffix(suffix).exists() or shapefile.with_suffix(suffix.upper()).exists()


def _dataset(path: Path, job: ImportJob) -> tuple[str | bytes, str | None]:
    """Return the path or bytes to hand to GDAL, and their encoding.

    GDAL goes by content, and some of its formats fetch addresses, so it gets only the three formats that we
    read.
    """
    start = next(chunks(path), b"")
    size = path.stat().st_size
    check_size(path, size, size)
    if start.startswith(_GEOPACKAGE):
        return str(path.resolve()), None
    if start.startswith(_SHAPEFILE):
        if lacking := [suffix for suffix in (".shx", ".dbf") if not _has_part(path, suffix)]:
            raise InputError(f"{path}: its {lacking[0]} file is missing. Copy all the files of this name.")
        if size < 2 * int.from_bytes(start[24:28], "big"):
            raise InputError(f"{path}: the file is cut short. Download or export it again.")
        # Korean shapefiles often do not state their code page. Latin-1 keeps the bytes for `_recode`.
        return str(path.resolve()), None if _has_part(path, ".cpg") else "ISO-8859-1"
    content = read_bytes(path)
    encoding = find_encoding(content, path, job.dialect.encoding, job.dialect.spell("encoding"))
    try:
        data = json.loads(content.decode(encoding))
        system = ((data.get("crs") or {}).get("properties") or {}).get("name")
        features = data["features"] if data["type"] == "FeatureCollection" else [data]
        features = [({**f} if "geometry" in f else {"geometry": f}) | {"type": "Feature"} for f in features]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{path}: the GeoJSON is cut short or damaged ({error}). Export it again.") from None
    plain: dict[str, Any] = {"type": "FeatureCollection", "name": path.stem}
    if code := re.fullmatch(r"(?:urn:ogc:def:crs:)?EPSG:[\d.]*?:?(\d{4,6})", str(system), re.IGNORECASE):
        plain["crs"] = {"type": "name", "properties": {"name": f"EPSG:{code[1]}"}}
    for feature in features:
        for part in (feature, feature.get("geometry")):
            if isinstance(part, dict):
                part.pop("crs", None)
    return json.dumps(plain | {"features": features}).encode(), None


def _recode(texts: np.ndarray, path: Path, job: ImportJob) -> np.ndarray:
    """Decode again, in their real encoding, texts that were read as Latin-1."""
    raw = [text.encode("latin-1") if isinstance(text, str) else b"" for text in texts.tolist()]
    encoding = find_encoding(b"\n".join(raw), path, job.dialect.encoding, job.dialect.spell("encoding"))
    return np.array([text.decode(encoding) for text in raw], dtype=object)


def read_layer(
    path: Path, kind: str, usual: Names, job: ImportJob, area: Any = None
) -> tuple[Table, str | None]:
    """Read the layer of this `kind` of shape as a table with a column `geometry`, and return it with its CRS."""
    dataset, encoding = _dataset(path, job)
    with _gdal(path) as pyogrio:
        layers = {str(name): str(shape) for name, shape in pyogrio.list_layers(dataset)}
        fitting = [name for name, shape in layers.items() if kind in shape or shape == "Unknown"]
        fitting = [job.layer] if job.layer in fitting else fitting
        if len(fitting) != 1 or (
            job.layer and kind == "LineString" and len(layers) > 1 and job.layer != fitting[0]
        ):
            held = listed(f"{name} ({shape})" for name, shape in layers.items())
            remedy = "Choose one with --layer" if fitting else "Give another file"
            raise InputError(f"{path}: one layer of {kind}s is needed, and it holds {held}. {remedy}.")
        options = {"layer": fitting[0], "encoding": encoding}
        info = pyogrio.read_info(dataset, **options)
        crs = check_crs(info["crs"], path) if info["crs"] else None
        fields = info["fields"].astype(object)
        headers = dict(zip(fields, _recode(fields, path, job) if encoding else fields, strict=True))
        keys = {header_key(header) for spellings in job.spellings(usual).values() for header in spellings}
        known_fields = [field for field in fields if header_key(headers[field]) in keys - {"geometry"}]
        box = None
        if area is not None and crs and isinstance(dataset, str):
            x, y = from_lonlat(crs, *shapely.get_coordinates(shapely.segmentize(area.envelope, 0.05)).T)
            box = (x.min(), y.min(), x.max(), y.max())
        else:
            check_count(path, info["features"], MAX_LINKS, "features")
        meta, rows, shapes, columns = pyogrio.raw.read(
            dataset,
            **options,
            columns=known_fields,
            bbox=box,
            force_2d=True,
            return_fids=True,
            datetime_as_string=True,
        )
        cells = {"geometry": shapely.from_wkb(shapes, on_invalid="ignore")}
    for field, column in zip(meta["fields"], columns, strict=True):
        cells[headers[field]] = _recode(column, path, job) if encoding and column.dtype == object else column
    table = Table(str(path), cells, rows, row_word="feature")
    table.unread = [header for header in headers.values() if header not in cells]
    if box and info["features"] > len(rows):
        table.notes.append(
            f"{path}: {info['features'] - len(rows):,} more lie outside the area, and were not read."
        )
    return table, crs


def _nodes_from_ends(links: pd.DataFrame) -> pd.DataFrame:
    """Place each node at the median of its links' ends.

    In Korea's files those lie a lane's width to either side.
    """
    lines = links["geometry"].to_numpy()
    xy = np.vstack([shapely.get_coordinates(shapely.get_point(lines, end)) for end in (0, -1)])
    ends = pd.DataFrame({"node_id": [*links["from_node"], *links["to_node"]], "x": xy[:, 0], "y": xy[:, 1]})
    return ends.groupby("node_id", sort=False, as_index=False).median()


def read_line_layer(path: Path, area: Any, job: ImportJob) -> RawNetwork:
    """Read a layer of lines as a network. Lines that name no nodes are joined where they share a point."""
    table, crs = read_layer(path, "LineString", names.LINKS | OSM_COLUMNS, job, area)
    job.match_columns(table, names.LINKS | OSM_COLUMNS)
    links, guessed = link_attributes(table, job)
    if table.has("from_node", "to_node"):
        links = links.assign(from_node=table.text("from_node"), to_node=table.text("to_node"))
        links["geometry"] = read_lines(table)
        table.refuse(links["geometry"].isna().to_numpy(), None, "it has no line")
        if header_key(table.header("from_node")) == "fnode" and "maxspd" in map(header_key, table.cells):
            # Korea's standard has a row for each direction.
            links["direction"] = links["direction"].fillna(1)
        links = links[job.record_rejected_rows(table, "link", links["link_id"].to_numpy())]
        nodes = _nodes_from_ends(links)
    else:
        shapes = table.raw("geometry")
        drawn = shapely.length(shapes)
        is_line = np.isin(shapely.get_type_id(shapes), _LINES) & (drawn > 0) & np.isfinite(drawn)
        table.refuse(~is_line, None, "it has no line")
        good = np.flatnonzero(job.record_rejected_rows(table, "link", links["link_id"].to_numpy()))
        parts, feature = shapely.get_parts(shapes[good], return_index=True)
        xy, part = shapely.get_coordinates(parts, return_index=True)
        grid = xy.round(7 if looks_like_degrees(*xy.T) else 2)
        nodes, pieces = split_ways(part, pd.factorize(grid[:, 0] + 1j * grid[:, 1])[0] + 1, xy)
        rows = good[feature[pieces["way"]]]
        share = shapely.length(pieces["geometry"].to_numpy()) / drawn[rows]
        links = pd.concat([pieces, links.iloc[rows].reset_index(drop=True)], axis=1)
        links = links.assign(length=links["length"] * share, travel_time_s=links["travel_time_s"] * share)
        job.log("  The lines name no nodes, so they are joined wherever they share a point.")
    return RawNetwork(str(path), nodes, in_each_direction(links, job), crs, None, guessed)


def read_point_layer(path: Path, job: ImportJob) -> tuple[Table, str | None]:
    """Read a layer of stops as a table with the columns `x` and `y`, and return it with its CRS."""
    usual = {name: spellings for name, spellings in names.STOPS.items() if name not in names.PLACE}
    table, crs = read_layer(path, "Point", usual, job)
    points = shapely.centroid(table.cells.pop("geometry"))
    points[shapely.is_empty(points)] = None
    cells = table.cells | {"x": shapely.get_x(points), "y": shapely.get_y(points)}
    return job.match_columns(replace(table, cells=cells), names.STOPS), None if crs == WGS84 else crs


def read_area(text: str, job: ImportJob) -> Area:
    """Read the area of `--clip`, which is a box or a file of polygons."""
    if not Path(text).is_file():
        try:
            west, south, east, north = map(float, text.replace(",", " ").split())
        except ValueError:
            raise InputError(
                f"--clip {text}: this is neither a file nor a box. Give WEST,SOUTH,EAST,NORTH or a polygon layer."
            ) from None
        if not (-1e9 < west < east < 1e9 and -1e9 < south < north < 1e9):
            raise InputError(f"--clip {text}: the box is empty. The order is WEST,SOUTH,EAST,NORTH.")
        return Area(shapely.box(west, south, east, north), looks_like_degrees([west, east], [south, north]))
    if not is_layer(Path(text)):
        raise InputError(f"--clip {text}: this is not a shapefile, GeoPackage or GeoJSON. Give one of those.")
    table, crs = read_layer(Path(text), "Polygon", {}, job)
    shapes = table.raw("geometry")
    area = shapely.union_all(shapely.make_valid(shapes[shapely.area(shapes) > 0]))
    if area.is_empty:
        raise InputError(f"--clip {text}: there is no polygon in it. Give the outline of the area.")
    if crs and crs != WGS84:
        return Area(shapes_to_lonlat(crs, area), True, crs)
    return Area(area, looks_like_degrees(*shapely.get_coordinates(area).T))
