"""Service zones say where and when shuttles take riders."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from drt_abm.engine.clock import format_clock, parse_clock

DAY_S = 86_400
Span = tuple[int, int]
"""A span is a start and an end, in seconds after midnight."""


@dataclass(frozen=True, eq=False)
class Zone:
    """A zone is gathered from its rows of `Scenario.zones`. Its coordinates are metres."""

    id: str
    name: str
    area: Any
    """Riders are served at the door within this shape. It is None for a zone that is only a group of stops."""
    places: np.ndarray
    """These are the x and y of its outside places, or of its stops."""
    place_names: list[str]
    hours: list[Span]
    """The zone is open in these spans, or for the whole run if there are none."""
    notice_s: float
    book_by_s: float | None
    """Booking closes this many seconds after midnight of the day of travel: negative for an earlier day."""
    linked_to: frozenset[str]

    @property
    def shape(self) -> Any:
        """Return the zone's area, or else its stops."""
        return shapely.multipoints(self.places) if self.area is None else self.area

    def is_open(self, time_s: np.ndarray) -> np.ndarray:
        """Return whether the zone is open at each time. The hours repeat each day."""
        is_open = np.full(len(time_s), not self.hours)
        for start, end in self.hours:
            is_open |= (time_s - start) % DAY_S < end - start
        return is_open

    def last_booking_s(self, ready_s: np.ndarray) -> np.ndarray:
        """Return the last moment to book a pickup at `ready_s`.

        Time 0 stands for any time before the run's first day.
        """
        last_s = ready_s - self.notice_s
        if self.book_by_s is not None:
            last_s = np.minimum(last_s, ready_s // DAY_S * DAY_S + self.book_by_s)
        return np.maximum(last_s, 0)

    def rules_in_words(self) -> str:
        """Describe the zone's hours, booking rules, places and links for a reader."""
        words = [f"open {format_hours(self.hours)}" if self.hours else "open all day"]
        if self.notice_s:
            words.append(f"booked {self.notice_s / 60:g} minutes ahead")
        if self.book_by_s is not None:
            days, time_s = divmod(int(self.book_by_s), DAY_S)
            day = {0: "on the day", -1: "the day before"}.get(days, f"{-days} days before")
            words.append(f"booked by {format_clock(time_s)} {day}")
        if len(self.places):
            kind = "stop" if self.area is None else "outside place"
            words.append(f"with {len(self.places):,} {kind}{'s' * (len(self.places) > 1)}")
        if self.linked_to:
            words.append(f"linked to {', '.join(sorted(self.linked_to))}")
        return ", ".join(words)


def merge_spans(spans: list[Span]) -> list[Span]:
    """Return the spans in order, with those that touch or overlap joined."""
    merged: list[Span] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(end, merged[-1][1])
        else:
            merged.append((start, end))
    return merged


def format_hours(spans: list[Span]) -> str:
    """Write spans as text such as "06:00-09:00, 15:00-19:00"."""
    return ", ".join(f"{format_clock(start)}-{format_clock(end)}" for start, end in spans)


def zones_in(table: pd.DataFrame | None) -> list[Zone]:
    """Return the zones of a checked table, in the order in which they first appear."""
    if table is None:
        return []
    zones = []
    for zone_id, rows in table.groupby("zone_id", sort=False):
        is_place = shapely.get_type_id(rows["geometry"].to_numpy()) == shapely.GeometryType.POINT
        areas = rows[~is_place]
        places = rows[is_place]
        rules = rows.iloc[0]
        area = shapely.union_all(areas["geometry"].to_numpy()) if len(areas) else None
        shapely.prepare(area)
        spans = [span.split("-") for span in rules["hours"].split(", ") if span]
        book_by_s = None
        if rules["book_by"]:
            book_by_s = parse_clock(rules["book_by"]) - rules["book_days_ahead"] * DAY_S
        zones.append(
            Zone(
                id=str(zone_id),
                name=next(filter(None, areas["name"]), str(zone_id)),
                area=area,
                places=shapely.get_coordinates(places["geometry"].to_numpy()),
                place_names=places["name"].tolist(),
                hours=[(parse_clock(start), parse_clock(end)) for start, end in spans],
                notice_s=float(rules["notice_s"]),
                book_by_s=book_by_s,
                linked_to=frozenset(filter(None, rules["linked_to"].split("; "))),
            )
        )
    return zones
