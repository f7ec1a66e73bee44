"""The tables of a run all write times, text and places in the forms that this module gives."""

import numpy as np
import pandas as pd

from drt_abm.engine.clock import MS, NEVER
from drt_abm.scenario.projection import to_lonlat


def seconds_column(ms: np.ndarray, known: np.ndarray | None = None) -> np.ndarray:
    """Convert milliseconds to seconds, with NaN where a time is not known.

    Unless `known` says which times are, those that are negative or `NEVER` are not.
    """
    if known is None:
        known = (ms >= 0) & (ms < NEVER)
    return np.where(known, ms / MS, np.nan)


def text_column(values: np.ndarray) -> pd.Series:
    """Return the values as a column of text, which keeps that type even if it is empty."""
    return pd.Series(values, dtype=str)


def place_columns(prefix: str, x: np.ndarray, y: np.ndarray, crs: str | None) -> dict[str, np.ndarray]:
    """Return the two columns of a place, in degrees or in metres as the scenario gave its places."""
    if crs is None:
        return {f"{prefix}_x": x.round(2), f"{prefix}_y": y.round(2)}
    return dict(zip((f"{prefix}_lon", f"{prefix}_lat"), to_lonlat(crs, x, y), strict=True))


def place_axes(table: pd.DataFrame, prefix: str) -> tuple[str, str]:
    """Return the endings of the two columns in which a table has the place with this prefix."""
    return ("lon", "lat") if f"{prefix}_lon" in table else ("x", "y")
