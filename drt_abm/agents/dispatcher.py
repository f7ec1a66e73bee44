"""The Dispatcher (control system): the paper's Dispatching & Routing Manager, with FD-CVS, CA-PP and SA-VA."""

import time
from typing import Any

import mesa
import numpy as np

from drt_abm.agents.bookings import Bookings
from drt_abm.agents.operations.reassignment import Reassignment
from drt_abm.agents.passenger import Passenger
from drt_abm.agents.plugins.batches import Batches, is_overdue
from drt_abm.agents.plugins.desk import Desk
from drt_abm.dispatch.operations.charging import charge_for
from drt_abm.dispatch.plugins.stages import CustomDispatch
from drt_abm.dispatch.sa_va import (
    NO_SHUTTLE,
    Decision,
    decide,
    decide_by_rings,
    rejection,
    was_missed_by_filter,
)
from drt_abm.dispatch.time_windows import loosen_limits
from drt_abm.engine.clock import MS, NEVER, format_clock
from drt_abm.engine.devs import Atomic, Outputs, Port
from drt_abm.errors import InputError
from drt_abm.fleet.reasons import (
    DECLINED_BY_DISPATCHER,
    MAX_WAIT,
    NO_SHUTTLE_NEAR,
    NO_SHUTTLE_ON_DUTY,
    NONE,
    PATIENCE,
)

_NO_RESHUFFLE_HELPS = (NO_SHUTTLE_ON_DUTY, NO_SHUTTLE_NEAR)
Outcome = tuple[Decision, np.ndarray | None]
"""A decision, and the reshuffle that makes room for it, if any."""


class Dispatcher(mesa.Agent, Atomic):
    """IDLE, or DISPATCH for the instant between a query and its decision. A subclass may replace `dispatch`."""

    name = "Dispatcher"
    inputs = ("query", "resume")
    state = "IDLE"

    def __init__(self, model: Any) -> None:
        super().__init__(model)
        self.decision = Port("decision", self._describe)
        self.diagnosis_cpu_s = 0.0
        """Time spent finding out what FD-CVS cost, which is no part of the algorithm."""
        self._bookings: Bookings = model.bookings
        self._day = day = self._bookings.day
        self.desk = Desk(self._bookings, self._answer)
        self._ruled_out = day.ruled_out.astype(np.uint8).tobytes()
        self._outbox: Outputs = ()
        self._has_own_dispatch = type(self).dispatch is not Dispatcher.dispatch
        selector, assigner = model.plugins["selector"], model.plugins["assigner"]
        self._custom = CustomDispatch(model.queries, selector, assigner) if selector or assigner else None
        batch_assigner = model.plugins["batch_assigner"]
        self._batches = None if batch_assigner is None else Batches(batch_assigner, self.desk, self._bookings)
        if self._batches and self._has_own_dispatch:
            raise InputError(
                "Settings: a batch_assigner and a dispatcher_class with its own dispatch would both answer each "
                "request. Give only one of them."
            )
        makes_room = day.settings.reoptimise and not self._custom
        self._reassignment = Reassignment(self._bookings) if makes_room else None
        self._has_more_to_try = makes_room or day.has_electric_vans or day.settings.never_reject
        is_large_fleet = len(day.shuttles) >= day.parameters.fleet_for_rings
        self._uses_rings = is_large_fleet and not day.parameters.fd_cvs
        self._load_kernels()

    def dispatch(self, passenger: Passenger, desk: Desk) -> None:
        """Assign, defer or reject a request. By default, as the settings and plug-ins say."""
        desk.delegate(passenger)

    def time_advance(self, now: int) -> int:
        return 0 if self._outbox else NEVER

    def output(self, now: int) -> Outputs:
        return self._outbox

    def internal(self, now: int) -> None:
        self.state, self._outbox = "IDLE", ()

    def external(self, now: int, port: str, passenger: Any) -> None:
        self._consider(passenger, now, is_resumed=port == "resume")
        self.state, self._outbox = "DISPATCH", ((self.decision, passenger),)

    def _consider(self, passenger: Passenger, now: int, is_resumed: bool) -> None:
        if self._bookings.meeting_points:
            self._bookings.choose_meeting_points(passenger, now)
        if reason := self._ruled_out[passenger.index]:
            self._bookings.turn_down(passenger, rejection(reason), now)
        elif self._batches:
            self._batches.take(passenger, now, is_resumed)
        elif not self._has_own_dispatch:
            self._answer(passenger, now)
        elif not self._day.settings.never_reject and is_overdue(self._day, passenger, now):
            self._bookings.turn_down(passenger, rejection(MAX_WAIT), now)
        else:
            self.desk._open(now, [passenger])
            self.dispatch(passenger, self.desk)
            self.desk._close(f"{type(self).__name__}.dispatch")

    def _answer(self, passenger: Passenger, now: int) -> None:
        bookings, moves = self._bookings, None
        if bookings.choosy_shuttles:
            bookings.ask_shuttles(passenger)
        decision = self._decide(passenger.index, now)
        if decision.reason != NONE and (self._has_more_to_try or decision.passed_over):
            decision, moves = self._try_fallbacks(passenger, decision, now)
        tried = self._custom.tried if self._custom else None
        if decision.reason == NONE:
            if bookings.book(passenger, decision, now, moves, tried) and self._reassignment:
                self._reassignment.replan_around(passenger.index, now)
        else:
            bookings.turn_down(passenger, decision, now, tried)

    def _decide(self, r: int, now: int) -> Decision:
        if self._custom:
            return self._custom.decide(r, now)
        kernel = decide_by_rings if self._uses_rings else decide
        return tuple.__new__(Decision, kernel.call(self._day.fleet, r, now))

    def _try_fallbacks(self, passenger: Passenger, decision: Decision, now: int) -> Outcome:
        """Before a rejection: charge a van, move other riders, or serve late, as far as the settings allow."""
        day, r = self._day, passenger.index
        while decision.reason != DECLINED_BY_DISPATCHER:
            if day.has_electric_vans and (van := charge_for(day.fleet, r, now)) != NO_SHUTTLE:
                self._bookings.outbox.append((self._bookings.follow[van], None))
                if (decision := self._decide(r, now)).reason == NONE:
                    break
            if decision.reason not in _NO_RESHUFFLE_HELPS and (made := self._make_room(r, now)):
                return made
            if not (day.settings.never_reject and loosen_limits(day.fleet, r)):
                break
            if (later := self._decide(r, now)).reason == NONE:
                return later, None
            if later.reason not in _NO_RESHUFFLE_HELPS or decision.reason in _NO_RESHUFFLE_HELPS:
                decision = later
        if (
            decision.reason != NONE
            and decision.passed_over
            and not (self._reassignment or day.has_electric_vans)
        ):
            started = time.thread_time()
            passenger.missed_by_filter = was_missed_by_filter.call(day.fleet, now, decision.passed_over)
            self.diagnosis_cpu_s += time.thread_time() - started
        return decision, None

    def _make_room(self, r: int, now: int) -> Outcome | None:
        moves = self._reassignment.make_room(r, now) if self._reassignment else None
        if moves is None:
            return None
        return Decision(NONE, *moves[["target", "i", "j", "pickup", "dropoff"]][0].item()), moves

    def _load_kernels(self) -> None:
        """So that loading is not timed as simulation."""
        fleet = self._day.fleet
        if not self._custom:
            (decide_by_rings if self._uses_rings else decide).load(fleet, 0, 0)
            if self._day.settings.fd_cvs:
                was_missed_by_filter.load(fleet, 0, 0)
        if self._day.has_electric_vans:
            charge_for.load(fleet, 0, 0)

    def _describe(self, passenger: Passenger) -> str:
        if passenger.reason_code not in (NONE, PATIENCE):
            return f"reject, {passenger.reason}"
        if passenger.reason_code == NONE and not passenger.is_planned:
            return f"defer until {format_clock(passenger.deferred_until / MS)}"
        pickup, dropoff = (
            format_clock(passenger.promised_pickup / MS),
            format_clock(passenger.promised_dropoff / MS),
        )
        return f"shuttle {passenger.shuttle_id}, from {pickup} to {dropoff}"
