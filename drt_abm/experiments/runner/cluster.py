"""This pool makes runs on a Dask cluster, whose workers need the package but none of the user's files."""

import asyncio
import importlib.util
import logging
import pickle
import sys
import threading
import time
import uuid
import warnings
import zlib
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from functools import lru_cache
from typing import Any

import cloudpickle

from drt_abm import __version__
from drt_abm.errors import InputError, require
from drt_abm.experiments.runner.experiment import Experiment, RunRecord, RunT
from drt_abm.experiments.runner.pools import Pool

_RESUME = "The finished runs are kept, if the sweep has a folder: repeat it to resume."
_LOOK_EVERY_S = 2
_CLIENT_LOG = logging.getLogger("distributed.client")


@lru_cache(maxsize=2)
def _unpack(packed: bytes) -> Experiment[Any]:
    return pickle.loads(zlib.decompress(packed))


def _record(packed: bytes, version: str, pickled_run: bytes) -> RunRecord:
    if version != __version__:
        raise InputError(f"a worker has drt-abm {__version__}, and this machine has {version}")
    return _unpack(packed).record(pickle.loads(pickled_run))


def _import_check() -> Callable[[], bool]:
    """Return a function that tells whether the package is there, in a release that has this module.

    A nested function travels as code, so it runs where the package is missing.
    """

    def has_package() -> bool:
        try:
            return importlib.util.find_spec("drt_abm.experiments.runner.cluster") is not None
        except ImportError:
            return False

    return has_package


def _check_scheduler(address: str) -> None:
    """Raise an error unless a scheduler answers in time.

    A client would wait for ever on, say, the dashboard's port.
    """
    import dask.utils
    from distributed import Security, rpc

    timeout = dask.utils.parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))
    answer: Future[dict[str, Any]] = Future()

    async def ask() -> None:
        try:
            async with rpc(address, connection_args=Security().get_connection_args("client")) as other:
                answer.set_result(await asyncio.wait_for(other.identity(), timeout))
        except Exception as error:
            answer.set_exception(error)

    threading.Thread(target=asyncio.run, args=(ask(),), daemon=True).start()  # A notebook's loop is taken.
    if "Scheduler" not in (kind := answer.result()["type"]):
        raise ValueError(f"this is a {kind}")


def _has_no_traceback(record: logging.LogRecord) -> bool:
    return not record.exc_info


class ClusterPool(Pool[RunT]):
    """This pool sends runs to a scheduler's `address`, or to a `distributed.Client`, which it leaves open."""

    def __init__(self, experiment: Experiment[RunT], address: Any) -> None:
        self._distributed = distributed = require("distributed", "dask", "A sweep on a Dask cluster")
        self._owns_client = not isinstance(address, distributed.Client)
        self._client = self._connect(address) if self._owns_client else address
        self._source = f"Dask at {address}" if self._owns_client else "Dask"
        self._remote: dict[RunT, Any] = {}
        self._suspects: deque[tuple[RunT, Future[RunRecord]]] = deque()
        self._running_alone: Future[RunRecord] | None = None
        self._submitted = 0
        self._threads = -1  # The number is not known yet.
        self._looked_at_s = -float("inf")
        if self._owns_client:  # It logs a lost scheduler at length, and the sweep says that in one line.
            _CLIENT_LOG.addFilter(_has_no_traceback)
        try:
            self._check_installed()
            packed = zlib.compress(cloudpickle.dumps(experiment), 1)
            # Scattered data is lost with the workers that hold it. A task's result can be made again.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                self._experiment = self._client.submit(
                    bytes, packed, key=f"drt-abm-experiment-{uuid.uuid4().hex}"
                )
        except BaseException:
            self.close()
            raise

    def _connect(self, address: Any) -> Any:
        example = "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
        try:  # A client that is given a malformed address takes a minute to give up.
            if not 0 < self._distributed.comm.get_address_host_port(address, strict=False)[1] < 2**16:
                raise ValueError
        except (ValueError, TypeError, ImportError, NotImplementedError):
            raise InputError(f"Dask: {address!r} is not an address with a port. {example}") from None
        try:
            _check_scheduler(address)
            return self._distributed.Client(address, set_as_default=False)
        except Exception as error:
            why = str(error) or "timed out"
            raise InputError(f"Dask: no scheduler answers at {address} ({why}). {example}") from None

    def _check_installed(self) -> None:
        check = _import_check()
        found = {"the scheduler": self._client.run_on_scheduler(check)}
        found |= self._client.run(check, on_error="ignore")
        if lacking := [name for name, has in found.items() if not has]:
            raise InputError(
                f"{self._source}: {lacking[0]} cannot import drt_abm, or has an older release of it. "
                'Run pip install ".[dask]" for the scheduler and every worker, and restart them.'
            )

    def capacity(self) -> int:
        if time.monotonic() - self._looked_at_s > _LOOK_EVERY_S:
            try:
                if self._client.status != "running":
                    raise OSError("the connection is closed")
                threads = sum(self._client.nthreads().values())
            except (OSError, RuntimeError) as error:
                raise InputError(f"{self._source}: the scheduler is gone ({error}). {_RESUME}") from None
            if self._threads and not threads:
                print(f"{self._source} has no workers. Waiting for one; Ctrl-C stops.", file=sys.stderr)
            self._threads = threads
            self._looked_at_s = time.monotonic()
        if self._retry_suspects():
            return 0
        return 4 * self._threads + 16  # An adaptive cluster grows only if it sees work waiting.

    def _retry_suspects(self) -> bool:
        """Start the next suspect once the cluster has no other run, and tell whether other runs must wait.

        A suspect is a run that Dask blames for a worker's death. It blames every run that the worker had been
        given, even one that was only waiting there.
        """
        if self._suspects and not self._remote:
            run, self._running_alone = self._suspects.popleft()
            self._send(run, self._running_alone)
        return bool(self._suspects) or (self._running_alone is not None and not self._running_alone.done())

    def submit(self, run: RunT) -> Future[RunRecord]:
        future: Future[RunRecord] = Future()
        self._send(run, future)
        return future

    def _send(self, run: RunT, future: Future[RunRecord]) -> None:
        def finish(remote: Any) -> None:
            try:
                future.set_result(remote.result())
            except self._distributed.KilledWorker:
                if future is self._running_alone:
                    future.set_result(RunRecord(None, "This run killed each Dask worker that tried it."))
                else:
                    self._suspects.append((run, future))
            except BaseException as error:
                why = getattr(error, "reason", None) or str(error).partition("\n")[0] or type(error).__name__
                future.set_exception(InputError(f"{self._source}: the sweep cannot go on ({why}). {_RESUME}"))
            self._remote.pop(run, None)

        self._submitted += 1
        try:
            self._remote[run] = remote = self._client.submit(
                _record,
                self._experiment,
                __version__,
                pickle.dumps(run),
                pure=False,
                priority=-self._submitted,
            )
        except Exception as error:
            raise InputError(f"{self._source}: the scheduler is gone ({error}). {_RESUME}") from None
        remote.add_done_callback(finish)

    def close(self) -> None:
        if self._owns_client:
            self._client.close()
            _CLIENT_LOG.removeFilter(_has_no_traceback)
        elif self._client.status == "running":
            self._client.cancel(list(self._remote.values()))
