"""The tests of sweeps share these specs and helpers."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
import tomli_w

import drt_abm
from drt_abm.cli import main
from drt_abm.experiments.runner.folder import claimed
from drt_abm.experiments.runner.run import Workers
from drt_abm.experiments.sweep.manifest import SweepManifest
from drt_abm.experiments.sweep.run import prepare_sweep, run_sweep

HALF_HOUR = {"start": "07:00", "end": "07:30"}
SMALL = {"replications": 3, "settings": HALF_HOUR, "grid": {"shuttles": [2, 4], "fd_cvs": [False, True]}}
BATCH = Path(__file__).parents[2] / "batch"
ENVIRONMENT = os.environ | {"PYTHONPATH": str(Path(drt_abm.__file__).parents[1])}
PATIENCE_S = 300  # Only a hang takes this long, even if the kernels must first be compiled.


def write_spec(folder, spec):
    path = folder / "spec.toml"
    path.write_text(tomli_w.dumps(spec))
    return path


def command(*arguments):
    """Run drt-abm in this process, and return its exit status."""
    try:
        main([str(argument) for argument in arguments])
    except SystemExit as stop:
        return stop.code


def sweep_into(folder, spec, scenario=None):
    """Save a sweep without its report, which takes longer than these runs do."""
    experiment = prepare_sweep(spec, scenario)
    with claimed(folder, SweepManifest(experiment.design)):
        return run_sweep(experiment, Workers(0), folder)


def assert_same_results(one, other):
    for name in ("runs", "summary", "differences"):
        left, right = (
            getattr(results, name).filter(regex="^(?!simulation_cpu_s)") for results in (one, other)
        )
        pd.testing.assert_frame_equal(left, right, check_exact=True)


def journal_lines(folder):
    path = folder / "journal.jsonl"
    return path.read_bytes().splitlines(keepends=True) if path.exists() else []


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline, "this never happened"
        time.sleep(0.01)


@contextmanager
def started(*arguments, **options):
    """Start `python -m ...` in a process group of its own, which is gone when the block ends."""
    options = {"env": ENVIRONMENT, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    # A background job would pass on that it ignores Ctrl-C.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    line = [sys.executable, "-m", *map(str, arguments)]
    with subprocess.Popen(line, text=True, start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)


def await_runs(process, folder, count):
    wait_until(lambda: len(journal_lines(folder)) >= count or process.poll() is not None)
    assert process.poll() is None, process.stderr.read()
