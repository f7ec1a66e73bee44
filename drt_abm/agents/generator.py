"""The Generator (experimental frame): makes a passenger at the time of each request."""

from array import array

import mesa

from drt_abm.agents.passenger import Passenger
from drt_abm.engine.clock import NEVER
from drt_abm.engine.devs import Atomic, Outputs, Port
from drt_abm.scenario.demand.requests import Demand


class Generator(Atomic):
    """GENERATE while requests remain, then DONE."""

    name = "Generator"

    def __init__(self, model: mesa.Model, demand: Demand, passenger_class: type[Passenger]) -> None:
        self.passenger = Port("passenger")
        self.made = 0
        self.state = "GENERATE" if len(demand) else "DONE"
        self._model, self._passenger_class = model, passenger_class
        self._times = array("q", demand.time.tobytes())  # It gives plain integers, without a list's memory.

    def time_advance(self, now: int) -> int:
        return self._times[self.made] - now if self.state == "GENERATE" else NEVER

    def output(self, now: int) -> Outputs:
        return ((self.passenger, self._passenger_class(self._model)),)

    def make(self) -> Passenger:
        """`output` and `internal` in one."""
        passenger = self._passenger_class(self._model)
        self.internal(0)
        return passenger

    def internal(self, now: int) -> None:
        self.made += 1
        if self.made == len(self._times):
            self.state = "DONE"
