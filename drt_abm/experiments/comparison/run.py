"""A comparison first sizes its fleets and then simulates its days. Each step keeps a journal."""

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from drt_abm import __version__
from drt_abm.errors import InputError
from drt_abm.experiments.comparison.alternatives import ComparisonExperiment
from drt_abm.experiments.design import Run
from drt_abm.experiments.runner.experiment import Summary
from drt_abm.experiments.runner.folder import Manifest
from drt_abm.experiments.runner.progress import OnProgress
from drt_abm.experiments.runner.run import IN_THIS_PROCESS, Workers, complete_runs
from drt_abm.experiments.sizing.evaluation import prepare_sizing
from drt_abm.experiments.sizing.goal import Goal
from drt_abm.experiments.sizing.search import find_fleet
from drt_abm.files import whole_file

FORMAT_VERSION = 1
_SIZING_FOLDER = "sizing"


class ComparisonManifest(Manifest):
    """A comparison is known by what decides its runs, under names that a message can use."""

    file_name = "comparison.json"

    def __init__(self, experiment: ComparisonExperiment) -> None:
        self._experiment = experiment

    def identity(self) -> dict[str, Any]:
        design = self._experiment.design
        return {
            "format_version": FORMAT_VERSION,
            "package_version": __version__,
            "scenarios": design.scenario_fingerprint.split(),
            "replications": design.replications,
            "seed": design.seed,
            "demand": list(self._experiment.factors),
            "acceptance": self._experiment.acceptance_pct,
            "settings": {key: str(value) for key, value in sorted(design.settings.items())},
        }

    def check_stored(self, folder: Path) -> None:
        path = folder / self.file_name
        try:
            stored = dict(json.loads(path.read_bytes()))
        except (OSError, ValueError, TypeError):
            raise InputError(f"{path}: this is damaged. Restore it, or choose another folder.") from None
        if changed := [key for key, value in self.identity().items() if stored.get(key) != value]:
            raise InputError(
                f"{folder}: this holds another comparison, which differs in its {' and '.join(changed)}. Choose "
                "another folder, or remove this one."
            )

    def write(self, folder: Path) -> None:
        with whole_file(folder / self.file_name) as draft:
            draft.write_text(json.dumps(self.identity(), indent=2) + "\n", encoding="utf-8")


@dataclass(frozen=True)
class _SizingStep(ComparisonExperiment):
    """Each run of this step is the whole search for one case's fleet, so its design has one replication."""

    days: int
    """Each fleet is tried on this many days, which are those of the comparison."""

    def summarise(self, run: Run) -> Summary:
        case = self.cases[run.configuration]
        if self.acceptance_pct is None or not self.is_sized(case.alternative):
            return {"audit_passed": True}
        settings = self.overrides(case) | {"seed": self.design.seed}
        sizing = prepare_sizing(self.alternatives[case.alternative], settings, self.days)
        found = find_fleet(sizing, Goal(self.acceptance_pct), IN_THIS_PROCESS).summary
        if found["shuttles"] is None:
            raise InputError(
                f"No fleet was found that serves {self.acceptance_pct:g}%. {found['why_not']} Or lower "
                "--acceptance, or set shuttles in this alternative's scenario.toml."
            )
        return {"audit_passed": True, "shuttles": found["shuttles"]}


def summarise_runs(
    experiment: ComparisonExperiment, workers: Workers, folder: Path | None, progress: OnProgress
) -> dict[Run, Summary]:
    """Return the summary of every run. A failed run is an error, because a missing day would skew the pairs."""
    summaries = {}
    for run, record in sorted(complete_runs(experiment, workers, folder, progress).items()):
        if record.summary is None or not record.summary["audit_passed"]:
            case = experiment.cases[run.configuration]
            fault = record.error or f"The audit failed. {(record.summary or {})['audit_problems']}"
            raise InputError(
                f"{experiment.names[case.alternative]}, at {experiment.levels[case.level]} demand: {fault}"
            )
        summaries[run] = record.summary
    return summaries


def size_fleets(
    experiment: ComparisonExperiment, workers: Workers, folder: Path | None, progress: OnProgress
) -> ComparisonExperiment:
    """Return the experiment with a fleet for each case that is sized to the target."""
    if folder:
        folder = folder / _SIZING_FOLDER
        folder.mkdir(exist_ok=True)
    fields: dict[str, Any] = vars(experiment) | {"design": replace(experiment.design, replications=1)}
    step = _SizingStep(**fields, days=experiment.design.replications)
    fleets = {
        experiment.cases[run.configuration]: summary["shuttles"]
        for run, summary in summarise_runs(step, workers, folder, progress).items()
        if "shuttles" in summary
    }
    return replace(experiment, fleets=fleets)
