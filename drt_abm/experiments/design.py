"""A design says what an experiment runs: its configurations and its replications."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from typing import Any, NamedTuple

from drt_abm.dispatch.plugins.protocols import PLUGIN_METHODS
from drt_abm.scenario.scenario import Scenario
from drt_abm.scenario.streams import replication_seed

ScenarioSource = str | PathLike[str] | Scenario
"""A user gives a scenario, or its folder."""
PLUGINS = tuple(PLUGIN_METHODS)
"""These keywords of `DRTModel` take a researcher's own objects. A design knows those by their labels."""


class Run(NamedTuple):
    """A run simulates one configuration on the day of one replication. Both are given by number."""

    configuration: int
    replication: int


@dataclass(frozen=True)
class Design:
    """A design holds a checked experiment as plain values.

    Every combination in `grid` is run at the baseline, and again with each key of `vary` alone changed to each
    of its values. `settings` holds the baseline of every key of `vary`.
    """

    name: str
    replications: int
    seed: int
    scenario_name: str
    scenario_fingerprint: str
    generated: str
    settings: dict[str, Any]
    grid: dict[str, list[Any]]
    vary: dict[str, list[Any]]
    plugins: dict[str, str] = field(default_factory=dict)
    """Each `keyword:label` has a hash of its object's code and state."""
    notes: list[str] = field(default_factory=list)

    @property
    def keys(self) -> list[str]:
        """These are the keys that differ between configurations."""
        return [*self.grid, *self.vary]

    @cached_property
    def configurations(self) -> list[dict[str, Any]]:
        """Each configuration has a value for each of the `keys`."""
        baseline = {key: self.settings[key] for key in self.vary}
        changes = [{key: value} for key in self.vary for value in self.vary[key] if value != baseline[key]]
        return [
            dict(zip(self.grid, values, strict=True)) | baseline | change
            for values in itertools.product(*self.grid.values())
            for change in [{}, *changes]
        ]

    @property
    def size(self) -> int:
        """This is the number of runs."""
        return len(self.configurations) * self.replications

    def reference(self, key: str) -> Any:
        """Return the value that the other values of `key` are compared with."""
        return self.grid[key][0] if key in self.grid else self.settings[key]

    def seed_of(self, replication: int) -> int:
        """Return the seed of a replication, which is the same in every configuration."""
        return replication_seed(self.seed, replication)

    def runs(self) -> list[Run]:
        """List the runs in order of work.

        Runs with the same demand follow each other, so that a worker draws it once.
        """
        rates = [configuration.get("demand_rate", 0) for configuration in self.configurations]
        order = sorted(range(len(rates)), key=rates.__getitem__)
        return [Run(number, replication) for replication in range(self.replications) for number in order]


def without_plugins(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Return those keywords of `DRTModel` that are settings."""
    return {key: value for key, value in keywords.items() if key not in PLUGINS}


def format_setting(value: Any) -> str:
    """Write a setting's value as one would type it after `--set KEY=`."""
    if isinstance(value, bool):
        return str(value).lower()
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)
