"""What a release stored opens in every later one. Add a folder to `stored` for each new format; never edit one."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from drt_abm import DRTModel, InputError, load_results, load_sweep
from drt_abm.results.kpis import SUMMARY_KEYS
from tests.support.importing import command
from tests.support.streets import times

FIRST, SECOND = (Path(__file__).parents[1] / "stored" / f"format-{version}" for version in (1, 2))


def test_a_scenario_run_and_sweep_of_format_1_open_whole(tmp_path):
    expected = [(100, 300), "same_place", (200, 300)]  # On a generated street whose links take 100 s.
    assert times(DRTModel(FIRST / "scenario").run()) == expected
    run = load_results(FIRST / "run")
    assert (times(run), run.fleet["shuttle_id"].tolist(), run.summary["vehicle_km"]) == (expected, ["007"], 3)
    assert load_sweep(FIRST / "sweep").summary["vehicle_km"].tolist() == [5, 3]
    for name in ("run", "sweep"):
        assert command("report", shutil.copytree(FIRST / name, tmp_path / name)).status == 0


def test_a_run_of_format_1_keeps_its_figures_and_gains_those_of_the_same_day_run_now(tmp_path):
    stored, run = json.loads((FIRST / "run/summary.json").read_text()), load_results(FIRST / "run")
    assert {key: run.summary[key] for key in stored} == stored | {"format_version": 2}
    assert (run.summary["revenue_km"], run.summary["deadhead_km"], run.summary["cost"]) == (2, 1, None)
    again = DRTModel(FIRST / "scenario", **run.settings.model_dump()).run()
    assert run.summary == again.summary | {"simulation_cpu_s": stored["simulation_cpu_s"]}
    for name in ("trips", "legs", "fleet", "halts"):
        assert list(getattr(run, name)) == list(getattr(again, name))
    assert run.trips["door_to_door_s"].dropna().tolist() == [300, 150]
    assert load_results(run.save(tmp_path / "again")).summary == run.summary


def test_the_runs_of_a_sweep_of_format_1_gain_what_their_summaries_allow():
    runs = load_sweep(FIRST / "sweep").runs
    assert runs["served_pct"].tolist() == pytest.approx([200 / 3] * 4)
    assert runs["mean_door_to_door_s"].tolist() == [325, 325, 225, 225]
    assert (runs["rejected_range"] == 0).all() and runs["revenue_hours"].isna().all()


def test_a_run_of_format_2_opens_whole(tmp_path):
    run = load_results(SECOND / "run")
    assert times(run) == [(100, 420), "no_show", (4100, 4200)]
    assert set(SUMMARY_KEYS) <= set(run.summary) and run.summary["vehicles"] == 1
    assert run.fleet[["shuttle_id", "vehicle_id"]].to_numpy().tolist() == [["007", "01"], ["008", "01"]]
    assert run.halts["kind"].tolist() == ["no_show", "break", "charge"]
    assert command("report", shutil.copytree(SECOND / "run", tmp_path / "run")).status == 0


@pytest.mark.parametrize(
    ("stored", "key"),
    [(FIRST, "served"), (FIRST, "late_pickups"), (FIRST, "tours"), (SECOND, "revenue_hours")],
)
def test_a_summary_that_has_lost_a_key_is_refused_by_its_name(stored, key, tmp_path):
    path = shutil.copytree(stored / "run", tmp_path / "run") / "summary.json"
    path.write_text(json.dumps({k: v for k, v in json.loads(path.read_text()).items() if k != key}))
    with pytest.raises(InputError, match=f"{key} is missing"):
        load_results(path.parent)


def test_halts_that_disagree_with_the_summary_are_refused(tmp_path):
    path = shutil.copytree(SECOND / "run", tmp_path / "run") / "halts.csv"
    pd.read_csv(path, dtype=str).iloc[1:].to_csv(path, index=False)
    with pytest.raises(InputError, match=r"halts\.csv.*0 no-shows"):
        load_results(path.parent)


def test_halts_whose_ids_a_spreadsheet_has_made_numbers_are_refused(tmp_path):
    path = shutil.copytree(SECOND / "run", tmp_path / "run") / "halts.csv"
    path.write_text(path.read_text().replace("007,", "7,"))
    with pytest.raises(InputError, match=r"halts\.csv.*0 halts of a known kind and shuttle"):
        load_results(path.parent)
