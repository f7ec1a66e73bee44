"""The Generator, in the paper's experimental frame, makes a passenger at the time of each request."""

from array import array
from enum import auto
from typing import TYPE_CHECKING

from drt_abm.agents.passenger import Passenger
from drt_abm.engine.clock import NEVER
from drt_abm.engine.devs import Atomic, Outputs, Port, State

if TYPE_CHECKING:
    from drt_abm.model import DRTModel


class GeneratorState(State):
    """The Generator is in GENERATE while requests remain."""

    GENERATE = auto()
    DONE = auto()


class Generator(Atomic):
    """The Generator goes through the day's demand in order of time, and sends each new passenger to the queue."""

    name = "Generator"

    def __init__(self, model: "DRTModel", passenger_class: type[Passenger]) -> None:
        self.passenger = Port("passenger")
        self.made = 0
        """This counts the requests so far, and so is the number of the next."""
        self._model = model
        self._passenger_class = passenger_class
        # An `array` gives plain integers, without a list's memory.
        self._request_times = array("q", model.day.demand.time.tobytes())
        self._request_times.append(NEVER)
        self.next_internal_time = self._request_times[0]
        self.state = GeneratorState.GENERATE if self.next_internal_time < NEVER else GeneratorState.DONE

    def internal(self, now: int) -> Outputs:
        """Make the passenger whose request is due."""
        passenger = self._passenger_class(self._model)
        self.made += 1
        self.next_internal_time = self._request_times[self.made]
        if self.next_internal_time == NEVER:
            self.state = GeneratorState.DONE
        return ((self.passenger, passenger),)
