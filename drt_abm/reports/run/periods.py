"""Charts cut the day into periods. They are hours, unless the run is much shorter or longer than a day."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from drt_abm.settings import Settings

_LENGTHS_S = {
    60: "minute",
    300: "5 minutes",
    900: "15 minutes",
    3600: "hour",
    3 * 3600: "3 hours",
    6 * 3600: "6 hours",
    86_400: "day",
}
_MOST = 36


@dataclass(frozen=True)
class Periods:
    """Periods of equal length cover the hours of service. What happens after the last period counts in it."""

    first_s: int
    length_s: int
    count: int

    @classmethod
    def of(cls, settings: Settings) -> "Periods":
        """Choose the shortest of the usual lengths that does not give too many periods."""
        span_s = settings.end_s - settings.start_s
        length_s = next((length for length in _LENGTHS_S if span_s <= _MOST * length), 86_400)
        first_s = settings.start_s // length_s * length_s
        return cls(first_s, length_s, math.ceil((settings.end_s - first_s) / length_s))

    @property
    def name(self) -> str:
        return _LENGTHS_S[self.length_s]

    @property
    def starts_s(self) -> np.ndarray:
        return self.first_s + self.length_s * np.arange(self.count)

    def index(self, times_s: ArrayLike) -> np.ndarray:
        """Return the number of the period in which each time falls."""
        return np.clip((np.asarray(times_s) - self.first_s) // self.length_s, 0, self.count - 1).astype(int)

    def total(self, times_s: ArrayLike, values: ArrayLike | None = None) -> np.ndarray:
        """Return the sum of the values in each period, or the count of the times."""
        return np.bincount(self.index(times_s), None if values is None else np.asarray(values), self.count)

    def mean(self, times_s: ArrayLike, values: ArrayLike, weights: ArrayLike | None = None) -> np.ndarray:
        """Return the mean of the values in each period, or NaN for a period with nothing to average."""
        whole = self.total(times_s, weights)
        sums = self.total(times_s, values if weights is None else np.multiply(values, weights))
        return sums / np.where(whole > 0, whole, np.nan)
