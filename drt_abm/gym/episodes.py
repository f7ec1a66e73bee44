"""In both environments, an episode is one day of a `DRTModel`, which pauses at each call of a plug-in."""

import copy
from collections.abc import Callable
from os import PathLike
from typing import Any

import gymnasium
import numpy as np

from drt_abm.agents.plugins.desk import Desk
from drt_abm.dispatch.plugins.protocols import PLUGIN_METHODS, Request
from drt_abm.errors import InputError
from drt_abm.gym.outcome import Outcome, Tally, usual_reward
from drt_abm.model import DRTModel
from drt_abm.scenario.files.load import load_scenario
from drt_abm.scenario.scenario import Scenario

ScenarioSource = str | PathLike[str] | Scenario | None

_FIRST_TRAINING_SEED = 2**46
"""The seeds of replications, and those that a model draws for itself, are all below this."""
_TEST_DAYS = 2**31


class Pauser:
    """This batch assigner or rebalancer only notes its call. The model then pauses, with the desk still open."""

    interval_s = 0

    def __init__(self) -> None:
        self.requests: list[Request] = []
        self._is_expected = False
        self._was_called = False

    def assign(self, requests: list[Request], desk: Desk) -> None:
        """Keep the requests for the environment to answer."""
        if not self._is_expected:
            raise InputError(
                "This model belongs to an environment, and goes on only by its steps. To run or explain a policy's "
                "day, make it a plug-in with DispatchPolicy or RebalancePolicy."
            )
        self.requests = requests
        self._is_expected, self._was_called = False, True

    rebalance = assign

    def run_until_called(self, model: DRTModel) -> bool:
        """Simulate until the model calls this plug-in, and return False if the day ends first."""
        self._is_expected, self._was_called = True, False
        try:
            return model.run_until_paused(lambda: self._was_called)
        finally:
            self._is_expected = False


class DayEnv(gymnasium.Env):
    """A subclass of this environment says what is seen at a pause, and what an action does."""

    _keyword: str
    """The model is given the `Pauser` under this keyword."""
    _replaces: tuple[str, ...]
    _needs: str
    """This sentence says what a day must have for there to be a step."""

    def __init__(
        self,
        scenario: ScenarioSource,
        days: str,
        reward: Callable[[Outcome], float] | None,
        keywords: dict[str, Any],
    ) -> None:
        if keywords.pop("render_mode", None) is not None:  # Libraries that try a mode expect this error.
            raise TypeError("This environment has no render_mode. Show its policy in drt_abm.LiveView.")
        if days not in ("training", "test"):
            raise InputError(f'Settings: days = {days!r} is not allowed: give "training" or "test".')
        if reward is not None and not callable(reward):
            raise InputError(f"Settings: reward = {reward!r} is not allowed: give a function of an Outcome.")
        for name in (*self._replaces, "replication", "rng"):
            if keywords.get(name) is not None:
                raise InputError(
                    f"Settings: the environment and its reset take the place of {name}. Leave it out."
                )
        self._scenario = load_scenario(scenario)
        self._days = days
        self._reward = reward or usual_reward
        self._keywords = keywords
        self._is_paused = False
        self._start_day(replication=0)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Begin a new day, and return its first observation and an `info` with the `action_mask`.

        Args:
            seed: The seed of the days to come. Among test days, it is the number of a sweep's replication.
            options: Gymnasium passes these, and none is used.
        """
        super().reset(seed=seed)
        if self._days == "test":
            self._start_day(replication=int(self.np_random.integers(_TEST_DAYS)) if seed is None else seed)
        else:
            self._start_day(seed=_FIRST_TRAINING_SEED + int(self.np_random.integers(_FIRST_TRAINING_SEED)))
        self._is_paused = self._pauser.run_until_called(self.model)
        if not self._is_paused:
            raise InputError(
                f"The day with seed {self.model.settings.seed} has no step to take. {self._needs}"
            )
        self._observation, self._mask = self._look()
        return self._observation, {"action_mask": self._mask}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Carry out an action, and simulate until the next is needed. Return what Gymnasium's `step` does.

        Args:
            action: An element of `action_space`.
        """
        self._check_under_way("step")
        self._act(action)
        self._is_paused = self._pauser.run_until_called(self.model)
        if self._is_paused:
            self._observation, self._mask = self._look()
        else:
            self._observation, self._mask = copy.deepcopy(self._observation), np.zeros_like(self._mask)
            self._mask[..., -1] = True
        reward = float(self._reward(self._tally.since_last()))
        return self._observation, reward, not self._is_paused, False, {"action_mask": self._mask}

    def action_masks(self) -> np.ndarray:
        """Return the present mask, in the form that libraries for masked learning ask for."""
        return self._mask.astype(bool).ravel()

    def _check_under_way(self, call: str) -> None:
        if not self._is_paused:
            raise InputError(f"{call}: no day is under way. Call reset first.")

    def _start_day(self, **seeding: Any) -> None:
        plugins = {
            name: copy.deepcopy(self._keywords[name]) for name in PLUGIN_METHODS if name in self._keywords
        }
        self._pauser = plugins[self._keyword] = Pauser()
        self.model = DRTModel(self._scenario, **self._keywords | plugins | seeding)
        self._desk = self.model.dispatcher.desk
        self._tally = Tally(self.model)

    def _set_observation_space(
        self, observe: Any, given: gymnasium.Space | None, usual: gymnasium.Space
    ) -> None:
        if (observe is None) != (given is None):
            raise InputError(
                "Settings: observe and observation_space describe one another. Give both or neither."
            )
        self.observation_space = usual if given is None else given

    def _look(self) -> tuple[Any, np.ndarray]:
        """Return the observation and the mask."""
        raise NotImplementedError

    def _act(self, action: Any) -> None:
        """Carry out an action through the desk."""
        raise NotImplementedError
