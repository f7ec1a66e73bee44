"""Read OpenStreetMap's roads: XML and PBF through osmium, and the JSON that Overpass answers with."""

import html
import os
import re
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from drt_abm.errors import InputError, require
from drt_abm.importers.job import ImportJob
from drt_abm.importers.network.osm_roads import NOWHERE, UNITS_PER_DEGREE, Ways
from drt_abm.importers.network.ways import RawNetwork
from drt_abm.tables.source import check_size, chunks

_REMARK = re.compile(rb"<remark>([^<]*)</remark>")
_LONGEST_REMARK = 10_000
_OPENS_ANY_PATH = os.name != "nt"
"""On Windows, osmium's C++ takes a path for text in the local code page, and so cannot find one with Hangul."""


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
    name, form = str(path.resolve()), "pbf" if is_pbf else f"osm{packing}"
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
    ways, seen = Ways(source, area), set()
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
                    refs, drawn = way["nodes"], way.get("geometry", [])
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
