"""This module measures how far trips went past the riders' limits and the windows around the promised times."""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from drt_abm.settings import Settings

Trips: TypeAlias = pd.DataFrame | Mapping[str, np.ndarray]
GRACE_S = 60
"""A trip that is past no limit by more than this counts as served within the limits. It is an assumption."""


class Overruns(NamedTuple):
    """These are the seconds by which each row of the trips went past each limit.

    They are negative within the limit, and NaN where the trip has no such time.
    """

    pickup_s: np.ndarray
    ride_s: np.ndarray
    dropoff_s: np.ndarray

    @property
    def worst_s(self) -> np.ndarray:
        """Return the largest of each trip's three overruns."""
        return np.fmax(np.fmax(self.pickup_s, self.ride_s), self.dropoff_s)


def _longest_ride_s(trips: Trips, settings: Settings) -> np.ndarray:
    """Return the longest ride that each trip's limits allow.

    A ride counts from when boarding begins, so the party's own time at the stops is always allowed.
    """
    direct_s = np.asarray(trips["direct_s"], float)
    factor = settings.max_detour_factor
    with_detour_s = factor if np.isinf(factor) else factor * direct_s + settings.detour_allowance_s
    with_boarding_s = direct_s + settings.boarding_s * np.asarray(trips["party_size"])
    at_stops_s = settings.wheelchair_s * np.asarray(trips["wheelchairs"]) + settings.stop_s
    return np.maximum(
        np.minimum(with_detour_s + at_stops_s, settings.max_ride_s), with_boarding_s + at_stops_s
    )


def kept_within_limits(trips: pd.DataFrame, settings: Settings) -> tuple[np.ndarray, np.ndarray]:
    """Return which requests count in `served_in_limits_pct`, and which were served within their limits.

    A booking that its rider gave up does not count.
    """
    gave_up = trips["reason"].isin(["no_show", "cancelled_by_rider"]) & trips["promised_pickup_s"].notna()
    is_past_limits = overruns(trips, settings).worst_s > GRACE_S
    return ~gave_up.to_numpy(), (trips["status"] == "served").to_numpy() & ~is_past_limits


def overruns(trips: Trips, settings: Settings, prefix: str = "") -> Overruns:
    """Measure the actual times against the limits or, with the prefix "promised_", the times of the offer."""

    def column(name: str) -> np.ndarray:
        return np.asarray(trips[name], float)

    pickup_s, dropoff_s = column(f"{prefix}pickup_s"), column(f"{prefix}dropoff_s")
    latest_pickup_s = np.fmin(
        column("ready_s") + settings.max_wait_s, column("promised_pickup_s") + settings.pickup_window_s
    )
    if "latest_pickup_s" in trips:
        latest_pickup_s = np.fmin(latest_pickup_s, column("latest_pickup_s"))
    latest_dropoff_s = np.fmin(
        column("latest_dropoff_s"), column("promised_dropoff_s") + settings.dropoff_window_s
    )
    return Overruns(
        pickup_s=(pickup_s - latest_pickup_s).round(3),
        ride_s=(dropoff_s - pickup_s - _longest_ride_s(trips, settings)).round(3),
        dropoff_s=(dropoff_s - latest_dropoff_s).round(3),
    )
