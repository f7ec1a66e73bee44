"""Write our CSV files so that a spreadsheet shows text as text, and read them back exactly."""

import re
from collections.abc import Iterable
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from drt_abm.errors import InputError

_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20])")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(?:\.[0-9]+)?")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^ ')
_CHUNK_ROWS = 50_000
_EXACT_BY_DEFAULT = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
_EXACT_FLOATS: dict[str, Any] = {} if _EXACT_BY_DEFAULT else {"float_precision": "round_trip"}


def _looks_like_formula(text: str) -> bool:
    return bool(_FORMULA.match(text)) and not _NEGATIVE_NUMBER.fullmatch(text)


def escape_formula(text: str) -> str:
    """Put an apostrophe before `text` if a spreadsheet would run it, or if `unescape_formula` would change it."""
    return f"'{text}" if _looks_like_formula(text) else text


def unescape_formula(text: str) -> str:
    """Remove the apostrophe that `escape_formula` put before a text."""
    return text[1:] if text[:1] == "'" and _looks_like_formula(text[1:]) else text


def _cell(value: object) -> str:
    if not isinstance(value, str):
        if pd.api.types.is_number(value):
            return "" if value != value else str(value)
        if value is None or value is pd.NA or value is pd.NaT:
            return ""
    text = escape_formula(str(value))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _cells(column: pd.Series) -> list[str]:
    if column.dtype == object:  # It may mix 1, 1.0 and True, which `factorize` takes for one value.
        return [_cell(value) for value in column.tolist()]
    codes, distinct = pd.factorize(column)
    format_cell = repr if column.dtype.kind in "fiub" else _cell
    return np.array([*map(format_cell, distinct.tolist()), ""], dtype=object)[codes].tolist()


def _is_ascii(frame: pd.DataFrame) -> bool:
    texts = [column.tolist() for _, column in frame.items() if column.dtype.kind == "O"]
    return all("".join(map(str, values)).isascii() for values in [list(frame.columns), *texts])


def write_csv(frame: pd.DataFrame, path: str | PathLike[str]) -> None:
    """Write `frame` without its index. A missing value is an empty cell.

    Excel needs a byte-order mark to read UTF-8 but some scripts trip on one, so only files that are not
    plain ASCII get it.
    """
    with open(path, "w", encoding="utf-8" if _is_ascii(frame) else "utf-8-sig", newline="") as file:
        file.write(",".join(_cell(str(name)) for name in frame.columns) + "\n")
        for start in range(0, len(frame), _CHUNK_ROWS):
            columns = [_cells(column) for _, column in frame.iloc[start : start + _CHUNK_ROWS].items()]
            file.write("\n".join([",".join(row) or '""' for row in zip(*columns, strict=True)]) + "\n")


def read_csv(path: str | PathLike[str], text_columns: Iterable[str] = ()) -> pd.DataFrame:
    """Read a file that `write_csv` wrote. Empty cells are "" in `text_columns`, and NaN in the others."""
    texts = set(text_columns)
    try:
        names = list(pd.read_csv(path, nrows=0, encoding="utf-8-sig").columns)
        frame = pd.read_csv(
            path,
            encoding="utf-8-sig",
            dtype={name: str for name in names if unescape_formula(name) in texts},
            keep_default_na=False,
            na_values={name: [""] for name in names if unescape_formula(name) not in texts},
            low_memory=False,
            **_EXACT_FLOATS,
        )
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    except ValueError as error:
        raise InputError(
            f"{path}: this is not as drt-abm wrote it ({str(error).strip()}). Restore it, or run again."
        ) from None
    for name in names:
        if frame[name].dtype.kind == "O":
            values = frame[name].tolist()
            if any(isinstance(value, str) and value[:1] == "'" for value in values):
                frame[name] = [
                    unescape_formula(value) if isinstance(value, str) else value for value in values
                ]
    return frame.rename(columns=unescape_formula)
