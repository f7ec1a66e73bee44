"""A Shuttle (physical system): drives its plan, and boards and sets down passengers."""

from typing import Any

import mesa
import numpy as np
import pandas as pd

from drt_abm.agents.passenger import Passenger
from drt_abm.dispatch.assign import relocate
from drt_abm.engine.clock import MS, NEVER
from drt_abm.engine.devs import Atomic, Outputs, Port
from drt_abm.fleet.readout import locate_now
from drt_abm.fleet.service_day import DM_PER_KM, ServiceDay
from drt_abm.fleet.state import PHASES
from drt_abm.fleet.stops import KINDS, NOBODY
from drt_abm.fleet.transitions import advance, follow_plan, reroute


class Shuttle(mesa.Agent, Atomic):
    """A vehicle, through all its shifts. A subclass may replace `accepts`.

    Its states are `PHASES`, and the kernels in `fleet.transitions` make its transitions.
    """

    inputs = ("schedule", "withdraw", "follow", "traffic", "relocate")
    model: Any

    def __init__(self, model: Any) -> None:
        super().__init__(model)
        self._day: ServiceDay = model.day
        self.index = len(model.vehicles)
        roster = self._day.roster
        self.vehicle_id: str = roster.vehicle_ids[roster.first_rows[self.index]]
        self.name = f"Shuttle {self.vehicle_id}"
        self.boarded, self.alighted = Port("boarded"), Port("alighted")
        self.no_show, self.tour_done = Port("no_show"), Port("tour_done")
        self.passengers: dict[int, Passenger] = {}
        """Those booked or on board, by request number."""
        self._due, self._boards, self._is_no_show = NOBODY, False, False
        self._riders_may_not_show: bool = model.riders_may_not_show
        advance.load(self._day.fleet, 0, 0, False)
        follow_plan.load(self._day.fleet, 0, 0)
        self.external(self._day.opens, "traffic", None)

    def accepts(self, passenger: Passenger) -> bool:
        """Whether the shuttle may be given this rider. It may be asked more than once."""
        return True

    def remove(self) -> None:
        """A breakdown or recall. It delivers those on board, and those who wait for it are dispatched again."""
        if not self._day.shuttles["is_removed"][self.index]:
            self.model.intervene("removal", self)
            self.model.take_off_grid(self)
            super().remove()

    def time_advance(self, now: int) -> int:
        return self._until - now if self._until < NEVER else NEVER

    def output(self, now: int) -> Outputs:
        if self._due == NOBODY:
            return ()
        passenger = self.passengers[self._due]
        if self._boards:
            self._is_no_show = self._riders_may_not_show and not passenger.shows_up()
            return ((self.no_show if self._is_no_show else self.boarded, passenger),)
        alighted = self.alighted, passenger
        return (alighted,) if len(self.passengers) > 1 else (alighted, (self.tour_done, self))

    def internal(self, now: int) -> None:
        is_no_show = self._boards and self._is_no_show
        if self._due != NOBODY and (is_no_show or not self._boards):
            del self.passengers[self._due]
        phase, self._until, self._due, self._boards = advance.call(
            self._day.fleet, self.index, now, is_no_show
        )
        self.state = PHASES[phase]

    def external(self, now: int, port: str, message: Any) -> None:
        fleet = self._day.fleet
        if port == "schedule":
            passenger = message[0]
            self.passengers[passenger.index] = passenger
        elif port == "withdraw":
            del self.passengers[message.index]
        elif port == "relocate":
            relocate(fleet, self.index, message, now)
        if port == "traffic":
            status = reroute.call(fleet, self.index, now, self._day.all_links_changed)
        else:
            status = follow_plan.call(fleet, self.index, now)
        phase, self._until, self._due, self._boards = status
        self.state = PHASES[phase]

    @property
    def shuttle_id(self) -> str:
        """That of its present shift."""
        return self._day.roster.shift_ids[self._day.shuttles["shift"][self.index]]

    @property
    def capacity(self) -> int:
        return int(self._day.shuttles["capacity"][self.index])

    @property
    def wheelchair_spaces(self) -> int:
        return int(self._day.shuttles["wheelchair_spaces"][self.index])

    @property
    def load(self) -> int:
        """People on board."""
        return int(self._day.shuttles["load"][self.index])

    @property
    def range_km(self) -> float:
        """What an electric van has left at the end of its present link or charge. Infinite for others."""
        locate_now(self._day.fleet, self.index, self.model.simulator.now)
        shuttle = self._day.shuttles[self.index]
        return float(shuttle["range_left"] / DM_PER_KM) if shuttle["full_range"] < NEVER else float("inf")

    @property
    def route(self) -> np.ndarray:
        """The x and y of the path through its stops, from the first place at which it could turn."""
        return self.model.queries.route(self.index, self.model.simulator.now)

    @property
    def stops(self) -> pd.DataFrame:
        """Its plan: `request_id`, `action` (pickup or dropoff), `party_size`, the expected `time_s`, `x` and `y`."""
        plan, demand = self.model.queries.calls(self.index, self.model.simulator.now), self._day.demand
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
