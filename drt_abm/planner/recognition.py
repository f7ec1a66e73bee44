"""These functions guess what each of a planner's files holds. The planner can overrule them, and the import decides."""

import re
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import shapely

from drt_abm.errors import InputError
from drt_abm.files import contents, file_in, is_stray
from drt_abm.importers import layers
from drt_abm.importers.job import ImportJob, Names
from drt_abm.importers.network.csv_network import find_tables
from drt_abm.importers.parsing import markup, names
from drt_abm.tables import header_key, read_table
from drt_abm.tables.source import chunks, open_zip

COLUMNS: dict[str, Names] = {
    "network": {**names.NODES, **names.LINKS},
    "population": names.POPULATION,
    "zones": names.ZONES,
    "stops": names.STOPS,
    "ridership": names.RIDERSHIP,
    "requests": names.REQUESTS,
    "fleet": names.FLEET,
}
"""These are the columns that each kind of file may have. A kind is named for its option of `drt-abm import`."""
_KNOWN_HEADERS = {
    header_key(header)
    for some in COLUMNS.values()
    for name, usual in some.items()
    for header in (name, *usual)
}
_XML_ROOTS = {"osm": "network", "graphml": "network", "network": "network", "population": "requests"} | {
    "plans": "requests",
    "vehicles": "fleet",
    "transitSchedule": "stops",
}
_BESIDE_A_SHAPEFILE = (".dbf", ".shx", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".qmd")
_BESIDE_LINKS = ("config.csv", "geometry.csv", "use_group.csv", "demand.csv", "crs.info")
_LARGEST_TO_OPEN = 20 * 10**6
"""Only the start of a larger file is looked at, so that the page is not kept waiting."""


class Recognised(NamedTuple):
    """This is a guess at what a file or a folder holds."""

    path: Path
    kind: str
    """This is a key of `COLUMNS`, `transit` or `scenario`. It is empty if there is no telling."""
    headers: tuple[str, ...] = ()


def column_for(name: str, usual: Names, headers: tuple[str, ...]) -> str:
    """Return the header that an import would take for `name`, or an empty text."""
    written = {header_key(header): header for header in headers}
    keys = map(header_key, (name, *usual[name]))
    return next((written[key] for key in keys if key in written), "")


def _kind_of_table(headers: tuple[str, ...]) -> str:
    def has(kind: str, *wanted: str) -> bool:
        return any(column_for(name, COLUMNS[kind], headers) for name in wanted)

    if has("requests", *(name for name in names.REQUESTS if name.startswith("origin_"))):
        return "requests"
    if has("population", "population", "jobs"):
        return "population"
    if has("fleet", "start_node", "capacity", "shift_start"):
        return "fleet"
    if has("stops", "boardings") or any("stop" in header.lower() for header in headers):
        return "stops" if has("stops", "lon", "x") else "ridership"
    return ""


def _kind_of_bundle(file_names: set[str]) -> str:
    """Guess the kind of a folder or an archive from the lower-case names of its files."""
    if "scenario.toml" in file_names or (
        "links.csv" in file_names and {"profile.csv", "od.csv"} & file_names
    ):
        return "scenario"
    if "locations.geojson" in file_names or "location_groups.txt" in file_names:
        return "zones"
    if file_names & {"board_alight.txt", "ridership.txt"}:
        return "stops"
    return "transit" if {"stop_times.txt", "trips.txt"} & file_names else ""


def _archive(path: Path) -> Recognised | None:
    """Guess what an archive holds, or return None for one that may be a workbook or a packed table."""
    with open_zip(path, path) as archive:
        inside = {Path(name).name.lower() for name in archive.namelist() if not is_stray(name)}
    if (kind := _kind_of_bundle(inside)) not in ("", "scenario"):
        return Recognised(path, kind)
    if any(re.fullmatch(r"links?\.csv|edges\.csv|.*\.(shp|gpkg|pbf|osm|graphml)", name) for name in inside):
        return Recognised(path, "network")
    return None


def _layer(path: Path) -> Recognised:
    for shape in ("LineString", "Polygon", "Point") if path.stat().st_size <= _LARGEST_TO_OPEN else ():
        with suppress(InputError):
            table = layers.read_layer(path, shape, {}, ImportJob())[0]
            headers = tuple(table.unread)
            dimension = shapely.get_dimensions(table.cells["geometry"]).max(initial=0)
            if dimension == 1:
                return Recognised(path, "network", headers)
            kind = _kind_of_table(("lon", *headers))
            return Recognised(
                path, kind if kind == "population" or (kind and not dimension) else "zones", headers
            )
    return Recognised(path, "")


def _headers(path: Path) -> tuple[str, ...]:
    start = next(chunks(path), b"")
    is_text = not start.startswith((b"PK", b"\xff\xfe", b"\xfe\xff"))
    if not is_text and path.stat().st_size > _LARGEST_TO_OPEN:
        return ()
    first_rows = start[: start.rfind(b"\n", 0, 100_000) + 1] if is_text and len(start) > 100_000 else None
    table = read_table(path, lambda header: header_key(header) in _KNOWN_HEADERS, raw=first_rows or None)
    return tuple(header for header in (*table.cells, *table.unread) if header.strip())[:200]


@lru_cache(maxsize=512)
def _file(path: Path, size: int, modified: int) -> Recognised:
    with suppress(Exception):  # This is only a guess. The import will say what is wrong with the file.
        start = next(chunks(path), b"")
        if start.startswith(b"PK\x03\x04") and (archive := _archive(path)):
            return archive
        if b"OSMHeader" in start[:32]:
            return Recognised(path, "network")
        if root := markup.root_tag(path):
            return Recognised(path, _XML_ROOTS.get(root, ""))
        if layers.is_layer(path):
            return _layer(path)
        if markup.first_character(path) == "{":
            return Recognised(path, "network")
        headers = _headers(path)
        return Recognised(path, _kind_of_table(headers), headers)
    return Recognised(path, "")


def _recognise(path: Path) -> Recognised:
    return _file(path, path.stat().st_size, path.stat().st_mtime_ns)


def recognise_files(folder: Path) -> dict[Recognised, list[Path]]:
    """Return each thing in a folder that an import can take, with the files that together make it."""
    inside = [path for path in contents(folder) if not path.name.startswith(".") and not path.is_symlink()]
    loose = [path for path in inside if path.is_file()]
    kind = _kind_of_bundle({path.name.lower() for path in loose})
    things = {}
    if kind == "scenario":
        return {Recognised(folder, kind): inside}
    if kind:
        things[Recognised(folder, kind)] = [
            p for p in loose if p.suffix == ".txt" or p.name == "locations.geojson"
        ]
    if tables := find_tables(folder):
        headers = tuple(dict.fromkeys(header for table in tables for header in _recognise(table).headers))
        beside = [file_in(folder, name) for name in ("base", *_BESIDE_LINKS)]
        things[Recognised(tables[1], "network", headers)] = [*tables, *filter(None, beside)]
    for path in loose:
        if path.suffix.lower() == ".shp":
            parts = [p for p in loose if p.stem == path.stem and p.suffix.lower() in _BESIDE_A_SHAPEFILE]
            newest = max(part.stat().st_mtime_ns for part in (path, *parts))
            things[_file(path, len(parts), newest)] = [path, *parts]
    taken = {path for paths in things.values() for path in paths}
    for path in inside:
        if path not in taken:
            things |= recognise_files(path) if path.is_dir() else {_recognise(path): [path]}
    return things
