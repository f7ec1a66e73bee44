"""An experiment says what each of its runs is, and this is the one place where a run's day is simulated.

A day is run by `DRTModel.run` and not by `mesa.batch_run`, which gives only a row of the DataCollector, while
sizings and comparisons measure a day's trips. Mesa 4 also removes `batch_run`.
"""

import copy
import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

from drt_abm.experiments.design import PLUGINS, Design
from drt_abm.experiments.runner.plugins import Plugins, plugin_name
from drt_abm.scenario.scenario import Scenario

if TYPE_CHECKING:
    from drt_abm.fleet.service_day import ServiceDay
    from drt_abm.results.results import Results

RunT = TypeVar("RunT", bound=Hashable)
"""An experiment names each of its runs by a value of this type, which is most often a `Run`."""
Summary = dict[str, Any]
"""A summary holds what was measured in a run. It always has the key `audit_passed`."""
Measure = Callable[["Results", "ServiceDay"], Summary]
"""A measure makes the summary of a finished day."""


class RunRecord(NamedTuple):
    """A run ends with a summary, or else with an error."""

    summary: Summary | None = None
    error: str = ""
    traceback: str = ""


def _whole_summary(results: "Results", day: "ServiceDay") -> Summary:
    return results.summary


@dataclass(frozen=True)
class Experiment(ABC, Generic[RunT]):
    """An experiment holds all that a worker needs to make any of its runs.

    It holds the scenario itself, because the worker may not see the user's disk. A subclass says in `summarise`
    which day a run simulates, and what is measured of that day.
    """

    design: Design
    scenario: Scenario
    plugins: Plugins = field(default_factory=dict, kw_only=True)

    @abstractmethod
    def summarise(self, run: RunT) -> Summary:
        """Make a run, and return what was measured in it."""

    def record(self, run: RunT) -> RunRecord:
        """Make a run, and return how it ended. This is what a worker calls."""
        try:
            return RunRecord(self.summarise(run))
        except (Exception, SystemExit) as error:
            return self.record_failure(error)

    def record_failure(self, error: BaseException) -> RunRecord:
        """Return the record of a run that raised this error."""
        return RunRecord(None, f"{type(error).__name__}: {error}", "".join(traceback.format_exception(error)))

    def keywords_with(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """Return the design's settings with some changes, and with each plug-in in the place of its label."""
        keywords = self.design.settings | dict(changes)
        for key in keywords.keys() & PLUGINS:  # An object that is given under two keywords becomes two.
            keywords[key] = copy.deepcopy(self.plugins[plugin_name(key, keywords[key])])
        return keywords

    def simulate_day(
        self,
        scenario: Scenario,
        keywords: Mapping[str, Any],
        replication: int,
        measure: Measure = _whole_summary,
    ) -> Summary:
        """Simulate the day of one replication, and return what `measure` makes of it.

        `keywords` are those of `DRTModel`: settings and plug-ins. The model gets a fresh copy of them, so that no
        run sees what another left in a plug-in.
        """
        from drt_abm.model import DRTModel  # Mesa is slow to import, and only the workers may need it.

        fresh = copy.deepcopy(dict(keywords))
        fresh["seed"] = self.design.seed_of(replication)
        model = DRTModel(scenario, **fresh)
        return measure(model.run(), model.day)
