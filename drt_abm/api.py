"""These functions run an experiment as a user meets it: checked first, with its progress, and with its report.

The reports are imported only when one is written, because Matplotlib is slow to import.
"""

import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from drt_abm.errors import InputError
from drt_abm.experiments.comparison.alternatives import ComparisonExperiment, prepare_comparison
from drt_abm.experiments.comparison.measures import TravelLimits
from drt_abm.experiments.comparison.results import Comparison, write_tables
from drt_abm.experiments.comparison.run import ComparisonManifest, size_fleets, summarise_runs
from drt_abm.experiments.runner.folder import claimed
from drt_abm.experiments.runner.progress import show_progress
from drt_abm.experiments.runner.run import Workers
from drt_abm.experiments.sizing.evaluation import Sizing, prepare_sizing
from drt_abm.experiments.sizing.goal import Goal
from drt_abm.experiments.sizing.search import find_fleet
from drt_abm.experiments.sizing.shifts.rules import ShiftRules
from drt_abm.experiments.sizing.shifts.run import find_shifts
from drt_abm.experiments.sweep.demand_sample import read_sample, sample_demand, write_sample
from drt_abm.experiments.sweep.manifest import SweepManifest
from drt_abm.experiments.sweep.results import SweepResults
from drt_abm.experiments.sweep.run import SweepExperiment, prepare_sweep, run_sweep
from drt_abm.files import check_free
from drt_abm.scenario.scenario import Scenario

if TYPE_CHECKING:
    from distributed import Client


def sweep(
    spec: str | PathLike[str] | Mapping[str, Any],
    scenario: str | PathLike[str] | Scenario | None = None,
    *,
    workers: int | None = None,
    dask: "str | Client | None" = None,
    out: str | PathLike[str] | None = None,
    progress: bool = True,
) -> SweepResults:
    """Run every configuration of a sweep once in each replication.

    A run that raises an error does not stop the others: it is recorded, and `SweepResults.problems` says so.
    For example::

        sweep({"replications": 10, "grid": {"shuttles": [5, 10], "fd_cvs": [False, True]}}).summary

    Args:
        spec: A sweep file, or a dict of the same shape. A dict may also hold your own plug-ins.
        scenario: A scenario or its folder. The default is the built-in, generated town.
        workers: The number of local processes. The default is one for each core. With 0, the runs take place in
            this process.
        dask: The address of a Dask scheduler, or a `distributed.Client`, to use instead of local processes.
        out: A folder in which each run is saved as it ends, so that the same call resumes. The tables and a report
            are written there too. Without it, nothing is written.
        progress: Whether to show on standard error how far the sweep has come.

    Returns:
        The runs, their means and their paired differences.

    Raises:
        InputError: If the sweep, the scenario or the folder is refused, or the workers cannot be reached.
    """
    chosen_workers = Workers(workers, dask)
    experiment = prepare_sweep(spec, scenario)
    _tell("Note", experiment.design.notes)
    results = run_and_report_sweep(experiment, chosen_workers, _folder(out), progress)
    _tell("Warning", results.problems)
    return results


def compare(
    scenarios: Sequence[str | PathLike[str] | Scenario] | None = None,
    *,
    replications: int = 10,
    demand: Sequence[float] | None = None,
    acceptance: float | None = None,
    settings: Mapping[str, Any] | None = None,
    longest_trip_s: float = 5400,
    longest_walk_s: float = 1800,
    workers: int | None = None,
    dask: "str | Client | None" = None,
    out: str | PathLike[str] | None = None,
    progress: bool = True,
) -> Comparison:
    """Run several alternatives on the same travellers and days, and compare each with the first.

    Args:
        scenarios: Two or more scenarios or their folders. The default is the built-in town's three alternatives.
        replications: The number of days to simulate for each alternative at each level of demand.
        demand: Low, middle and high demand as multiples of the stated demand, or a single multiple. The default is
            0.5, 1 and 2, or just 1 for a scenario that replays its `requests.csv`.
        acceptance: The percentage of requests to serve within the limits. If it is given, each alternative that
            does not set `shuttles` gets the smallest fleet that does so.
        settings: Settings that hold for every alternative.
        longest_trip_s: The longest trip by shuttle or fixed route that counts as service.
        longest_walk_s: The longest walk from door to door that counts as service. A traveller who can neither ride
            nor walk within these times is not carried.
        workers: The number of local processes, as in `sweep`.
        dask: A Dask scheduler's address or client, as in `sweep`.
        out: A folder for the runs, the tables and the report, as in `sweep`. The same call resumes.
        progress: Whether to show on standard error how far the comparison has come.

    Returns:
        The measures of each alternative, and their paired differences from the first.

    Raises:
        InputError: If an argument or the folder is refused, the alternatives do not meet the same travellers, no
            fleet reaches `acceptance`, or a run fails.
    """
    chosen_workers = Workers(workers, dask)
    limits = TravelLimits(longest_trip_s, longest_walk_s)
    experiment = prepare_comparison(scenarios, replications, demand, acceptance, settings or {})
    return run_and_report_comparison(experiment, limits, chosen_workers, _folder(out), progress)


def size_fleet(
    scenario: str | PathLike[str] | Scenario | None = None,
    *,
    acceptance: float,
    mean_wait_s: float | None = None,
    cost_per_hour: float | None = None,
    cost_per_km: float | None = None,
    shifts: bool = False,
    shortest_shift_s: float | None = None,
    longest_shift_s: float | None = None,
    break_s: float | None = None,
    break_after_s: float | None = None,
    hourly_floor_pct: float | None = None,
    replications: int = 10,
    max_shuttles: int | None = None,
    workers: int | None = None,
    out: str | PathLike[str] | None = None,
    progress: Callable[[str], None] = lambda step: None,
    **settings: Any,
) -> Sizing:
    """Find the smallest fleet, or the cheapest shifts, that serve a share of the requests within the limits.

    For example::

        size_fleet(acceptance=95, policy="best").summary["vehicles"]

    Args:
        scenario: A scenario or its folder. The default is the built-in, generated town.
        acceptance: The percentage of requests to serve within the limits, such as 95.
        mean_wait_s: A mean wait that the fleet must also keep within.
        cost_per_hour: The cost of one shuttle on duty for an hour. The default is the setting of this name.
        cost_per_km: The cost of a kilometre of driving. The default is the setting of this name.
        shifts: Whether to plan shifts, and not only count shuttles. The next five arguments need this.
        shortest_shift_s: The length of the shortest shift. The default is 4 hours.
        longest_shift_s: The length of the longest shift, with its break. The default is 8 hours.
        break_s: The length of a break, or 0 for none. The default is 30 minutes.
        break_after_s: The longest shift that has no break. The default is 6 hours.
        hourly_floor_pct: The least percentage to serve in any hour. The default is 10 below `acceptance`.
        replications: The number of days on which each fleet is tried.
        max_shuttles: The size at which the search gives up. The default is 5,000.
        workers: The number of local processes, as in `sweep`.
        out: A folder for the tables and the report. Without it, nothing is written.
        progress: A function that is told, in words, of each fleet that is tried.
        **settings: Any setting except `shuttles`.

    Returns:
        The answer, with every fleet and run that was tried. If no fleet reaches the target, its
        `summary["shuttles"]` is None, and `summary["why_not"]` gives the reason.

    Raises:
        InputError: If an argument or the folder is refused, or a run fails.
    """
    from drt_abm.reports.sizing.report import holds_only_a_sizing, save_sizing

    goal = Goal(acceptance, mean_wait_s, cost_per_hour, cost_per_km)
    lengths_s = {
        "shortest_shift_s": shortest_shift_s,
        "longest_shift_s": longest_shift_s,
        "break_s": break_s,
        "break_after_s": break_after_s,
    }
    given_lengths_s = {name: length_s for name, length_s in lengths_s.items() if length_s is not None}
    if not shifts and (given_lengths_s or hourly_floor_pct is not None):
        raise InputError(
            "The lengths of shifts and breaks, and the hourly floor, are for planning shifts. Add --shifts, or "
            "leave them out."
        )
    folder = _folder(out)
    if folder:
        check_free(folder, holds_only_a_sizing)
    rules = ShiftRules.given(given_lengths_s)
    chosen_workers = Workers(workers)
    experiment = prepare_sizing(scenario, settings, replications, max_shuttles)
    if shifts:
        sizing = find_shifts(experiment, goal, rules, hourly_floor_pct, chosen_workers, progress)
    else:
        sizing = find_fleet(experiment, goal, chosen_workers, progress)
    if folder:
        save_sizing(sizing, folder)
    return sizing


def run_and_report_sweep(
    experiment: SweepExperiment, workers: Workers, folder: Path | None, progress: bool
) -> SweepResults:
    """Run a sweep that has been checked, and write its tables and report if it has a folder."""
    with claimed(folder, SweepManifest(experiment.design)):
        with show_progress(progress) as show:
            results = run_sweep(experiment, workers, folder, show)
        if folder:
            _write_sweep_report(experiment, results, folder)
    return results


def run_and_report_comparison(
    experiment: ComparisonExperiment,
    limits: TravelLimits,
    workers: Workers,
    folder: Path | None,
    progress: bool,
) -> Comparison:
    """Run a comparison that has been checked, and write its tables and report if it has a folder."""
    with claimed(folder, ComparisonManifest(experiment)):
        scenario_notes = [note for scenario in experiment.alternatives for note in scenario.notes]
        _tell("Note", dict.fromkeys([*scenario_notes, *experiment.design.notes]))
        if experiment.acceptance_pct is not None:
            if progress:
                print(f"Sizing the fleets to serve {experiment.acceptance_pct:g}%.", file=sys.stderr)
            with show_progress(progress) as show:
                experiment = size_fleets(experiment, workers, folder, show)
        with show_progress(progress) as show:
            summaries = summarise_runs(experiment, workers, folder, show)
        comparison = Comparison(experiment, summaries, limits)
        if folder:
            from drt_abm.reports.comparison.report import comparison_page

            write_tables(comparison, folder)
            comparison_page(comparison).save(folder / "report.html")
    return comparison


def _write_sweep_report(experiment: SweepExperiment, results: SweepResults, folder: Path) -> None:
    """Write a sweep's report, and before it the sample of demand that the paper's figures need."""
    from drt_abm.reports.sweep.paper import is_papers_design, middle_rate
    from drt_abm.reports.sweep.report import write_report

    if is_papers_design(experiment.design) and read_sample(folder) is None:
        rate = middle_rate(experiment.design)
        if results.summary.loc[results.summary["demand_rate"] == rate, "runs"].any():
            write_sample(sample_demand(experiment.design, experiment.scenario, rate), folder)
    write_report(results, folder)


def _folder(out: str | PathLike[str] | None) -> Path | None:
    return None if out is None else Path(out).expanduser()


def _tell(kind: str, sentences: Iterable[str]) -> None:
    for sentence in sentences:
        print(f"{kind}: {sentence}", file=sys.stderr)
