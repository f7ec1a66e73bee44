"""Read OpenStreetMap's roads: XML and PBF through osmium, and the JSON that Overpass answers with."""

import html
import os
import re
from array import array
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from drt_abm.errors import InputError, require
from drt_abm.importers.job import ImportJob
from drt_abm.importers.network import osm_tags
from drt_abm.importers.network.ways import RawNetwork, reversed_links, split_ways
from drt_abm.scenario.files.network_tables import MAX_LINKS, check_count
from drt_abm.scenario.projection import WGS84
from drt_abm.scenario.speeds import speeds_from_tags
from drt_abm.tables.source import check_size, chunks

_REMARK = re.compile(rb"<remark>([^<]*)</remark>")
_LONGEST_REMARK = 10_000
_OPENS_ANY_PATH = os.name != "nt"
"""This says whether osmium can open a path that is not plain ASCII.

On Windows, osmium's C++ takes a path for text in the local code page, and so cannot find one with Hangul.
"""
UNITS_PER_DEGREE = 10**7
NOWHERE = 2**31 - 1
"""osmium gives this as each coordinate of a node that the data does not have."""
Point = tuple[int, int, int]
"""A point is a node's id, longitude and latitude, in `UNITS_PER_DEGREE`."""


class Ways:
    """This collects the ways that cars may use and that touch `area`, and the barriers on them."""

    def __init__(self, source: str, area: Any) -> None:
        self._source, self._area = source, area
        self._box = np.array(area.bounds if area is not None else (-180, -90, 180, 90)) * UNITS_PER_DEGREE
        self._attributes: list[tuple[str, str | None, bool, bool, str, str]] = []
        self._skipped: list[tuple[str, str]] = []
        self._refs, self._coordinates, self._sizes = array("q"), array("i"), array("i")
        self._barriers: list[int] = []
        self._with_rules_by_time = 0

    def add_node(self, id: int, tags: osm_tags.Tags) -> None:
        """Remember the node if it is a barrier to cars."""
        if osm_tags.blocks_cars(tags):
            self._barriers.append(id)

    def add_way(self, id: int, tags: osm_tags.Tags, points: Iterable[Point]) -> None:
        """Keep the way if it is a road in the area, or else note why it is skipped."""
        if reason := osm_tags.reason_to_skip(tags):
            self._skipped.append((str(id), reason))
        elif self._is_outside(points := list(points)):
            self._skipped.append((str(id), "outside the area"))
        else:
            limits = osm_tags.speed_limit(tags, "forward"), osm_tags.speed_limit(tags, "backward")
            self._attributes.append((str(id), tags.get("highway"), *osm_tags.open_directions(tags), *limits))
            check_count(self._source, len(self._attributes), MAX_LINKS, "roads")
            self._refs.extend(point[0] for point in points)
            self._coordinates.extend(value for point in points for value in point[1:])
            self._sizes.append(len(points))
            self._with_rules_by_time += osm_tags.has_rules_by_time(tags)

    def _is_outside(self, points: list[Point]) -> bool:
        if self._area is None or not (known := [(x, y) for _, x, y in points if x != NOWHERE]):
            return False
        west, south, east, north = self._box.tolist()
        near = [(x, y) for x, y in known if west <= x <= east and south <= y <= north]
        return not near or not shapely.intersects_xy(self._area, np.array(near) / UNITS_PER_DEGREE).any()

    def fill_missing_nodes(self, find: Callable[[set[int]], Mapping[int, tuple[int, int]]]) -> None:
        """Fill in the coordinates of nodes that have none.

        `find` gives the coordinates of those ids that it can.
        """
        refs = np.array(self._refs)
        xy = np.frombuffer(self._coordinates, np.intc).reshape(-1, 2)
        if (missing := xy[:, 0] == NOWHERE).any():
            found = find(set(refs[missing].tolist()))
            xy[missing] = [found.get(ref, (NOWHERE, NOWHERE)) for ref in refs[missing].tolist()]

    def network(self, kind: str, job: ImportJob) -> RawNetwork:
        """Turn the ways into a network. `kind` names their source in the account."""
        count = len(self._attributes) + len(self._skipped)
        job.log(f"{self._source}: {kind}, {count:,} ways with a highway tag read.")
        job.log("  Map data (c) OpenStreetMap contributors, under the Open Database Licence.")
        nodes, links = self._split(job)
        ways = pd.DataFrame(
            self._attributes, columns=["link_id", "highway", "along", "against", "forward", "backward"]
        )
        empty = ways["link_id"].drop(links["way"].unique())
        skipped = self._skipped + [(id, "it has no length inside the extract") for id in empty]
        ids, reasons = np.array(skipped, dtype=object).reshape(-1, 2).T
        job.set_aside(self._source, "way", "", ids, reasons)
        if self._with_rules_by_time:
            job.log(
                f"  {self._with_rules_by_time:,} ways have rules for certain times or vehicles, which are not read."
            )
        links = links.join(ways, on="way")
        along = links[links["along"]]
        against = reversed_links(links[links["against"]])
        links = pd.concat([along.assign(tag=along["forward"]), against.assign(tag=against["backward"])])
        links = links.sort_index(kind="stable")
        links["speed_kmh"], links["assumed"] = speeds_from_tags(
            links["tag"].tolist(), links["highway"].tolist()
        )
        return RawNetwork(self._source, nodes, links, WGS84)

    def _split(self, job: ImportJob) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Split the ways into nodes and links. A way breaks at a node that has no place, and at a barrier."""
        vertex = np.array(self._refs)
        xy = np.array(self._coordinates).reshape(-1, 2) / UNITS_PER_DEGREE
        way = np.repeat(np.arange(len(self._sizes)), self._sizes)
        missing = np.abs(xy[:, 0]) > 180
        if missing.all():
            raise InputError(
                f"{self._source}: there are no roads for cars in it, or none in the area. Check the extract."
            )
        if missing.any():
            job.log(f"  {len(set(way[missing])):,} ways run out of the extract, and are cut at its edge.")
        starts = np.r_[True, (way[1:] != way[:-1]) | missing[:-1]]
        vertex = vertex[~missing]
        xy = xy[~missing]
        way = way[~missing]
        starts = starts[~missing]

        # A barrier inside a way is taken twice: to end one piece, and to start the next.
        barred = np.isin(vertex, self._barriers)
        rows = np.repeat(np.arange(len(vertex)), 1 + (barred & ~starts & ~np.r_[starts[1:], True]))
        vertex = vertex[rows]
        xy = xy[rows]
        way = way[rows]
        barred = barred[rows]
        piece = np.cumsum(starts[rows] | np.r_[False, rows[1:] == rows[:-1]])
        names = _part_at_barriers(vertex, barred)
        nodes, links = split_ways(piece, vertex, xy)
        links["way"] = way[np.searchsorted(piece, links["way"])]
        if names:
            job.log(f"  Roads are cut at {len({name.split('#')[0] for name in names.values()}):,} barriers.")
            for frame, column in ((nodes, "node_id"), (links, "from_node"), (links, "to_node")):
                frame[column] = [names.get(id, id) for id in frame[column].tolist()]
        return nodes, links


def _part_at_barriers(vertex: np.ndarray, barred: np.ndarray) -> dict[str, str]:
    """Give each further side of a barrier a number of its own in `vertex`, and return their ids, such as 52#2."""
    rows = np.flatnonzero(barred)
    sides = pd.Series(rows).groupby(vertex[rows]).cumcount().to_numpy() + 1
    rows = rows[sides > 1]
    sides = sides[sides > 1]
    numbers = vertex.max() + 1 + np.arange(len(rows))
    names = {str(n): f"{id}#{side}" for n, id, side in zip(numbers, vertex[rows], sides, strict=True)}
    vertex[rows] = numbers
    return names


def check_remark(remark: object, source: object) -> None:
    """Refuse an answer whose remark tells of an error.

    Overpass reports a query that failed part way by a remark after the data that it had sent.
    """
    if "error" in (text := " ".join(str(remark or "").split())).lower():
        raise InputError(
            f'{source}: the roads are incomplete, as Overpass says "{text[:200]}" Download a smaller area, '
            "try again later, or give an extract with --network."
        )


def _check_xml(path: Path) -> None:
    """Refuse XML in which Overpass remarks on an error.

    This also refuses a runaway archive before osmium unpacks it.
    """
    before = b""
    for chunk in chunks(path):
        for remark in _REMARK.findall(before + chunk):
            check_remark(html.unescape(remark.decode(errors="replace")), path)
        before = chunk[-_LONGEST_REMARK:]


def _open(osmium: Any, path: Path, is_pbf: bool) -> Any:
    """Open the file with its format named, so that neither its suffix nor a name like a URL matters."""
    with open(path, "rb") as file:
        packing = {b"\x1f\x8b": ".gz", b"BZ": ".bz2"}.get(file.read(2), "")
    name = str(path.resolve())
    form = "pbf" if is_pbf else f"osm{packing}"
    if _OPENS_ANY_PATH or name.isascii():
        return osmium.io.File(name, form)
    return osmium.io.FileBuffer(path.read_bytes(), form)


def _find_missing_nodes(osmium: Any, path: Path, ids: set[int]) -> dict[int, tuple[int, int]]:
    """Read the file again for the places of nodes that the first pass did not find.

    Editors give new nodes negative ids. Overpass may list ways first, or put the places inside them.
    """
    places: dict[int, tuple[int, int]] = {}
    for element in osmium.FileProcessor(_open(osmium, path, False), osmium.osm.NODE | osmium.osm.WAY):
        if element.is_way():
            places |= {n.ref: (n.x, n.y) for n in element.nodes if n.ref in ids and n.x != NOWHERE}
        elif element.id in ids:
            places[element.id] = element.location.x, element.location.y
    return places


def read_osm(path: Path, is_pbf: bool, area: Any, job: ImportJob) -> RawNetwork:
    """Read the roads that cars may use. Of a large extract, only ways that touch the box of `area` are held."""
    osmium = require("osmium", "import", f"{path}: reading OpenStreetMap files")
    check_size(path, path.stat().st_size, path.stat().st_size)
    if not is_pbf:
        _check_xml(path)
    ways = Ways(str(path), None if area is None else area.envelope)
    try:
        reader = osmium.FileProcessor(_open(osmium, path, is_pbf), osmium.osm.NODE | osmium.osm.WAY)
        reader.with_locations()
        for key, kind in (("barrier", osmium.osm.NODE), ("highway", osmium.osm.WAY)):
            has_key = osmium.filter.KeyFilter(key)
            has_key.enable_for(kind)
            reader.with_filter(has_key)
        for element in reader:
            if element.deleted:
                continue
            tags = {tag.k: tag.v for tag in element.tags}
            if element.is_node():
                ways.add_node(element.id, tags)
            else:
                ways.add_way(element.id, tags, ((node.ref, node.x, node.y) for node in element.nodes))
        if not is_pbf:
            ways.fill_missing_nodes(partial(_find_missing_nodes, osmium, path))
    except InputError:
        raise
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        raise InputError(f"{path}: the file is cut short or damaged ({error}). Download it again.") from None
    return ways.network("OpenStreetMap", job)


def _place(point: Mapping[str, float]) -> tuple[int, int]:
    return round(point["lon"] * UNITS_PER_DEGREE), round(point["lat"] * UNITS_PER_DEGREE)


def collect_overpass(answers: Iterable[Any], source: str, area: Any) -> Ways:
    """Collect the ways in Overpass's JSON answers, which may overlap."""
    ways = Ways(source, area)
    seen = set()
    for answer in answers:
        try:
            check_remark(answer.get("remark"), source)
            places = {}
            for node in (element for element in answer["elements"] if "lat" in element):
                places[node["id"]] = _place(node)
                ways.add_node(node["id"], node.get("tags", {}))
            for way in (element for element in answer["elements"] if "nodes" in element):
                if "highway" in way.get("tags", {}) and way["id"] not in seen:
                    seen.add(way["id"])
                    refs = way["nodes"]
                    drawn = way.get("geometry", [])
                    places |= {ref: _place(point) for ref, point in zip(refs, drawn, strict=False) if point}
                    points = ((ref, *places.get(ref, (NOWHERE, NOWHERE))) for ref in refs)
                    ways.add_way(way["id"], way["tags"], points)
        except InputError:
            raise
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
            raise InputError(
                f"{source}: this is not what Overpass answers ({type(error).__name__}: {error}). Download it again."
            ) from None
    return ways
