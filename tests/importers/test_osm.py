"""Test OpenStreetMap's rules of access, direction and speed, from a file and from servers played on loopback."""

import json
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs

import pytest
import shapely

from drt_abm.importers.network import download, osm_tags
from drt_abm.scenario.speeds import parse_speed_tag
from tests.support.importing import Imported, failed_import, geojson, osm_xml, write

MPH = 1.609344
STREET = {"highway": "residential"}
BOTH, ALONG, AGAINST, NEITHER = (True, True), (True, False), (False, True), (False, False)


def tags(text):
    return dict(pair.split("=") for pair in text.split())


@pytest.mark.parametrize(
    ("text", "sides"),
    [
        ("motor_vehicle=agricultural;forestry", NEITHER),
        ("motor_vehicle=delivery", NEITHER),
        ("vehicle=delivery;destination", BOTH),
        ("access=no motorcar=yes", BOTH),
        ("access=yes vehicle=permit", NEITHER),
        ("access=private motor_vehicle=unknown", NEITHER),
        ("motor_vehicle=no psv=yes", NEITHER),
        ("motor_vehicle:backward=no", ALONG),
        ("access=no motorcar:backward=yes", AGAINST),
        ("oneway=yes vehicle:forward=no", NEITHER),
        ("oneway:motor_vehicle=yes", ALONG),
        ("oneway=yes oneway:motorcar=no", BOTH),
        ("oneway=yes oneway:bicycle=no", ALONG),
        ("oneway:vehicle=-1", AGAINST),
        ("oneway=alternating", BOTH),
        ("oneway=reversible", NEITHER),
        ("junction=circular", ALONG),
        ("highway=motorway", ALONG),
        ("highway=motorway oneway=no", BOTH),
        ("smoothness=impassable", NEITHER),
    ],
)
def test_the_directions_in_which_a_way_may_be_driven(text, sides):
    way = STREET | tags(text)
    assert (NEITHER if osm_tags.reason_to_skip(way) else osm_tags.open_directions(way)) == sides


def test_which_barriers_stop_a_car():
    stopping = ["bollard", "block", "gate access=private", "lift_gate locked=yes", "kerb kerb=raised"]
    passable = ["gate", "toll_booth", "cattle_grid", "kerb", "bollard access=no motor_vehicle=yes"]
    assert [text for text in stopping + passable if osm_tags.blocks_cars(tags(f"barrier={text}"))] == stopping


@pytest.mark.parametrize(
    ("text", "kmh"),
    [
        ("zone:maxspeed=DE:30", 30),
        ("zone:maxspeed=GB:20", 20 * MPH),
        ("maxspeed:type=BE-VLG:zone30", 30),
        ("maxspeed=signals zone:traffic=DE:rural", 100),
        ("maxspeed=GB:motorway", 70 * MPH),
        ("maxspeed=60 maxspeed:backward=20 source:maxspeed=DE:urban", 60),
        ("maxspeed:lanes=80|60", 70),
    ],
)
def test_the_speed_limit_of_a_way(text, kmh):
    assert parse_speed_tag(osm_tags.speed_limit(tags(text), "forward"))[0] == pytest.approx(kmh)


# A ladder: two streets, 1 to 9 and 11 to 19, joined by rungs whose middles are 21 to 29.
NODES = {
    10 * row + i: (round(127.07 + 0.001 * i, 3), y)
    for row, y in enumerate((37.2, 37.21, 37.205))
    for i in range(1, 10)
}
RUNGS = [
    "",
    "access=no",
    "highway=motorway",
    "oneway=reversible",
    "maxspeed:forward=70 maxspeed:backward=20",
    "highway=secondary zone:maxspeed=DE:30",
    "access=private motorcar=yes junction=circular",
    "",
    "",
]
WAYS = {i: ([i, 20 + i, 10 + i], STREET | tags(text)) for i, text in enumerate(RUNGS, 1)}
WAYS |= {10: (list(range(1, 10)), STREET), 11: (list(range(11, 20)), STREET)}
BARRIERS = {28: {"barrier": "bollard"}, 29: {"barrier": "gate"}}
REMARK = 'runtime error: Query timed out in "print" at line 1 after 181 seconds.'


def as_xml(nodes=NODES, ways=WAYS, barriers=BARRIERS):
    text = osm_xml(nodes, ways)
    for id, about in barriers.items():
        inside = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in about.items())
        text = re.sub(f'(<node id="{id}" [^/]*)/>', rf"\1>{inside}</node>", text)
    return text


def as_json():
    nodes = [
        {"type": "node", "id": i, "lon": x, "lat": y, "tags": BARRIERS.get(i, {})}
        for i, (x, y) in NODES.items()
    ]
    ways = [{"type": "way", "id": id, "nodes": refs, "tags": about} for id, (refs, about) in WAYS.items()]
    return {"elements": nodes + ways}


@pytest.fixture
def overpass(monkeypatch):
    """Play OpenStreetMap's two servers on loopback.

    Nominatim finds `outline`. Overpass gives its `replies` in turn: a status, JSON, bytes, or None for
    silence.
    """

    class Handler(BaseHTTPRequestHandler):
        def answer(self, reply):
            if reply is None:
                finished.wait()
                return
            self.send_response(reply if isinstance(reply, int) else 200)
            self.end_headers()
            self.wfile.write(reply if isinstance(reply, bytes) else json.dumps(reply).encode())

        def do_GET(self):
            point = {"importance": 1, "geojson": {"type": "Point", "coordinates": [0, 0]}}
            self.answer([point, {"display_name": "Ladder", "geojson": mock.outline.__geo_interface__}])

        def do_POST(self):
            mock.queries += parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())["data"]
            self.answer(mock.replies.pop(0))

        def log_message(self, *_):
            pass

    finished = threading.Event()
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as mock:
        mock.outline, mock.queries, mock.pauses = shapely.box(127.06, 37.19, 127.09, 37.22), [], []
        for name in ("DRT_ABM_NOMINATIM_URL", "DRT_ABM_OVERPASS_URL"):
            monkeypatch.setenv(name, f"http://127.0.0.1:{mock.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(download.time, "sleep", mock.pauses.append)
        thread = threading.Thread(target=mock.serve_forever, args=(0.01,))
        thread.start()
        yield mock
        finished.set()
        mock.shutdown()
        thread.join()


def test_a_place_and_files_of_the_same_data_give_the_same_roads(tmp_path, overpass):
    overpass.replies = [429, as_json()]
    result = Imported(tmp_path / "place", "--place", "Ladder")
    rungs = {
        ends: kmh for ends, kmh in result.by_link("speed_kmh").items() if len({len(id) for id in ends}) > 1
    }
    two_way = [("1", "11"), ("6", "16"), ("8", "28"), ("18", "28#2"), ("9", "19")]
    expected = {ends[::step]: 30 for ends in two_way for step in (1, -1)}
    assert rungs == expected | {("3", "13"): 100, ("5", "15"): 70, ("15", "5"): 20, ("7", "17"): 30}
    assert "Overpass is busy" in result.said and "cut at 1 barriers" in result.said
    for name, content in {"map.osm": as_xml(), "export.json": json.dumps(as_json())}.items():
        other = Imported(tmp_path / f"from {name}", "--network", write(tmp_path / name, content))
        for table in ("nodes.csv", "links.csv"):
            assert (other.folder / table).read_bytes() == (result.folder / table).read_bytes()


def test_a_large_place_is_asked_for_in_tiles_that_cover_it(tmp_path, overpass):
    overpass.outline = shapely.box(127.06, 37.19, 127.6, 37.204)  # The upper street is outside.
    overpass.replies = [as_json()] * 2
    result = Imported(tmp_path / "out", "--place", "Ladder")
    rings = [list(map(float, re.search('poly:"(.*?)"', query)[1].split())) for query in overpass.queries]
    tiles = [shapely.Polygon(zip(ring[1::2], ring[::2], strict=True)) for ring in rings]
    assert len(tiles) == 2 and shapely.union_all(tiles).covers(overpass.outline)
    assert result.reasons("way")["11"] == "outside the area"
    assert not result.scenario.links.duplicated(["from_node", "to_node"]).any()


@pytest.mark.parametrize(
    ("replies", "cause"),
    [
        ([504] * 3, "Overpass is busy (HTTP 504, 3 tries)"),
        ([403], "refused the request (HTTP 403)"),
        ([as_json() | {"remark": REMARK}], REMARK),
        ([b'{"elements": [{"type": "no'], "cut short"),
        ([None], "timed out"),
    ],
)
def test_a_download_that_overpass_fails_is_given_up_soon(tmp_path, overpass, monkeypatch, replies, cause):
    if replies == [None]:
        monkeypatch.setattr(download, "_QUERY_TIMEOUT_S", 0.2 - download.CONNECT_TIMEOUT_S)
    overpass.replies = list(replies)
    assert cause in failed_import(tmp_path, "--place", "Ladder")
    assert not overpass.replies and sum(overpass.pauses) < 10


def test_a_file_that_overpass_did_not_finish_is_refused(tmp_path):
    path = write(tmp_path / "map.osm", as_xml().replace("</osm>", f"<remark> {REMARK} </remark></osm>"))
    assert REMARK in failed_import(tmp_path, "--network", path)


def test_a_barrier_where_two_ways_meet_parts_them(tmp_path):
    ways = {1: ([21, 1, 2, 12, 11], STREET), 2: ([21, 11], STREET)}
    path = write(tmp_path / "map.osm", as_xml(NODES, ways, {21: {"barrier": "block"}}))
    links = set(Imported(tmp_path / "out", "--network", path).by_link("length_m"))
    assert links == {("21", "11"), ("11", "21"), ("21#2", "11"), ("11", "21#2")}


def test_ways_may_carry_their_nodes_places(tmp_path):
    text = osm_xml({}, {1: ([1, 11], STREET)})
    text = re.sub(r'ref="(\d+)"', lambda m: '{} lon="{}" lat="{}"'.format(m[0], *NODES[int(m[1])]), text)
    result = Imported(tmp_path / "out", "--network", write(tmp_path / "map.osm", text))
    assert result.degrees("nodes") == [NODES[1], NODES[11]]


def test_a_layer_of_openstreetmaps_tags_follows_the_same_rules(tmp_path):
    ways = [((1, 9), "oneway=no"), ((9, 19, 1), "junction=roundabout"), ((1, 11, 9), "access=private")]
    lines = [("LineString", [NODES[id] for id in ids], STREET | tags(text)) for ids, text in ways]
    result = Imported(tmp_path / "out", "--network", geojson(tmp_path / "export.geojson", lines))
    assert len(result.scenario.links) == 3
    assert result.aside["reason"].tolist() == ["private or closed to cars"]
