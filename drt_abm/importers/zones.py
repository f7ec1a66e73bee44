"""Import service zones from polygon layers and GTFS-Flex feeds, and generate requests within them."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from drt_abm.errors import InputError
from drt_abm.importers import layers
from drt_abm.importers.gtfs.feed import Feed
from drt_abm.importers.gtfs.flex import read_flex
from drt_abm.importers.job import ImportJob
from drt_abm.importers.network.roads import ImportedRoads
from drt_abm.importers.parsing import names
from drt_abm.scenario.demand.ridership import SHORTEST_TRIP_M
from drt_abm.scenario.files.columns import ENDS
from drt_abm.scenario.files.shapes import as_cell
from drt_abm.scenario.files.zone_tables import has_roads, no_roads_message, read_zones
from drt_abm.scenario.projection import (
    WGS84,
    is_geographic,
    looks_like_degrees,
    shapes_to_lonlat,
    shapes_to_xy,
    to_lonlat,
)
from drt_abm.scenario.service.zones import Zone, zones_in
from drt_abm.settings import Settings
from drt_abm.tables import Table

_REDRAWS = 20


def read_polygons_or_points(path: Path, usual: Any, job: ImportJob) -> tuple[Table, str | None]:
    """Read a file's layer of polygons, or else of points, and return it with its CRS."""
    try:
        return layers.read_layer(path, "Polygon", usual, job)
    except InputError as no_polygons:
        try:
            return layers.read_layer(path, "Point", usual, job)
        except InputError:
            raise no_polygons from None


def in_network_coordinates(
    shapes: np.ndarray, crs: str | None, source: object, roads: ImportedRoads, job: ImportJob
) -> np.ndarray:
    """Convert a layer's shapes to degrees, or leave them in metres if the network has no coordinate system."""
    in_degrees = looks_like_degrees(*shapely.get_coordinates(shapes).T)
    if not roads.crs:
        if in_degrees and crs and not roads.road_index.in_extent(shapely.get_coordinates(shapes), 0).any():
            raise InputError(
                f"{source}: its places are degrees, but the network does not say where on Earth it is. "
                "Name the network's coordinate system, as in --crs EPSG:5186."
            )
        return shapes
    if not crs or (is_geographic(crs) and not in_degrees):  # GeoJSON counts as degrees whatever it holds.
        crs = WGS84 if in_degrees else job.crs or roads.raw.crs
    if not crs or (is_geographic(crs) and not in_degrees):
        raise InputError(
            f"{source}: its places are not longitude and latitude, in that order. Swap them, or name their "
            "coordinate system, as in --crs EPSG:5186."
        )
    return shapes_to_lonlat(crs, shapes)


def _read_file(path: Path, roads: ImportedRoads, job: ImportJob) -> tuple[pd.DataFrame, list[str]]:
    """Return a file's rows under our column names, and where in the file each one is."""
    if Feed(path, job).has("stop_times.txt"):
        table = read_flex(path, job)
        crs = WGS84
    elif path.is_file() and layers.is_layer(path):
        layer, layer_crs = read_polygons_or_points(path, names.ZONES, job)
        table = job.match_columns(layer, names.ZONES, lambda header: header == "geometry")
        crs = layer_crs or ""
    else:
        raise InputError(
            f"{path}: this is not a shapefile, GeoPackage, GeoJSON or GTFS-Flex feed. Give one of those to "
            "--zones, and unpack a zipped shapefile."
        )
    rows = pd.DataFrame(
        {name: list(map(as_cell, table.raw(name))) if table.has(name) else "" for name in names.ZONES},
        range(len(table)),
    )
    rows["geometry"] = in_network_coordinates(table.raw("geometry"), crs, path, roads, job)
    return rows, [table.place(row) for row in range(len(table))]


def _fill_ids(rows: pd.DataFrame, job: ImportJob) -> None:
    """Give a polygon with no id its name or a number, and a point with none the id of the nearest polygon."""
    shapes = rows["geometry"].to_numpy()
    is_area = shapely.get_dimensions(shapes) == 2
    for row in np.flatnonzero(is_area & (rows["zone_id"] == "")):
        number = next(n for n in range(1, len(rows) + 2) if str(n) not in set(rows["zone_id"]))
        rows.loc[row, "zone_id"] = rows.loc[row, "name"].replace(";", ",") or str(number)
    for row in np.flatnonzero(~is_area & (rows["zone_id"] == "")):
        rows.loc[row, "zone_id"] = "1"
        if is_area.any() and shapes[row] is not None:
            nearest = np.flatnonzero(is_area)[shapely.distance(shapes[row], shapes[is_area]).argmin()]
            rows.loc[row, "zone_id"] = zone_id = rows.loc[nearest, "zone_id"]
            job.log(f"  A point with no zone_id is taken as an outside place of the nearest zone, {zone_id}.")


class _TableOfSeveralFiles(Table):
    """This table has rows from several files. Each of `rows` says in full where it is from."""

    def place(self, row: int, name: str | None = None) -> str:
        return f"{self.rows[row]}, {name}" if name else str(self.rows[row])


def import_zones(paths: list[Path], roads: ImportedRoads, job: ImportJob) -> pd.DataFrame:
    """Read the zones of these files, and return those that have roads, as `make_scenario` takes them."""
    files = [_read_file(path, roads, job) for path in paths]
    rows = pd.concat([rows for rows, _ in files], ignore_index=True)
    source = ", ".join(map(str, paths))
    _fill_ids(rows, job)
    origins = np.array([origin for _, some in files for origin in some], object)
    cells = Table.from_frame(rows, source).cells
    table = read_zones(_TableOfSeveralFiles(source, cells, origins, row_word="the feature at"), roads.crs)
    zones = zones_in(table)
    lost = {
        zone.id: no_roads_message(zone, roads.road_index.tree)
        for zone in zones
        if not has_roads(zone, roads.road_index.tree)
    }
    if len(lost) == len(zones):
        raise InputError(f"{source}: {lost[zones[0].id]}")
    job.set_aside(source, "zone", "", list(lost), np.full(len(lost), "it has no roads in it"))
    for message in lost.values():
        job.warn(f"{source}: {message} It is left out.")
    table = table[~table["zone_id"].isin(list(lost))].copy()
    table["linked_to"] = [
        "; ".join(id for id in text.split("; ") if id not in lost) for text in table["linked_to"]
    ]
    shapes = table["geometry"].to_numpy()
    return table.assign(geometry=shapes_to_lonlat(roads.crs, shapes) if roads.crs else shapes)


def zones_of_import(table: pd.DataFrame, roads: ImportedRoads) -> list[Zone]:
    """Return the zones of a table from `import_zones`, in metres."""
    shapes = table["geometry"].to_numpy()
    return zones_in(table.assign(geometry=shapes_to_xy(roads.crs, shapes) if roads.crs else shapes))


def _points_served(
    zone: Zone, nodes_xy: np.ndarray, roads: ImportedRoads, reach_m: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return where trips in the zone may start, and where they may end."""
    places = zone.places[roads.road_index.distances(zone.places, reach_m) <= reach_m]
    if zone.area is None:
        return (places, places) if len(places) else (zone.places, zone.places)
    inside = nodes_xy[shapely.intersects_xy(zone.area, *nodes_xy.T)]
    if not len(inside):
        inside = shapely.get_coordinates(zone.area.point_on_surface())
    return inside, np.vstack([inside, places])


def generate_in_zones(
    count: int, zones: list[Zone], roads: ImportedRoads, settings: Settings
) -> pd.DataFrame:
    """Generate trips between random nodes and places of each zone, evenly over its hours, and booked in time."""
    rng = np.random.default_rng(settings.seed)
    nodes_xy = roads.node_metres
    points = [_points_served(zone, nodes_xy, roads, settings.max_snap_m) for zone in zones]
    seconds = np.arange(settings.start_s, settings.end_s)
    open_s = [seconds[zone.is_open(seconds)] for zone in zones]
    sizes = np.array([len(starts) * len(times) for (starts, _), times in zip(points, open_s, strict=True)])
    if not sizes.any():
        raise InputError(
            f"--zones: no zone is open from {settings.start} to {settings.end}. Change start or end."
        )
    frames = []
    for zone, (starts, ends), times, size in zip(
        zones, points, open_s, rng.multinomial(count, sizes / sizes.sum()), strict=True
    ):
        doors = np.stack([rng.choice(starts, size), rng.choice(ends, size)])
        for _ in range(_REDRAWS):
            short = np.hypot(*(doors[0] - doors[1]).T) < SHORTEST_TRIP_M
            doors[1, short] = rng.choice(ends, short.sum())
        is_reversed = rng.random(size) < 0.5
        doors[:, is_reversed] = doors[::-1, is_reversed]
        ready_s = rng.choice(times, size)
        columns = {"time_s": zone.last_booking_s(ready_s)}
        columns["earliest_pickup_s"] = np.where(ready_s > columns["time_s"], ready_s, np.nan)
        for end, xy in zip(ENDS, doors, strict=True):
            places = to_lonlat(roads.crs, *xy.T) if roads.crs else xy.T
            columns |= {f"{end}_{axis}": values for axis, values in zip(roads.axes, places, strict=True)}
        frames.append(pd.DataFrame(columns))
    requests = pd.concat(frames).sort_values(["time_s", "earliest_pickup_s"], ignore_index=True)
    return requests.assign(request_id=np.arange(1, count + 1))
