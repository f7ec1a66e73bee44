"""A setting that can change nothing gets a note, and a note is given only for such a setting."""

import math

import pytest

from drt_abm import DRTModel, load_scenario, load_sweep, save_scenario
from drt_abm.experiments.sweep.run import prepare_sweep
from drt_abm.scenario.checks.unused_settings import unused_setting_notes, unused_settings
from drt_abm.scenario.run_settings import settings_for
from tests.support.importing import command
from tests.support.streets import EXACT, ask, town
from tests.support.sweeps import write_spec

EIGHT_RIDERS = [ask(0, 0, 10)] * 8
FOUR_SEATS = {"start_node": 0, "capacity": 4}
IGNORED = "capacity has no effect here, because every row of fleet.csv gives its own."


def notes(scenario, **settings):
    return unused_setting_notes(scenario, [settings_for(scenario, settings)], settings)


@pytest.mark.parametrize(
    ("row", "accepted_pct", "has_note"), [(FOUR_SEATS, [50, 50], True), (0, [50, 100], False)]
)
def test_a_sweep_says_when_fleet_csv_outranks_capacity(tmp_path, row, accepted_pct, has_note):
    scenario = town(EIGHT_RIDERS, [row])
    save_scenario(scenario, tmp_path / "town")
    spec = write_spec(tmp_path, {"replications": 1, "grid": {"capacity": [4, 8]}})
    outcome = command(
        "sweep", spec, "--scenario", tmp_path / "town", "--workers=0", "--out", tmp_path / "out"
    )
    assert load_sweep(tmp_path / "out").summary["acceptance_rate_pct"].tolist() == accepted_pct
    assert (IGNORED in outcome.err) == has_note
    assert (IGNORED in (tmp_path / "out/report.html").read_text("utf-8")) == has_note


@pytest.mark.parametrize(
    "words", [["run", "--no-report"], ["size-fleet", "--acceptance=50", "--replications=1", "--workers=0"]]
)
def test_run_and_size_fleet_say_so_too(tmp_path, words):
    save_scenario(town(EIGHT_RIDERS, [FOUR_SEATS]), tmp_path / "town")
    outcome = command(*words, tmp_path / "town", "--set=capacity=9", "--out", tmp_path / "out")
    assert outcome.status == 0 and IGNORED in outcome.err + outcome.out


def test_notes_cover_a_presets_choices_and_part_of_a_fleet_but_no_default():
    scenario = town(EIGHT_RIDERS, [FOUR_SEATS, 0])
    assert (
        notes(scenario)
        == notes(scenario, policy="best")
        == notes(load_scenario(None), service="typical")
        == []
    )
    assert notes(scenario, capacity=6, service="typical") == [
        "prebooked_share, wheelchair_share, cancellation_share and no_show_share have no effect here, because "
        "every row of requests.csv is replayed.",
        "capacity has no effect on the 1 of 2 rows of fleet.csv that give their own.",
    ]


def test_a_sweep_notes_only_what_is_unused_in_every_configuration():
    def notes_with(fd_cvs):
        return prepare_sweep(
            {"grid": {"fd_cvs": fd_cvs, "candidates": [1, 5]}}, town(EIGHT_RIDERS)
        ).design.notes

    assert notes_with([False, True]) == []
    assert notes_with([False]) == ["candidates has no effect here, because fd_cvs is false."]


OTHER_VALUES = {
    **dict.fromkeys(("prebooked_share", "arrive_by_share", "wheelchair_share"), 0.5),
    **dict.fromkeys(("cancellation_share", "no_show_share", "demand_rate"), 0.3),
    **dict.fromkeys(("widen", "daily_shifts", "eligible_only"), True),
    **dict.fromkeys(("moderate_threshold", "congested_threshold", "wheelchair_spaces"), 0),
    "ca_pp_rule": "as_printed",
    "trips_per_resident": 0,
    "feeder_routes": "",
    "foresight": False,
    "walk_factor": 2,
}
VANS = [{"start_node": node, "capacity": 3, "wheelchair_spaces": 1, "range_km": 12} for node in (0, 6)]
RIDERS = [ask(200 * k, k % 7, (3 * k + 1) % 7, wheelchairs=int(k == 2)) for k in range(20)]
MORNING = {"start": "08:00", "end": "08:20"}


@pytest.mark.parametrize(
    ("scenario", "settings"),
    [
        (None, MORNING),
        (None, MORNING | {"never_reject": True, "shuttles": 20}),
        (None, MORNING | {"policy": "best", "sa_va": False, "congestion_radius_m": 0}),
        (None, MORNING | {"ca_pp": False, "max_detour_factor": math.inf}),
        (town(RIDERS, VANS, depots=[{"node_id": node, "charger_kw": 100} for node in (0, 6)]), {}),
    ],
)
def test_changing_every_unused_setting_leaves_the_day_as_it_was(scenario, settings):
    scenario, settings = load_scenario(scenario), EXACT | settings
    unused = unused_settings(scenario, settings_for(scenario, settings))
    changes = {key: OTHER_VALUES.get(key, 20) for key in unused}
    before, after = (DRTModel(scenario, **given).run() for given in (settings, settings | changes))
    assert len(changes) > 5 and before.summary["served"] > 0
    assert before.trips.equals(after.trips) and before.legs.equals(after.legs)
