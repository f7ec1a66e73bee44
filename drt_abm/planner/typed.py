"""These functions read numbers and times as a planner types them into a field."""

import math
import re

from drt_abm.engine.clock import format_clock
from drt_abm.errors import InputError
from drt_abm.tables import values

_OTHER_SPELLINGS = {"min": ("minutes", "minute", "mins"), "s": ("seconds", "sec")}


def spell(number: float) -> str:
    """Write a number so that `typed_number` reads it back, and never like 1.250, which some read as thousands."""
    text = f"{number:.10g}"
    return f"{text}0" if values.could_be_either(text) else text


def typed_number(typed: object, unit: str, low: float, high: float, whole: bool = False) -> float:
    """Read a number from `low` to `high`, which may have a decimal point or a decimal comma, and its unit."""
    text = values.tidy(str(typed))
    for spelling in (*_OTHER_SPELLINGS.get(unit, ()), unit):
        text = text.removesuffix(spelling).strip()
    if values.could_be_either(text):
        if not whole:
            thousands = re.sub("[.,]", "", text)
            decimals = spell(float(text.replace(",", ".")))
            raise InputError(f"“{typed}” can be read in two ways. Type {thousands} or {decimals}.")
        text = re.sub("[.,]", "", text)
    number = values.parse_number(text, next(iter(values.decimal_marks([text])), "."))
    if number is None or not math.isfinite(number) or not low <= number <= high or (whole and number % 1):
        kind = "a whole number" if whole else "a number"
        raise InputError(f"“{typed}” was not taken. Type {kind} from {low:,.10g} to {high:,.10g}.")
    return number


def typed_time(typed: object) -> str:
    """Read a clock time or a bare hour, and return it as `HH:MM`."""
    text = re.sub(r"^(\d{1,2})\.?(\d\d)$", r"\1:\2", values.tidy(str(typed)))
    seconds = values.parse_time(f"{text}:00" if text.isdigit() else text)
    if seconds is None:
        raise InputError(f"“{typed}” was not taken. Type a time such as 06:30, or 25:00 for one at night.")
    return format_clock(seconds)
