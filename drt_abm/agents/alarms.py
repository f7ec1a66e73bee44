"""The Alarms, which are our addition, wake the Schedule Manager for cancellations, deferrals and removed shuttles."""

from enum import auto
from heapq import heappop, heappush
from typing import Any, Literal, NamedTuple, get_args

from drt_abm.engine.clock import MS, NEVER, format_clock
from drt_abm.engine.devs import Atomic, Outputs, Port, State

AlarmKind = Literal["cancel", "recall", "removal"]
"""A passenger cancels, a deferred request is recalled, or a shuttle is removed. Each has a port of that name."""


class Alarm(NamedTuple):
    """An alarm says when to tell the Schedule Manager what, and about which passenger or shuttle."""

    time: int
    kind: AlarmKind
    agent: Any

    def __str__(self) -> str:
        return f"{self.kind}, {self.agent}, at {format_clock(self.time / MS)}"


class AlarmsState(State):
    """The Alarms are SET while any lie ahead."""

    QUIET = auto()
    SET = auto()


class Alarms(Atomic):
    """Alarms go off in order of time, and then in the order in which they were set."""

    name = "Alarms"

    def __init__(self) -> None:
        self.ports = {kind: Port(kind) for kind in get_args(AlarmKind)}
        self.state = AlarmsState.QUIET
        self._ahead: list[tuple[int, int, Alarm]] = []
        self._count = 0

    def receive_set(self, now: int, alarm: Alarm) -> None:
        """Set an alarm. One whose time has passed goes off at this instant."""
        self._count += 1
        heappush(self._ahead, (max(alarm.time, now), self._count, alarm))
        self._wait_for_next()

    def internal(self, now: int) -> Outputs:
        """Sound the first alarm."""
        _, _, alarm = heappop(self._ahead)
        self._wait_for_next()
        return ((self.ports[alarm.kind], alarm.agent),)

    def _wait_for_next(self) -> None:
        if self._ahead:
            self.state, self.next_internal_time = AlarmsState.SET, self._ahead[0][0]
        else:
            self.state, self.next_internal_time = AlarmsState.QUIET, NEVER
