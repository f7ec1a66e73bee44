"""Sweeps run on a real Dask scheduler and workers, on loopback."""

import json
import os
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest

from drt_abm import InputError, load_scenario, load_sweep, sweep
from drt_abm.scenario.files.load import built_in_town
from tests.support.sweeps import (
    ENVIRONMENT,
    HALF_HOUR,
    PATIENCE_S,
    SMALL,
    assert_same_results,
    await_runs,
    journal_lines,
    started,
    sweep_into,
    wait_until,
    write_spec,
)

distributed = pytest.importorskip("distributed", reason="needs the dask extra")
pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")

LONG = SMALL | {"replications": 10}
_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@contextmanager
def cluster(folder, workers, **variables):
    """Start a cluster in an empty folder, and yield its address, its scheduler's process and its workers'."""
    folder.mkdir()
    options = {"cwd": folder, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    options["env"] = ENVIRONMENT | {"DASK_TEMPORARY_DIRECTORY": str(folder)} | variables
    file = folder / "scheduler.json"
    with ExitStack() as stack:
        scheduler = stack.enter_context(
            started("dask", "scheduler", *_LOOPBACK, "--port", 0, "--scheduler-file", file, **options)
        )
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        line = ("dask", "worker", address, *_LOOPBACK, "--nthreads", 1, "--no-nanny")
        yield address, scheduler, [stack.enter_context(started(*line, **options)) for _ in range(workers)]


@pytest.fixture(scope="module")
def local():
    return sweep(LONG, workers=0)


def test_a_cluster_needs_none_of_the_users_files_and_outlives_a_killed_worker(tmp_path, local):
    town = load_scenario(shutil.copytree(built_in_town(), tmp_path / "town"))
    shutil.rmtree(tmp_path / "town")
    with cluster(tmp_path / "cluster", 2) as (address, _, workers):
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=PATIENCE_S)
            assert_same_results(sweep(LONG, town, dask=client), local)
            assert client.status == "running"

        folder = tmp_path / "out"
        with started(
            "drt_abm", "sweep", write_spec(tmp_path, LONG), "--dask", address, "--out", folder
        ) as process:
            await_runs(process, folder, 3)
            workers[0].kill()
            errors = process.communicate(timeout=PATIENCE_S)[1]
    assert process.returncode == 0, errors
    assert len(journal_lines(folder)) == 40
    assert_same_results(load_sweep(folder), local)


def test_only_the_run_that_kills_its_worker_fails_and_not_those_that_wait_there(tmp_path):
    class Crash:
        def choose(self, request, offers):
            os._exit(1)

    class First:
        def choose(self, request, offers):
            return offers[0]

    assigners = {"crash": Crash()} | {f"sound {number}": First() for number in range(8)}
    spec = {"replications": 1, "settings": HALF_HOUR, "grid": {"assigner": assigners}}
    no_second_try = {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"}
    with (
        cluster(tmp_path / "cluster", 3, **no_second_try) as (address, _, _),
        distributed.Client(address) as client,
    ):
        client.wait_for_workers(3, timeout=PATIENCE_S)
        runs = sweep(spec, dask=client, progress=False).runs
    assert runs["assigner"][runs["error"] != ""].tolist() == ["crash"]
    assert runs["served"].notna().sum() == 8


def test_a_lost_scheduler_ends_the_sweep_which_then_resumes_locally(tmp_path, local):
    folder = tmp_path / "out"
    with cluster(tmp_path / "cluster", 1) as (address, scheduler, _):
        line = ("drt_abm", "sweep", write_spec(tmp_path, LONG), "--dask", address, "--out", folder)
        with started(*line, env=ENVIRONMENT | {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "5s"}) as process:
            await_runs(process, folder, 3)
            scheduler.kill()
            errors = process.communicate(timeout=PATIENCE_S)[1]
    assert process.returncode == 2, errors
    assert "repeat it to resume" in errors and "Traceback" not in errors
    assert_same_results(sweep_into(folder, LONG), local)
    assert len(journal_lines(folder)) == 40


@pytest.mark.parametrize("listening", [False, True], ids=["closed port", "silent server"])
def test_an_address_without_a_scheduler_is_refused(listening):
    import dask

    with socket.socket() as unused, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        unused.bind(("127.0.0.1", 0))
        if listening:
            unused.listen()
        with pytest.raises(InputError, match="no scheduler answers"):
            sweep(SMALL, dask=f"tcp://127.0.0.1:{unused.getsockname()[1]}")


@pytest.mark.parametrize(
    "address", ["", "http://127.0.0.1:8787", "127.0.0.1", "127.0.0.1:port", "127.0.0.1:99999", 8786]
)
def test_a_malformed_address_is_refused_without_connecting(address, monkeypatch):
    monkeypatch.setattr(distributed.Client, "__init__", lambda *_, **__: pytest.fail("It tried to connect."))
    with pytest.raises(InputError, match="not an address with a port"):
        sweep(SMALL, dask=address)


def test_without_the_extra_the_message_names_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r'pip install "\.\[dask\]"'):
        sweep(SMALL, dask="tcp://127.0.0.1:8786")
