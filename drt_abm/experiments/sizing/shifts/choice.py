"""Linear programs, rounded to whole vehicles, choose how many vehicles work each shift."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from drt_abm.experiments.sizing.day import PERIODS_AN_HOUR
from drt_abm.experiments.sizing.shifts.losses import LossModel
from drt_abm.experiments.sizing.shifts.rules import Plan, Shift

_ROUNDING = 1e-6
_HOURS_FOR_A_SHORTFALL = 1000
"""A program pays this for each unit by which it falls short. Allowing that gives it an answer every time."""
_HOURS_FOR_A_MISS = 0.001
"""Of plans with the same hours, the one that misses fewest is chosen."""


class ShiftChooser:
    """A chooser makes plans from the allowed shifts, of which no more than `most` may overlap.

    `supply` is indexed by period and shift.
    """

    def __init__(self, shifts: Sequence[Shift], supply: np.ndarray, most: int) -> None:
        self._shifts = shifts
        self._supply = sparse.csr_array(supply)
        self._most = most
        starts_s, ends_s = np.array(shifts).T
        self._hours = (ends_s - starts_s) / 3600
        moments_s = np.unique(starts_s)[:, None]
        self._on_duty = sparse.csr_array(((starts_s <= moments_s) & (moments_s < ends_s)).astype(float))

    def covering(self, needs: np.ndarray) -> Plan:
        """Choose the fewest hours that give each period the vehicles that it needs, for the whole of that period."""
        periods = len(needs)
        whole_periods = (self._supply > 1 - _ROUNDING).astype(float)
        rows = [[-whole_periods, -sparse.eye_array(periods)], [self._on_duty, None]]
        return self._solve(rows, -needs, np.full(periods, _HOURS_FOR_A_SHORTFALL))

    def within(self, losses: LossModel, most_a_day: float, most_by_hour: np.ndarray) -> Plan:
        """Choose the fewest hours that are expected to miss no more requests than these.

        After the shifts, the unknowns are each period's supply and misses, and the excess over each limit.
        """
        heights, slopes = losses.tangents()
        periods, lines = heights.shape
        each_period = sparse.eye_array(periods)
        each_line = sparse.kron(each_period, np.ones((lines, 1)))
        hours = sparse.kron(sparse.eye_array(len(most_by_hour)), np.ones((1, PERIODS_AN_HOUR)))
        totals = sparse.vstack([sparse.csr_array(np.ones((1, periods))), hours])
        limits = np.r_[most_a_day, most_by_hour]
        rows = [
            [-self._supply, each_period, None, None],
            [None, sparse.diags_array(slopes.ravel()) @ each_line, -each_line, None],
            [None, None, totals, -sparse.eye_array(len(limits))],
            [self._on_duty, None, None, None],
        ]
        prices = np.repeat([0, _HOURS_FOR_A_MISS, _HOURS_FOR_A_SHORTFALL], [periods, periods, len(limits)])
        return self._solve(rows, np.r_[np.zeros(periods), -heights.ravel(), limits], prices)

    def _solve(self, rows: list[list[object]], limits: np.ndarray, prices: np.ndarray) -> Plan:
        """Solve a linear program, and round it to a plan.

        The last block of `rows` counts who is on duty. `limits` and `prices` are for the rest.

        Parts of vehicles are allowed at first, and rounded up one shift at a time. SciPy's `milp` is a little
        closer, but takes ten times as long and prints to the terminal.
        """
        count = len(self._shifts)
        costs = np.r_[self._hours, prices]
        limits = np.r_[limits, np.full(self._on_duty.shape[0], self._most)]
        matrix = sparse.csc_array(sparse.block_array(rows))
        bounds = np.tile([0, np.inf], (len(costs), 1))
        fewest, most = bounds[:count].T
        while True:
            vehicles = linprog(costs, matrix, limits, bounds=bounds, method="highs-ds").x[:count]
            whole = np.floor(vehicles + _ROUNDING)
            k = np.argmax(vehicles - whole)
            if vehicles[k] - whole[k] < _ROUNDING:
                return tuple(self._shifts[k] for k in np.repeat(np.arange(count), whole.astype(int)).tolist())
            fewest[:] = np.maximum(fewest, whole - 1)  # The other shifts may still give up a vehicle.
            before = fewest[k]
            fewest[k] = whole[k] + 1
            if (self._on_duty @ fewest).max() > self._most:
                fewest[k] = before
                most[k] = whole[k]
