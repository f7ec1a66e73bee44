"""A policy can send idle shuttles to waiting places, in an environment or as a `rebalancer`."""

from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from drt_abm.agents.plugins.desk import Desk
from drt_abm.dispatch.plugins.protocols import Request
from drt_abm.errors import InputError
from drt_abm.gym.episodes import DayEnv, ScenarioSource
from drt_abm.gym.outcome import Outcome
from drt_abm.gym.request_view import BOUND, COUNT_UNIT, TIME_UNIT_S
from drt_abm.gym.scales import frame_of, space_of, time_of_day
from drt_abm.scenario.scenario import Scenario

Observe = Callable[[list[Request], Desk], Any]
_PER_SHUTTLE, _PER_PLACE = 4, 2
_GRID_SIDE = 4


def _places_in(scenario: Scenario, given: ArrayLike | None) -> np.ndarray:
    """Return the places given, or else the centres of a grid over the town, row by row from the south-west."""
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
    """Return the observation whose values `docs/guides/learning.md` lists."""
    fleet = desk.fleet
    *centre, unit_m = frame_of(desk.session.day.scenario).scale
    busy_for = (fleet.finish_s - desk.now_s) / TIME_UNIT_S
    shuttles = np.column_stack([fleet.is_idle, busy_for, (fleet.finish_place - centre) / unit_m])
    demand = _count_near(places, [request.origin for request in requests])
    supply = _count_near(places, fleet.finish_place[fleet.is_on_duty])
    parts = (
        shuttles.ravel(),
        np.column_stack([demand, supply]).ravel() / COUNT_UNIT,
        [time_of_day(desk.session.day, desk.session.now)],
    )
    return np.concatenate(parts, dtype=np.float32).clip(-BOUND, BOUND)


class _Round:
    """A round is one call before its moves. An action has a place's number for each shuttle, or one more to stay."""

    def __init__(
        self, requests: list[Request], desk: Desk, places: np.ndarray, observe: Observe | None
    ) -> None:
        self._desk = desk
        self._places = places
        self._is_idle = desk.fleet.is_idle
        self.mask = np.ones((len(self._is_idle), len(places) + 1), np.int8)
        self.mask[~self._is_idle, :-1] = False
        self.observation = observe(requests, desk) if observe else _usual_observation(requests, desk, places)

    def make(self, action: Any, call: str) -> None:
        """Move the shuttles as the action says. `call` names the caller in an error."""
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
    """The environment `drt_abm/Rebalance-v0` has a step every `rebalance_interval_s`.

    Args:
        scenario: A scenario's folder, a `Scenario`, or None for the built-in, generated town.
        days: Either "training" or "test". No training day occurs in a sweep.
        places: The x and y, in metres, at which shuttles may wait. By default they are a grid of 16 over the town.
        observe: A function of the new requests and the desk that returns your own observation.
        observation_space: The space of what `observe` returns. Give both or neither.
        reward: A function of an `Outcome`. By default each booking earns 1, less its promised wait in hours.
        **keywords: Settings, classes of agents and plug-ins, as for `DRTModel`.
    """

    _keyword = "rebalancer"
    _replaces = ("rebalancer",)
    _needs = "Make its hours of service longer than rebalance_interval_s."

    def __init__(
        self,
        scenario: ScenarioSource = None,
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


class RebalancePolicy:
    """This `rebalancer` moves shuttles by a policy for `drt_abm/Rebalance-v0`.

    Args:
        policy: A function of an observation and a mask that returns an action.
        places: The environment's `places`, if it was given any.
        observe: The environment's `observe`, if it had one.
    """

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
        self.policy = policy
        self.places = places
        self.observe = observe

    def rebalance(self, requests: list[Request], desk: Desk) -> None:
        """Move the idle shuttles by the policy.

        Args:
            requests: The requests since the last call.
            desk: The desk through which to move them.
        """
        this_round = _Round(requests, desk, _places_in(desk.session.day.scenario, self.places), self.observe)
        this_round.make(self.policy(this_round.observation, this_round.mask), "RebalancePolicy's policy")
