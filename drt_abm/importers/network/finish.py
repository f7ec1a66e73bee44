"""Turn a network as it was read into one that shuttles can run on."""

from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
import shapely

from drt_abm.errors import InputError
from drt_abm.importers.job import ImportJob, listed
from drt_abm.importers.network.roads import ImportedRoads
from drt_abm.importers.network.ways import Area, RawNetwork
from drt_abm.roads.network import Network
from drt_abm.scenario.checks.review import RoadIndex
from drt_abm.scenario.files.network_tables import (
    MAX_LINKS,
    MAX_NODES,
    MAX_SHAPE_GAP_M,
    MAX_SPEED_KMH,
    MIN_SPEED_KMH,
    check_count,
)
from drt_abm.scenario.projection import (
    WGS84,
    is_geographic,
    local_crs,
    looks_like_degrees,
    shapes_to_lonlat,
    shapes_to_xy,
    to_lonlat,
    to_xy,
)
from drt_abm.scenario.speeds import KMH_PER_MPH
from drt_abm.tables.table import quoted

_MANY_LINKS_SHARE = 0.1
_UNITS_M = {"metres": 1, "kilometres": 1000, "feet": 0.3048, "miles": 1609.344}
_NODE_DEFAULTS = {"stop_only": False, "zone": ""}
_LINK_DEFAULTS = dict.fromkeys(("length", "speed_kmh", "travel_time_s"), np.nan) | {
    "assumed": False,
    "geometry": None,
    "row": "",
    "link_id": "",
}


def _source_crs(raw: RawNetwork, job: ImportJob) -> str | None:
    """Return the coordinate system of the network as it was read, or None for plain metres."""
    x, y = raw.nodes["x"].to_numpy(), raw.nodes["y"].to_numpy()
    degrees = looks_like_degrees(x, y)
    if raw.crs and (degrees or not is_geographic(raw.crs)):
        if job.crs and job.crs != raw.crs:
            job.log("  The network names its own coordinate system, so --crs applies only to other files.")
        return raw.crs
    if not degrees and looks_like_degrees(y, x) and (raw.crs or max(np.ptp(x), np.ptp(y)) < 5):
        raise InputError(f"{raw.source}: longitude and latitude seem swapped. Put longitude (x) first.")
    if degrees and max(np.ptp(x), np.ptp(y)) < 5:
        job.log("  The coordinates look like longitude and latitude, and are taken as such.")
        return WGS84
    if (raw.crs and not job.crs) or (job.crs and is_geographic(job.crs) and not degrees):
        raise InputError(
            f"{raw.source}: the coordinates are not degrees. Name their system, as in --crs EPSG:5186."
        )
    if not job.crs:
        job.log("  No coordinate system is stated, so x and y are taken as metres. --crs can name one.")
    return job.crs


def _network(nodes: pd.DataFrame, links: pd.DataFrame) -> Network:
    return Network(nodes, links.assign(length_m=links["length"]))


def _in_metres(nodes: pd.DataFrame, links: pd.DataFrame, crs: str | None) -> Network:
    if crs:
        x, y = to_xy(crs, nodes["x"], nodes["y"])
        nodes = nodes.assign(x=x, y=y)
        links = links.assign(geometry=shapes_to_xy(crs, links["geometry"].to_numpy()))
    return _network(nodes, links)


def _length_unit(
    raw: RawNetwork, stated: np.ndarray, measured: np.ndarray, to_scale: bool, job: ImportJob
) -> str:
    """Return the unit of the stated lengths.

    If the map is `to_scale` and shows another unit than is stated, the map is right.
    """
    unit = raw.length_unit or "metres"
    both = (stated > 0) & (measured > 0)
    if both.any() and (to_scale or not raw.length_unit):
        ratio = np.median(measured[both] / stated[both])
        fitting = next((name for name, size in _UNITS_M.items() if 0.65 < ratio / size < 1.1), unit)
        if fitting != unit and raw.length_unit:
            job.warn(
                f"{raw.source}: lengths should be in {unit}, but fit the coordinates as {fitting}. Read as {fitting}."
            )
        elif fitting != unit:
            job.log(f"  Lengths fit the coordinates as {fitting}, and are read so.")
        unit = fitting
    return unit


def _speed_unit_kmh(raw: RawNetwork, length_unit: str, job: ImportJob) -> float:
    """Return what to multiply the speeds by, now that the unit of the lengths is known."""
    if not raw.guessed_kmh:
        return 1
    if length_unit == "miles" and raw.speeds_follow_lengths:
        job.log(
            "  Speeds have no unit, and are taken as mph, like the lengths. --speed-unit can name another."
        )
        return KMH_PER_MPH
    if length_unit in ("feet", "miles"):
        raise InputError(
            f"{raw.source}: lengths are in {length_unit}, and speeds have no unit. "
            "Give --speed-unit mph or --speed-unit kmh."
        )
    job.log("  Speeds have no unit, and are taken as km/h. --speed-unit can name another.")
    return 1


def _keep(
    nodes: pd.DataFrame, links: pd.DataFrame, kept: np.ndarray, reason: str, raw: RawNetwork, job: ImportJob
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the `kept` nodes and the links between them, and record the rest as set aside."""
    ids = nodes["node_id"][kept]
    between = (links["from_node"].isin(ids) & links["to_node"].isin(ids)).to_numpy()
    job.set_aside(raw.source, "node", "", nodes["node_id"].to_numpy(), np.where(kept, "", reason))
    lost = links[~between]
    pairs = [
        f"{id} ({a} to {b})" if id else f"{a} to {b}"
        for id, a, b in lost[["link_id", "from_node", "to_node"]].to_numpy()
    ]
    job.set_aside(
        raw.source, "link", lost["row"].to_numpy(), np.array(pairs, dtype=object), np.full(len(lost), reason)
    )
    return nodes[kept].copy(), links[between].copy()


def _check_ends(nodes: pd.DataFrame, links: pd.DataFrame, raw: RawNetwork, job: ImportJob) -> None:
    """Warn if many links name nodes that are not there, and refuse the network if all do.

    That means that the two tables spell their ids differently.
    """
    ends = links[["from_node", "to_node"]]
    unknown = ~ends.isin(set(nodes["node_id"])).to_numpy(bool)
    lost = unknown.any(axis=1)
    if lost.sum() <= _MANY_LINKS_SHARE * len(links):
        return
    missing = quoted(ends.to_numpy()[unknown][0])
    present = listed(map(quoted, nodes["node_id"][:2]))
    problem = (
        f"{raw.source}: {lost.mean():.0%} of the links name a node that is not there, such as "
        f"{missing}; the nodes have ids such as {present}. Write the ids alike in both."
    )
    if lost.all():
        raise InputError(problem)
    job.warn(problem)


def _area_on_network(clip: Area, nodes: pd.DataFrame, raw: RawNetwork, job: ImportJob) -> Any:
    """Return the shape to clip to, in degrees if the network says where on Earth it is."""
    if clip.shape is None or (raw.crs and clip.in_degrees):
        return clip.shape
    if raw.crs:
        crs = job.crs if job.crs and not is_geographic(job.crs) else raw.crs
        if is_geographic(crs):
            raise InputError("--clip: the area is not in degrees. Name its system, as in --crs EPSG:5186.")
        return shapes_to_lonlat(crs, clip.shape)
    touches = shapely.intersects_xy(clip.shape, nodes["x"].to_numpy(), nodes["y"].to_numpy()).any()
    if clip.layer_crs or (clip.in_degrees and not touches):
        example = clip.layer_crs if clip.layer_crs and len(clip.layer_crs) < 20 else None
        remedy = (
            f"If it is the layer's, give --crs {example}" if example else "Name it, as in --crs EPSG:5186"
        )
        raise InputError(f"--clip: {raw.source} states no coordinate system to place the area by. {remedy}.")
    return clip.shape


def _clip(nodes: pd.DataFrame, area: Any) -> np.ndarray:
    inside = shapely.intersects_xy(area, nodes["x"].to_numpy(), nodes["y"].to_numpy())
    if not inside.any():
        spans = ",".join(f"{value:.7g}" for value in (*nodes[["x", "y"]].min(), *nodes[["x", "y"]].max()))
        raise InputError(f"--clip: no node is inside. Choose an area within {spans} (west,south,east,north).")
    return inside


def _measure(nodes: pd.DataFrame, links: pd.DataFrame, raw: RawNetwork, job: ImportJob) -> None:
    """Give `links` their lengths in metres, and drop shapes that belong somewhere else."""
    crs = local_crs(nodes["x"].to_numpy(), nodes["y"].to_numpy()) if raw.crs else None
    network = _in_metres(nodes, links, crs)
    ends = [shapely.points(network.xy[end]) for end in (network.tail, network.head)]
    tips = [shapely.get_point(network.lines, end) for end in (0, -1)]
    as_drawn, if_reversed = (np.maximum(*map(shapely.distance, ends, way)) for way in (tips, tips[::-1]))
    gap = np.minimum(as_drawn, if_reversed)
    backwards = if_reversed < as_drawn
    if backwards.any():
        shapes = links["geometry"].to_numpy()
        links["geometry"] = np.where(backwards, shapely.reverse(shapes), shapes)
    if (is_misplaced := ~(gap <= MAX_SHAPE_GAP_M - 1)).any():
        job.warn(
            f"{raw.source}: {is_misplaced.sum():,} links' shapes end far from their nodes, and are not used."
        )
        links["geometry"] = np.where(is_misplaced, None, links["geometry"].to_numpy())
    measured = np.where(is_misplaced, shapely.distance(*ends), shapely.length(network.lines))
    stated = links["length"].to_numpy()
    unit = _length_unit(raw, stated, measured, bool(crs), job)
    links["length"] = np.where(np.isnan(stated), measured, stated * _UNITS_M[unit]).round(3)
    speed = links["speed_kmh"] * _speed_unit_kmh(raw, unit, job)
    links["speed_kmh"] = speed.where(speed.between(MIN_SPEED_KMH, MAX_SPEED_KMH)).round(6)


def _main_part(nodes: pd.DataFrame, links: pd.DataFrame, raw: RawNetwork, job: ImportJob) -> np.ndarray:
    """Return a mask of the largest strongly connected part, and warn if it is small."""
    main = _network(nodes, links).in_main_part
    if main.sum() < 2:
        raise InputError(
            f"{raw.source}: no two nodes can be driven between both ways. Check that links share their "
            "nodes, that two-way roads have both directions, and that any --clip leaves enough."
        )
    if main.mean() < 0.5:
        job.warn(f"{raw.source}: only {main.mean():.0%} of the nodes are strongly connected. See the map.")
    return main


def finish_network(raw: RawNetwork, clip: Area, default_kmh: float, job: ImportJob) -> ImportedRoads:
    """Convert a network to degrees and metres, clip it, and keep its largest strongly connected part."""
    nodes, links = (
        frame.assign(**{name: value for name, value in defaults.items() if name not in frame})
        for frame, defaults in ((raw.nodes, _NODE_DEFAULTS), (raw.links, _LINK_DEFAULTS))
    )
    _check_ends(nodes, links, raw, job)
    nodes, links = _keep(nodes, links, np.ones(len(nodes), bool), "one of its nodes is not there", raw, job)
    raw.crs = _source_crs(raw, job)
    if raw.crs:
        nodes["x"], nodes["y"] = to_lonlat(raw.crs, nodes["x"], nodes["y"])
        if not np.isfinite(nodes[["x", "y"]].to_numpy()).all():
            raise InputError(f"{raw.source}: the coordinates do not fit {raw.crs[:60]}. Check --crs.")
        links["geometry"] = shapes_to_lonlat(raw.crs, links["geometry"].to_numpy())
    area = _area_on_network(clip, nodes, raw, job)
    if area is not None:
        nodes, links = _keep(nodes, links, _clip(nodes, area), "outside the area", raw, job)
    check_count(raw.source, len(nodes), MAX_NODES, "nodes")
    check_count(raw.source, len(links), MAX_LINKS, "links")
    _measure(nodes, links, raw, job)
    if nodes["stop_only"].any() and len(more := _bridging_links(_network(nodes, links), links, default_kmh)):
        job.log(
            f"  Added {len(more):,} links for stretches of road that lead only to or from stop-only nodes."
        )
        links = pd.concat([links, more])
    main = _main_part(nodes, links, raw, job)
    crs = local_crs(nodes["x"].to_numpy()[main], nodes["y"].to_numpy()[main]) if raw.crs else None
    whole = _in_metres(nodes, links, crs)
    kept = main[whole.tail] & main[whole.head]
    nodes, links = _keep(nodes, links, main, "not strongly connected to the main network", raw, job)
    nodes = nodes.rename(columns={"x": "lon", "y": "lat"} if crs else {}).reset_index(drop=True)
    return ImportedRoads(
        nodes, _scenario_links(links, job), raw, crs, area, RoadIndex(whole.lines[kept]), whole.lines[~kept]
    )


def _scenario_links(links: pd.DataFrame, job: ImportJob) -> pd.DataFrame:
    speed = links["speed_kmh"].where(links["travel_time_s"].isna())
    if assumed := int((links["assumed"] & speed.notna()).sum()):
        job.log(f"  Speeds assumed from the class of road on {assumed:,} of {len(links):,} links.")
    lines = links["geometry"].to_numpy()
    columns = {"length_m": links["length"], "speed_kmh": speed, "travel_time_s": links["travel_time_s"]}
    if "speed_group" in links:
        columns["speed_group"] = links["speed_group"]
    curved = np.where(shapely.get_num_coordinates(lines) > 2, lines, None)
    return links[["from_node", "to_node"]].assign(**columns, geometry=curved).reset_index(drop=True)


def _quickest_paths(roads: nx.DiGraph, start: int, ends: np.ndarray) -> list[list[int]]:
    """Return the quickest paths of several links from `start` to the `ends`, that pass through none of them."""
    paths = nx.single_source_dijkstra_path(
        roads, start, weight=lambda tail, _, link: None if ends[tail] and tail != start else link["time"]
    )
    return [path for node, path in paths.items() if ends[node] and len(path) > 2]


def _bridging_links(network: Network, links: pd.DataFrame, default_speed_kmh: float) -> pd.DataFrame:
    """Return a link for each way between a stop-only node and the main network over nodes outside that network.

    Such a node often lies on a one-way street. No route may pass it, so the rest of the street can be reached
    only from it, and is not strongly connected. A bridging link has that stretch's length, time and shape.
    """
    tail, head, stop_only = network.tail, network.head, network.stop_only
    part = network.components(~stop_only[tail] & ~stop_only[head], "strong")
    core = (part == np.bincount(part).argmax()) & ~stop_only
    seconds = network.free_flow_ms(default_speed_kmh) / 1000
    roads = nx.DiGraph()
    for row in np.argsort(-seconds, kind="stable"):  # Of parallel links, the quickest is added last.
        if not (core[tail[row]] and core[head[row]]):
            roads.add_edge(tail[row], head[row], time=seconds[row], row=row)
    paths = []
    backwards = roads.reverse(copy=False)
    for stop in filter(roads.has_node, np.flatnonzero(stop_only)):
        paths += _quickest_paths(roads, stop, core | stop_only)
        paths += [path[::-1] for path in _quickest_paths(backwards, stop, core | stop_only) if core[path[-1]]]
    chains = [[roads.edges[pair]["row"] for pair in pairwise(path)] for path in paths]
    return links.iloc[[rows[0] for rows in chains]].assign(
        to_node=network.node_ids.to_numpy()[[path[-1] for path in paths]],
        length=[network.length_m[rows].sum().round(3) for rows in chains],
        travel_time_s=[seconds[rows].sum().round(6) for rows in chains],
        geometry=[
            shapely.remove_repeated_points(shapely.linestrings(shapely.get_coordinates(network.lines[rows])))
            for rows in chains
        ],
    )
