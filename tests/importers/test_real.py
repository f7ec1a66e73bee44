"""Test that other tools' real files import, run, and agree with a reading that shares no code with ours."""

import csv
import functools
import itertools
import json
import random
import re
import runpy
import shutil
import zipfile
from collections import Counter
from pathlib import Path
from statistics import fmean, median
from xml.etree import ElementTree

import networkx as nx
import osmium
import osmnx
import pandas as pd
import pytest

from drt_abm import DRTModel
from drt_abm.scenario.speeds import ROAD_CLASS_KMH
from tests.support.importing import Imported, geojson, write


def rows(path):
    with open(path, encoding="utf-8") as file:
        return list(csv.DictReader(file))


def roads(links):
    """Make a graph from each link's two ends and its seconds."""
    graph = nx.MultiDiGraph()
    graph.add_edges_from((str(tail), str(head), {"s": seconds}) for tail, head, seconds in links)
    return graph


def read_manhattan(path):
    links = json.loads(path.read_text())["links"]
    return roads((link["source"], link["target"], link["travel_time"]) for link in links)


def read_matsim(path):
    links = [link.attrib for link in ElementTree.parse(path).iter("link")]
    return roads((a["from"], a["to"], float(a["length"]) / float(a["freespeed"])) for a in links)


def read_gmns(path):
    feet_per_s = 5280 / 3600
    return roads(
        (
            row["from_node_id"],
            row["to_node_id"],
            float(row["length"]) / (float(row["free_speed"]) * feet_per_s),
        )
        for row in rows(path / "link.csv")
    )


def read_fleetpy(path):
    edges = rows(path / "base/edges.csv")
    graph = roads((row["from_node"], row["to_node"], float(row["travel_time"])) for row in edges)
    graph.graph["stops"] = {
        r["node_index"] for r in rows(path / "base/nodes.csv") if r["is_stop_only"] == "True"
    }
    return graph


def timed(graph):
    """Time an OSMnx graph by the manual's rule for speeds: the tag, its class's median, or the round figure."""
    edges, stated = [], {}
    for tail, head, data in graph.edges(data=True):
        tag, kind = str(data.get("maxspeed", "")), min(re.findall(r"\w+", str(data["highway"])))
        numbers = [int(number) * (1.609344 if "mph" in tag else 1) for number in re.findall(r"\d+", tag)]
        edges.append((tail, head, data["length"], kind, numbers and fmean(numbers)))
        stated.setdefault(kind, []).extend([fmean(numbers)] if numbers else [])
    usual = {
        kind: median(kmh) if len(kmh) >= 5 else ROAD_CLASS_KMH.get(kind, 30) for kind, kmh in stated.items()
    }
    return roads((tail, head, m * 3.6 / (kmh or usual[kind])) for tail, head, m, kind, kmh in edges)


def read_graphml(path):
    return timed(osmnx.load_graphml(path))


def add_way(root, refs, tags):
    """Add a way, as two one-way roads if need be, since OSMnx does not read a limit for one direction."""
    ways = [(refs, tags)]
    if "maxspeed:forward" in tags or "maxspeed:backward" in tags:
        limits = [tags.get(f"maxspeed:{side}", tags["maxspeed"]) for side in ("forward", "backward")]
        ways = [(refs[::step], tags | {"oneway": "yes", "maxspeed": limits.pop(0)}) for step in (1, -1)]
    for points, about in ways:
        way = ElementTree.SubElement(root, "way", id=str(len(root)))
        way.extend([ElementTree.Element("nd", ref=ref) for ref in points])
        way.extend([ElementTree.Element("tag", k=k, v=v) for k, v in about.items()])


def read_osm(path):
    """Read public roads point by point, with OSMnx's lengths and one-way rules. Only junctions and ends count."""
    kinds = ("motorway", "trunk", "primary", "secondary", "tertiary", "unclassified", "residential", "living")
    root, present, touches = ElementTree.Element("osm"), set(), Counter()
    blocks = set()
    for thing in osmium.FileProcessor(str(path), osmium.osm.NODE | osmium.osm.WAY):
        if thing.is_node():
            present.add(thing.id)
            if thing.tags.get("barrier") in ("block", "bollard"):  # Its far side is a node of its own.
                blocks.add(str(thing.id))
                ElementTree.SubElement(
                    root, "node", id=f"-{thing.id}", lon=str(thing.lon), lat=str(thing.lat)
                )
            ElementTree.SubElement(root, "node", id=str(thing.id), lon=str(thing.lon), lat=str(thing.lat))
            continue
        tags = dict(thing.tags)
        access = (
            tags.get("motorcar") or tags.get("motor_vehicle") or tags.get("vehicle") or tags.get("access")
        )
        if not tags.get("highway", "").startswith(kinds) or access in ("no", "private") or "area" in tags:
            continue
        for inside, group in itertools.groupby([node.ref for node in thing.nodes], present.__contains__):
            if inside and len(refs := list(map(str, group))) > 1:
                text = " ".join(f"{ref} | -{ref}" if ref in blocks else ref for ref in refs)
                for piece in map(str.split, text.split("|")):
                    touches.update([piece[0], *piece, piece[-1]])
                    add_way(root, piece, tags)
    ElementTree.ElementTree(root).write("roads.osm")
    graph = timed(osmnx.graph_from_xml("roads.osm", simplify=False, retain_all=True))
    graph = nx.relabel_nodes(graph, {f"-{id}": f"{id}#2" for id in blocks})
    graph.graph["bends"] = {node for node, count in touches.items() if count == 1}
    return graph


# The network, its independent reader, and the options for its own demand.
FORMATS = {
    "Delft": ("osmnx/Delft.graphml", read_graphml, {}),
    "Nootdorp": ("osmnx/Nootdorp.graphml", read_graphml, {}),
    "Helsinki": ("osm/Helsinki.osm.pbf", read_osm, {}),
    "West Oakland": ("osm/West-Oakland.osm", read_osm, {}),
    "Lima": ("gmns-lima", read_gmns, {}),
    "FleetPy": ("fleetpy", read_fleetpy, {"requests": "fleetpy/example_400.csv"}),
    "Manhattan": ("manhattan/manhattan_network.json", read_manhattan, {"requests": "manhattan/nyc_20k.csv"}),
    "Mielec": (
        "matsim-mielec/network.xml",
        read_matsim,
        {
            "requests": "matsim-mielec/plans_only_drt_1.0.xml.gz",
            "fleet": "matsim-mielec/vehicles-10-cap-4.xml",
        },
    ),
}
OWN_REQUESTS = {"Lima": 32_041, "FleetPy": 400, "Mielec": 388}


@pytest.fixture(scope="module")
def imported(real_data, tmp_path_factory):
    @functools.cache
    def once(name):
        network, _, demand = FORMATS[name]
        options = [
            f"--{kind}={real_data / 'formats' / path}"
            for kind, path in ({"network": network} | demand).items()
        ]
        return Imported(tmp_path_factory.mktemp("real") / "town", *options)

    return once


@pytest.mark.parametrize("name", [name for name in FORMATS if name != "Manhattan"])  # It has a test below.
def test_it_runs_and_passes_the_audit(imported, name):
    results = DRTModel(imported(name).scenario, seed=0).run()
    assert results.audit.problems == ()
    assert results.summary["requests"] == OWN_REQUESTS.get(name, 1000) and results.summary["served"] > 100
    assert "unreachable" not in set(results.trips["reason"])


def expected_nodes(graph):
    """Return the largest strongly connected part, with the stop-only nodes that it can reach and come back from."""
    stops = graph.graph.get("stops", set())
    core = max(nx.strongly_connected_components(graph.subgraph(set(graph) - stops).copy()), key=len)
    there, back = (
        nx.single_source_dijkstra_path_length(way, min(core), weight=lambda a, *_: None if a in stops else 1)
        for way in (graph, graph.reverse(copy=False))
    )
    return (set(there) & set(back)) - graph.graph.get("bends", set())


def quickest_s(graph, origin, destination):
    barred = graph.graph.get("stops", set()) - {origin}

    def seconds(tail, _, parallel):
        return None if tail in barred else min(link["s"] for link in parallel.values())

    return nx.bidirectional_dijkstra(graph, origin, destination, seconds)[0]


@pytest.mark.parametrize("name", FORMATS)
def test_nodes_and_travel_times_agree_with_the_source(imported, real_data, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    network, read, _ = FORMATS[name]
    graph, result = read(real_data / "formats" / network), imported(name)
    nodes = expected_nodes(graph)
    assert set(result.scenario.nodes["node_id"]) == nodes
    assert set(result.reasons("node")) == set(graph) - nodes - graph.graph.get("bends", set())

    draw, stops = random.Random(0), sorted(nodes & graph.graph.get("stops", nodes))
    pairs = [draw.sample(among, 2) for among in [sorted(nodes), stops] * 20]
    lines = [f"{i},{30_000 + i},{a},{b}\n" for i, (a, b) in enumerate(pairs)]
    folder = shutil.copytree(result.folder, tmp_path / "sampled")
    write(folder / "requests.csv", "request_id,time_s,origin_node,destination_node\n" + "".join(lines))
    direct_s = DRTModel(folder, seed=0).run().trips["direct_s"].tolist()
    expected = [quickest_s(graph, *pair) for pair in pairs]
    # OSMnx measures on a sphere, and we on the ellipsoid.
    assert direct_s == pytest.approx(expected, rel=0.005 if read is read_osm else 0.0005)


def test_manhattans_taxi_trips_are_all_accounted_for(imported, real_data):
    source, result = rows(real_data / "formats/manhattan/nyc_20k.csv"), imported("Manhattan")
    results = DRTModel(result.scenario, shuttles=200, seed=0).run()
    trips = results.trips.set_index("request_id")
    assert results.audit.problems == () and result.aside.empty
    assert sorted(trips.index) == sorted(row["request_id"] for row in source) and len(trips) == 19_979
    assert ((trips["status"] == "served") == (trips["reason"] == "")).all()
    still = [
        row["request_id"] for row in source if (row["o_lat"], row["o_lon"]) == (row["d_lat"], row["d_lon"])
    ]
    assert len(still) == 136 and set(trips["reason"][still]) == {"same_place"}
    clock = {row["request_id"]: pd.Timedelta(row["departure_time"][11:]).total_seconds() for row in source}
    assert trips["time_s"].to_dict() == clock


def test_mielec_runs_under_matsims_rules_with_times_like_matsims(imported, real_data):
    benchmark = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "mielec.py"))
    town = benchmark["on_links"](imported("Mielec").scenario, real_data / "formats/matsim-mielec")
    assert benchmark["measure"](town)["served"] == 388
    ours = benchmark["measure"](
        benchmark["with_deadlines"](town), sa_va=False, max_wait_s=540, rebalance=True
    )
    # MATSim's own test expects 684 s from request to arrival. The manual lists how the rules still differ.
    assert ours["served"] > 0.9 * 388 and ours["total_s"] == pytest.approx(684, rel=0.2)


def test_cairns_stops_are_weighted_by_their_departures(real_data, tmp_path):
    path = real_data / "formats/gtfs/cairns_gtfs.zip"
    with zipfile.ZipFile(path) as feed:
        stops, trips, calls, calendar = (
            pd.read_csv(feed.open(f"{name}.txt"), dtype={"stop_id": str})
            for name in ("stops", "trips", "stop_times", "calendar")
        )
    # The feed comes with no roads, so one generated road passes every stop.
    line = stops.sort_values("stop_lat")[["stop_lon", "stop_lat"]].to_numpy().tolist()
    network = geojson(
        tmp_path / "road.geojson", [("LineString", pair, {}) for pair in itertools.pairwise(line)]
    )
    result = Imported(tmp_path / "out", "--network", network, "--stops", path, "--date", "2014-06-03")
    running = trips["trip_id"][trips["service_id"].isin(calendar["service_id"][calendar["tuesday"] == 1])]
    calls = calls[calls["trip_id"].isin(running)]
    last = calls.groupby("trip_id")["stop_sequence"].transform("max")
    departures = calls["stop_id"][(calls["stop_sequence"] < last) & (calls["pickup_type"] != 1)]
    expected = (1000 * departures.value_counts(normalize=True)).reindex(stops["stop_id"], fill_value=0)
    assert len(expected) == 416 and result.by_stop("boardings") == pytest.approx(expected.to_dict(), abs=1e-5)
    assert DRTModel(result.scenario, seed=0).run().audit.problems == ()
