"""The Reoptimiser (control system, beyond the paper): looks for waiting riders who suit another shuttle better."""

import numpy as np

from drt_abm.agents.bookings import Bookings
from drt_abm.dispatch.operations.reoptimisation import HORIZON, MOVE, carry_out, improve
from drt_abm.engine.clock import NEVER, to_ms
from drt_abm.engine.devs import Atomic, Outputs, Port


class Reoptimiser(Atomic):
    """REST between rounds; SEARCH for an instant while a reshuffle is carried out; DONE after the service."""

    name = "Reoptimiser"
    state = "REST"

    def __init__(self, bookings: Bookings) -> None:
        self.reshuffle = Port("reshuffle", self._describe)
        self._bookings, self._day = bookings, bookings.day
        self._interval = to_ms(self._day.settings.reoptimise_interval_s)
        self._first, self._found = 0, False
        improve.load(self._day.fleet, 0, 0)
        carry_out.load(self._day.fleet, np.zeros(0, MOVE))

    def time_advance(self, now: int) -> int:
        if self.state == "REST":
            return max(self._interval, self._day.start - HORIZON - now)
        return 0 if self.state == "SEARCH" else NEVER

    def output(self, now: int) -> Outputs:
        self._first, moves = improve.call(self._day.fleet, self._first, now)
        self._found = len(moves) > 0
        return ((self.reshuffle, moves),) if self._found and self._bookings.shuttles_agree_to(moves) else ()

    def internal(self, now: int) -> None:
        if self._found:
            self.state = "SEARCH"
        else:
            is_over = now >= self._day.closes and not self._bookings.passengers
            self.state, self._first = "DONE" if is_over else "REST", 0

    def _describe(self, moves: np.ndarray) -> str:
        roster = self._day.roster
        riders, shuttles = (
            self._day.demand.ids[moves["rider"]],
            roster.vehicle_ids[roster.first_rows[moves["target"]]],
        )
        return ", ".join(f"passenger {r} to shuttle {v}" for r, v in zip(riders, shuttles, strict=True))
