"""The targets tell whether a plan of shifts will do, and how much room it has to spare."""

import math
from dataclasses import dataclass

import numpy as np

from drt_abm.experiments.sizing.day import by_hour
from drt_abm.experiments.sizing.evaluation import Evaluation
from drt_abm.experiments.sizing.goal import ROUNDING, SERVED, Goal

_STANDARD_ERRORS = 1.5
"""A plan must clear a target by this much on the search's own days, so that it is likely to on others."""
_FAR_OFF = 2
"""A plan that misses this many times what it may is not worth more days."""


def _margin(values: np.ndarray) -> np.ndarray:
    """Return the margin for chance in the mean along the first axis, which is the days."""
    if len(values) < 2:
        return np.zeros(values.shape[1:])
    return _STANDARD_ERRORS * values.std(axis=0, ddof=1) / math.sqrt(len(values))


@dataclass(frozen=True)
class Targets:
    """A plan must meet the goal over the day, and serve at least the floor in every hour."""

    goal: Goal
    hourly_floor_pct: float

    def are_met(self, evaluation: Evaluation) -> bool:
        """Tell whether a plan's means meet the targets."""
        return (
            self.goal.is_met(evaluation.figures) and not self.hours_below_floor(evaluation.hourly_pct()).any()
        )

    def are_cleared(self, evaluation: Evaluation) -> bool:
        """Tell whether a plan meets the targets with a margin for chance."""
        has_room = min(self.spare_a_day(evaluation), self.spare_by_hour(evaluation).min()) + ROUNDING >= 0
        return has_room and self.waits_are_short(evaluation) and self.are_met(evaluation)

    def are_far_off(self, evaluation: Evaluation) -> bool:
        """Tell whether a plan misses so many requests that it is not worth more days."""
        return 100 - evaluation.figures[SERVED] > _FAR_OFF * (100 - self.goal.acceptance_pct) + 1

    def hours_below_floor(self, hourly_pct: np.ndarray) -> np.ndarray:
        return hourly_pct + ROUNDING < self.hourly_floor_pct

    def waits_are_short(self, evaluation: Evaluation) -> bool:
        """Tell whether the mean wait is within any target for it, with a margin for chance."""
        if self.goal.mean_wait_s is None:
            return True
        waits_s = evaluation.runs["mean_wait_s"].dropna().to_numpy()
        return bool(len(waits_s) and waits_s.mean() + _margin(waits_s) <= self.goal.mean_wait_s)

    def spare_a_day(self, evaluation: Evaluation) -> float:
        """Return how many more requests a mean day could miss, after the margin."""
        spare = (1 - self.goal.acceptance_pct / 100) * evaluation.asked.sum(axis=1) - evaluation.missed.sum(
            axis=1
        )
        return float(
            spare.mean() - self._margin_for(evaluation.asked.sum(axis=1), evaluation.missed.sum(axis=1))
        )

    def spare_by_hour(self, evaluation: Evaluation) -> np.ndarray:
        """Return how many more requests each hour could miss above the floor, after the margin."""
        asked, missed = by_hour(evaluation.asked), by_hour(evaluation.missed)
        spare = ((1 - self.hourly_floor_pct / 100) * asked - missed).mean(axis=0)
        return spare - self._margin_for(asked, missed) if self.hourly_floor_pct else spare

    @staticmethod
    def _margin_for(asked: np.ndarray, missed: np.ndarray) -> np.ndarray:
        """Return the margin for chance in the number of misses.

        Only the share that is missed is uncertain: a busier day may miss more.
        """
        return _margin(missed - asked * missed.sum(axis=0) / np.maximum(asked.sum(axis=0), 1))
