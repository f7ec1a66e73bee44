"""Read counts of riders by stop: daily or by hour, long or with a column an hour, for one day or many."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from drt_abm.errors import InputError
from drt_abm.importers.demand.count_periods import read_periods
from drt_abm.importers.demand.stop_join import STOP_KEYS
from drt_abm.importers.gtfs import ride_counts
from drt_abm.importers.gtfs.feed import Feed
from drt_abm.importers.job import ImportJob, require_columns
from drt_abm.importers.parsing import unused
from drt_abm.importers.parsing.dates import hour_shares
from drt_abm.scenario.files.demand_tables import MAX_COUNT, parse_hour
from drt_abm.tables import Table, values
from drt_abm.tables.read import CONTINUED

_ALIGHTING_WORDS = re.compile(r"하차|alight(?:ings?)?|exits?|(?<![a-z])offs?(?![a-z])")
_BOARDING_WORDS = re.compile(r"승차|board(?:ings?)?|entr(?:y|ies)|(?<![a-z])ons?(?![a-z])")
_FILLER_WORDS = re.compile(r"총?승객수?|인원수?|시간대|hour|(?<![a-z])hr?(?=[ _]?\d)|[_()\[\]]|(?<=시)대")
_CALENDAR_LENGTHS = (7, 12, 28, 29, 30, 31)
_ROUNDING_SHARE = 0.02
_DISTINCTIVE_COUNT = 5
"""Rows with fewer boardings than this are often alike by chance."""
_MANY_REPEATED_SHARE = 0.02


def _side(text: str) -> str:
    """Return "boardings" or "alightings" if a header or cell says which it counts, or else ""."""
    text = values.tidy(text)
    return (
        "alightings" if _ALIGHTING_WORDS.search(text) else "boardings" if _BOARDING_WORDS.search(text) else ""
    )


def _hour(text: str) -> float | None:
    """Return the hour of a header or cell such as 6, 06:00, h06, 06-07, boardings_6 or 6시승차총승객수."""
    text = _FILLER_WORDS.sub(
        " ", _BOARDING_WORDS.sub(" ", _ALIGHTING_WORDS.sub(" ", values.tidy(text)))
    ).strip()
    if edge := re.fullmatch(r"(\d\d?) ?시? ?(이전|이후)", text):
        return int(edge[1]) - (edge[2] == "이전")
    hour = float(text.rstrip("h")) if re.fullmatch(r"\d\d?h?", text) else parse_hour(text)
    return hour if hour is not None and hour <= 30 else None


def is_hour_header(header: str) -> bool:
    """Return whether a header names an hour of the day."""
    return _hour(header.removesuffix(CONTINUED)) is not None


def is_count_header(header: str) -> bool:
    """Return whether a table of counts keeps this column, though it has none of the usual names."""
    return is_hour_header(header) or ride_counts.is_ride_header(header)


def has_counts(table: Table) -> bool:
    """Return whether a table has boardings, in one column or in a column for each hour."""
    return table.has("boardings") or any(map(is_hour_header, table.cells))


def refuse_totals(table: Table) -> None:
    """Set aside the rows of totals, which would count every rider twice."""
    for name in (*STOP_KEYS, "hour", "date", "direction"):
        texts = table.text(name, required=False)
        totals = [text for text in set(texts.tolist()) if values.is_total(text)]
        table.refuse(np.isin(texts, totals), None, "a row of totals")


def _refuse_days_and_months(table: Table) -> None:
    """Refuse columns headed 1, 2, 3 and so on that end as a week, a month or a year does, and so are no hours."""
    numbers = sorted(int(header) for header in [*table.cells, *table.unread] if header.isdecimal())
    if len(numbers) in _CALENDAR_LENGTHS and numbers == list(range(1, len(numbers) + 1)):
        raise InputError(
            f"{table.source}: the columns 1 to {len(numbers)} look like days or months, not hours. Give a row "
            "for each stop and date or month. If they are hours, head them as in 1:00."
        )


def _count_columns(table: Table, job: ImportJob) -> list[tuple[str, float | None, str]]:
    """Return the header of each column of counts, its hour if it has one, and its `_side`."""
    wide = [header for header in table.cells if is_hour_header(header)]
    if not wide:
        require_columns(table, "boardings")
        if table.has("alightings"):
            return [("boardings", None, "boardings"), ("alightings", None, "alightings")]
        return [("boardings", None, "")]
    _refuse_days_and_months(table)
    sides = {header: _side(header) for header in wide}
    if len(table) and _side(str(table.raw(wide[0])[0])):  # A second header row, under merged cells.
        sides = {header: _side(str(table.raw(header)[0])) for header in wide}
        table.refuse(np.arange(len(table)) == 0, None, "the second row of the header")
    columns = [
        (h, _hour(h.removesuffix(CONTINUED)), sides[h]) for h in wide if sides[h] or not h.endswith(CONTINUED)
    ]
    job.log(f"  Took {len(columns)} columns, {columns[0][0]} to {columns[-1][0]}, as counts by hour.")
    if table.has("alightings") and "alightings" not in sides.values():
        return [*columns, ("alightings", None, "alightings")]
    return columns


@dataclass
class Ridership:
    """This holds the counts of a mean day, and their shares by hour if those are known."""

    stops: pd.DataFrame
    """This has `boardings` and `alightings` (NaN if not counted), by the stop's row."""
    profile: pd.DataFrame | None


class Counts:
    """This reads a table's counts. Rows may still be set aside before `mean_day` adds up the rest."""

    def __init__(self, table: Table, feed: Feed, job: ImportJob) -> None:
        self.table, self.job = table, job
        if not len(table):
            raise InputError(f"{table.source}: there are no counts in it. Check that it is the right file.")
        refuse_totals(table)
        ride_counts.apply_rules(table, job)
        columns = _count_columns(table, job)
        codes, texts = pd.factorize(table.text("direction", required=False))
        sides = np.array([_side(text) for text in texts], dtype=object)[codes]
        if (sides != "").any():
            table.refuse(sides == "", "direction", "{} is neither boarding nor alighting")
        hours = ride_counts.call_hours(table)
        if table.has("hour") and columns[0][1] is None:
            hours = np.floor(table.numbers("hour", None, 0, 30, other=_hour, what="an hour"))
        self._columns = [
            (
                table.numbers(header, 0, 0, MAX_COUNT),
                hours if hour is None else np.full(len(table), np.floor(hour)),
                np.full(len(table), side == "alightings") if side else sides == "alightings",
            )
            for header, hour, side in columns
        ]
        self._boardings = np.sum(
            [np.where(is_alighting, 0, counts) for counts, _, is_alighting in self._columns], axis=0
        )
        if blank := sum((table.good & np.isnan(table.plain_numbers(h))).sum() for h, _, _ in columns):
            job.log(f"  Counts that are empty, and taken as 0: {blank:,}.")
        if not table.has("date"):
            job.warn_of_many_faults(table)
        self._periods = read_periods(table, feed, job)
        _refuse_subtotals(table, self._boardings, job)
        _warn_of_repeated_rows(table, self._boardings, job)
        self._windows = ride_counts.windows(table, job)
        self._counted = table.good  # A day counts even if only stops outside the network had riders on it.

    def _days_of(self, rows: np.ndarray) -> float:
        """Return the number of days that these rows cover between them."""
        rows = rows & self._counted
        days = self._periods.days[rows][np.unique(self._periods.label[rows], return_index=True)[1]]
        return len(days) * self.job.days if self.job.days else float(days.sum())

    def _report(self, stop: np.ndarray) -> None:
        table = self.table
        self.job.report_riders_kept(table, self._boardings, "boardings", self._counted)
        kept = stop[table.good]
        added_up = unused.REPEATED_ROWS if len(np.unique(kept)) < len(kept) else ()
        dated = ["day_type", "month", "year", "period"] if table.has("date") else []
        unused.warn_of_unused(table, [*unused.PERIOD_ENDS, *added_up], self.job, dated)

    def _by_hour(self, rows: np.ndarray) -> np.ndarray:
        """Return the boardings of these rows in each hour, as far as they give their hours."""
        total = np.zeros(24)
        for counts, hours, is_alighting in self._columns:
            boardings, boarding = counts * self._periods.scale, rows & ~is_alighting
            if self._windows is None:
                timed = boarding & ~np.isnan(hours)
                np.add.at(total, hours[timed].astype(int) % 24, boardings[timed])
            elif boarding.any():
                windows, which = np.unique(self._windows[boarding], axis=0, return_inverse=True)
                total += np.bincount(which.ravel(), boardings[boarding]) @ [hour_shares(*w) for w in windows]
        return total

    def mean_day(self, stop: np.ndarray, stops: int) -> Ridership:
        """Add up the counts as a mean day's, using weekdays if there are any.

        `stop` is each row's stop, as a number below `stops`.
        """
        good = self.table.good
        weekend = self._periods.weekend
        self._report(stop)
        main = ~weekend if (good & ~weekend).any() else weekend
        days, other_days = self._days_of(main), self._days_of(~main)
        daily = np.zeros((2, stops))
        hourly = [self._by_hour(good & main), self._by_hour(good & ~main)]
        for counts, _, is_alighting in self._columns:
            rows = good & main
            np.add.at(
                daily,
                (is_alighting[rows].astype(int), stop[rows]),
                (counts * self._periods.scale)[rows] / days,
            )
        if not daily[0].any():
            # If no row can be used, this raises an error that says why.
            self.job.record_rejected_rows(self.table, "ridership row", "")
            raise InputError(
                f"{self.table.source}: no boardings are left to use. Check the columns and the stops."
            )
        if (days != 1 or other_days) and np.isscalar(self._periods.scale):
            kind = "weekdays" if other_days else "days"
            self.job.log(f"  Counts are the mean of {days:g} {kind}; --date can choose the days.")
        profile = None
        if hourly[0].any():
            profile = pd.DataFrame({"hour": range(24), "weekday": hourly[0] / hourly[0].sum()})
            if other_days:
                profile["weekend"] = (hourly[1] / other_days / (hourly[0].sum() / days)).clip(max=1)
            profile = profile.round(8)
        else:
            self.table.refuse(~main, None, "a weekend, and with no hours there is one day type")
        alightings = daily[1] if daily[1].any() else np.nan
        return Ridership(pd.DataFrame({"boardings": daily[0], "alightings": alightings}).round(4), profile)


def _means_all(text: str) -> bool:
    return values.is_total(text) or values.tidy(text).split()[:1] == ["all"]


def _refuse_subtotals(table: Table, boardings: np.ndarray, job: ImportJob) -> None:
    """Set aside the rows that add up a stop's other rows.

    A stop may have a row for each route or fare, and one more for all. Only an unused column shows that.
    """
    labelled = [header for header, sample in job.unused(table).items() if any(map(_means_all, set(sample)))]
    whole = job.read_unused(table) if labelled else {}
    stops = [table.text(name, required=False) for name in STOP_KEYS]
    for header in filter(whole.__contains__, labelled):
        codes, texts = pd.factorize(whole[header])
        of_all = np.array([_means_all(text) for text in texts], bool)[codes]
        in_totals, in_parts = (
            pd.Series(np.where(table.good & rows, boardings, 0)).groupby(stops).transform("sum").to_numpy()
            for rows in (of_all, ~of_all)
        )
        adds_up = np.isclose(in_totals, in_parts, rtol=_ROUNDING_SHARE)
        table.refuse(of_all & adds_up & (in_parts > 0), None, "a row of totals")
        if (doubtful := of_all & table.good & (in_parts > 0)).any():
            job.warn(
                f"{table.place(int(doubtful.argmax()))}: its {header} marks a total, but the stop's other rows "
                f'do not add up to it, so all are counted. To keep one kind, give --where "{header}=VALUE".'
            )


def _warn_of_repeated_rows(table: Table, boardings: np.ndarray, job: ImportJob) -> None:
    """Warn if many riders are in copies of other rows, as when two downloads that overlap are joined."""
    distinctive = np.flatnonzero(table.good & (boardings >= _DISTINCTIVE_COUNT))

    def repeated(columns: dict[str, np.ndarray]) -> np.ndarray:
        again = pd.DataFrame({header: cells[distinctive] for header, cells in columns.items()}).duplicated()
        return distinctive[again.to_numpy(bool)]

    total = boardings[table.good].sum()
    if boardings[repeated(table.cells)].sum() <= _MANY_REPEATED_SHARE * total:
        return
    rows = repeated(table.cells | job.read_unused(table))
    if (share := boardings[rows].sum() / total) > _MANY_REPEATED_SHARE:
        job.warn(
            f"{table.place(rows[0])}: this repeats an earlier row in every column. The {len(rows):,} such rows "
            f"hold {share:.0%} of the boardings, and are counted. Delete them if they are copies."
        )
