"""The paper's Algorithm 2 gives the discrete Fréchet distance, which is worked out here without recursion.

A curve is a pair of arrays, x and y. Distances are squared, which keeps their order and saves the roots. `frechet` in
`tests/support/oracles.py` is a plain version.
"""

import numpy as np

from drt_abm.engine.jit.compiled import inline, int64, kernel


@inline
def gap(px: np.ndarray, py: np.ndarray, i: int, qx: np.ndarray, qy: np.ndarray, j: int) -> float:
    """Return the squared distance between point `i` of P and point `j` of Q."""
    return (px[i] - qx[j]) ** 2 + (py[i] - qy[j]) ** 2


@kernel
def _greedy_bound(px: np.ndarray, py: np.ndarray, qx: np.ndarray, qy: np.ndarray) -> float:
    """Return an upper bound: the widest gap on one walk along both curves, which always takes the narrowest step."""
    i = j = int64(0)
    last_i, last_j = len(px) - 1, len(qx) - 1
    widest = gap(px, py, i, qx, qy, j)
    while i < last_i or j < last_j:
        on_p = gap(px, py, i + 1, qx, qy, j) if i < last_i else np.inf
        on_q = gap(px, py, i, qx, qy, j + 1) if j < last_j else np.inf
        on_both = gap(px, py, i + 1, qx, qy, j + 1) if i < last_i and j < last_j else np.inf
        least = min(on_p, on_q, on_both)
        i += least in (on_both, on_p)
        j += least == on_both or least != on_p
        widest = max(widest, least)
    return widest


@kernel
def squared_frechet(
    px: np.ndarray,
    py: np.ndarray,
    qx: np.ndarray,
    qy: np.ndarray,
    lower_bound: float,
    cutoff: float,
    row: np.ndarray,
) -> float:
    """Return the squared distance between two curves, or infinity if it exceeds `cutoff`.

    `row` is scratch as long as Q. Only the cells of the table that are within the cutoff are visited, which are those
    from `first` to `last` in each row.
    """
    upper_bound = _greedy_bound(px, py, qx, qy)
    if upper_bound <= lower_bound:
        return upper_bound if upper_bound <= cutoff else np.inf
    cutoff = min(cutoff, upper_bound)
    first, last = int64(0), int64(-1)
    for i in range(len(px)):
        left, diagonal = np.inf, (0.0 if i == 0 else np.inf)
        start, end, first, last = first, last, len(qx), -1
        for j in range(start, len(qx)):
            above = row[j] if j <= end else np.inf
            left = row[j] = max(min(min(above, diagonal), left), gap(px, py, i, qx, qy, j))
            diagonal = above
            if left <= cutoff:
                first, last = min(first, j), j
            elif j > end:
                break
        if last < 0:
            return np.inf
    return row[last] if last == len(qx) - 1 else np.inf
