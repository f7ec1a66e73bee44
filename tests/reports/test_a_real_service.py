"""The views show bookings, shifts, breaks, no-shows, wheelchairs and charging, on a day worked out on paper."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from playwright.sync_api import expect

from drt_abm import DRTModel, plots
from drt_abm.live.session import Session
from drt_abm.reports.run.activities import Activity, range_left
from drt_abm.reports.run.report import rebuild_report, run_page
from tests.support.streets import EXACT, ask, town

EIGHT = 8 * 3600
SETTINGS = EXACT | {"start": "08:00", "end": "10:00", "stop_s": 60, "wheelchair_s": 0, "cost_per_hour": 30}
SETTINGS |= {"kwh_per_km": 0.5, "charger_kw": 18}
# Seconds after 08:00, and what the van is doing then.
DOINGS = {
    300: ("Standing", Activity.IN_SERVICE),
    570: ("Stopping", Activity.STOPPING),
    1420: ("Awaiting a no-show", Activity.AWAITING_NO_SHOW),
    2500: ("On a break", Activity.ON_BREAK),
    3500: ("Repositioning", Activity.REPOSITIONING),
    3900: ("Charging", Activity.CHARGING),
    4500: ("Off duty", Activity.OFF_DUTY),
    5000: ("Standing", Activity.IN_SERVICE),
}


@pytest.fixture(scope="module")
def service():
    """One van, whose battery takes a kilometre's charge in 100 s, drives two shifts from node 0.

    Request 0 is booked at 03:00, with a wheelchair, and rides from node 1 at 08:10 to node 2. Request 1 is cancelled.
    Request 2 is not at node 3 when the van has stopped there, at 08:22:40. The break is from 08:40 to 08:45. The van
    is home at 09:00, having driven 6 km, and charges until 09:10. Request 3, booked for the second shift, is served.
    """
    requests = [
        ask(3 * 3600, 1, 2, earliest_pickup_s=EIGHT + 600, wheelchairs=1),
        ask(4 * 3600, 2, 1, earliest_pickup_s=EIGHT + 1900, cancel_s=5 * 3600),
        ask(EIGHT + 1200, 3, 4, no_show="true"),
        ask(EIGHT + 1300, 1, 0, earliest_pickup_s=EIGHT + 5400),
    ]
    van = {"start_node": 0, "vehicle_id": "van", "range_km": 50}
    pause = {"break_s": 300, "break_earliest_s": EIGHT + 2400, "break_latest_s": EIGHT + 2400}
    shifts = [
        van | {"shift_start_s": EIGHT, "shift_end_s": EIGHT + 3600} | pause,
        van | {"shift_start_s": EIGHT + 4800, "shift_end_s": EIGHT + 7200},
    ]
    return town(requests, shifts)


@pytest.fixture(scope="module")
def results(service):
    return DRTModel(service, **SETTINGS).run()


def tell(session, action, *arguments):
    return json.loads(json.dumps(session.answer({"action": action, "arguments": arguments}), allow_nan=False))


def test_the_live_view_opens_at_the_start_of_service_with_one_van(service):
    session = Session(service, SETTINGS)
    reply = tell(session, "open")
    assert (reply["day"]["shuttle_ids"], reply["frames"][0]["time"]) == (["van"], EIGHT)
    assert [(rider["id"], rider["wheelchairs"]) for rider in reply["frames"][0]["waiting"]] == [("0", 1)]
    assert np.flatnonzero(reply["status"]["charts"]["taken"]).tolist() == [2]
    assert np.flatnonzero(reply["status"]["charts"]["refused"]).tolist() == [6]
    stops = tell(session, "select", 0)["status"]["plan"]["stops"]
    assert [(stop.get("duty"), stop["time"] - EIGHT) for stop in stops[:4]] == [
        *((None, 600), (None, 760), ("Driver's break", 2400), ("End of shift", 3600))
    ]


def test_the_live_view_shows_what_the_van_does_and_who_did_not_come(service):
    session = Session(service, SETTINGS)
    tell(session, "select", 0)
    replies = {after_s: tell(session, "go_to", EIGHT + after_s) for after_s in DOINGS}
    assert [reply["frames"][0]["state"] for reply in replies.values()] == [
        [doing] for _, doing in DOINGS.values()
    ]
    assert replies[1420]["frames"][0]["waiting"] == []
    assert [(mark["time"] - EIGHT, mark["why"]) for mark in replies[1420]["rejected"]] == [
        (1360, "Rider did not show up")
    ]
    assert replies[3900]["status"]["plan"]["range_km"] == pytest.approx(47, abs=0.02)
    assert tell(session, "explain", "2")["decision"]["verdict"].endswith("The rider did not show up.")
    assert (
        tell(session, "explain", "3")["decision"]["verdict"] == "Shuttle van was chosen, with a wait of 0 s."
    )


def test_an_explanation_names_the_shift_that_the_trips_name(service, results):
    assert DRTModel(service, **SETTINGS).explain("3").shuttle_id == results.trips["shuttle_id"][3] == "1"


def test_the_live_view_shows_a_van_that_drives_to_charge_and_one_that_is_removed():
    scenario = town([ask(0, 0, 4), ask(3000, 0, 4)], [{"start_node": 0, "range_km": 9}])
    session = Session(scenario, EXACT)
    seen = {frame["state"][0] for _ in range(6) for frame in tell(session, "advance", 400)["frames"]}
    assert seen == {Activity.IN_SERVICE, Activity.DRIVING_TO_CHARGE, Activity.CHARGING}
    session.model.shuttles[0].remove()
    assert tell(session, "advance", 60)["frames"][-1]["state"] == [Activity.REMOVED]
    assert "Of the others: 1 off duty." in tell(session, "explain", "1")["decision"]["steps"][0]


def test_the_live_view_can_choose_a_typical_service():
    session = Session(DRTModel().scenario, {"start": "07:00", "end": "07:30"})
    reply = tell(session, "change", "service", "typical")
    assert (session.model.settings.stop_s, reply["frames"][0]["time"]) == (60, 7 * 3600)
    tell(session, "change", "service", "paper")
    assert session.model.settings.stop_s == 0


def test_the_timeline_has_a_row_for_the_van_with_all_that_it_did(results):
    ax = plots.plot_timeline(results, Figure().subplots())
    (row,) = ax.images[0].to_rgba(ax.images[0].get_array())
    labels = {patch.get_facecolor(): patch.get_label() for patch in ax.get_legend().get_patches()}
    shown = [labels[tuple(row[after_s * len(row) // 7200])] for after_s in DOINGS]
    assert shown == [label for label, _ in DOINGS.values()]


def test_bookings_are_charted_when_they_are_wanted(results):
    bars = plots.plot_demand(results, Figure().subplots()).containers
    periods = {each.get_label(): np.flatnonzero(each.datavalues).tolist() for each in bars}
    assert periods == {"Served": [2, 18], "Cancelled": [6], "No-show": [4]}


def test_the_range_falls_with_each_drive_and_rises_at_the_plug(results):
    log = range_left(results)
    at = np.interp(EIGHT + np.array([0, 3600, 3900, 4500, 7200]), log["time_s"], log["km"])
    assert at == pytest.approx([50, 44, 47, 50, 48], abs=0.01)


def test_the_report_gives_the_agency_measures(results):
    page = run_page(results).render()
    assert "1 shuttle in 2 shifts" in page and 'alt="Range left"' in page
    assert "<span>Served</span><b>50.0%</b><small>1 cancelled, 1 no-show" in page
    assert "<span>Cost per trip</span><b>25.00</b>" in page  # 100 minutes on duty, and two trips
    assert "<td>With a wheelchair</td><td>1</td><td>100.0%</td>" in page


@pytest.mark.browser
def test_a_report_of_format_1_is_rebuilt_with_its_roads_and_the_agency_measures(tmp_path, open_tab):
    stored = Path(__file__).parents[1] / "stored" / "format-1"
    folder = shutil.copytree(stored / "run", tmp_path / "run")
    replay = json.dumps(json.loads((stored / "replay.json").read_text(encoding="utf-8")))
    (folder / "report.html").write_text(f'<script type="application/json" id="replay-data">{replay}</script>')
    tab = open_tab(rebuild_report(folder).as_uri())
    expect(tab.locator(".card", has_text="Revenue hours").locator("b")).to_contain_text(".")
    tab.get_by_label("Follow a shuttle").select_option("0")
    expect(tab.locator(".drt-body")).to_contain_text("seats taken")
    assert "without the scenario" not in tab.locator("main").inner_text()


@pytest.mark.browser
def test_the_replay_shows_what_the_van_does(results, tmp_path, open_tab):
    tab = open_tab((results.save(tmp_path, geojson=False) / "report.html").as_uri())
    tab.get_by_label("Follow a shuttle").select_option("0")
    for after_s, (words, _) in DOINGS.items():
        tab.get_by_label("Time of day").fill(str(EIGHT + after_s))
        expect(tab.locator(".drt-body p").first).to_contain_text(
            f"{words}. 0 of 9 seats and 0 of 1 wheelchair"
        )
    tab.get_by_label("Time of day").fill(str(EIGHT + 3900))
    expect(tab.locator(".drt-body")).to_contain_text("47\u00a0km of range left")
    for entry in ("On a break", "Charging", "With a wheelchair", "Cancelled or no-show"):
        expect(tab.locator(".drt-legend")).to_contain_text(entry)
