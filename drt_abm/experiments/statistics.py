"""These functions give means over replications, with 95% intervals from Student's t."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

_MAY_BE_NEGATIVE = ("mean_wait_error_s", "mean_ride_error_s", "mean_detour_s")


class Estimate(NamedTuple):
    """An estimate is the mean of `n` values, with its 95% interval.

    A mean needs one value and an interval two. With fewer, they are NaN.
    """

    mean: float
    low: float
    high: float
    n: int


def mean_intervals(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Apply `mean_interval` along the first axis of an array, and return the means, lows, highs and counts."""
    known = ~np.isnan(values)
    n = known.sum(axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.where(known, values, 0).sum(axis=0) / n
        variance = (np.where(known, values - mean, 0) ** 2).sum(axis=0) / (n - 1)
        half = np.where(n > 1, stdtrit(np.maximum(n - 1, 1), 0.975) * np.sqrt(variance / n), np.nan)
    return mean, mean - half, mean + half, n


def mean_interval(values: ArrayLike) -> Estimate:
    """Estimate the mean of independent values, such as one for each replication, leaving out None and NaN."""
    mean, low, high, n = mean_intervals(np.asarray(values, float))
    return Estimate(float(mean), float(low), float(high), int(n))


def within_possible(kpi: str, mean: ArrayLike, end: ArrayLike) -> np.ndarray:
    """Cut an end of the interval of a KPI's mean to what that KPI can be. A difference has no such limits."""
    is_signed = (kpi in _MAY_BE_NEGATIVE) | (np.asarray(mean) < 0)
    is_out_of_100 = kpi.endswith("_pct") or kpi.startswith("mean_satisfaction")
    return np.clip(end, np.where(is_signed, -np.inf, 0), 100 if is_out_of_100 else np.inf)


def paired_difference(values: ArrayLike, baseline: ArrayLike) -> Estimate:
    """Estimate the mean of `values - baseline`, paired by position. A pair that lacks either is left out."""
    values, baseline = np.asarray(values, float), np.asarray(baseline, float)
    if values.shape != baseline.shape:
        raise ValueError(f"{len(values)} values cannot be paired with {len(baseline)}.")
    return mean_interval(values - baseline)
