"""Read how long each ride took, where a record gives that in place of the time of its drop-off."""

import math
import re

import numpy as np
import pandas as pd

from drt_abm.importers.job import ImportJob
from drt_abm.tables import Table, values

_UNITS_S = {"milliseconds": 0.001, "seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400}
"""These are the seconds in each unit. Days are here because a spreadsheet keeps a duration as part of one."""
_UNIT_IN_HEADER = {
    "milliseconds": r"(?<![a-z])ms(?![a-z])|millis",
    "seconds": r"(?<![a-z])s(?![a-z])|sec|sek|초",
    "minutes": r"min|분",
    "hours": r"(?<![a-z])(?:h|hrs?)(?![a-z])|hour|stunde",
}
_LIKELY_KMH = 3, 70
"""A typical ride's speed in a straight line lies between these.

Any two units differ by more than these do, so at most one fits.
"""
_AMOUNT = r"(\d+(?:[.,]\d+)?) ?"
_IN_WORDS = re.compile(
    rf"(?:p(?:0d)?t)?(?:{_AMOUNT}(?:h|hrs?|hours?|std|시간)\.? ?)?(?:{_AMOUNT}(?:m|mins?|minute[sn]?|분)\.? ?)?"
    rf"(?:{_AMOUNT}(?:s|secs?|seconds?|sek|초)\.?)?"
)
_WITH_SECONDS = re.compile(r"(?:0 days? )?(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_TWO_PARTS = re.compile(r"(\d+):([0-5]\d)")


def _spelt_out_s(text: str) -> float:
    """Return the seconds of a cell that shows its own unit, such as 0:12:30, 12 min or PT12M30S, or else NaN."""
    match = _WITH_SECONDS.fullmatch(text) or _IN_WORDS.fullmatch(text)
    if not match or not any(match.groups()):
        return math.nan
    hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in match.groups())
    return 3600 * hours + 60 * minutes + seconds


def _in_smaller_part(text: str) -> float:
    """Return a text such as 12:30 in the unit of its second part, which gives 750 seconds or minutes."""
    match = _TWO_PARTS.fullmatch(text)
    return 60 * int(match[1]) + int(match[2]) if match else math.nan


def _unit_in_header(header: str) -> str | None:
    return next((unit for unit, words in _UNIT_IN_HEADER.items() if re.search(words, header.lower())), None)


def _unit_by_speed(amounts: np.ndarray, straight_m: np.ndarray) -> str | None:
    moving = (amounts > 0) & (straight_m > 0)
    if not moving.any():
        return None
    typical = np.median(3.6 * straight_m[moving] / amounts[moving])
    slowest, fastest = _LIKELY_KMH
    return next((unit for unit, unit_s in _UNITS_S.items() if slowest <= typical / unit_s <= fastest), None)


def _in_seconds(
    table: Table, amounts: np.ndarray, stated: str | None, straight_m: np.ndarray, job: ImportJob
) -> np.ndarray:
    """Convert amounts to seconds by their `stated` unit, or else by the unit that gives likely speeds."""
    if np.isnan(amounts).all():
        return amounts
    header = table.header("duration")
    if stated:
        job.log(f"  Read {header} as {stated}.")
        return amounts * _UNITS_S[stated]
    if unit := _unit_by_speed(amounts, straight_m):
        job.log(f"  {header} does not show its unit. It is read in {unit}, which gives likely speeds.")
        return amounts * _UNITS_S[unit]
    job.warn(
        f"{table.source}: {header} is not used, because no unit gives likely speeds. Write the durations as in "
        "0:12:30, or name the column duration_s or duration_min."
    )
    return np.full(len(table), np.nan)


def read_durations(table: Table, straight_m: np.ndarray, job: ImportJob) -> tuple[np.ndarray, np.ndarray]:
    """Return each ride's seconds or NaN, and a mask of the cells that cannot be read.

    `straight_m` is the distance between each ride's ends.
    """
    codes, distinct = pd.factorize(table.text("duration", required=False))
    texts = [values.tidy(text) for text in distinct]
    spelt_out = np.array([_spelt_out_s(text) for text in texts])[codes]
    two_parts = np.array([_in_smaller_part(text) for text in texts])[codes]
    blank = np.array([text in values.BLANKS for text in texts], bool)[codes]
    bare = table.plain_numbers("duration")
    seconds = np.fmax.reduce(
        [
            spelt_out,
            _in_seconds(table, two_parts, None, straight_m, job),
            _in_seconds(table, bare, _unit_in_header(table.header("duration")), straight_m, job),
        ]
    )
    unreadable = ~blank & ~np.isfinite(np.fmax.reduce([spelt_out, two_parts, bare]))
    return np.where(unreadable, np.nan, seconds), unreadable
