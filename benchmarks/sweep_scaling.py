"""Measure how a sweep scales: two workers against one, and a worker's memory over many runs.

    python benchmarks/sweep_scaling.py speed [--scenario DIR] [--replications N]
    python benchmarks/sweep_scaling.py memory [--scenario DIR] [--runs N]

`speed` needs a quiet machine, and `memory` needs psutil. Each exits with status 1 if it misses its target.
"""

import argparse
import sys
import tempfile
import time
import tomllib
from pathlib import Path

import mesa

from drt_abm import load_scenario, sweep
from drt_abm.experiments.runner.folder import claimed
from drt_abm.experiments.runner.run import Workers
from drt_abm.experiments.sweep.manifest import SweepManifest
from drt_abm.experiments.sweep.run import prepare_sweep, run_sweep

PAPER = tomllib.loads((Path(__file__).parents[1] / "batch" / "paper.toml").read_text())
LEAST_SPEED_UP = 1.7
MOST_GROWTH_MB = 20
SETTLED_RUNS = 100  # By then the worker has loaded its libraries and filled its routing tables.


def speed(scenario: str | None, replications: int) -> bool:
    """Time the paper's design with one worker and with two, from their start to the written tables."""
    town = load_scenario(scenario)
    sweep({"replications": 1, "grid": {"fd_cvs": [False, True]}}, town, workers=0)  # Compiles the kernels.
    experiment = prepare_sweep(PAPER | {"replications": replications}, town)
    seconds, runs = {}, {}
    for workers in (1, 2):
        with tempfile.TemporaryDirectory() as folder, claimed(Path(folder), SweepManifest(experiment.design)):
            started = time.perf_counter()
            results = run_sweep(experiment, Workers(workers), Path(folder))
            seconds[workers] = time.perf_counter() - started
        if results.problems:
            sys.exit(results.problems[0])
        runs[workers] = results.runs.drop(columns="simulation_cpu_s")
        print(f"{workers} worker(s): {experiment.design.size:,} runs in {seconds[workers]:.1f} s")
    same = runs[1].equals(runs[2])
    print(f"Two workers are {seconds[1] / seconds[2]:.2f} times as fast (target: {LEAST_SPEED_UP}).")
    print(f"Results are {'identical' if same else 'DIFFERENT'}.")
    return same and seconds[1] / seconds[2] >= LEAST_SPEED_UP


def memory(scenario: str | None, runs: int) -> bool:
    """Follow one worker's resident memory, with new demand for every fourth run."""
    import psutil

    grid = {"fd_cvs": [False, True], "sa_va": [False, True]}
    megabytes: dict[int, float] = {}

    def measure(done: int, total: int) -> None:
        for worker in psutil.Process().children():
            megabytes[done] = worker.memory_info().rss / 1e6

    experiment = prepare_sweep({"replications": -(-runs // 4), "grid": grid}, scenario)
    results = run_sweep(experiment, Workers(1), progress=measure)
    if results.problems:
        sys.exit(results.problems[0])
    peaks: dict[int, float] = {}
    for done, size in megabytes.items():
        block = max(done - 1, 0) // SETTLED_RUNS
        peaks[block] = max(size, peaks.get(block, 0))
    for block, peak in peaks.items():
        print(
            f"Runs {block * SETTLED_RUNS + 1} to {min((block + 1) * SETTLED_RUNS, runs)}: at most {peak:.0f} MB"
        )
    growth = peaks[max(peaks)] - peaks[0]
    print(f"Mesa {mesa.__version__}: {growth:+.1f} MB from first to last (target: under {MOST_GROWTH_MB}).")
    return growth < MOST_GROWTH_MB


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=["speed", "memory"])
    parser.add_argument("--scenario", help="default: the built-in, generated town")
    parser.add_argument("--replications", type=int, default=8, help="of the paper's 72 configurations")
    parser.add_argument("--runs", type=int, default=500)
    given = parser.parse_args()
    if given.runs <= SETTLED_RUNS:
        parser.error(f"--runs must be over {SETTLED_RUNS}")
    if given.what == "speed":
        sys.exit(not speed(given.scenario, given.replications))
    sys.exit(not memory(given.scenario, given.runs))
