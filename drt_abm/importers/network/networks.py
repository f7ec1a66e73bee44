"""Recognise a network's format from its path and content, and read it."""

import tempfile
import zipfile
from pathlib import Path
from typing import Any

from drt_abm.errors import InputError
from drt_abm.files import contents, name_key
from drt_abm.importers import layers, matsim
from drt_abm.importers.job import ImportJob, listed
from drt_abm.importers.network import csv_network, graphs, osm
from drt_abm.importers.network.ways import RawNetwork
from drt_abm.importers.parsing import markup
from drt_abm.tables.source import ZIP_SIGNATURE, chunks, open_zip

_FORMATS = (
    "OpenStreetMap (.osm, .pbf), GraphML, node-link JSON, MATSim, a shapefile, GeoPackage or GeoJSON of lines, "
    "or a folder of GMNS or FleetPy files"
)
_MAX_MEMBERS = 10_000
_SUFFIXES = (
    ".shp",
    ".gpkg",
    ".geojson",
    ".pbf",
    ".osm",
    ".graphml",
    "network.xml",
    "network.xml.gz",
    "network.json",
)


def read_network(path: Path, area: Any, job: ImportJob) -> RawNetwork:
    """Read a network from a file, folder or zip archive of any format that we know.

    `area`, in degrees, lets the readers of country-wide files skip what lies far outside it.
    """
    if path.is_dir():
        return _read_folder(path, area, job)
    start = next(chunks(path), b"")
    if not start.strip():
        raise InputError(f"{path}: the file is empty. Download or export it again.")
    if start.startswith(ZIP_SIGNATURE):
        return _read_archive(path, area, job)
    if b"OSMHeader" in start[:32]:
        return osm.read_osm(path, True, area, job)
    root = markup.root_tag(path)
    if root == "osm":
        return osm.read_osm(path, False, area, job)
    if root == "graphml":
        return graphs.read_graphml(path, job)
    if root == "network":
        return matsim.read_network(path, job)
    if not root and layers.is_layer(path):
        return layers.read_line_layer(path, area, job)
    if markup.first_character(path) == "{":
        data = graphs.load_json(path, job)
        if isinstance(data.get("elements"), list):
            box = None if area is None else area.envelope
            return osm.collect_overpass([data], str(path), box).network("OpenStreetMap", job)
        return graphs.read_node_link(data, path, job)
    if (tables := csv_network.find_tables(path.parent)) and any(map(path.samefile, tables)):
        return csv_network.read_csv_network(*tables, job)
    raise InputError(f"{path}: this is not a network that can be read. Give {_FORMATS}.")


def _read_folder(folder: Path, area: Any, job: ImportJob) -> RawNetwork:
    """Find the one network in a folder, and read it."""
    if tables := csv_network.find_tables(folder):
        return csv_network.read_csv_network(*tables, job)
    inside = [path for path in contents(folder) if not path.name.startswith(".")]
    if len(inside) == 1 and inside[0].is_dir() and not inside[0].is_symlink():
        return _read_folder(inside[0], area, job)
    found = [path for path in inside if path.name.lower().endswith(_SUFFIXES)]
    for word in (job.layer, "link", "road", "edge"):
        if word and (named := [path for path in found if name_key(word) in name_key(path.stem)]):
            found = [path for path in named if name_key(path.stem) in (name_key(word), "moct_link")] or named
            break
    if len(found) > 1:
        raise InputError(
            f"{folder}: the network may be {listed(p.name for p in found)}. Choose one with --layer."
        )
    if not found:
        raise InputError(f"{folder}: there is no network in it. Give {_FORMATS}.")
    return read_network(found[0], area, job)


def _read_archive(path: Path, area: Any, job: ImportJob) -> RawNetwork:
    """Unpack an archive into a temporary folder and read it, but report its files as lying in the archive."""
    with tempfile.TemporaryDirectory() as scratch:
        with open_zip(path, path) as archive:
            if len(archive.infolist()) > _MAX_MEMBERS:
                raise InputError(f"{path}: it holds over {_MAX_MEMBERS:,} files. Give just the network's.")
            archive.extractall(scratch)
        if any(
            file.is_file() and zipfile.is_zipfile(file) and file.name.lower().endswith(_SUFFIXES)
            for file in Path(scratch).rglob("*")
        ):
            raise InputError(f"{path}: it holds another archive. Unpack it, and give the network's file.")
        try:
            raw = _read_folder(Path(scratch), area, job)
        except InputError as error:
            raise InputError(str(error).replace(scratch, str(path))) from None
    job.rename(scratch, str(path))
    raw.source = raw.source.replace(scratch, str(path))
    return raw
