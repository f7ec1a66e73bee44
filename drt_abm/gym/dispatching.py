"""A policy can choose the shuttle for each request, in an environment or as a `batch_assigner`."""

import operator
from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np

from drt_abm.agents.plugins.desk import Desk
from drt_abm.dispatch.decide import Decision, decide
from drt_abm.dispatch.plugins.protocols import Prices, Request
from drt_abm.errors import InputError
from drt_abm.fleet.reasons import DECLINED_BY_DISPATCHER, NONE
from drt_abm.fleet.stops import NO_SHUTTLE
from drt_abm.gym.episodes import DayEnv, ScenarioSource
from drt_abm.gym.outcome import Outcome
from drt_abm.gym.request_view import PER_REQUEST, PER_SHUTTLE, view_request
from drt_abm.gym.scales import frame_of, space_of, time_of_day

Observe = Callable[[Request, Prices, Desk], Any]


class _Choice:
    """A choice is one request before its answer. An action is a shuttle's number, or one more for none."""

    def __init__(self, request: Request, desk: Desk, observe: Observe | None) -> None:
        self._desk = desk
        session, day = desk.session, desk.session.day
        (self._passenger,) = session.to_answer
        session.manager.ask_shuttles(self._passenger)
        self.observation, self.mask, self._bids = view_request.call(
            day.fleet,
            self._passenger.index,
            session.now,
            frame_of(day.scenario).scale,
            time_of_day(day, session.now),
        )
        self._is_allowed = self.mask.tobytes()  # It is a copy, since a policy may change the mask.
        self._no_shuttle = len(self.mask) - 1
        if observe:
            prices = Prices._make([field[0] for field in desk.prices([request])])
            self.observation = observe(request, prices, desk)

    def built_in_action(self) -> int:
        """Return the action that the built-in dispatcher would take."""
        session = self._desk.session
        session.manager.ask_shuttles(self._passenger)
        shuttle = Decision(*decide.call(session.day.fleet, self._passenger.index, session.now)).shuttle
        return self._no_shuttle if shuttle == NO_SHUTTLE else shuttle

    def make(self, action: Any, call: str) -> None:
        """Answer the request as the action says. `call` names the caller in an error."""
        try:
            v = operator.index(action)
        except TypeError:
            v = -1
        if not 0 <= v <= self._no_shuttle:
            raise InputError(
                f"{call}: {action!r} is no action. Give a whole number from 0 to {self._no_shuttle}."
            )
        desk, passenger = self._desk, self._passenger
        # The desk's `assign` and `reject` would ask the shuttles again. One that decides by chance could then refuse
        # the bid that the policy saw, so these two go to the session with what is known already.
        if v < self._no_shuttle and self._is_allowed[v]:
            desk.session.book(passenger, Decision(NONE, v, *self._bids[v].tolist()))
        elif not any(self._is_allowed[:-1]) or self.built_in_action() == self._no_shuttle:
            desk.delegate(passenger)
        else:
            desk.session.reject(passenger, DECLINED_BY_DISPATCHER)


class DispatchEnv(DayEnv):
    """The environment `drt_abm/Dispatch-v0` has a step for each request.

    Args:
        scenario: A scenario's folder, a `Scenario`, or None for the built-in, generated town.
        days: Either "training" or "test". No training day occurs in a sweep.
        observe: A function of the request, its `Prices` and the desk that returns your own observation.
        observation_space: The space of what `observe` returns. Give both or neither.
        reward: A function of an `Outcome`. By default each booking earns 1, less its promised wait in hours.
        **keywords: Settings, classes of agents and plug-ins, as for `DRTModel`.
    """

    _keyword = "batch_assigner"
    _replaces = ("batch_assigner", "selector", "assigner")
    _needs = "Give it requests that a shuttle could serve, with longer hours or a higher demand_rate."

    def __init__(
        self,
        scenario: ScenarioSource = None,
        days: str = "training",
        observe: Observe | None = None,
        observation_space: gymnasium.Space | None = None,
        reward: Callable[[Outcome], float] | None = None,
        **keywords: Any,
    ) -> None:
        super().__init__(scenario, days, reward, keywords)
        self._observe = observe
        shuttles = len(self.model.vehicles)
        self.action_space = gymnasium.spaces.Discrete(shuttles + 1)
        self._set_observation_space(
            observe, observation_space, space_of(shuttles * PER_SHUTTLE + PER_REQUEST)
        )

    def built_in_action(self) -> int:
        """Return what the built-in dispatcher would do with the present request."""
        self._check_under_way("built_in_action")
        return self._choice.built_in_action()

    def _look(self) -> tuple[Any, np.ndarray]:
        self._choice = choice = _Choice(self._pauser.requests[0], self._desk, self._observe)
        return choice.observation, choice.mask

    def _act(self, action: Any) -> None:
        self._choice.make(action, "step")


class DispatchPolicy:
    """This `batch_assigner` answers each request at once, by a policy for `drt_abm/Dispatch-v0`.

    Args:
        policy: A function of an observation and a mask that returns an action.
        observe: The environment's `observe`, if it had one.
    """

    interval_s = 0

    def __init__(self, policy: Callable[[Any, np.ndarray], Any], observe: Observe | None = None) -> None:
        if not callable(policy):
            raise InputError(f"DispatchPolicy: give a function of an observation and a mask, not {policy!r}.")
        self.policy = policy
        self.observe = observe

    def assign(self, requests: list[Request], desk: Desk) -> None:
        """Answer one request by the policy.

        Args:
            requests: The batch, which holds one request.
            desk: The desk through which to answer.
        """
        if len(desk.session.to_answer) != 1:
            raise InputError("DispatchPolicy answers one request at a time, so its interval_s must stay 0.")
        choice = _Choice(requests[0], desk, self.observe)
        choice.make(self.policy(choice.observation, choice.mask), "DispatchPolicy's policy")
