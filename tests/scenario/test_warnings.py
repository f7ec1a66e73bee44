"""What looks wrong in a scenario is said by every command that uses it, and messages point the right way."""

import pytest

from drt_abm import load_scenario
from drt_abm.live.session import Session
from drt_abm.scenario.run_settings import settings_for
from tests.support.importing import command, failed_import, refusal, square, write

REQUESTS = "request_id,time_s,origin_node,destination_node\n"
SHIFTS_IN_HOURS = {
    "requests.csv": REQUESTS + "1,8:05,007,12\n2,8:12,NA,n4\n",
    "fleet.csv": "shuttle_id,start_node,shift_start_s,shift_end_s\nA,007,0600,1400\nB,007,6,14\n",
}


def warnings_in(text):
    return [line for line in text.splitlines() if line.startswith("Warning: ")]


def test_every_command_gives_the_warnings_of_check(tmp_path, monkeypatch):
    town = square(tmp_path / "town", SHIFTS_IN_HOURS)
    expected = warnings_in(command("check", town).out)
    assert "'0600' is read as 600 seconds" in expected[0] and "write 6:00, not 6" in expected[-1]
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("drt_abm.live.server.serve", lambda *_: None)
    spec = write(tmp_path / "spec.toml", "replications = 1\n[grid]\nshuttles = [2]\n")
    for arguments in (
        ["run", town, "--no-report"],
        ["sweep", spec, "--scenario", town, "--workers", 0],
        ["size-fleet", town, "--acceptance", 50, "--replications", 2, "--workers", 0],
        ["app", town, "--port", 0],
    ):
        assert warnings_in(command(*arguments).err) == expected, arguments[0]
    assert expected[-1] in Session(load_scenario(town), {}).answer({"action": "open"})["day"]["about"]


def test_a_run_warns_of_requests_with_no_rows(tmp_path):
    town = square(tmp_path / "town", {"requests.csv": REQUESTS})
    assert "requests is empty" in command("run", town, "--no-report", "--out", tmp_path / "out").err


def times_typed(folder, times):
    rows = "".join(f"{id},{time},007,12\n" for id, time in enumerate(times.split()))
    return load_scenario(square(folder, {"requests.csv": REQUESTS + rows})).warnings


@pytest.mark.parametrize(
    "times",
    ["0805 0930 1312", "805 930 1312", "8.05 13.12", "0.3368 0.55", "8 13", "8:05 930", "80500 131230"],
)
def test_times_typed_without_a_colon_are_warned_of(tmp_path, times):
    (warning,) = times_typed(tmp_path, times)
    assert "column time_s" in warning and "with a colon" in warning


@pytest.mark.parametrize("times", ["0 10 20 100", "600 1200", "29100 47520.5", "08:05 30000", "86400 100800"])
def test_plain_seconds_are_not(tmp_path, times):
    assert not times_typed(tmp_path, times)


@pytest.mark.parametrize(
    ("length", "doubted"), [("30", True), ("30:00", True), ("0:30", False), ("1800", False)]
)
def test_a_break_in_minutes_is_warned_of(tmp_path, length, doubted):
    town = load_scenario(square(tmp_path, {"fleet.csv": f"shuttle_id,start_node,break_s\nA,007,{length}\n"}))
    assert bool(town.warnings) == doubted


def test_a_day_type_is_named_in_any_letter_case(tmp_path):
    files = {
        "profile.csv": "hour,Weekday,Bank Holiday\n8,1,0.5\n",
        "scenario.toml": 'day_type = "Bank Holiday"',
    }
    town = load_scenario(square(tmp_path, files))
    assert town.profile[settings_for(town, {}).day_type].sum() == 0.5
    assert town.profile[settings_for(town, {"day_type": "WEEKDAY"}).day_type].sum() == 1


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("rebalance = True", "true or false in lower case"),
        ("max_wait_s = Inf", "inf in lower case"),
        ("demand_rate = 0,05", "a plain number"),
        ("max_wait_s = 10 min", "a plain number"),
        ("name = \u201cMill\u201d", "straight quotation marks"),
        ("start = 6:00", "text in quotes"),
        ("seed = 2", "each key once"),
    ],
)
def test_a_slip_in_toml_shows_the_line_and_its_own_remedy(tmp_path, line, remedy):
    message = refusal("check", square(tmp_path, {"scenario.toml": f"seed = 1\n{line}\n"}))
    assert line in message and remedy in message


def test_a_table_with_no_header_is_told_to_get_one(tmp_path):
    town = square(tmp_path / "town", {"nodes.csv": "1,37.19,127.05\n2,37.2,127.05\n"})
    assert "Add a header row" in refusal("check", town)
    assert "Add a header row" in failed_import(tmp_path, "--network", town, "--trips", 5)


def test_vehicles_that_differ_only_in_spaces_or_case_are_warned_of(tmp_path):
    fleet = "shuttle_id,vehicle_id,start_node\na,Van 1,12\nb,van\xa01,12\n"
    said = command("check", square(tmp_path, {"fleet.csv": fleet})).out
    assert "row 3, column vehicle_id" in said and "not taken as the same as 'Van 1' in row 2" in said


def test_a_row_of_totals_is_no_shuttle(tmp_path):
    fleet = "shuttle_id,start_node,capacity\na,12,8\nb,12,6\nTotal,12,{}\n"
    assert "row 4: a row of totals" in refusal("check", square(tmp_path, {"fleet.csv": fleet.format(14)}))
    assert command("check", square(tmp_path, {"fleet.csv": fleet.format(8)})).status == 0
