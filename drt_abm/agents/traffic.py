"""Traffic, which is our addition, changes the links' times on the hour and at incidents, and tells the shuttles."""

from enum import auto

import numpy as np

from drt_abm.dispatch.plugins.protocols import Router
from drt_abm.engine.clock import HOUR_MS, MS, NEVER
from drt_abm.engine.devs import Atomic, Outputs, Port, State
from drt_abm.errors import InputError
from drt_abm.fleet.service_day import ServiceDay
from drt_abm.roads.conditions import whole_ms


class TrafficState(State):
    """Traffic is STEADY once the day has no further change, and CHANGING until then."""

    CHANGING = auto()
    STEADY = auto()


class Traffic(Atomic):
    """Traffic brings the roads up to date, with a user's `router` if there is one, for as long as the service runs."""

    name = "Traffic"

    def __init__(self, day: ServiceDay, router: Router | None) -> None:
        self.changed = Port("changed")
        self._day = day
        self._router = router
        first_booking = int(day.demand.time[day.demand.is_booked].min(initial=NEVER))
        self._looks_ahead_from = day.opens if day.looks_ahead else first_booking
        self._update_roads(day.opens)

    def internal(self, now: int) -> Outputs:
        """Change the links' times, and tell every shuttle."""
        if now > self._day.closes and self._day.is_over(now):
            self.next_internal_time = NEVER
            return ()
        self._update_roads(now)
        return ((self.changed, None),)

    def _update_roads(self, now: int) -> None:
        day = self._day
        looks_ahead = now >= self._looks_ahead_from
        next_change = min(day.conditions.next_change(now), NEVER if looks_ahead else self._looks_ahead_from)
        times_by_hour = {}
        if self._router:
            next_hour = (now // HOUR_MS + 1) * HOUR_MS
            later_hours = range(next_hour, next_hour + 23 * HOUR_MS, HOUR_MS) if looks_ahead else ()
            for time in (now, *later_hours):
                times_by_hour[time // HOUR_MS % 24] = self._ask_router(self._router, time, now)
            next_change = min(next_change, next_hour)
        day.all_links_changed = day.road_router.update(now, looks_ahead, times_by_hour)
        self.next_internal_time = next_change
        self.state = TrafficState.CHANGING if next_change < NEVER else TrafficState.STEADY

    def _ask_router(self, router: Router, time: int, now: int) -> np.ndarray:
        conditions = self._day.conditions
        table = self._day.scenario.links[["from_node", "to_node", "length_m"]].assign(
            free_flow_s=conditions.free_flow / MS, congested_s=conditions.times_at(time, now) / MS
        )
        seconds = np.asarray(router.link_times(table, time / MS), float)
        if seconds.shape != (len(table),) or not (np.isfinite(seconds) & (seconds >= 0)).all():
            raise InputError(
                f"The router must return {len(table)} finite times of 0 or more, one for each link."
            )
        return whole_ms(seconds * MS)
