"""Test what a scenario folder loads, what is refused and how, and what `drt-abm check` says."""

import re
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

from drt_abm import InputError, load_scenario, make_scenario, save_scenario
from drt_abm.scenario.files import columns, network_tables
from tests.support.importing import CORNERS, SIDES, SQUARE, command, refusal, square, write

LINKS = SQUARE["links.csv"]
REQUESTS = "request_id,time_s,origin_node,destination_node"
SHIFTS = "shuttle_id,start_node,shift_start_s,shift_end_s\n"
INCIDENTS = "from_node,to_node,start_s,end_s,speed_kmh\n"
EVERY_FILE = {
    "links.csv": "from_node,to_node,length_m,speed_kmh,travel_time_s,geometry\n"
    '007,NA,950,50,,"LINESTRING (127.07 37.2, 127.075 37.201, 127.08 37.2)"\n'
    "NA,12,,,90,\n12,n4,,,,\nn4,007,1200.5,30,,\n",
    "stops.csv": "stop_id,name,lon,lat,boardings,alightings,zone\n"
    '001,=HYPERLINK("x"),127.071,37.2,100,80,@south\n002,동탄역,127.08,37.209,50.5,,north\n',
    "profile.csv": "hour,weekday,Public Holiday,remarks\n7,0.25,10%,peak\n08:00,0.75,,\n",
    "od.csv": "origin_zone,destination_zone,hour,trips\n@south,north,7,10\nnorth,@south,,5\n",
    "requests.csv": "request_id,time_s,origin_lon,origin_lat,destination_node,party_size,earliest_pickup_s\n"
    "-a,8:05,127.071,37.2,12,2,12:00\n+b,25:10,127.08,37.205,007,,\n",
    "fleet.csv": "shuttle_id,start_node,capacity,shift_start_s,shift_end_s\n01,007,4,6:00,14:00\n02,NA,,,\n",
    "depots.csv": "node_id,charger_kw,plugs\n007,22,2\n",
    "incidents.csv": INCIDENTS + "007,NA,8:00,9:00,0\n007,NA,9:00,10:00,10\n",
    "scenario.toml": 'name = "Square"\nmax_wait_s = inf\n',
}

# The files that differ from the square's, and what the message must say.
FAULTS = {
    "missing file": ({"links.csv": None}, r"links\.csv: this file is missing"),
    "no demand": ({"stops.csv": None}, r"no demand\. Add stops"),
    "missing column": (
        {"links.csv": "from_node,to_nod\n007,NA\n"},
        r"links\.csv: .*'to_node'\. Is it 'to_nod'",
    ),
    "missing column, nothing alike": ({"fleet.csv": "start_node\n007\n"}, r"column 'shuttle_id'\. Add"),
    "misspelt optional column": ({"links.csv": "from_node,to_node,lenght_m\n007,NA,5\n"}, "mean 'length_m'"),
    "column in another unit": ({"links.csv": "from_node,to_node,speed_mph\n007,NA,5\n"}, "mean 'speed_kmh'"),
    "unknown node": (
        {"links.csv": LINKS + "12,99\n"},
        r"links\.csv, row 10, column to_node: '99' is not a node",
    ),
    "zeros lost": ({"fleet.csv": "shuttle_id,start_node\na,7\n"}, r"fleet\.csv, row 2.* has '007'"),
    "duplicate node": (
        {"nodes.csv": SQUARE["nodes.csv"] + "NA,127,37\n"},
        r"nodes\.csv, row 6, column node_id: 'NA' is used twice\. It is also in row 3",
    ),
    "duplicate request": ({"requests.csv": f"{REQUESTS}\na,1,007,NA\na,2,NA,12\n"}, "row 3.*used twice"),
    "negative length": (
        {"links.csv": "from_node,to_node,length_m\n007,NA,5\nNA,007,-5\n"},
        r"links\.csv, row 3, column length_m: '-5' is below 0\. Write 0 or more",
    ),
    "speed of 0": ({"links.csv": "from_node,to_node,speed_kmh\n007,NA,0\n"}, "speed_kmh: '0' is too slow"),
    "shape elsewhere": (
        {"links.csv": 'from_node,to_node,geometry\n007,NA,"LINESTRING (127.2 37.2, 127.3 37.2)"\n'},
        "does not end near the link's nodes",
    ),
    "swapped degrees": ({"nodes.csv": SQUARE["nodes.csv"].replace("lon,lat", "lat,lon")}, "seem swapped"),
    "degrees named x, y": ({"nodes.csv": SQUARE["nodes.csv"].replace("lon,lat", "x,y")}, "look like degrees"),
    "two kinds of place": (
        {"stops.csv": "stop_id,x,y,boardings\na,0,0,1\n"},
        "as x,y, but the nodes' as lon",
    ),
    "negative boardings": ({"stops.csv": "stop_id,lon,lat,boardings\na,127,37,-1\n"}, "boardings: '-1'"),
    "hour 24": ({"profile.csv": "hour,weekday\n24,1\n"}, "column hour: '24' is above 23"),
    "counts for shares": ({"profile.csv": "hour,weekday\n8,250\n"}, "more than the whole day"),
    "unknown zones": (
        {"od.csv": "origin_zone,destination_zone,trips\na,b,1\n"},
        "no stop is in the zone 'a'",
    ),
    "half a rider": ({"requests.csv": f"{REQUESTS},party_size\na,1,007,NA,1.5\n"}, "not a whole number"),
    "deadline as a duration": (
        {"requests.csv": f"{REQUESTS},latest_dropoff_s\na,8:00,007,NA,900\n"},
        "latest_dropoff_s: '900' is before time_s",
    ),
    "no shuttles": ({"fleet.csv": SHIFTS}, "there are no shuttles"),
    "shift ends first": (
        {"fleet.csv": SHIFTS + "a,007,22:00,2:00\n"},
        r"fleet\.csv, row 2, column shift_end_s: '2:00' is not after the shift's start\..* 25:30",
    ),
    "shift of no length": ({"fleet.csv": SHIFTS + "a,007,8:00,8:00\n"}, "not after the shift's start"),
    "one shuttle on two shifts": (
        {"fleet.csv": SHIFTS + "a,007,6:00,12:00\na,NA,9:00,15:00\n"},
        "used twice",
    ),
    "incident ends first": (
        {"incidents.csv": INCIDENTS + "007,NA,9:00,8:00,0\n"},
        r"incidents\.csv, row 2, column end_s: '8:00' is not after start_s",
    ),
    "incident on no link": ({"incidents.csv": INCIDENTS + "007,12,8:00,9:00,0\n"}, "no link leads from"),
    "incidents disagree": (
        {"incidents.csv": INCIDENTS + "007,NA,11:00,11:30,20\n007,NA,8:00,12:00,0\n007,NA,9:00,10:00,0\n"},
        "row 2, column start_s: this overlaps the incident in row 3",
    ),
    "TOML syntax": ({"scenario.toml": "start = 06:00 am\n"}, r"scenario\.toml: .*line 1"),
    "misspelt setting": ({"scenario.toml": "shutles = 3\n"}, r"scenario\.toml: .* Did you mean 'shuttles'"),
    "setting out of range": (
        {"scenario.toml": "capacity = 0\n"},
        r"scenario\.toml: capacity = 0 is not allowed",
    ),
    "end before start": ({"scenario.toml": 'start = "22:00"\nend = "02:00"\n'}, "is not after start"),
    "unknown day type": ({"scenario.toml": 'day_type = "holiday"\n'}, r"needs a profile\.csv"),
    "newer format": ({"scenario.toml": "format_version = 2\n"}, "newer than this release reads"),
    "ambiguous number": (
        {"links.csv": "from_node;to_node;length_m\n007;NA;1.250\n"},
        r'decimal = "," in scenario\.toml',
    ),
}


@pytest.mark.parametrize("verb", ["check", "run"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_gets_one_clear_message_and_nothing_is_written(tmp_path, monkeypatch, fault, verb):
    files, expected = FAULTS[fault]
    monkeypatch.chdir(tmp_path)
    assert re.search(expected, refusal(verb, square(tmp_path / "town", files)))
    assert [path.name for path in tmp_path.iterdir()] == ["town"]


def test_a_path_that_is_no_folder_is_refused(tmp_path):
    assert "no such folder" in refusal("check", tmp_path / "absent")
    assert "drt-abm import makes one" in refusal("check", write(tmp_path / "town.osm", "<osm/>"))


@pytest.mark.parametrize("limit", ["MAX_NODES", "MAX_LINKS"])
def test_a_network_past_the_limit_is_refused(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(network_tables, limit, 3)
    assert f"limit of 3 {limit[4:].lower()}. Clip it" in refusal("check", square(tmp_path))


def test_lengths_that_are_left_out_are_measured_on_the_ellipsoid(tmp_path):
    links = load_scenario(square(tmp_path)).links
    pairs = zip(links["from_node"], links["to_node"], strict=True)
    geodesic = [Geod(ellps="WGS84").inv(*CORNERS[a], *CORNERS[b])[2] for a, b in pairs]
    assert links["length_m"].tolist() == pytest.approx(geodesic, abs=0.01)


def test_every_file_gives_the_values_written(tmp_path):
    town = load_scenario(square(tmp_path, EVERY_FILE))
    assert (town.name, town.settings) == ("Square", {"max_wait_s": np.inf})
    assert town.nodes["node_id"].tolist() == ["007", "NA", "12", "n4"]
    assert town.stops["alightings"].tolist() == [80, 50.5]
    assert town.profile.loc[7:8].to_dict("list") == {
        "hour": [7, 8],
        "weekday": [0.25, 0.75],
        "public_holiday": [0.1, 0],
    }
    assert town.requests[["time_s", "party_size"]].to_numpy().tolist() == [[29_100, 2], [90_600, 1]]
    assert town.requests["earliest_pickup_s"][0] == 43_200
    assert town.fleet.iloc[0].tolist() == ["01", "007", 4, 21_600, 50_400]
    assert town.incidents.iloc[0].tolist() == ["007", "NA", 28_800, 32_400, 0]
    assert len(town.notes) == 1 and "remarks" in town.notes[0]


def test_a_saved_scenario_loads_unchanged_and_its_text_does_not_run(tmp_path):
    town = load_scenario(square(tmp_path / "first", EVERY_FILE))
    save_scenario(town, tmp_path / "second")
    again = load_scenario(tmp_path / "second")
    for kind in (name.removesuffix(".csv") for name in SQUARE | EVERY_FILE if name.endswith(".csv")):
        pd.testing.assert_frame_equal(getattr(again, kind), getattr(town, kind), check_exact=True)
        saved = (tmp_path / "second" / f"{kind}.csv").read_text("utf-8-sig")
        assert not re.search(r'(^|,)"?[=+@-]', saved, re.MULTILINE)
    assert again.stops["name"][0] == '=HYPERLINK("x")'
    assert again.fingerprint == town.fingerprint
    with pytest.raises(InputError, match="already exists"):
        save_scenario(town, tmp_path / "first")


def test_the_fingerprint_follows_content_not_spelling(tmp_path):
    clean = load_scenario(square(tmp_path / "clean")).fingerprint
    retyped = SQUARE["stops.csv"].upper().replace(",", ";").replace(".", ",").encode("utf-16")
    assert (
        load_scenario(square(tmp_path / "a", {"stops.csv": None, "Stops.CSV": retyped})).fingerprint == clean
    )
    changed = SQUARE["stops.csv"].replace(",50", ",51")
    assert load_scenario(square(tmp_path / "b", {"stops.csv": changed})).fingerprint != clean


def test_the_manual_defines_every_column():
    page = (Path(__file__).parents[2] / "docs/reference/files.md").read_text("utf-8")
    for kind in columns.TABLES:
        section = page.split(f"## `{kind}.")[1].split("\n## ")[0]
        defined = [
            name for line in re.findall(r"^\| `[^|]*", section, re.M) for name in line.split("`")[1::2]
        ]
        optional = [*columns.OPTIONAL_COLUMNS.get(kind, []), *columns.LATER_COLUMNS.get(kind, [])]
        assert set(defined) == {*columns.REQUIRED_COLUMNS[kind], *optional}


def test_a_graph_and_dataframes_make_a_scenario():
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, {node: (300 * node, 400 * node) for node in graph}, "pos")
    graph.edges[0, 1]["maxspeed"] = "30 mph"
    requests = pd.DataFrame(
        {"request_id": [1], "time_s": ["8:05"], "origin_node": 0, "destination_node": 2.0}
    )
    town = make_scenario(graph=graph, requests=requests)
    links = town.links.set_index(["from_node", "to_node"])
    assert links["length_m"].to_dict() == dict.fromkeys([("0", "1"), ("1", "2"), ("1", "0"), ("2", "1")], 500)
    assert links["speed_kmh"]["1", "0"] == pytest.approx(48.28)
    assert town.requests.loc[0, ["time_s", "destination_node"]].tolist() == [29_100, "2"]
    with pytest.raises(InputError, match="requests, index 0, column origin_node: '9' is not a node"):
        make_scenario(graph=graph, requests=requests.assign(origin_node=9))
    with pytest.raises(InputError, match="node 0: there is no place"):
        make_scenario(graph=nx.path_graph(3), requests=requests)


def with_lengths(across, up):
    rows = [f"{a},{b},{m}\n{b},{a},{m}\n" for (a, b), m in zip(SIDES, [across, up] * 2, strict=True)]
    return "from_node,to_node,length_m\n" + "".join(rows)


IN_EUROPE = {name: text.replace("127.0", "7.0").replace("37.2", "57.2") for name, text in SQUARE.items()}
WARNINGS = {
    "Lengths disagree with the coordinates": {"links.csv": with_lengths(0.888, 1.11)},
    "1 nodes are not strongly connected to the main network (end)": {
        "nodes.csv": SQUARE["nodes.csv"] + "end,127.085,37.2\n",
        "links.csv": LINKS + "NA,end\n",
    },
    "The stops' lon and lat seem swapped": IN_EUROPE
    | {"stops.csv": IN_EUROPE["stops.csv"].replace("lon,lat", "lat,lon")},
    "The nodes' lon and lat seem swapped": {
        name: text.replace("lon,lat", "lat,lon") for name, text in IN_EUROPE.items()
    }
    | {"links.csv": with_lengths(604, 1114)},
    "1 stops, with 7 boardings a day, are more than 500 m": {
        "stops.csv": SQUARE["stops.csv"] + "far,127.2,37.2,7\n"
    },
    "shares add up to 100%": {"profile.csv": "hour,weekday\n8,0.5\n"},
    "1 shifts lie outside the hours of service": {"fleet.csv": SHIFTS + "a,007,6,14\nb,007,6:00,14:00\n"},
    "1 incidents lie outside the hours of service": {"incidents.csv": INCIDENTS + "007,NA,8,9,0\n"},
}


@pytest.mark.parametrize("warning", WARNINGS)
def test_check_warns_of_what_is_valid_but_looks_wrong(tmp_path, warning):
    status, out, _ = command("check", square(tmp_path, WARNINGS[warning]))
    assert status == 0
    assert any(warning in line for line in out.splitlines() if line.startswith("Warning: ")), out


def test_check_describes_a_sound_scenario_without_warnings(tmp_path):
    stops = "stop_id,lon,lat,boardings\na,127.075,37.2009,100\n"  # 0.0009 degrees of latitude are 100 m.
    files = {"stops.csv": stops, "links.csv": with_lengths(888, 1110), "request.csv": ""}
    status, out, _ = command("check", square(tmp_path, files))
    assert status == 0 and "Warning" not in out
    for fact in ("4 nodes and 8 links, 8.0 km", "8 links have no speed", "median 100 m", "it requests.csv"):
        assert fact in out


def test_check_calls_the_built_in_town_generated():
    status, out, _ = command("check")
    assert status == 0 and "Generated, not observed" in out and "1,088 nodes and 3,136 links" in out


def test_check_draws_a_map_but_never_over_a_file_unasked(tmp_path):
    folder = square(tmp_path / "town", EVERY_FILE | {"scenario.toml": 'name = "동탄 $\\\\x$"'})
    taken = write(tmp_path / "map.png", "mine")
    assert "--overwrite" in refusal("check", folder, "--map", taken)
    assert taken.read_text() == "mine"
    assert command("check", folder, "--map", taken, "--overwrite").status == 0
    assert taken.read_bytes().startswith(b"\x89PNG")


def test_dongtan_has_the_figures_of_its_sources(real_data):
    status, out, _ = command("check", real_data / "dongtan")
    assert status == 0
    assert "855 nodes and 2,463 links" in out and "547, with 68,738 boardings and 80,611 alightings" in out
