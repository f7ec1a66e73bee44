"""With `meeting_points`, a rider may walk to the shuttle, and on from it."""

import numpy as np

from drt_abm.dispatch.operations.meeting_points import choose_points, meet_at
from drt_abm.fleet.service_day import ServiceDay
from drt_abm.fleet.stops import UNKNOWN

_DOOR = 0
"""The door is the first of a rider's points, at either end."""


class MeetingPoints:
    """A rider's points are chosen when their request is first heard, and then stay.

    They are set both for the kernels and in the run's demand, from which the results are made.
    """

    def __init__(self, day: ServiceDay, points: np.ndarray) -> None:
        self._day = day
        self._points = points
        no_points = np.zeros(0, points.dtype)
        choose_points.load(day.fleet, 0, 0, no_points, no_points)
        meet_at.load(day.fleet, 0, no_points, no_points, 0, 0)

    def are_still_to_choose(self, r: int) -> bool:
        """Return whether this request is being heard for the first time."""
        return bool(self._day.riders["direct"][r] == UNKNOWN)

    def choose(self, r: int, now: int) -> None:
        """Give a rider the pair of points that costs the least."""
        start, end = choose_points.call(self._day.fleet, r, now, self._points[r, 0], self._points[r, 1])
        self._set(r, start, end)

    def stay_at_door(self, r: int) -> None:
        """Undo the choice for a request that ends without a promise. One that was ruled out never had any."""
        if not self._day.ruled_out[r]:
            self._set(r, _DOOR, _DOOR)

    def _set(self, r: int, start: int, end: int) -> None:
        demand, starts, ends = self._day.demand, self._points[r, 0], self._points[r, 1]
        meet_at.call(self._day.fleet, r, starts, ends, start, end)
        demand.origin[r], walk_there, demand.ready[r], _, _ = starts[start].item()
        demand.destination[r], walk_on, _, demand.deadline[r], demand.arrive_by[r] = ends[end].item()
        demand.walk[r] = walk_there + walk_on
