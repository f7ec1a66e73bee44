"""This component calls a user's `rebalancer`, in the place of the built-in Rebalancer."""

from drt_abm.agents.operations.rebalancer import RebalancingRounds
from drt_abm.agents.passenger import Passenger
from drt_abm.agents.plugins.desk import Desk
from drt_abm.dispatch.plugins.protocols import Rebalancer
from drt_abm.engine.devs import Outputs


class PluginRebalancer(RebalancingRounds):
    """Each round is two events at one instant: one calls the plug-in, and the next closes the desk.

    An environment pauses between them, and acts through the desk meanwhile.
    """

    def __init__(self, plugin: Rebalancer, desk: Desk) -> None:
        super().__init__(desk.session.day)
        self._plugin = plugin
        self._desk = desk
        self._new_requests: list[int] = []
        self._next_round: int | None = None
        """This is set between a round's two events."""

    def receive_request(self, now: int, passenger: Passenger) -> None:
        """Keep a new request for the next call, unless no shuttle could ever serve it."""
        if not self._day.ruled_out[passenger.index]:
            self._new_requests.append(passenger.index)

    def internal(self, now: int) -> Outputs:
        """Call the plug-in or, after that, close the desk. Send whatever has been ordered through it."""
        session = self._desk.session
        if self._next_round is None:
            requests = session.requests_of(self._new_requests)
            self._new_requests = []
            session.open(f"{type(self._plugin).__name__}.rebalance", now, [])
            session.refuse_result(self._plugin.rebalance(requests, self._desk))  # type: ignore[func-returns-value]
            self._wait_for_next_round(now)
            self._next_round, self.next_internal_time = self.next_internal_time, now
        else:
            session.close()
            self.next_internal_time = self._next_round
            self._next_round = None
        return session.manager.take_messages()
