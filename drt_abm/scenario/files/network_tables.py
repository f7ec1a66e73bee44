"""Check the tables of nodes, links and incidents, and the places that other tables name."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from drt_abm.errors import InputError
from drt_abm.scenario.files.shapes import has_bad_coordinates, parse_shapes
from drt_abm.scenario.projection import local_crs, shapes_to_xy, to_xy
from drt_abm.tables import Table

MAX_NODES = 2_000_000
MAX_LINKS = 5_000_000
MAX_TIME_S = 366 * 86_400
MIN_SPEED_KMH = 0.01
MAX_SPEED_KMH = 1000
_MAX_METRES = 1e8
MAX_SHAPE_GAP_M = 500
"""A link's line may end this far from its node."""
PAST_MIDNIGHT = "Past midnight, count on, as in 25:30."


def check_count(source: object, count: int, limit: int, what: str) -> None:
    """Refuse an input that has more than `limit` of something."""
    if count > limit:
        raise InputError(
            f"{source}: this has more than the limit of {limit:,} {what}. Clip it to a smaller area."
        )


def read_degrees(
    table: Table, lon: str, lat: str, default: float | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Read two columns of longitude and latitude, and refuse values that are out of range or swapped."""
    east, north = table.numbers(lon, default), table.numbers(lat, default)
    swapped = (np.abs(north) > 90) & (np.abs(north) <= 180) & (np.abs(east) <= 90)
    table.refuse(
        swapped, lat, "{} is not a latitude", "Longitude and latitude seem swapped: swap the headers."
    )
    remedy = "Give WGS84 degrees, or name the columns x and y if they are metres."
    table.refuse(np.abs(north) > 90, lat, "{} is not a latitude", remedy)
    table.refuse(np.abs(east) > 180, lon, "{} is not a longitude", remedy)
    return east, north


def read_places(
    table: Table, crs: str | None, prefix: str = "", default: float | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Read a table's places as metres. They must be given as the nodes' are: in degrees, or in metres."""
    degrees, metres = (f"{prefix}lon", f"{prefix}lat"), (f"{prefix}x", f"{prefix}y")
    expected, other = (degrees, metres) if crs else (metres, degrees)
    if table.has(*other) and not table.has(*expected):
        raise InputError(
            f"{table.source}: places are given as {','.join(other)}, but the nodes' as "
            f"{'lon,lat' if crs else 'x,y'}. Use {','.join(expected)}, or convert with drt-abm import --crs."
        )
    if crs:
        return to_xy(crs, *read_degrees(table, *degrees, default))
    x, y = (table.numbers(name, default, -_MAX_METRES, _MAX_METRES) for name in metres)
    return x, y


@dataclass
class Nodes:
    """This holds the checked nodes, so that other tables can look up the ids that they name."""

    frame: pd.DataFrame
    crs: str | None
    source: str

    @cached_property
    def _index(self) -> pd.Index:
        return pd.Index(self.frame["node_id"].to_numpy(dtype=object), dtype=object)

    @cached_property
    def xy(self) -> np.ndarray:
        """Return the x and y of each node."""
        return np.column_stack([self.frame["x"], self.frame["y"]])

    def find(self, table: Table, name: str, required: bool = True) -> tuple[np.ndarray, np.ndarray]:
        """Return the ids in a column, and their rows among the nodes (-1 for an empty cell)."""
        ids = table.references(name, self._index, required)
        rows = self._index.get_indexer(pd.Index(ids, dtype=object))
        unknown = (rows < 0) & (ids != "")
        if unknown.any():
            remedy = f"Add it to {self.source}, or correct the id."
            bare = ids[unknown.argmax()].removesuffix(".0").lstrip("0").casefold()
            if alike := [id for id in self._index if id.lstrip("0").casefold() == bare]:
                remedy = f"Ids must match as written, and {self.source} has {alike[0]!r}."
            table.refuse(unknown, name, "{} is not a node", remedy)
        return ids, rows


def _require_rows(table: Table, what: str) -> None:
    if not len(table):
        raise InputError(f"{table.source}: there are no rows. A scenario needs {what}.")


def check_nodes(table: Table) -> Nodes:
    """Check nodes.csv, and project its places if they are degrees."""
    ids = table.ids("node_id")
    _require_rows(table, "nodes")
    check_count(table.source, len(table), MAX_NODES, "nodes")
    if not any(table.has(name) for name in ("lon", "lat", "x", "y")):
        raise InputError(f"{table.source}: there are no places. Add the columns lon and lat, or x and y.")
    in_degrees = table.has("lon", "lat") or not (table.has("x") or table.has("y"))
    crs = local_crs(*read_degrees(table, "lon", "lat")) if in_degrees else None
    x, y = read_places(table, crs)
    frame = pd.DataFrame({"node_id": ids, "x": x, "y": y, "stop_only": table.flags("stop_only")})
    return Nodes(frame, crs, table.source)


def read_lines(table: Table, name: str = "geometry") -> np.ndarray:
    """Read a column of WKT or shapes as shapely lines, with None for an empty cell."""
    lines, filled = parse_shapes(table, name)
    empty = shapely.is_empty(lines)
    several = shapely.get_type_id(lines) == shapely.GeometryType.MULTILINESTRING
    lines[several] = shapely.line_merge(lines[several])
    bad = filled & ~empty & (shapely.get_type_id(lines) != shapely.GeometryType.LINESTRING)
    bad |= has_bad_coordinates(lines)
    table.refuse(bad, name, "{} is not one line", "Write WKT such as LINESTRING (0 0, 50 10), or nothing.")
    lines[empty | bad] = None
    return shapely.force_2d(lines)


def _fit_lines(table: Table, crs: str | None, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Return the links' lines in metres, turned and extended to run from the first node to the second."""
    lines = read_lines(table)
    drawn = np.flatnonzero(shapely.is_geometry(lines))
    if not len(drawn):
        return lines
    shapes = lines[drawn]
    start = start[drawn]
    end = end[drawn]
    if crs:
        shapes = shapes_to_xy(crs, shapes)
    points = shapely.get_coordinates(shapes)
    ends = np.cumsum(shapely.get_num_coordinates(shapes))
    first, last = points[np.r_[0, ends[:-1]]], points[ends - 1]
    forwards = np.maximum(np.hypot(*(first - start).T), np.hypot(*(last - end).T))
    backwards = np.maximum(np.hypot(*(last - start).T), np.hypot(*(first - end).T))
    gap = np.zeros(len(table))
    gap[drawn] = np.minimum(forwards, backwards)
    remedy = "Give it in the same coordinates as the nodes, east before north."
    table.refuse(~(gap <= MAX_SHAPE_GAP_M), "geometry", "{} does not end near the link's nodes", remedy)
    shapes = np.where(backwards < forwards, shapely.reverse(shapes), shapes)
    for i in np.flatnonzero(gap[drawn] > 0):
        path = np.vstack([start[i], shapes[i].coords, end[i]])
        shapes[i] = shapely.LineString(path[np.r_[True, np.diff(path, axis=0).any(axis=1)]])
    lines[drawn] = shapes
    return lines


def check_links(table: Table, nodes: Nodes) -> pd.DataFrame:
    """Check links.csv, and return it as `Scenario.links` has it. A missing length is measured."""
    (from_ids, tails) = nodes.find(table, "from_node")
    (to_ids, heads) = nodes.find(table, "to_node")
    _require_rows(table, "links")
    check_count(table.source, len(table), MAX_LINKS, "links")
    start, end = nodes.xy[tails], nodes.xy[heads]
    lines = _fit_lines(table, nodes.crs, start, end)
    measured = np.where(shapely.is_geometry(lines), shapely.length(lines), np.hypot(*(end - start).T))
    length = table.numbers("length_m", math.nan, 0, 1e7)
    if not nodes.crs and 0 < np.median(measured) < 0.05 and (np.abs(nodes.xy) <= 180).all():
        raise InputError(
            f"{nodes.source}: x and y must be metres, but these look like degrees. Name them lon and lat."
        )
    speed = table.numbers("speed_kmh", math.nan, 0, MAX_SPEED_KMH)
    remedy = "Leave it empty for the default speed, or delete the row if the road is closed."
    table.refuse(speed < MIN_SPEED_KMH, "speed_kmh", "{} is too slow to drive", remedy)
    time = table.numbers("travel_time_s", math.nan, 0, 1e6)
    length = np.where(np.isnan(length), measured, length)
    groups = table.text("speed_group", required=False)
    both = ~np.isnan(speed) & ~np.isnan(time)
    if differing := int((both & (np.abs(length * 3.6 / speed - time) > 1 + 0.05 * time)).sum()):
        table.notes.append(
            f"{table.source}: speed_kmh and travel_time_s disagree on {differing:,} links. The time is used."
        )
    return pd.DataFrame(
        {
            "from_node": from_ids,
            "to_node": to_ids,
            "length_m": length,
            "speed_kmh": np.where(both, np.nan, speed),
            "travel_time_s": time,
            "geometry": lines,
            **({"speed_group": groups} if (groups != "").any() else {}),
        }
    )


def refuse_missing_links(table: Table, tails: np.ndarray, heads: np.ndarray, links: pd.DataFrame) -> None:
    """Refuse the rows that name two nodes which no link joins."""
    allowed = {("", ""), *zip(links["from_node"].tolist(), links["to_node"].tolist(), strict=True)}
    table.refuse(
        np.array([pair not in allowed for pair in zip(tails.tolist(), heads.tolist(), strict=True)], bool),
        "to_node",
        "no link leads from this row's from_node to {}",
        "Name the two ends of one link, in its direction.",
    )


def check_incidents(table: Table, nodes: Nodes, links: pd.DataFrame) -> pd.DataFrame:
    """Check incidents.csv against the links, and return it as `Scenario.incidents` has it."""
    (tails, _) = nodes.find(table, "from_node")
    (heads, _) = nodes.find(table, "to_node")
    start, end = (table.times_of_day(name, high=MAX_TIME_S) for name in ("start_s", "end_s"))
    speed = table.numbers("speed_kmh", None, 0, MAX_SPEED_KMH)
    table.refuse(
        (speed > 0) & (speed < MIN_SPEED_KMH), "speed_kmh", "{} is too slow to drive", "Write 0 to close it."
    )
    table.refuse(end <= start, "end_s", "{} is not after start_s", PAST_MIDNIGHT)
    pairs = list(zip(tails.tolist(), heads.tolist(), strict=True))
    refuse_missing_links(table, tails, heads, links)
    longest: dict[tuple[str, str], int] = {}  # Of each link's incidents so far, the last to end.
    for row in np.argsort(start, kind="stable").tolist():
        other = longest.setdefault(pairs[row], row)
        if start[row] < end[other] and speed[row] != speed[other]:
            raise InputError(
                f"{table.place(row, 'start_s')}: this overlaps the incident in {table.row_word} "
                f"{table.rows[other]}, on the same link at another speed. End one before the other starts."
            )
        if end[row] > end[other]:
            longest[pairs[row]] = row
    return pd.DataFrame(
        {"from_node": tails, "to_node": heads, "start_s": start, "end_s": end, "speed_kmh": speed}
    )
