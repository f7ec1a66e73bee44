"""Check the table of service zones, which has a row for each polygon and for each outside place or stop."""

import re
from typing import Any

import numpy as np
import pandas as pd
import shapely

from drt_abm.engine.clock import format_clock
from drt_abm.errors import InputError, did_you_mean
from drt_abm.scenario.files.network_tables import MAX_TIME_S
from drt_abm.scenario.files.shapes import POINTS, POLYGONS, as_cell, in_metres, read_shapes
from drt_abm.scenario.service.zones import DAY_S, Span, Zone, format_hours, merge_spans, zones_in
from drt_abm.tables import Table, values

NEAR_ROAD_M = 1000
"""A zone's stop or outside place may lie this far from a road."""
_RULES = {"hours": "", "notice_s": 0.0, "book_by": "", "book_days_ahead": 0.0}
"""All the rows of one zone share these columns. Each is listed with the value that leaves it unsaid."""
_BETWEEN_TIMES = r"\s*(?:[-~\u2013\u2014]|\bto\b)\s*"


def _time_of_day(text: str) -> int | None:
    """Return the seconds of a clock time or of a bare hour, or None if the text is neither."""
    text = values.tidy(text)
    seconds = int(text) * 3600 if re.fullmatch(r"[0-9]{1,2}", text) else values.parse_time(text)
    return None if seconds is None or seconds > 2 * DAY_S else int(seconds)


def _spans(text: str) -> list[Span] | None:
    """Return the spans of hours that a text gives, or None if it is not hours.

    An end before its start is on the next day, as in 22:00-02:00.
    """
    spans = []
    for part in filter(str.strip, re.split("[,;]", text)):
        times = [_time_of_day(time) for time in re.split(_BETWEEN_TIMES, part.strip())]
        if len(times) != 2 or times[0] is None or times[1] is None or times[0] == times[1]:
            return None
        is_unclear = times[1] < times[0] <= 12 * 3600  # 9-5 is hardly meant to end at five in the morning.
        if is_unclear and not re.search(r"[-~\u2013\u2014o]\s*0|m\b", part.lower()):
            return None
        spans.append((times[0], times[1] + DAY_S * (times[1] < times[0])))
    return merge_spans(spans)


def _texts(table: Table, name: str) -> list[str]:
    return [as_cell(cell) for cell in table.raw(name)] if table.has(name) else [""] * len(table)


def _hours(table: Table) -> list[str]:
    """Return each row's hours of service, from `hours` or else from `start` and `end`."""
    written = [
        hours or (f"{start}-{end}" if start or end else "")
        for hours, start, end in zip(
            *(_texts(table, name) for name in ("hours", "start", "end")), strict=True
        )
    ]
    spans = [_spans(text) for text in written]
    if None in spans:
        row = spans.index(None)
        raise InputError(
            f"{table.place(row, 'hours')}: {written[row]!r} is not hours of service. Write them by the 24-hour "
            "clock, as in 06:00-19:00 or 06:00-09:00, 15:00-19:00."
        )
    return [format_hours(row_spans or []) for row_spans in spans]


def _booking(table: Table) -> dict[str, Any]:
    """Return the columns of each row's booking rule."""
    written = _texts(table, "book_by")
    times = [_time_of_day(text) for text in written]
    unreadable = [
        bool(text) and (time is None or time >= DAY_S) for text, time in zip(written, times, strict=True)
    ]
    table.refuse(np.array(unreadable, bool), "book_by", "{} is not a time of day", "Write one such as 15:00.")
    days = table.numbers("book_days_ahead", 0, 0, 366, whole=True)
    book_by = np.array(["" if time is None else format_clock(time) for time in times], object)
    table.refuse(
        (days > 0) & (book_by == ""), "book_days_ahead", "{} has no book_by", "Add the time, such as 15:00."
    )
    return {
        "notice_s": table.seconds("notice_s", 0, high=MAX_TIME_S),
        "book_by": book_by,
        "book_days_ahead": days,
    }


def _linked_zones(table: Table, ids: np.ndarray) -> list[str]:
    """Return the zones that each row's zone is linked to. A link holds both ways, whichever zone names it."""
    links: dict[str, set[str]] = {zone_id: set() for zone_id in ids}
    for row, text in enumerate(_texts(table, "linked_to")):
        parts = [part.strip() for part in text.split(";")]
        for other in (
            name.strip() for part in parts for name in ([part] if part in links else part.split(","))
        ):
            if other and other not in links:
                raise InputError(
                    f"{table.place(row, 'linked_to')}: there is no zone {other!r}.{did_you_mean(other, links)} "
                    "Name other zones by their zone_id, with semicolons between."
                )
            if other and other != ids[row]:
                links[ids[row]].add(other)
                links[other].add(ids[row])
    return ["; ".join(sorted(links[zone_id])) for zone_id in ids]


def _check_shapes(table: Table, ids: np.ndarray, shapes: np.ndarray) -> None:
    table.refuse(
        ~np.isin(shapely.get_type_id(shapes), (*POLYGONS, *POINTS)),
        None,
        "it is not a polygon or a point",
        "Draw a zone as a closed polygon, and a place that it serves as a point.",
    )
    for row in np.flatnonzero(~shapely.is_valid(shapes))[:1]:
        reason, _, where = shapely.is_valid_reason(shapes[row]).rstrip("]").partition("[")
        fault = "crosses itself" if "intersection" in reason else f"is not a valid polygon ({reason.lower()})"
        near = ", ".join(f"{float(number):.8g}" for number in where.split())
        raise InputError(
            f"{table.place(row)}: the outline of zone {ids[row]} {fault} near {near}. Redraw it there, with "
            "its corners in order around the zone."
        )


def _share_rules(table: Table, frame: pd.DataFrame) -> None:
    """Give every row of a zone the rules that any of them states."""
    for zone_id, rows in frame.groupby("zone_id", sort=False).indices.items():
        for name, default in _RULES.items():
            stated = frame[name].iloc[rows].loc[lambda column, default=default: column != default]
            if stated.nunique() > 1:
                row = stated.index[stated != stated.iloc[0]][0]
                raise InputError(
                    f"{table.place(row, name)}: zone {zone_id} has other {name} in {table.row_word} "
                    f"{table.rows[stated.index[0]]}. State them once, or give this one its own zone_id."
                )
            frame.loc[rows, name] = stated.iloc[0] if len(stated) else default
    table.refuse(
        ((frame["notice_s"] > 0) & (frame["book_by"] != "")).to_numpy(),
        None,
        "its zone has both notice_s and book_by",
        "Keep one of them.",
    )


def read_zones(table: Table, crs: str | None) -> pd.DataFrame:
    """Check the table by itself, without the roads, and return it as `Scenario.zones` has it."""
    if not len(table):
        raise InputError(f"{table.source}: there are no zones in it. Add one, or remove the file.")
    table.require("geometry")
    ids = table.text("zone_id")
    shapes = read_shapes(table)
    table.refuse(np.array([";" in id for id in ids]), "zone_id", "{} has a semicolon", "Leave it out.")
    _check_shapes(table, ids, shapes)
    frame = pd.DataFrame(
        {
            "zone_id": ids,
            "name": table.text("name", required=False),
            "hours": _hours(table),
            **_booking(table),
            "linked_to": _linked_zones(table, ids),
            "geometry": in_metres(table, shapes, crs),
        }
    )
    _share_rules(table, frame)
    frame["geometry"] = [_parts(shape) for shape in frame["geometry"]]
    return frame.explode("geometry", ignore_index=True)


def _parts(shape: Any) -> list[Any]:
    """Split a shape into a point for each place, or else return its one valid outline.

    Rounding can make a valid outline touch itself, and a buffer of 0 mends that.
    """
    if shapely.get_type_id(shape) in POINTS:
        return list(shapely.get_parts(shape))
    return [shape if shape.is_valid else shape.buffer(0)]


def has_roads(zone: Zone, roads: shapely.STRtree) -> bool:
    """Return whether a road enters the zone's area or, if it has only stops, passes near one."""
    return len(roads.query(zone.shape, "dwithin", NEAR_ROAD_M if zone.area is None else 0)) > 0


def no_roads_message(zone: Zone, roads: shapely.STRtree) -> str:
    """Return the message for a zone without roads."""
    away_km = roads.query_nearest(zone.shape, return_distance=True)[1][0] / 1000
    remedy = "Draw it around some roads, or use a network that covers it."
    if away_km > 100:
        remedy = "Check that its coordinates are of the same kind as the nodes', with longitude or x first."
    return f"zone {zone.id} has no roads in it: the nearest is {away_km:,.1f} km away. {remedy}"


def check_zones(table: Table, crs: str | None, lines: np.ndarray) -> pd.DataFrame:
    """Check the zones, and that each has roads. `lines` are the links' shapes."""
    frame = read_zones(table, crs)
    roads = shapely.STRtree(lines)
    for zone in zones_in(frame):
        if not has_roads(zone, roads):
            raise InputError(f"{table.source}: {no_roads_message(zone, roads)}")
        if zone.area is None and len(zone.places) == 1 and not zone.linked_to:
            raise InputError(
                f"{table.source}: zone {zone.id} is a single point, so it has no trips. To make it an outside "
                "place of another zone, give it that zone's zone_id."
            )
        near = roads.query(shapely.points(zone.places), "dwithin", NEAR_ROAD_M)[0]
        if far := len(zone.places) - len(set(near)):
            table.notes.append(
                f"{table.source}: {far:,} of the places of zone {zone.id} lie over {NEAR_ROAD_M:,} m from any "
                "road, so shuttles cannot serve them."
            )
    return frame


def check_fleet_zones(table: Table, zones: pd.DataFrame | None) -> None:
    """Refuse the rows of the fleet's table that name a zone which does not exist."""
    known = [] if zones is None else zones["zone_id"].unique().tolist()
    remedy = f"Choose from {', '.join(known[:20])}" if known else "Add zones.geojson"
    table.refuse(
        ~np.isin(table.text("zone_id", required=False), [*known, ""]),
        "zone_id",
        "{} is not a zone",
        f"{remedy}, or leave it empty for a shuttle that serves every zone.",
    )
