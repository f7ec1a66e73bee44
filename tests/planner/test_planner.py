"""These tests check, without a browser, what the planner's edits write, what it refuses, and how its tasks end."""

import asyncio
import io
import json
import shutil
import signal
import zipfile

import pytest
from starlette.requests import Request

from drt_abm import DRTModel, InputError, load_scenario
from drt_abm.live.session import Session as LiveSession
from drt_abm.planner.names import relative_path
from drt_abm.planner.server import routes
from drt_abm.planner.session import open_tasks
from drt_abm.planner.tasks import TaskRunner
from drt_abm.planner.workspace import Workspace
from drt_abm.reports.browser import unpack
from drt_abm.scenario.run_settings import settings_for
from tests.support.importing import Imported, geojson, square, write
from tests.support.planner import Tab, at, box, node_at, town_files

WEST = box(-0.5, -0.5, 3.5, 8.5)
EAST = box(4.5, -0.5, 8.5, 8.5)
ONE_DAY = {"days": "1", "vary_demand": False, "longest-trip": "90", "longest-walk": "30"}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return town_files(tmp_path_factory.mktemp("files"))


@pytest.fixture(scope="module")
def saved(files, tmp_path_factory):
    sources = [
        "--network",
        files / "map.osm",
        "--population",
        files / "census.csv",
        "--transit",
        files / "gtfs",
    ]
    hours = ["--set", "start=08:00", "--set", "end=10:00"]
    return Imported(tmp_path_factory.mktemp("saved") / "grid", *sources, "--trips", 300, *hours).folder


@pytest.fixture
def empty(tmp_path):
    workspace = Workspace(tmp_path / "plans")
    # As the server does. Tests that run in the background ignore SIGINT, and their tasks would not hear a cancel.
    former = signal.signal(signal.SIGINT, signal.default_int_handler)
    tasks = open_tasks(workspace)
    yield Tab(workspace, tasks)
    tasks.close()
    signal.signal(signal.SIGINT, former)


@pytest.fixture
def tab(empty, saved):
    shutil.copytree(saved, empty.workspace.root / "grid")
    empty.do("start_saved", "grid")
    return empty


def zipped(contents):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in contents.items():
            archive.writestr(name, content)
    return packed.getvalue()


def settings_of(folder):
    return settings_for(load_scenario(folder), {})


def test_the_built_in_town_starts_with_today_and_a_typical_service_under_the_best_policy(empty):
    empty.do("start_built_in")
    assert [one["name"] for one in empty.state["alternatives"]] == ["Today", "Shuttles"]
    settings = settings_of(empty.folder)
    assert (settings.service, settings.policy, settings.shuttles) == ("typical", "best", 3)
    assert settings_of(empty.folder.with_name("today")).shuttles == 0
    assert not empty.do("map")["map"]["is_on_earth"]


def test_a_zone_counts_its_residents_and_jobs_and_the_requests_of_a_run(tab):
    tab.do("add_zone", WEST)
    tab.do("add_hub", "Zone 1", at(7, 1))
    tab.do("set_zone_hours", "Zone 1", "8-9:30")
    (zone,) = tab.plan["zones"]
    assert (zone["figures"]["residents"], zone["figures"]["jobs"]) == (4 * 9 * 100, 9 * (0 + 10 + 20 + 30))
    assert zone["figures"]["trips"] == DRTModel(tab.folder, seed=0).run().summary["requests"] > 20
    assert zone["hubs"][0]["name"] == f"Stop {node_at(7, 1)}"
    tab.do("reshape_zone", 0, box(-0.5, -0.5, 1.5, 8.5))
    assert tab.plan["zones"][0]["figures"]["residents"] == 2 * 9 * 100


def test_links_and_depots_follow_a_zone_that_is_renamed_or_removed(tab):
    for zone in (WEST, EAST):
        tab.do("add_zone", zone)
    tab.do("link_zones", "Zone 1", "Zone 2", True)
    tab.do("add_depot", at(1.1, 2.1))
    tab.do("add_depot", at(6, 6))
    tab.do("set_depot_zone", str(node_at(1, 2)), "Zone 1")
    tab.do("rename_zone", "Zone 1", "=Old, <town>")
    scenario = load_scenario(tab.folder)
    assert scenario.zones["linked_to"].tolist() == ["Zone 2", "=Old, <town>"]
    assert scenario.fleet["zone_id"].tolist() == ["=Old, <town>", ""]
    assert [depot["shuttles"] for depot in tab.plan["depots"]] == [2, 1]
    tab.do("remove_zone", "=Old, <town>")
    tab.do("move_depot", str(node_at(6, 6)), at(5, 5))
    scenario = load_scenario(tab.folder)
    assert scenario.zones["linked_to"].tolist() == [""] and "zone_id" not in scenario.fleet
    assert scenario.fleet["start_node"].tolist() == [str(node_at(1, 2)), str(node_at(5, 5))]
    assert settings_of(tab.folder).shuttles == 3


def test_an_edit_keeps_what_another_program_put_in_the_files(tab):
    ring = [*WEST[0][0], WEST[0][0][0]]
    geojson(
        tab.folder / "zones.geojson",
        [("Polygon", [ring], {"Zone ID": 7, "colour": "red", "start": "8:00", "end": "9:00"})],
    )
    write(tab.folder / "fleet.csv", "Shuttle ID;Start node;capacity;driver\nA;1;4;Kim\n")
    tab.do("look")
    tab.do("set_zone_notice", "7", "30")
    tab.do("move_depot", "1", at(2, 0))
    scenario = load_scenario(tab.folder)
    assert scenario.zones[["hours", "notice_s"]].values.tolist() == [["08:00-09:00", 1800]]
    assert (
        json.loads((tab.folder / "zones.geojson").read_text())["features"][0]["properties"]["colour"] == "red"
    )
    assert "A,3,4,Kim" in (tab.folder / "fleet.csv").read_text()


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (("add_zone", box(20, 20, 22, 22)), "lies off the map"),
        (("add_zone", [[[[400, 10], [401, 10], [401, 11]]]]), "lies off the map"),
        (("add_zone", [[[at(0, 0), at(4, 4), at(4, 0), at(0, 4)]]]), "crosses itself"),
        (("add_zone", [[[at(0, 0), at(4, 4), at(0, 0)]]]), "three corners"),
        (("add_depot", at(8, 12)), "2.2 km from the nearest road"),
        (("add_hub", "Zone 1", at(8, 12)), "Place the hub by a road"),
        (("rename_zone", "Zone 1", "a;b"), "semicolon"),
        (("set_zone_hours", "Zone 1", "mornings"), "'mornings' is not hours of service"),
        (("set_field", "capacity", "2.5"), "a whole number from 1 to 200"),
        (("set_field", "fare", "1,250"), "Type 1250 or 1.25."),
        (("set_field", "max_wait_s", "-3"), "a number from 0 to 600"),
        (("set_field", "end", "7:00"), "the last pickup must come after the first"),
        (("set_field", "no_show_share", "99"), "over 100%"),
        (("rename", "today"), "Another alternative is called"),
        (("size", "150", "10"), "from 1 to 100"),
        (("compare", ["today"], ONE_DAY), "two alternatives or more"),
    ],
)
def test_a_bad_edit_gets_a_message_and_changes_no_file(tab, edit, message):
    tab.do("add_zone", WEST)
    assert message in tab.refusal(*edit)


@pytest.mark.parametrize(
    ("key", "typed", "value", "shown"),
    [
        ("max_wait_s", "7,5 min", 450, "7.5"),
        ("max_wait_s", "", float("inf"), ""),
        ("wheelchair_share", "7 %", 0.07, "7"),
        ("trips_per_day", "4,000", 4000, "4000"),
        ("fare", "1.1250", 1.125, "1.1250"),
        ("start", "7", "07:00", "07:00"),
        ("start", "6.30", "06:30", "06:30"),
        ("end", "9:15 pm", "21:15", "21:15"),
    ],
)
def test_fields_are_in_planners_units(tab, key, typed, value, shown):
    tab.do("set_field", key, typed)
    assert (getattr(settings_of(tab.folder), key), tab.field(key)) == (value, shown)


def test_a_copy_has_its_own_service_and_the_same_travellers(tab):
    tab.do("add_zone", WEST)
    tab.do("switch_route", "1", False)
    original = tab.folder
    tab.do("copy")
    for edit in (
        ("switch_route", "2", False),
        ("remove_zone", "Zone 1"),
        ("set_field", "trips_per_day", "500"),
    ):
        tab.do(*edit)
    first, copy = settings_of(original), settings_of(tab.folder)
    assert (first.without_routes, copy.without_routes) == ("1", "1, 2")
    assert first.trips_per_day == copy.trips_per_day == 500
    assert load_scenario(original).zones is not None and load_scenario(tab.folder).zones is None


def test_two_tabs_do_not_overwrite_each_other(tab):
    other = Tab(tab.workspace, tab.tasks)
    tab.do("add_zone", WEST)
    assert "another tab" in other.refusal("add_zone", EAST)
    other.do("add_zone", EAST)  # It has now seen the first.
    tab.do("set_field", "capacity", "12")  # That is another file.
    assert "another tab" in other.refusal("set_field", "capacity", "6")
    tab.do("undo")
    assert "another tab" in tab.refusal("undo")  # It would take the other tab's zone away.
    assert len(load_scenario(tab.folder).zones) == 2 and settings_of(tab.folder).capacity == 9


def test_undo_and_remove_lose_nothing(tab):
    before = tab.files()
    for edit in (("add_zone", WEST), ("add_depot", at(1, 1)), ("set_field", "service", "paper")):
        tab.do(*edit)
    while tab.state["can_undo"]:
        tab.do("undo")
    assert tab.files() == before
    for _ in range(2):
        tab.do("remove")
    assert not tab.state["towns"]
    assert load_scenario(tab.workspace.root / "removed/alternatives/today").name == "Today"


def test_undo_brings_back_a_removed_alternative_before_it_takes_back_an_edit(tab):
    tab.do("set_field", "capacity", "8")
    tab.do("copy")
    copy, before = tab.state["id"], tab.files()
    tab.do("remove")
    tab.do("undo")
    assert (tab.state["id"], tab.files(), tab.field("capacity")) == (copy, before, "8")


def test_generated_service_lasts_a_day_at_most(tab):
    assert "within 24 hours" in tab.refusal("set_field", "end", "99:00")


def test_changed_files_keep_the_work_that_still_fits_and_name_the_rest(empty, tmp_path):
    files = town_files(tmp_path / "files")
    empty.bring_folder(files)
    empty.finished("import")
    assert "--" not in " ".join(empty.plan["read"]["warnings"])
    for edit in (("add_zone", WEST), ("add_depot", at(1, 1)), ("switch_route", "1", False)):
        empty.do(*edit)
    typed = {"trips_per_day": "600", "speed_factor": "80", "capacity": "12", "end": "23:00", "start": "21:00"}
    for key, value in typed.items():
        empty.do("set_field", key, value)
    empty.do("reread")
    timetable = next(file["name"] for file in empty.state["uploads"]["files"] if file["kind"] == "transit")
    empty.do("uploads", "remove", timetable)
    empty.finished("import")
    old, new = empty.state["towns"]
    empty.state["id"] = new["opens"]
    empty.do("look")
    assert [one["name"] for one in empty.state["alternatives"]] == ["Today", "Shuttles"]
    assert {key: empty.field(key) for key in typed} == typed
    assert (len(empty.plan["zones"]), len(empty.plan["depots"])) == (1, 1)
    copied, lost = empty.plan["read"]["warnings"][-2:]
    assert f"copied from “{old['name']}”" in copied
    assert lost.startswith("“Routes switched off” of “Shuttles” could not be copied")


def test_a_damaged_alternative_says_so_and_the_others_still_open(tab):
    write(tab.folder / "zones.geojson", "{")
    tab.do("look")
    assert "alternatives/grid/zones.geojson: the GeoJSON is cut short" in tab.state["faults"][0]
    tab.state["id"] = "today"
    tab.do("look")
    assert tab.plan["shuttles"] == 0


def test_saved_scenarios_on_one_town_become_its_alternatives(empty, saved, tmp_path):
    empty.bring_folder(saved, "study/grid/")
    empty.bring("study/more/scenario.toml", b'name = "More"\nbased_on = "../grid"\nshuttles = 5')
    for name in ("grid", "more"):
        empty.do("start_saved", f"uploads/files/study/{name}")
    assert [one["name"] for one in empty.state["alternatives"]] == ["Today", "grid", "More"]
    assert empty.plan["shuttles"] == 5


def test_reading_a_saved_scenario_takes_more_than_its_roads(empty, saved):
    empty.bring_folder(saved)
    empty.do("import")
    assert ("residents", "8,100") in empty.plan["read"]["counts"] and len(empty.plan["routes"]) == 2


def test_the_live_view_outlines_a_zone_and_opens_on_it_and_its_hub(tab):
    tab.do("add_zone", box(-0.5, -0.5, 1.5, 1.5))
    tab.do("add_hub", "Zone 1", at(5.5, 1))
    town = LiveSession(load_scenario(tab.folder), {}).answer({"action": "open"})["town"]
    west, south, east, north = town["first_view"]
    assert unpack(town["zones"]["counts"]).tolist() == [5]
    assert (east - west, north - south) == pytest.approx((6 * 445, 2 * 555), abs=3)


def test_files_are_recognised_by_what_they_hold(empty, files, tmp_path):
    empty.bring_folder(files)
    ring = [*WEST[0][0], WEST[0][0][0]]
    others = {
        "a.geojson": geojson(tmp_path / "a", [("Polygon", [ring], {"name": "West"})]).read_bytes(),
        "b.geojson": geojson(tmp_path / "b", [("LineString", ring, {})]).read_bytes(),
        "c.csv": b"Monthly report\nstop_id;ons\n1;5\n",
        "d.csv": b"pickup_datetime,pickup_longitude,pickup_latitude\n8:00,1,2\n",
        "e.pdf": b"%PDF-1.7\n\0\1\2",
        "f.xlsx": b"PK\x03\x04 cut short",
        "g.csv": b"",
    }
    for name, content in others.items():
        empty.bring(name, content)
    empty.do("look")
    assert {file["label"]: file["kind"] for file in empty.state["uploads"]["files"]} == {
        **{"map.osm": "network", "census.csv": "population", "gtfs": "transit"},
        **dict(zip(others, ["zones", "network", "ridership", "requests", "", "", ""], strict=True)),
    }
    assert "Say what e.pdf holds" in empty.refusal("import")


def test_a_zip_is_unpacked_unless_it_is_a_timetable_or_is_damaged(empty, files):
    feed = zipped({path.name: path.read_bytes() for path in (files / "gtfs").iterdir()})
    empty.bring("bus.zip", feed)
    empty.bring(
        "all.zip",
        zipped({"__MACOSX/._a": "", "rail.zip": feed, "a.csv": (files / "census.csv").read_bytes()}),
    )
    with pytest.raises(InputError, match=r"cut\.zip: the archive is cut short"):
        empty.bring("cut.zip", feed[:500])
    empty.do("look")
    kinds = {file["label"]: file["kind"] for file in empty.state["uploads"]["files"]}
    assert kinds == {"bus.zip": "transit", "all/rail.zip": "transit", "all/a.csv": "population"}


def test_an_unknown_unit_is_asked_for_beside_its_file(empty):
    empty.bring("node.csv", b"node_id,x_coord,y_coord\n1,127,37\n2,127.01,37\n")
    empty.bring("link.csv", b"from_node_id,to_node_id,length,free_speed\n1,2,2920,25\n2,1,2920,25\n")
    assert empty.finished("import")["state"] == "failed"
    pending = empty.state["uploads"]
    assert pending["files"][0]["error"] == "link.csv: lengths are in feet, and speeds have no unit."
    assert [option["key"] for option in pending["options"] if option["asked"]] == ["speed-unit"]
    empty.do("uploads", "option", "speed-unit", "mph")
    empty.do("uploads", "option", "name", "--help; ../CON")
    assert empty.finished("import")["state"] == "done"
    assert empty.state["towns"] == [{"name": "--help; ../CON", "id": "help-con", "opens": "shuttles"}]
    assert load_scenario(empty.folder).links["speed_kmh"][0] == pytest.approx(25 * 1.609344, abs=0.01)
    assert not empty.state["uploads"]["files"]
    # Stored workspaces have an import's files and answers in this place, under this key.
    assert empty.workspace.read_record("jobs", "2.json")["about"]["tray"]["options"]["speed-unit"] == "mph"
    empty.do("reread")
    assert (
        empty.state["uploads"]["typed"]["speed-unit"] == "mph" and len(empty.state["uploads"]["files"]) == 1
    )


def test_a_task_that_fails_is_cancelled_or_is_interrupted_says_so_and_the_plan_stays(tab):
    tab.do("add_zone", WEST)
    with (tab.folder.with_name("today") / "scenario.toml").open("a") as file:
        file.write("trips_per_day = 7\n")
    failed = tab.finished("compare", ["today", "grid"], ONE_DAY)
    assert failed["state"] == "failed" and "must meet the same travellers" in failed["error"]
    tab.do("cancel", tab.do("run")["task"])
    tab.do("size", "95", "10")
    assert "running already" in tab.ask("size", "95", "10")["error"]
    after_a_crash = Tab(tab.workspace, TaskRunner(tab.workspace, print))
    assert [task["state"] for task in after_a_crash.state["tasks"]] == ["interrupted", "cancelled", "failed"]
    assert len(after_a_crash.plan["zones"]) == 1
    assert not any(task["is_outdated"] for task in tab.state["tasks"])
    tab.do("rename", "Another name")
    assert not any(task["is_outdated"] for task in tab.state["tasks"])
    tab.do("set_field", "shuttles", "4")
    assert [task["kind"] for task in tab.state["tasks"] if task["is_outdated"]] == ["run", "compare"]


@pytest.mark.parametrize(
    ("given", "stored"),
    [
        ("../../up.csv", "up.csv"),
        ("/tmp/root.csv", "tmp/root.csv"),
        ("C:\\Users\\..\\a.csv", "C_/Users/a.csv"),
        ("gtfs/NUL.txt", "gtfs/_NUL.txt"),
        ("a\0b\n.csv. ", "a_b_.csv"),
        ("..", "file"),
        ("x" * 300 + ".csv", "x" * 48 + ".csv"),
        ("정류소 (1).csv", "정류소 (1).csv"),
    ],
)
def test_an_upload_stays_in_its_folder_whatever_it_is_called(empty, tmp_path, given, stored):
    empty.bring(given, b"content")
    assert relative_path(given).as_posix() == stored
    written = [path for path in tmp_path.rglob("*") if path.is_file() and ".planner" not in path.parts]
    assert written == [empty.workspace.root / "uploads/files" / stored]


def test_nothing_outside_the_workspace_is_read_or_written(tab, tmp_path):
    outside, root = square(tmp_path / "outside"), tab.workspace.root
    before = {path: path.read_bytes() for path in outside.iterdir()}
    for based_on in (outside, "../../../../outside", "~"):
        tab.bring("borrowed/scenario.toml", f"based_on = '{based_on}'".encode())
        assert "outside the workspace" in tab.refusal("start_saved", "uploads/files/borrowed")
    tab.bring("packed.zip", zipped({"../../../../../outside/scenario.toml": f"based_on = '{outside}'"}))
    assert "outside the workspace" in tab.refusal("start_saved", "uploads/files/packed/outside")
    assert "no longer" in tab.refusal("start_saved", "../outside")
    assert "no longer" in tab.refusal("compare", ["today", "../../outside"], ONE_DAY)

    (root / "linked").symlink_to(outside)
    (root / "uploads/files/out").symlink_to(outside)
    (root / "results").symlink_to(outside)
    (root / "grid/stops.csv").symlink_to(outside / "nodes.csv")
    assert "no longer" in tab.refusal("start_saved", "linked")
    assert "leads out of the workspace" in tab.refusal("start_saved", "grid")
    assert "leads out of the workspace" in tab.refusal("run")
    with pytest.raises(InputError, match="leads out of the workspace"):
        tab.bring("out/nodes.csv", b"")
    (tab.folder / "fleet.csv").symlink_to(outside / "nodes.csv")
    assert "leads out of the workspace" in tab.refusal("add_depot", at(1, 1))
    assert {path: path.read_bytes() for path in outside.iterdir()} == before


def test_a_workspace_has_one_server(empty):
    with empty.workspace.claimed(), pytest.raises(InputError, match="has this workspace open"):  # noqa: SIM117
        with Workspace(empty.workspace.root).claimed():
            pass


def test_the_server_itself_refuses_an_upload_that_is_too_large(empty, monkeypatch):
    monkeypatch.setattr("drt_abm.planner.uploads.MOST_BYTES", 5)
    empty.bring("a.csv", b"old")
    before = empty.files()

    async def four_more_bytes():
        return {"type": "http.request", "body": b"1234", "more_body": True}

    request = Request({"type": "http", "query_string": b"name=a.csv"}, four_more_bytes)
    response = asyncio.run(routes(empty.workspace, empty.tasks)[0].endpoint(request))
    assert response.status_code == 400 and b"a.csv is larger than the limit" in response.body
    assert empty.files() == before
