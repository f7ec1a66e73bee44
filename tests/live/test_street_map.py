"""The street map lies under the live view. Its tiles come from a mock on loopback, with a dot at a known place."""

import io
import math
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pandas as pd
import pytest
from numpy.polynomial.polynomial import polyval2d
from PIL import Image, ImageDraw
from playwright.sync_api import expect
from pyproj import Transformer

from drt_abm import InputError, make_scenario, save_scenario
from drt_abm.live.street_map import describe_street_map
from drt_abm.live.tiles import tile_server
from tests.live.test_in_browser import BLUE_SPOT, go_to, serving

# Far north and 70 km wide, so that the meridians lean visibly. The depot is 60 km from the projection's centre.
DEPOT = (20.4, 69.8)
OTHER_NODES = [(18.9, 69.6), (18.8, 69.7)]


def town_at(places):
    lon, lat = zip(*places, strict=True)
    return make_scenario(
        nodes=pd.DataFrame({"node_id": list("ABC"), "lon": lon, "lat": lat}),
        links=pd.DataFrame({"from_node": list("ABBC"), "to_node": list("BACB"), "speed_kmh": 50}),
        requests=pd.DataFrame(
            {"request_id": "r", "time_s": [8.5 * 3600], "origin_node": "B", "destination_node": "C"}
        ),
        fleet=pd.DataFrame({"shuttle_id": ["1"], "start_node": "A"}),
        settings={"start": "08:00", "end": "09:00"},
    )


def on_the_world_map(lon, lat):
    """Place a point from 0 to 1, eastwards and southwards, by PROJ's Web Mercator."""
    x, y = Transformer.from_crs(4326, 3857, always_xy=True).transform(lon, lat)
    equator_m = 2 * math.pi * 6_378_137
    return 0.5 + np.asarray(x) / equator_m, 0.5 - np.asarray(y) / equator_m


@pytest.mark.parametrize(
    "places",
    [
        [DEPOT, *OTHER_NODES],
        [(-51.2, -30.0), (-51.1, -30.1), (-51.15, -30.2)],
        [(179.9, -16.8), (-179.9, -16.7), (179.95, -16.9)],
        [(0, 0), (0.001, 0), (0, 0.001)],
        [(5, 47), (15, 55), (10, 50)],
    ],
    ids=["far north", "south and west", "astride the date line", "one block", "a whole country"],
)
def test_tiles_are_placed_to_within_a_metre(places):
    town = town_at(places)
    placed = describe_street_map(town)
    east, south = on_the_world_map(*zip(*places, strict=True))
    across = ((east - placed["middle"][0] + 0.5) % 1 - 0.5) / placed["reach"]
    down = (south - placed["middle"][1]) / placed["reach"]
    for axis in "xy":
        assert polyval2d(across, down, placed[axis]) == pytest.approx(town.nodes[axis].to_numpy(), abs=1)


def test_a_town_that_no_street_map_can_show_gets_the_reason(village):
    assert describe_street_map(village) == {"reason": "this scenario has no longitudes and latitudes"}
    assert "poles" in describe_street_map(town_at([(0, 89), (1, 89), (0, 89.01)]))["reason"]


def test_the_server_is_openstreetmaps_unless_another_is_named(monkeypatch):
    monkeypatch.delenv("DRT_ABM_TILES", raising=False)
    assert tile_server().url == "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
    assert ">© OpenStreetMap contributors</a>" in tile_server().credit_html
    monkeypatch.setenv("DRT_ABM_TILES", "http://127.0.0.1:9/{z}/{y}/{x}?key=secret")
    monkeypatch.setenv("DRT_ABM_TILES_CREDIT", "<b>Ours</b>")
    assert tile_server().notice == "127.0.0.1 will learn where you look"
    assert tile_server().credit_html == "&lt;b&gt;Ours&lt;/b&gt;"


@pytest.mark.parametrize(
    "address", ["127.0.0.1/{z}/{x}/{y}", "http://127.0.0.1/", "http://127.0.0.1/{s}/{z}/{x}/{y}", "http://[/"]
)
def test_a_wrong_address_is_named(address, monkeypatch):
    monkeypatch.setenv("DRT_ABM_TILES", address)
    with pytest.raises(InputError, match="DRT_ABM_TILES must be"):
        tile_server()
    assert "DRT_ABM_TILES must be" in describe_street_map(town_at([DEPOT, *OTHER_NODES]))["reason"]


class Tiles(BaseHTTPRequestHandler):
    """This mock serves white tiles, with a red dot at the depot."""

    def do_GET(self):
        zoom, x, y = map(int, self.path.strip("/").split("/"))
        self.server.asked.append((zoom, x, y))
        self.server.referers.add(self.headers["Referer"])
        east, south = on_the_world_map(*DEPOT)
        left, top = 256 * (east * 2**zoom - x), 256 * (south * 2**zoom - y)
        tile, png = Image.new("RGB", (256, 256), "white"), io.BytesIO()
        ImageDraw.Draw(tile).ellipse([left - 6, top - 6, left + 6, top + 6], fill="red")
        tile.save(png, "PNG")
        self.send_response(200)
        self.end_headers()
        self.wfile.write(png.getvalue())

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def tile_mock():
    with ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as server:
        server.url = f"http://127.0.0.1:{server.server_port}/"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def tiles(tile_mock):
    """Return the mock, with no memory of what another test asked it for."""
    tile_mock.asked, tile_mock.referers = [], set()
    return tile_mock


@pytest.fixture(scope="module")
def app(tile_mock, tmp_path_factory):
    folder = tmp_path_factory.mktemp("streets")
    save_scenario(town_at([DEPOT, *OTHER_NODES]), folder / "town")
    arguments = ["drt_abm", "app", str(folder / "town"), "--no-browser"]
    with serving(arguments, folder, DRT_ABM_TILES=tile_mock.url + "{z}/{x}/{y}") as url:
        yield url


def red_spot(tab):
    """Find the middle of the street map's red dot, with what is drawn over it hidden, or return None."""
    picture = tab.screenshot(style=".drt-stage > :not(.drt-streets), .drt-side, .drt-legend {opacity: 0}")
    pixels = np.asarray(Image.open(io.BytesIO(picture)).convert("RGB"), int)
    rows, columns = np.nonzero(pixels[..., 0] - pixels[..., 1] > 40)
    return [columns.mean(), rows.mean()] if len(rows) else None


def wait_for_tiles(tab, tiles):
    """Wait until a second passes with no tile asked for."""
    count = -1
    while count != len(tiles.asked):
        count = len(tiles.asked)
        tab.wait_for_timeout(1000)


@pytest.mark.browser
def test_the_street_map_is_off_until_asked_for_and_lies_under_the_roads(app, tiles, open_tab):
    tab = open_tab(app, tiles.url)
    go_to(tab, "08:01:00")
    expect(tab.locator(".drt-street-switch")).to_contain_text("127.0.0.1 will learn where you look")
    wait_for_tiles(tab, tiles)
    assert tiles.asked == []
    assert red_spot(tab) is None

    with tab.expect_response(f"{tiles.url}**"):
        tab.get_by_label("Street map").check()
    credit = tab.get_by_role("link", name="© OpenStreetMap contributors")
    expect(credit).to_have_attribute("href", "https://www.openstreetmap.org/copyright")
    wait_for_tiles(tab, tiles)
    assert red_spot(tab) == pytest.approx(tab.evaluate(BLUE_SPOT), abs=2)
    # At least 181 pixels wide, tiles cover a map of 814 by 640 in at most six columns and five rows.
    assert len(tiles.asked) <= 30
    assert tiles.referers == {app}

    first_zoom = tiles.asked[0][0]
    tab.mouse.move(*tab.evaluate(BLUE_SPOT))
    with tab.expect_response(f"{tiles.url}17/**"):
        for _ in range(20):
            tab.mouse.wheel(0, -200)
    wait_for_tiles(tab, tiles)
    assert first_zoom < 12
    assert red_spot(tab) == pytest.approx(tab.evaluate(BLUE_SPOT), abs=2)
    assert len(set(tiles.asked)) == len(tiles.asked)

    tab.get_by_label("Street map").uncheck()
    count = len(tiles.asked)
    tab.get_by_label("Show the whole town").click()
    tab.get_by_label("Zoom out").click()
    wait_for_tiles(tab, tiles)
    assert (len(tiles.asked), red_spot(tab)) == (count, None)
    expect(credit).to_be_hidden()


@pytest.mark.browser
def test_with_no_network_the_view_says_so_and_goes_on(app, tiles, open_tab):
    tab = open_tab(app, tiles.url, expected_error="net::ERR_INTERNET_DISCONNECTED")
    tab.route(f"{tiles.url}**", lambda route: route.abort("internetdisconnected"))
    tab.get_by_label("Street map").check()
    expect(tab.locator(".drt-street-switch")).to_contain_text("The tile server did not deliver.")
    go_to(tab, "08:10:00")

    tab.unroute(f"{tiles.url}**")
    tab.get_by_label("Street map").uncheck()
    with tab.expect_response(f"{tiles.url}**"):
        tab.get_by_label("Street map").check()
    wait_for_tiles(tab, tiles)
    assert red_spot(tab) is not None
    expect(tab.locator(".drt-street-switch")).not_to_contain_text("did not deliver")
