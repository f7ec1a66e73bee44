"""The rules say which shifts are allowed, and how much of each half hour a shift can give to new riders."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from drt_abm.errors import InputError
from drt_abm.experiments.sizing.day import PERIOD_S
from drt_abm.experiments.sizing.goal import check_number

_DAY_S = 24 * 3600


class Shift(NamedTuple):
    """A shift starts and ends at these seconds after midnight."""

    start_s: int
    end_s: int

    @property
    def length_s(self) -> int:
        return self.end_s - self.start_s


Plan = tuple[Shift, ...]
"""A plan lists shifts in order of time. A shift is there once for each vehicle that works it."""


def hours_of(plan: Plan) -> float:
    """Return the vehicle hours of a plan."""
    return sum(shift.length_s for shift in plan) / 3600


def share_of_periods(from_s: float, until_s: float, starts_s: np.ndarray) -> np.ndarray:
    """Return how much of each period lies between two times."""
    overlap_s = np.minimum(until_s, starts_s + PERIOD_S) - np.maximum(from_s, starts_s)
    return np.maximum(overlap_s, 0) / PERIOD_S


@dataclass(frozen=True)
class ShiftRules:
    """The rules limit the length of a shift, which includes its break. The defaults are assumptions."""

    shortest_shift_s: float = 4 * 3600
    longest_shift_s: float = 8 * 3600
    break_s: float = 1800
    break_after_s: float = 6 * 3600
    """A shift that is longer than this has a break."""

    def __post_init__(self) -> None:
        shortest, longest = self.shortest_shift_s / 3600, self.longest_shift_s / 3600
        if self.shortest_shift_s < PERIOD_S:
            raise InputError(
                f"A shift of {shortest:.3g} hours is too short to plan. Give at least half an hour."
            )
        if longest < shortest:
            raise InputError(
                f"--longest-shift ({longest:.3g} hours) is below --shortest-shift ({shortest:.3g} hours). "
                "Raise the first or lower the second."
            )
        if any(2 * self.break_in(Shift(0, length_s)) > length_s for length_s in self.lengths_s):
            raise InputError(
                f"--break ({self.break_s / 60:g} minutes) would take over half of a shift. Shorten it, or raise "
                f"--break-after ({self.break_after_s / 3600:.3g} hours)."
            )

    @classmethod
    def given(cls, lengths_s: Mapping[str, float]) -> "ShiftRules":
        """Check the lengths that a user gave, and make rules of them.

        Where only one of the shortest and the longest shift is given, the other's default gives way to it.
        """
        rules = dict(lengths_s)
        for name, length_s in rules.items():
            check_number(f"{name} =", length_s, _DAY_S, f"seconds, from 0 to {_DAY_S:,}")
        rules.setdefault("shortest_shift_s", min(cls.shortest_shift_s, rules.get("longest_shift_s", _DAY_S)))
        rules.setdefault("longest_shift_s", max(cls.longest_shift_s, rules["shortest_shift_s"]))
        return cls(**rules)

    @property
    def lengths_s(self) -> list[int]:
        """The allowed lengths are the shortest, the longest, and whole periods between."""
        shortest, longest = round(self.shortest_shift_s), round(self.longest_shift_s)
        return sorted({shortest, longest, *range(-(-shortest // PERIOD_S) * PERIOD_S, longest, PERIOD_S)})

    def break_in(self, shift: Shift) -> int:
        """Return the seconds of break in a shift, which may be 0."""
        return round(self.break_s) if shift.length_s > self.break_after_s else 0

    def break_window_s(self, shift: Shift) -> tuple[int, int]:
        """Return the earliest and the latest start of a shift's break.

        They lie in the middle third, and if possible so that no stretch of work is over the limit.
        """
        work_s = shift.length_s - self.break_in(shift)
        earliest_s, latest_s = work_s // 3, work_s - work_s // 3
        if work_s <= 2 * self.break_after_s:
            stretch_s = round(self.break_after_s)
            earliest_s, latest_s = max(earliest_s, work_s - stretch_s), min(latest_s, stretch_s)
        return shift.start_s + earliest_s, shift.start_s + latest_s

    def shifts_between(self, first_s: int, last_s: float) -> list[Shift]:
        """List the shifts that start on the half hour from `first_s`, and do not needlessly outlast `last_s`."""
        shifts = []
        for length_s in self.lengths_s:
            last_start_s = max(int(last_s) - length_s + PERIOD_S, first_s)
            starts_s = range(first_s, last_start_s + 1, PERIOD_S)
            shifts += [Shift(start_s, start_s + length_s) for start_s in starts_s]
        return sorted(shifts)

    def supply(self, shift: Shift, starts_s: np.ndarray, wind_down_s: float) -> np.ndarray:
        """Return the share of each period in which a shift can take new riders.

        For `wind_down_s` before it must be home, a shuttle is taken to be of no use to them.
        """
        wind_down_s = min(wind_down_s, self.longest_shift_s / 2)
        supply = share_of_periods(shift.start_s, shift.end_s - wind_down_s, starts_s)
        if break_s := self.break_in(shift):
            earliest_s, latest_s = self.break_window_s(shift)
            away_s = break_s + wind_down_s
            share_away = away_s / (away_s + latest_s - earliest_s)
            supply -= share_away * share_of_periods(earliest_s - wind_down_s, latest_s + break_s, starts_s)
        return np.maximum(supply, 0)
