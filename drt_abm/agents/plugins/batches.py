"""With a `batch_assigner`, requests are deferred to the end of an interval and then answered together."""

from collections.abc import Callable
from numbers import Real

from drt_abm.agents.bookings import Bookings
from drt_abm.agents.passenger import Passenger
from drt_abm.agents.plugins.desk import LONGEST_DEFERRAL, Desk
from drt_abm.agents.plugins.queries import is_open
from drt_abm.dispatch.plugins.prices import work_out_limits
from drt_abm.dispatch.plugins.protocols import BatchAssigner, Request
from drt_abm.dispatch.sa_va import rejection
from drt_abm.engine.clock import MS, to_ms
from drt_abm.errors import InputError
from drt_abm.fleet.reasons import MAX_WAIT
from drt_abm.fleet.service_day import ServiceDay

_USUAL_INTERVAL_S = 30


def is_overdue(day: ServiceDay, passenger: Passenger, now: int) -> bool:
    """Whether a request was deferred until after its latest pickup."""
    if passenger.deferred_until != now or not work_out_limits(day.fleet, passenger.index):
        return False
    rider = day.riders[passenger.index]
    return bool(now > max(rider["latest_pickup"], rider["expected_pickup"]))


def call_plugin(call: str, method: Callable[..., object], requests: list[Request], desk: Desk) -> None:
    if (returned := method(requests, desk)) is not None:
        raise InputError(
            f"{call} returned a {type(returned).__name__}, which would have no effect. Act through the desk's verbs, "
            "and return nothing."
        )


class Batches:
    """Batches fall on the multiples of the interval. With an interval of 0, each request is a batch as it comes."""

    def __init__(self, plugin: BatchAssigner, desk: Desk, bookings: Bookings) -> None:
        self._plugin, self._desk, self._bookings, self._day = plugin, desk, bookings, bookings.day
        self._call = f"{type(plugin).__name__}.assign"
        interval_s = getattr(plugin, "interval_s", _USUAL_INTERVAL_S)
        if not (isinstance(interval_s, Real) and 0 <= float(interval_s) <= LONGEST_DEFERRAL / MS):
            raise InputError(
                f"Settings: the batch_assigner's interval_s = {interval_s!r} is not allowed: give a number of seconds "
                "from 0 to a day."
            )
        self._interval = to_ms(float(interval_s))

    def take(self, passenger: Passenger, now: int, is_resumed: bool) -> None:
        """Defer a request to its batch, or else answer that whole batch, or end a call that paused the model."""
        bookings, desk = self._bookings, self._desk
        if is_resumed:
            self._finish(now)
        elif not work_out_limits.call(self._day.fleet, passenger.index):
            desk._answer(passenger, now)  # There is no way between its ends.
        elif not self._interval:
            self._assign([passenger], now)
        elif passenger.deferred_until != now or now % self._interval:
            bookings.defer(passenger, self._next_batch(now), now)
        else:
            self._assign(
                [p for p in bookings.passengers.values() if p.deferred_until == now and is_open(p)], now
            )

    def _finish(self, now: int) -> None:
        self._desk._close(self._call, self._next_batch(now) if self._interval else None)

    def _next_batch(self, now: int) -> int:
        return (now // self._interval + 1) * self._interval

    def _assign(self, due: list[Passenger], now: int) -> None:
        batch = [passenger for passenger in due if not self._ends_unasked(passenger, now)]
        if batch:
            requests = [self._bookings.queries.request(passenger.index) for passenger in batch]
            self._desk._open(now, batch)
            call_plugin(self._call, self._plugin.assign, requests, self._desk)
            self._finish(now)

    def _ends_unasked(self, passenger: Passenger, now: int) -> bool:
        """Answer a request that has been open for too long. Returns whether it was one."""
        day = self._day
        if passenger.deferred_until != now:
            return False
        if (
            not is_overdue(day, passenger, now)
            and now <= day.riders["ready"][passenger.index] + LONGEST_DEFERRAL
        ):
            return False
        if day.settings.never_reject:
            self._desk._answer(passenger, now)
        else:
            self._bookings.turn_down(passenger, rejection(MAX_WAIT), now)
        return True
