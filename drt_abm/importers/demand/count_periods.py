"""Work out the days that each row of counts covers: a date, a span of dates, a month, or a kind of day."""

import calendar
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from drt_abm.importers.demand.stop_join import STOP_KEYS
from drt_abm.importers.gtfs import ride_counts
from drt_abm.importers.gtfs.feed import WEEK, Feed
from drt_abm.importers.job import ImportJob
from drt_abm.importers.parsing import unused
from drt_abm.importers.parsing.dates import is_weekend, keep_dates, read_days_and_seconds
from drt_abm.tables import Table, values

_DAYS_OF_THE_WEEK = {
    r"week ?days?|wkd?y|평일|주중": (0, 1, 2, 3, 4),
    r"week ?ends?|주말": (5, 6),
    **{
        f"{day[:3]}[a-z]*|{korean}(?:요일)?": (n,)
        for n, (day, korean) in enumerate(zip(WEEK, "월화수목금토일", strict=True))
    },
}
_MEAN_HEADER = re.compile(r"av(?:era)?g|mean|daily|per.?day|평균", re.IGNORECASE)
_MANY_DAYS_HEADER = re.compile(r"annual|year|month|weekly|연간|월간", re.IGNORECASE)
_LONGEST_DAYS = 3700


@dataclass
class Periods:
    """These arrays describe the period of each row of counts."""

    label: np.ndarray
    """This is equal for the rows of one period."""
    days: np.ndarray
    weekend: np.ndarray
    scale: np.ndarray | float = 1
    """A count is multiplied by this, where stops were counted over different periods."""


def _days_of_the_week(text: str) -> tuple[int, ...]:
    return next(
        (days for words, days in _DAYS_OF_THE_WEEK.items() if re.fullmatch(words, values.tidy(text))), ()
    )


def _holds_means(table: Table) -> bool:
    """Return whether the header of the boardings says that they are means."""
    return table.has("boardings") and bool(_MEAN_HEADER.search(table.header("boardings")))


def _seems_many_days(table: Table) -> bool:
    """Return whether counts with no dates are from board_alight.txt, or have a header such as annual_boardings."""
    if not table.has("boardings") or _holds_means(table):
        return False
    return table.has("record_use") or bool(_MANY_DAYS_HEADER.search(table.header("boardings")))


def _dates(table: Table, name: str, job: ImportJob) -> np.ndarray:
    days = read_days_and_seconds(table, name, job)[0]
    table.refuse(np.isnan(days), name, "{} is not a date")
    return days


def _spans(table: Table, first: np.ndarray, last: np.ndarray, feed: Feed, job: ImportJob) -> Periods:
    """Return the periods of rows that each add up a span of days.

    A stop's mean is over the days on which it was counted.
    """
    codes, periods = ride_counts.days_counted(table, first, last, feed, job)
    sizes = np.array([len(days) for days in periods])[codes]
    table.refuse(sizes == 0, None, "its period has none of its days of the week")
    weekend = np.array([is_weekend(np.array(list(days))).all() for days in periods], bool)[codes]
    key = next(filter(table.has, STOP_KEYS), "stop_id")
    rows = pd.DataFrame({"stop": table.text(key, required=False), "weekend": weekend, "period": codes})
    counted = np.ones(len(table))
    overlapping = 0
    for _, group in rows[table.good].groupby(["stop", "weekend"])["period"]:
        own = {periods[code] for code in group.unique()}
        counted[group.index] = size = len(frozenset().union(*own))
        overlapping += sum(map(len, own)) > size
    if overlapping:
        job.warn(
            f"{table.source}: at {overlapping:,} stops the periods of the rows overlap, so riders may be counted "
            "twice. --where can keep one kind of row."
        )
    job.log(f"  Counts are each stop's mean over the days of its periods, up to {counted.max():g} days.")
    ones = np.ones(len(table))
    return Periods(weekend, ones, weekend, (sizes if _holds_means(table) else 1) / counted)


def _by_date(table: Table, feed: Feed, job: ImportJob) -> Periods:
    first = last = _dates(table, "date", job)
    if table.has("last_date") and not job.days:
        last = _dates(table, "last_date", job)
        table.refuse(last < first, "last_date", "{} is before the first date")
        table.refuse(last - first > _LONGEST_DAYS, "last_date", "{} is over ten years after the first date")
    job.warn_of_many_faults(table)
    nearest = np.fmin(np.fmax(first, job.dates[0]), last) if job.dates else first
    keep_dates(table, nearest, job)  # A span is kept if it has one of the days asked for.
    if (last > first)[table.good].any():
        return _spans(table, first, last, feed, job)
    return Periods(first, np.ones(len(table)), is_weekend(first))


def _days_in_month(text: str, days_of_the_week: tuple[int, ...]) -> float:
    month = re.fullmatch(r"(\d{4})\D{0,2}(0?[1-9]|1[0-2])(?:월|\D01(?: 00:00:00)?)?", text)
    if not month:
        return np.nan
    first, length = calendar.monthrange(int(month[1]), int(month[2]))
    return sum((first + day) % 7 in (days_of_the_week or range(7)) for day in range(length))


def read_periods(table: Table, feed: Feed, job: ImportJob) -> Periods:
    """Read the period of each row. `feed` is where to look for a calendar that the rows name."""
    if table.has("date"):
        return _by_date(table, feed, job)
    months, kinds = (table.text(name, required=table.has(name)) for name in ("month", "day_type"))
    codes, distinct = pd.MultiIndex.from_arrays([months, kinds]).factorize()
    weeks = [_days_of_the_week(kind) for _, kind in distinct]
    weekend = np.array([table.has("day_type") and max(week, default=6) >= 5 for week in weeks], bool)[codes]
    days = np.ones(len(table))
    if table.has("month"):
        lengths = [_days_in_month(month, week) for (month, _), week in zip(distinct, weeks, strict=True)]
        table.refuse(np.isnan(lengths)[codes], "month", "{} is not a month such as 2026-03")
        if _holds_means(table):
            job.log("  Counts are taken as each month's daily means, as their header says.")
        else:
            days = np.array(lengths)[codes]
            job.log("  Counts are taken as each month's totals. If they are daily means, give --days 1.")
    elif not job.days and _seems_many_days(table):
        job.warn(
            f"{table.source}: no dates are given, so {table.header('boardings')} is taken as one day's. "
            "If it adds up several days, give their number with --days."
        )
    elif not job.days and not _holds_means(table):
        unused.warn_of_unused(table, unused.PERIOD_TOTALS, job)
    return Periods(codes, days, weekend)
