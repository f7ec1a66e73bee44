"""This is the DEVS simulator: atomic models, the ports that couple them, and the queue of their events.

DEVS is the formalism for discrete events in which the paper builds its model. Times are whole milliseconds.
"""

from collections.abc import Callable, Sequence
from enum import StrEnum
from heapq import heappop, heappush
from typing import Any, NamedTuple

from drt_abm.engine.clock import NEVER

# A later event is one integer: its time, above the rank of its component. So the earliest comes first.
_RANK_BITS = 20
_RANK_MASK = (1 << _RANK_BITS) - 1


class State(StrEnum):
    """A component's states are an enum of this kind, whose values are the members' names.

    An agent's `state` holds the value and not the member. Users collect it and save it, and libraries such as PyYAML
    take only plain strings.
    """

    @staticmethod
    def _generate_next_value_(name: str, start: int, count: int, last_values: list[Any]) -> str:
        return name


class Atomic:
    """An atomic model is a component that has a state, and talks to the others through ports.

    In the terms of DEVS:

    - The time advance is `next_internal_time`, which each transition may set.
    - The output function and the internal transition are one method, `internal`.
    - The external transition for an input port `x` is a method `receive_x(now, message)`.
    """

    name: str
    state: str
    next_internal_time: int = NEVER
    """The state expires at this time, unless a message comes first."""
    event_rank: int
    """Of the components that are due at one instant, the one with the lowest rank acts first."""

    def internal(self, now: int) -> "Outputs":
        """Leave the state that has expired, set `next_internal_time`, and return the messages to send."""
        raise NotImplementedError(f"{self.name} has set a time for an event, but has no internal transition.")


class Port:
    """An output port passes each message to the input ports that are coupled to it.

    `describe` words a message for the trace.
    """

    __slots__ = ("couplings", "describe", "input_names", "name")

    def __init__(self, name: str, describe: Callable[[Any], str] = str) -> None:
        self.name = name
        self.describe = describe
        self.couplings: list[tuple[Atomic, Callable[[int, Any], None]]] = []
        self.input_names: list[str] = []

    def couple(self, receiver: Atomic, input_port: str) -> None:
        """Send this port's messages to one input port of a component."""
        self.couplings.append((receiver, getattr(receiver, f"receive_{input_port}")))
        self.input_names.append(f"{receiver.name}?{input_port}")


Output = tuple[Port, Any]
Outputs = Sequence[Output]


class TraceRow(NamedTuple):
    """A row of the trace records one message or one change of state."""

    time: int
    component: str
    event: str
    detail: str


class Simulator:
    """The simulator runs coupled components. Of those that are due at one instant, the first listed acts first.

    Most events pass a message on and take no time. So those of the present instant have a queue of their own, which
    is short and quick. When a component changes its `next_internal_time`, its old event is skipped when it comes up.
    """

    def __init__(self, components: Sequence[Atomic], start: int, trace: bool = False) -> None:
        self.components = list(components)
        self.now = start
        self.trace: list[TraceRow] | None = [] if trace else None
        self._traced_states = [component.state for component in self.components]
        self._due_now: list[int] = []
        """This heap has the ranks of the components that are due at the present instant."""
        self._later: list[int] = []
        """This heap has all later events."""
        for rank, component in enumerate(self.components):
            component.event_rank = rank
            self.schedule(component)

    def schedule(self, component: Atomic) -> None:
        """Queue a component's next event. Call this after handing it a message from outside the components."""
        time = component.next_internal_time
        if time == self.now:
            heappush(self._due_now, component.event_rank)
        elif time < NEVER:
            heappush(self._later, time << _RANK_BITS | component.event_rank)

    def next_time(self) -> int:
        """Return a time, from now on, before which nothing happens."""
        return self._later[0] >> _RANK_BITS if self._later and not self._due_now else self.now

    def run_until(self, end: int, pause_if: Callable[[], bool] | None = None) -> bool:
        """Handle every event up to and including the time `end`, and return whether that was reached.

        It stops before any event at which `pause_if` is true. The next call goes on from there.
        """
        components, due_now, later = self.components, self._due_now, self._later
        is_traced = self.trace is not None
        last_event = end << _RANK_BITS | _RANK_MASK
        now = self.now
        while True:
            if not due_now:
                if not later or later[0] > last_event:
                    self.now = end
                    return True
                self.now = now = later[0] >> _RANK_BITS
                last_of_instant = later[0] | _RANK_MASK
                while later and later[0] <= last_of_instant:
                    heappush(due_now, heappop(later) & _RANK_MASK)
            if pause_if and pause_if():
                return False
            rank = heappop(due_now)
            sender = components[rank]
            if sender.next_internal_time != now:
                continue
            outputs = sender.internal(now)
            # `schedule` is written out twice here, because calling it would add a tenth to a small day's time.
            time = sender.next_internal_time
            if time == now:
                heappush(due_now, rank)
            elif time < NEVER:
                heappush(later, time << _RANK_BITS | rank)
            if is_traced:
                self._record(sender, outputs)
            for port, message in outputs:
                for receiver, receive in port.couplings:
                    time_before = receiver.next_internal_time
                    receive(now, message)
                    time = receiver.next_internal_time
                    if time != time_before:
                        if time == now:
                            heappush(due_now, receiver.event_rank)
                        elif time < NEVER:
                            heappush(later, time << _RANK_BITS | receiver.event_rank)
                    if is_traced:
                        self._record(receiver, ())

    def _record(self, component: Atomic, outputs: Outputs) -> None:
        assert self.trace is not None
        for port, message in outputs:
            detail = f"{port.name} -> {', '.join(port.input_names)}"
            if message is not None:
                detail += f": {port.describe(message)}"
            self.trace.append(TraceRow(self.now, component.name, "message", detail))
        state_before = self._traced_states[component.event_rank]
        if component.state != state_before:
            self._traced_states[component.event_rank] = component.state
            self.trace.append(
                TraceRow(self.now, component.name, "state", f"{state_before} -> {component.state}")
            )
