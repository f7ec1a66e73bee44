"""`size-fleet --shifts` is tested on streets where the fewest hours can be counted, and on generated demand."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

from drt_abm import DRTModel, load_scenario, save_scenario, size_fleet
from drt_abm.experiments.sizing.shifts import targets as shift_targets
from drt_abm.experiments.sizing.shifts.rules import Shift, ShiftRules
from tests.support.importing import command, refusal
from tests.support.streets import EXACT, ask, town

HOUR = 3600
ONE_SEAT = {"start_node": 0, "capacity": 1}
TWO_PEAKS = [*[ask("07:05", 0, 5)] * 3, *[ask("17:05", 0, 5)] * 2]
"""Each rider needs a shuttle, since the next could come only after 1,000 s."""


def planned(scenario, acceptance=100, **more):
    quick = EXACT | {"replications": 1, "workers": 0}
    return size_fleet(scenario, acceptance=acceptance, shifts=True, **quick | more)


def lengths_h(fleet):
    return sorted((fleet["shift_end_s"] - fleet["shift_start_s"]) / HOUR)


def test_the_command_writes_a_fleet_that_runs_as_it_was_checked(tmp_path):
    save_scenario(town(TWO_PEAKS, [ONE_SEAT]), tmp_path / "town")
    words = "size-fleet", tmp_path / "town", "--acceptance=100", "--shifts", "--shortest-shift=2:00"
    words += "--cost-per-hour=40", "--replications=1", "--workers=0", "--out", tmp_path / "out"
    outcome = command(*words)
    assert "10 vehicle hours (3 vehicles in 5 shifts) reach 100%" in outcome.out
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert [summary[key] for key in ("vehicle_hours", "cost_per_trip", "check_passed")] == [10, 80, True]
    assert pd.read_csv(tmp_path / "out/hours.csv")["vehicles_on_duty"].sum() == 10
    assert (tmp_path / "out/shifts.png").stat().st_size > 5000

    shutil.copy(tmp_path / "out/fleet.csv", tmp_path / "town")
    scenario = load_scenario(tmp_path / "town")
    assert lengths_h(scenario.fleet) == [2] * 5 and scenario.notes == scenario.warnings == ()
    day = DRTModel(scenario, seed=5).run().summary
    assert (day["served_in_limits_pct"], day["vehicles"], day["overtime_shuttles"]) == (100, 3, 0)

    with (tmp_path / "out/fleet.csv").open("a") as file:
        file.write("mine,mine,0,1,12:00,13:00\n")
    assert "already exists" in refusal(*words)


@pytest.mark.parametrize("floor_pct", [0, 50])
def test_no_hour_is_given_up_for_the_daily_mean_unless_the_floor_allows_it(floor_pct):
    # One shuttle takes the nine riders of the morning, who are 90%. The rider at noon needs a second shift.
    scenario = town([*[ask("07:05", 0, 5)] * 9, ask("12:05", 0, 5)])
    sizing = planned(scenario, 90, hourly_floor_pct=floor_pct, shortest_shift_s=HOUR, fd_cvs=False)
    assert sizing.summary["vehicle_hours"] == (2 if floor_pct else 1)
    assert sizing.summary["worst_hour_pct"] == (100 if floor_pct else 0)


def test_one_vehicle_is_enough_for_a_day_of_short_rides_far_apart():
    # A ride and the way back take 600 s of every 1,200. Two shifts of four hours cover 08:00 to 15:40.
    scenario = town([ask(8 * 3600 + 1200 * k, 1, 3) for k in range(24)])
    summary = size_fleet(scenario, acceptance=100, shifts=True, replications=2, workers=0, **EXACT).summary
    assert (summary["vehicle_hours"], summary["vehicles"]) == (8, 1)


def test_service_that_ends_on_the_hour_has_no_next_hour():
    scenario = town([ask(9 * 3600, 1, 3), ask(10 * 3600, 1, 3)])
    hours = size_fleet(scenario, acceptance=100, shifts=True, replications=2, workers=0, **EXACT).hours
    assert hours.loc[hours["requests"] > 0, ["hour", "requests"]].to_numpy().tolist() == [[9, 2]]


def test_a_shift_lasts_until_its_shuttle_is_home():
    # Out from 08:25 for 1,000 s and back for as long is 08:58:20. From 08:29 it is past 09:00.
    for asked_at, hours in (("08:25", 1), ("08:29", 1.5)):
        sizing = planned(town([ask(asked_at, 0, 10)]), shortest_shift_s=1800, max_wait_s=30)
        assert lengths_h(sizing.fleet) == [hours]


def test_a_long_shift_has_its_break_and_an_electric_van_time_to_charge():
    riders = [ask("06:05", 0, 2), ask("10:05", 0, 2)]
    rules = {"shortest_shift_s": 5 * HOUR, "break_s": 900, "break_after_s": 4 * HOUR}
    fleet = planned(town(riders), **rules).fleet
    assert lengths_h(fleet) == [5] and fleet["break_s"].tolist() == [900]
    # Between shifts of an hour there are three hours, in which 100 km need 30 kWh.
    for charger_kw, vehicles in ((15, 1), (5, 2)):
        sizing = planned(town(riders), longest_shift_s=HOUR, range_km=100, charger_kw=charger_kw)
        assert (sizing.summary["vehicle_hours"], sizing.summary["vehicles"]) == (2, vehicles)


def test_no_stretch_without_a_break_is_longer_than_the_limit():
    rules = ShiftRules(longest_shift_s=12 * HOUR)
    assert rules.break_in(Shift(0, 6 * HOUR)) == 0
    assert rules.break_window_s(Shift(0, 8 * HOUR)) == (2.5 * HOUR, 5 * HOUR)
    assert rules.break_window_s(Shift(0, 12 * HOUR)) == (5.5 * HOUR, 6 * HOUR)


@pytest.mark.parametrize(
    ("riders", "options", "why"),
    [
        (TWO_PEAKS, {"max_shuttles": 2}, "80.00% are served within the limits"),
        ([*TWO_PEAKS, ask("12:00", 3, 3)], {"acceptance": 80}, "0.0% in the hour from 12:00"),
        ([ask("08:00", 0, 10)], {"longest_shift_s": 1800}, "shift_end"),
    ],
)
def test_targets_out_of_reach_are_explained(tmp_path, riders, options, why):
    sizing = planned(town(riders, [ONE_SEAT]), **options, out=tmp_path / "out")
    assert sizing.fleet is None and sizing.summary["vehicle_hours"] is None
    assert why in sizing.summary["why_not"] and not (tmp_path / "out/fleet.csv").exists()


MORNING = {"start": "05:00", "end": "09:00", "demand_rate": 0.01, "fd_cvs": False, "shortest_shift_s": HOUR}


@pytest.fixture
def little_trimming(monkeypatch):
    monkeypatch.setattr("drt_abm.experiments.sizing.shifts.search._TRIMMING_DAYS", 6)


def test_shifts_follow_generated_demand_and_are_judged_on_days_that_the_search_did_not_see(little_trimming):
    sizing = planned(None, 85, replications=3, **MORNING)
    summary, runs = sizing.summary, sizing.runs
    check = runs[runs["stage"] == "check"].tail(3)
    assert set(check["seed"]).isdisjoint(runs["seed"][runs["stage"] != "check"])
    assert summary["served_in_limits_pct"] == pytest.approx(check["served_in_limits_pct"].mean())
    assert (
        summary["check_passed"] and summary["served_in_limits_pct"] >= 85 and summary["worst_hour_pct"] >= 75
    )
    on_duty = sizing.hours.set_index("hour")["vehicles_on_duty"]
    assert on_duty[5] < on_duty[8] and on_duty.sum() == summary["vehicle_hours"] == sum(
        lengths_h(sizing.fleet)
    )
    assert "assumption" in summary["advice"]


def test_a_plan_that_fails_every_check_is_not_passed_off_as_an_answer(monkeypatch):
    are_met = shift_targets.Targets.are_met

    def only_on_the_searchs_days(targets, evaluation):
        return are_met(targets, evaluation) and np.any(evaluation.runs["replication"] == 0)

    monkeypatch.setattr(shift_targets.Targets, "are_met", only_on_the_searchs_days)
    sizing = planned(town([ask("08:00", 0, 1)]))
    assert (sizing.summary["checks"], bool(sizing.summary["check_passed"])) == (3, False)
    assert sizing.runs.query("stage == 'check'")["replication"].tolist() == [1, 2, 3]
    assert "not on new ones" in sizing.summary["advice"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (
            ["--shifts", "--shortest-shift=6", "--longest-shift=5"],
            "(5 hours) is below --shortest-shift (6 hours)",
        ),
        (["--shifts", "--longest-shift=28800"], "up to 24 hours"),
        (["--shifts", "--shortest-shift=10min"], "at least half an hour"),
        (["--shifts", "--break=4h"], "over half of a shift"),
        (["--shifts", "--break=long"], "such as 7.5h"),
        (["--shifts", "--hourly-floor=0.8"], "percentage"),
        (["--break=20"], "Add --shifts"),
    ],
)
def test_bad_rules_are_refused(tmp_path, options, words):
    assert words in refusal("size-fleet", "--acceptance=90", *options, "--out", tmp_path / "out")
    assert list(tmp_path.iterdir()) == []
