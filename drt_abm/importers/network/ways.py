"""Define what every network reader returns, and the steps that several of them share."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from drt_abm.importers.job import ImportJob
from drt_abm.importers.network import osm_tags
from drt_abm.importers.network.gmns import closed_to_cars
from drt_abm.importers.network.osm_tags import DRIVABLE
from drt_abm.scenario.speeds import KMH_PER_MPH, speeds_from_tags
from drt_abm.tables import Table, header_key, values

OSM_COLUMNS: dict[str, list[str]] = {key: [] for key in (*osm_tags.ACCESS_KEYS, "junction")}
"""A layer that was exported from OpenStreetMap may have these tags beside `names.LINKS`."""
SPEED_UNITS_KMH = {"kmh": 1.0, "mph": KMH_PER_MPH, "ms": 3.6}
_DIRECTIONS = {"-1": -1.0, "reverse": -1.0, "tf": -1.0, "ft": 1.0, "b": 0.0, "both": 0.0, "alternating": 0.0}


class Area(NamedTuple):
    """A network is clipped to this area. With no shape, all of it is kept."""

    shape: Any = None
    in_degrees: bool = False
    """This says whether the shape is in WGS84 degrees, rather than in coordinates whose system is not stated."""
    layer_crs: str | None = None
    """This is the coordinate system of the layer that the shape was converted from."""


@dataclass
class RawNetwork:
    """This is a network in its source's coordinates, before it is clipped and checked."""

    source: str
    nodes: pd.DataFrame
    """This has `node_id`, `x` and `y`, and perhaps `zone` and `stop_only`. A zone's centroid is stop-only."""
    links: pd.DataFrame
    """This has `from_node` and `to_node`.

    It may also have `length`, `speed_kmh`, `assumed` (of the speed), `travel_time_s`, `geometry`, and the
    source's `link_id` and `row`.
    """
    crs: str | None = None
    length_unit: str | None = "metres"
    """This is the unit of `length`, if the format or the file states one."""
    guessed_kmh: bool = False
    """This says whether speeds were taken for km/h with nothing to say so."""
    link_heads: dict[str, str] = field(default_factory=dict)
    """This gives each link's last node, because MATSim places things on links and serves them at the link's end."""
    speeds_follow_lengths: bool = False
    """This says whether the guessed speeds are all bare numbers, which GMNS usually gives in lengths per hour."""
    settings: dict[str, Any] = field(default_factory=dict)
    """These settings go with the roads."""
    speeds: pd.DataFrame | None = None
    """These speeds by hour go with the roads, and may name the links' `speed_group`."""


def split_ways(way: np.ndarray, vertex: np.ndarray, xy: np.ndarray) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Make nodes and links from ways, given point by point, that join where they share a vertex.

    Each link has the number of its `way`.
    """
    repeated = np.r_[False, (way[1:] == way[:-1]) & (vertex[1:] == vertex[:-1])]
    way = way[~repeated]
    vertex = vertex[~repeated]
    xy = xy[~repeated]
    boundary = way[1:] != way[:-1]
    shared = pd.Series(vertex).duplicated(keep=False).to_numpy()
    cuts = np.flatnonzero(np.r_[True, boundary] | np.r_[boundary, True] | shared)
    same_way = way[cuts[1:]] == way[cuts[:-1]]
    first = cuts[:-1][same_way]
    last = cuts[1:][same_way]
    sizes = last - first + 1
    link = np.repeat(np.arange(len(first)), sizes)
    points = np.arange(len(link)) + np.repeat(first - (np.cumsum(sizes) - sizes), sizes)
    lines = shapely.linestrings(xy[points], indices=link) if len(link) else np.array([], dtype=object)
    ids = vertex[cuts].astype(str).astype(object)
    nodes = pd.DataFrame({"node_id": ids, "x": xy[cuts, 0], "y": xy[cuts, 1]}).drop_duplicates("node_id")
    links = {
        "from_node": ids[:-1][same_way],
        "to_node": ids[1:][same_way],
        "geometry": lines,
        "way": way[first],
    }
    return nodes, pd.DataFrame(links)


def reversed_links(links: pd.DataFrame) -> pd.DataFrame:
    """Return the same links in the other direction."""
    lines = shapely.reverse(links["geometry"].to_numpy())
    return links.assign(from_node=links["to_node"], to_node=links["from_node"], geometry=lines)


def has_reverse_link(links: pd.DataFrame) -> np.ndarray:
    """Return whether some row leads back between each row's nodes."""
    tails, heads = links["from_node"].tolist(), links["to_node"].tolist()
    pairs = set(zip(tails, heads, strict=True))
    return np.array([pair in pairs for pair in zip(heads, tails, strict=True)], bool)


def in_each_direction(links: pd.DataFrame, job: ImportJob) -> pd.DataFrame:
    """Return a link for each direction in which a row can be driven.

    A row's `direction` is 1 for as drawn, -1 for against that, 0 for both, and NaN if it does not say.

    Some files have a row for each direction of a two-way road, and some have one for both.
    """
    direction = links["direction"].to_numpy()
    has_reverse = has_reverse_link(links)
    row_each_way = (
        has_reverse[np.nan_to_num(direction) == 0].sum() > 0.3 * (np.nan_to_num(direction) == 0).sum()
    )
    if unstated := int(np.isnan(direction).sum()):
        taken = "one-way, since most roads have a row for each direction" if row_each_way else "two-way"
        job.log(f"  {unstated:,} links do not say whether they are one-way. Taken as {taken}.")
        direction = np.nan_to_num(direction, nan=1 if row_each_way else 0)
    # A one-way road beside it is another road.
    has_reverse[direction == 0] = has_reverse_link(links[direction == 0])
    back = (direction < 0) | ((direction == 0) & ~(has_reverse & row_each_way))
    return pd.concat([links[direction >= 0], reversed_links(links[back])]).sort_index(kind="stable")


def _directions(table: Table) -> np.ndarray:
    if table.has("directed"):
        return table.numbers("directed", np.nan, 0, 1, other=values.FLAGS.get, what="true or false")
    if not table.has("oneway"):
        return np.full(len(table), np.nan)
    words = {**values.FLAGS, **_DIRECTIONS}
    if "B" in table.text("oneway", required=False) or "fclass" in table.cells:  # From, To or Both
        words |= {"f": 1.0, "t": -1.0}
    return table.numbers("oneway", 0, -1, 1, whole=True, other=words.get, what="a direction")


def _apply_osm_tags(table: Table, directions: np.ndarray) -> None:
    """Refuse the rows that are closed to cars, and make one-way those that OpenStreetMap implies are."""
    keys = [key for key in (*OSM_COLUMNS, "highway", "oneway") if table.has(key)]
    rows = [
        dict(zip(keys, row, strict=True))
        for row in zip(*(table.text(k, required=False) for k in keys), strict=True)
    ]
    table.refuse(
        np.array([not any(osm_tags.open_directions(tags)) for tags in rows]), None, osm_tags.CLOSED_TO_CARS
    )
    directions[[not tags.get("oneway") and osm_tags.implies_one_way(tags) for tags in rows]] = 1


def link_attributes(
    table: Table,
    job: ImportJob,
    speed_unit: str | None = None,
    use_groups: Mapping[str, set[str]] | None = None,
) -> tuple[pd.DataFrame, bool]:
    """Return what a table of `names.LINKS` says of each row, and whether km/h is only a guess."""
    classes = table.text("highway", required=False)
    directions = _directions(table)
    if DRIVABLE & set(classes.tolist()):
        kinds = pd.Series(classes, dtype=object).str.findall(r"[a-z_]+")
        table.refuse(
            np.array([bool(k) and not DRIVABLE & set(k) for k in kinds], bool), None, "not a road for cars"
        )
        if not table.has("directed"):
            _apply_osm_tags(table, directions)
    table.refuse(closed_to_cars(table, use_groups or {}, job), None, "not a road for cars")
    table.refuse(table.text("closed", required=False) == "1", None, "marked as not in use")
    header = header_key(table.header("speed")) if table.has("speed") else "speedkmh"
    unit = job.speed_unit or ("mph" if "mph" in header and "kmph" not in header else speed_unit)
    unit = unit or ("kmh" if header in ("speedkmh", "speedkph", "maxspd", "maxspeed") else None)
    tags = table.text("speed", required=False)
    plain = table.plain_numbers("speed") * SPEED_UNITS_KMH[unit or "kmh"] if table.has("speed") else np.nan
    tags = np.where(np.isfinite(plain), np.char.mod("%.6f", np.broadcast_to(plain, len(table))), tags)
    speed, assumed = speeds_from_tags(tags.tolist(), classes.tolist())
    links = {
        "row": table.rows,
        "link_id": table.text("link_id", required=False),
        "length": table.numbers("length", np.nan, low=0),
        "speed_kmh": speed,
        "assumed": assumed,
        "travel_time_s": table.numbers("travel_time_s", np.nan, 0, 1e6),
        "direction": directions,
    }
    return pd.DataFrame(links), unit is None
