"""The hierarchy's rows and the radius search only save time."""

import networkx as nx
import numpy as np
import pytest

from drt_abm import DRTModel, Settings
from drt_abm.fleet import parameters
from drt_abm.roads.conditions import Conditions
from drt_abm.roads.estimates import direct_drives
from drt_abm.roads.graph import FAR
from drt_abm.roads.network import Network
from drt_abm.roads.places import Spots
from tests.support.streets import random_roads, route_as_on_a_large_network, town

RUSH_HOUR = {"seed": 0, "start": "07:40", "end": "08:20", "demand_rate": 0.3, "shuttles": 120}


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_all_times_agree_with_networkx_among_dead_ends_and_stop_only_nodes(seed, is_large, monkeypatch):
    if is_large:
        route_as_on_a_large_network(monkeypatch)
    rng = np.random.default_rng(seed)
    scenario = town([], network=random_roads(rng, side=7))
    nodes = scenario.nodes.assign(stop_only=rng.random(len(scenario.nodes)) < 0.2 * (seed % 2))
    links = scenario.links.sample(frac=0.8, random_state=seed)
    links["travel_time_s"] = rng.integers(0, 4, len(links)) * 20.0  # Many ties, and links that take no time.
    network, settings = Network(nodes, links), Settings(routing="table")
    graph = nx.DiGraph()
    graph.add_nodes_from(range(len(network)))
    graph.add_weighted_edges_from(zip(network.tail, network.head, links["travel_time_s"] * 1000, strict=True))
    expected = np.full((len(network), len(network)), FAR)
    for origin in graph:
        closed = [link for link in graph.edges if network.stop_only[link[0]] and link[0] != origin]
        times = nx.single_source_dijkstra_path_length(nx.restricted_view(graph, [], closed), origin)
        expected[origin, list(times)] = list(times.values())

    ends = Spots.at_nodes(np.indices(expected.shape).ravel())
    conditions = Conditions(network, np.zeros((24, len(links)), int), None, None, settings)
    found = direct_drives(network, conditions, settings, ends, np.zeros(expected.size))
    assert found.tolist() == expected.ravel().tolist()


@pytest.mark.parametrize(
    ("settings", "is_large"),
    [
        ({"fd_cvs": False}, False),
        ({"fd_cvs": False}, True),
        ({"fd_cvs": False, "shuttles": 40, "dynamic_nodes": False, "speed_jitter_kmh": 0}, False),
        ({"fd_cvs": False, "service": "typical", "booking_lead_s": 600, "range_km": 15}, False),
        ({"fd_cvs": False, "shuttles": 30, "capacity": 3, "wait_weight": 1, "driving_weight": 3}, False),
        ({"fd_cvs": False, "shuttles": 30, "look_ahead": True, "max_detour_factor": 1, "stop_s": 20}, False),
        ({"fd_cvs": False, "shuttles": 30, "sa_va": False}, False),
        ({"policy": "best", "demand_rate": 0.1, "shuttles": 40}, False),
    ],
)
def test_the_radius_search_finds_the_shuttle_that_a_search_of_the_whole_fleet_finds(
    settings, is_large, monkeypatch
):
    if is_large:
        route_as_on_a_large_network(monkeypatch)
    by_radius = DRTModel(**RUSH_HOUR | settings).run()
    monkeypatch.setattr(parameters, "fleet_for_radius_search", 10**6)
    whole_fleet = DRTModel(**RUSH_HOUR | settings).run()
    assert by_radius.summary["served"] > 100
    assert by_radius.trips.equals(whole_fleet.trips) and by_radius.legs.equals(whole_fleet.legs)
