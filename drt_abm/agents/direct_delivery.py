"""A quicker way for a request to reach the Dispatcher, when nothing is traced. It changes no trip."""

from drt_abm.agents.bookings import Bookings
from drt_abm.agents.dispatcher import Dispatcher
from drt_abm.agents.generator import Generator
from drt_abm.agents.passenger import Passenger
from drt_abm.agents.passenger_queue import PassengerQueue
from drt_abm.engine.devs import Atomic, Outputs, Simulator


class DirectDelivery(Atomic):
    """Takes the Generator's turn, and makes in one event the four that pass a request on and its answer back.

    Those take no time, and their components act before all others, so nothing can come between them.
    """

    name, state = Generator.name, "GENERATE"
    inputs = ("resume",)
    is_asking = False
    """Whether the Dispatcher is being asked. If a plug-in pauses the model then, `resume` goes on."""

    def __init__(
        self, generator: Generator, queue: PassengerQueue, dispatcher: Dispatcher, bookings: Bookings
    ) -> None:
        self._generator, self._dispatcher, self._bookings = generator, dispatcher, bookings
        self._passengers = queue.passengers
        self.time_advance = generator.time_advance  # type: ignore[method-assign]

    def output(self, now: int) -> Outputs:
        passenger = self._generator.make()
        self._passengers[passenger.index], self.is_asking = passenger, True
        self._dispatcher._consider(passenger, now, False)
        self.is_asking = False
        return self._bookings.take_messages()

    def resume(self, simulator: Simulator, passenger: Passenger) -> None:
        """End the event that was paused, before any other can come between."""
        self._dispatcher._consider(passenger, simulator.now, True)
        self.is_asking = False
        for port, message in self._bookings.take_messages():
            for receiver, input_port in port.couplings:
                simulator.send(receiver, input_port, message)
        simulator.send(self, "resume", None)  # This schedules the next request.
