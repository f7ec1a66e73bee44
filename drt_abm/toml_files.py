"""This module reads users' TOML files, and explains the common mistakes in them."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from drt_abm.errors import InputError

_REMEDIES = {
    r"(?i)[=\[,]\s*(?:true|false|yes|no|on|off)\b": "Write true or false in lower case, without quotes.",
    r"(?i)[=\[,]\s*inf": "Write inf in lower case.",
    "[\u201c\u201d\u201e\u2018\u2019]": 'Use straight quotation marks, as in "06:00".',
    r'"[^"]*\\': "Write a path with / between its folders, or put it in single quotes.",
    r"=\s*-?(?:\d+,\d|\.\d|[\d.]+ ?(?:%|[a-z]+\b))": "Write a plain number, with a point and no unit, as in 0.05.",
}
"""A line that cannot be parsed gets the remedy of the first pattern that it matches."""


def read_toml(path: Path) -> dict[str, Any]:
    """Read a user's TOML file, or raise an `InputError` that says how to mend it."""
    try:
        return parse_toml(path.read_bytes(), path)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


def parse_toml(raw: bytes, path: Path) -> dict[str, Any]:
    """Parse TOML as an editor may have saved it: UTF-8, with or without a byte-order mark, or UTF-16."""
    is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if is_utf16 else "utf-8-sig")
        return tomllib.loads(text)
    except UnicodeDecodeError:
        raise InputError(f"{path}: the text is not UTF-8. Save the file as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {error}{_toml_advice(text, str(error))}") from None


def _toml_advice(text: str, fault: str) -> str:
    """Return the line at fault and the remedy, as text to follow the parser's own message."""
    lines = text.rstrip().split("\n")
    number = re.search(r"at line (\d+)", fault)
    line = lines[min(int(number[1]), len(lines)) - 1 if number else -1].strip()[:80]
    usual = 'Write one key = value on a line, with text in quotes, as in start = "06:00".'
    remedy = next((remedy for mistake, remedy in _REMEDIES.items() if re.search(mistake, line)), usual)
    return f", in {line!r}. {'Give each key once.' if 'overwrite' in fault else remedy}"
