"""`Desk.assign_groups` books several riders on each of several shuttles in one step, so riders can swap shuttles."""

import numpy as np

from drt_abm.agents.passenger import Passenger
from drt_abm.agents.schedule_manager import ScheduleManager
from drt_abm.dispatch.decide import Decision
from drt_abm.dispatch.operations.reoptimisation import MOVE
from drt_abm.dispatch.plugins.groups import place_groups
from drt_abm.fleet.reasons import NONE
from drt_abm.fleet.stops import NO_SHUTTLE


class GroupBooking:
    """A group booking works out everyone's times, and has the Schedule Manager make the offers.

    `targets` has each rider's shuttle. A rider's offer has their times in the group, and the costs of them alone.
    """

    def __init__(self, manager: ScheduleManager, targets: dict[Passenger, int], now: int) -> None:
        self._manager = manager
        self._now = now
        rows = [
            (v, rider.index, rider.shuttle if rider.is_planned else NO_SHUTTLE)
            for rider, v in targets.items()
        ]
        self._moves = np.zeros(len(rows), MOVE)
        self._moves[["target", "rider", "source"]] = sorted(rows)
        self._agreed_times: set[tuple[int, int, int]] = set()

    def try_out(self) -> int:
        """Work out everyone's times. Return a shuttle that cannot take its group, or `NO_SHUTTLE`."""
        return self._place(keeps=False)

    def book(self) -> bool:
        """Book those who take their offers, after `try_out`. Return whether that is everyone."""
        wanted = len(self._moves)
        while declined := self._make_offers():
            self._moves = self._moves[~np.isin(self._moves["rider"], declined)]
            if self.try_out() != NO_SHUTTLE:
                return False
        for passenger, decision in self._decisions():
            self._manager.confirm(passenger, decision, self._now)
        self._place(keeps=True)
        self._manager.announce(self._moves)
        return len(self._moves) == wanted

    def _place(self, keeps: bool) -> int:
        moves = self._moves
        by_rider = moves["rider"].argsort().astype(np.int64)
        leaving = by_rider[moves["source"][by_rider] != NO_SHUTTLE]
        return place_groups.call(self._manager.day.fleet, moves, leaving, self._now, keeps)

    def _decisions(self) -> list[tuple[Passenger, Decision]]:
        """Return a decision for each rider who has no shuttle yet."""
        moves, decisions = self._moves, []
        for row in np.flatnonzero(moves["source"] == NO_SHUTTLE).tolist():
            r, _, v, _, _, pickup, dropoff = moves[row].item()
            making_room = moves[[row, *np.flatnonzero(moves["source"] == v)]]
            decision = Decision(NONE, v, pickup=pickup, dropoff=dropoff, moves=making_room)
            decisions.append((self._manager.passengers[r], decision))
        return decisions

    def _make_offers(self) -> list[int]:
        """Return the riders who decline. One is asked again only if their times have changed, as when another left."""
        declined = []
        for passenger, decision in self._decisions():
            times = passenger.index, decision.pickup, decision.dropoff
            if times in self._agreed_times:
                continue
            if self._manager.offer(passenger, decision, self._now):
                self._agreed_times.add(times)
            else:
                declined.append(passenger.index)
        return declined
