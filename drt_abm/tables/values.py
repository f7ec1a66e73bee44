"""Read numbers, clock times and yes-or-no as people write them."""

import math
import re
import unicodedata
from collections.abc import Iterable

import numpy as np

BLANKS = frozenset(["", "-", "\u2013", "—", "na", "n/a", "#n/a", "nan", "null", "none", "<na>", "\\n"])
"""These stand for "no value" where a number is expected. In a column of text, these are text."""
FLAGS = dict.fromkeys(["true", "t", "yes", "y", "1", "1.0", "x", "wahr", "vrai", "ja"], 1.0) | dict.fromkeys(
    ["false", "f", "no", "n", "0", "0.0", "falsch", "faux", "nein"], 0.0
)

_TOTAL = re.compile(r"(?:(?:grand |sub ?)?totals?|summe|sum|gesamt|합 ?계|총 ?계|소 ?계|계|전체):?")
_AMBIGUOUS_NUMBER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_NUMBER = {
    ".": re.compile(
        r"[+-]?(?:\d*|[1-9]\d{0,2}(?:[, '\u2019]\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.\d*)?(?:e[+-]?\d+)?"
    ),
    ",": re.compile(r"[+-]?(?:\d*|[1-9]\d{0,2}(?:[. '\u2019]\d{3})+)(?:,\d*)?(?:e[+-]?\d+)?"),
}
_CLOCK = re.compile(
    r"(?P<before>오전|오후)? ?(?P<h>\d{1,5})"
    r"(?:(?::|h|시 ?)(?P<m>[0-5]\d|(?<=[시 ])\d)(?:(?::|분 ?)(?P<s>[0-5]\d(?:[.,]\d+)?)초?|분)?"
    r"|(?= ?[ap])|시) ?(?:(?P<after>[ap])\.? ?m\.?)?"
)
_EARLIEST_HOUR, _LATEST_HOUR = 4, 30
"""Between these hours, a bare number is more likely a time of service than a few seconds."""


def tidy(text: str) -> str:
    """Return the text in lower case, with plain digits, spaces and minus signs, and no outer spaces."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
    return text.strip().lower()


def is_total(text: str) -> bool:
    """Return whether this is the label of a row of totals."""
    return bool(_TOTAL.fullmatch(tidy(text)))


def could_be_either(text: str) -> bool:
    """Return whether the text is like 1,234, whose mark may set off either thousands or decimals."""
    return bool(_AMBIGUOUS_NUMBER.fullmatch(text))


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """Return the decimal marks that some of `texts` can only be read with."""
    marks = set()
    for text in texts:
        if "," in text or "." in text:
            fits = [mark for mark, form in _NUMBER.items() if form.fullmatch(tidy(text).rstrip("% "))]
            if len(fits) == 1:
                marks.add(fits[0])
    return marks


def parse_number(text: str, decimal: str) -> float | None:
    """Return the value of text from `tidy`: NaN if it is blank, and None if it is not a number."""
    if text in BLANKS:
        return math.nan
    if text in ("inf", "+inf", "infinity"):
        return math.inf
    if not _NUMBER[decimal].fullmatch(text):
        return None
    try:
        return float(re.sub(rf"[^\de+\-{decimal}]", "", text).replace(",", "."))
    except ValueError:
        return None


def parse_time(text: str) -> float | None:
    """Return the seconds after midnight of a time such as 8:05, 25:10:30 or 1:05 pm, or None if it is none.

    The text must come from `tidy`.
    """
    match = _CLOCK.fullmatch(text)
    if not match:
        return None
    hours = int(match["h"])
    if half := match["before"] or match["after"]:
        if hours > 12:
            return None
        hours = hours % 12 + (12 if half in ("p", "오후") else 0)
    return hours * 3600 + int(match["m"] or 0) * 60 + float((match["s"] or "0").replace(",", "."))


def parse_clock_digits(numbers: np.ndarray, digits: int) -> np.ndarray | None:
    """Return the seconds of `numbers` read as HHMM (4 `digits`) or HHMMSS (6), or None if one is no such time."""
    hours, rest = np.divmod(numbers * 10 ** (6 - digits), 10_000)
    minutes, seconds = np.divmod(rest, 100)
    if ((numbers % 1 > 0) | (hours > _LATEST_HOUR) | (minutes >= 60) | (seconds >= 60)).any():
        return None
    return hours * 3600 + minutes * 60 + seconds


def has_leading_zero(text: str) -> bool:
    """Return whether the text is a whole number with zeros in front, such as 0805."""
    return bool(re.fullmatch(r"0+[1-9]\d*", text))


def likely_clock_time(texts: np.ndarray, seconds: np.ndarray) -> int | None:
    """Return a row whose cell was read as `seconds` but looks like a clock time or an hour, or None."""
    bare = np.array([":" not in text for text in texts.tolist()], bool) & np.isfinite(seconds) & (seconds > 0)
    if not bare.any():
        return None
    for row in np.flatnonzero(bare & (texts < "1")):
        if has_leading_zero(texts[row]):
            return int(row)
    numbers = np.unique(seconds[bare])
    lowest, highest = numbers[0], numbers[-1]
    day_fractions = highest < 1.25 and lowest < 1
    hours = lowest >= _EARLIEST_HOUR and highest <= _LATEST_HOUR
    among_clock_times = (~bare & (seconds >= _EARLIEST_HOUR * 3600) & np.isfinite(seconds)).any()
    whole_minutes = (numbers % 60 == 0).all()  # as seconds that someone worked out tend to be
    has_evidence = among_clock_times or (len(numbers) > 1 and not whole_minutes)
    hhmm = has_evidence and lowest >= _EARLIEST_HOUR * 100 and parse_clock_digits(numbers, 4) is not None
    past_a_day = highest >= 100_000
    hhmmss = (
        has_evidence
        and past_a_day
        and lowest >= _EARLIEST_HOUR * 10_000
        and parse_clock_digits(numbers, 6) is not None
    )
    return int(bare.argmax()) if day_fractions or hours or hhmm or hhmmss else None
