"""Carries out decisions: each changes the plans at once, and leaves messages for the Schedule Manager to send."""

from dataclasses import replace
from typing import Any

import numpy as np

from drt_abm.agents.operations.meeting_points import MeetingPoints
from drt_abm.agents.passenger import Passenger
from drt_abm.dispatch.assign import assign, retire, unassign
from drt_abm.dispatch.operations.reoptimisation import carry_out
from drt_abm.dispatch.plugins.explanation import Explanation, displaced_by, explain_decision
from drt_abm.dispatch.plugins.protocols import Offer
from drt_abm.dispatch.plugins.queries import DispatchQueries
from drt_abm.dispatch.prebooking.drafts import confirm
from drt_abm.dispatch.sa_va import NO_SHUTTLE, Decision
from drt_abm.engine.clock import MS, NEVER, format_clock
from drt_abm.engine.devs import Port
from drt_abm.fleet.reasons import CANCELLED_BY_RIDER, NONE, PATIENCE, SHUTTLE_REMOVED
from drt_abm.fleet.stops import NOBODY, UNKNOWN


def _describe_booking(booking: tuple[Passenger, int, int]) -> str:
    return "{}, at positions {} and {}".format(*booking)


def _describe_alarm(alarm: tuple[int, str, Any]) -> str:
    time, name, subject = alarm
    return f"{name}, {subject}, at {format_clock(time / MS)}"


class Bookings:
    """The ports are the Schedule Manager's. `passengers` are those who have not finished, by request number."""

    def __init__(
        self, queries: DispatchQueries, passengers: dict[int, Passenger], passenger_class: type[Passenger]
    ) -> None:
        self.day = day = queries.day
        self.queries, self.passengers = queries, passengers
        self.answer, self.alarm = Port("answer"), Port("alarm", _describe_alarm)
        self.schedule = [Port("schedule", _describe_booking) for _ in day.shuttles]
        self.withdraw = [Port("withdraw") for _ in day.shuttles]
        self.follow = [Port("follow") for _ in day.shuttles]
        self.outbox: list[tuple[Port, Any]] = []
        self.choosy_shuttles: list[Any] = []
        """Those that have their own `accepts`."""
        self.removed_at: dict[int, int] = {}
        """By vehicle, when it was taken out of service."""
        self.meeting_points = None if day.points is None else MeetingPoints(day, day.points)
        self.holds_requests = False
        """Whether requests wait for the Booking Planner."""
        self.to_explain = NOBODY
        self.explanation: Explanation | None = None
        self._riders_see_offers = passenger_class.accepts is not Passenger.accepts
        self._riders_may_decline = self._riders_see_offers or bool((day.demand.patience < NEVER).any())
        self._riders_may_cancel = bool(((day.demand.cancel < NEVER) | (day.demand.cancel_part >= 0)).any())
        assign.load(day.fleet, 0, 0, 0, 0)

    def take_messages(self) -> list[tuple[Port, Any]]:
        messages, self.outbox = self.outbox, []
        return messages

    def ask_shuttles(self, passenger: Passenger) -> None:
        """Note which shuttles decline the passenger whom the next search is about."""
        declines = self.day.shuttles["declines"]
        for shuttle in self.choosy_shuttles:
            declines[shuttle.index] = NOBODY if shuttle.accepts(passenger) else passenger.index

    def choose_meeting_points(self, passenger: Passenger, now: int) -> None:
        is_new = self.day.riders["direct"][passenger.index] == UNKNOWN
        if self.meeting_points and is_new and not self.day.ruled_out[passenger.index]:
            self.ask_shuttles(passenger)
            self.meeting_points.choose(passenger.index, now)

    def shuttles_agree_to(self, moves: np.ndarray) -> bool:
        choosy = {shuttle.index: shuttle for shuttle in self.choosy_shuttles}
        return all(
            target == source or target not in choosy or choosy[target].accepts(self.passengers[rider])
            for rider, source, target in moves[["rider", "source", "target"]].tolist()
        )

    def book(
        self,
        passenger: Passenger,
        decision: Decision,
        now: int,
        moves: np.ndarray | None = None,
        tried: list[int] | None = None,
    ) -> bool:
        """Make an offer, and book it if the rider takes it. `moves` make room for them, and are made only then."""
        _, v, i, j, _, _, _ = decision
        is_new = passenger.promised_pickup == UNKNOWN
        if not self._offer(passenger, decision, now, moves, tried):
            return False
        if moves is None:
            assign.call(self.day.fleet, v, passenger.index, i, j)
            self.outbox.append((self.schedule[v], (passenger, i, j)))
        else:
            self.reshuffle(moves)
        if is_new and self._riders_may_cancel:
            self._expect_cancellation(passenger, now)
        return True

    def hold(self, passenger: Passenger, now: int) -> None:
        """Leave a request unanswered until the bookings are planned together."""
        self._expect_cancellation(passenger, now)

    def book_planned(self, moves: np.ndarray, now: int) -> list[Passenger]:
        """Offer the riders of `moves` the places that they have in the plans. Returns the others who were held."""
        fleet, declined, self.holds_requests = self.day.fleet, [], False
        for number, (r, _, v, i, j, pickup, dropoff) in enumerate(moves.tolist()):
            passenger, decision = self.passengers[r], Decision(NONE, v, i, j, pickup, dropoff)
            self.ask_shuttles(passenger)
            if self._offer(passenger, decision, now, moves[number : number + 1], None):
                confirm(fleet, v, r)
                self.outbox.append((self.schedule[v], (passenger, i, j)))
                self._expect_cancellation(passenger, now)
            else:
                declined.append(passenger)
            if self.explanation and self.explanation.request.request_id == passenger.request_id:
                self.explanation = replace(self.explanation, is_planned_together=True)
        for passenger in declined:  # Only now, so that the others were offered times from one plan.
            unassign(fleet, passenger.shuttle, passenger.index, now)
        self.outbox += [(port, None) for port in self.follow]
        return [rider for rider in self.passengers.values() if rider.promised_pickup == UNKNOWN]

    def _offer(
        self,
        passenger: Passenger,
        decision: Decision,
        now: int,
        moves: np.ndarray | None,
        tried: list[int] | None,
    ) -> bool:
        """Answer the rider. Returns whether they take the offer."""
        _, v, _, _, pickup, dropoff, _ = decision
        r, is_new = passenger.index, passenger.promised_pickup == UNKNOWN
        is_declined = (
            is_new and self._riders_may_decline and not self._accepts(passenger, decision, now, moves)
        )
        if r == self.to_explain:
            self._explain(r, now, decision, moves, tried, is_declined)
        if is_new:
            passenger.shuttle, passenger.promised_pickup, passenger.promised_dropoff = v, pickup, dropoff
        elif passenger.shuttle != v:
            passenger.shuttle, passenger.reassignments = v, passenger.reassignments + 1
        self.outbox.append((self.answer, passenger))
        if is_declined:
            passenger.reason_code = PATIENCE
            return False
        passenger.is_planned = True
        return True

    def turn_down(
        self, passenger: Passenger, decision: Decision, now: int, tried: list[int] | None = None
    ) -> None:
        if passenger.index == self.to_explain:
            self._explain(passenger.index, now, decision, None, tried, False)
        if (
            self.meeting_points
            and passenger.promised_pickup == UNKNOWN
            and not self.day.ruled_out[passenger.index]
        ):
            self.meeting_points.stay_at_door(passenger.index)
        passenger.reason_code = SHUTTLE_REMOVED if passenger.is_stranded else decision.reason
        self.outbox.append((self.answer, passenger))

    def defer(self, passenger: Passenger, until: int, now: int) -> None:
        passenger.deferred_until, self.day.closes = until, max(self.day.closes, until)
        self.outbox += [(self.answer, passenger), (self.alarm, (until, "recall", passenger))]
        self._expect_cancellation(passenger, now)

    def take_back(self, passenger: Passenger, now: int) -> None:
        """Take a waiting rider out of their shuttle's plan."""
        unassign(self.day.fleet, passenger.shuttle, passenger.index, now)
        passenger.is_planned = False
        self.outbox.append((self.withdraw[passenger.shuttle], passenger))

    def cancel(self, passenger: Passenger, now: int) -> None:
        """It is too late once the rider has boarded."""
        if passenger.state not in ("REQUESTING", "WAITING") or passenger.reason_code != NONE:
            return
        if passenger.is_planned:
            self.take_back(passenger, now)
        passenger.reason_code = CANCELLED_BY_RIDER
        self.outbox.append((self.answer, passenger))

    def reshuffle(self, moves: np.ndarray) -> None:
        carry_out(self.day.fleet, moves)
        self.announce(moves)

    def announce(self, moves: np.ndarray) -> None:
        """Tell the shuttles of moves that have been made."""
        bookings = []
        for rider, source, target, i, j, *_ in moves.tolist():
            passenger = self.passengers[rider]
            if source != NO_SHUTTLE:
                self.outbox.append((self.withdraw[source], passenger))
                passenger.shuttle = target
                passenger.reassignments += target != source
            bookings.append((self.schedule[target], (passenger, i, j)))
        self.outbox += bookings

    def strand_riders_of(self, shuttle: Any, now: int) -> list[Passenger]:
        """Take from a removed shuttle, and return, the riders who still wait for it."""
        retire(self.day.fleet, shuttle.index, now)
        self.removed_at[shuttle.index] = now
        stranded = [passenger for passenger in shuttle.passengers.values() if passenger.state == "WAITING"]
        for passenger in stranded:
            passenger.is_planned, passenger.is_stranded = False, True
            self.outbox.append((self.withdraw[shuttle.index], passenger))
        self.outbox.append((self.follow[shuttle.index], None))
        return stranded

    def _accepts(self, passenger: Passenger, decision: Decision, now: int, moves: np.ndarray | None) -> bool:
        if not self._riders_see_offers:
            return passenger.has_patience_for(decision.pickup)
        queries, r, v = self.queries, passenger.index, decision.shuttle
        view = queries.view(v, r, now)
        with queries.without(v, displaced_by(moves, v)):
            insertion = queries.insertion(v, r, now, decision.i, decision.j)
        times = decision.pickup, decision.dropoff, insertion.added_driving, insertion.dissatisfaction
        return bool(passenger.accepts(Offer(view, insertion.i, insertion.j, *(time / MS for time in times))))

    def _expect_cancellation(self, passenger: Passenger, now: int) -> None:
        demand, r = self.day.demand, passenger.index
        time = int(demand.cancel[r])
        if demand.cancel_part[r] >= 0 and passenger.is_planned:
            time = now + int(demand.cancel_part[r] * (passenger.promised_pickup - now))
        if time < NEVER:
            self.outbox.append((self.alarm, (time, "cancel", passenger)))

    def _explain(
        self,
        r: int,
        now: int,
        decision: Decision,
        moves: np.ndarray | None,
        tried: list[int] | None,
        is_declined: bool,
    ) -> None:
        self.to_explain = NOBODY
        self.explanation = explain_decision(self.queries, r, now, decision, moves, tried, is_declined)
