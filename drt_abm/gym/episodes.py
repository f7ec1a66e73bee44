"""What both environments share. An episode is one day of a `DRTModel`, which a plug-in pauses at each of its calls."""

import copy
from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np

from drt_abm.agents.plugins.desk import Desk
from drt_abm.dispatch.plugins.protocols import PLUGIN_METHODS, Request
from drt_abm.errors import InputError, Pause
from drt_abm.gym.outcome import Outcome, Tally, usual_reward
from drt_abm.model import DRTModel
from drt_abm.scenario.files.load import load_scenario

_FIRST_TRAINING_SEED = 2**46
"""The seeds of replications, and those that a model draws for itself, are all below this."""
_TEST_DAYS = 2**31


class Pauser:
    """A batch assigner or a rebalancer that stops the model with the desk open."""

    interval_s = 0

    def __init__(self) -> None:
        self.requests: list[Request] = []

    def assign(self, requests: list[Request], desk: Desk) -> None:
        self.requests = requests
        raise Pause(
            "This model belongs to an environment, and goes on only by its steps. To run or explain a policy's day, "
            "make it a plug-in with DispatchPolicy or RebalancePolicy."
        )

    rebalance = assign


class DayEnv(gymnasium.Env):
    """`keywords` are those of `DRTModel`. A subclass says what is seen at a pause, and what an action does."""

    _keyword: str
    """Under which the model is given the `Pauser`."""
    _replaces: tuple[str, ...]
    _needs: str
    """What a day must have for there to be a step."""

    def __init__(
        self,
        scenario: Any,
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
        self._scenario, self._days, self._reward = load_scenario(scenario), days, reward or usual_reward
        self._keywords, self._is_paused = keywords, False
        self._start_day(replication=0)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Among test days, `seed` is the number of a sweep's replication."""
        super().reset(seed=seed)
        if self._days == "test":
            self._start_day(replication=int(self.np_random.integers(_TEST_DAYS)) if seed is None else seed)
        else:
            self._start_day(seed=_FIRST_TRAINING_SEED + int(self.np_random.integers(_FIRST_TRAINING_SEED)))
        self._is_paused = self.model._run_until_paused()
        if not self._is_paused:
            raise InputError(
                f"The day with seed {self.model.settings.seed} has no step to take. {self._needs}"
            )
        self._observation, self._mask = self._look()
        return self._observation, {"action_mask": self._mask}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        self._check_under_way("step")
        self._act(action)
        self._is_paused = self.model._run_until_paused()
        if self._is_paused:
            self._observation, self._mask = self._look()
        else:
            self._observation, self._mask = copy.deepcopy(self._observation), np.zeros_like(self._mask)
            self._mask[..., -1] = True
        reward = float(self._reward(self._tally.since_last()))
        return self._observation, reward, not self._is_paused, False, {"action_mask": self._mask}

    def action_masks(self) -> np.ndarray:
        """The present mask, in the form that libraries for masked learning ask for."""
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
        self._desk, self._tally = self.model.dispatcher.desk, Tally(self.model)

    def _set_observation_space(
        self, observe: Any, given: gymnasium.Space | None, usual: gymnasium.Space
    ) -> None:
        if (observe is None) != (given is None):
            raise InputError(
                "Settings: observe and observation_space describe one another. Give both or neither."
            )
        self.observation_space = usual if given is None else given

    def _look(self) -> tuple[Any, np.ndarray]:
        """The observation and the mask."""
        raise NotImplementedError

    def _act(self, action: Any) -> None:
        """Carry out an action, and end the paused call."""
        raise NotImplementedError
