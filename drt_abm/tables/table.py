"""A `Table` gives the columns of a file as checked values, and knows where each row came from."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from drt_abm.errors import InputError, did_you_mean
from drt_abm.tables import values

_FILL_IT_IN = "Fill it in, or delete the row."
_WHOLE_WITH_POINT = re.compile(r"\d+\.0")
_DECIMAL_POINT = re.compile(r"\.(?!\d{3}[\n.])")


@lru_cache(maxsize=4096)
def header_key(name: str) -> str:
    """Return a header without case, spaces or punctuation, so that `Node ID` and `nodeId` are equal."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


class WorkbookNumber(str):
    """This text is a number that a workbook holds as a number, so the file's decimal mark does not apply to it."""


def as_text(value: Any) -> str:
    """Return a cell as text. Whole numbers lose the ".0" that a missing value in their column gave them."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, float | np.floating):
        return "" if value != value else str(value).removesuffix(".0")
    return "" if value is None or value is pd.NA or value is pd.NaT else str(value)


def quoted(value: Any) -> str:
    """Return a cell as a message shows it: in quotes, and shortened if it is long."""
    text = as_text(value)
    return repr(text if len(text) <= 60 else text[:57] + "...") if text else "an empty cell"


@dataclass
class Table:
    """A table holds columns of cells under their headers as written.

    Its methods take a column's name in any spelling that has the same `header_key`. A bad cell raises an
    `InputError` that names its place, unless `make_lenient` was called.
    """

    source: str
    cells: dict[str, np.ndarray]
    rows: np.ndarray
    """This is each row's number as a spreadsheet shows it, or its label in a DataFrame."""
    row_word: str = "row"
    """Messages call a row by this word, such as "row", "index" or "feature"."""
    decimal: str | None = "."
    """This decimal mark is used where the numbers do not show it. With None, such numbers are ambiguous."""
    decimal_option: str = ""
    """This tells the user how to state the decimal mark, with `{}` for it. It is empty if they have."""
    notes: list[str] = field(default_factory=list)
    """These tell the user how the file was read."""
    unread: list[str] = field(default_factory=list)
    """These are the headers of the columns that were not asked for."""
    reasons: np.ndarray | None = None
    """After `make_lenient`, this says why each row is set aside, and is "" for a good row."""
    warnings: list[str] = field(default_factory=list)
    """These point to cells that were read by the rules, but that their author may have meant otherwise."""
    samples: dict[str, list[str]] = field(default_factory=dict)
    """These are some cells of each column that was not asked for."""

    def __post_init__(self) -> None:
        self._headers = {header_key(header): header for header in self.cells}

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, source: str) -> "Table":
        """Make a table from a DataFrame. A named index becomes a column, and durations become seconds."""
        if not isinstance(frame, pd.DataFrame):
            raise InputError(f"{source}: give a pandas DataFrame, not a {type(frame).__name__}.")
        columns = [(str(name), column) for name, column in frame.items()]
        check_distinct([name for name, _ in columns], source)
        if frame.index.name is not None and frame.index.name not in frame.columns:
            columns.append((str(frame.index.name), frame.index.to_series()))
        cells = {}
        for name, column in columns:
            if column.dtype.kind == "m":
                column = column.dt.total_seconds()
            plain = isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiub"
            cells[name] = column.to_numpy() if plain else column.to_numpy(dtype=object)
        return cls(source, cells, frame.index.to_numpy(), row_word="index")

    def __len__(self) -> int:
        return len(self.rows)

    def has(self, *names: str) -> bool:
        """Return whether the table has all of these columns."""
        return all(header_key(name) in self._headers for name in names)

    def require(self, name: str) -> None:
        """Refuse a table that does not have this column."""
        if not self.has(name):
            self.check_has_header()
            headers = [*self.cells, *self.unread]
            unused = self.unread if self.row_word == "row" else headers
            near = did_you_mean(name, unused).replace("Did you mean", "Is it")
            raise InputError(
                f"{self.source}: there is no column '{name}'.{near} Add or rename a column; "
                f"the file has {', '.join(headers[:30]) or 'none'}."
            )

    def header(self, name: str) -> str:
        """Return the column's header as written. A column that is not there is an error."""
        self.require(name)
        return self._headers[header_key(name)]

    def check_has_header(self) -> None:
        """Refuse a table whose first row is data. Call this when a column is missing."""
        headers = [*self.cells, *self.unread]
        figures = [header for header in headers if re.fullmatch(r"[-+\d.,:/ ]+", header)]
        decimals = any(re.fullmatch(r"-?\d+[.,]\d+", header) for header in figures)
        if self.row_word == "row" and not self.cells and (decimals or len(figures) >= len(headers) / 2):
            raise InputError(
                f"{self.source}: the first row looks like data, not like the names of the columns. "
                "Add a header row above it."
            )

    def raw(self, name: str) -> np.ndarray:
        """Return a column's cells as they were read."""
        return self.cells[self.header(name)]

    def recognise(self, usual: Mapping[str, Iterable[str]]) -> dict[str, str]:
        """Let each name stand for the first of its usual spellings that is here, and return those found."""
        found: dict[str, str] = {}
        for name, spellings in usual.items():
            here = [self.header(spelling) for spelling in spellings if self.has(spelling)]
            if free := [header for header in here if header not in found.values()]:
                found[name] = free[0]
        for name in usual:
            self._headers.pop(header_key(name), None)
        self._headers |= {header_key(name): header for name, header in found.items()}
        return found

    def keep_rows(self, kept: np.ndarray) -> None:
        """Drop every row but those that `kept` selects."""
        self.cells = {header: cells[kept] for header, cells in self.cells.items()}
        self.rows = self.rows[kept]
        self.reasons = None if self.reasons is None else self.reasons[kept]

    def make_lenient(self) -> None:
        """Make a bad cell set its row aside from now on, rather than raise an error."""
        self.reasons = np.full(len(self), "", dtype=object)

    @property
    def good(self) -> np.ndarray:
        """Return a mask of the rows that have not been set aside."""
        return np.ones(len(self), bool) if self.reasons is None else self.reasons == ""

    def place(self, row: int, name: str | None = None) -> str:
        """Return the file, row and column of a cell, as a message names them."""
        column = f", column {self.header(name)}" if name and self.has(name) else ""
        return f"{self.source}, {self.row_word} {self.rows[row]}{column}"

    def refuse(self, bad: np.ndarray, name: str | None, problem: str, remedy: str = "") -> None:
        """Refuse the rows where `bad` is true: raise an `InputError`, or set them aside if the table is lenient.

        `name` is the column at fault, if there is one, and `{}` in `problem` stands for its cell.
        """
        if not bad.any():
            return
        here = name is not None and self.has(name)
        if self.reasons is not None:
            label = f"{self.header(name)} " if name and here else ""
            self.reasons[bad & self.good] = problem.replace("{} ", label)
            return
        row = int(bad.argmax())
        others = int(bad.sum()) - 1
        cell = quoted(self.raw(name)[row] if name and here else "")
        more = f" {others:,} more {'row has' if others == 1 else 'rows have'} this fault." if others else ""
        raise InputError(f"{self.place(row, name)}: {problem.replace('{}', cell)}. {remedy}{more}")

    def text(self, name: str, required: bool = True) -> np.ndarray:
        """Return a column's text without outer spaces. Unless `required`, the column or a cell may be empty."""
        if not required and not self.has(name):
            return np.full(len(self), "", dtype=object)
        cells = self.raw(name).tolist()
        texts = np.empty(len(cells), dtype=object)
        try:
            texts[:] = list(map(str.strip, cells))
        except TypeError:
            texts[:] = list(map(as_text, cells))
        if required:
            self.refuse(
                texts == "", name, "{} is not allowed" if self.reasons is None else "{} is empty", _FILL_IT_IN
            )
        return texts

    def ids(self, name: str) -> np.ndarray:
        """Return a column of ids, and refuse empty or repeated ones and a row of totals."""
        texts = self.text(name)
        if len(set(texts.tolist())) < len(texts):
            repeated = pd.Index(texts).duplicated()
            first = self.rows[(texts == texts[repeated.argmax()]).argmax()]
            remedy = f"It is also in {self.row_word} {first}: give each row its own id."
            self.refuse(repeated, name, "{} is used twice", remedy)
        self.refuse(self.row_of_totals(name), None, "a row of totals", "Delete it.")
        return texts

    def row_of_totals(self, name: str) -> np.ndarray:
        """Return a mask of the last row, if its `name` is a word such as Total and it adds up some column."""
        last = np.arange(len(self)) == len(self) - 1
        if len(self) < 3 or not self.has(name) or not values.is_total(as_text(self.raw(name)[-1])):
            return np.zeros(len(self), bool)
        columns = (self.plain_numbers(header) for header in self.cells)
        return last & any(cells[-1] > 0 and np.isclose(cells[-1], np.nansum(cells[:-1])) for cells in columns)

    def references(self, name: str, known: Iterable[str], required: bool = True) -> np.ndarray:
        """Return a column of ids that should be among `known`, as `text` does.

        pandas saves 7 as 7.0 in a column with empty cells, and that is undone.
        """
        texts = self.text(name, required)
        filled = texts != ""
        if (
            filled.all()
            or not filled.any()
            or not all(_WHOLE_WITH_POINT.fullmatch(text) for text in texts[filled])
        ):
            return texts
        if not set(texts[filled]).isdisjoint(known):
            return texts
        return np.array([text.removesuffix(".0") for text in texts], dtype=object)

    def warn_of_lookalikes(self, name: str) -> None:
        """Warn of two cells that differ only in case or spaces, in a column whose equal cells belong together."""
        texts = self.text(name, required=False)
        first_rows: dict[str, int] = {}
        for row, text in enumerate(texts.tolist()):
            first = first_rows.setdefault("".join(values.tidy(text).split()), row)
            if texts[first] != text:
                self.warnings.append(
                    f"{self.place(row, name)}: {quoted(text)} is not taken as the same as {quoted(texts[first])} "
                    f"in {self.row_word} {self.rows[first]}. If it is, write both alike."
                )
                return

    def numbers(
        self,
        name: str,
        default: float | None = None,
        low: float = -math.inf,
        high: float = math.inf,
        whole: bool = False,
        other: Callable[[str], float | None] | None = None,
        what: str = "a number",
        infinite: bool = False,
    ) -> np.ndarray:
        """Return a column as floats, and refuse cells that are not numbers from `low` to `high`.

        With a `default`, the column or a cell may be empty. `other` reads further spellings, such as clock
        times, and `what` says in messages what a cell should be.
        """
        if default is not None and not self.has(name):
            return np.full(len(self), default, dtype=float)
        numbers, unreadable = self._parse(name, other)
        self.refuse(unreadable, name, f"{{}} is not {what}", f"Write {what}.")
        blank = np.isnan(numbers)
        if default is None:
            self.refuse(blank, name, f"{{}} is not {what}", f"Write {what}, or delete the row.")
        if not infinite:
            self.refuse(np.isinf(numbers), name, "{} is not finite", f"Write {what}.")
        self.refuse(numbers < low, name, f"{{}} is below {low:,.10g}", f"Write {low:,.10g} or more.")
        above = (numbers > high) & np.isfinite(numbers)
        self.refuse(above, name, f"{{}} is above {high:,.10g}", "Check the value and its unit.")
        if whole:
            self.refuse(
                ~blank & (numbers != np.floor(numbers)), name, "{} is not a whole number", "Round it."
            )
        return numbers if default is None else np.where(blank, default, numbers)

    def seconds(self, name: str, default: float | None = None, **limits: Any) -> np.ndarray:
        """Return a column of seconds or clock times as seconds. `limits` are passed on to `numbers`."""
        what = "a time in seconds or a clock time such as 8:05"
        return self.numbers(name, default, low=0, other=values.parse_time, what=what, **limits)

    def times_of_day(self, name: str, default: float | None = None, **limits: Any) -> np.ndarray:
        """Return a column as `seconds` does, and warn if a file's bare numbers look like clock times or hours."""
        seconds = self.seconds(name, default, **limits)
        if self.has(name) and self.row_word == "row":
            row = values.likely_clock_time(self.text(name, required=False), seconds)
            if row is not None:
                self.warnings.append(
                    f"{self.place(row, name)}: {quoted(self.raw(name)[row])} is read as {seconds[row]:g} seconds "
                    "after midnight, but looks like a time of day. Write clock times with a colon, as in 8:05."
                )
        return seconds

    def plain_numbers(self, name: str) -> np.ndarray:
        """Return the cells that are numbers, and NaN for the others, without refusing any."""
        return self._parse(name, None)[0]

    def flags(self, name: str, default: bool = False) -> np.ndarray:
        """Return a column of yes-or-no cells as booleans."""
        numbers = self.numbers(name, default, 0, 1, whole=True, other=values.FLAGS.get, what="true or false")
        return numbers == 1

    def _parse(self, name: str, other: Callable[[str], float | None] | None) -> tuple[np.ndarray, np.ndarray]:
        """Return a column's numbers, and a mask of the cells that cannot be read."""
        cells = self.raw(name)
        if cells.dtype != object:
            return cells.astype(float), np.zeros(len(cells), bool)
        texts = self.text(name, required=False)
        if WorkbookNumber not in set(map(type, cells.tolist())):
            return self._parse_texts(name, texts, other)
        exact = np.array([type(cell) is WorkbookNumber for cell in cells.tolist()], bool)
        numbers, unreadable = self._parse_texts(name, np.where(exact, "", texts), other)
        numbers[exact] = texts[exact].astype(float)
        return numbers, unreadable

    def _parse_texts(
        self, name: str, texts: np.ndarray, other: Callable[[str], float | None] | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Parse texts as `_parse` does: all at once if they are plain numbers, or else each distinct one by itself."""
        joined = "\n".join(texts.tolist()) + "\n"
        point_is_decimal = self.decimal == "." and (not self.decimal_option or _DECIMAL_POINT.search(joined))
        if "_" not in joined and (point_is_decimal or "." not in joined):
            try:
                return np.where(texts == "", "nan", texts).astype(float), np.zeros(len(texts), bool)
            except ValueError:
                pass
        codes, distinct = pd.factorize(texts)
        tidy = [values.tidy(text) for text in distinct.tolist()]
        decimal = self._decimal_mark(name, tidy, codes)
        parsed = [values.parse_number(text, decimal) for text in tidy]
        if other:
            parsed = [other(text) if n is None else n for text, n in zip(tidy, parsed, strict=True)]
        return np.array(parsed, dtype=float)[codes], np.array([n is None for n in parsed], bool)[codes]

    def decimal_marks_shown(self) -> set[str]:
        """Return the decimal marks that some cell of the first rows can only be read with."""
        sample = (cell for cells in self.cells.values() for cell in cells[:2000].tolist())
        return values.decimal_marks({cell.strip() for cell in sample if type(cell) is str})

    def _decimal_mark(self, name: str, tidy: list[str], codes: np.ndarray) -> str:
        """Return the mark that the user stated, or that the column shows, or that the rest of the file shows."""
        if self.decimal and not self.decimal_option:
            return self.decimal
        marks = values.decimal_marks(tidy)
        if len(marks) == 1:
            return marks.pop()
        unclear = np.array([values.could_be_either(text) for text in tidy], bool)[codes]
        if not marks and unclear.any():
            marks = self.decimal_marks_shown()
            if len(marks) == 1:
                return marks.pop()
            if self.decimal is None:
                row = int(unclear.argmax())
                raise InputError(
                    f"{self.place(row, name)}: in {quoted(self.raw(name)[row])} the mark may set off "
                    f"decimals or thousands. Name the decimal mark: {self.decimal_option.format('.')} or "
                    f"{self.decimal_option.format(',')}."
                )
        return self.decimal or ("," if sum(("," in text) - ("." in text) for text in tidy) > 0 else ".")


def check_distinct(headers: Iterable[str], source: str) -> None:
    """Refuse two headers that have the same `header_key`."""
    seen = set()
    for header in headers:
        if header_key(header) in seen:
            raise InputError(f"{source}: two columns are named '{header}'. Rename or delete one.")
        seen.add(header_key(header))
