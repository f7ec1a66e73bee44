"""Test fixed routes from GTFS feeds, and in a scenario's transit folder."""

import pickle
import shutil

import pytest

from drt_abm import InputError, Settings, load_scenario, save_scenario
from drt_abm.transit.runs import route_table
from tests.support.importing import Imported, command, failed_import, refusal, square, write
from tests.support.transit import WEEK, feed

CALLS = "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"
FOLDER = {
    "transit/stops.csv": "stop_id,lon,lat\nA,127.07,37.2\nB,127.08,37.2\n",
    "transit/routes.csv": "route_id,name\nr,15\n",
    "transit/trips.csv": "trip_id,route_id,start_s,end_s,headway_s\nt,r,6:00,7:00,1200\n",
    "transit/stop_times.csv": "trip_id,stop_sequence,stop_id,departure_s\nt,2,B,6:10\nt,1,A,6:00\n",
}


@pytest.fixture
def run(tmp_path):
    return lambda *more: Imported(tmp_path / "out", "--network", square(tmp_path / "roads"), *more)


@pytest.fixture
def fail(tmp_path):
    return lambda *more: failed_import(tmp_path, "--network", square(tmp_path / "roads"), *more)


def test_an_untimed_stop_gets_its_time_by_distance(tmp_path, run):
    result = run("--transit", shutil.make_archive(tmp_path / "feed", "zip", feed(tmp_path / "feed")))
    calls = result.scenario.transit.stop_times
    assert dict(zip(calls["stop_id"], calls["arrival_s"] - 8 * 3600, strict=True)) == {
        "NA": 0,
        "B": 180,
        "C": 540,
    }
    assert "those of 2026-03-02" in result.said and "Fixed routes: 1, with 1 runs" in result.said


def test_fixed_routes_survive_saving_and_pickling_and_count_in_the_fingerprint(tmp_path, run):
    scenario = run("--transit", feed(tmp_path / "feed")).scenario
    save_scenario(pickle.loads(pickle.dumps(scenario)), tmp_path / "again")
    assert load_scenario(tmp_path / "again").fingerprint == scenario.fingerprint
    calls = tmp_path / "again" / "transit" / "stop_times.csv"
    calls.write_text(calls.read_text().replace("29340", "29341"))
    assert load_scenario(tmp_path / "again").fingerprint != scenario.fingerprint


def test_overwrite_replaces_an_import_but_not_a_users_file_among_its_routes(tmp_path, run):
    arguments = "--transit", feed(tmp_path / "feed"), "--overwrite"
    run(*arguments)
    mine = write(run(*arguments).folder / "transit" / "notes.txt", "mine")
    assert "no import wrote" in refusal(
        "import", tmp_path / "out", "--network", tmp_path / "roads", *arguments
    )
    assert mine.read_text() == "mine"


def test_feeds_that_share_ids_stay_apart_and_run_on_a_common_day(tmp_path, run):
    second = feed(tmp_path / "b", calendar=WEEK + "week,0,0,0,1,0,0,0,20260310,20270101\n")
    result = run("--transit", feed(tmp_path / "a"), "--transit", second)
    assert "those of 2026-03-12" in result.said
    assert result.scenario.transit.stop_times["stop_id"].tolist() == ["NA", "B", "C", "2:NA", "2:B", "2:C"]
    for names, removed in {"2:r": [False, True], "15": [True, True], "r": [True, False]}.items():
        assert route_table(result.scenario, Settings(without_routes=names))["removed"].tolist() == removed


def test_trips_that_cannot_be_used_are_set_aside_with_their_reasons(tmp_path, run):
    calls = {
        "wraps": "23:58:00,,NA,1 00:03:00,,C,2",
        "back": "9:00:00,,NA,1 8:59:00,,C,2",
        "short": "9:00:00,,NA,1",
        "open": "9:00:00,,NA,1 ,,C,2",
        "lost": "9:00:00,,NA,1 9:10:00,,Z,2",
    }
    path = feed(
        tmp_path / "feed",
        trips="route_id,service_id,trip_id\n" + "".join(f"r,week,{id}\n" for id in [*calls, "empty"]),
        stop_times=CALLS + "".join(f"{id},{row}\n" for id, rows in calls.items() for row in rows.split()),
    )
    result = run("--transit", path)
    assert result.scenario.transit.stop_times["departure_s"].tolist() == [86_280, 86_580]
    assert result.reasons("trip") == {
        "back": "the trip's times run backwards",
        "short": "the trip has only one stop",
        "open": "the trip's first or last stop has no time",
        "lost": "a stop of the trip has no place in stops.txt",
        "empty": "the trip has no stop times",
    }


@pytest.mark.parametrize(
    ("changes", "more", "words"),
    [
        (
            {},
            ["--date", "2026-03-07"],
            "no service on 2026-03-07; it has service on 20 days from 2026-03-02 to 2026-03-27",
        ),
        ({"calendar": WEEK + "week,0,0,0,0,0,0,0,20260302,20260329\n"}, [], "no trip runs on any day"),
        ({"calendar": None}, [], "no calendar.txt or calendar_dates.txt"),
        ({"routes": None}, [], "there is no routes.txt"),
        ({"stops": "stop_id,stop_lon,stop_lat\nNA,9,50\nB,9.1,50\nC,9.2,50\n"}, [], "far from the roads"),
        ({"stop_times": CALLS + "t,soon,,NA,1\n"}, [], "stop_times.txt, row 2, column arrival_time"),
        ({"stop_times": CALLS}, [], "the trip has no stop times"),
        ({}, ["--set", "without_routes=155"], "there is no route '155'. Did you mean '15'?"),
    ],
)
def test_a_feed_that_cannot_serve_gets_a_clear_message(tmp_path, fail, changes, more, words):
    assert words in fail("--transit", feed(tmp_path / "feed", **changes), *more)


def test_feeds_with_no_common_day_are_named_with_their_calendars(tmp_path, fail):
    old = feed(tmp_path / "old", calendar=WEEK + "week,1,1,1,1,1,0,0,20190304,20190329\n")
    message = fail("--transit", feed(tmp_path / "feed"), "--transit", old)
    assert "from 2026-03-02 to 2026-03-27" in message and "from 2019-03-04 to 2019-03-29" in message
    assert "twice" in fail("--transit", old, "--transit", old)


def test_a_typed_timetable_is_read_and_an_unknown_route_is_refused(tmp_path):
    folder = square(tmp_path / "town", FOLDER)
    assert "Fixed routes: 1, with 3 runs and 0.5 vehicle hours" in command("check", folder).out
    assert "there is no route 'X'" in refusal("run", folder, "--set", "without_routes=15,X")
    assert "the scenario has none" in refusal("run", square(tmp_path / "bare"), "--set", "without_routes=15")
    write(folder / "scenario.toml", 'without_routes = [15]\nstart = "9:00"')
    said = command("check", folder).out
    assert "Taken out by without_routes: 15" in said and "Warning: No fixed route runs from 09:00" in said


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("stop_times", "6:10", "5:50", "stop_times.csv, row 2: the trip's times run backwards"),
        ("stop_times", "B", "Z", "row 2, column stop_id: 'Z' is not in"),
        ("trips", ",r,", ",q,", "column route_id: 'q' is not in"),
        ("trips", "1200", "", "needs start_s, end_s and headway_s"),
        ("trips", "7:00", "5:00", "is not after start_s"),
        ("trips", "1200", "5", "is too short"),
    ],
)
def test_a_fault_in_the_transit_folder_names_its_place(tmp_path, name, old, new, words):
    file = f"transit/{name}.csv"
    with pytest.raises(InputError, match=words):
        load_scenario(square(tmp_path, FOLDER | {file: FOLDER[file].replace(old, new)}))


def test_a_transit_folder_of_other_files_is_noted_and_changes_nothing(tmp_path):
    feed(square(tmp_path / "a") / "transit")
    scenario = load_scenario(tmp_path / "a")
    assert "import --transit" in scenario.notes[0]
    assert scenario.fingerprint == load_scenario(square(tmp_path / "b")).fingerprint
