"""Run a sweep: hand out the runs that are missing, and keep each as it ends."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from pathlib import Path
from typing import Any

from drt_abm.errors import InputError
from drt_abm.experiments.design import Run
from drt_abm.experiments.runner.experiment import Job, Record
from drt_abm.experiments.runner.folder import append_record, read_records
from drt_abm.experiments.runner.pools import InProcess, Pool, Processes, usable_cores
from drt_abm.experiments.sweep.results import SweepResults, write_tables
from drt_abm.experiments.sweep.spec import Spec, read_spec
from drt_abm.scenario.files.load import load_scenario


def prepare(spec: Spec, scenario: Any = None) -> Job:
    """Check a sweep file or dict against its scenario: a folder, a `Scenario`, or None for the built-in town."""
    town = load_scenario(scenario)
    design, objects = read_spec(spec, town)
    return Job(design, town, objects)


def check_workers(workers: int | None, dask: Any) -> None:
    if workers is not None and (type(workers) is not int or workers < 0):
        raise InputError(f"workers = {workers!r} is not allowed: give a whole number from 0.")
    if workers is not None and dask is not None:
        raise InputError("A Dask cluster has its own workers. Give either workers or dask, not both.")


def run_sweep(
    job: Job,
    workers: int | None = None,
    dask: Any = None,
    folder: Path | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> SweepResults:
    """`drt_abm.sweep` without the bar and the report. `workers=0` runs in this process.

    The caller has `claimed` the `folder`. `progress` is told the runs done and their total.
    """
    results = SweepResults(job.design, complete_runs(job, workers, dask, folder, progress))
    if folder:
        write_tables(results, folder)
    return results


def complete_runs(
    job: Job, workers: int | None, dask: Any, folder: Path | None, progress: Callable[[int, int], None]
) -> dict[Run, Record]:
    """The record of every run of the job: from the folder's journal, or else made now and added to it."""
    design = job.design
    records = read_records(folder, design) if folder else {}
    todo = deque(run for run in design.runs() if run not in records or records[run].error)
    done = design.size - len(todo)
    progress(done, design.size)
    pending: set[Future[Record]] = set()
    if todo:
        pool = open_pool(job, workers, dask, len(todo))
        try:
            while todo or pending:
                for _ in range(min(pool.room() - len(pending), len(todo))):
                    pending.add(pool.submit(todo.popleft()))
                for future in wait(pending, timeout=1, return_when=FIRST_COMPLETED).done:
                    record = future.result()
                    if folder:
                        append_record(folder, record)
                    records[record.run] = record
                    pending.remove(future)
                    done += 1
                progress(done, design.size)
        finally:
            try:
                if folder and pending:
                    _save_stragglers(folder, job, pending)
            finally:
                pool.close()
    return records


def _save_stragglers(folder: Path, job: Job, pending: set[Future[Record]]) -> None:
    """Keep what had ended when the sweep was interrupted, which may have been just after a record was written."""
    saved = read_records(folder, job.design)
    for future in pending:
        if future.done() and not future.exception() and saved.get(future.result().run) != future.result():
            append_record(folder, future.result())


def open_pool(job: Job, workers: int | None, dask: Any, runs: int) -> Pool:
    if dask is not None:
        from drt_abm.experiments.runner.cluster import Cluster

        return Cluster(job, dask)
    return InProcess(job) if workers == 0 else Processes(job, min(workers or usable_cores(), runs))
