"""A sweep as people meet it: with a progress bar while it runs, and a report when it ends."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from os import PathLike
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress

from drt_abm.experiments.runner.experiment import Job
from drt_abm.experiments.runner.folder import claimed
from drt_abm.experiments.sweep.results import SweepResults
from drt_abm.experiments.sweep.run import check_workers, prepare, run_sweep
from drt_abm.experiments.sweep.spec import Spec
from drt_abm.progress import tell_progress
from drt_abm.scenario.scenario import Scenario

_LOG_EVERY_S = 30


def sweep(
    spec: Spec,
    scenario: str | PathLike[str] | Scenario | None = None,
    *,
    workers: int | None = None,
    dask: Any = None,
    out: str | PathLike[str] | None = None,
    progress: bool = True,
) -> SweepResults:
    """Run every configuration of `spec`, a sweep file or a dict of the same shape, once in each replication.

        sweep({"replications": 10, "grid": {"shuttles": [5, 10], "fd_cvs": [False, True]}}).summary

    `workers` is the number of local processes: by default one for each core, and with 0 the runs take place in
    this process. `dask` is a scheduler's address or a `distributed.Client` to use instead. With `out`, runs are
    saved in that folder as they end, the same call resumes, and a report is written. A run that raises does not
    stop the others: it is recorded, and `problems` says so.
    """
    check_workers(workers, dask)
    job = prepare(spec, scenario)
    for note in job.design.notes:
        print(f"Note: {note}", file=sys.stderr)
    results = carry_out(job, workers, dask, None if out is None else Path(out).expanduser(), progress)
    for problem in results.problems:
        print(f"Warning: {problem}", file=sys.stderr)
    return results


def carry_out(job: Job, workers: int | None, dask: Any, folder: Path | None, progress: bool) -> SweepResults:
    with ExitStack() as stack:
        if folder:
            stack.enter_context(claimed(folder, job.design))
        with show_progress(progress) as show:
            results = run_sweep(job, workers, dask, folder, show)
        if folder:
            _report(job, results, folder)
    return results


def _report(job: Job, results: SweepResults, folder: Path) -> None:
    from drt_abm.experiments.sweep.demand_sample import read_sample, sample_demand, write_sample
    from drt_abm.reports.sweep.paper import is_papers_design, middle_rate
    from drt_abm.reports.sweep.report import write_report

    if is_papers_design(job.design) and read_sample(folder) is None:
        rate = middle_rate(job.design)
        if results.summary.loc[results.summary["demand_rate"] == rate, "runs"].any():
            write_sample(sample_demand(job, rate), folder)
    write_report(results, folder)


class _Pace:
    """The time left, at the pace since the first run ended: start-up would make it look slower than it is."""

    def __init__(self) -> None:
        self._resumed_at: int | None = None
        self._first: tuple[int, float] | None = None

    def time_left(self, done: int, total: int) -> str:
        if self._resumed_at is None:
            self._resumed_at = done
        if self._first is None and done > self._resumed_at:
            self._first = done, time.monotonic()
        if self._first is None or done == self._first[0]:
            return "starting"
        each_s = (time.monotonic() - self._first[1]) / (done - self._first[0])
        return f"{timedelta(seconds=round(each_s * (total - done)))} left"


@contextmanager
def show_progress(shown: bool) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal. In a log or a notebook, a line now and then."""
    console, pace, logged = Console(stderr=True), _Pace(), time.monotonic()
    live = shown and console.is_terminal and not console.is_jupyter
    columns = "Runs", BarColumn(), MofNCompleteColumn(), "{task.description}"
    bar = Progress(*columns, console=console, transient=True)
    task, first = bar.add_task("", total=None), True

    def show(done: int, total: int) -> None:
        nonlocal logged, first
        if shown and first and done:
            print(f"Resuming: {done:,} of {total:,} runs are done.", file=sys.stderr)
        left, first = pace.time_left(done, total), False
        bar.update(task, completed=done, total=total, description=left)
        tell_progress(f"{done:,} of {total:,} runs are done, {left}", done / max(total, 1))
        if shown and not live and time.monotonic() - logged > _LOG_EVERY_S:
            print(f"{done:,} of {total:,} runs, {left}", file=sys.stderr, flush=True)
            logged = time.monotonic()

    with ExitStack() as stack:
        if live:
            stack.enter_context(bar)
        yield show
