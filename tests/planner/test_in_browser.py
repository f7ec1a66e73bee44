"""These tests use the planner in headless Chromium as a person would, and meet its server as other sites would."""

import http.client
import io
import json
import re
import shlex
import shutil
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import urlsplit

import pandas as pd
import pytest
import shapely
from PIL import Image
from playwright.sync_api import expect

from drt_abm import load_scenario
from tests.live.test_in_browser import serving
from tests.support.importing import command
from tests.support.planner import SIDE, at, node_at, town_files

pytestmark = pytest.mark.browser

NAME = "<img src=x onerror=alert(1)> & 'Co'"
_CLIPPED = """() => [...document.querySelectorAll(".plan :is(header, main, section, details, button, dd, .plan-bar)")]
    .filter((box) => box.scrollWidth > box.clientWidth + 1).map((box) => box.outerHTML.slice(0, 80))"""
_UNLABELLED = """() => [...document.querySelectorAll(".plan :is(input, select, button, a, progress)")]
    .filter((one) => !(one.labels?.length || one.ariaLabel || (one.matches("button, a") && one.textContent)))
    .map((one) => one.outerHTML)"""
_DROP = """([name, text, size]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File(size ? Array(size).fill(new Blob([new Uint8Array(1e6)])) : [text], name));
    document.querySelector(".plan").dispatchEvent(new DragEvent("drop", { dataTransfer, cancelable: true }));
}"""


class StandIn(BaseHTTPRequestHandler):
    """This mock stands in for the tile server, Nominatim and Overpass."""

    def answer(self, content):
        self.server.asked.append(self.path)
        self.send_response(200)
        self.end_headers()
        self.wfile.write(content)

    def do_GET(self):
        if self.path.startswith("/search"):
            outline = shapely.box(*at(-1, -1), *at(SIDE, SIDE)).__geo_interface__
            return self.answer(json.dumps([{"display_name": "Gridton", "geojson": outline}]).encode())
        tile = io.BytesIO()
        Image.new("RGB", (256, 256), "beige").save(tile, "png")
        return self.answer(tile.getvalue())

    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        places = {node_at(k, 0): at(k, 0) for k in range(SIDE)}
        nodes = [{"type": "node", "id": id, "lon": lon, "lat": lat} for id, (lon, lat) in places.items()]
        street = {"type": "way", "id": 1, "nodes": list(places), "tags": {"highway": "residential"}}
        self.answer(json.dumps({"elements": [*nodes, street]}).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def planner(tmp_path_factory):
    """Start a server of the test's own, on an empty workspace."""
    folder = tmp_path_factory.mktemp("planner")
    with ThreadingHTTPServer(("127.0.0.1", 0), StandIn) as mock:
        mock.asked, address = [], f"http://127.0.0.1:{mock.server_port}"
        threading.Thread(target=mock.serve_forever, daemon=True).start()
        environment = dict.fromkeys(("DRT_ABM_NOMINATIM_URL", "DRT_ABM_OVERPASS_URL"), address)
        environment |= {"DRT_ABM_TILES": f"{address}/tiles/{{z}}/{{x}}/{{y}}.png", "no_proxy": "127.0.0.1"}
        environment["SOLARA_ASSETS_CDN"] = (
            f"{address}/scripts/"  # Solara would fetch any that it lacked here.
        )
        arguments = ["drt_abm", "plan", str(folder / "plans"), "--no-browser"]
        with serving(arguments, folder, **environment) as url:
            yield SimpleNamespace(url=url, mock=address, asked=mock.asked, workspace=folder / "plans")
        mock.shutdown()
    assert not [path for path in mock.asked if path.startswith("/scripts")]


def press(tab, name):
    """Press a button by the keyboard."""
    button = tab.get_by_role("button", name=name, exact=True).first
    expect(button).to_be_enabled()
    button.press("Enter")
    settle(tab)


def settle(tab):
    expect(tab.locator(".plan-activity")).not_to_have_text("Working…")


def enter(tab, label, text):
    tab.get_by_label(label).select_text()
    tab.keyboard.type(text)
    tab.keyboard.press("Tab")
    settle(tab)


def look_over(tab):
    assert tab.evaluate(_CLIPPED) == [] and tab.evaluate(_UNLABELLED) == []


def tile(within, label):
    return within.locator(".plan-tiles > div").filter(has_text=re.compile(f"^{label}")).locator("b").first


def result(tab, heading):
    card = tab.locator(".plan-task").filter(has_text=heading).first
    expect(card.get_by_role("link", name="Open the report")).to_be_visible(timeout=300_000)
    look_over(tab)
    return card


def repeated(card, monkeypatch, tmp_path, workspace, *more):
    """Run the command that a card shows, in a copy of the workspace with no results, and return its folder."""
    copy = tmp_path / "copy"
    shutil.rmtree(copy, ignore_errors=True)
    shutil.copytree(workspace, copy, ignore=shutil.ignore_patterns("results"))
    program, *arguments = shlex.split(card.locator("code").text_content())
    out = copy / (arguments[1] if arguments[0] == "import" else arguments[-1])
    shutil.rmtree(out, ignore_errors=True)
    with monkeypatch.context() as patch:
        patch.chdir(copy)
        assert (program, command(*arguments, *more).status) == ("drt-abm", 0)
    return out


def bring_the_files(tab, files):
    expect(tab.get_by_text("Drop files or folders here")).to_be_visible()
    look_over(tab)
    tab.evaluate(_DROP, ["huge.pbf", "", 501])
    expect(tab.get_by_role("alert")).to_contain_text("huge.pbf is larger than the limit of 500 MB")
    tab.get_by_label("Choose files").set_input_files(files / "map.osm")
    expect(tab.get_by_label("What map.osm holds")).to_have_value("network")
    tab.get_by_label("Choose a folder").set_input_files(files / "gtfs")
    expect(tab.get_by_label("What gtfs holds")).to_have_value("transit")
    tab.evaluate(_DROP, ["census.csv", (files / "census.csv").read_text(), 0])
    expect(tab.get_by_label("What census.csv holds")).to_have_value("population")
    enter(tab, "Name of the town", NAME)
    enter(tab, "Trips a day", "300")
    press(tab, "Read the files")
    census = tab.get_by_role("listitem").filter(has_text="census.csv")
    expect(census.get_by_role("alert")).to_have_text("census.csv: no column was recognised as population.")
    look_over(tab)
    census.get_by_label("Residents", exact=True).select_option("Seelen")
    press(tab, "Read the files")
    expect(tile(tab, "Residents")).to_have_text("8,100")
    expect(tab.locator(".plan-town")).to_have_text(NAME)


def draw_the_service(tab):
    """Draw the zone by the mouse, and the rest by the keyboard."""
    press(tab, "Draw a zone")
    frame = tab.locator(".plan-leaflet").bounding_box()
    x = frame["x"] + frame["width"] / 2
    y = frame["y"] + frame["height"] / 2 + 26  # The town lies below the banner.

    def click_corners(*corners):
        for east, south in corners:
            tab.mouse.click(x + east, y + south)
        press(tab, "Finish the zone")

    click_corners((-440, 0), (-400, 0), (-400, 60))
    expect(tab.locator(".plan-banner").get_by_role("alert")).to_contain_text("That zone lies off the map")
    press(tab, "Next: set the service")
    expect(tab.locator(".plan-banner").get_by_role("alert")).to_contain_text("This outline is not saved yet")
    press(tab, "Cancel")
    press(tab, "Draw a zone")
    click_corners((-270, -180), (25, -180), (25, 180), (-270, 180))
    expect(tile(tab, "Residents")).to_have_text("2,500")  # Columns 0 to 4 of rows 2 to 6
    press(tab, "Move corners")
    tab.get_by_role("button", name="Corner 2", exact=True).press("Delete")
    expect(tile(tab, "Residents")).not_to_have_text("2,500")
    press(tab, "Undo")
    for corner in ("Corner 2", "Corner 3"):
        handle = tab.get_by_role("button", name=corner, exact=True)
        before = tile(tab, "Residents").inner_text()
        handle.press("Shift+ArrowRight")
        handle.press("Shift+ArrowRight")
        expect(tile(tab, "Residents")).not_to_have_text(before)
    expect(tile(tab, "Residents")).to_have_text("3,000")
    press(tab, "Done")
    for tool in ("Place a depot", "Add a hub"):
        press(tab, tool)
        tab.keyboard.press("Enter")
        settle(tab)
    expect(tab.get_by_text("Depot 1, 3 shuttles")).to_be_visible()
    expect(tab.get_by_label("Name of the hub")).to_have_value("Hub")
    tab.get_by_label("1 South <b>Street</b>").press("Space")
    expect(tab.get_by_text("Off: 1, with")).to_be_visible()
    look_over(tab)


def test_from_files_to_a_comparison(planner, open_tab, tmp_path, monkeypatch):
    tab, again = open_tab(planner.url, planner.mock), (monkeypatch, tmp_path, planner.workspace)
    bring_the_files(tab, town_files(tmp_path / "files", residents="Seelen"))
    town = repeated(tab, *again)
    assert (
        load_scenario(town).fingerprint == load_scenario(planner.workspace / "towns" / town.name).fingerprint
    )

    press(tab, "Next: draw a zone")
    draw_the_service(tab)
    assert load_scenario(planner.workspace / "alternatives/shuttles").fleet["start_node"][0] == str(
        node_at(4, 4)
    )
    assert not [path for path in planner.asked if path.startswith("/tiles")]
    tab.get_by_label("Street map").check()
    expect(tab.locator(".leaflet-tile-loaded").first).to_be_visible()
    expect(tab.get_by_role("link", name="© OpenStreetMap contributors")).to_be_visible()

    press(tab, "Next: set the service")
    for label, text in {"Last pickup": "10:00", "Longest wait": "12", "Seats in each": "many"}.items():
        enter(tab, label, text)
    expect(tab.get_by_label("Seats in each")).to_have_accessible_description(
        re.compile("“many” was not taken")
    )
    look_over(tab)
    press(tab, "2 Zones and routes")
    expected_trips = tile(tab, "Trips a day").inner_text()

    press(tab, "4 Run")
    press(tab, "Run the day")
    card = result(tab, "One day")
    day = json.loads((repeated(card, *again, "--no-report") / "summary.json").read_text())
    assert [tile(card, label).inner_text() for label in ("Requests", "Served", "Mean wait")] == [
        *(str(day["requests"]), str(day["served"]), f"{day['mean_wait_s'] / 60:.1f} min")
    ]
    assert expected_trips == str(day["requests"])
    press(tab, "Watch it on the map")
    live = tab.frame_locator("iframe")
    live.get_by_placeholder("Go to").fill("10:00")
    live.get_by_placeholder("Go to").press("Enter")
    expect(live.locator(".drt-kpis b").first).to_have_text(str(day["requests"]))
    press(tab, "Back to the plan")

    press(tab, "Copy this alternative")
    enter(tab, "Its name", NAME)
    enter(tab, "Days to simulate", "2")
    enter(tab, "Riders to serve", "50")
    press(tab, "Find the fleet")
    card = result(tab, "Fleet size")
    fleet = json.loads((repeated(card, *again, "--workers", 0) / "summary.json").read_text())["shuttles"]
    expect(tile(card, "Vehicles")).to_have_text(str(fleet))
    press(tab, "Use this fleet")

    press(tab, "Next: compare")
    enter(tab, "Days to simulate", "2")
    tab.get_by_label("Also try half and double").uncheck()
    press(tab, "Compare them")
    tab.close()  # The comparison goes on, and a new tab finds it.
    tab = open_tab(planner.url, planner.mock)
    card = result(tab, "Comparison")
    out = repeated(card, *again, "--workers", 0)
    table = pd.read_csv(out / "comparison.csv")
    assert table["shuttles"].tolist() == [0, 3, fleet]
    expect(card.get_by_role("columnheader")).to_have_text(["Today", "Shuttles", NAME])
    subsidies = card.get_by_role("row").filter(has_text="Subsidy a day").get_by_role("cell").all_inner_texts()
    assert [cell.split()[0] for cell in subsidies] == [f"{subsidy:,.0f}" for subsidy in table["subsidy"]]
    downloads = {}
    for what in ("report", "tables"):
        with tab.expect_download() as download:
            card.get_by_role("link", name=f"Download the {what}").press("Enter")
        downloads[what] = download.value.path()
    assert "&lt;img src=x" in downloads["report"].read_text(encoding="utf-8")
    with zipfile.ZipFile(downloads["tables"]) as tables:
        assert tables.read("comparison.csv") == (out / "comparison.csv").read_bytes()
    # The second task is the import that succeeded. Of its folder, only the tables may be downloaded.
    assert status_of(planner.url, "/planner/results/2/nodes.csv") == 200
    for name in ("scenario.toml", "..%2f..%2f.planner%2flock"):
        assert status_of(planner.url, f"/planner/results/2/{name}") == 404


def test_a_place_is_downloaded_and_a_second_tab_overwrites_nothing(planner, open_tab):
    tab = open_tab(planner.url)
    press(tab, "Start from the built-in town")
    press(tab, "Another town")
    enter(tab, "Or download the roads of", "Gridton, Nowhere")
    press(tab, "Read the files")
    expect(tab.locator(".plan-town")).to_have_text("Gridton")
    assert {"/search", "/interpreter"} <= {urlsplit(path).path for path in planner.asked}
    press(tab, "3 Service")
    other = open_tab(planner.url)
    other.get_by_label("Seats in each").fill("6")
    enter(tab, "Seats in each", "12")
    # It looks at the workspace every second, but not into a field that is being typed.
    other.wait_for_timeout(1500)
    other.keyboard.press("Enter")
    expect(other.get_by_role("alert")).to_contain_text("changed in another tab")
    expect(other.get_by_label("Seats in each")).to_have_value("12")


def status_of(url, path="/", method="GET", body=None, **headers):
    connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=60)
    try:
        connection.request(
            method, path, body, {key.replace("_", "-"): value for key, value in headers.items()}
        )
        return connection.getresponse().status
    finally:
        connection.close()


def check_the_guard(url):
    websocket = {"Upgrade": "websocket", "Connection": "Upgrade", "Sec_WebSocket_Version": "13"}
    websocket |= {
        "Sec_WebSocket_Key": "MTIzNDU2Nzg5MDEyMzQ1Ng==",
        "path": "/jupyter/api/kernels/k/c?session_id=s",
    }
    port = urlsplit(url).port
    assert status_of(url) == status_of(url, Host=f"localhost:{port}") == 200
    assert status_of(url, Origin=url.rstrip("/"), **websocket) == 101
    for stranger in (
        {"Host": f"rebound.example:{port}"},
        {"Host": f"127.0.0.1.example:{port}", "Origin": f"http://127.0.0.1.example:{port}"},
        {"Origin": "https://site.example"},
        {"Origin": f"http://127.0.0.1:{port + 1}"},
        {"Origin": "null"},
        {"Sec_Fetch_Site": "cross-site", "Sec_Fetch_Dest": "iframe"},
    ):
        assert status_of(url, **stranger) == status_of(url, **stranger, **websocket) == 403
        assert status_of(url, "/planner/upload?name=a.csv", "PUT", **stranger) == 403


def test_other_sites_are_refused_and_only_results_are_served(planner):
    check_the_guard(planner.url)
    assert status_of(planner.url, "/planner/results/999/report.html") == 404
    for path in ("/.planner/lock", "/static/public/../../planner/app.py", "/static/assets/../planner/app.py"):
        assert status_of(planner.url, path) == 404


def test_the_live_view_refuses_other_sites_too(tmp_path):
    with serving(["drt_abm", "app", "--no-browser", "--set", "end=06:00"], tmp_path) as url:
        check_the_guard(url)
