"""Read a user's table from CSV in any common dialect, or from Excel."""

import codecs
import csv
import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path

import numpy as np

from drt_abm.errors import InputError
from drt_abm.files import is_stray
from drt_abm.tables.encoding import LEGACY_ENCODINGS, find_encoding
from drt_abm.tables.excel import open_sheets
from drt_abm.tables.source import ZIP_SIGNATURE, chunks, open_zip, read_bytes
from drt_abm.tables.table import Table, check_distinct, header_key
from drt_abm.tables.write import unescape_formula

MAX_ROWS = 10_000_000
CONTINUED = " (continued)"
"""This is added to a header to name the unnamed column after it, as under a merged cell.

Such a column is kept only if the caller knows it by that name.
"""
_PARQUET_SIGNATURE = b"PAR1"
_OLD_EXCEL_SIGNATURE = b"\xd0\xcf\x11\xe0"
_BINARY_SIGNATURES = (ZIP_SIGNATURE, _PARQUET_SIGNATURE, _OLD_EXCEL_SIGNATURE)
_SPREADSHEET_ERROR = re.compile(r"#(?:[A-Z/0]+[!?]|N/A)")
_HEADER_WITHIN_ROWS = 50
_MAX_CELL_LENGTH = 10_000_000
_CHUNK_ROWS = 500  # Few enough that a chunk's rows die young, which spares the garbage collector.


@dataclass(frozen=True)
class Dialect:
    """A dialect holds what the user has said about files that would otherwise be ambiguous."""

    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    option: str = '--{key} "{value}"'
    """A message uses this template to tell the user how to state one of the fields above."""

    def spell(self, key: str) -> str:
        """Return how the user states the field `key`, with `{}` in place of its value."""
        return self.option.format(key=key, value="{}")


def read_table(
    path: Path,
    known: Callable[[str], bool],
    dialect: Dialect | None = None,
    keep_all: bool = False,
    raw: bytes | None = None,
) -> Table:
    """Read the table in a file, or in `raw` if that is given.

    `known` says whether a header is one that the caller can use. The row with most of them is the header
    row, and only their columns are kept, unless `keep_all`.
    """
    name = str(path)
    dialect = dialect or Dialect()
    if raw is None and path.is_file():
        check_rows(chunks(path), name)
    raw = read_bytes(path) if raw is None else raw
    if raw.startswith(_OLD_EXCEL_SIGNATURE):
        raise InputError(f"{name}: this is an old (.xls) or locked workbook. Save it as .xlsx or CSV.")
    if raw[257:263] in (b"ustar\0", b"ustar "):
        raise InputError(f"{name}: this is a tar archive. Unpack it, and give a file from it.")
    if raw.startswith(_PARQUET_SIGNATURE):
        raise InputError(f"{name}: this is Parquet. Save the rows that you need as CSV.")
    if raw.startswith(ZIP_SIGNATURE):
        with open_zip(io.BytesIO(raw), name) as archive:
            members = [m for m in archive.namelist() if not m.endswith("/") and not is_stray(m)]
            if "[Content_Types].xml" not in members:
                if len(members) != 1:
                    raise InputError(
                        f"{name}: this holds {len(members)} files. Unpack it, and give one of them."
                    )
                raw = read_member(archive, members[0], name)
    if raw.startswith(ZIP_SIGNATURE):
        return _read_workbook(raw, name, known, dialect, keep_all)
    return _read_text(raw, name, known, dialect, keep_all)


def _too_many_rows(name: object) -> InputError:
    return InputError(f"{name}: this has more than the limit of {MAX_ROWS:,} rows. Split it by day.")


def check_rows(pieces: Iterator[bytes], name: object) -> None:
    """Refuse text with too many rows before it is held in memory. Empty rows do not count."""
    first = next(pieces, b"")
    if first.startswith(_BINARY_SIGNATURES):
        return
    pieces = chain([first], pieces)
    if first.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        pieces = (text.encode() for text in codecs.iterdecode(pieces, "utf-16", "ignore"))
    lines, in_quotes, after_end = 0, False, True
    for piece in pieces:
        characters = np.frombuffer(piece.translate(None, b",;\t| \0"), np.uint8)
        if not len(characters):
            continue
        is_end = (characters == ord("\n")) | (characters == ord("\r"))
        if in_quotes or b'"' in piece:
            quoted = np.logical_xor.accumulate(characters == ord('"')) ^ in_quotes
            is_end = is_end & ~quoted
            in_quotes = bool(quoted[-1])
        lines += int(after_end and not is_end[0]) + int(np.count_nonzero(is_end[:-1] & ~is_end[1:]))
        after_end = bool(is_end[-1])
        if lines > MAX_ROWS + 1:  # One is the header.
            raise _too_many_rows(name)


def read_member(archive: zipfile.ZipFile, member: str, name: object) -> bytes:
    """Return the bytes of a table in a zip archive, and refuse one that has too many rows."""
    with archive.open(member) as file:
        check_rows(iter(lambda: file.read(2**20), b""), name)
    return archive.read(member)


def _header_row(rows: Iterable[list[str]], known: Callable[[str], bool]) -> tuple[tuple[int, int], int]:
    """Find the best header among the first rows, and return its score and its position.

    The score is the number of known headers, and then the number of filled cells.
    """
    best = (0, 0)
    position = 0
    for number, row in enumerate(islice(rows, _HEADER_WITHIN_ROWS)):
        cells = [cell.strip() for cell in row[:2000] if cell.strip() and len(cell) < 200]
        names = [cell for cell in cells if any(map(str.isalpha, cell))]
        recognised = sum(map(known, set(names)))
        score = (recognised, len(cells))
        if recognised > best[0] or (not best[0] and score > best):
            best, position = score, number
    return best, position


def _read_workbook(
    raw: bytes, name: str, known: Callable[[str], bool], dialect: Dialect, keep_all: bool
) -> Table:
    """Read the sheet that the user chose, or else the one with the most known headers."""
    with open_sheets(raw, name) as sheets:
        found = {title: _header_row(sheet, known) for title, sheet in sheets.items()}
        most = max(score[0] for score, _ in found.values())
        fitting = [title for title in sheets if found[title][0][0] == most]
        if dialect.sheet in sheets:
            fitting = [str(dialect.sheet)]
        elif (most and len(fitting) > 1) or (dialect.sheet and len(sheets) > 1):
            raise InputError(
                f"{name}: the table may be on any of the sheets {', '.join(fitting)}. "
                f"Choose one, as in {dialect.spell('sheet').format(fitting[0])}."
            )
        title = fitting[0]
        table = _table_from_rows(iter(sheets[title]), found[title][1], name, known, keep_all, ragged=True)
    if len(sheets) > 1:
        table.notes.append(f"{name}: read the sheet '{title}', of {len(sheets)}.")
    table.decimal = dialect.decimal or "."
    table.decimal_option = "" if dialect.decimal else dialect.spell("decimal")
    return table


def _read_text(
    raw: bytes, name: str, known: Callable[[str], bool], dialect: Dialect, keep_all: bool
) -> Table:
    """Read CSV, finding its encoding, its delimiter and its header row."""
    raw = raw.removesuffix(b"\x1a")
    encoding = find_encoding(raw, name, dialect.encoding, dialect.spell("encoding"))
    csv.field_size_limit(max(csv.field_size_limit(), _MAX_CELL_LENGTH))

    def rows(content: bytes, delimiter: str, strict: bool) -> Iterator[list[str]]:
        lines = io.TextIOWrapper(io.BytesIO(content), encoding, errors="ignore", newline="")
        return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)

    found = {mark: _header_row(rows(raw[: 2**18], mark, False), known) for mark in ",;\t|"}
    delimiter = max(found, key=lambda mark: found[mark][0])
    unfinished = not raw[-4:].rstrip(b"\0").endswith((b"\n", b"\r"))
    table = _table_from_rows(
        rows(raw, delimiter, True), found[delimiter][1], name, known, keep_all, unfinished=unfinished
    )
    if encoding in LEGACY_ENCODINGS and not dialect.encoding:
        word = re.search(r"\w{0,10}[^\x00-\x7f]\w{0,10}", raw[: 2**20].decode(encoding, "ignore"))
        example = f", as in {word[0]!r}" if word else ""
        table.notes.append(
            f"{name}: read as {LEGACY_ENCODINGS[encoding]} text{example}. If that looks "
            f"wrong, name the encoding, as in {dialect.spell('encoding').format('gbk')}."
        )
    table.decimal = dialect.decimal or ("." if delimiter == "," else None)
    table.decimal_option = "" if dialect.decimal else dialect.spell("decimal")
    # Here the decimal comma was stated for another of the user's files.
    if dialect.decimal == delimiter == "," and table.decimal_marks_shown() == {"."}:
        table.decimal = "."
        table.notes.append(f"{name}: read with decimal points, which its numbers show.")
    return table


def _numbered(rows: Iterator[list[str]], name: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each row with its number from 1, and turn a fault of quoting into an `InputError`."""
    number = 0
    try:
        for number, row in enumerate(rows, 1):
            yield number, row
    except csv.Error as error:
        raise InputError(
            f"{name}, row {number + 1}: a quotation mark is not closed, or the file is cut short ({error}). "
            'Put the whole cell in quotes, and write "" for a quotation mark inside it.'
        ) from None


def _is_comment(cells: list[str]) -> bool:
    """Return whether a row's filled cells are a comment, and not data that starts with #12 or #N/A."""
    first = cells[0]
    looks_like_one = first.startswith("#") and (len(cells) == 1 or first.startswith("# "))
    return looks_like_one and not _SPREADSHEET_ERROR.fullmatch(first)


def _table_from_rows(
    rows: Iterator[list[str]],
    position: int,
    name: str,
    known: Callable[[str], bool],
    keep_all: bool,
    ragged: bool = False,
    unfinished: bool = False,
) -> Table:
    """Build a table from the rows below the header, which is at `position`.

    `ragged` rows may have cells beyond the last header, as a workbook's do. An `unfinished` file has no line
    end after its last row, so a short last row means that it was cut off.
    """
    numbered = _numbered(rows, name)
    _, written = next(islice(numbered, position, None), (0, []))
    headers = [unescape_formula(header.strip().lstrip("\ufeff")) for header in written]
    if not any(headers):
        raise InputError(f"{name}: the file is empty. Give it a header row and data, or remove it.")
    kept = [i for i, header in enumerate(headers) if header_key(header) and (keep_all or known(header))]
    check_distinct([headers[i] for i in kept], name)
    titles = [header or f"{headers[i - 1]}{CONTINUED}" for i, header in enumerate(headers)]
    kept = sorted(kept + [i + 1 for i in kept if headers[i + 1 : i + 2] == [""] and known(titles[i + 1])])
    width = len(headers)
    row_numbers = []
    skipped_rows = []
    last_short_row = 0
    columns: list[list[str]] = [[] for _ in kept]
    sample: list[list[str]] = []
    while chunk := list(islice(numbered, _CHUNK_ROWS)):
        good = []
        for number, row in chunk:
            if len(row) != width or not row[0].strip() or row[0][0] in "#\ufeff" or row[0] == written[0]:
                filled = [cell.strip().lstrip("\ufeff") for cell in row if cell.strip()]
                if not filled:
                    continue
                is_repeated_header = filled == [header for header in headers if header]
                if is_repeated_header or (_is_comment(filled) and len(filled) < width):
                    skipped_rows.append(number)
                    continue
                if not ragged and any(cell.strip() for cell in row[width:]):
                    raise InputError(
                        f"{name}, row {number}: there are {len(row)} cells but {width} headers. Put quotes "
                        "around any cell that holds the separator, or add the missing header."
                    )
                if len(row) < width:
                    last_short_row = number
                    row = row + [""] * (width - len(row))
            row_numbers.append(number)
            good.append(row)
        sample += good[:1] if sample else good
        for column, i in zip(columns, kept, strict=True):
            column.extend(map(itemgetter(i), good))
        if len(row_numbers) > MAX_ROWS or chunk[-1][0] > 2 * MAX_ROWS:
            raise _too_many_rows(name)
    if unfinished and row_numbers and last_short_row == row_numbers[-1]:
        raise InputError(
            f"{name}, row {last_short_row}: the file ends in the middle of this row, so it seems cut short. "
            "Copy it again, or complete the row."
        )
    cells = {}
    for column, i in zip(columns, kept, strict=True):
        cells[titles[i]] = np.empty(len(column), dtype=object)
        has_apostrophes = "'" in "".join(column)
        cells[titles[i]][:] = [unescape_formula(cell) for cell in column] if has_apostrophes else column
    table = Table(name, cells, np.array(row_numbers, dtype=np.int64))
    table.unread = [header for i, header in enumerate(headers) if header and i not in kept]
    table.samples = {header: [row[headers.index(header)] for row in sample] for header in table.unread}
    if skipped_rows:
        shown = ", ".join(map(str, skipped_rows[:5])) + (", ..." if len(skipped_rows) > 5 else "")
        table.notes.append(f"{name}: skipped comments or repeated headers in rows {shown}.")
    return table
