"""Congestion follows from ridership, by the paper's equation 5 and its three levels."""

import numpy as np
from scipy.spatial import KDTree

from drt_abm.settings import Settings

LEVELS = ("free", "moderate", "congested")


def traffic_volume(
    midpoints: np.ndarray, stops_xy: np.ndarray, riders: np.ndarray, radius_m: float
) -> np.ndarray:
    """Return each link's traffic volume, by equation 5.

    It is the sum of the riders of nearby stops, weighted from 1 at the link's midpoint to 0 at the radius.
    """
    if radius_m == 0:
        return np.zeros(len(midpoints))
    near = KDTree(midpoints).sparse_distance_matrix(KDTree(stops_xy), radius_m, output_type="ndarray")
    return np.bincount(near["i"], riders[near["j"]] * (radius_m - near["v"]) / radius_m, len(midpoints))


def congestion_level(volume: np.ndarray, settings: Settings) -> np.ndarray:
    """Return an index into `LEVELS` for each traffic volume."""
    return (volume > settings.moderate_threshold).astype(np.int8) + (volume > settings.congested_threshold)
