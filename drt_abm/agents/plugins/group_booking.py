"""Books several riders on each of several shuttles in one step, so that riders can also swap shuttles."""

import numpy as np

from drt_abm.agents.bookings import Bookings
from drt_abm.agents.passenger import Passenger
from drt_abm.dispatch.operations.reoptimisation import MOVE
from drt_abm.dispatch.plugins.groups import place_groups
from drt_abm.dispatch.sa_va import NO_SHUTTLE, Decision
from drt_abm.fleet.limits import NO_POSITION
from drt_abm.fleet.reasons import NONE, PATIENCE
from drt_abm.fleet.stops import UNKNOWN


class GroupBooking:
    """`targets` has each rider's shuttle. A rider's offer has their times in the group, and the costs of them alone."""

    def __init__(self, bookings: Bookings, targets: dict[Passenger, int], now: int) -> None:
        self._bookings, self._now = bookings, now
        rows = [
            (v, rider.index, rider.shuttle if rider.is_planned else NO_SHUTTLE)
            for rider, v in targets.items()
        ]
        self._moves = np.zeros(len(rows), MOVE)
        self._moves[["target", "rider", "source"]] = sorted(rows)
        self._agreed: set[tuple[int, Decision]] = set()

    def try_out(self) -> int:
        """Work out everyone's times. Returns a shuttle that cannot take its group, or `NO_SHUTTLE`."""
        return self._place(keeps=False)

    def book(self) -> bool:
        """After `try_out`: book those who take their offers. Returns whether that is everyone."""
        wanted = len(self._moves)
        while declined := [
            rider.index for rider, offer in self._open_riders() if self._declines(rider, offer)
        ]:
            self._moves = self._moves[~np.isin(self._moves["rider"], declined)]
            if self.try_out() != NO_SHUTTLE:
                return False
        for passenger, decision in self._open_riders():
            self._explain(passenger, decision, is_declined=False)
        self._place(keeps=True)
        for passenger, decision in self._open_riders():
            is_new, passenger.is_planned = passenger.promised_pickup == UNKNOWN, True
            self._tell(passenger, decision)
            if is_new:
                self._bookings._expect_cancellation(passenger, self._now)
        self._bookings.announce(self._moves)
        return len(self._moves) == wanted

    def _place(self, keeps: bool) -> int:
        moves = self._moves
        by_rider = moves["rider"].argsort().astype(np.int64)
        leaving = by_rider[moves["source"][by_rider] != NO_SHUTTLE]
        return place_groups.call(self._bookings.day.fleet, moves, leaving, self._now, keeps)

    def _open_riders(self) -> list[tuple[Passenger, Decision]]:
        rows = self._moves[["rider", "source", "target", "pickup", "dropoff"]].tolist()
        return [
            (self._bookings.passengers[r], Decision(NONE, v, NO_POSITION, NO_POSITION, pickup, dropoff))
            for r, source, v, pickup, dropoff in rows
            if source == NO_SHUTTLE
        ]

    def _declines(self, passenger: Passenger, decision: Decision) -> bool:
        """A rider is asked again only if their times have changed, as when another has turned an offer down."""
        if passenger.promised_pickup != UNKNOWN or (passenger.index, decision) in self._agreed:
            return False
        if self._bookings._accepts(passenger, decision, self._now, self._moves):
            self._agreed.add((passenger.index, decision))
            return False
        self._explain(passenger, decision, is_declined=True)
        self._tell(passenger, decision)
        passenger.reason_code = PATIENCE
        return True

    def _tell(self, passenger: Passenger, decision: Decision) -> None:
        if passenger.promised_pickup == UNKNOWN:
            passenger.promised_pickup, passenger.promised_dropoff = decision.pickup, decision.dropoff
        else:
            passenger.reassignments += passenger.shuttle != decision.shuttle
        passenger.shuttle = decision.shuttle
        self._bookings.outbox.append((self._bookings.answer, passenger))

    def _explain(self, passenger: Passenger, decision: Decision, is_declined: bool) -> None:
        bookings, moves, r = self._bookings, self._moves, passenger.index
        if r == bookings.to_explain:
            made_room = np.concatenate(
                [moves[moves["rider"] == r], moves[moves["source"] == decision.shuttle]]
            )
            bookings.ask_shuttles(passenger)
            bookings._explain(r, self._now, decision, made_room, None, is_declined)
