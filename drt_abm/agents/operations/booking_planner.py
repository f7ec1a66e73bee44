"""The Booking Planner, which is our addition, plans together the requests that are made by `start`."""

from enum import auto

import numpy as np

from drt_abm.agents.passenger import Passenger
from drt_abm.agents.schedule_manager import ScheduleManager
from drt_abm.agents.shuttle import Shuttle
from drt_abm.dispatch.operations.charging import charge_for
from drt_abm.dispatch.prebooking.drafts import insert_tentatively, planned_moves
from drt_abm.dispatch.prebooking.search import BookingSearch, load_kernels
from drt_abm.engine.clock import NEVER
from drt_abm.engine.devs import Atomic, Outputs, Port, State
from drt_abm.fleet.reasons import NONE
from drt_abm.fleet.stops import NO_SHUTTLE, UNKNOWN


def _describe(moves: np.ndarray) -> str:
    return f"places for {len(moves)} bookings"


class PlannerState(State):
    """The Booking Planner is in GATHER until `start`."""

    GATHER = auto()
    DONE = auto()


class BookingPlanner(Atomic):
    """The Booking Planner puts the held requests into the plans, and the Schedule Manager then answers the riders.

    It acts after the Generator, so it also has the requests that are made at `start` itself.
    """

    name = "BookingPlanner"

    def __init__(self, manager: ScheduleManager, shuttles: list[Shuttle]) -> None:
        self.planned = Port("planned", _describe)
        self._manager = manager
        self._shuttles = shuttles
        self._day = manager.day
        self.state, self.next_internal_time = PlannerState.GATHER, self._day.start
        load_kernels(self._day.fleet)

    def internal(self, now: int) -> Outputs:
        """Search for the plans that serve the most bookings at the least cost, and send each rider's place in them."""
        day = self._day
        held = [rider for r, rider in self._manager.passengers.items() if day.ruled_out[r] == NONE]
        shuttle_of = np.full(max((rider.index + 1 for rider in held), default=0), NO_SHUTTLE, np.int64)
        for rider in sorted(held, key=self._wanted_time):
            shuttle_of[rider.index] = self._insert_tentatively(rider, now)
        reachable = [rider for rider in held if day.riders["direct"][rider.index] != UNKNOWN]
        if reachable:
            numbers = np.array([rider.index for rider in reachable], np.int64)
            BookingSearch(day, numbers, shuttle_of, self._refusals(reachable, len(shuttle_of))).run(now)
        self.state, self.next_internal_time = PlannerState.DONE, NEVER
        return ((self.planned, planned_moves(day.fleet)),)

    def _wanted_time(self, rider: Passenger) -> int:
        demand, r = self._day.demand, rider.index
        is_by_arrival = demand.arrive_by[r] < NEVER
        return int(demand.arrive_by[r] if is_by_arrival else max(demand.ready[r], demand.earliest_dropoff[r]))

    def _insert_tentatively(self, rider: Passenger, now: int) -> int:
        """Give a rider to the cheapest shuttle, with any charge that it needs. The search starts from these plans."""
        fleet, r = self._day.fleet, rider.index
        self._manager.choose_meeting_points(rider, now)
        self._manager.ask_shuttles(rider)
        v = insert_tentatively(fleet, r, now)
        if v == NO_SHUTTLE and self._day.has_electric_vans and charge_for(fleet, r, now) != NO_SHUTTLE:
            return insert_tentatively(fleet, r, now)
        return v

    def _refusals(self, held: list[Passenger], rider_count: int) -> np.ndarray:
        """Return, by rider and shuttle, whether a zone or the shuttle itself rules the pair out."""
        refuses = np.ascontiguousarray(~self._day.in_zone[:rider_count, self._day.shuttles["zone"]])
        if self._manager.shuttles_may_decline:
            for shuttle in self._shuttles:
                for rider in held:
                    refuses[rider.index, shuttle.index] |= not shuttle.accepts(rider)
        return refuses
