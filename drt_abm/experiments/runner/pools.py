"""Where runs take place: in this process, or in local worker processes.

The workers are plain subprocesses. Those of `multiprocessing` would run the user's script again, outlive a
sweep that is killed, and take every run in progress with them when one dies.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol

import cloudpickle

from drt_abm.errors import InputError
from drt_abm.experiments.design import Run
from drt_abm.experiments.runner.experiment import Job, Record

_TRIES = 3
_SERVE = (
    "import sys; sys.path[:] = sys.argv[1:]; from drt_abm.experiments.runner.worker import serve; serve()"
)
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Pool(Protocol):
    def room(self) -> int:
        """How many unfinished runs keep the pool busy."""

    def submit(self, run: Any) -> Future[Record]:
        """`run` is what the job's `simulate` takes: in a sweep, a `Run`."""

    def close(self) -> None:
        """Drop the unfinished runs, without waiting for them."""


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class InProcess:
    def __init__(self, job: Job) -> None:
        self._job = job

    def room(self) -> int:
        return 1

    def submit(self, run: Run) -> Future[Record]:
        future: Future[Record] = Future()
        future.set_result(self._job.simulate(run))
        return future

    def close(self) -> None:
        pass


class _Worker:
    """A process that starts when it is first needed, and again after it has died."""

    def __init__(self, job: bytes) -> None:
        self._job, self._closed, self._lock = job, False, threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None

    def simulate(self, run: Run) -> Record:
        for _ in range(_TRIES):
            started = self._process is not None
            try:
                if not started:
                    self._start()
                    started = True
                return self._ask(pickle.dumps(run))
            except (EOFError, OSError, pickle.UnpicklingError) as error:
                status = self.reap()
                how = (
                    str(error)
                    if status is None
                    else f"signal {-status}"
                    if status < 0
                    else f"status {status}"
                )
        if not started:
            raise InputError(f"A worker process cannot start ({how}). Try fewer workers, or 0 for none.")
        return Record(run, None, f"The worker process died {_TRIES} times on this run, last with {how}.")

    def _start(self) -> None:
        paths = [*map(str, sys.path), str(Path(__file__).parents[3])]
        with self._lock:
            if self._closed:
                raise CancelledError
            self._process = subprocess.Popen(
                [sys.executable, "-c", _SERVE, *paths],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=_ONE_THREAD | dict(os.environ),
                process_group=0 if os.name == "posix" else None,  # Ctrl-C is for the sweep to handle.
            )
        if problem := self._ask(self._job):
            raise InputError(
                f"A worker process cannot load the sweep ({problem}). With workers=0 it runs in this process."
            )

    def _ask(self, order: bytes) -> Any:
        assert self._process and self._process.stdin and self._process.stdout
        pickle.dump(order, self._process.stdin)
        self._process.stdin.flush()
        return pickle.load(self._process.stdout)

    def stop(self) -> None:
        with self._lock:
            self._closed = True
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


class Processes:
    def __init__(self, job: Job, count: int) -> None:
        pickled = cloudpickle.dumps(job)
        self._workers = [_Worker(pickled) for _ in range(count)]
        self._idle: queue.SimpleQueue[_Worker] = queue.SimpleQueue()
        for worker in self._workers:
            self._idle.put(worker)
        self._threads = ThreadPoolExecutor(count)

    def room(self) -> int:
        return 2 * len(self._workers)

    def submit(self, run: Run) -> Future[Record]:
        return self._threads.submit(self._simulate, run)

    def _simulate(self, run: Run) -> Record:
        worker = self._idle.get()
        try:
            return worker.simulate(run)
        finally:
            self._idle.put(worker)

    def close(self) -> None:
        for worker in self._workers:
            worker.stop()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._workers:
            worker.reap()
