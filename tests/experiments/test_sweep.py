"""A sweep returns and writes its runs, their means and their paired differences."""

import json
import math

import mesa
import pandas as pd
import pytest
from scipy import stats

from drt_abm import DRTModel, InputError, load_scenario, load_sweep, sweep
from drt_abm.results.kpis import SUMMARY_KEYS
from drt_abm.tables import read_csv
from tests.support.sweeps import (
    HALF_HOUR,
    PATIENCE_S,
    SMALL,
    assert_same_results,
    command,
    started,
    sweep_into,
)


@pytest.fixture(scope="module")
def town():
    return load_scenario()


@pytest.fixture(scope="module")
def folder(tmp_path_factory, town):
    sweep_into(path := tmp_path_factory.mktemp("sweep"), SMALL, town)
    return path


@pytest.fixture(scope="module")
def results(folder):
    return load_sweep(folder)


def waits(results, **where):
    runs = results.runs
    return runs.loc[(runs[list(where)] == pd.Series(where)).all(axis=1), "mean_wait_s"].to_numpy()


def interval(row):
    return pytest.approx((row["mean_wait_s_low"], row["mean_wait_s_high"]), abs=1e-5)


@pytest.mark.parametrize("workers", [1, 2])
def test_worker_processes_give_the_same_results(results, town, workers):
    assert_same_results(sweep(SMALL, town, workers=workers), results)


def test_a_replication_has_one_seed_and_one_demand_in_every_configuration(results):
    runs = results.runs
    assert list(runs.columns) == ["shuttles", "fd_cvs", "replication", "seed", *SUMMARY_KEYS, "error"]
    assert len(runs) == 12
    assert len(runs[["replication", "seed", "requests"]].drop_duplicates()) == runs["seed"].nunique() == 3


def test_another_seed_gives_other_replications(results, town):
    other = sweep({"replications": 3, "seed": 1, "settings": HALF_HOUR}, town, workers=0)
    assert set(other.runs["seed"]).isdisjoint(results.runs["seed"])


def test_a_row_is_repeated_by_the_run_command(folder, tmp_path):
    row = read_csv(folder / "runs.csv", ["audit_problems", "advice"]).iloc[7]
    options = ["--shuttles", row["shuttles"], "--set", f"fd_cvs={row['fd_cvs']}", "--seed", row["seed"]]
    assert command("run", "--settings", folder / "settings.toml", *options, "--out", tmp_path / "one") == 0
    alone = json.loads((tmp_path / "one" / "summary.json").read_text())
    del alone["simulation_cpu_s"]
    assert alone == {key: None if pd.isna(row[key]) else row[key] for key in alone}


def test_the_files_hold_the_tables(folder, results):
    for name in ("runs", "summary", "differences"):
        numbers = getattr(results, name).select_dtypes(["number", "bool"])
        pd.testing.assert_frame_equal(pd.read_csv(folder / f"{name}.csv")[numbers.columns], numbers)


def test_the_summary_has_scipys_intervals(results):
    assert results.summary[["runs", "failed"]].to_numpy().tolist() == [[3, 0]] * 4
    for row in results.summary.to_dict("records"):
        values = waits(results, shuttles=row["shuttles"], fd_cvs=row["fd_cvs"])
        assert row["mean_wait_s"] == pytest.approx(values.mean())
        assert tuple(stats.ttest_1samp(values, 0).confidence_interval()) == interval(row)


def test_differences_are_paired_with_the_first_value_of_each_key(results):
    table = results.differences
    assert table[["shuttles", "fd_cvs", "changed", "baseline"]].to_numpy().tolist() == [
        [4, False, "shuttles", "2"],
        [4, True, "shuttles", "2"],
        [2, True, "fd_cvs", "false"],
        [4, True, "fd_cvs", "false"],
    ]
    test = stats.ttest_rel(waits(results, shuttles=4, fd_cvs=True), waits(results, shuttles=2, fd_cvs=True))
    assert tuple(test.confidence_interval()) == interval(table.iloc[1])


def test_averaging_over_configurations_still_counts_each_replication_once(results):
    four, two = (
        (waits(results, shuttles=n, fd_cvs=True) + waits(results, shuttles=n, fd_cvs=False)) / 2
        for n in (4, 2)
    )
    difference, mean = results.compare("shuttles", 4, 2).iloc[0], results.means("shuttles").iloc[1]
    assert (difference["pairs"], mean["runs"], mean["shuttles"]) == (3, 3, 4)
    assert tuple(stats.ttest_rel(four, two).confidence_interval()) == interval(difference)
    assert tuple(stats.ttest_1samp(four, 0).confidence_interval()) == interval(mean)


def test_a_comparison_names_what_the_sweep_lacks(results):
    with pytest.raises(InputError, match="Did you mean 'shuttles'"):
        results.means("shuttle")
    with pytest.raises(InputError, match=r"no shuttles = 3\. Choose from 2, 4"):
        results.compare("shuttles", 3, 2)


def test_a_day_without_requests_has_no_means_to_give(town):
    spec = {"replications": 2, "settings": HALF_HOUR | {"demand_rate": 0}}
    row = sweep(spec, town, workers=0).summary.iloc[0]
    assert (row["runs"], row["requests"]) == (2, 0)
    assert math.isnan(row["mean_wait_s"])


def test_a_short_step_still_gives_the_whole_day(town):
    spec = {"replications": 1, "settings": HALF_HOUR | {"shuttles": 2}, "grid": {"step_s": [1.5, 600]}}
    runs = sweep(spec, town, workers=0).runs
    assert len(runs.drop(columns=["step_s", "simulation_cpu_s"]).drop_duplicates()) == 1


def test_a_researchers_assigner_reaches_the_workers_afresh_for_each_run(town):
    class Quota:  # Local, as in a notebook, so that it cannot be imported by name.
        def __init__(self, left):
            self.left = left

        def choose(self, request, offers):
            print("Printing must not disturb the sweep.")
            self.left -= 1
            return offers[0] if self.left >= 0 else None

    grid = {"assigner": {"paper": None, "two": Quota(2), "five": Quota(5)}}
    runs = sweep({"replications": 2, "settings": HALF_HOUR, "grid": grid}, town, workers=1).runs
    accepted = runs.groupby("assigner")["accepted"].agg(list)
    assert (accepted["two"], accepted["five"]) == ([2, 2], [5, 5])
    assert min(accepted["paper"]) > 5


def test_workers_take_an_assigner_from_a_users_script_without_running_that_again(tmp_path):
    (tmp_path / "script.py").write_text(
        f"""
from drt_abm import sweep

class Nobody:
    def choose(self, request, offers):
        return None

with open("starts.txt", "a") as starts:
    starts.write("start ")
spec = {{"replications": 2, "settings": {HALF_HOUR} | {{"assigner": Nobody()}}}}
print(sweep(spec, workers=1).runs["accepted"].tolist())
"""
    )
    with started("script", cwd=tmp_path) as process:
        printed, errors = process.communicate(timeout=PATIENCE_S)
    assert printed == "[0, 0]\n", errors
    assert (tmp_path / "starts.txt").read_text() == "start "


def repeats(count):
    """Return the keywords by which this version of Mesa is asked for repeated runs."""
    return {"iterations": count} if mesa.__version__.startswith("3.3") else {"rng": [None] * count}


@pytest.mark.parametrize("processes", [1, 2])
def test_plain_batch_run_gives_whole_days_with_distinct_recorded_seeds(town, processes):
    parameters = {"shuttles": [2, 3], "demand_rate": 0.005}
    rows = mesa.batch_run(DRTModel, parameters, processes, display_progress=False, **repeats(2))
    assert len({row["seed"] for row in rows}) == len(rows) == 4
    for row in rows:
        alone = DRTModel(town, shuttles=row["shuttles"], demand_rate=0.005, seed=row["seed"]).run().summary
        assert row["time_s"] >= 24 * 3600
        assert all(row[key] == alone[key] for key in alone if key != "simulation_cpu_s")


def test_plain_batch_run_over_replications_has_the_sweeps_seeds(results, town):
    parameters = {"scenario": town, "shuttles": 2, "fd_cvs": False, "replication": range(3), **HALF_HOUR}
    rows = pd.DataFrame(mesa.batch_run(DRTModel, parameters, display_progress=False))
    columns = ["replication", "seed", "accepted", "mean_wait_s"]
    pd.testing.assert_frame_equal(rows[columns], results.runs[columns][:3])
