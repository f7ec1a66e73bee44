"""Read service zones from a GTFS-Flex feed: areas, groups of stops, hours and booking notice."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from drt_abm.engine.clock import format_clock
from drt_abm.errors import InputError
from drt_abm.importers.gtfs.feed import (
    NOT_ALLOWED,
    PLACES,
    PRIOR_DAYS,
    REAL_TIME,
    SAME_DAY,
    WINDOW,
    Feed,
    place_ids,
)
from drt_abm.importers.job import ImportJob, listed
from drt_abm.scenario.files.network_tables import read_degrees
from drt_abm.scenario.files.shapes import read_features
from drt_abm.scenario.service.zones import DAY_S, Span, format_hours, merge_spans
from drt_abm.tables import Table

_MOST_TIMED_STOPS = 2
"""A trip with more timed stops is a fixed route that may leave its path, and not a zone's service."""


@dataclass
class _ZoneDraft:
    """A draft holds what the trips read so far say of one zone."""

    pickup_hours: list[Span] = field(default_factory=list)
    dropoff_hours: list[Span] = field(default_factory=list)
    rules: set[str] = field(default_factory=set)
    stops: dict[str, None] = field(default_factory=dict)
    linked_to: set[str] = field(default_factory=set)


class _FlexFeed(Feed):
    """This feed is read for its on-demand service."""

    def all_calls(self) -> pd.DataFrame:
        """Read the rows of stop_times.txt.

        Feeds from before the standard was adopted put every kind of place in stop_id.
        """
        columns = ("trip_id", "stop_sequence", "pickup_type", "drop_off_type", "pickup_booking_rule_id")
        table = self.read_columns("stop_times.txt", *columns, *PLACES, *WINDOW)
        place = place_ids(table)
        table.refuse(place == "", None, "it names no stop, location or group", "Fill in one of them.")
        start, end = (table.seconds(name, np.nan, high=2 * DAY_S) for name in WINDOW)
        table.refuse(end < start, WINDOW[1], "{} is before the window's start", "Past midnight, write 25:30.")
        calls = {
            "trip": table.text("trip_id"),
            "order": table.numbers("stop_sequence"),
            "place": place,
            "start": start,
            "end": end,
            "picks_up": table.numbers("pickup_type", 0) != NOT_ALLOWED,
            "drops_off": table.numbers("drop_off_type", 0) != NOT_ALLOWED,
            "rule": table.text("pickup_booking_rule_id", required=False),
            "flexible": ~np.isnan(start + end),
        }
        return pd.DataFrame(calls).sort_values("order", kind="stable")

    def areas(self) -> dict[str, tuple[str, Any]]:
        """Return the name and shape of each location."""
        if not self.has("locations.geojson"):
            return {}
        table = read_features(
            self.read_file("locations.geojson"), self.path / "locations.geojson", self.job.dialect
        )
        if not len(table):
            return {}
        described = zip(table.text("stop_name", required=False), table.raw("geometry"), strict=True)
        return dict(zip(table.text("feature_id"), described, strict=True))

    def stop_points(self, used: set[str]) -> dict[str, tuple[str, Any]]:
        """Return the name and point of each of the `used` stops that has a place."""
        if not used or not self.has("stops.txt"):
            return {}
        table = self.read_columns("stops.txt", "stop_id", "stop_name", "stop_lon", "stop_lat")
        lon, lat = read_degrees(table, "stop_lon", "stop_lat", np.nan)
        rows = zip(table.text("stop_id"), table.text("stop_name", required=False), lon, lat, strict=True)
        return {
            id: (name, shapely.Point(x, y)) for id, name, x, y in rows if id in used and not np.isnan(x + y)
        }

    def notices(self) -> dict[str, tuple[float, dict[str, Any]]]:
        """Return each booking rule's rough notice in seconds, and its columns of a table of zones."""
        if not self.has("booking_rules.txt"):
            return {}
        lengths = ("prior_notice_duration_min", "prior_notice_last_day")
        table = self.read_columns(
            "booking_rules.txt", "booking_rule_id", "booking_type", "prior_notice_last_time", *lengths
        )
        notices: dict[str, tuple[float, dict[str, Any]]] = {}
        for rule, kind, minutes, days, time_s in zip(
            table.text("booking_rule_id"),
            table.numbers("booking_type", REAL_TIME, REAL_TIME, PRIOR_DAYS, whole=True),
            *(table.numbers(name, 0, low=0) for name in lengths),
            table.seconds("prior_notice_last_time", DAY_S).clip(max=DAY_S - 1),
            strict=True,
        ):
            if kind == PRIOR_DAYS:
                notices[rule] = (
                    (days + 1) * DAY_S - time_s,
                    {"book_by": format_clock(time_s), "book_days_ahead": days},
                )
            else:
                notice_s = minutes * 60 if kind == SAME_DAY else 0.0
                notices[rule] = notice_s, {"notice_s": notice_s}
        return notices

    def on_the_day(self, calls: pd.DataFrame) -> pd.DataFrame:
        """Return the calls of the on-demand trips of one day, with each trip's `route`."""
        by_trip = calls.groupby("trip")["flexible"]
        timed_stops = by_trip.size() - by_trip.sum()
        deviating = by_trip.any() & (timed_stops > _MOST_TIMED_STOPS)
        reasons = np.where(deviating, "it follows a fixed route, and only deviates from it", "")
        self.job.set_aside(self.path / "trips.txt", "trip", "", deviating.index.to_numpy(), reasons)
        table = self.read_columns("trips.txt", "trip_id", "service_id", "route_id")
        trips = pd.DataFrame({name: table.text(f"{name}_id") for name in ("trip", "service", "route")})
        trips = trips[trips["trip"].isin(deviating.index[by_trip.any() & ~deviating])]
        if trips.empty:
            raise InputError(
                f"{self.path}: no trip of this feed serves a zone or a group of stops on demand. Give a GTFS-Flex "
                "feed or a polygon layer to --zones, and fixed routes to --transit."
            )
        if self.has("calendar.txt") or self.has("calendar_dates.txt"):
            return calls.merge(trips[self.runs_on_typical_day(trips["service"]).to_numpy()])
        busiest = trips["service"].value_counts().index[0]
        self.job.warn(
            f"{self.path}: the feed has no calendar, so the service with most trips, {busiest}, is taken."
        )
        return calls.merge(trips[trips["service"] == busiest])


def _rides(calls: list[Any]) -> list[tuple[str, str]]:
    """Return the pairs of places between which one trip can be ridden."""
    return [(a.place, b.place) for a, b in combinations(calls, 2) if a.picks_up and b.drops_off] + [
        (call.place, call.place) for call in calls if call.picks_up and call.drops_off and call.flexible
    ]


def _draft_zones(
    trips: list[list[Any]], areas: set[str], groups: dict[str, list[str]], feed: Feed, job: ImportJob
) -> dict[str, _ZoneDraft]:
    """Gather the zones that the trips serve.

    An area is a zone, and so is a group with rides within it. The other stops of a zone's trips are its
    places.
    """
    rides = {ride for calls in trips for ride in _rides(calls)}
    zones = areas | {group for group in groups if (group, group) in rides}
    drafts: dict[str, _ZoneDraft] = defaultdict(_ZoneDraft)
    for calls in trips:
        own = [call.place for call in calls if call.place in zones] or [calls[0].route]
        for call in calls:
            for zone in [call.place] if call.place in zones else own:
                draft = drafts[zone]
                members = groups.get(call.place, [] if call.place in areas else [call.place])
                draft.stops |= dict.fromkeys(members)
                if call.flexible and call.end > call.start:
                    hours = draft.pickup_hours if call.picks_up else draft.dropoff_hours
                    hours.append((int(call.start), int(call.end)))
                if call.picks_up and call.rule:
                    draft.rules.add(call.rule)
    for origin, destination in rides:
        if origin != destination and {origin, destination} <= zones:
            drafts[origin].linked_to.add(destination)
    extra = [f"within {zone}" for zone in drafts if zone in zones and (zone, zone) not in rides]
    extra += [f"from {b} to {a}" for a in drafts for b in sorted(drafts[a].linked_to) if (b, a) not in rides]
    if extra:
        job.warn(f"{feed.path}: the zones also allow trips that the feed does not, {listed(extra)}.")
    if any(not call.flexible for calls in trips for call in calls):
        job.log(
            "  Stops with fixed times are served on demand, as outside places, and their times are not kept."
        )
    return drafts


def read_flex(path: Path, job: ImportJob) -> Table:
    """Read a feed as a table of zones in degrees."""
    feed = _FlexFeed(path, job)
    job.log(f"{path}: a GTFS-Flex feed.")
    calls = feed.on_the_day(feed.all_calls())
    areas = feed.areas()
    groups = feed.groups()
    trips = [list(rows.itertuples()) for _, rows in calls.groupby("trip", sort=False)]
    drafts = _draft_zones(trips, set(areas), groups, feed, job)
    notices = feed.notices()
    shapes = areas | feed.stop_points({stop for draft in drafts.values() for stop in draft.stops})
    rows = []
    for zone, draft in drafts.items():
        parts = [*([zone] if zone in areas else []), *draft.stops]
        for kind, used, known in (("place", parts or [zone], shapes), ("booking rule", draft.rules, notices)):
            if unknown := sorted(set(used) - set(known)):
                raise InputError(
                    f"{feed.path}: its trips use the {kind} {listed(unknown)}, which the feed does not define. "
                    "Add it, or get the whole feed."
                )
        asked = sorted((notices[rule] for rule in sorted(draft.rules)), key=lambda notice: notice[0])
        if asked and asked[0] != asked[-1]:
            job.warn(f"{feed.path}: zone {zone} has several booking rules, and the strictest is taken.")
        rules = {
            "zone_id": zone,
            "hours": format_hours(merge_spans(draft.pickup_hours or draft.dropoff_hours)),
            "linked_to": "; ".join(sorted(draft.linked_to)),
        } | (asked[-1][1] if asked else {})
        rows += [rules | {"name": shapes[part][0], "geometry": shapes[part][1]} for part in parts]
    table = Table.from_frame(pd.DataFrame(rows), str(feed.path))
    table.rows = table.text("zone_id")
    table.row_word = "zone"
    return table
