"""The runner hands an experiment's runs to its workers, and keeps each run as it ends."""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Generic, Self

from drt_abm.errors import InputError
from drt_abm.experiments.design import Run
from drt_abm.experiments.runner.experiment import Experiment, RunRecord, RunT
from drt_abm.experiments.runner.folder import Journal
from drt_abm.experiments.runner.pools import InProcessPool, Pool, ProcessPool, usable_cores
from drt_abm.experiments.runner.progress import OnProgress, ignore_progress

if TYPE_CHECKING:
    from distributed import Client

_LONGEST_WAIT_S = 1
"""The runner wakes at least this often, to show progress and to notice a change in a cluster."""


@dataclass(frozen=True)
class Workers:
    """Runs take place in this process, in local worker processes, or on a Dask cluster."""

    count: int | None = None
    """There are this many local processes: None means one for each core, and 0 means this process alone."""
    dask: "str | Client | None" = None
    """A scheduler's address or a client takes the place of local processes."""

    def __post_init__(self) -> None:
        if self.count is not None and (type(self.count) is not int or self.count < 0):
            raise InputError(f"workers = {self.count!r} is not allowed: give a whole number from 0.")
        if self.count is not None and self.dask is not None:
            raise InputError("A Dask cluster has its own workers. Give either workers or dask, not both.")

    def open_pool(self, experiment: Experiment[RunT], most_runs: int) -> Pool[RunT]:
        """Open a pool for an experiment that has at most `most_runs` runs to make at a time."""
        if self.dask is not None:
            from drt_abm.experiments.runner.cluster import ClusterPool

            return ClusterPool(experiment, self.dask)
        if self.count == 0:
            return InProcessPool(experiment)
        return ProcessPool(experiment, min(self.count or usable_cores(), most_runs))


IN_THIS_PROCESS = Workers(0)


class Runner(Generic[RunT]):
    """A runner keeps the workers of one experiment busy, until its `with` block ends."""

    def __init__(self, experiment: Experiment[RunT], workers: Workers, most_runs: int) -> None:
        self._pool = workers.open_pool(experiment, most_runs)
        self._pending: dict[Future[RunRecord], RunT] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.close()

    def batches(self, runs: Iterable[RunT]) -> Iterator[dict[RunT, RunRecord]]:
        """Make the runs, and yield the records of those that have ended since the last yield, which may be none."""
        waiting = deque(runs)
        while waiting or self._pending:
            for _ in range(min(self._pool.capacity() - len(self._pending), len(waiting))):
                run = waiting.popleft()
                self._pending[self._pool.submit(run)] = run
            ended = wait(self._pending, timeout=_LONGEST_WAIT_S, return_when=FIRST_COMPLETED).done
            yield {self._pending[future]: future.result() for future in ended}
            for future in ended:  # Only now is the caller known to have kept them.
                del self._pending[future]

    def records(self, runs: Iterable[RunT]) -> dict[RunT, RunRecord]:
        """Make the runs, and return their records when all have ended."""
        return {run: record for batch in self.batches(runs) for run, record in batch.items()}

    def records_at_risk(self) -> dict[RunT, RunRecord]:
        """Return the records that an interrupted caller of `batches` may not have kept."""
        return {
            run: future.result()
            for future, run in self._pending.items()
            if future.done() and not future.exception()
        }


def complete_runs(
    experiment: Experiment[Run],
    workers: Workers,
    folder: Path | None = None,
    progress: OnProgress = ignore_progress,
) -> dict[Run, RunRecord]:
    """Return the record of every run of an experiment's design.

    With a `folder`, which the caller has `claimed`, this resumes: it makes only the runs that the folder's journal
    lacks or has as failed, and adds each to the journal as it ends.
    """
    design = experiment.design
    journal = Journal(folder, design) if folder else None
    records = journal.read() if journal else {}
    missing = [run for run in design.runs() if run not in records or records[run].error]
    done = design.size - len(missing)
    progress(done, design.size)
    if not missing:
        return records
    with Runner(experiment, workers, len(missing)) as runner:
        try:
            for batch in runner.batches(missing):
                if journal:
                    journal.append(batch)
                records |= batch
                done += len(batch)
                progress(done, design.size)
        except BaseException:
            if journal:
                journal.append_missing(runner.records_at_risk())
            raise
    return records
