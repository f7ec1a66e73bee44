"""The Booking Planner (control system, beyond the paper): plans together the requests that are made by `start`."""

import numpy as np

from drt_abm.agents.bookings import Bookings
from drt_abm.agents.passenger import Passenger
from drt_abm.dispatch.operations.charging import charge_for
from drt_abm.dispatch.prebooking.drafts import insert_tentatively, planned_moves
from drt_abm.dispatch.prebooking.search import BookingSearch, load_kernels
from drt_abm.dispatch.sa_va import NO_SHUTTLE
from drt_abm.engine.clock import NEVER
from drt_abm.engine.devs import Atomic, Outputs, Port
from drt_abm.fleet.reasons import NONE
from drt_abm.fleet.stops import UNKNOWN


def _describe(moves: np.ndarray) -> str:
    return f"places for {len(moves)} bookings"


class BookingPlanner(Atomic):
    """GATHER until `start`, then DONE. It acts after the Generator, so it also has the requests of that instant.

    It leaves the plans with the fleet, and the Schedule Manager answers the riders.
    """

    name = "BookingPlanner"
    state = "GATHER"

    def __init__(self, bookings: Bookings) -> None:
        self.planned = Port("planned", _describe)
        self._bookings, self._day = bookings, bookings.day
        bookings.holds_requests = True
        load_kernels(self._day.fleet)

    def time_advance(self, now: int) -> int:
        return self._day.start - now if self.state == "GATHER" else NEVER

    def output(self, now: int) -> Outputs:
        day = self._day
        held = [rider for r, rider in self._bookings.passengers.items() if day.ruled_out[r] == NONE]
        shuttle_of = np.full(max((rider.index + 1 for rider in held), default=0), NO_SHUTTLE, np.int64)
        for rider in sorted(held, key=self._wanted_time):
            shuttle_of[rider.index] = self._insert_tentatively(rider, now)
        held = [rider for rider in held if day.riders["direct"][rider.index] != UNKNOWN]
        if held:
            numbers = np.array([rider.index for rider in held], np.int64)
            BookingSearch(day, numbers, shuttle_of, self._refusals(held, len(shuttle_of))).run(now)
        return ((self.planned, planned_moves(day.fleet)),)

    def internal(self, now: int) -> None:
        self.state = "DONE"

    def _wanted_time(self, rider: Passenger) -> int:
        demand, r = self._day.demand, rider.index
        by_arrival = demand.arrive_by[r] < NEVER
        return int(demand.arrive_by[r] if by_arrival else max(demand.ready[r], demand.earliest_dropoff[r]))

    def _insert_tentatively(self, rider: Passenger, now: int) -> int:
        """The search starts from the cheapest bids, and keeps the charges that these need."""
        fleet, r = self._day.fleet, rider.index
        self._bookings.choose_meeting_points(rider, now)
        self._bookings.ask_shuttles(rider)
        v = insert_tentatively(fleet, r, now)
        if v == NO_SHUTTLE and self._day.has_electric_vans and charge_for(fleet, r, now) != NO_SHUTTLE:
            return insert_tentatively(fleet, r, now)
        return v

    def _refusals(self, held: list[Passenger], riders: int) -> np.ndarray:
        """[rider, shuttle]"""
        refuses = np.ascontiguousarray(~self._day.in_zone[:riders, self._day.shuttles["zone"]])
        for shuttle in self._bookings.choosy_shuttles:
            for rider in held:
                refuses[rider.index, shuttle.index] |= not shuttle.accepts(rider)
        return refuses
