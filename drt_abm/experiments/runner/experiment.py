"""One run of a sweep, wherever it takes place. This is the only caller of `mesa.batch_run`."""

import copy
import sys
import traceback
from dataclasses import dataclass
from typing import Any, NamedTuple

from drt_abm.experiments.design import PLUGINS, Design, Run
from drt_abm.experiments.runner.plugins import Objects
from drt_abm.results.kpis import SUMMARY_KEYS
from drt_abm.scenario.scenario import Scenario

_WHOLE_DAY_S = 1e9  # Results never depend on the step, and one step is the quickest.


class Record(NamedTuple):
    """How a run ended: with the keys of `summary.json`, or with an error."""

    run: Run
    summary: dict[str, Any] | None = None
    error: str = ""
    traceback: str = ""


@dataclass(frozen=True)
class Job:
    """All that a worker needs. It holds the scenario itself, because the worker may not see the user's disk."""

    design: Design
    scenario: Scenario
    objects: Objects

    def simulate(self, run: Run) -> Record:
        from mesa import batch_run

        from drt_abm.model import DRTModel

        design = self.design
        keywords = {"step_s": _WHOLE_DAY_S} | design.settings | design.configurations[run.configuration]
        keywords |= {"scenario": self.scenario, "seed": design.seed, "replication": run.replication}
        try:
            for key in (
                keywords.keys() & PLUGINS
            ):  # A fresh copy, so that no run sees what another left in it.
                keywords[key] = copy.deepcopy(self.objects[f"{key}:{keywords[key]}"])
            parameters = {key: [value] for key, value in keywords.items()}
            row = batch_run(DRTModel, parameters, max_steps=sys.maxsize, display_progress=False)[-1]
        except (Exception, SystemExit) as error:
            return Record(run, None, f"{type(error).__name__}: {error}", traceback.format_exc())
        return Record(run, {key: row[key] for key in SUMMARY_KEYS})
