"""The component that calls a user's `rebalancer`, in the place of the built-in Rebalancer."""

from typing import Any

from drt_abm.agents.bookings import Bookings
from drt_abm.agents.plugins.batches import call_plugin
from drt_abm.agents.plugins.desk import Desk
from drt_abm.dispatch.plugins.protocols import Rebalancer
from drt_abm.engine.clock import NEVER, to_ms
from drt_abm.engine.devs import Atomic, Outputs


class OwnRebalancer(Atomic):
    """WATCH until service ends, then DONE. RESUME ends a call that paused the model."""

    name = "Rebalancer"
    inputs = ("request", "resume")

    def __init__(self, plugin: Rebalancer, desk: Desk, bookings: Bookings) -> None:
        self._plugin, self._desk, self._bookings, self._day = plugin, desk, bookings, bookings.day
        self._call = f"{type(plugin).__name__}.rebalance"
        self._interval = to_ms(self._day.settings.rebalance_interval_s)
        self._new: list[int] = []
        self.internal(self._day.start)

    def time_advance(self, now: int) -> int:
        return NEVER if self.state == "DONE" else self._next - now

    def output(self, now: int) -> Outputs:
        if self.state == "WATCH":
            requests, self._new = [self._bookings.queries.request(r) for r in self._new], []
            self._desk._open(now, [])
            call_plugin(self._call, self._plugin.rebalance, requests, self._desk)
        self._desk._close(self._call)
        return self._bookings.take_messages()

    def internal(self, now: int) -> None:
        self._next = now + self._interval
        self.state = "WATCH" if self._next < self._day.end else "DONE"

    def external(self, now: int, port: str, passenger: Any) -> None:
        if port == "resume":
            self.state = "RESUME"
        elif not self._day.ruled_out[passenger.index]:
            self._new.append(passenger.index)
