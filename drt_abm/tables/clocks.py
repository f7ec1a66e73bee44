"""Recognise bare numbers that were meant as clock times, such as 0805, 131230 or 8.05."""

import re

import numpy as np

_EARLIEST_HOUR, _LATEST_HOUR = 4, 30
"""Between these hours, a bare number is more likely a time of service than a few seconds."""


def from_digits(numbers: np.ndarray, digits: int) -> np.ndarray | None:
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
    hhmm = has_evidence and lowest >= _EARLIEST_HOUR * 100 and from_digits(numbers, 4) is not None
    past_a_day = highest >= 100_000
    hhmmss = (
        has_evidence
        and past_a_day
        and lowest >= _EARLIEST_HOUR * 10_000
        and from_digits(numbers, 6) is not None
    )
    return int(bare.argmax()) if day_fractions or hours or hhmm or hhmmss else None
