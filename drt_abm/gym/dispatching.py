"""Choosing a shuttle for each request: the environment, and a policy for it as a `batch_assigner`."""

import operator
from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np

from drt_abm.agents.direct_delivery import DirectDelivery
from drt_abm.agents.plugins.desk import Desk
from drt_abm.dispatch.plugins.protocols import Prices, Request
from drt_abm.dispatch.sa_va import NO_SHUTTLE, Decision, decide, rejection
from drt_abm.errors import InputError
from drt_abm.fleet.reasons import DECLINED_BY_DISPATCHER, NONE
from drt_abm.gym.episodes import DayEnv
from drt_abm.gym.outcome import Outcome
from drt_abm.gym.request_view import PER_REQUEST, PER_SHUTTLE, view_request
from drt_abm.gym.scales import frame_of, space_of, time_of_day

Observe = Callable[[Request, Prices, Desk], Any]


class _Choice:
    """A batch of one request before its answer. An action is a shuttle's number, or the one after the last for none.

    It has the bids at hand, so it books one without asking the desk for it again.
    """

    def __init__(self, request: Request, desk: Desk, observe: Observe | None) -> None:
        self._desk, (self.passenger,), day, now = desk, desk._to_answer, desk._day, desk._now
        desk._bookings.ask_shuttles(self.passenger)
        self.observation, mask, self._bids = view_request.call(
            day.fleet, self.passenger.index, now, frame_of(day.scenario).scale, time_of_day(day, now)
        )
        self.mask, self._is_allowed, self._none = mask, mask.tobytes(), len(mask) - 1
        if observe:
            prices = Prices._make([field[0] for field in desk.prices([request])])
            self.observation = observe(request, prices, desk)

    def built_in_action(self) -> int:
        desk = self._desk
        desk._bookings.ask_shuttles(self.passenger)
        shuttle = Decision._make(decide.call(desk._day.fleet, self.passenger.index, desk._now)).shuttle
        return self._none if shuttle == NO_SHUTTLE else shuttle

    def make(self, action: Any, call: str) -> None:
        try:
            number = operator.index(action)
        except TypeError:
            number = -1
        if not 0 <= number <= self._none:
            raise InputError(f"{call}: {action!r} is no action. Give a whole number from 0 to {self._none}.")
        desk, passenger = self._desk, self.passenger
        if number < self._none and self._is_allowed[number]:
            desk._bookings.book(passenger, Decision(NONE, number, *self._bids[number].tolist()), desk._now)
        elif not any(self._is_allowed[:-1]) or self.built_in_action() == self._none:
            desk._answer(passenger, desk._now)
        else:
            desk._bookings.turn_down(passenger, rejection(DECLINED_BY_DISPATCHER), desk._now)


class DispatchEnv(DayEnv):
    """A step for each request. `docs/learning.md` describes it."""

    _keyword, _replaces = "batch_assigner", ("batch_assigner", "selector", "assigner")
    _needs = "Give it requests that a shuttle could serve, with longer hours or a higher demand_rate."

    def __init__(
        self,
        scenario: Any = None,
        days: str = "training",
        observe: Observe | None = None,
        observation_space: gymnasium.Space | None = None,
        reward: Callable[[Outcome], float] | None = None,
        **keywords: Any,
    ) -> None:
        super().__init__(scenario, days, reward, keywords)
        shuttles, self._observe = len(self.model.vehicles), observe
        self.action_space = gymnasium.spaces.Discrete(shuttles + 1)
        self._set_observation_space(
            observe, observation_space, space_of(shuttles * PER_SHUTTLE + PER_REQUEST)
        )

    def built_in_action(self) -> int:
        """What the built-in dispatcher would do with the present request."""
        self._check_under_way("built_in_action")
        return self._choice.built_in_action()

    def _start_day(self, **seeding: Any) -> None:
        super()._start_day(**seeding)
        self._delivery = next(
            (part for part in self.model.simulator.models if isinstance(part, DirectDelivery)), None
        )

    def _look(self) -> tuple[Any, np.ndarray]:
        self._choice = choice = _Choice(self._pauser.requests[0], self._desk, self._observe)
        return choice.observation, choice.mask

    def _act(self, action: Any) -> None:
        self._choice.make(action, "step")
        if self._delivery and self._delivery.is_asking:
            self._delivery.resume(self.model.simulator, self._choice.passenger)
        else:
            self.model.simulator.send(self.model.dispatcher, "resume", self._choice.passenger)


class DispatchPolicy:
    """A `batch_assigner` that answers each request at once with the action `policy(observation, mask)`."""

    interval_s = 0

    def __init__(self, policy: Callable[[Any, np.ndarray], Any], observe: Observe | None = None) -> None:
        if not callable(policy):
            raise InputError(f"DispatchPolicy: give a function of an observation and a mask, not {policy!r}.")
        self.policy, self.observe = policy, observe

    def assign(self, requests: list[Request], desk: Desk) -> None:
        if len(desk._to_answer) != 1:
            raise InputError("DispatchPolicy answers one request at a time, so its interval_s must stay 0.")
        choice = _Choice(requests[0], desk, self.observe)
        choice.make(self.policy(choice.observation, choice.mask), "DispatchPolicy's policy")
