"""These strategies hand requests to a user's code: to a subclass of `Dispatcher`, or in batches to a plug-in."""

from numbers import Real
from typing import TYPE_CHECKING

from drt_abm.agents.passenger import Passenger, is_open
from drt_abm.agents.plugins.desk import LONGEST_DEFERRAL, Desk
from drt_abm.dispatch.decide import Decision
from drt_abm.dispatch.plugins.prices import work_out_limits
from drt_abm.dispatch.plugins.protocols import BatchAssigner
from drt_abm.engine.clock import MS, to_ms
from drt_abm.errors import InputError
from drt_abm.fleet.reasons import MAX_WAIT
from drt_abm.fleet.service_day import ServiceDay

if TYPE_CHECKING:
    from drt_abm.agents.dispatcher import Dispatcher

_USUAL_INTERVAL_S = 30


def _is_overdue(day: ServiceDay, passenger: Passenger, now: int) -> bool:
    """Return whether a request was deferred until after its latest pickup."""
    if passenger.deferred_until != now or not work_out_limits(day.fleet, passenger.index):
        return False
    rider = day.riders[passenger.index]
    return bool(now > max(rider["latest_pickup"], rider["expected_pickup"]))


class SubclassStrategy:
    """This strategy hands each request to the `dispatch` of a user's subclass of `Dispatcher`."""

    def __init__(self, dispatcher: "Dispatcher", desk: Desk) -> None:
        self._dispatcher = dispatcher
        self._desk = desk

    def answer(self, passenger: Passenger, now: int) -> None:
        """Call `dispatch`, unless the request has been deferred until it is too late to serve."""
        session = self._desk.session
        if not session.day.settings.never_reject and _is_overdue(session.day, passenger, now):
            session.manager.reject(passenger, Decision(MAX_WAIT), now)
            return
        session.open(f"{type(self._dispatcher).__name__}.dispatch", now, [passenger])
        self._dispatcher.dispatch(passenger, self._desk)


class BatchStrategy:
    """This strategy defers requests to the end of an interval, and then hands them to a `batch_assigner` together.

    Batches fall on the multiples of the interval. With an interval of 0, each request is a batch as it comes.
    """

    def __init__(self, plugin: BatchAssigner, desk: Desk) -> None:
        self._plugin = plugin
        self._desk = desk
        self._session = desk.session
        interval_s = getattr(plugin, "interval_s", _USUAL_INTERVAL_S)
        if not (isinstance(interval_s, Real) and 0 <= float(interval_s) <= LONGEST_DEFERRAL / MS):
            raise InputError(
                f"Settings: the batch_assigner's interval_s = {interval_s!r} is not allowed: give a number of seconds "
                "from 0 to a day."
            )
        self._interval = to_ms(float(interval_s))

    def answer(self, passenger: Passenger, now: int) -> None:
        """Defer a request to its batch or, if that is due, answer the whole batch."""
        session, manager = self._session, self._session.manager
        has_a_way = work_out_limits.call(session.day.fleet, passenger.index)
        if not has_a_way:
            session.built_in_answer(passenger, now)
        elif not self._interval:
            self._assign([passenger], now)
        elif passenger.deferred_until != now or now % self._interval:
            manager.defer(passenger, self._next_batch(now), now)
        else:
            due = [
                rider
                for rider in manager.passengers.values()
                if rider.deferred_until == now and is_open(rider)
            ]
            self._assign(due, now)

    def _next_batch(self, now: int) -> int:
        return (now // self._interval + 1) * self._interval

    def _assign(self, due: list[Passenger], now: int) -> None:
        session, batch = self._session, []
        for passenger in due:
            if not self._has_been_open_too_long(passenger, now):
                batch.append(passenger)
            elif session.day.settings.never_reject:
                session.built_in_answer(passenger, now)
            else:
                session.manager.reject(passenger, Decision(MAX_WAIT), now)
        if batch:
            requests = session.requests_of([passenger.index for passenger in batch])
            ask_again_at = self._next_batch(now) if self._interval else None
            session.open(f"{type(self._plugin).__name__}.assign", now, batch, ask_again_at)
            session.refuse_result(self._plugin.assign(requests, self._desk))  # type: ignore[func-returns-value]

    def _has_been_open_too_long(self, passenger: Passenger, now: int) -> bool:
        day = self._session.day
        if passenger.deferred_until != now:
            return False
        return (
            _is_overdue(day, passenger, now) or now > day.riders["ready"][passenger.index] + LONGEST_DEFERRAL
        )
