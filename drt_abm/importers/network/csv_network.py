"""Read a network from a table of nodes and a table of links, as in GMNS, FleetPy and our scenario folders."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from drt_abm.errors import InputError
from drt_abm.files import file_in
from drt_abm.importers.job import ImportJob, require_columns
from drt_abm.importers.network import gmns
from drt_abm.importers.network.scenario_roads import read_with_speeds
from drt_abm.importers.network.ways import RawNetwork, has_reverse_link, in_each_direction, link_attributes
from drt_abm.importers.parsing import names
from drt_abm.scenario.files.columns import TABLE_SUFFIXES
from drt_abm.scenario.files.network_tables import read_lines
from drt_abm.scenario.projection import check_crs
from drt_abm.tables import Table, header_key
from drt_abm.tables.source import read_bytes


def find_tables(folder: Path) -> tuple[Path, Path] | None:
    """Return the files of nodes and of links in a folder or in its `base` folder, if both are there."""
    for place in filter(None, (folder, file_in(folder, "base"))):
        nodes, links = (
            file_in(place, *(stem + suffix for suffix in TABLE_SUFFIXES for stem in stems))
            for stems in (("node", "nodes"), ("link", "links", "edges"))
        )
        if nodes and links:
            return nodes, links
    return None


def _config(folder: Path, job: ImportJob) -> dict[str, str]:
    """Read the coordinate system and units that GMNS keeps in config.csv, and FleetPy in crs.info."""
    if path := file_in(folder, "crs.info"):
        return {"crs": check_crs(read_bytes(path).decode("utf-8-sig", "replace"), path)}
    return gmns.read_config(folder, job)


def _read_nodes(path: Path, job: ImportJob) -> tuple[pd.DataFrame, bool]:
    """Return the usable nodes, and whether their columns are longitude and latitude."""
    table = job.read(path, names.NODES | gmns.NODE_COLUMNS)
    in_degrees = table.has("lon", "lat")
    east, north = ("lon", "lat") if in_degrees else ("x", "y")
    require_columns(table, "node_id", east, north)
    ids = table.ids("node_id")
    nodes = {"node_id": ids, "x": table.numbers(east), "y": table.numbers(north)}
    nodes |= {"stop_only": table.flags("stop_only"), "zone": table.text("zone", required=False)}
    nodes["centroid"] = gmns.marked_centroids(table)
    job.warn_of_many_faults(table)
    return pd.DataFrame(nodes)[job.record_rejected_rows(table, "node", ids)], in_degrees


def _lines(table: Table) -> np.ndarray:
    """Read the column of shapes, which GMNS allows as WKT or as GeoJSON."""
    if table.has("geometry") and (cells := table.raw("geometry")).dtype == object:
        is_json = np.array([str(cell).lstrip().startswith("{") for cell in cells.tolist()], bool)
        shapes = shapely.from_geojson(cells[is_json], on_invalid="ignore")
        cells[is_json] = np.where(shapely.is_geometry(shapes), shapes, cells[is_json])
        cells[cells == "NaN"] = ""
    return read_lines(table)


def _shapes(table: Table, folder: Path, job: ImportJob) -> np.ndarray:
    """Return each link's line, from its own row or from GMNS's geometry.csv."""
    lines = _lines(table)
    if table.has("geometry_id") and (path := file_in(folder, "geometry.csv")):
        shapes = job.read(path, {"geometry_id": [], "geometry": []})
        require_columns(shapes, "geometry_id", "geometry")
        ids = shapes.ids("geometry_id")
        drawn = _lines(shapes)
        good = job.record_rejected_rows(shapes, "shape", ids, require_some=False)
        by_id = dict(zip(ids[good], drawn[good], strict=True))
        for row, id in enumerate(table.text("geometry_id", required=False)):
            lines[row] = lines[row] or by_id.get(id)
    return lines


def _has_a_row_each_way(table: Table, links: pd.DataFrame, job: ImportJob) -> bool:
    """Return whether each row is one direction, though the table does not say so."""
    if not table.has("directed"):  # as in FleetPy's files and ours
        return header_key(table.header("from_node")) == "fromnode" and not table.has("oneway")
    has_reverse = has_reverse_link(links)
    if (links["direction"] != 0).any() or has_reverse.mean() <= 0.5:
        return False
    if not has_reverse.all():
        job.warn(
            f"{table.source}: every link is marked as undirected, yet {has_reverse.mean():.0%} have a second row for "
            f"the other direction. So the {(~has_reverse).sum():,} with no such row are taken as one-way. If they are "
            "two-way, set directed to true on the rest."
        )
    return True


def read_csv_network(node_path: Path, link_path: Path, job: ImportJob) -> RawNetwork:
    """Read the two tables as a network, with any speeds that their folder gives."""
    return read_with_speeds(link_path.parent, partial(_read_tables, node_path, link_path, job), job)


def _read_tables(node_path: Path, link_path: Path, job: ImportJob) -> RawNetwork:
    """Read the tables of nodes and links, with any GMNS or FleetPy files beside them."""
    folder = link_path.parent
    config = _config(folder, job)
    nodes, in_degrees = _read_nodes(node_path, job)
    if in_degrees and (nodes["y"].abs() > 90).all() and (nodes[["x", "y"]].abs() <= 180).all(axis=None):
        raise InputError(f"{node_path}: longitude and latitude seem swapped. Swap the two headers.")
    groups = gmns.read_use_groups(folder, job)
    table = job.read(link_path, names.LINKS | gmns.LINK_COLUMNS | {"speed_group": []})
    require_columns(table, "from_node", "to_node")
    links, guessed = link_attributes(table, job, config.get("speed") or None, groups)
    is_gmns = header_key(table.header("from_node")) == "fromnodeid"
    if is_gmns:
        gmns.refuse_links_without_lanes(table, nodes)
        gmns.mention_unread_files(folder, job)
    links = links.assign(from_node=table.text("from_node"), to_node=table.text("to_node"))
    links = links.assign(geometry=_shapes(table, folder, job), connector=gmns.centroid_connectors(table))
    if table.has("speed_group"):
        links["speed_group"] = table.text("speed_group", required=False)
    links = links[job.record_rejected_rows(table, "link", links["link_id"].to_numpy())]
    if _has_a_row_each_way(table, links, job):
        links = links.assign(direction=1.0)
    if (centroid := gmns.centroids_off_the_roads(nodes, links)).any():
        job.log(
            f"  {centroid.sum():,} centroids are stop-only: a route may start or end there, but not pass."
        )
    nodes = nodes.drop(columns="centroid").assign(stop_only=nodes["stop_only"] | centroid)
    crs = "EPSG:4326" if in_degrees else config.get("crs") or None
    length = header_key(table.header("length")) if table.has("length") else ""
    unit = config.get("long_length") or {"lengthkm": "kilometres", "length": None}.get(length, "metres")
    raw = RawNetwork(str(link_path), nodes, in_each_direction(links, job), crs, unit, guessed)
    if guessed and is_gmns:
        all_numbers = np.isfinite(table.plain_numbers("speed")[table.good]) | links["speed_kmh"].isna()
        raw.speeds_follow_lengths = bool(all_numbers.all())
    return raw
