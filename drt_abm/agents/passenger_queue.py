"""The Passenger Queue, in the paper's physical system, takes each passenger from request to alighting."""

from enum import auto

from drt_abm.agents.passenger import FINAL_STATES, REQUESTING, RIDING, WAITING, Passenger
from drt_abm.engine.clock import NEVER
from drt_abm.engine.devs import Atomic, Output, Outputs, Port, State
from drt_abm.fleet.reasons import NO_SHOW, NONE


class QueueState(State):
    """The queue is in FORWARD for the instant in which it passes on a new request or a finished passenger."""

    IDLE = auto()
    FORWARD = auto()


IDLE, FORWARD = QueueState


class PassengerQueue(Atomic):
    """The queue holds the passengers whose requests are not over, and makes each change of their states."""

    name = "PassengerQueue"

    def __init__(self) -> None:
        self.request = Port("request")
        self.finished = Port("finished")
        self.state = IDLE
        self.next_internal_time = NEVER
        self.passengers: dict[int, Passenger] = {}
        """The key is the request's number."""
        self._outbox: list[Output] = []

    def receive_passenger(self, now: int, passenger: Passenger) -> None:
        """Pass a new passenger's request on to the Schedule Manager."""
        self.passengers[passenger.index] = passenger
        self._outbox.append((self.request, passenger))
        self.state, self.next_internal_time = FORWARD, now

    def receive_answer(self, now: int, passenger: Passenger) -> None:
        """Let a passenger wait for their shuttle or for a later answer, unless the answer ends their request."""
        if passenger.reason_code == NONE:
            passenger.state = WAITING if passenger.is_planned else REQUESTING
        elif passenger.index in self.passengers:  # One decision may answer a rider more than once.
            self._finish(now, passenger)

    def receive_boarded(self, now: int, passenger: Passenger) -> None:
        """Note that a passenger has been picked up."""
        passenger.state = RIDING
        passenger.pickup = now

    def receive_alighted(self, now: int, passenger: Passenger) -> None:
        """End the request of a passenger who has been set down."""
        passenger.dropoff = now
        self._finish(now, passenger)

    def receive_no_show(self, now: int, passenger: Passenger) -> None:
        """End the request of a passenger who was not there when the shuttle came."""
        passenger.reason_code = NO_SHOW
        self._finish(now, passenger)

    def internal(self, now: int) -> Outputs:
        """Send what there is to forward."""
        outputs, self._outbox = self._outbox, []
        self.state, self.next_internal_time = IDLE, NEVER
        return outputs

    def _finish(self, now: int, passenger: Passenger) -> None:
        del self.passengers[passenger.index]
        passenger.state = FINAL_STATES[passenger.reason_code]
        self._outbox.append((self.finished, passenger))
        self.state, self.next_internal_time = FORWARD, now
