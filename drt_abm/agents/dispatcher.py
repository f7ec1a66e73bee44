"""The Dispatcher, in the paper's control system, decides which shuttle serves each request.

It is the paper's Dispatching & Routing Manager. Its algorithms are in `drt_abm.dispatch`, from `decide` on.
"""

from enum import auto
from typing import TYPE_CHECKING, Protocol

import mesa
import numpy as np

from drt_abm.agents.operations.fallbacks import Fallbacks
from drt_abm.agents.passenger import Passenger, is_open
from drt_abm.agents.plugins.desk import Desk
from drt_abm.agents.plugins.session import DeskSession
from drt_abm.agents.plugins.strategies import BatchStrategy, SubclassStrategy
from drt_abm.agents.schedule_manager import ScheduleManager
from drt_abm.dispatch.decide import CompiledStages, Decision
from drt_abm.dispatch.plugins.protocols import Plugins
from drt_abm.dispatch.plugins.stages import PluginStages
from drt_abm.engine.clock import MS, NEVER, format_clock
from drt_abm.engine.devs import Atomic, Outputs, Port, State
from drt_abm.errors import InputError
from drt_abm.fleet.reasons import NONE, PATIENCE

if TYPE_CHECKING:
    from drt_abm.model import DRTModel


class DispatcherState(State):
    """The Dispatcher is in DISPATCH for the instant between a query and its decision."""

    IDLE = auto()
    DISPATCH = auto()


IDLE, DISPATCH = (state.value for state in DispatcherState)


class Strategy(Protocol):
    """A strategy is a way to answer requests. A Dispatcher keeps one for the whole day."""

    def answer(self, passenger: Passenger, now: int) -> None:
        """Have the Schedule Manager book, reject or defer a request."""


class BuiltInStrategy:
    """The built-in strategy answers each request at once, by the paper's algorithms and as the settings say."""

    def __init__(self, manager: ScheduleManager, plugins: Plugins) -> None:
        self._manager = manager
        has_own_stages = bool(plugins.selector or plugins.assigner)
        self._stages = (
            PluginStages(manager.queries, plugins) if has_own_stages else CompiledStages(manager.day)
        )
        self.fallbacks = Fallbacks(manager, self._stages.decide, may_move_riders=not has_own_stages)

    def answer(self, passenger: Passenger, now: int) -> None:
        """Book the best insertion for a request, or reject it if there is none and no fall-back helps."""
        manager, fallbacks = self._manager, self.fallbacks
        if manager.shuttles_may_decline:
            manager.ask_shuttles(passenger)
        decision = self._stages.decide(passenger.index, now)
        if decision.reason != NONE and (fallbacks.are_in_use or decision.passed_over):
            decision = fallbacks.before_rejecting(passenger, decision, now)
        if decision.reason != NONE:
            manager.reject(passenger, decision, now)
        elif manager.book(passenger, decision, now) and fallbacks.reassignment:
            fallbacks.reassignment.replan_around(passenger.index, now)


class Dispatcher(mesa.Agent, Atomic):
    """The Dispatcher is the agent that answers requests. A subclass may replace `dispatch`.

    Args:
        model: The model, which makes its one Dispatcher from its `dispatcher_class`.
    """

    name = "Dispatcher"
    state = IDLE
    model: "DRTModel"

    def __init__(self, model: "DRTModel") -> None:
        super().__init__(model)
        self.decision = Port("decision", _describe_decision)
        self.state = IDLE
        self.next_internal_time = NEVER
        # Two underscores keep these apart from whatever a subclass calls its own attributes.
        self.__decision_message: Outputs = ()
        self.__manager = manager = model.schedule_manager
        self.__ruled_out = manager.day.ruled_out.astype(np.uint8).tobytes()  # Bytes are quicker to index.
        self.__built_in = BuiltInStrategy(manager, model.plugins)
        self.__session = DeskSession(manager, self.__built_in.answer)
        self.desk = Desk(self.__session)
        self.__strategy = self.__choose_strategy(model.plugins)

    def dispatch(self, passenger: Passenger, desk: Desk) -> None:
        """Assign, defer or reject a request. By default, do as the settings and plug-ins say.

        Args:
            passenger: The rider whose request is to be answered.
            desk: The desk through which to ask for offers and to give the answer.
        """
        desk.delegate(passenger)

    def receive_query(self, now: int, passenger: Passenger) -> None:
        """Decide on a request. One that no shuttle could ever serve is rejected without a search."""
        if reason := self.__ruled_out[passenger.index]:
            self.__manager.reject(passenger, Decision(reason), now)
        else:
            if self.__manager.meeting_points:
                self.__manager.choose_meeting_points(passenger, now)
            self.__strategy.answer(passenger, now)
        self.__decision_message = ((self.decision, passenger),)
        self.state, self.next_internal_time = DISPATCH, now

    def internal(self, now: int) -> Outputs:
        """Close the desk, if a user's code had it, and tell the Schedule Manager that the decision is made."""
        if self.__session.is_open:
            self.__session.close()
        self.state, self.next_internal_time = IDLE, NEVER
        return self.__decision_message

    @property
    def diagnosis_cpu_s(self) -> float:
        """Return the time that went into finding out what FD-CVS cost, which is no part of the algorithm."""
        return self.__built_in.fallbacks.diagnosis_cpu_s

    def __choose_strategy(self, plugins: Plugins) -> Strategy:
        has_own_dispatch = type(self).dispatch is not Dispatcher.dispatch
        if plugins.batch_assigner is None:
            return SubclassStrategy(self, self.desk) if has_own_dispatch else self.__built_in
        if has_own_dispatch:
            raise InputError(
                "Settings: a batch_assigner and a dispatcher_class with its own dispatch would both answer each "
                "request. Give only one of them."
            )
        return BatchStrategy(plugins.batch_assigner, self.desk)


def _describe_decision(passenger: Passenger) -> str:
    if passenger.reason_code not in (NONE, PATIENCE):
        return f"reject, {passenger.reason}"
    if is_open(passenger):
        return f"defer until {format_clock(passenger.deferred_until / MS)}"
    pickup = format_clock(passenger.promised_pickup / MS)
    dropoff = format_clock(passenger.promised_dropoff / MS)
    return f"shuttle {passenger.shuttle_id}, from {pickup} to {dropoff}"
