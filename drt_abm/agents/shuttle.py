"""A Shuttle, in the paper's physical system, drives its plan, and picks up and sets down passengers."""

from typing import TYPE_CHECKING

import mesa
import numpy as np
import pandas as pd

from drt_abm.agents.passenger import Passenger
from drt_abm.dispatch.assign import relocate
from drt_abm.engine.clock import MS, NEVER
from drt_abm.engine.devs import Atomic, Outputs, Port
from drt_abm.fleet.readout import locate_now
from drt_abm.fleet.service_day import DM_PER_KM
from drt_abm.fleet.state import PHASES
from drt_abm.fleet.stops import KINDS, NOBODY
from drt_abm.fleet.transitions import Status, advance, follow_plan, reroute

if TYPE_CHECKING:
    from drt_abm.model import DRTModel


class Shuttle(mesa.Agent, Atomic):
    """A shuttle is one vehicle, through all its shifts. A subclass may replace `accepts`.

    Args:
        model: The model, which makes each vehicle of its fleet from its `shuttle_class`.
    """

    model: "DRTModel"
    state: str
    """This says what the shuttle is doing, such as IDLE, MOVING or BOARDING."""

    def __init__(self, model: "DRTModel") -> None:
        super().__init__(model)
        self._day = day = model.day
        self.index = len(model.vehicles)
        """This is the shuttle's number, which is its place in the fleet."""
        self.vehicle_id: str = day.roster.vehicle_ids[day.roster.first_rows[self.index]]
        """This id stays the same through all the vehicle's shifts."""
        self.name = f"Shuttle {self.vehicle_id}"
        self.boarded = Port("boarded")
        self.alighted = Port("alighted")
        self.no_show = Port("no_show")
        self.tour_done = Port("tour_done")
        self.passengers: dict[int, Passenger] = {}
        """These riders are booked or on board. The key is the request's number."""
        self._riders_may_not_show = model.riders_may_not_show
        advance.load(day.fleet, 0, 0, False)
        follow_plan.load(day.fleet, 0, 0)
        self.receive_traffic(day.opens, None)

    def accepts(self, passenger: Passenger) -> bool:
        """Return whether the shuttle may be given a rider. It may be asked more than once.

        Args:
            passenger: The rider for whom a shuttle is being sought.
        """
        return True

    def remove(self) -> None:
        """Break down, or be recalled. Those on board are delivered, and those who wait are dispatched again."""
        if not self._day.shuttles["is_removed"][self.index]:
            self.model.intervene("removal", self)
            self.model.take_off_grid(self)
            super().remove()

    # The kernels in `fleet.transitions` do the driving. Each says what the shuttle does next, and until when.

    def receive_schedule(self, now: int, booking: tuple[Passenger, int, int]) -> None:
        """Take on a rider whom the Schedule Manager has put into the plan."""
        passenger = booking[0]
        self.passengers[passenger.index] = passenger
        self.__take_status(follow_plan.call(self._day.fleet, self.index, now))

    def receive_withdraw(self, now: int, passenger: Passenger) -> None:
        """Give up a rider whom the Schedule Manager has taken out of the plan."""
        del self.passengers[passenger.index]
        self.receive_follow(now, None)

    def receive_follow(self, now: int, _: None) -> None:
        """Act on a plan that has changed."""
        self.__take_status(follow_plan.call(self._day.fleet, self.index, now))

    def receive_relocate(self, now: int, node: int) -> None:
        """Go and wait at a node, if that delays nobody."""
        relocate(self._day.fleet, self.index, node, now)
        self.receive_follow(now, None)

    def receive_traffic(self, now: int, _: None) -> None:
        """Find the way anew, since the links' times have changed."""
        self.__take_status(reroute.call(self._day.fleet, self.index, now, self._day.all_links_changed))

    def internal(self, now: int) -> Outputs:
        """Pick up or set down the rider who is due, if there is one, and begin the next phase."""
        outputs: Outputs = ()
        is_no_show = False
        if self.__rider_due != NOBODY:
            passenger = self.passengers[self.__rider_due]
            if not self.__is_pickup:
                del self.passengers[passenger.index]
                alighted = self.alighted, passenger
                outputs = (alighted,) if self.passengers else (alighted, (self.tour_done, self))
            elif self._riders_may_not_show and not passenger.shows_up():
                del self.passengers[passenger.index]
                outputs, is_no_show = ((self.no_show, passenger),), True
            else:
                outputs = ((self.boarded, passenger),)
        self.__take_status(advance.call(self._day.fleet, self.index, now, is_no_show))
        return outputs

    def __take_status(self, status: Status) -> None:
        phase, self.next_internal_time, self.__rider_due, self.__is_pickup = status
        self.state = PHASES[phase]

    @property
    def shuttle_id(self) -> str:
        """Return the id of the shuttle's present shift."""
        return self._day.roster.shift_ids[self._day.shuttles["shift"][self.index]]

    @property
    def capacity(self) -> int:
        """Return the number of seats."""
        return int(self._day.shuttles["capacity"][self.index])

    @property
    def wheelchair_spaces(self) -> int:
        """Return the number of spaces for wheelchairs."""
        return int(self._day.shuttles["wheelchair_spaces"][self.index])

    @property
    def load(self) -> int:
        """Return the number of people on board."""
        return int(self._day.shuttles["load"][self.index])

    @property
    def range_km(self) -> float:
        """Return what an electric van has left at the end of its present link or charge. For others it is infinite."""
        locate_now(self._day.fleet, self.index, self.model.simulator.now)
        shuttle = self._day.shuttles[self.index]
        return float(shuttle["range_left"] / DM_PER_KM) if shuttle["full_range"] < NEVER else float("inf")

    @property
    def route(self) -> np.ndarray:
        """Return the x and y of the path through its stops, from the first place at which it could turn."""
        return self.model.dispatch_queries.route(self.index, self.model.simulator.now)

    @property
    def stops(self) -> pd.DataFrame:
        """Return the pickups and drop-offs that lie ahead.

        The columns are `request_id`, `action`, `party_size`, the expected `time_s`, `x` and `y`.
        """
        plan = self.model.dispatch_queries.calls(self.index, self.model.simulator.now)
        demand = self._day.demand
        places = demand.places[plan["place"]]
        return pd.DataFrame(
            {
                "request_id": demand.ids[plan["rider"]],
                "action": np.array(KINDS)[plan["kind"]],
                "party_size": plan["people"],
                "time_s": plan["time"] / MS,
                "x": places["x"],
                "y": places["y"],
            }
        )

    def __repr__(self) -> str:
        return f"shuttle {self.shuttle_id}"
