"""Test what an import must never do, and downloads, against a server on loopback that plays OpenStreetMap's."""

import gzip
import json
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from drt_abm.importers import matsim
from drt_abm.reports import scenario_map
from tests.support.importing import CORNERS, Imported, failed_import, refusal, square, write

LINKS = '<link id="1" from="a" to="b"/><link id="2" from="b" to="a"/>'
NETWORK = f'<network><node id="a" x="0" y="0"/><node id="b" x="900" y="0"/>{LINKS}</network>'


@pytest.fixture
def server(monkeypatch):
    """Run a server that answers a path's first part from `answers`, and hangs up on others.

    It lists what it was `asked`.
    """

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            mock.asked.append(name := self.path.split("?")[0].strip("/"))
            if name in mock.answers:
                self.send_response(200)
                self.end_headers()
                self.wfile.write(json.dumps(mock.answers[name]).encode())

        do_POST = do_GET

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as mock:
        mock.url, mock.asked, mock.answers = f"http://127.0.0.1:{mock.server_port}", [], {}
        monkeypatch.setenv("DRT_ABM_NOMINATIM_URL", mock.url)
        monkeypatch.setenv("DRT_ABM_OVERPASS_URL", mock.url)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        thread = threading.Thread(target=mock.serve_forever, args=(0.01,))
        thread.start()
        yield mock
        mock.shutdown()
        thread.join()


def place(west, south, east, north):
    outline = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    about = {"display_name": "Square, Korea", "lat": str(south), "lon": str(west), "importance": 0.5}
    box = [str(edge) for edge in (south, north, west, east)]
    return [about | {"boundingbox": box, "geojson": {"type": "Polygon", "coordinates": [outline]}}]


def test_a_place_is_downloaded(tmp_path, server, monkeypatch):
    nodes = [{"type": "node", "id": i, "lon": x, "lat": y} for i, (x, y) in enumerate(CORNERS.values(), 1)]
    ways = [([1, 2, 3], {"maxspeed": "40"}), ([3, 4, 1], {"oneway": "yes", "maxspeed": "20"})]
    ways = [
        {"type": "way", "id": i, "nodes": refs, "tags": {"highway": "residential"} | tags}
        for i, (refs, tags) in enumerate(ways, 1)
    ]
    server.answers = {
        "search": place(127.06, 37.19, 127.09, 37.22),
        "interpreter": {"elements": nodes + ways},
    }
    monkeypatch.chdir(tmp_path)
    result = Imported(tmp_path / "out", "--place", "Square")
    links = result.scenario.links[["from_node", "to_node", "speed_kmh"]].to_numpy().tolist()
    assert sorted(links) == [["1", "3", 40], ["3", "1", 20], ["3", "1", 40]]
    assert result.scenario.links["length_m"].tolist() == pytest.approx([888 + 1110] * 3, rel=0.005)
    assert server.asked == ["search", "interpreter"] and "Square, Korea" in result.said
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


@pytest.mark.parametrize(
    ("answers", "cause"),
    [
        ({"search": []}, "no area with roads came back"),
        ({"search": place(126, 34, 130, 38)}, "over the limit of 10,000"),
        ({}, "cannot be reached"),
    ],
)
def test_a_download_that_fails_says_why(tmp_path, server, answers, cause):
    server.answers = answers
    assert cause in failed_import(tmp_path, "--place", "Square")
    assert server.asked == ["search"]


def test_the_address_of_a_dtd_is_never_fetched(tmp_path, server):
    plans = '<plans><person id="p"><plan><act link="1" end_time="08:00"/><leg mode="drt"/><act link="2"/>'
    files = {
        "network": NETWORK,
        "requests": plans + "</plan></person></plans>",
        "fleet": '<vehicles><vehicle id="v" start_link="1"/></vehicles>',
    }
    doctype = f'<!DOCTYPE any SYSTEM "{server.url}/matsim.dtd">\n'
    options = [f"--{kind}={write(tmp_path / f'{kind}.xml', doctype + xml)}" for kind, xml in files.items()]
    assert len(Imported(tmp_path / "out", *options).scenario.requests) == 1
    assert server.asked == []


@pytest.mark.parametrize("root", ["network", "osm", "graphml", "population", "vehicles"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_xml_entities_are_refused(tmp_path, server, root, encoding):
    entities = f'<!ENTITY a SYSTEM "{server.url}/entity"><!ENTITY b "&a;&a;">'
    path = write(tmp_path / "file.xml", f"<!DOCTYPE {root} [{entities}]><{root}>&b;</{root}>", encoding)
    roads = ["--network", write(tmp_path / "network.xml", NETWORK)]
    options = {"population": [*roads, "--requests"], "vehicles": [*roads, "--fleet"]}.get(root, ["--network"])
    assert "declares an XML entity" in failed_import(tmp_path, *options, path)
    assert server.asked == []


@pytest.mark.parametrize("form", ["osm", "network", "graphml", "zip", "gtfs"])
def test_a_runaway_archive_is_refused(tmp_path, form):
    path, blank = tmp_path / "runaway", b" " * 60_000_000
    if form in ("zip", "gtfs"):
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("stops.txt", blank)
    else:
        write(path, gzip.compress(f"<{form}>".encode() + blank))
    options = [square(tmp_path / "roads"), "--stops", path] if form == "gtfs" else [path]
    assert "unpacks to more than 200 times" in failed_import(tmp_path, "--network", *options)


def test_a_network_past_the_limit_is_refused_as_it_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(matsim, "MAX_NODES", 1)
    assert "limit of 1 nodes" in failed_import(
        tmp_path, "--network", write(tmp_path / "network.xml", NETWORK)
    )


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_only_an_earlier_import_is_replaced_and_only_when_asked(tmp_path):
    roads, out = square(tmp_path / "roads"), tmp_path / "out"
    first = contents(Imported(out, "--network", roads, "--trips", 5).folder)
    assert "add --overwrite" in refusal("import", out, "--network", roads)
    assert "reads from this folder" in refusal("import", out, "--network", out, "--overwrite")
    assert contents(out) == first
    assert len(Imported(out, "--network", roads, "--trips", 7, "--overwrite").scenario.requests) == 7
    write(out / "notes.txt", "mine")
    kept = contents(out)
    assert "not empty" in refusal("import", out, "--network", roads)
    assert "files that no import wrote" in refusal("import", out, "--network", roads, "--overwrite")
    assert contents(out) == kept


def test_a_failure_while_writing_leaves_the_earlier_import_and_nothing_else(tmp_path, monkeypatch):
    def full_disk(*_, **__):
        raise OSError(28, "No space left on device")

    roads, out = square(tmp_path / "roads"), tmp_path / "out"
    first = contents(Imported(out, "--network", roads, "--trips", 5).folder)
    monkeypatch.setattr(scenario_map, "save_map", full_disk)
    assert "No space left" in failed_import(tmp_path, "--network", roads)
    assert "No space left" in refusal("import", out, "--network", roads, "--overwrite")
    assert contents(out) == first and sorted(tmp_path.iterdir()) == [out, roads]


def test_an_import_needs_one_source_of_roads_that_exists(tmp_path):
    assert "--network PATH or --place NAME" in failed_import(tmp_path)
    assert "no such file" in failed_import(tmp_path, "--network", tmp_path / "absent.osm")
