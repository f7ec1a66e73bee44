"""These ratios and means are None when there is nothing to divide by."""

import numpy as np


def ratio(part: float, whole: float, scale: float = 1) -> float | None:
    """Return `scale` times `part` over `whole`, or None if `whole` is 0."""
    return float(scale * part / whole) if whole else None


def mean(values: np.ndarray) -> float | None:
    """Return the mean of the values, or None if there are none."""
    return ratio(values.sum(), len(values))


def percent(is_true: np.ndarray) -> float | None:
    """Return the percentage of the values that are true, or None if there are none."""
    return ratio(is_true.sum(), len(is_true), 100)
