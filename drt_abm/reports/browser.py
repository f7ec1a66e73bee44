"""These functions put numbers into the forms in which they are sent to a browser."""

import base64
import zlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def pack(values: ArrayLike, step: float = 1) -> dict[str, Any]:
    """Compress finite numbers, to the nearest `step`, for `unpackAll` in `basics.js`.

    Their 32-bit differences are laid out a byte plane at a time, and deflated.
    """
    numbers = np.asarray(values, float).ravel()
    offset = float(np.floor(numbers.min())) if len(numbers) else 0.0
    step = max(step, (numbers.max(initial=offset) - offset) / 2**30)
    changes = np.diff(np.rint((numbers - offset) / step), prepend=0).astype("<i4")
    zigzag = (changes << 1) ^ (changes >> 31)  # Small numbers of either sign then have empty high bytes.
    planes = zigzag.astype("<i4").view(np.uint8).reshape(-1, 4).T.tobytes()
    return {"offset": offset, "step": step, "packed": base64.b64encode(zlib.compress(planes, 3)).decode()}


def unpack(packed: dict[str, Any]) -> np.ndarray:
    """Return the numbers that `pack` compressed."""
    planes = np.frombuffer(zlib.decompress(base64.b64decode(packed["packed"])), np.uint8)
    zigzag = planes.reshape(4, -1).T.copy().view("<u4").ravel().astype(np.int64)
    return packed["offset"] + packed["step"] * ((zigzag >> 1) ^ -(zigzag & 1)).cumsum()


def listed(values: ArrayLike, decimals: int = 2) -> list[Any]:
    """Round numbers into lists that JSON allows, with None where they are not finite."""
    numbers = np.asarray(values, float).round(decimals)
    cells = numbers.astype(object)
    cells[~np.isfinite(numbers)] = None
    return cells.tolist()
