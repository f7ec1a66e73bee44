"""A sweep is prepared from its file, and then run."""

from pathlib import Path

from drt_abm.experiments.design import Run, ScenarioSource
from drt_abm.experiments.runner.experiment import Experiment, Summary
from drt_abm.experiments.runner.progress import OnProgress, ignore_progress
from drt_abm.experiments.runner.run import Workers, complete_runs
from drt_abm.experiments.sweep.results import SweepResults, write_tables
from drt_abm.experiments.sweep.spec import Spec, read_spec
from drt_abm.scenario.files.load import load_scenario


class SweepExperiment(Experiment[Run]):
    """A run of a sweep simulates one configuration on one day, and keeps the keys of `summary.json`."""

    def summarise(self, run: Run) -> Summary:
        keywords = self.keywords_with(self.design.configurations[run.configuration])
        return self.simulate_day(self.scenario, keywords, run.replication)


def prepare_sweep(spec: Spec, scenario: ScenarioSource | None = None) -> SweepExperiment:
    """Check a sweep file or dict against its scenario, which by default is the built-in town."""
    town = load_scenario(scenario)
    design, plugins = read_spec(spec, town)
    return SweepExperiment(design, town, plugins=plugins)


def run_sweep(
    experiment: SweepExperiment,
    workers: Workers,
    folder: Path | None = None,
    progress: OnProgress = ignore_progress,
) -> SweepResults:
    """Make a sweep's missing runs, and write its tables into the `folder`, which the caller has `claimed`."""
    results = SweepResults(experiment.design, complete_runs(experiment, workers, folder, progress))
    if folder:
        write_tables(results, folder)
    return results
