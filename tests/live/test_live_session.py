"""These tests check what the live view's page is told, without a browser."""

import json
import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import drt_abm
from drt_abm import DRTModel, InputError, load_scenario
from drt_abm.cli import main
from drt_abm.live.controls import describe_controls
from drt_abm.live.session import Session
from drt_abm.scenario.run_settings import settings_for
from drt_abm.settings import POLICIES

EIGHT = 8 * 3600
MORNING = {"start": "07:00", "end": "08:30"}


@pytest.fixture(scope="module")
def town():
    return load_scenario()


def ask(session, action, *arguments):
    """Return the reply as the page gets it: through strict JSON."""
    return json.loads(json.dumps(session.answer({"action": action, "arguments": arguments}), allow_nan=False))


def values(reply):
    return {control["key"]: control["value"] for control in reply["controls"]}


def watch_to_the_end(session):
    """Play at changing speeds, following one shuttle after another and asking why."""
    for turn in range(10_000):
        reply = ask(session, "advance", (7.3, 180, 720)[turn % 3])
        if reply["status"]["over"]:
            return reply
        ask(session, "select", turn % 9)
        if turn % 5 == 0 and session.model.now_s < EIGHT:
            assert "decision" in ask(session, "explain_next", None)
    raise AssertionError("The day did not end.")


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"policy": "best", "shuttles": 25},
        {"stop_based": True, "patience_s": 300},
        {"service": "typical", "range_km": 20},
    ],
)
def test_a_watched_day_is_the_day_of_a_plain_run(town, settings):
    session = Session(town, MORNING | settings)
    reply, plain = watch_to_the_end(session), DRTModel(town, seed=0, **MORNING, **settings).run()
    assert session.model.results().trips.equals(plain.trips)
    assert session.model.results().legs.equals(plain.legs)
    assert all(value == plain.summary[key] for key, _, _, value in reply["status"]["kpis"])
    assert sum(reply["status"]["charts"]["taken"]) == plain.summary["served"]


def test_sessions_in_threads_share_a_scenario_without_disturbing_each_other(town):
    settings = [MORNING | {"seed": 1}, MORNING | {"seed": 2, "ca_pp": False}]
    sessions = [Session(town, each) for each in settings]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(watch_to_the_end, sessions))
    for session, each in zip(sessions, settings, strict=True):
        assert session.model.results().trips.equals(DRTModel(town, **each).run().trips)


def test_a_frame_shows_the_village_as_worked_out(village):
    session = Session(village, {})
    ask(session, "select", 0)
    reply = ask(session, "go_to", EIGHT + 65)
    (frame,), plan = reply["frames"], reply["status"]["plan"]
    assert (frame["x"], frame["load"], frame["state"]) == ([600, 1000], [2, 0], [0, 2])
    assert frame["route"] == [[1000, 0], [1300, -400], [1700, -400], [2000, 0]]
    assert plan["stops"] == [
        {
            "id": "<i>요청</i>",
            "pickup": False,
            "party": 2,
            "wheelchairs": 0,
            "time": EIGHT + 245,
            "at": [2000, 0],
        }
    ]
    assert [(mark["id"], mark["at"]) for mark in reply["rejected"]] == [("same", [1000, 0])]

    later = ask(session, "go_to", EIGHT + 900)
    assert later["rejected"] == []
    assert later["frames"][0]["waiting"] == [
        {"id": "ahead", "at": [2000, 0], "ready": EIGHT + 1200, "door": None, "wheelchairs": 0}
    ]


def test_a_shuttle_on_its_way_to_the_depot_shows_that_way(village):
    session = Session(village, {})
    ask(session, "select", 1)
    (frame,) = ask(session, "go_to", EIGHT + 2430)["frames"]
    assert (frame["state"][1], frame["route"]) == (1, [[1000, 0], [1000, 1000]])


def test_going_back_repeats_the_same_day_and_the_end_finishes_it(town):
    session = Session(town, MORNING)
    first = ask(session, "go_to", EIGHT)
    assert ask(session, "go_to", EIGHT + 1800)["status"]["over"]
    assert ask(session, "go_to", EIGHT) == first


def test_a_change_shows_the_new_day_at_the_same_time(town):
    session = Session(town, MORNING)
    ask(session, "go_to", EIGHT)
    reply = ask(session, "change", "shuttles", "12")
    assert (reply["frames"][0]["time"], len(reply["frames"][0]["x"])) == (EIGHT, 12)


@pytest.mark.parametrize(
    ("key", "typed", "value"),
    [
        ("demand_rate", "7", 0.07),
        ("demand_rate", " 7.5 %", 0.075),
        ("max_wait_s", "480s", 480),
        ("max_wait_s", "inf", np.inf),
        ("shuttles", "\uff11\uff12", 12),
        ("day_type", "weekend", "weekend"),
        ("ca_pp", False, False),
    ],
)
def test_controls_take_what_people_type(town, key, typed, value):
    session = Session(town, MORNING)
    assert "error" not in ask(session, "change", key, typed)
    assert getattr(session.model.settings, key) == value


@pytest.mark.parametrize(
    ("key", "typed", "message"),
    [
        ("shuttles", "0", "Set it, or --shuttles, to 1 or more."),
        ("shuttles", "", "Shuttles cannot be “”: it should be a valid integer."),
        ("shuttles", "90000", "up to 5,000 shuttles"),
        ("demand_rate", "7,5", "such as 5 or 7.5"),
        ("demand_rate", "nan", "give a percentage"),
        ("demand_rate", "5000", "Use drt-abm run"),
        ("max_wait_s", "nan", "Wait cannot be"),
        ("max_detour_factor", "0.5", "greater than or equal to 1"),
        ("day_type", "holiday", "Choose from weekday, weekend"),
    ],
)
def test_a_bad_value_changes_nothing(town, key, typed, message):
    session = Session(town, MORNING)
    before, model = values(ask(session, "open")), session.model
    reply = ask(session, "change", key, typed)
    assert message in reply["error"]
    assert (values(reply), session.model) == (before, model)


def test_choosing_a_policy_resets_its_switches(town):
    session = Session(town, MORNING | {"rebalance": False})
    ask(session, "change", "policy", "best")
    assert all(getattr(session.model.settings, key) == value for key, value in POLICIES["best"].items())
    assert values(ask(session, "change", "policy", "paper")) == values(ask(Session(town, {}), "open"))


def test_the_share_of_boardings_is_not_offered_where_residents_make_the_requests():
    scenario = load_scenario(Path(drt_abm.__file__).parents[1] / "data" / "alternatives" / "replace-it")
    offered = {control["key"] for control in describe_controls(scenario, settings_for(scenario, {}))}
    assert "shuttles" in offered and "demand_rate" not in offered


def test_controls_that_would_do_nothing_are_left_out(village):
    assert {"demand_rate", "day_type"}.isdisjoint(values(ask(Session(village, {}), "open")))


def test_a_decision_is_the_explanation_that_python_gives(town, town_results):
    trip = town_results.trips.query("status == 'served'").iloc[200]
    session = Session(town, {})
    decision, why = (
        ask(session, "explain", trip["request_id"])["decision"],
        session.model.explain(trip["request_id"]),
    )
    assert decision["verdict"].startswith(f"Shuttle {trip['shuttle_id']} was chosen")
    assert [row["id"] for row in decision["rows"]] == list(why.routes)
    assert [row["colour"] for row in decision["rows"][:4]] == [0, 1, 2, None]
    for row in decision["rows"]:
        assert np.hypot(*np.subtract(*row["leash"])) == pytest.approx(row["frechet_m"], abs=0.6)
    assert ask(session, "explain_next", trip["request_id"])["decision"]["id"] == str(trip.name + 1)


def test_a_rejection_names_the_shuttle_that_the_filter_missed(town, town_results):
    request_id = town_results.trips.query("missed_by_filter")["request_id"].iloc[0]
    assert "could have taken it" in ask(Session(town, {}), "explain", request_id)["decision"]["verdict"]


def test_requests_that_cannot_be_explained_get_a_message(village):
    session = Session(village, {})
    assert "no request “nobody”" in ask(session, "explain", "nobody")["error"]
    assert "no more requests" in ask(session, "explain_next", "north")["error"]
    assert ask(session, "explain", "same")["decision"]["rows"] == []


def test_the_widget_survives_a_plug_in_that_fails(village):
    class Faulty:
        def select(self, request, shuttles):
            raise KeyError("oops")

    view, sent = drt_abm.LiveView(village, selector=Faulty(), start="07:00"), []
    view.send = sent.append
    question = {"action": "advance", "arguments": [7200], "asker": 1}
    view.comm.handle_msg({"content": {"data": {"method": "custom", "content": question}}, "buffers": []})
    assert "KeyError: 'oops'" in sent[0]["error"]
    view.go_to("07:30")
    assert sent[1]["frames"][0]["time"] == view.model.now_s == 7.5 * 3600
    with pytest.raises(InputError, match="time of day"):
        view.go_to("noon")
    view.close()


def test_the_command_says_why_it_cannot_start(capsys, monkeypatch):
    def message(*arguments):
        with pytest.raises(SystemExit, match="2"):
            main(["app", "--no-browser", *arguments])
        return capsys.readouterr().err

    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "this port cannot be used" in message("--port", str(taken.getsockname()[1]))
    assert "not a column of profile.csv" in message("--port", "0", "--set", "day_type=holiday")
    monkeypatch.setitem(sys.modules, "anywidget", None)
    assert 'pip install ".[app]"' in message("--port", "0")


def test_a_decision_tells_of_riders_moved_before_and_after_it(town):
    session = Session(town, MORNING | {"policy": "best", "shuttles": 15})
    ask(session, "go_to", EIGHT + 1800)
    trips, moved, made_room = session.model.results().trips.head(60), 0, 0
    for trip in trips[trips["status"] == "served"].itertuples():
        verdict = ask(session, "explain", trip.request_id)["decision"]["verdict"]
        first_choice = verdict.startswith(f"Shuttle {trip.shuttle_id} was")
        assert verdict.endswith(f"later moved to shuttle {trip.shuttle_id}.") != first_choice
        moved, made_room = moved + (not first_choice), made_room + ("re-optimisation placed" in verdict)
    assert moved > 0
    assert made_room > 0


def test_importing_the_app_switches_off_solaras_calls_to_its_makers(tmp_path):
    code = (
        "import solara.server.settings as s; assert s.telemetry.mixpanel_enable; import drt_abm.viz.app; "
        "assert not s.telemetry.mixpanel_enable and s.main.mode == 'production'"
    )
    environment = {name: value for name, value in os.environ.items() if not name.startswith("SOLARA")}
    subprocess.run([sys.executable, "-c", code], check=True, env=environment | {"SOLARA_HOME": str(tmp_path)})
