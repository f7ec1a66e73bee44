"""Test each network format, from small files whose right reading is worked out here."""

import gzip
import itertools
import json
import zipfile

import networkx as nx
import numpy as np
import osmium
import pyogrio
import pytest
import shapely
from pyproj import Geod, Transformer

from drt_abm.scenario.speeds import speeds_from_tags
from tests.support.importing import Imported, failed_import, geojson, osm_xml, square, write

MPH = 1.609344
GRID = {
    1 + i + 3 * j: (round(127.07 + 0.005 * i, 3), round(37.2 + 0.005 * j, 3))
    for j in range(3)
    for i in range(3)
}
"""The nodes are numbered in rows from the south-west: 1 2 3, then 4 5 6, then 7 8 9."""
RING = [1, 2, 3, 6, 9, 8, 7, 4, 1]
STREET = {"highway": "residential"}


def network(tmp_path, path, *options):
    return Imported(tmp_path / "out", "--network", path, "--trips", 20, *options)


def metres(*nodes):
    return Geod(ellps="WGS84").line_length(*zip(*map(GRID.get, nodes), strict=True))


def test_speed_tags_each_give_a_plausible_speed_and_the_assumed_are_counted(tmp_path):
    tags = {"30 mph": 30 * MPH, "70|100": 85, "['30', '50']": 40, "RO:urban": 50, "none": 120, None: 30}
    graph = nx.MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from((id, {"x": GRID[id][0], "y": GRID[id][1]}) for id in range(1, 7))
    for id, tag in enumerate(tags, 1):
        graph.add_edge(id, id % 6 + 1, **STREET, **({"maxspeed": tag} if tag else {}))
    nx.write_graphml(graph, tmp_path / "town.graphml")
    result = network(tmp_path, tmp_path / "town.graphml")
    assert result.scenario.links["speed_kmh"].tolist() == pytest.approx(list(tags.values()), abs=0.001)
    assert "Speeds assumed from the class of road on 3 of 6 links" in result.said


def test_an_untagged_road_gets_the_median_of_its_class():
    speeds, assumed = speeds_from_tags(
        ["60", "60", "70", "80", "80", None, "signals"], ["primary"] * 6 + [None]
    )
    assert speeds[5] == 70 and np.isnan(speeds[6])
    assert assumed.tolist() == [False] * 5 + [True] * 2


OSM = osm_xml(
    GRID | {10: (127.09, 37.21)},
    {
        1: ([1, 2, 3, 6], STREET | {"maxspeed:forward": "40", "maxspeed:backward": "20 mph"}),
        2: ([6, 9, 8], STREET | {"oneway": "yes"}),
        3: ([1, 4, 7, 8], STREET | {"oneway": "-1"}),
        4: ([2, 5, 8], {"highway": "tertiary", "junction": "roundabout"}),
        5: ([4, 5], {"highway": "footway"}),
        6: ([5, 6], STREET | {"access": "private"}),
        7: ([9, 10], STREET | {"oneway": "yes"}),
    },
)


@pytest.mark.parametrize("name", ["town.osm", "town.osm.gz", "town.osm.pbf", "map"])
def test_openstreetmap_gives_drivable_roads_with_their_directions_speeds_and_shapes(tmp_path, name):
    path = write(tmp_path / ("map" if name == "map" else "town.osm"), OSM)
    if name != path.name:
        with osmium.SimpleWriter(str(tmp_path / name)) as writer:
            for thing in osmium.FileProcessor(str(path)):
                writer.add(thing)
    result = network(tmp_path, tmp_path / name)
    paths = [(1, 2), (2, 1), (2, 3, 6), (6, 3, 2), (6, 9), (9, 8), (8, 7, 4, 1), (2, 5, 8)]
    lengths = {(str(path[0]), str(path[-1])): metres(*path) for path in paths}
    assert result.by_link("length_m") == pytest.approx(lengths, abs=0.01)
    assert result.by_link("geometry")["8", "1"].length == pytest.approx(lengths["8", "1"], abs=0.01)
    speeds = result.by_link("speed_kmh")
    assert [speeds["1", "2"], speeds["2", "1"], speeds["2", "8"]] == pytest.approx(
        [40, 20 * MPH, 40], abs=0.001
    )
    assert result.reasons("way") == {"5": "not a road for cars", "6": "private or closed to cars"}
    assert result.reasons("node") == {"10": "not strongly connected to the main network"}
    assert "OpenStreetMap contributors" in (result.folder / "import.txt").read_text()


@pytest.mark.parametrize("as_layer", [False, True])
def test_a_network_is_clipped_to_a_box_or_a_polygon(tmp_path, as_layer):
    ways = [(1, 2, 3), (4, 5, 6), (7, 8, 9), (1, 4, 7), (2, 5, 8), (3, 6, 9)]
    path = write(tmp_path / "town.osm", osm_xml(GRID, {id: (way, STREET) for id, way in enumerate(ways, 1)}))
    area, inside = "127.069,37.199,127.076,37.206", {"1", "2", "4", "5"}
    if as_layer:
        corners = [(127.069, 37.199), (127.084, 37.199), (127.069, 37.214), (127.069, 37.199)]
        area, inside = geojson(tmp_path / "area.geojson", [("Polygon", [corners], {})]), inside | {"3", "7"}
    assert set(network(tmp_path, path, "--clip", area).scenario.nodes["node_id"]) == inside
    assert "Choose an area within" in failed_import(
        tmp_path, "--network", square(tmp_path / "s"), "--clip", "1,2,3,4"
    )


@pytest.mark.parametrize("key", ["links", "edges"])
def test_node_link_json_in_a_projection(tmp_path, key):
    project = Transformer.from_crs(4326, 5186, always_xy=True).transform
    nodes = [dict(zip(("id", "x", "y"), (id, *project(*GRID[id])), strict=True)) for id in (1, 2)]
    edges = [{"source": 1, "target": 2, "length": 450, "travel_time": 45}]
    graph = {
        "directed": False,
        "multigraph": False,
        "graph": {"crs": "EPSG:5186"},
        "nodes": nodes,
        key: edges,
    }
    result = network(tmp_path, write(tmp_path / "town.json", json.dumps(graph)))
    assert result.degrees("nodes") == [GRID[1], GRID[2]]
    assert result.by_link("travel_time_s") == {("1", "2"): 45, ("2", "1"): 45}


def test_geojson_lines_join_where_they_share_a_point(tmp_path):
    lines = [
        ("LineString", [GRID[id] for id in (1, 2, 3)], {"maxspeed": "50", "oneway": False}),
        ("MultiLineString", [[GRID[2], GRID[5]], [GRID[5], GRID[3]]], {"maxspeed": "20", "oneway": True}),
        ("Point", GRID[9], {}),
    ]
    result = network(tmp_path, geojson(tmp_path / "roads.geojson", lines))
    links = result.scenario.links
    assert sorted(result.degrees("nodes")) == sorted(GRID[id] for id in (1, 2, 3, 5))
    assert links.groupby("speed_kmh")["length_m"].sum().to_dict() == pytest.approx(
        {50: 2 * metres(1, 2, 3), 20: metres(2, 5, 3)}, abs=0.02
    )
    assert result.aside["reason"].tolist() == ["it has no line"]


def korean_links(path, crs="EPSG:5186", **options):
    """Make a ring in one direction, one link back, and a shortcut that is not in use."""
    project = Transformer.from_crs(4326, 5186, always_xy=True).transform
    pairs = [*itertools.pairwise(RING), (2, 1), (2, 8)]
    lines = shapely.linestrings([[project(*GRID[a]), project(*GRID[b])] for a, b in pairs])
    fields = {
        "LINK_ID": [f"23300{a}{b}" for a, b in pairs],
        "F_NODE": [f"00{a}" for a, _ in pairs],
        "T_NODE": [f"00{b}" for _, b in pairs],
        "ROAD_USE": ["0"] * 9 + ["1"],
        "ROAD_NAME": ["동탄대로"] * 10,
    }
    fields = {name: np.array(cells, dtype=object) for name, cells in fields.items()}
    fields |= {"MAX_SPD": np.array([60] * 8 + [0, 30]), "LENGTH": shapely.length(lines)}
    path.parent.mkdir(exist_ok=True)
    pyogrio.raw.write(
        path,
        shapely.to_wkb(lines),
        [*fields.values()],
        [*fields],
        geometry_type="LineString",
        crs=crs,
        **options,
    )
    return path


@pytest.mark.parametrize("form", ["shapefile", "zip", "no projection file", "GeoPackage", "GeoJSON"])
def test_koreas_standard_links(tmp_path, form):
    suffix, options = {"GeoPackage": ".gpkg", "GeoJSON": ".geojson"}.get(form, ".shp"), []
    path = korean_links(
        tmp_path / "in" / f"MOCT_LINK{suffix}", encoding="cp949" if suffix == ".shp" else None
    )
    path.with_suffix(".cpg").unlink(missing_ok=True)
    if form == "no projection file":
        path.with_suffix(".prj").unlink()
        options = ["--crs", "5186"]
    if form == "zip":
        korean_links(path.with_stem("MULTILINK"))
        with zipfile.ZipFile(path := tmp_path / "NODELINKDATA.zip", "w") as archive:
            for file in (tmp_path / "in").iterdir():
                archive.write(file, file.name)
    result = network(tmp_path, path, "--clip", "127.06,37.19,127.09,37.22", *options)
    speeds = result.by_link("speed_kmh")
    assert np.isnan(speeds.pop(("002", "001")))
    assert speeds == {(f"00{a}", f"00{b}"): 60 for a, b in itertools.pairwise(RING)}
    places = dict(zip(result.scenario.nodes["node_id"], result.degrees("nodes"), strict=True))
    assert places == {f"00{id}": GRID[id] for id in RING}
    assert result.reasons("link") == {"2330028": "marked as not in use"}
    assert "Warning" not in result.said


def test_a_geopackage_with_two_line_layers_asks_for_one(tmp_path):
    for layer in ("old", "new"):
        path = korean_links(tmp_path / "roads.gpkg", layer=layer)
    assert "Choose one with --layer" in failed_import(tmp_path, "--network", path)
    assert len(network(tmp_path, path, "--layer", "new").scenario.links) == 9


def gmns(folder, unit):
    write(folder / "config.csv", f"long_length,speed,crs\n{unit},mph,4326\n")
    write(
        folder / "node.csv",
        "node_id,x_coord,y_coord\n" + "".join(f"{i},{x},{y}\n" for i, (x, y) in GRID.items()),
    )
    links = [
        "a,1,2,false,0.28,25,auto",
        "b,2,4,true,0.45,30,",
        "c,4,1,true,0.35,30,",
        "d,1,5,false,0.45,3,walk",
    ]
    header = "link_id,from_node_id,to_node_id,directed,length,free_speed,allowed_uses"
    write(folder / "link.csv", "\n".join([header, *links, "e,1,99,true,1,30,\n"]))
    return folder


@pytest.mark.parametrize("unit", ["mile", "meter"])
def test_gmns_units_are_converted_and_checked_against_the_map(tmp_path, unit):
    result = network(tmp_path, gmns(tmp_path / "in", unit))
    miles = {("1", "2"): 0.28, ("2", "1"): 0.28, ("2", "4"): 0.45, ("4", "1"): 0.35}
    assert result.by_link("length_m") == pytest.approx(
        {k: v * 1000 * MPH for k, v in miles.items()}, abs=0.001
    )
    assert result.by_link("speed_kmh")["1", "2"] == pytest.approx(25 * MPH, abs=0.001)
    assert result.reasons("link") == {
        "d": "not a road for cars",
        "e (1 to 99)": "one of its nodes is not there",
    }
    assert ("fit the coordinates as miles" in result.said) == (unit == "meter")


def test_fleetpy_keeps_a_stop_only_node_that_lies_on_a_one_way_street(tmp_path):
    base = tmp_path / "in" / "base"
    nodes = "0,False,0,0\n1,False,300,0\n2,False,100,100\n3,True,200,100\n"
    write(base / "nodes.csv", "node_index,is_stop_only,pos_x,pos_y\n" + nodes)
    edges = "0,1,300,90\n1,0,300,90\n0,2,150,10\n2,3,100,20\n3,1,150,30\n"
    write(base / "edges.csv", "from_node,to_node,distance,travel_time\n" + edges)
    demand = write(tmp_path / "demand.csv", "rq_time,start,end,request_id\n37,3,0,0\n")
    result = Imported(tmp_path / "out", "--network", base.parent, "--requests", demand)
    assert result.by_link("travel_time_s") == {("0", "1"): 90, ("1", "0"): 90, ("0", "3"): 30, ("3", "1"): 30}
    assert result.scenario.nodes.set_index("node_id")["stop_only"].to_dict() == {
        "0": False,
        "1": False,
        "3": True,
    }
    assert result.scenario.requests.loc[0, ["time_s", "origin_node"]].tolist() == [37, "3"]


MATSIM = """<?xml version="1.0"?>
<network><nodes><node id="a" x="0" y="0"/><node id="b" x="1000" y="0"/></nodes><links>
<link id="1" from="a" to="b" length="1100" freespeed="12.5" modes="car,bike"/>
<link id="2" from="b" to="a" length="1000" freespeed="10"/>
<link id="3" from="a" to="b" length="1000" freespeed="40" modes="rail"/>
</links></network>
"""
PLANS = """<population>
<person id="007">
  <plan selected="no"><activity link="1" end_time="05:00:00"/><leg mode="drt"/><activity link="2"/></plan>
  <plan selected="yes">
    <activity link="2" end_time="08:05:00"/><leg mode="drt" trav_time="00:10:00"/>
    <activity link="1" max_dur="01:00:00"/><leg mode="drt"/><activity x="400" y="20"/>
  </plan>
</person>
<person id="b"><plan><activity link="1" end_time="25:10:00"/><leg mode="car"/><activity link="2"/></plan></person>
</population>"""
VEHICLES = '<vehicles><vehicle id="v" start_link="1" t_0="21600" t_1="104400" capacity="4"/></vehicles>'


def test_matsim_network_plans_and_vehicles(tmp_path):
    files = ["--network", write(tmp_path / "network.xml.gz", gzip.compress(MATSIM.encode()))]
    files += [
        "--requests",
        write(tmp_path / "plans.xml", PLANS),
        "--fleet",
        write(tmp_path / "v.xml", VEHICLES),
    ]
    result = Imported(tmp_path / "out", *files)
    assert result.by_link("speed_kmh") == {("a", "b"): 45, ("b", "a"): 36}
    assert result.reasons("link") == {"3": "not a road for cars"}
    requests = result.scenario.requests[["request_id", "time_s", "origin_node", "destination_x"]]
    assert requests.to_numpy().tolist() == [["007", 29_100, "a", 1000], ["007#2", 29_100 + 4200, "b", 400]]
    assert result.scenario.fleet.iloc[0].tolist() == ["v", "b", 4, 21_600, 104_400]
    assert Imported(tmp_path / "cars", *files, "--mode", "car").scenario.requests["time_s"].tolist() == [
        90_600
    ]


def half(content):
    return content[: len(content) // 2]


GRAPHML = "\n".join(nx.generate_graphml(nx.path_graph(30)))
NODE_LINK = json.dumps(nx.node_link_data(nx.path_graph(30), edges="edges"))


@pytest.mark.parametrize(
    "content", [OSM, MATSIM, GRAPHML, NODE_LINK], ids=["OSM", "MATSim", "GraphML", "JSON"]
)
@pytest.mark.parametrize("packed", [False, True])
def test_a_truncated_network_is_refused(tmp_path, content, packed):
    path = write(tmp_path / "network", half(gzip.compress(content.encode()) if packed else content))
    assert "cut short" in failed_import(tmp_path, "--network", path)


@pytest.mark.parametrize("name", ["roads.shp", "roads.dbf", "roads.gpkg", "roads.geojson"])
def test_a_truncated_layer_is_refused(tmp_path, name):
    path = korean_links(tmp_path / name.replace(".dbf", ".shp"))
    write(tmp_path / name, half((tmp_path / name).read_bytes()))
    assert "cut short" in failed_import(tmp_path, "--network", path)


def test_a_truncated_pbf_is_refused(tmp_path, real_data):
    path = write(tmp_path / "town.pbf", (real_data / "formats/osm/Helsinki.osm.pbf").read_bytes()[:-1000])
    assert "cut short" in failed_import(tmp_path, "--network", path)


def test_a_file_of_another_kind_is_told_the_formats(tmp_path):
    assert "Give OpenStreetMap" in failed_import(
        tmp_path, "--network", write(tmp_path / "notes.txt", "roads")
    )
