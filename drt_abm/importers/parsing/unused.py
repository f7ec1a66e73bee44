"""Warn of columns that were not recognised, but whose contents look as if they matter."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from drt_abm.importers.job import ImportJob
from drt_abm.importers.parsing import statuses
from drt_abm.importers.parsing.dates import has_clock_time, has_date
from drt_abm.tables import Table, values

Cells = list[str]
"""These are the distinct, filled cells of a sample of rows, as `values.tidy` gives them."""


@dataclass(frozen=True)
class Sign:
    """A hint says how to tell a column that holds `name`, by words in its header and by its cells."""

    name: str
    what: str
    fits: Callable[[Cells], bool]
    header: str = ""
    remedy: str = '--column "{name}={header}"'


def _mostly(test: Callable[[str], object]) -> Callable[[Cells], bool]:
    """Return a check that most of the cells pass `test`."""
    return lambda cells: sum(bool(test(cell)) for cell in cells) > 0.8 * len(cells)


def _several(test: Callable[[str], object]) -> Callable[[Cells], bool]:
    """Return a check that there are several distinct cells, and that most pass `test`."""
    return lambda cells: len(cells) > 1 and _mostly(test)(cells)


def _spelt(pattern: str) -> Callable[[str], object]:
    return re.compile(pattern).fullmatch


def _small_counts(cells: Cells) -> bool:
    return _mostly(_spelt(r"\d\d?(?:\.0)?"))(cells) and not set(cells) <= {"0", "1", "0.0", "1.0"}


def _outcomes(cells: Cells) -> bool:
    outcomes = [statuses.outcome_of(cell) for cell in cells]
    failed = set(outcomes) - {statuses.SERVED, statuses.UNKNOWN}
    return bool(failed) and outcomes.count(statuses.UNKNOWN) <= len(cells) / 2


def _wheelchairs(cells: Cells) -> bool:
    return len(cells) < 20 and any(re.fullmatch(r".*wheel ?chair.*|wc|wav", cell) for cell in cells)


def _not_all_no(cells: Cells) -> bool:
    return any(values.FLAGS.get(cell) != 0 for cell in cells)


def _some_above(least: int) -> Callable[[Cells], bool]:
    """Return a check that most cells are whole numbers, of which one is over `least`."""

    def fits(cells: Cells) -> bool:
        numbers = [float(cell) for cell in cells if re.fullmatch(r"\d+(?:\.0)?", cell)]
        return len(numbers) > 0.8 * len(cells) and max(numbers) > least

    return fits


_ONE_OF_THEM = '--where "{header}=VALUE"'
_KIND_OF_DAY = _spelt(r"week ?(?:day|end)s?|(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|holidays?|평일|주말|.요일")
_NUMBERS = _mostly(_spelt(r"\d.{0,15}"))
_TIMES = _mostly(has_clock_time)
_DATES = Sign("date", "dates", _several(has_date))
TRIPS = (
    Sign("status", "what became of each booking", _outcomes),
    Sign("wheelchairs", "wheelchairs", _wheelchairs),
    Sign("wheelchairs", "wheelchairs", _not_all_no, "wheel|rollstuhl|fauteuil|휠체어"),
    Sign(
        "party_size",
        "the size of each party",
        _small_counts,
        r"^(?!.*(?:id|type)$).*(?:passag|passeng|pax|rider|person|people|seat|party|group|fahrg|anzahl|인원|승객)",
    ),
    Sign(
        "companions",
        "riders who are not counted in party_size",
        _some_above(0),
        r"^(?!.*(?:id|type|age)$).*(?:adult|child|guest|compan(?!y)|escort|attendant|pca|begleit|동승|동반)",
        "the whole party in one column, and name it with --column party_size=HEADER",
    ),
    Sign(
        "half_of_day",
        "AM or PM",
        lambda cells: "pm" in cells and set(cells) <= {"am", "pm"},
        "^(?!.*(?:peak|period|shift))",
        "each time with it, as in 1:05 PM, unless the times are on a 24-hour clock",
    ),
    Sign(
        "duration",
        "how long each ride took",
        _mostly(_spelt(r"(?:pt)?\d.{0,15}")),
        "^(?!.*(?:wait|walk|plan|sched|estim|direct|stop|dwell|warte)).*(?:durat|dauer|elapsed|minutes|seconds|소요)",
    ),
    Sign("cancel", "times of cancelling", _TIMES, "cancel|storn|취소"),
    Sign(
        "booked",
        "times of booking",
        _TIMES,
        "book|creat|call|order|erstellt|접수",
        '--column "time={header}"',
    ),
    Sign(
        "arrive_by", "wanted arrivals", _TIMES, "appoint|appt|(?:request|desir|want|prefer).*(?:drop|arriv)"
    ),
    Sign("earliest_pickup", "wanted pickups", _TIMES, "request|desir|want|prefer|wunsch|희망"),
    Sign(
        "observed_dropoff", "observed drop-offs", _TIMES, "^(?!.*(?:plan|sched|estim|promis)).*(?:drop|arriv)"
    ),
    Sign("observed_pickup", "observed pickups", _TIMES, "^(?!.*(?:plan|sched|estim|promis)).*(?:pick|board)"),
    _DATES,
    Sign("date", "several days", _several(_KIND_OF_DAY), remedy=_ONE_OF_THEM),
    Sign(
        "date",
        "several days",
        _several(_spelt(r"\d{1,3}")),
        r"^(?:\w+[ _])?(?:day|month)$|^day",
        _ONE_OF_THEM,
    ),
)
PERIOD_ENDS = (
    Sign(
        "last_date",
        "the last day of each count",
        _mostly(has_date),
        r"(?<![a-z])(?:end|to|until|bis)(?:date)?(?![a-z])|종료",
        '--column "last_date={header}", with the first day as date',
    ),
)
PERIOD_TOTALS = (
    Sign("days", "the number of days counted", _some_above(1), r"days|일수", "that number with --days"),
    Sign(
        "days",
        "the month or year that each count adds up",
        lambda cells: len(cells) == 1 and bool(re.search(r"(?<!\d)(?:19|20)\d\d", cells[0])),
        "period|month|year|quarter|^fy$|연도|년도",
        "its number of days with --days, or --days 1 for daily means",
    ),
)
"""These hints are for counts that would otherwise be taken as one day's."""
FLEET = (
    Sign("wheelchair_spaces", "wheelchair spaces", _some_above(-1), "wheel|^wc|rollstuhl|휠체어"),
    Sign("capacity", "seats", _some_above(0), "capacity|seat|passenger|pax|sitz|좌석"),
    Sign("range_km", "ranges", _NUMBERS, "range|reichweite", "them in km, in a column range_km"),
    Sign(
        "break",
        "breaks",
        _NUMBERS,
        "break|lunch|pause|휴게",
        "their lengths, such as 0:30, in a column break",
    ),
    Sign("shift_start", "the starts of shifts", _TIMES, "start|begin|from|out|시작"),
    Sign("shift_end", "the ends of shifts", _TIMES, "end|finish|until|to$|in$|종료"),
    Sign(
        "count",
        "numbers of vehicles",
        _some_above(1),
        r"^(?:count|quantity|qty|vehicles|대수)$",
        "each a row",
    ),
)
REPEATED_ROWS = (
    _DATES,
    Sign("month", "months", _several(_spelt(r"(?:19|20)\d\d\D{0,2}(?:0?[1-9]|1[0-2])월?"))),
    Sign("year", "years", _several(_spelt(r"(?:fy ?)?(?:19|20)\d\d년?")), remedy=_ONE_OF_THEM),
    Sign("period", "periods", lambda cells: len(cells) > 1, "month|week$|season|quarter", _ONE_OF_THEM),
    Sign("day_type", "kinds of day", _several(_KIND_OF_DAY)),
    Sign(
        "direction", "boardings and alightings", _several(_spelt(r"ons?|offs?|board\w*|alight\w*|승차|하차"))
    ),
    Sign("hour", "hours", _several(_spelt(r"\d\d?:\d\d.*|\d\d? ?(?:[ap]m|시)"))),
)
"""Such columns may tell apart the rows that are added up as one stop's, or one pair's, day."""


def warn_of_unused(table: Table, signs: Iterable[Sign], job: ImportJob, settled: Iterable[str] = ()) -> None:
    """Warn once for each thing that is missing, and not `settled`, if an unused column seems to hold it.

    No cell is quoted, because unused columns are where a log keeps its riders' names and addresses.
    """
    done = set(settled)
    for header, sample in job.unused(table).items():
        cells = list({values.tidy(cell) for cell in sample} - values.BLANKS)
        fitting = (s for s in signs if cells and re.search(s.header, header.lower()) and s.fits(cells))
        sign = next(fitting, None)
        if sign and sign.name not in done and not table.has(sign.name):
            done.add(sign.name)
            job.warn(
                f"{table.source}: the column {header} seems to hold {sign.what}, but is not used. If it does, "
                f"give {sign.remedy.format(name=sign.name, header=header)}."
            )
