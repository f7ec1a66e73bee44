"""Apply the rules of the General Modeling Network Specification (GMNS) for units, uses, lanes and centroids."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from drt_abm.errors import InputError
from drt_abm.files import file_in
from drt_abm.importers.job import ImportJob, listed
from drt_abm.scenario.projection import check_crs
from drt_abm.tables import Table, header_key, read_table, values

NODE_COLUMNS = {"is_centroid": ["centroid"], "node_type": []}
LINK_COLUMNS = {"facility_type": ["link_type_name", "link_type"], "lanes": []}

_LENGTH_UNITS = {"mi": "miles", "k": "kilometres", "f": "feet", "m": "metres"}
_SPEED_UNITS = {
    "kmh": r"kph|(km|kilomet(er|re)s?)((per|p)?(h|hr|hour))?",
    "mph": r"mph|(mi|miles?)((per|p)?(h|hr|hour))?",
    "ms": r"(m|met(er|re)s?)(per|p)?(s|sec|second)",
}
_CAR_USES = {
    "all", "auto", "autos", "automobile", "car", "cars", "passengercar", "drive", "vehicle", "motorvehicle",
    "sov", "hov", "hov2", "hov3", "bus", "taxi", "drt", "shuttle", "paratransit",
}  # fmt: skip
_USE_LETTERS = re.compile("[cpbtw]+")
_CENTROID_CONNECTOR = re.compile(".*centroid.*|(zone|taz)?connector")
_UNREAD_FILES = ("link_tod.csv", "lane.csv", "segment.csv", "movement.csv")


def _filled(text: str) -> str:
    return "" if values.tidy(text) in values.BLANKS else text


def _keys(table: Table, name: str) -> pd.Series:
    return pd.Series(table.text(name, required=False), dtype=object).map(header_key)


def read_config(folder: Path, job: ImportJob) -> dict[str, str]:
    """Read `crs`, `long_length` and `speed` from config.csv. What it does not state is missing or empty."""
    if not (path := file_in(folder, "config.csv")):
        return {}
    table = read_table(path, lambda header: header_key(header) in ("crs", "longlength", "speed"), job.dialect)
    crs, length, speed = (
        _filled("".join(table.text(key, required=False)[:1])) for key in ("crs", "long_length", "speed")
    )
    speed_unit = next((u for u, form in _SPEED_UNITS.items() if re.fullmatch(form, header_key(speed))), "")
    if speed and not speed_unit and not job.speed_unit:
        raise InputError(
            f"{path}: {speed!r} is not a unit of speed that is read. Give --speed-unit kmh, mph or ms."
        )
    length_unit = next((u for start, u in _LENGTH_UNITS.items() if length.lower().startswith(start)), "")
    return {"crs": crs and (job.crs or check_crs(crs, path)), "long_length": length_unit, "speed": speed_unit}


def mention_unread_files(folder: Path, job: ImportJob) -> None:
    """Log the GMNS files in the folder that are not read."""
    if unread := [name for name in _UNREAD_FILES if file_in(folder, name)]:
        job.log(f"  Files not used: {listed(unread)}. Each link keeps the values of its own row all day.")


def _uses(text: str) -> set[str]:
    return {header_key(use) for use in re.split("[,;|]", _filled(text))} - {""}


def read_use_groups(folder: Path, job: ImportJob) -> dict[str, set[str]]:
    """Read the members of each group in use_group.csv. A member may be another group."""
    if not (path := file_in(folder, "use_group.csv")):
        return {}
    table = read_table(path, lambda header: header_key(header) in ("usegroup", "uses"), job.dialect)
    groups: dict[str, set[str]] = {}
    for group, members in zip(_keys(table, "use_group"), table.text("uses", required=False), strict=True):
        groups.setdefault(group, set()).update(_uses(members))
    return groups


def closed_to_cars(table: Table, groups: Mapping[str, set[str]], job: ImportJob) -> np.ndarray:
    """Return a mask of the links whose `allowed_uses` are given, and include neither cars nor buses."""
    cells = pd.Series(table.text("allowed_uses", required=False), dtype=object)
    uses = {cell: some for cell in cells.unique() if (some := _uses(cell))}
    named = set().union(*uses.values())
    cars = set(_CAR_USES)
    while more := {group for group, members in groups.items() if members & cars} - cars:
        cars |= more
    if not groups and all(map(_USE_LETTERS.fullmatch, named)) and any("c" in use for use in named):
        job.log("  allowed_uses is read as a letter for each use, with c for cars.")
        cars = {use for use in named if "c" in use}
    closed = [cell for cell, some in uses.items() if not some & cars]
    if closed:
        job.log(f"  Uses taken as closed to cars: {listed(map(repr, closed))}.")
    return cells.isin(closed).to_numpy()


def refuse_links_without_lanes(table: Table, nodes: pd.DataFrame) -> None:
    """Set aside the links that have no lane, unless they are connectors.

    `lanes` counts those open to motor vehicles. A connector stands for many streets, and often has 0.
    """
    if not table.has("lanes"):
        return
    lanes = table.plain_numbers("lanes")
    centroids = nodes["node_id"][nodes["centroid"]]
    connector = _keys(table, "facility_type").str.contains("connector|centroid").to_numpy(bool, copy=True)
    for end in ("from_node", "to_node"):
        connector |= pd.Series(table.text(end), dtype=object).isin(centroids).to_numpy()
    if (lanes > 0).any():  # A column of nothing but 0 was never filled in.
        table.refuse((lanes == 0) & ~connector, None, "it has no lane for motor vehicles")


def marked_centroids(nodes: Table) -> np.ndarray:
    """Return a mask of the nodes that are marked as centroids."""
    marked = nodes.flags("is_centroid")
    return marked | _keys(nodes, "node_type").str.contains("centroid").to_numpy(bool)


def centroid_connectors(links: Table) -> np.ndarray:
    """Return a mask of the links whose type says that they join a centroid to the roads."""
    return _keys(links, "facility_type").str.fullmatch(_CENTROID_CONNECTOR).to_numpy(bool)


def centroids_off_the_roads(nodes: pd.DataFrame, links: pd.DataFrame) -> np.ndarray:
    """Return a mask of the nodes that stand for a zone, and are no junction of real roads."""

    def is_end_of(some: pd.DataFrame) -> np.ndarray:
        return nodes["node_id"].isin(pd.concat([some["from_node"], some["to_node"]])).to_numpy()

    if links["connector"].any():
        return is_end_of(links[links["connector"]]) & ~is_end_of(links[~links["connector"]])
    marked = nodes["centroid"].to_numpy()
    return marked & (marked.mean() <= 0.5)  # In a sketch of a network, most junctions are centroids too.
