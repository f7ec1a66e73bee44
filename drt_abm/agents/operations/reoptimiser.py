"""The Reoptimiser, which is our addition, looks for waiting riders who would suit another shuttle better."""

from enum import auto

import numpy as np

from drt_abm.agents.schedule_manager import ScheduleManager
from drt_abm.dispatch.operations.reoptimisation import HORIZON, MOVE, carry_out, improve
from drt_abm.engine.clock import NEVER, to_ms
from drt_abm.engine.devs import Atomic, Outputs, Port, State


class ReoptimiserState(State):
    """The Reoptimiser is in REST between rounds, and in SEARCH for the instant in which a reshuffle is carried out."""

    REST = auto()
    SEARCH = auto()
    DONE = auto()


class Reoptimiser(Atomic):
    """The Reoptimiser goes through the waiting riders every `reoptimise_interval_s`, until the service is over."""

    name = "Reoptimiser"

    def __init__(self, manager: ScheduleManager) -> None:
        self.reshuffle = Port("reshuffle", self._describe)
        self._manager = manager
        self._day = day = manager.day
        self._interval = to_ms(day.settings.reoptimise_interval_s)
        self._next_rider = 0
        self._rest(day.opens)
        improve.load(day.fleet, 0, 0)
        carry_out.load(day.fleet, np.zeros(0, MOVE))

    def internal(self, now: int) -> Outputs:
        """Send the next reshuffle that gains to the Schedule Manager, or end the round if there is none."""
        self._next_rider, moves = improve.call(self._day.fleet, self._next_rider, now)
        if len(moves):
            self.state = ReoptimiserState.SEARCH  # It stays due, and goes on once the reshuffle is made.
            return ((self.reshuffle, moves),) if self._manager.shuttles_agree_to(moves) else ()
        if now >= self._day.closes and not self._manager.passengers:
            self.state, self.next_internal_time = ReoptimiserState.DONE, NEVER
        else:
            self._rest(now)
        return ()

    def _rest(self, now: int) -> None:
        self.state = ReoptimiserState.REST
        self.next_internal_time = max(now + self._interval, self._day.start - HORIZON)
        self._next_rider = 0

    def _describe(self, moves: np.ndarray) -> str:
        roster = self._day.roster
        riders = self._day.demand.ids[moves["rider"]]
        shuttles = roster.vehicle_ids[roster.first_rows[moves["target"]]]
        return ", ".join(f"passenger {r} to shuttle {v}" for r, v in zip(riders, shuttles, strict=True))
