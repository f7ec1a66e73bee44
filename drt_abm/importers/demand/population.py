"""Import residents and jobs, from a table of points, a layer, or a table keyed to the network's zones."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from drt_abm.errors import InputError
from drt_abm.importers import layers
from drt_abm.importers.job import ImportJob, listed, require_columns
from drt_abm.importers.network.roads import ImportedRoads
from drt_abm.importers.parsing import names
from drt_abm.importers.zones import in_network_coordinates, read_polygons_or_points
from drt_abm.scenario.files.demand_tables import MAX_COUNT
from drt_abm.scenario.files.population_tables import MOST_CLASSES, read_group
from drt_abm.scenario.files.shapes import POLYGONS, read_shapes
from drt_abm.scenario.projection import shapes_to_lonlat, shapes_to_xy, to_lonlat
from drt_abm.settings import Settings
from drt_abm.tables import Table, header_key, read_table

_NEIGHBOURS = 3
_LONE_REACH_M = 500


def _open(path: Path, job: ImportJob) -> tuple[Table, str | None]:
    """Read the table with all its columns, and return it with the coordinate system of its shapes."""
    if not layers.is_layer(path):
        keys = {
            header_key(header) for headers in job.spellings(names.POPULATION).values() for header in headers
        }
        return read_table(path, lambda header: header_key(header) in keys, job.dialect, keep_all=True), None
    headers = read_polygons_or_points(path, {}, job)[0].unread
    return read_polygons_or_points(path, {header: [] for header in headers}, job)


def _zone_areas(roads: ImportedRoads) -> dict[str, shapely.Geometry]:
    """Return an area for each zone that the network's nodes name.

    It is the land nearer to the zone's nodes than to another's, up to the distance of their neighbours.
    """
    nodes = roads.raw.nodes
    if "zone" not in nodes or not (nodes["zone"].fillna("") != "").any():
        return {}
    nodes = nodes[nodes["zone"].fillna("") != ""].drop_duplicates(["x", "y"])
    x, y = nodes["x"].to_numpy(), nodes["y"].to_numpy()
    xy = roads.metres(*to_lonlat(roads.raw.crs, x, y)) if roads.raw.crs else np.column_stack([x, y])
    points = shapely.points(xy)
    reach_m = np.full(len(xy), float(_LONE_REACH_M))
    if len(xy) > 1:
        reach_m = KDTree(xy).query(xy, min(_NEIGHBOURS + 1, len(xy)))[0][:, 1:].mean(axis=1)
    areas = shapely.buffer(points, reach_m, quad_segs=4)
    if len(xy) > 1:
        frame = shapely.box(*shapely.total_bounds(areas))
        cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(xy), extend_to=frame))
        point, cell = shapely.STRtree(cells).query(points, "within")
        areas[point] = shapely.intersection(areas[point], cells[cell])
    return {str(zone): shapely.union_all(areas[rows]) for zone, rows in nodes.groupby("zone").indices.items()}


def _keyed_shapes(table: Table, roads: ImportedRoads, job: ImportJob) -> np.ndarray:
    """Return each row's area, for a table that names zones of the network and has no coordinates."""
    areas = _zone_areas(roads)
    if not table.has("zone") or not areas:
        cause = (
            "no node of the network has a zone" if table.has("zone") else "no column was recognised as zone"
        )
        raise InputError(
            f"{table.source}: it has no coordinates, and {cause}. Give lon and lat, or name the column that "
            f"holds the nodes' zone_id with --column zone=HEADER; the headers are {listed(table.cells, 30)}."
        )
    shapes = np.array([areas.get(zone) for zone in table.text("zone")], object)
    table.refuse(shapely.is_missing(shapes), None, "no node of the network is in its zone")
    job.log("  The network has no outlines of its zones, so each is taken as the land nearest to its nodes.")
    return shapes


def _shapes(table: Table, crs: str | None, roads: ImportedRoads, job: ImportJob) -> np.ndarray:
    """Return each row's point or polygon, in metres."""
    if table.has("geometry") and not shapely.is_missing(shapes := read_shapes(table)).all():
        shapes = in_network_coordinates(shapes, crs, table.source, roads, job)
        shapes = shapes_to_xy(roads.crs, shapes) if roads.crs else shapes
        crossing = np.isin(shapely.get_type_id(shapes), POLYGONS) & ~shapely.is_valid(shapes)
        shapes[crossing] = shapely.buffer(shapely.make_valid(shapes[crossing]), 0)
        if crossing.any():
            job.log(f"  Mended {crossing.sum():,} outlines that cross themselves.")
    elif any(map(table.has, names.PLACE)):
        xy = roads.metres(*roads.read_points(table, "", job))
        shapes = shapely.points(np.nan_to_num(xy))
        shapes[np.isnan(xy).any(axis=1)] = None
    else:
        return _keyed_shapes(table, roads, job)
    table.refuse(~(shapely.get_num_coordinates(shapes) > 0), None, "it has no place")
    return shapes


def _groups(table: Table, population: np.ndarray, asked: list[str], job: ImportJob) -> dict[str, np.ndarray]:
    """Read the columns that are groups of residents: those `asked` for, or else all that fit."""
    own = {table.header(name) for name in names.POPULATION if table.has(name)}
    headers = [table.header(name) for name in asked] or [name for name in table.cells if name not in own]
    kept = replace(table, cells={name: table.cells[name][table.good] for name in headers}, reasons=None)
    kept.rows = table.rows[table.good]
    found = {header: read_group(kept, header, population[table.good]) for header in headers}
    groups = {header: group for header, group in found.items() if group is not None}
    not_groups = [header for header in headers if header not in groups]
    if asked and not_groups:
        raise InputError(
            f"--group {not_groups[0]}: this column of {table.source} is neither a count or share of each place's "
            f"residents, nor 2 to {MOST_CLASSES} classes of places. Check its values, or leave it out."
        )
    if groups:
        job.log(f"  Groups of residents: {listed(groups, 20)}. --group chooses others.")
    if unused := [name for name in table.cells if name not in own and name not in groups]:
        job.log(f"  Columns not used: {listed(unused)}.")
    return groups


def import_population(
    path: Path, asked_groups: list[str], roads: ImportedRoads, reach_m: float, job: ImportJob
) -> pd.DataFrame:
    """Read the places within `reach_m` of a road, as `make_scenario` takes them."""
    table, crs = _open(path, job)
    job.match_columns(table, names.POPULATION, lambda header: True)
    require_columns(table, "population")
    population = table.numbers("population", 0, 0, MAX_COUNT)
    jobs = table.numbers("jobs", np.nan, 0, MAX_COUNT)
    shapes = _shapes(table, crs, roads, job)
    job.warn_of_many_faults(table)
    near = np.zeros(len(table), bool)
    near[roads.road_index.tree.query_nearest(shapes, max(reach_m, 1), all_matches=False)[0]] = True
    table.refuse(~near, None, f"it is over {reach_m:g} m (max_snap_m) from any road")
    good = job.record_rejected_rows(table, "place", table.text("zone", required=False))
    if not population[good].any():
        raise InputError(
            f"{path}: nobody lives in its places near the roads. Check --column population=HEADER."
        )
    if lost := population[~good].sum():
        report = job.warn if lost > population.sum() / 10 else job.log
        report(f"  {lost:,.0f} of the {population.sum():,.0f} residents of {path} live in places set aside.")
    shapes = shapes[good]
    points = shapely.point_on_surface(shapes)
    areas = np.where(np.isin(shapely.get_type_id(shapes), POLYGONS), shapes, None)
    if roads.crs:
        points = shapes_to_lonlat(roads.crs, points)
        areas = shapes_to_lonlat(roads.crs, areas)
    columns = dict(zip(roads.axes, shapely.get_coordinates(points).T, strict=True))
    columns |= {"population": population[good], "jobs": jobs[good]}
    return pd.DataFrame(columns | _groups(table, population, asked_groups, job) | {"geometry": areas})


def choose_rate(
    trips: int | None, default_trips: int, settings: Settings, job: ImportJob
) -> dict[str, float]:
    """Return the setting that `--trips` stands for, unless `--set` gave a rate."""
    if settings.trips_per_day or settings.trips_per_resident:
        if trips:
            raise InputError("--trips and --set both give a rate of trips. Leave one out.")
        return {}
    if not trips:
        job.warn(
            f"No rate of trips was given, so {default_trips:,} a day are assumed. Every result depends on it: "
            "give --trips N, or --set trips_per_resident=RATE."
        )
    return {"trips_per_day": trips or default_trips}
