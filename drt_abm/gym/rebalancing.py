"""Sending idle shuttles to waiting places: the environment, and a policy for it as a `rebalancer`."""

from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from drt_abm.agents.plugins.desk import Desk
from drt_abm.agents.plugins.rebalancer import OwnRebalancer
from drt_abm.dispatch.plugins.protocols import Request
from drt_abm.errors import InputError
from drt_abm.gym.episodes import DayEnv
from drt_abm.gym.outcome import Outcome
from drt_abm.gym.request_view import BOUND, COUNT_UNIT, TIME_UNIT_S
from drt_abm.gym.scales import frame_of, space_of, time_of_day
from drt_abm.scenario.scenario import Scenario

Observe = Callable[[list[Request], Desk], Any]
_PER_SHUTTLE, _PER_PLACE = 4, 2
_GRID_SIDE = 4


def _places_in(scenario: Scenario, given: ArrayLike | None) -> np.ndarray:
    """By default the centres of a grid over the town, row by row from the south-west."""
    if given is None:
        frame, steps = frame_of(scenario), (2 * np.arange(_GRID_SIDE) + 1) / _GRID_SIDE - 1
        return frame.centre + frame.half_sides * np.array([(x, y) for y in steps for x in steps])
    try:
        places = np.array(given, float)
    except (TypeError, ValueError):
        places = np.zeros(0)
    if places.ndim != 2 or places.shape[1] != 2 or not len(places) or not np.isfinite(places).all():
        raise InputError(
            f"Settings: places = {given!r} is not allowed: give a list of pairs of x and y in metres."
        )
    return places


def _count_near(places: np.ndarray, points: ArrayLike) -> np.ndarray:
    return np.bincount(cdist(np.reshape(points, (-1, 2)), places).argmin(axis=1), minlength=len(places))


def _usual_observation(requests: list[Request], desk: Desk, places: np.ndarray) -> np.ndarray:
    """`docs/learning.md` lists the values."""
    fleet, (*centre, unit_m) = desk.fleet, frame_of(desk._day.scenario).scale
    busy_for = (fleet.finish_s - desk.now_s) / TIME_UNIT_S
    shuttles = np.column_stack([fleet.is_idle, busy_for, (fleet.finish_place - centre) / unit_m])
    demand = _count_near(places, [request.origin for request in requests])
    supply = _count_near(places, fleet.finish_place[fleet.is_on_duty])
    parts = (
        shuttles.ravel(),
        np.column_stack([demand, supply]).ravel() / COUNT_UNIT,
        [time_of_day(desk._day, desk._now)],
    )
    return np.concatenate(parts, dtype=np.float32).clip(-BOUND, BOUND)


class _Round:
    """One call before its moves. An action has a place's number for each shuttle, or the one after the last to stay."""

    def __init__(
        self, requests: list[Request], desk: Desk, places: np.ndarray, observe: Observe | None
    ) -> None:
        self._desk, self._places, self._is_idle = desk, places, desk.fleet.is_idle
        self.mask = np.ones((len(self._is_idle), len(places) + 1), np.int8)
        self.mask[~self._is_idle, :-1] = False
        self.observation = observe(requests, desk) if observe else _usual_observation(requests, desk, places)

    def make(self, action: Any, call: str) -> None:
        goals, stay = np.asarray(action), len(self._places)
        if (
            goals.shape != self._is_idle.shape
            or goals.dtype.kind not in "iu"
            or goals.min() < 0
            or goals.max() > stay
        ):
            raise InputError(
                f"{call}: {action!r} is no action. Give a whole number from 0 to {stay} for each of the "
                f"{len(self._is_idle)} shuttles."
            )
        for shuttle in np.flatnonzero(self._is_idle & (goals < stay)).tolist():
            self._desk.relocate(shuttle, self._places[goals[shuttle]])


class RebalanceEnv(DayEnv):
    """A step every `rebalance_interval_s`. `docs/learning.md` describes it."""

    _keyword, _replaces = "rebalancer", ("rebalancer",)
    _needs = "Make its hours of service longer than rebalance_interval_s."

    def __init__(
        self,
        scenario: Any = None,
        days: str = "training",
        places: ArrayLike | None = None,
        observe: Observe | None = None,
        observation_space: gymnasium.Space | None = None,
        reward: Callable[[Outcome], float] | None = None,
        **keywords: Any,
    ) -> None:
        super().__init__(scenario, days, reward, keywords)
        self.places, self._observe = _places_in(self._scenario, places), observe
        shuttles, count = len(self.model.vehicles), len(self.places)
        self.action_space = gymnasium.spaces.MultiDiscrete([count + 1] * shuttles)
        usual = space_of(shuttles * _PER_SHUTTLE + count * _PER_PLACE + 1)
        self._set_observation_space(observe, observation_space, usual)

    def _look(self) -> tuple[Any, np.ndarray]:
        self._round = _Round(self._pauser.requests, self._desk, self.places, self._observe)
        return self._round.observation, self._round.mask

    def _act(self, action: Any) -> None:
        self._round.make(action, "step")
        simulator = self.model.simulator
        simulator.send(
            next(part for part in simulator.models if isinstance(part, OwnRebalancer)), "resume", None
        )


class RebalancePolicy:
    """A `rebalancer` that moves shuttles by the action `policy(observation, mask)`."""

    def __init__(
        self,
        policy: Callable[[Any, np.ndarray], Any],
        places: ArrayLike | None = None,
        observe: Observe | None = None,
    ) -> None:
        if not callable(policy):
            raise InputError(
                f"RebalancePolicy: give a function of an observation and a mask, not {policy!r}."
            )
        self.policy, self.places, self.observe = policy, places, observe

    def rebalance(self, requests: list[Request], desk: Desk) -> None:
        this_round = _Round(requests, desk, _places_in(desk._day.scenario, self.places), self.observe)
        this_round.make(self.policy(this_round.observation, this_round.mask), "RebalancePolicy's policy")
