"""The default observations scale places and the time of day as this module says."""

from typing import NamedTuple

import numpy as np
from gymnasium.spaces import Box

from drt_abm.fleet.service_day import ServiceDay
from drt_abm.gym.request_view import BOUND
from drt_abm.scenario.cache import cache_of
from drt_abm.scenario.scenario import Scenario


class Frame(NamedTuple):
    """A frame is the rectangle around a town's nodes."""

    centre: np.ndarray
    half_sides: np.ndarray
    scale: tuple[float, float, float]
    """This holds the centre's x and y, and half the longer side."""


def frame_of(scenario: Scenario) -> Frame:
    """Return the rectangle around a scenario's nodes."""
    cache = cache_of(scenario)
    return cache.memo.get("frame", lambda: _frame_around(cache.network.xy))


def _frame_around(xy: np.ndarray) -> Frame:
    half_sides = np.ptp(xy, axis=0) / 2
    centre = xy.min(axis=0) + half_sides
    scale = float(centre[0]), float(centre[1]), max(float(half_sides.max()), 1.0)
    return Frame(centre, half_sides, scale)


def time_of_day(day: ServiceDay, now: int) -> float:
    """Return the share of the service day that has passed: 0 at its start and 1 at its end."""
    return (now - day.start) / (day.end - day.start)


def space_of(length: int) -> Box:
    """Return the space of observations that have this many values."""
    return Box(-BOUND, BOUND, (length,), np.float32)
