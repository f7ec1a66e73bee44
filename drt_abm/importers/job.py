"""An `ImportJob` holds the options of one import, and the account of what was done with its files."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from drt_abm.errors import InputError
from drt_abm.importers.parsing.filters import RowFilter
from drt_abm.tables import Dialect, Table, header_key, read_table
from drt_abm.tables.table import as_text

Names = Mapping[str, Sequence[str]]
"""This maps each thing that a column can hold to its usual headers, likeliest first."""

_MANY_FAULTS_SHARE = 0.1
_MANY_RIDERS_SHARE = 0.02
OF_ANOTHER_DATE, OUTSIDE_THE_AREA = "of another date", "outside the area"


def listed(words: Iterable[object], most: int = 8) -> str:
    """Join the first `most` words with commas for a message, and say how many more there are."""
    words = list(words)
    more = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(map(str, words[:most])) + more


def _not_used(headers: list[str]) -> str:
    return f"  Columns not used: {listed(headers)}." if headers else "  Every column is used."


@dataclass
class ImportJob:
    """This holds the options of `drt-abm import` that readers need, and collects what the readers report."""

    crs: str | None = None
    columns: Sequence[tuple[str, str]] = ()
    """These pair a name of ours with the user's header for it, as `--column` gives them."""
    dialect: Dialect = field(default_factory=Dialect)
    dates: tuple[int, int] | None = None
    """These are the first and last day to keep, counted from 1970."""
    date_order: str | None = None
    timezone: str | None = None
    days: float | None = None
    layer: str | None = None
    mode: str | None = None
    speed_unit: str | None = None
    filters: Sequence[RowFilter] = ()
    for_calibration: bool = False
    """If this is set, only the rides matter, and the caller deals with drop-offs before their pickups."""

    lines: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    mapped: set[tuple[str, str]] = field(default_factory=set)
    """These are the `columns` that some file had."""
    used_dates: bool = False
    used_filters: set[RowFilter] = field(default_factory=set)
    _readers: dict[str, Callable[[set[str]], Table]] = field(default_factory=dict)
    _unused: dict[str, list[str]] = field(default_factory=dict)
    _unused_line: dict[str, int] = field(default_factory=dict)
    _aside: list[pd.DataFrame] = field(default_factory=list)

    def log(self, line: str) -> None:
        """Add a line to the account of the import."""
        self.lines.append(line)

    def warn(self, line: str) -> None:
        """Add a warning to the account of the import."""
        self.warnings.append(line)

    def spellings(self, names: Names) -> dict[str, list[str]]:
        """Return `names` with the user's own headers put first, and removed from every other name."""
        own = [(name, header) for name, header in self.columns if name in names]
        taken = {header_key(header) for _, header in own}
        return {
            name: [header for meant, header in own if meant == name]
            + [header for header in (name, *usual) if header_key(header) not in taken]
            for name, usual in names.items()
        }

    def read(
        self, path: Path, names: Names, also: Callable[[str], bool] | None = None, raw: bytes | None = None
    ) -> Table:
        """Read a table, and match its columns to `names`. `also` picks further headers to keep."""
        keys = {header_key(header) for headers in self.spellings(names).values() for header in headers}
        keys |= {header_key(row_filter.column) for row_filter in self.filters}

        def read(more: set[str]) -> Table:
            all_keys = keys | more
            return read_table(
                path, lambda h: header_key(h) in all_keys or bool(also and also(h)), self.dialect, raw=raw
            )

        self._readers[str(path)] = read
        return self.match_columns(read(set()), names, also)

    def read_unused(self, table: Table) -> dict[str, np.ndarray]:
        """Return the whole of each column that is not used, as text. The file is read again for them."""
        keys = [header_key(header) for header in table.unread]
        headers = [h for h in self.unused(table) if header_key(h) and keys.count(header_key(h)) <= 1]
        if not headers or table.source not in self._readers:
            return {}
        whole = self._readers[table.source](set(map(header_key, headers)))
        rows = np.isin(whole.rows, table.rows)
        return {header: whole.text(header, required=False)[rows] for header in headers}

    def match_columns(self, table: Table, names: Names, also: Callable[[str], bool] | None = None) -> Table:
        """Find `names` among the table's columns, and report which column is taken for what.

        From then on the table is lenient: a bad cell sets its row aside.
        """
        found = table.recognise(self.spellings(names))
        for name, header in self.columns:  # The user may give one column two uses.
            shared = [taken for taken in found.values() if header_key(taken) == header_key(header)]
            if name in names and shared and found.get(name) != shared[0] and table.has(header):
                found |= table.recognise({name: shared})
        self.mapped |= {(n, h) for n, h in self.columns if header_key(found.get(n, "")) == header_key(h)}
        self.log(f"{table.source}: {len(table):,} rows read.")
        if renamed := [f"{header} as {name}" for name, header in found.items() if header != name]:
            self.log(f"  Took {', '.join(renamed)}.")
        headers = [*table.cells, *table.unread]
        unused = [h for h in headers if h not in found.values() and not (also and also(h))]
        self._unused[table.source] = unused
        if unused:
            self._unused_line[table.source] = len(self.lines)
            self.log(_not_used(unused))
        for note in table.notes:
            remark = note.removeprefix(f"{table.source}: ")
            self.log(f"  {remark[0].upper()}{remark[1:]}")
        table.make_lenient()
        return table

    def count_as_used(self, table: Table, header: str) -> None:
        """Correct the account for a column that was not recognised, but for which a use was then found."""
        if header in (unused := self._unused.get(table.source, [])):
            unused.remove(header)
            self.lines[self._unused_line[table.source]] = _not_used(unused)

    def unused(self, table: Table) -> dict[str, list[str]]:
        """Return a sample of each column that `match_columns` did not take, and that no filter uses."""
        filtered = {header_key(row_filter.column) for row_filter in self.filters}
        return {
            header: table.samples[header]
            if header in table.samples
            else list(map(as_text, table.cells[header][:500].tolist()))
            for header in self._unused.get(table.source, [])
            if header_key(header) not in filtered and (header in table.samples or header in table.cells)
        }

    def filter_rows(self, table: Table, what: str, id_name: str) -> Table:
        """Remove the rows that `--where` leaves out of a table. Call this before anything is read from them."""
        for row_filter in self.filters:
            written = [
                header for header in table.cells if header_key(header) == header_key(row_filter.column)
            ]
            if not written and not table.has(row_filter.column):
                continue
            header = written[0] if written else table.header(row_filter.column)
            self.used_filters.add(row_filter)
            kept, absent = row_filter.find(np.array(list(map(as_text, table.cells[header])), dtype=object))
            if not kept.any():
                raise InputError(f"{table.source}: --where leaves no row. Check the values of {header}.")
            if absent:
                self.warn(f"{table.source}: --where names a {header} that no row has: {listed(absent)}.")
            reasons = np.where(kept, "", f"left out by --where on {header}")
            self.set_aside(table.source, what, table.rows, table.text(id_name, required=False), reasons)
            table.keep_rows(kept)
        return table

    def report_riders_kept(
        self, table: Table, riders: np.ndarray, what: str, counted: np.ndarray | None = None
    ) -> None:
        """Say how many of each row's `riders` are kept, and warn if many are lost that the user asked for.

        Only the rows that are `counted` stand for riders: a row of totals does not.
        """
        assert table.reasons is not None
        rows = (table.reasons != OF_ANOTHER_DATE) & (True if counted is None else counted)
        by_reason = pd.Series(riders[rows]).groupby(table.reasons[rows]).sum().sort_values(ascending=False)
        total = by_reason.sum()
        kept = by_reason.get("", 0)
        self.log(f"  Kept {kept:,.0f} of {total:,.0f} {what}.")
        lost = by_reason[[bool(why) and OUTSIDE_THE_AREA not in why for why in by_reason.index]]
        asked_for = kept + lost.sum()
        if lost.sum() > _MANY_RIDERS_SHARE * asked_for:
            reasons = "; ".join(f"{count:,.0f} because {why}" for why, count in lost[lost > 0][:3].items())
            self.warn(
                f"{table.source}: {lost.sum() / asked_for:.0%} of the {what} ({lost.sum():,.0f} of "
                f"{asked_for:,.0f}) could not be used: {reasons}. See set_aside.csv."
            )

    def set_aside(self, file: object, what: str, rows: object, ids: object, reasons: np.ndarray) -> None:
        """Record the rows whose reason is not empty, for set_aside.csv."""
        frame = pd.DataFrame({"file": str(file), "what": what, "row": rows, "id": ids, "reason": reasons})
        frame = frame[reasons != ""].astype({"row": object})
        for reason, count in frame["reason"].value_counts().items():
            self.log(f"  Set aside {count:,} {what}{'s' if count > 1 else ''}: {reason}.")
        self._aside.append(frame)

    def rename(self, old: str, new: str) -> None:
        """Change a folder's name in all that has been reported."""
        self.lines = [line.replace(old, new) for line in self.lines]
        self.warnings = [line.replace(old, new) for line in self.warnings]
        self._aside = [
            frame.assign(file=[s.replace(old, new) for s in frame["file"]]) for frame in self._aside
        ]

    def warn_of_many_faults(self, table: Table) -> None:
        """Warn if many rows could not be read. Call this before rows are set aside on purpose."""
        if (share := (~table.good).sum() / max(len(table), 1)) > _MANY_FAULTS_SHARE:
            self.warn(f"{table.source}: {share:.0%} of the rows could not be used. See set_aside.csv.")

    def record_rejected_rows(
        self, table: Table, what: str, ids: object, require_some: bool = True
    ) -> np.ndarray:
        """Record the table's rows that were set aside, and return a mask of the others."""
        assert table.reasons is not None
        if require_some and not table.good.any():
            if not len(table):
                raise InputError(
                    f"{table.source}: there are no {what}s in it. Check that it is the right file."
                )
            reason = pd.Series(table.reasons).mode()[0]
            raise InputError(
                f"{table.place(int((table.reasons == reason).argmax()))}: {reason}. None of the "
                f"{len(table):,} rows can be used. Check the file, and --column, --crs and --clip."
            )
        self.set_aside(table.source, what, table.rows, ids, table.reasons)
        return table.good

    @property
    def aside(self) -> pd.DataFrame:
        """Return all the rows that were set aside, as set_aside.csv has them."""
        frames = [frame for frame in self._aside if len(frame)]
        columns = ["file", "what", "row", "id", "reason"]
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=columns)


def require_columns(table: Table, *names: str) -> None:
    """Refuse a table in which one of `names` was not recognised."""
    for name in names:
        if not table.has(name):
            table.check_has_header()
            raise InputError(
                f"{table.source}: no column was recognised as {name}. Name it with --column {name}=HEADER; "
                f"the headers are {listed([*table.cells, *table.unread], 30)}."
            )


def table_of_attributes(
    source: object, records: Sequence[Mapping[str, str]], names: Iterable[str], rows: object
) -> Table:
    """Make a lenient table from the attributes of XML elements. `rows` are their lines in the file."""
    cells = {name: np.array([record.get(name, "") for record in records], dtype=object) for name in names}
    table = Table(str(source), cells, np.array(rows, dtype=np.int64), row_word="line")
    table.make_lenient()
    return table
