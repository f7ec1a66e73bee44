"""Sets a rider's meeting points, for the kernels and in the run's demand alike."""

import numpy as np

from drt_abm.dispatch.operations.meeting_points import choose_points, meet_at
from drt_abm.fleet.service_day import ServiceDay

_DOOR = 0


class MeetingPoints:
    """They are chosen when a request is first heard, and then stay."""

    def __init__(self, day: ServiceDay, points: np.ndarray) -> None:
        self._day, self._points = day, points
        no_points = np.zeros(0, points.dtype)
        choose_points.load(day.fleet, 0, 0, no_points, no_points)
        meet_at.load(day.fleet, 0, no_points, no_points, 0, 0)

    def choose(self, r: int, now: int) -> None:
        self._set(r, *choose_points.call(self._day.fleet, r, now, self._points[r, 0], self._points[r, 1]))

    def stay_at_door(self, r: int) -> None:
        """For a request that ends without a promise."""
        self._set(r, _DOOR, _DOOR)

    def _set(self, r: int, start: int, end: int) -> None:
        demand, starts, ends = self._day.demand, self._points[r, 0], self._points[r, 1]
        meet_at.call(self._day.fleet, r, starts, ends, start, end)
        demand.origin[r], walk_there, demand.ready[r], _, _ = starts[start].item()
        demand.destination[r], walk_on, _, demand.deadline[r], demand.arrive_by[r] = ends[end].item()
        demand.walk[r] = walk_there + walk_on
