"""Read the rows of an Excel workbook as text."""

import datetime
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from drt_abm.errors import InputError, require
from drt_abm.tables.source import open_zip
from drt_abm.tables.table import WorkbookNumber, as_text


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.datetime) and value.year <= 1900:  # 25:10 in a cell formatted as h:mm
        value = value - datetime.datetime(1899, 12, 31)
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):  # 7 shown as 007
        return str(value).zfill(len(cell.number_format))
    return WorkbookNumber(as_text(value)) if type(value) is float else as_text(value)


class Sheet:
    """A sheet gives its rows as text, and can be gone through more than once."""

    def __init__(self, sheet: Any) -> None:
        self._sheet = sheet
        sheet.reset_dimensions()  # Some programs state a wrong size, which would cut rows off.

    def __iter__(self) -> Iterator[list[str]]:
        return ([_text(cell) for cell in row] for row in self._sheet.iter_rows())


@contextmanager
def open_sheets(raw: bytes, name: str) -> Iterator[dict[str, Sheet]]:
    """Open a workbook, and yield its sheets by title, with the visible ones first."""
    openpyxl = require("openpyxl", "import", f"{name}: reading Excel files")
    require("defusedxml", "import", f"{name}: reading Excel files")  # With it, openpyxl refuses entities.
    with open_zip(io.BytesIO(raw), name), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that it skips
        try:
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True, keep_links=False)
            sheets = sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible")
            yield {sheet.title: Sheet(sheet) for sheet in sheets}
        except InputError:
            raise
        except (KeyError, ValueError, TypeError, SyntaxError, OSError, IndexError) as error:
            cause = str(error.__cause__ or error).splitlines()[0][:100]
            raise InputError(
                f"{name}: this is not a sound Excel workbook ({cause}). Save it again as .xlsx or CSV."
            ) from None
