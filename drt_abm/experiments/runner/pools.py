"""A pool makes an experiment's runs, in this process or in local worker processes.

The workers are plain subprocesses. Those of `multiprocessing` would run the user's script again, outlive an
experiment that is killed, and take every run in progress with them when one dies.

loky 3.7 mends the first of these, and carries plug-ins from `__main__`, but has the other two faults: its workers
outlive a parent that gets SIGKILL or SIGTERM, and one worker's death fails every run of its executor. An executor
for each worker, our own retries and our own watch on the parent mend those. Even then, a killed experiment leaves
a warning of leaked semaphores, a dead worker's exit status must be read out of a message, and an experiment hangs
if its workers' interpreter cannot be started.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from abc import ABC, abstractmethod
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, Generic

import cloudpickle

from drt_abm.errors import InputError
from drt_abm.experiments.runner.experiment import Experiment, RunRecord, RunT

_TRIES = 3
_SERVE = (
    "import sys; sys.path[:] = sys.argv[1:]; from drt_abm.experiments.runner.worker import serve; serve()"
)
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Pool(ABC, Generic[RunT]):
    """A pool takes the runs of one experiment, and gives a record for each."""

    @abstractmethod
    def capacity(self) -> int:
        """Return how many unfinished runs it takes to keep the pool busy."""

    @abstractmethod
    def submit(self, run: RunT) -> Future[RunRecord]:
        """Start a run, or queue it."""

    @abstractmethod
    def close(self) -> None:
        """Drop the unfinished runs, without waiting for them."""


def usable_cores() -> int:
    """Return the number of cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class InProcessPool(Pool[RunT]):
    """This pool makes each run at once, in this process, where a debugger reaches it."""

    def __init__(self, experiment: Experiment[RunT]) -> None:
        self._experiment = experiment

    def capacity(self) -> int:
        return 1

    def submit(self, run: RunT) -> Future[RunRecord]:
        future: Future[RunRecord] = Future()
        future.set_result(self._experiment.record(run))
        return future

    def close(self) -> None:
        pass


def _cause_of_death(status: int | None, error: Exception) -> str:
    if status is None:
        return str(error)
    return f"signal {-status}" if status < 0 else f"status {status}"


class _Worker:
    """A worker's process starts when it is first needed, and again after it has died."""

    def __init__(self, pickled_experiment: bytes) -> None:
        self._pickled_experiment = pickled_experiment
        self._process: subprocess.Popen[bytes] | None = None
        self._is_stopped = False
        self._lock = threading.Lock()

    def record(self, run: object) -> RunRecord:
        """Have the process make a run, and try again in a new process if it dies."""
        for _ in range(_TRIES):
            has_started = self._process is not None
            try:
                if not has_started:
                    self._start()
                    has_started = True
                return self._ask(pickle.dumps(run))
            except (EOFError, OSError, pickle.UnpicklingError) as error:
                cause = _cause_of_death(self.reap(), error)
        if not has_started:
            raise InputError(f"A worker process cannot start ({cause}). Try fewer workers, or 0 for none.")
        return RunRecord(None, f"The worker process died {_TRIES} times on this run, last with {cause}.")

    def _start(self) -> None:
        paths = [*map(str, sys.path), str(Path(__file__).parents[3])]
        with self._lock:
            if self._is_stopped:
                raise CancelledError
            self._process = subprocess.Popen(
                [sys.executable, "-c", _SERVE, *paths],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=_ONE_THREAD | dict(os.environ),
                process_group=0 if os.name == "posix" else None,  # Ctrl-C is for the parent to handle.
            )
        if problem := self._ask(self._pickled_experiment):
            raise InputError(
                f"A worker process cannot load the sweep ({problem}). With workers=0 it runs in this process."
            )

    def _ask(self, message: bytes) -> Any:
        assert self._process and self._process.stdin and self._process.stdout
        pickle.dump(message, self._process.stdin)
        self._process.stdin.flush()
        return pickle.load(self._process.stdout)

    def stop(self) -> None:
        """Kill the process, and let no other start."""
        with self._lock:
            self._is_stopped = True
            if self._process:
                self._process.kill()

    def reap(self) -> int | None:
        """Clear the process away, and return its exit status."""
        with self._lock:
            process, self._process = self._process, None
        if process is None:
            return None
        process.kill()
        with suppress(OSError), process:  # Leaving the block closes the pipes.
            pass
        return process.wait()


class ProcessPool(Pool[RunT]):
    """This pool makes runs in local worker processes, with a thread that waits on each."""

    def __init__(self, experiment: Experiment[RunT], count: int) -> None:
        pickled = cloudpickle.dumps(experiment)
        self._workers = [_Worker(pickled) for _ in range(count)]
        self._idle: queue.SimpleQueue[_Worker] = queue.SimpleQueue()
        for worker in self._workers:
            self._idle.put(worker)
        self._threads = ThreadPoolExecutor(count)

    def capacity(self) -> int:
        return 2 * len(self._workers)

    def submit(self, run: RunT) -> Future[RunRecord]:
        return self._threads.submit(self._record, run)

    def _record(self, run: RunT) -> RunRecord:
        worker = self._idle.get()
        try:
            return worker.record(run)
        finally:
            self._idle.put(worker)

    def close(self) -> None:
        for worker in self._workers:
            worker.stop()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._workers:
            worker.reap()
