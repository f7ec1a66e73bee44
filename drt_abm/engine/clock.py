"""This converts between seconds, times of day as people write them, and the engine's unit of time.

The engine counts whole milliseconds, so sums are exact, ties are real ties, and every routing method gives
the same result. Everything that a user sees is in seconds.
"""

import math
import re

MS = 1000
HOUR_MS = 3600 * MS
NEVER = 1 << 50
"""No run reaches this time or limit. Sums of a few thousand of these still fit 64 bits."""


def to_ms(seconds: float) -> int:
    """Return seconds as whole milliseconds, or `NEVER` if they are that many or more."""
    return NEVER if seconds * MS >= NEVER else round(seconds * MS)


def parse_clock(text: str) -> int:
    """Return the seconds after midnight of `H:MM` or `H:MM:SS`. Hours may pass 24."""
    match = re.fullmatch(r"(\d{1,5}):([0-5]\d)(?::([0-5]\d))?", text.strip())
    if not match:
        raise ValueError('write a time of day such as "05:00" or "25:30"')
    hours, minutes, seconds = (int(part or 0) for part in match.groups())
    return hours * 3600 + minutes * 60 + seconds


def format_clock(seconds: float) -> str:
    """Write seconds after midnight as `HH:MM`, or as `HH:MM:SS` between whole minutes."""
    minutes, rest = divmod(math.floor(seconds), 60)
    return f"{minutes // 60:02d}:{minutes % 60:02d}" + (f":{rest:02d}" if rest else "")
