"""A sweep's figures show its numbers, and its report can be rebuilt from its folder alone."""

import math
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

from drt_abm import InputError, load_scenario, load_sweep, sweep
from drt_abm.experiments.sweep.demand_sample import read_sample
from drt_abm.reports.style import BLUE, GREEN, ORANGE
from drt_abm.reports.sweep.grid import grid_charts
from drt_abm.reports.sweep.paper import paper_charts
from drt_abm.reports.sweep.report import with_interval
from tests.support import streets
from tests.support.sweeps import HALF_HOUR, SMALL, command, journal_lines, sweep_into

PAPER = {
    "name": "<script>동탄 $x$</script>",
    "replications": 3,
    "settings": {"start": "06:45", "end": "07:15"},
    "grid": {
        "shuttles": [4, 5],
        "demand_rate": [0.05, 0.1, 0.15],
        "fd_cvs": [True, False],
        "sa_va": [True, False],
    },
}


@pytest.fixture(scope="module")
def town():
    return load_scenario()


@pytest.fixture(scope="module")
def folder(tmp_path_factory, town):
    sweep(PAPER, town, workers=0, out=(path := tmp_path_factory.mktemp("paper")))
    return path


@pytest.fixture(scope="module")
def charts(folder):
    return {chart.name: chart for chart in paper_charts(load_sweep(folder), read_sample(folder))}


def lines(ax):
    return [container.lines[0] for container in ax.containers]


def test_the_papers_design_gets_figures_11_to_18_in_the_page_and_as_files(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    for number in range(11, 19):
        assert f'alt="Figure {number}.' in page
        assert imread(folder / "figures" / f"figure-{number}.png").std() > 0.01
        assert (folder / "figures" / f"figure-{number}.pdf").read_bytes().startswith(b"%PDF")
    assert "Generated: roads and ridership" in page
    assert "<script" not in page and "&lt;script&gt;동탄" in page


@pytest.mark.parametrize(
    ("number", "kpi", "key", "other", "first_replication"),
    [
        (14, "simulation_cpu_s", "fd_cvs", "sa_va", 1),
        (15, "mean_wait_s", "fd_cvs", "sa_va", 0),
        (16, "mean_wait_s", "sa_va", "fd_cvs", 0),
        (17, "acceptance_rate_pct", "sa_va", "fd_cvs", 0),
    ],
)
def test_solid_is_applied_and_colour_is_demand(folder, charts, number, kpi, key, other, first_replication):
    runs = load_sweep(folder).runs.query(f"{other} and replication >= {first_replication}")
    means = runs.groupby(["demand_rate", key, "shuttles"])[kpi].mean()
    drawn = {
        (line.get_color(), line.get_linestyle()): line
        for line in lines(charts[f"figure-{number}"].figure.axes[0])
    }
    assert len(drawn) == 6
    for rate, colour in {0.05: BLUE, 0.1: ORANGE, 0.15: GREEN}.items():
        for applied, dashes in {True: "-", False: "--"}.items():
            assert list(drawn[colour, dashes].get_xdata()) == [4, 5]
            assert list(drawn[colour, dashes].get_ydata()) == pytest.approx(
                list(means[rate, applied]), abs=1e-5
            )


def test_the_bars_are_the_intervals_of_the_summary(folder, charts):
    rows = load_sweep(folder).summary.query("demand_rate == 0.1 and fd_cvs and sa_va")
    bars = charts["figure-18"].figure.axes[0].containers[0].lines[2][0].get_segments()
    expected = rows[["mean_satisfaction_low", "mean_satisfaction_high"]].to_numpy()
    assert np.array(bars)[:, :, 1] == pytest.approx(expected, abs=1e-5)


def test_figures_11_and_12_show_the_requests_that_the_runs_met(folder):
    sample, runs = read_sample(folder), load_sweep(folder).runs
    requests = runs.query("demand_rate == 0.1").groupby("replication")["requests"].first()
    assert sample.hours.tolist() == [6, 7]
    assert sample.counts.sum(axis=1).tolist() == requests.tolist()
    assert len(sample.ends) == 2 * requests[0]


def test_the_report_command_rebuilds_the_same_page_from_a_moved_folder(folder, tmp_path):
    moved = shutil.copytree(
        folder, tmp_path / "moved", ignore=shutil.ignore_patterns("report.html", "figures")
    )
    assert command("report", moved) == 0
    assert (moved / "report.html").read_bytes() == (folder / "report.html").read_bytes()
    assert len(list((moved / "figures").iterdir())) == 16


@pytest.mark.parametrize("kept", [0, 5])
def test_the_report_of_a_stopped_sweep_says_so(tmp_path, town, kept):
    sweep_into(tmp_path, SMALL, town)
    (tmp_path / "journal.jsonl").write_bytes(b"".join(journal_lines(tmp_path)[:kept]))
    assert command("report", tmp_path) == 0
    assert f"Only {kept} of 12 runs have been made" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_report_command_also_rebuilds_a_runs_report(tmp_path):
    assert command("run", "--set", "start=07:00", "--set", "end=07:10", "--out", tmp_path) == 0
    page = (tmp_path / "report.html").read_bytes()
    (tmp_path / "report.html").unlink()
    assert command("report", tmp_path) == 0
    assert (tmp_path / "report.html").read_bytes() == page


def test_the_report_command_refuses_other_folders(tmp_path, capsys):
    assert command("report", tmp_path) == command("report", tmp_path / "missing") == 2
    errors = capsys.readouterr().err
    assert "holds no run and no sweep" in errors and "no such folder" in errors
    assert not any(tmp_path.iterdir())


def first_chart(town, **spec):
    results = sweep({"replications": 1, "settings": HALF_HOUR} | spec, town, workers=0)
    return results.runs, next(grid_charts(results)).figure


def test_another_grid_puts_its_longest_number_along_x_and_a_fourth_key_in_panels(town):
    grid = {"ca_pp": [True, False], "sa_va": [True, False], "fd_cvs": [True, False], "shuttles": [6, 2, 4]}
    runs, figure = first_chart(town, grid=grid)
    assert [ax.get_title("left") or ax.get_title() for ax in figure.axes] == [
        "fd_cvs = true",
        "fd_cvs = false",
    ]
    assert [len(lines(ax)) for ax in figure.axes] == [4, 4]
    expected = runs.query("ca_pp and not sa_va and not fd_cvs").sort_values("shuttles")
    assert lines(figure.axes[1])[1].get_xydata() == pytest.approx(
        expected[["shuttles", "acceptance_rate_pct"]]
    )


def test_a_sensitivity_study_gets_a_panel_for_each_setting(town):
    runs, figure = first_chart(town, vary={"max_wait_s": [math.inf, 300], "candidates": [1]})
    assert [ax.get_xlabel() for ax in figure.axes] == ["max_wait_s", "candidates"]
    assert [label.get_text() for label in figure.axes[0].get_xticklabels()] == ["300", "600", "inf"]
    expected = runs.query("candidates == 3").sort_values("max_wait_s")["acceptance_rate_pct"]
    assert list(lines(figure.axes[0])[0].get_ydata()) == list(expected)


def test_a_single_configuration_shows_its_replications(town):
    runs, figure = first_chart(town, replications=3)
    assert list(figure.axes[0].lines[0].get_ydata()) == list(runs["acceptance_rate_pct"])


def test_the_report_has_the_agency_measures_that_were_measured(tmp_path):
    # One rider for 3 km and 300 s, after 1 km from the depot.
    spec = {"replications": 2, "settings": streets.EXACT | {"cost_per_km": 2}}
    sweep(spec, streets.town([streets.ask(0, 1, 4)]), workers=0, out=tmp_path)
    measures = (tmp_path / "report.html").read_text("utf-8").split("agencies report")[1]
    assert "Riders per revenue hour" in measures and "12.00 ± 0.00" in measures
    assert "Cost per trip" in measures and "8.00 ± 0.00" in measures and "Wheelchair" not in measures


def test_an_interval_of_a_mean_stays_within_100_percent_but_a_difference_may_go_below_zero():
    spec = {"replications": 2, "settings": {"start": "06:00", "end": "06:10"}, "grid": {"shuttles": [2, 3]}}
    results = sweep(spec, workers=0)
    assert results.summary.filter(like="_pct_low").min().min() == 0
    assert results.summary.filter(like="_pct_high").max().max() == 100
    assert results.differences.filter(like="_pct_low").min().min() < 0
    cut = pd.DataFrame({"served_pct": [99, 50], "served_pct_low": [96, 47], "served_pct_high": [100, 53]})
    assert with_interval(cut, "served_pct") == ["99.00 (96.00 to 100.00)", "50.00 ± 3.00"]


def test_a_sweep_of_an_older_release_is_reported_but_not_mixed_with_new_runs(tmp_path):
    stored = Path(__file__).parents[1] / "stored" / "format-1"
    folder = shutil.copytree(stored / "sweep", tmp_path / "sweep")
    (folder / "journal.jsonl").write_bytes(b"".join(lines := journal_lines(folder)[:3]))
    with pytest.raises(InputError, match=r"drt-abm 0\.1\.0.*Finish it with that release"):
        sweep({"replications": 2, "grid": {"capacity": [1, 2]}}, stored / "scenario", workers=0, out=folder)
    assert journal_lines(folder) == lines and command("report", folder) == 0
    page = (folder / "report.html").read_text("utf-8")
    assert "Only 3 of 4 runs" in page and "Served (%)" in page and "Revenue hours" not in page
