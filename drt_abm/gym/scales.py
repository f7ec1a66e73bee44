"""How the default observations scale places and the time of day."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from gymnasium.spaces import Box

from drt_abm.fleet.service_day import ServiceDay
from drt_abm.gym.request_view import BOUND
from drt_abm.scenario.cache import cache_of
from drt_abm.scenario.scenario import Scenario


class Frame(NamedTuple):
    """The rectangle around a town's nodes."""

    centre: np.ndarray
    half_sides: np.ndarray
    scale: tuple[float, float, float]
    """The centre's x and y, and half the longer side."""


_frames: WeakKeyDictionary[Scenario, Frame] = WeakKeyDictionary()


def frame_of(scenario: Scenario) -> Frame:
    if (frame := _frames.get(scenario)) is None:
        xy = cache_of(scenario).network.xy
        half_sides = np.ptp(xy, axis=0) / 2
        centre = xy.min(axis=0) + half_sides
        scale = float(centre[0]), float(centre[1]), max(float(half_sides.max()), 1.0)
        frame = _frames[scenario] = Frame(centre, half_sides, scale)
    return frame


def time_of_day(day: ServiceDay, now: int) -> float:
    """0 at `start` and 1 at `end`."""
    return (now - day.start) / (day.end - day.start)


def space_of(length: int) -> Box:
    return Box(-BOUND, BOUND, (length,), np.float32)
