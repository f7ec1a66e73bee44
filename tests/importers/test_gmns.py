"""Test GMNS networks by the rules of their specification, and roads taken from another scenario."""

import json

import networkx as nx
import pandas as pd
import pytest

from drt_abm import DRTModel
from tests.support.importing import Imported, failed_import, square, write

MPH = 1.609344
NODES = "node_id,x_coord,y_coord\n1,127.07,37.2\n2,127.08,37.2\n3,127.08,37.21\n4,127.07,37.21\n"
SIDES = [(1, 2), (2, 3), (3, 4), (4, 1)]
BOTH_WAYS = [*SIDES, *((b, a) for a, b in SIDES)]


def gmns(tmp_path, more=(), sides=BOTH_WAYS, files=None, **usual):
    """Write a square as GMNS files.

    Each of `more` is a link's two nodes and where it differs from the `usual` columns.
    """
    usual = {"directed": "true", "free_speed": 40} | usual
    links = [
        {"link_id": f"{a}{b}", "from_node_id": a, "to_node_id": b} | usual | own
        for a, b, own in [*((a, b, {}) for a, b in sides), *more]
    ]
    tables = {"node.csv": NODES, "link.csv": pd.DataFrame(links).to_csv(index=False)} | (files or {})
    for name, content in tables.items():
        write(tmp_path / "in" / name, content)
    return tmp_path / "in"


def imported(tmp_path, *more, **options):
    return Imported(tmp_path / "out", "--network", gmns(tmp_path, more, **options))


def test_uses_are_looked_up_in_groups_and_a_link_needs_a_lane(tmp_path):
    groups = 'use_group,uses\nroad,"motorized, bike"\nmotorized,"light, motorcycle"\nlight,"CAR, van"\n'
    groups += 'active,"walk, wheels"\nwheels,"bike, active"\n'
    more = [(1, 3, {"allowed_uses": "Road"}), (2, 4, {"allowed_uses": "", "lanes": 0})]
    more += [(3, 1, {"allowed_uses": "active"}), (4, 2, {"allowed_uses": "NaN", "lanes": "NaN"})]
    result = imported(tmp_path, *more, files={"use_group.csv": groups}, allowed_uses="WALK, HOV3+", lanes=1)
    assert result.reasons("link") == {"24": "it has no lane for motor vehicles", "31": "not a road for cars"}
    assert len(result.scenario.links) == 10 and "closed to cars: 'active'" in result.said


def test_uses_may_be_letters_and_lanes_may_never_have_been_filled_in(tmp_path):
    result = imported(tmp_path, (1, 3, {"allowed_uses": "pb"}), allowed_uses="cpb", lanes=0)
    assert result.reasons("link") == {"13": "not a road for cars"}


@pytest.mark.parametrize("marked_by", ["is_centroid", "node_type", "facility_type"])
def test_no_route_passes_through_a_centroid(tmp_path, marked_by):
    nodes = pd.DataFrame([line.split(",") for line in NODES.split()[1:]], columns=["node_id", "x", "y"])
    mark = {"is_centroid": {"is_centroid": 1}, "node_type": {"node_type": "Centroid"}}.get(marked_by, {})
    nodes = pd.concat([nodes, pd.DataFrame([{"node_id": 5, "x": 127.075, "y": 37.205, "zone_id": 9} | mark])])
    connector = {"lanes": 0} | ({} if mark else {"facility_type": "centroid connector"})
    more = [(a, b, connector) for a, b in [(1, 5), (5, 1), (3, 5), (5, 3)]]
    demand = "o_zone_id,d_zone_id,volume\n1,3,1\n9,3,1\n"
    files = {"node.csv": nodes.to_csv(index=False).replace("9.0", "9"), "demand.csv": demand}
    result = imported(tmp_path, *more, files=files, lanes=1, length=1000, free_speed=36)
    assert result.scenario.nodes["stop_only"].tolist() == [False] * 4 + [True]
    assert set(result.scenario.requests["origin_node"]) == {"1", "5"} and len(result.scenario.links) == 12


def test_a_centroid_that_is_a_junction_of_real_roads_stays_open(tmp_path):
    nodes = NODES.replace("\n", ",1\n").replace("y_coord,1", "y_coord,is_centroid")
    assert not imported(tmp_path, files={"node.csv": nodes}).scenario.nodes["stop_only"].any()


def test_undirected_links_are_two_way_unless_most_have_a_row_each_way(tmp_path):
    assert len(imported(tmp_path / "a", sides=SIDES, directed=0).scenario.links) == 8
    result = imported(tmp_path / "b", (1, 3, {}), directed=0)
    assert len(result.scenario.links) == 9 and "the 1 with no such row are taken as one-way" in result.said
    beside = imported(tmp_path / "c", (1, 3, {"directed": 0}), (3, 1, {"free_speed": 10}))
    assert sorted(beside.scenario.links.query("from_node == '3' and to_node == '1'")["speed_kmh"]) == [10, 40]


@pytest.mark.parametrize(
    ("unit", "kmh"), [("km/h", 40), ("Miles per hour", 40 * MPH), ("m/s", 144), ("NaN", 40)]
)
def test_the_unit_of_speed_comes_from_the_config(tmp_path, unit, kmh):
    result = imported(tmp_path, files={"config.csv": f"long_length,speed,crs\nNaN,{unit},NaN\n"})
    assert result.by_link("speed_kmh")["1", "2"] == pytest.approx(kmh, abs=0.001)


def test_an_unknown_unit_of_speed_is_refused(tmp_path):
    folder = gmns(tmp_path, files={"config.csv": "speed,crs\nfps,4326\n"})
    assert "'fps' is not a unit of speed" in failed_import(tmp_path, "--network", folder)


def test_speeds_with_no_unit_go_with_lengths_in_miles(tmp_path):
    result = imported(tmp_path, length=0.65)
    assert result.by_link("speed_kmh")["1", "2"] == pytest.approx(40 * MPH) and "taken as mph" in result.said


def test_a_shape_may_be_geojson_and_drawn_backwards(tmp_path):
    shape = {"type": "LineString", "coordinates": [[127.08, 37.21], [127.07, 37.21], [127.07, 37.2]]}
    result = imported(tmp_path, (1, 3, {"geometry": json.dumps(shape), "dir_flag": -1}), geometry="NaN")
    assert result.by_link("length_m")["1", "3"] == pytest.approx(888 + 1110, rel=0.001)


def test_roads_from_a_scenario_keep_its_speed_and_its_decimal_mark(tmp_path):
    links = "from_node;to_node;length_m\n007;NA;1.200\nNA;007;1.200\n"
    files = {"scenario.toml": 'default_speed_kmh = 50\nshuttles = 3\ndecimal = ","\n', "links.csv": links}
    roads = square(tmp_path / "in", files | {"nodes.csv": "node_id,x,y\n007,0,0\nNA,1000,0\n"})
    scenario = Imported(tmp_path / "a", "--network", roads).scenario
    assert scenario.settings == {"default_speed_kmh": 50} and set(scenario.links["length_m"]) == {1200}
    slower = Imported(tmp_path / "b", "--network", roads, "--set", "default_speed_kmh=20")
    assert slower.scenario.settings == {"default_speed_kmh": 20}


def test_roads_from_a_scenario_keep_the_speeds_by_hour_of_the_links_that_are_kept(tmp_path):
    links = "from_node,to_node,speed_group\n007,NA,south\nNA,007,\nNA,12,east\n12,NA,east\n"
    speeds = "hour,speed_group,from_node,to_node,speed_kmh\n7,,,,25\n8,south,,,20\n9,east,,,15\n"
    speeds += "10,,NA,007,10\n11,,NA,12,5\n"
    roads = square(tmp_path / "in", {"links.csv": links, "speeds.csv": speeds})
    result = Imported(tmp_path / "out", "--network", roads, "--clip", "127,37.1,127.1,37.205")
    assert result.scenario.speeds[["hour", "speed_kmh"]].to_numpy().tolist() == [[7, 25], [8, 20], [10, 10]]
    assert result.by_link("speed_group") == {("007", "NA"): "south", ("NA", "007"): ""}


def test_roanoke_needs_no_options_and_its_routes_avoid_centroids(tmp_path, real_data):
    folder = real_data / "roanoke" / "roads"
    scenario = Imported(tmp_path / "out", "--network", folder, "--trips", 30).scenario
    nodes, links = (pd.read_csv(folder / name) for name in ("node.csv", "link.csv"))
    centroids = set(nodes["node_id"][nodes["is_centroid"] == 1].astype(str))
    assert set(scenario.nodes["node_id"][scenario.nodes["stop_only"]]) == centroids
    graph = nx.DiGraph()
    for link in links[links["facility_type"] != "unknown_type"].itertuples():
        graph.add_edge(str(link.from_node_id), str(link.to_node_id), s=3600 * link.length / link.free_speed)

    def quickest_s(origin, destination):
        barred = centroids - {origin, destination}
        return nx.bidirectional_dijkstra(nx.restricted_view(graph, barred, []), origin, destination, "s")[0]

    expected = list(map(quickest_s, scenario.requests["origin_node"], scenario.requests["destination_node"]))
    assert DRTModel(scenario, seed=0).run().trips["direct_s"].tolist() == pytest.approx(expected, rel=0.001)


def test_links_that_name_missing_nodes_show_how_the_ids_differ(tmp_path):
    with_points = gmns(tmp_path, sides=[(float(a), float(b)) for a, b in BOTH_WAYS])
    assert "such as '1.0'; the nodes have ids such as '1', '2'" in failed_import(
        tmp_path, "--network", with_points
    )
    assert "20% of the links name a node that is not there" in imported(tmp_path, (1, 9, {}), (9, 1, {})).said
