"""The Schedule Manager, in the paper's control system, has each request decided and carries the decision out.

It follows the paper's Figure 5. Every booking, whoever decided on it, goes through `offer` and `confirm`.
"""

from collections import deque
from dataclasses import replace
from enum import auto

import numpy as np

from drt_abm.agents.alarms import Alarm
from drt_abm.agents.operations.meeting_points import MeetingPoints
from drt_abm.agents.passenger import REQUESTING, WAITING, Passenger
from drt_abm.agents.shuttle import Shuttle
from drt_abm.dispatch.assign import assign, retire, unassign
from drt_abm.dispatch.decide import Decision
from drt_abm.dispatch.operations.reoptimisation import carry_out
from drt_abm.dispatch.plugins.explanation import Explanation, displaced_by, explain_decision
from drt_abm.dispatch.plugins.protocols import Offer
from drt_abm.dispatch.plugins.queries import DispatchQueries
from drt_abm.dispatch.prebooking.drafts import confirm_promise
from drt_abm.engine.clock import MS, NEVER
from drt_abm.engine.devs import Atomic, Output, Outputs, Port, State
from drt_abm.fleet.limits import NO_POSITION
from drt_abm.fleet.reasons import CANCELLED_BY_RIDER, NONE, PATIENCE, SHUTTLE_REMOVED
from drt_abm.fleet.stops import NO_SHUTTLE, NOBODY, UNKNOWN


class ManagerState(State):
    """These are the states of the paper's Figure 5."""

    IDLE = auto()
    DSP_PP = auto()
    """It asks the Dispatcher about a request, and awaits the decision."""
    SCHEDULE = auto()
    """It answers passengers and instructs shuttles."""
    ANALYZE = auto()
    """It reports a shuttle's finished tour to the Analyzer."""


IDLE, DSP_PP, SCHEDULE, ANALYZE = ManagerState


def _describe_booking(booking: tuple[Passenger, int, int]) -> str:
    return "{}, at positions {} and {}".format(*booking)


def _note_offer(passenger: Passenger, decision: Decision) -> None:
    """Give a rider the decision's shuttle. The times of their first offer remain their promise."""
    if passenger.promised_pickup == UNKNOWN:
        passenger.promised_pickup = decision.pickup
        passenger.promised_dropoff = decision.dropoff
    elif passenger.shuttle != decision.shuttle:
        passenger.reassignments += 1
    passenger.shuttle = decision.shuttle


class ScheduleManager(Atomic):
    """The Schedule Manager handles requests first come, first served.

    While it awaits a decision, the Dispatcher calls `book`, `reject` or `defer`. These change the plans at once, so
    that a dispatcher which answers several requests finds each booking in them. Passengers and shuttles are told when
    the decision has come back.

    `passengers` are those of the Passenger Queue, and `shuttles` is the whole fleet by number.
    """

    name = "ScheduleManager"

    def __init__(
        self,
        queries: DispatchQueries,
        passengers: dict[int, Passenger],
        shuttles: list[Shuttle],
        passenger_class: type[Passenger],
        shuttle_class: type[Shuttle],
    ) -> None:
        self.day = day = queries.day
        self.queries = queries
        self.passengers = passengers
        self._shuttles = shuttles

        self.query = Port("query")
        self.answer = Port("answer")
        self.tour = Port("tour")
        self.alarm = Port("alarm")
        self.schedule = [Port("schedule", _describe_booking) for _ in day.shuttles]
        self.withdraw = [Port("withdraw") for _ in day.shuttles]
        self.follow = [Port("follow") for _ in day.shuttles]

        self.state = IDLE
        self.next_internal_time = NEVER
        self._requests: deque[Passenger] = deque()
        self._tours: deque[Shuttle] = deque()
        self._outbox: list[Output] = []
        """These messages wait for the state SCHEDULE."""
        self._sending: Outputs = ()
        """These messages go out when the present state expires."""

        self.holds_requests = day.settings.plan_bookings
        """This is true while requests wait for the Booking Planner."""
        self.removed_at: dict[int, int] = {}
        """This has the time at which each removed shuttle, by number, was taken out of service."""
        self.request_to_explain = NOBODY
        self.explanation: Explanation | None = None
        self.meeting_points = None if day.points is None else MeetingPoints(day, day.points)

        # On most days no rider or shuttle can decline and nobody cancels, which spares asking each one.
        self._riders_see_offers = passenger_class.accepts is not Passenger.accepts
        self._riders_may_decline = self._riders_see_offers or bool((day.demand.patience < NEVER).any())
        self._riders_may_cancel = bool(((day.demand.cancel < NEVER) | (day.demand.cancel_part >= 0)).any())
        self.shuttles_may_decline = shuttle_class.accepts is not Shuttle.accepts
        # Loading a kernel now, from an example of its arguments, keeps that out of the time of the simulation.
        assign.load(day.fleet, 0, 0, 0, 0)

    # The transitions of the paper's Figure 5

    def receive_request(self, now: int, passenger: Passenger) -> None:
        """Put a new request in line for the Dispatcher."""
        if self.holds_requests:
            self._expect_cancellation(passenger, now)
            self._go_on_if_idle(now)
            return
        self._requests.append(passenger)
        if self.state is IDLE:
            self._take_next(now)

    def receive_decision(self, now: int, passenger: Passenger) -> None:
        """Tell passengers and shuttles of the decision, which the Dispatcher has entered by `book` or `reject`."""
        self._requests.popleft()
        self._sending, self._outbox = self._outbox, []
        self.state, self.next_internal_time = SCHEDULE, now

    def receive_tour_done(self, now: int, shuttle: Shuttle) -> None:
        """Report that a shuttle has set down the last rider in its plan."""
        self._tours.append(shuttle)
        if self.state is IDLE:
            self._take_next(now)

    def internal(self, now: int) -> Outputs:
        """Send the present state's messages, and go on to the next job unless a decision is awaited."""
        outputs = self._sending
        if self.state is DSP_PP:
            self.next_internal_time = NEVER
        elif self._requests or self._tours:
            self._take_next(now)
        else:
            self.state, self.next_internal_time = IDLE, NEVER
        return outputs

    def _take_next(self, now: int) -> None:
        requests = self._requests
        while requests and (requests[0].is_planned or requests[0].reason_code != NONE):
            requests.popleft()  # It was answered together with another, or cancelled.
        if self._tours:
            self._sending = ((self.tour, self._tours.popleft()),)
            self.state, self.next_internal_time = ANALYZE, now
        elif requests:
            self._sending = ((self.query, requests[0]),)
            self.state, self.next_internal_time = DSP_PP, now
        else:
            self.state, self.next_internal_time = IDLE, NEVER

    # What a dispatcher does with a request

    def book(self, passenger: Passenger, decision: Decision, now: int) -> bool:
        """Offer a rider the decision, and put it into the plans if they take it. Return whether they did."""
        if not self.offer(passenger, decision, now):
            return False
        if decision.moves is None:
            _, v, i, j = decision[:4]
            self.confirm(passenger, decision, now, ((self.schedule[v], (passenger, i, j)),))
            assign.call(self.day.fleet, v, passenger.index, i, j)
        else:
            self.confirm(passenger, decision, now, self._instructions_for(decision.moves))
            carry_out(self.day.fleet, decision.moves)
        return True

    def offer(self, passenger: Passenger, decision: Decision, now: int) -> bool:
        """Return whether a rider takes an offer, and end their request if they do not.

        A rider who has a promise already is only being moved to another shuttle, and is not asked.
        """
        is_asked = self._riders_may_decline and passenger.promised_pickup == UNKNOWN
        if not is_asked or self._rider_accepts(passenger, decision, now):
            return True
        if passenger.index == self.request_to_explain:
            self._explain(passenger, decision, now, is_declined=True)
        _note_offer(passenger, decision)
        passenger.reason_code = PATIENCE
        self._outbox.append((self.answer, passenger))
        return False

    def confirm(self, passenger: Passenger, decision: Decision, now: int, instructions: Outputs = ()) -> None:
        """Give a rider who took an offer their answer, and the shuttles their `instructions`.

        The caller then changes the plans. An explanation needs them as they were.
        """
        if passenger.index == self.request_to_explain:
            self._explain(passenger, decision, now)
        may_cancel = self._riders_may_cancel and passenger.promised_pickup == UNKNOWN
        _note_offer(passenger, decision)
        passenger.is_planned = True
        self._outbox.append((self.answer, passenger))
        self._outbox += instructions
        if may_cancel:
            self._expect_cancellation(passenger, now)

    def reject(self, passenger: Passenger, decision: Decision, now: int) -> None:
        """End a request, for the decision's reason."""
        if passenger.index == self.request_to_explain:
            self._explain(passenger, decision, now)
        if self.meeting_points and passenger.promised_pickup == UNKNOWN:
            self.meeting_points.stay_at_door(passenger.index)
        passenger.reason_code = SHUTTLE_REMOVED if passenger.is_stranded else decision.reason
        self._outbox.append((self.answer, passenger))

    def defer(self, passenger: Passenger, until: int, now: int) -> None:
        """Leave a request open, and ask the Dispatcher about it again at a later time."""
        passenger.deferred_until = until
        self.day.closes = max(self.day.closes, until)
        self._outbox += [(self.answer, passenger), (self.alarm, Alarm(until, "recall", passenger))]
        self._expect_cancellation(passenger, now)

    def take_back(self, passenger: Passenger, now: int) -> None:
        """Take a waiting rider out of their shuttle's plan."""
        unassign(self.day.fleet, passenger.shuttle, passenger.index, now)
        passenger.is_planned = False
        self._outbox.append((self.withdraw[passenger.shuttle], passenger))

    def reshuffle(self, moves: np.ndarray) -> None:
        """Place waiting riders anew, as re-optimisation has proposed."""
        carry_out(self.day.fleet, moves)
        self.announce(moves)

    def announce(self, moves: np.ndarray) -> None:
        """Tell the shuttles of riders who have been moved in or out of their plans."""
        self._outbox += self._instructions_for(moves)

    def announce_new_plan(self, v: int) -> None:
        """Tell a shuttle that its plan has changed in something other than its riders."""
        self._outbox.append((self.follow[v], None))

    def take_messages(self) -> Outputs:
        """Return the messages that wait to be sent, which the caller must then send."""
        messages, self._outbox = self._outbox, []
        return messages

    # What is asked before a decision

    def ask_shuttles(self, passenger: Passenger) -> None:
        """Note, for the kernels, which shuttles decline the passenger whom the next search is about."""
        if self.shuttles_may_decline:
            declines = self.day.shuttles["declines"]
            for shuttle in self._shuttles:
                declines[shuttle.index] = NOBODY if shuttle.accepts(passenger) else passenger.index

    def shuttles_agree_to(self, moves: np.ndarray) -> bool:
        """Return whether every rider who would change shuttles is accepted by the new one."""
        return not self.shuttles_may_decline or all(
            target == source or self._shuttles[target].accepts(self.passengers[r])
            for r, source, target in moves[["rider", "source", "target"]].tolist()
        )

    def choose_meeting_points(self, passenger: Passenger, now: int) -> None:
        """Settle where a rider boards and alights, if there are meeting points and the request is new."""
        if self.meeting_points and self.meeting_points.are_still_to_choose(passenger.index):
            self.ask_shuttles(passenger)
            self.meeting_points.choose(passenger.index, now)

    # The inputs that we have added. They come only while the manager is idle, since their senders act after it.

    def receive_recall(self, now: int, passenger: Passenger) -> None:
        """Put a deferred request in line again, unless it has been deferred to another time since."""
        if passenger.deferred_until == now:
            self._requests.append(passenger)
        self._go_on_if_idle(now)

    def receive_cancel(self, now: int, passenger: Passenger) -> None:
        """Cancel a request, unless it is over or the rider has boarded."""
        if passenger.state in (REQUESTING, WAITING) and passenger.reason_code == NONE:
            if passenger.is_planned:
                self.take_back(passenger, now)
            passenger.reason_code = CANCELLED_BY_RIDER
            self._outbox.append((self.answer, passenger))
        self._go_on_if_idle(now)

    def receive_removal(self, now: int, shuttle: Shuttle) -> None:
        """Take a shuttle out of service, and have the riders who still wait for it dispatched again."""
        retire(self.day.fleet, shuttle.index, now)
        self.removed_at[shuttle.index] = now
        for passenger in shuttle.passengers.values():
            if passenger.state == WAITING:
                passenger.is_planned = False
                passenger.is_stranded = True
                self._outbox.append((self.withdraw[shuttle.index], passenger))
                self._requests.append(passenger)
        self.announce_new_plan(shuttle.index)
        self._go_on_if_idle(now)

    def receive_reshuffle(self, now: int, moves: np.ndarray) -> None:
        """Carry out what the Reoptimiser has found."""
        self.reshuffle(moves)
        self._go_on_if_idle(now)

    def receive_planned(self, now: int, moves: np.ndarray) -> None:
        """Offer riders the places that the Booking Planner gave them, and put the other held requests in line."""
        self.holds_requests = False
        declined = []
        for row, (r, _, v, i, j, pickup, dropoff) in enumerate(moves.tolist()):
            passenger = self.passengers[r]
            decision = Decision(NONE, v, i, j, pickup, dropoff, moves=moves[row : row + 1])
            self.ask_shuttles(passenger)
            if self.offer(passenger, decision, now):
                self.confirm(passenger, decision, now, ((self.schedule[v], (passenger, i, j)),))
                confirm_promise(self.day.fleet, v, r)
            else:
                declined.append(passenger)
            if self.explanation and self.explanation.request.request_id == passenger.request_id:
                self.explanation = replace(self.explanation, is_planned_together=True)
        # They leave only now, so that the others were offered times from one plan.
        for passenger in declined:
            unassign(self.day.fleet, passenger.shuttle, passenger.index, now)
        for v in range(len(self.follow)):
            self.announce_new_plan(v)
        self._requests += [rider for rider in self.passengers.values() if rider.promised_pickup == UNKNOWN]
        self._go_on_if_idle(now)

    def _go_on_if_idle(self, now: int) -> None:
        if self.state is not IDLE:
            return
        if self._outbox:
            self._sending = self.take_messages()
            self.state, self.next_internal_time = SCHEDULE, now
        else:
            self._take_next(now)

    def _instructions_for(self, moves: np.ndarray) -> Outputs:
        """Note the new shuttle of each rider who is moved, and return the messages for the shuttles."""
        withdrawals: list[Output] = []
        bookings: list[Output] = []
        for r, source, target, i, j, *_ in moves.tolist():
            passenger = self.passengers[r]
            if source != NO_SHUTTLE:
                withdrawals.append((self.withdraw[source], passenger))
                passenger.shuttle = target
                passenger.reassignments += target != source
            bookings.append((self.schedule[target], (passenger, i, j)))
        return withdrawals + bookings

    def _rider_accepts(self, passenger: Passenger, decision: Decision, now: int) -> bool:
        if not self._riders_see_offers:
            return passenger.has_patience_for(decision.pickup)
        queries, r, v = self.queries, passenger.index, decision.shuttle
        view = queries.view(v, r, now)
        with queries.without(v, displaced_by(decision.moves, v)):
            insertion = queries.insertion(v, r, decision.i, decision.j)
        offer = Offer(
            shuttle=view,
            pickup_position=insertion.i,
            dropoff_position=insertion.j,
            pickup_s=decision.pickup / MS,
            dropoff_s=decision.dropoff / MS,
            added_driving_s=insertion.added_driving / MS,
            dissatisfaction_s=insertion.dissatisfaction / MS,
        )
        return bool(passenger.accepts(offer))

    def _expect_cancellation(self, passenger: Passenger, now: int) -> None:
        """Set an alarm for the time at which the day's demand has this rider cancel, if it has one."""
        demand, r = self.day.demand, passenger.index
        time = int(demand.cancel[r])
        if demand.cancel_part[r] >= 0 and passenger.is_planned:
            time = now + int(demand.cancel_part[r] * (passenger.promised_pickup - now))
        if time < NEVER:
            self._outbox.append((self.alarm, Alarm(time, "cancel", passenger)))

    def _explain(self, passenger: Passenger, decision: Decision, now: int, is_declined: bool = False) -> None:
        self.request_to_explain = NOBODY
        is_in_a_group = decision.reason == NONE and decision.i == NO_POSITION
        if is_in_a_group:  # The shuttles were last asked about another of its riders.
            self.ask_shuttles(passenger)
        self.explanation = explain_decision(self.queries, passenger.index, now, decision, is_declined)
