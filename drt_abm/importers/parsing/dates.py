"""Read dates and date-times as people's files spell them.

pandas reads only the ISO ones: it cannot read Korean dates or 25:10, and guesses the order of 02/03 cell by cell.
"""

import datetime
import math
import re
import warnings
import zoneinfo
from functools import lru_cache

import numpy as np
import pandas as pd

from drt_abm.errors import InputError
from drt_abm.importers.job import OF_ANOTHER_DATE, ImportJob
from drt_abm.tables import Table, header_key, values
from drt_abm.tables.table import quoted

DAY_S = 86_400
_EPOCH = datetime.date(1970, 1, 1)
_EXCEL_EPOCH = 25_569
_TOO_MANY_FOR_CHANCE = 50
"""If this many distinct numbers can all be read as clock times, they are clock times.

So many counts of seconds would not all happen to have minutes below 60.
"""
_SERVICE_MINUTES = 4 * 60, 30 * 60
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_WEEKDAY = re.compile(r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b[.,]* ?|\([월화수목금토일]\)")
_OFFSET = re.compile(r"(?<=:\d\d)(\.\d+)? ?(?:(z|utc|gmt)|(?:utc|gmt)?([+-])(\d\d):?(\d\d)?)$")
_OPTIONAL_TIME = r"(?:\.|일)?(?:(?:t|,? +(?:at )?|_)(?P<time>.+))?"
_DATES = [
    re.compile(r"(?P<y>\d{4})(?:[-/.]|년) ?(?P<m>\d\d?)(?:[-/.]|월) ?(?P<d>\d\d?)" + _OPTIONAL_TIME),
    re.compile(r"(?P<y>(?:19|20)\d\d)(?P<m>\d\d)(?P<d>\d\d)[t _]?(?P<time>\d{4}|\d{6}|.+:.+)?"),
    re.compile(r"(?P<a>\d\d?)[-/.] ?(?P<b>\d\d?)[-/.] ?(?P<y>\d{4}|\d\d)" + _OPTIONAL_TIME),
    re.compile(
        r"(?P<d>\d\d?)(?:st|nd|rd|th)?[-. ]*(?P<m>[a-z]{3})[a-z]*[-., ]*(?P<y>\d{4}|\d\d)" + _OPTIONAL_TIME
    ),
    re.compile(r"(?P<m>[a-z]{3})[a-z]*\.? (?P<d>\d\d?)(?:st|nd|rd|th)?,? (?P<y>\d{4})" + _OPTIONAL_TIME),
]
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?")


def format_day(day: float) -> str:
    """Write a day that is counted from 1970 as an ISO date."""
    return str(_EPOCH + datetime.timedelta(days=int(day)))


def day_of_week(days: np.ndarray) -> np.ndarray:
    """Return 0 for Monday to 6 for Sunday, for days that are counted from 1970."""
    return (days + _EPOCH.weekday()) % 7


def is_weekend(days: np.ndarray) -> np.ndarray:
    """Return which of these days, counted from 1970, are Saturdays or Sundays."""
    return day_of_week(days) >= 5


def hour_shares(start_s: float, end_s: float) -> np.ndarray:
    """Return the share of a span of time that falls in each hour from 0 to 23."""
    end_s = max(end_s, start_s + 1)
    hours = np.arange(start_s // 3600, end_s // 3600 + 1).astype(int)
    seconds = np.minimum(end_s, (hours + 1) * 3600) - np.maximum(start_s, hours * 3600)
    return np.bincount(hours % 24, seconds, minlength=24) / (end_s - start_s)


def parse_date_option(text: str) -> tuple[int, int]:
    """Return the first and last day of `--date`, counted from 1970."""
    try:
        days = [(datetime.date.fromisoformat(part.strip()) - _EPOCH).days for part in text.split("..", 1)]
    except ValueError:
        days = []
    if not days or days[-1] < days[0]:
        raise InputError(f"--date {text}: write a day as 2026-03-02, or days as 2026-03-02..2026-03-06.")
    return days[0], days[-1]


def check_timezone(name: str) -> str:
    """Return the name of a time zone, and refuse one that does not exist."""
    try:
        zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"--timezone {name}: there is no such zone. Give one such as Asia/Seoul.") from None
    return name


@lru_cache(maxsize=4096)
def _day(year: str, month: str, day: str) -> float:
    try:
        number = int(month) if month.isdigit() else _MONTHS.index(month) + 1
        full_year = int(year) if len(year) == 4 else 1970 + (int(year) - 70) % 100
        return (datetime.date(full_year, number, int(day)) - _EPOCH).days
    except ValueError:
        return math.nan


@lru_cache(maxsize=2**17)
def _clock(text: str) -> float:
    if compact := re.fullmatch(r"(\d\d)\.?(\d\d)(?:\.?(\d\d))?", text):
        text = ":".join(filter(None, compact.groups()))
    seconds = values.parse_time(text)
    return math.nan if seconds is None else seconds


def _parse(text: str) -> tuple[float, float, float, float]:
    """Return a text's day if days come first, its day if months do, its seconds, and its offset from UTC."""
    text = _WEEKDAY.sub("", values.tidy(text)).strip()
    offset = math.nan
    text = re.sub(r"^(\d{8}|\d{14})\.0+$", r"\1", text)  # A date that went through a column of floats
    if zone := _OFFSET.search(text):
        offset = 0 if zone[2] else int(f"{zone[3]}1") * (int(zone[4]) * 3600 + int(zone[5] or 0) * 60)
        text = text[: zone.start()] + (zone[1] or "")
    for form in _DATES:
        if match := form.fullmatch(text):
            part = match.groupdict()
            seconds = _clock(part["time"]) if part["time"] else math.nan
            if "a" in part:
                year, a, b = part["y"], part["a"], part["b"]
                return _day(year, b, a), _day(year, a, b), seconds, offset
            day = _day(part["y"], part["m"], part["d"])
            return day, day, seconds if day == day else math.nan, offset
    return math.nan, math.nan, _clock(text), offset


def has_date(text: str) -> bool:
    """Return whether a text can be read as a date, with or without a time."""
    return not np.isnan(_parse(text)[:2]).all()


def has_clock_time(text: str) -> bool:
    """Return whether a text holds a clock time with a colon."""
    return ":" in text and not math.isnan(_parse(text)[2])


def _to_local_time(table: Table, name: str, utc: np.ndarray, job: ImportJob) -> np.ndarray:
    """Convert Unix times to seconds from 1970 on the clock of `--timezone`."""
    if not job.timezone:
        raise InputError(
            f"{table.source}, column {table.header(name)}: the times are in UTC or in several time zones. Name "
            "the town's zone, as in --timezone Asia/Seoul, or keep UTC with --timezone UTC."
        )
    stamps = pd.to_datetime(np.floor(utc), unit="s", utc=True, errors="coerce").tz_convert(job.timezone)
    return (stamps.tz_localize(None) - pd.Timestamp(0)).total_seconds().to_numpy() + utc % 1


def _without_colons(table: Table, name: str, numbers: np.ndarray) -> np.ndarray | None:
    """Return the seconds of times such as 0805 or 131230, if the column shows that they are not seconds already."""
    texts = set(table.text(name, required=False)[np.isfinite(numbers)].tolist())
    if not all(map(str.isdigit, texts)):
        return None
    digits = 4 if max(map(len, texts)) <= 4 else 6
    padded = any(len(text) == digits and values.has_leading_zero(text) for text in texts)
    too_late_for_seconds = digits == 6 and np.nanmax(numbers) >= 100_000 and (numbers % 60 > 0).any()
    if padded or too_late_for_seconds or len(texts) >= _TOO_MANY_FOR_CHANCE:
        return values.parse_clock_digits(numbers, digits)
    return None


def _from_numbers(
    table: Table, name: str, job: ImportJob, numbers: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the days and seconds of bare numbers, which may be seconds, Unix times or Excel's dates."""
    header = table.header(name)
    known = numbers[np.isfinite(numbers)]
    undated = np.full(len(table), np.nan)
    middle = np.median(known[known > 0] if known.any() else known)
    if middle > 5e8:
        numbers = np.where(numbers > 0, numbers, np.nan)  # Databases write 0 for a time that never came.
        return np.divmod(_to_local_time(table, name, numbers / (1000 if middle > 5e11 else 1), job), DAY_S)
    if header.lower().endswith("_s") or header_key(header) == "rqtime":
        return undated, table.times_of_day(name, math.nan)
    fractions = (known % 1 != 0).mean() > 0.5
    if 30_000 < known.min() <= known.max() < 60_000 and (
        name.endswith("date") or (fractions and np.ptp(known) < 400)
    ):
        job.log(f"  Read {header} as Excel's day numbers.")
        return np.divmod(np.round((numbers - _EXCEL_EPOCH) * DAY_S), DAY_S)
    if fractions and known.max() < 1.25:
        job.log(f"  Read {header} as fractions of a day.")
        return undated, np.round(numbers * DAY_S)
    if name.endswith("date") or not known.any():
        return undated, numbers
    if (seconds := _without_colons(table, name, numbers)) is not None:
        job.log(f"  Read {header} as clock times without colons.")
        return undated, seconds
    if known.max() < 3000 and (known % 100 < 60).all():
        raise InputError(
            f"{table.source}, column {header}: numbers such as {known.max():g} may be seconds, hours or clock "
            "times. Write clock times with a colon, as in 8:05, or end the header in _s if they are seconds."
        )
    like_minutes = _SERVICE_MINUTES[0] <= known.min() <= known.max() <= _SERVICE_MINUTES[1]
    if values.parse_clock_digits(known, 6) is None and not like_minutes:
        job.log(f"  Read {header} as seconds after midnight.")
    else:
        other = "minutes" if like_minutes else "a clock time"
        job.warn(
            f"{table.source}: {header} is read as seconds after midnight, but {known.max():.0f} may be {other}. "
            "Write clock times with colons, as in 8:05:00, or end the header in _s if they are seconds."
        )
    return undated, numbers


def read_days_and_seconds(table: Table, name: str, job: ImportJob) -> tuple[np.ndarray, np.ndarray]:
    """Return each cell's local day (counted from 1970) and its seconds into that day; NaN where it gives none."""
    codes, distinct = pd.factorize(table.text(name, required=False))
    texts = distinct.tolist()
    filled = [text for text in texts[:1000] if values.tidy(text) not in values.BLANKS]
    if not filled:
        return np.full(len(table), np.nan), np.full(len(table), np.nan)
    bare = [text for text in filled if re.fullmatch(r"[-+]?[\d,. ']+(?:[eE][-+]?\d+)?", text)]
    bare = [text for text in bare if np.isnan(_parse(text)[:2]).all()]
    if len(bare) > len(filled) / 2:
        numbers = table.numbers(name, math.nan, low=0, other=values.parse_time, what="a time")
        if np.isfinite(numbers).any():
            return _from_numbers(table, name, job, numbers)
    parsed = np.full((len(texts), 4), np.nan)
    plain = np.array([bool(_ISO.fullmatch(text)) for text in texts], bool)  # The usual case, done in bulk.
    with warnings.catch_warnings(action="ignore"):
        stamps = pd.to_datetime(distinct[plain], format="ISO8601", errors="coerce")
    parsed[plain, 0] = parsed[plain, 1] = (stamps.normalize() - pd.Timestamp(0)).days
    parsed[plain, 2] = (stamps - stamps.normalize()).total_seconds()
    for i in np.flatnonzero(np.isnan(parsed[:, 0])):
        parsed[i] = _parse(texts[i])
    day_first, month_first, seconds, offset = parsed[codes].T
    days = _choose_order(table, name, day_first, month_first, job)
    seconds = np.where(np.isnan(days) & ~(np.isnan(day_first) & np.isnan(month_first)), np.nan, seconds)
    zoned = ~np.isnan(offset + days + seconds)
    if zoned.any() and (job.timezone or not offset[zoned].all() or np.ptp(offset[zoned]) > 3600):
        local = _to_local_time(table, name, (days * DAY_S + seconds - offset)[zoned], job)
        days[zoned], seconds[zoned] = np.divmod(local, DAY_S)
    return days, seconds


def _order_in_other_columns(table: Table) -> str | None:
    """Return "dmy" or "mdy" if the table as a whole shows which order its dates have."""
    orders = {"dmy" for header in table.cells if header_key(header).startswith("fahrt")}  # a German log
    for cells in table.cells.values():
        for text in set(map(str, cells.tolist())):
            if match := re.match(r" *(\d\d?)[-/](\d\d?)[-/]\d\d(?:\d\d)?\b", text):
                first, second = int(match[1]), int(match[2])
                if min(first, second) <= 12 < max(first, second) <= 31:
                    orders.add("dmy" if first > 12 else "mdy")
    return orders.pop() if len(orders) == 1 else None


def _choose_order(
    table: Table, name: str, day_first: np.ndarray, month_first: np.ndarray, job: ImportJob
) -> np.ndarray:
    """Return whichever reading of the dates is right, and refuse a column that does not show it."""
    if job.date_order:
        return day_first if job.date_order == "dmy" else month_first
    only_day_first = (np.isnan(month_first) & ~np.isnan(day_first)).any()
    only_month_first = (np.isnan(day_first) & ~np.isnan(month_first)).any()
    if only_day_first != only_month_first:
        return day_first if only_day_first else month_first
    unclear = (day_first != month_first) & ~(np.isnan(day_first) & np.isnan(month_first))
    if not unclear.any():
        return day_first
    row = int(unclear.argmax())
    if not only_day_first and not any(
        "/" in cell or "-" in cell for cell in map(str, table.raw(name)[unclear])
    ):
        return day_first  # Nobody puts the month first in 02.03.2026.
    if not only_day_first and (order := _order_in_other_columns(table)):
        return day_first if order == "dmy" else month_first
    raise InputError(
        f"{table.place(row, name)}: the column does not show whether the day or the month comes first in "
        f"{quoted(table.raw(name)[row])}. Give --date-order dmy or --date-order mdy."
    )


def keep_dates(table: Table, days: np.ndarray, job: ImportJob) -> None:
    """Set aside the rows outside `--date`."""
    known = days[table.good & ~np.isnan(days)]
    if not job.dates or not len(known):
        return
    job.used_dates = True
    first, last = job.dates
    if not ((known >= first) & (known <= last)).any():
        raise InputError(
            f"{table.source}: no row is of the date asked for. Choose a --date from {format_day(known.min())} "
            f"to {format_day(known.max())}."
        )
    table.refuse((days < first) | (days > last), None, OF_ANOTHER_DATE)
