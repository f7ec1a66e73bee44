"""Before a request is rejected, the settings may allow charging a van, moving other riders or serving it late."""

import time
from collections.abc import Callable

from drt_abm.agents.operations.reassignment import Reassignment
from drt_abm.agents.passenger import Passenger
from drt_abm.agents.schedule_manager import ScheduleManager
from drt_abm.dispatch.decide import Decision, was_missed_by_filter
from drt_abm.dispatch.operations.charging import charge_for
from drt_abm.dispatch.time_windows import loosen_limits
from drt_abm.fleet.reasons import DECLINED_BY_DISPATCHER, NO_SHUTTLE_NEAR, NO_SHUTTLE_ON_DUTY, NONE
from drt_abm.fleet.stops import NO_SHUTTLE

_NO_SHUTTLE_IN_REACH = (NO_SHUTTLE_ON_DUTY, NO_SHUTTLE_NEAR)


class Fallbacks:
    """The built-in strategy tries these for a request that no shuttle can take as the plans stand.

    `decide` makes the decision anew, given a request's number and the time.
    """

    def __init__(
        self, manager: ScheduleManager, decide: Callable[[int, int], Decision], may_move_riders: bool
    ) -> None:
        self._manager = manager
        self._day = day = manager.day
        self._decide = decide
        self.reassignment = Reassignment(manager) if day.settings.reoptimise and may_move_riders else None
        self.are_in_use = bool(self.reassignment or day.has_electric_vans or day.settings.never_reject)
        self.diagnosis_cpu_s = 0.0
        if day.has_electric_vans:
            charge_for.load(day.fleet, 0, 0)

    def before_rejecting(self, passenger: Passenger, rejection: Decision, now: int) -> Decision:
        """Return a decision that serves the request after all, or else the rejection that says the most."""
        decision = self._try_fallbacks(passenger.index, rejection, now)
        has_tried_every_shuttle = self.reassignment or self._day.has_electric_vans
        if decision.reason != NONE and decision.passed_over and not has_tried_every_shuttle:
            started = time.thread_time()
            passenger.missed_by_filter = was_missed_by_filter.call(
                self._day.fleet, passenger.index, decision.passed_over
            )
            self.diagnosis_cpu_s += time.thread_time() - started
        return decision

    def _try_fallbacks(self, r: int, decision: Decision, now: int) -> Decision:
        day = self._day
        while decision.reason != DECLINED_BY_DISPATCHER:
            if day.has_electric_vans and (van := charge_for(day.fleet, r, now)) != NO_SHUTTLE:
                self._manager.announce_new_plan(van)
                decision = self._decide(r, now)
                if decision.reason == NONE:
                    break
            is_in_reach = decision.reason not in _NO_SHUTTLE_IN_REACH
            if is_in_reach and self.reassignment and (with_room := self.reassignment.make_room(r, now)):
                return with_room
            if not (day.settings.never_reject and loosen_limits(day.fleet, r)):
                break
            later = self._decide(r, now)
            if later.reason == NONE:
                return later
            if later.reason not in _NO_SHUTTLE_IN_REACH or decision.reason in _NO_SHUTTLE_IN_REACH:
                decision = later
        return decision
