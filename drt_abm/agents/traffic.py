"""Traffic (physical system): changes the link times on the hour and at incidents, and tells the shuttles."""

import numpy as np

from drt_abm.dispatch.plugins.protocols import Router
from drt_abm.engine.clock import HOUR_MS, MS, NEVER
from drt_abm.engine.devs import Atomic, Outputs, Port
from drt_abm.errors import InputError
from drt_abm.fleet.service_day import ServiceDay
from drt_abm.roads.conditions import whole_ms


class Traffic(Atomic):
    """CHANGING while a change lies ahead and the service is running; otherwise STEADY."""

    name = "Traffic"

    def __init__(self, day: ServiceDay, router: Router | None) -> None:
        self.changed = Port("changed")
        self._day, self._router = day, router
        first_booking = int(day.demand.time[day.demand.is_booked].min(initial=NEVER))
        self._looks_ahead_from = day.opens if day.looks_ahead else first_booking
        self.internal(day.opens)

    def time_advance(self, now: int) -> int:
        return self._next - now if self._next < NEVER else NEVER

    def output(self, now: int) -> Outputs:
        return () if self._has_stopped(now) else ((self.changed, None),)

    def internal(self, now: int) -> None:
        self._next = NEVER
        if self._has_stopped(now):
            return
        day, looks_ahead, next_hour = self._day, now >= self._looks_ahead_from, (now // HOUR_MS + 1) * HOUR_MS
        self._next = min(day.conditions.next_change(now), NEVER if looks_ahead else self._looks_ahead_from)
        own_times = {}
        if self._router:
            times = [now, *range(next_hour, next_hour + 23 * HOUR_MS, HOUR_MS)] if looks_ahead else [now]
            own_times = {time // HOUR_MS % 24: self._ask(self._router, time, now) for time in times}
            self._next = min(self._next, next_hour)
        day.all_links_changed = day.road_router.update(now, looks_ahead, own_times)
        self.state = "CHANGING" if self._next < NEVER else "STEADY"

    def _has_stopped(self, now: int) -> bool:
        return now > self._day.closes and self._day.is_over(now)

    def _ask(self, router: Router, time: int, now: int) -> np.ndarray:
        conditions, table = (
            self._day.conditions,
            self._day.scenario.links[["from_node", "to_node", "length_m"]],
        )
        table = table.assign(
            free_flow_s=conditions.free_flow / MS, congested_s=conditions.times_at(time, now) / MS
        )
        seconds = np.asarray(router.link_times(table, time / MS), float)
        if seconds.shape != (len(table),) or not (np.isfinite(seconds) & (seconds >= 0)).all():
            raise InputError(
                f"The router must return {len(table)} finite times of 0 or more, one for each link."
            )
        return whole_ms(seconds * MS)
