"""Apply the rules of GTFS-ride's two tables of counts, board_alight.txt and ridership.txt."""

from pathlib import Path

import numpy as np
import pandas as pd

from drt_abm.errors import InputError
from drt_abm.importers.gtfs.feed import WEEK, Feed
from drt_abm.importers.job import ImportJob
from drt_abm.importers.parsing.dates import DAY_S, day_of_week
from drt_abm.tables import Table, header_key

_FILES = {"board_alight.txt": (0, 3, 4, 6), "ridership.txt": (2, 4, 5, 6)}
"""The finer table comes first, and each has the values of `ride_files` that call it valid."""
_WINDOW = ("ridership_start_time", "ridership_end_time")
_CALL_TIMES = ("service_departure_time", "service_arrival_time")
_PARTS = ("route_id", "direction_id", "trip_id", _WINDOW[0])
_COLUMNS = set(map(header_key, (*WEEK, *_WINDOW, *_CALL_TIMES, *_PARTS, "service_id", "record_use")))
_ALL_DAY_S = 20 * 3600


def is_ride_header(header: str) -> bool:
    """Return whether a header is one of GTFS-ride's own that say what a row counts."""
    return header_key(header) in _COLUMNS


def files_of_counts(feed: Feed) -> list[str]:
    """Return the names of the feed's valid tables that have counts by stop."""
    valid = list(filter(feed.has, _FILES))
    if valid and feed.has("ride_feed_info.txt"):
        stated = feed.read_columns("ride_feed_info.txt", "ride_files").numbers("ride_files", np.nan)
        if len(stated) and not np.isnan(stated[0]):
            valid = [name for name in valid if stated[0] in _FILES[name]]
    return [
        name
        for name in valid
        if (feed.read_columns(name, "stop_id").text("stop_id", required=False) != "").any()
    ]


def apply_rules(table: Table, job: ImportJob) -> None:
    """Take the totals that the standard requires, and set aside the rows that would count riders twice."""
    table.refuse(table.numbers("record_use", 0) == 1, None, "a record of service that was cancelled")
    if not table.has("last_date"):
        return
    for side in ("boardings", "alightings"):
        if table.has(f"total_{side}", side) and side not in dict(job.columns):
            taken = table.header(side)
            if table.recognise({side: [f"total_{side}"]})[side] != taken:
                job.log(f"  Took {table.header(side)} instead of {taken}, since its period is known.")
    if not table.has("ridership_start_date"):
        return
    stops = table.text("stop_id", required=False)
    if (stops == "").all():
        raise InputError(
            f"{table.source}: its counts are for routes, not for stops. Give counts with a stop_id."
        )
    table.refuse(stops == "", None, "a total of a route or of the whole system")
    of_part = np.any([table.text(name, required=False) != "" for name in _PARTS], axis=0)
    same = [stops, *(table.text(name, required=False) for name in ("date", "last_date", "service_id", *WEEK))]
    has_total = pd.Series(~of_part).groupby(same).transform("any").to_numpy()
    table.refuse(of_part & has_total, None, "a part of its stop's total, which another row gives")


def call_hours(table: Table) -> np.ndarray:
    """Return the hour of each row of board_alight.txt, or NaN."""
    return np.fmax(*(table.seconds(name, np.nan, high=7 * DAY_S) for name in _CALL_TIMES)) // 3600


def windows(table: Table, job: ImportJob) -> np.ndarray | None:
    """Return the start and end of the hours that each row of ridership.txt counts, if every row has them."""
    start, end = (table.seconds(name, np.nan, high=7 * DAY_S) for name in _WINDOW)
    timed = (end > start) & (end - start < _ALL_DAY_S)
    if not timed[table.good].all():
        if timed[table.good].any():
            job.log("  Only some rows give their hours, so no profile is made.")
        return None
    return np.column_stack([start, end])


def _services(
    table: Table, first: np.ndarray, last: np.ndarray, feed: Feed, job: ImportJob
) -> dict[str, set[int]]:
    named = set(table.text("service_id", required=False)[table.good].tolist()) - {""}
    if not named:
        return {}
    if not feed.has("calendar.txt") and Path(table.source).is_file():
        feed = Feed(Path(table.source).parent, job)
    return feed.service_days((int(first[table.good].min()), int(last[table.good].max())))


def days_counted(
    table: Table, first: np.ndarray, last: np.ndarray, feed: Feed, job: ImportJob
) -> tuple[np.ndarray, list[frozenset[int]]]:
    """Return the number of each row's period, and the days of each period.

    Those are the days of its service, or else its days of the week.
    """
    week = sum(table.flags(day).astype(int) << number for number, day in enumerate(WEEK))
    services = _services(table, first, last, feed, job)
    bounds = [np.where(table.good, days, 0).astype(int) for days in (first, last)]
    codes, distinct = pd.MultiIndex.from_arrays(
        [*bounds, week, table.text("service_id", required=False)]
    ).factorize()
    periods = []
    unknown = False
    for start, end, weekdays, service in distinct:
        days = np.arange(start, end + 1)
        if service in services:
            days = days[np.isin(days, list(services[service]))]
        elif weekdays:
            days = days[(weekdays >> day_of_week(days)) & 1 == 1]
        else:
            unknown |= bool(service) and end > start
        periods.append(frozenset(days.tolist()))
    if unknown:
        job.warn(
            f"{table.source}: no calendar.txt gives the days of its service_id, so every day of a row's period "
            "is counted. Give the whole feed to --ridership."
        )
    return codes, periods
