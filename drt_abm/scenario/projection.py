"""Convert between longitude and latitude and the metres that the model works in."""

import re
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from drt_abm.errors import InputError

WGS84 = "EPSG:4326"
DEGREE_DECIMALS = 7
"""Degrees are kept to about a centimetre, as in OpenStreetMap, so that saving and loading changes nothing."""


@lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> Any:
    from pyproj import Transformer

    return Transformer.from_crs(source, target, always_xy=True)


def _transform(source: str, target: str, x: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    a, b = _transformer(source, target).transform(*((x.item(), y.item()) if x.size == 1 else (x, y)))
    missing = np.isnan(x) | np.isnan(y)
    return np.where(missing, np.nan, a), np.where(missing, np.nan, b)


def to_lonlat(crs: str, x: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Return the WGS84 degrees of places in `crs`. NaN stays NaN."""
    lon, lat = _transform(crs, WGS84, x, y)
    return lon.round(DEGREE_DECIMALS), lat.round(DEGREE_DECIMALS)


def to_xy(crs: str, lon: ArrayLike, lat: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Project degrees into `crs`, to the millimetre so that every machine agrees. NaN stays NaN."""
    x, y = _transform(WGS84, crs, *np.array([lon, lat], dtype=float).round(DEGREE_DECIMALS))
    return x.round(3), y.round(3)


def shapes_to_lonlat(crs: str, shapes: Any) -> Any:
    """Convert shapely geometries from `crs` to WGS84 degrees."""
    return shapely.transform(shapes, lambda points: np.column_stack(to_lonlat(crs, *points.T)))


def shapes_to_xy(crs: str, shapes: Any) -> Any:
    """Project shapely geometries from WGS84 degrees into `crs`."""
    return shapely.transform(shapes, lambda points: np.column_stack(to_xy(crs, *points.T)))


def local_crs(lon: np.ndarray, lat: np.ndarray) -> str:
    """Return a projection centred on these places. It is true to 0.005% within 100 km, and defined everywhere."""
    lon, lat = np.round(lon, DEGREE_DECIMALS), np.round(lat, DEGREE_DECIMALS)
    if np.ptp(lon) > 180:  # astride the date line
        lon = lon % 360
    middle = (np.median(lon) + 180) % 360 - 180
    return f"+proj=aeqd +lat_0={np.median(lat):.2f} +lon_0={middle:.2f} +datum=WGS84 +units=m +type=crs"


def check_crs(crs: object, source: object) -> str:
    """Return `crs` as text that pyproj reads, or refuse it. A bare number is an EPSG code."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    text = str(crs).strip()
    if old := re.fullmatch(r"(?:\+init=|\{'init': ')?(?:epsg:)?(\d+)(?:'\})?(?: \+no_defs)?", text.lower()):
        text = f"EPSG:{old[1]}"
    try:
        system = CRS(text)
    except CRSError:
        system = None
    if system is None or not (system.is_geographic or system.is_projected):
        raise InputError(
            f"{source}: {text[:60]!r} is not a known coordinate system. Give a code such as EPSG:5186."
        )
    return text


def is_geographic(crs: str) -> bool:
    """Return whether the coordinates of `crs` are degrees."""
    return bool(_transformer(crs, WGS84).source_crs.is_geographic)


def from_lonlat(crs: str, lon: ArrayLike, lat: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Convert WGS84 degrees into any `crs`, without rounding."""
    return _transform(WGS84, crs, lon, lat)


def looks_like_degrees(east: ArrayLike, north: ArrayLike) -> bool:
    """Return whether all the coordinates lie within the range of longitude and latitude."""
    return bool((np.abs(east) <= 180).all() and (np.abs(north) <= 90).all())
