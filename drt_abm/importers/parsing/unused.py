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
class ColumnHint:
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


def _matches(pattern: str) -> Callable[[str], object]:
    return re.compile(pattern).fullmatch


def _small_counts(cells: Cells) -> bool:
    return _mostly(_matches(r"\d\d?(?:\.0)?"))(cells) and not set(cells) <= {"0", "1", "0.0", "1.0"}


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


_KEEP_ONE_VALUE = '--where "{header}=VALUE"'
_KIND_OF_DAY = _matches(
    r"week ?(?:day|end)s?|(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|holidays?|평일|주말|.요일"
)
_NUMBERS = _mostly(_matches(r"\d.{0,15}"))
_TIMES = _mostly(has_clock_time)
_DATES = ColumnHint("date", "dates", _several(has_date))
TRIPS = (
    ColumnHint("status", "what became of each booking", _outcomes),
    ColumnHint("wheelchairs", "wheelchairs", _wheelchairs),
    ColumnHint("wheelchairs", "wheelchairs", _not_all_no, "wheel|rollstuhl|fauteuil|휠체어"),
    ColumnHint(
        "party_size",
        "the size of each party",
        _small_counts,
        r"^(?!.*(?:id|type)$).*(?:passag|passeng|pax|rider|person|people|seat|party|group|fahrg|anzahl|인원|승객)",
    ),
    ColumnHint(
        "companions",
        "riders who are not counted in party_size",
        _some_above(0),
        r"^(?!.*(?:id|type|age)$).*(?:adult|child|guest|compan(?!y)|escort|attendant|pca|begleit|동승|동반)",
        "the whole party in one column, and name it with --column party_size=HEADER",
    ),
    ColumnHint(
        "half_of_day",
        "AM or PM",
        lambda cells: "pm" in cells and set(cells) <= {"am", "pm"},
        "^(?!.*(?:peak|period|shift))",
        "each time with it, as in 1:05 PM, unless the times are on a 24-hour clock",
    ),
    ColumnHint(
        "duration",
        "how long each ride took",
        _mostly(_matches(r"(?:pt)?\d.{0,15}")),
        "^(?!.*(?:wait|walk|plan|sched|estim|direct|stop|dwell|warte)).*(?:durat|dauer|elapsed|minutes|seconds|소요)",
    ),
    ColumnHint("cancel", "times of cancelling", _TIMES, "cancel|storn|취소"),
    ColumnHint(
        "booked",
        "times of booking",
        _TIMES,
        "book|creat|call|order|erstellt|접수",
        '--column "time={header}"',
    ),
    ColumnHint(
        "arrive_by", "wanted arrivals", _TIMES, "appoint|appt|(?:request|desir|want|prefer).*(?:drop|arriv)"
    ),
    ColumnHint("earliest_pickup", "wanted pickups", _TIMES, "request|desir|want|prefer|wunsch|희망"),
    ColumnHint(
        "observed_dropoff", "observed drop-offs", _TIMES, "^(?!.*(?:plan|sched|estim|promis)).*(?:drop|arriv)"
    ),
    ColumnHint(
        "observed_pickup", "observed pickups", _TIMES, "^(?!.*(?:plan|sched|estim|promis)).*(?:pick|board)"
    ),
    _DATES,
    ColumnHint("date", "several days", _several(_KIND_OF_DAY), remedy=_KEEP_ONE_VALUE),
    ColumnHint(
        "date",
        "several days",
        _several(_matches(r"\d{1,3}")),
        r"^(?:\w+[ _])?(?:day|month)$|^day",
        _KEEP_ONE_VALUE,
    ),
)
PERIOD_ENDS = (
    ColumnHint(
        "last_date",
        "the last day of each count",
        _mostly(has_date),
        r"(?<![a-z])(?:end|to|until|bis)(?:date)?(?![a-z])|종료",
        '--column "last_date={header}", with the first day as date',
    ),
)
PERIOD_TOTALS = (
    ColumnHint("days", "the number of days counted", _some_above(1), r"days|일수", "that number with --days"),
    ColumnHint(
        "days",
        "the month or year that each count adds up",
        lambda cells: len(cells) == 1 and bool(re.search(r"(?<!\d)(?:19|20)\d\d", cells[0])),
        "period|month|year|quarter|^fy$|연도|년도",
        "its number of days with --days, or --days 1 for daily means",
    ),
)
"""These hints are for counts that would otherwise be taken as one day's."""
FLEET = (
    ColumnHint("wheelchair_spaces", "wheelchair spaces", _some_above(-1), "wheel|^wc|rollstuhl|휠체어"),
    ColumnHint("capacity", "seats", _some_above(0), "capacity|seat|passenger|pax|sitz|좌석"),
    ColumnHint("range_km", "ranges", _NUMBERS, "range|reichweite", "them in km, in a column range_km"),
    ColumnHint(
        "break",
        "breaks",
        _NUMBERS,
        "break|lunch|pause|휴게",
        "their lengths, such as 0:30, in a column break",
    ),
    ColumnHint("shift_start", "the starts of shifts", _TIMES, "start|begin|from|out|시작"),
    ColumnHint("shift_end", "the ends of shifts", _TIMES, "end|finish|until|to$|in$|종료"),
    ColumnHint(
        "count",
        "numbers of vehicles",
        _some_above(1),
        r"^(?:count|quantity|qty|vehicles|대수)$",
        "each a row",
    ),
)
REPEATED_ROWS = (
    _DATES,
    ColumnHint("month", "months", _several(_matches(r"(?:19|20)\d\d\D{0,2}(?:0?[1-9]|1[0-2])월?"))),
    ColumnHint("year", "years", _several(_matches(r"(?:fy ?)?(?:19|20)\d\d년?")), remedy=_KEEP_ONE_VALUE),
    ColumnHint(
        "period", "periods", lambda cells: len(cells) > 1, "month|week$|season|quarter", _KEEP_ONE_VALUE
    ),
    ColumnHint("day_type", "kinds of day", _several(_KIND_OF_DAY)),
    ColumnHint(
        "direction",
        "boardings and alightings",
        _several(_matches(r"ons?|offs?|board\w*|alight\w*|승차|하차")),
    ),
    ColumnHint("hour", "hours", _several(_matches(r"\d\d?:\d\d.*|\d\d? ?(?:[ap]m|시)"))),
)
"""Such columns may tell apart the rows that are added up as one stop's, or one pair's, day."""


def warn_of_unused(
    table: Table, hints: Iterable[ColumnHint], job: ImportJob, covered: Iterable[str] = ()
) -> None:
    """Warn once for each thing that is missing, and not `covered`, if an unused column seems to hold it.

    No cell is quoted, because unused columns are where a log keeps its riders' names and addresses.
    """
    warned = set(covered)
    for header, sample in job.unused(table).items():
        cells = list({values.tidy(cell) for cell in sample} - values.BLANKS)
        fitting = (
            candidate
            for candidate in hints
            if cells and re.search(candidate.header, header.lower()) and candidate.fits(cells)
        )
        hint = next(fitting, None)
        if hint and hint.name not in warned and not table.has(hint.name):
            warned.add(hint.name)
            job.warn(
                f"{table.source}: the column {header} seems to hold {hint.what}, but is not used. If it does, "
                f"give {hint.remedy.format(name=hint.name, header=header)}."
            )
