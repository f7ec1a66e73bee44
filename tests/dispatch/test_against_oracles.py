"""The kernels against plain Python, NetworkX, the similaritymeasures package and queueing theory."""

import math
from itertools import pairwise

import networkx as nx
import numba
import numpy as np
import pandas as pd
import pytest
import similaritymeasures
from hypothesis import given
from hypothesis import strategies as st

from drt_abm.dispatch.frechet import squared_frechet
from tests.support.oracles import PlainDay, frechet, printed_path
from tests.support.streets import NO_LIMITS, ask, random_requests, random_roads, roads, simulate, town

CURVES = st.lists(st.tuples(st.integers(-40, 40), st.integers(-40, 40)), min_size=1, max_size=12)
ROUTINGS = ["table", "search", "bounded"]


@numba.njit
def compiled_frechet(p, q, floor, cutoff):
    return math.sqrt(squared_frechet(p[0], p[1], q[0], q[1], floor**2, cutoff**2, np.empty(q.shape[1])))


@given(CURVES, CURVES, st.floats(0, 0.999), st.floats(0, 120))
def test_frechet_distance_agrees_with_the_package_whatever_the_bounds(p, q, floor_share, cutoff):
    expected = similaritymeasures.frechet_dist(np.array(p, float), np.array(q, float))
    assert frechet(p, q) == pytest.approx(expected)
    p, q = (np.array(curve, float).T.copy() for curve in (p, q))
    assert compiled_frechet(p, q, 0.0, math.inf) == pytest.approx(expected)
    bounded = compiled_frechet(p, q, floor_share * expected, cutoff + 1e-7)
    assert bounded == pytest.approx(expected if expected <= cutoff + 1e-7 else math.inf)


@pytest.mark.parametrize("seed", range(48))
def test_a_whole_day_agrees_with_the_plain_algorithms(seed):
    rng = np.random.default_rng(seed)
    fleet = [{"start_node": rng.integers(25), "capacity": rng.integers(2, 7) if v else 4} for v in range(6)]
    on_demand = [row | {"earliest_pickup_s": np.nan} for row in random_requests(rng, 80, span_s=1200)]
    scenario = town(on_demand, fleet, random_roads(rng))  # Bookings have an oracle of their own.
    choices = {
        "max_wait_s": [120, 300, 500],
        "max_delay_s": [60, 200, math.inf],
        "max_detour_factor": [1, 1.5, math.inf],
        "detour_allowance_s": [30, 200],
        "wait_weight": [0.5, 2, 3],
        "driving_weight": [0, 0, 2],
        "boarding_s": [0, 7],
        "alighting_s": [0, 4],
        "candidates": [1, 2, 3],
        "widen": [False, False, True],
    }
    settings = {key: values[rng.integers(len(values))] for key, values in choices.items()}
    results = simulate(
        scenario, fd_cvs=seed % 4 < 2, sa_va=seed % 2 == 0, routing=ROUTINGS[seed % 3], **settings
    )
    riders = PlainDay(scenario, results.settings).riders
    assert 5 < results.summary["served"] < 80
    for trip, rider in zip(results.trips.itertuples(), riders, strict=True):
        assert trip.shuttle_id == rider.shuttle, trip
        if rider.shuttle:
            assert (trip.pickup_s, trip.dropoff_s) == (rider.pickup / 1000, rider.dropoff / 1000)
        else:
            assert trip.reason in rider.true_reasons


def lone_trips(network, ends, **settings):
    """One trip an hour, so that each is driven directly."""
    requests = [ask(3600 * k, *pair) for k, pair in enumerate(ends)]
    tables = settings.pop("tables", {})
    return simulate(town(requests, network=network, **tables), **NO_LIMITS, **settings)


@pytest.mark.parametrize("routing", ROUTINGS)
@pytest.mark.parametrize("seed", range(5))
def test_paths_agree_with_networkx(seed, routing):
    rng = np.random.default_rng(seed)
    network = random_roads(rng, side=9)
    links = network["links"]
    links.loc[rng.random(len(links)) < 0.1, "travel_time_s"] = 0
    extra = links.sample(30, random_state=seed).assign(travel_time_s=45)
    network["links"] = pd.concat([links, extra, extra.assign(to_node=extra["from_node"])])
    graph = nx.from_pandas_edgelist(
        network["links"], "from_node", "to_node", "travel_time_s", nx.MultiDiGraph
    )
    ends = [rng.choice(81, 2, replace=False).tolist() for _ in range(40)]
    trips = lone_trips(network, ends, routing=routing).trips
    expected = [nx.shortest_path_length(graph, a, b, "travel_time_s") for a, b in ends]
    assert trips["direct_s"].tolist() == pytest.approx(expected)
    assert trips["ride_s"].tolist() == pytest.approx(expected)


@pytest.mark.parametrize("routing", ROUTINGS)
def test_dynamic_nodes_agree_with_networkx_on_a_graph_that_is_cut_at_them(routing):
    rng = np.random.default_rng(0)
    network = random_roads(rng, side=8)
    graph = nx.from_pandas_edgelist(network["links"], "from_node", "to_node", "travel_time_s", nx.DiGraph)
    xy = network["nodes"][["x", "y"]].to_numpy()
    one_way = [(a, b) for a, b in graph.edges if not graph.has_edge(b, a)]
    points = []
    for number, (a, b) in enumerate(one_way):
        share, whole = rng.uniform(0.1, 0.9), graph[a][b]["travel_time_s"]
        graph.add_edge(a, f"p{number}", travel_time_s=share * whole)
        graph.add_edge(f"p{number}", b, travel_time_s=(1 - share) * whole)
        points.append(tuple(xy[a] + share * (xy[b] - xy[a])))
    pairs = [rng.choice(len(points), 2, replace=False) for _ in range(30)]
    trips = lone_trips(network, [(points[a], points[b]) for a, b in pairs], routing=routing).trips
    expected = [nx.shortest_path_length(graph, f"p{a}", f"p{b}", "travel_time_s") for a, b in pairs]
    assert trips["ride_s"].tolist() == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("routing", ["table", "search"])
def test_congested_routing_agrees_with_equation_5_and_algorithm_3(routing):
    rng = np.random.default_rng(3)
    network = random_roads(rng, side=7)
    xy = network["nodes"][["x", "y"]].to_numpy()
    stops = pd.DataFrame(rng.uniform(0, 2400, (40, 2)), columns=["x", "y"]).reset_index(names="stop_id")
    stops = stops.assign(boardings=rng.uniform(0, 900, 40), alightings=rng.uniform(0, 900, 40))
    tables = {"stops": stops, "profile": {"hour": range(24), "weekday": 0.04}}
    graph = nx.DiGraph()
    graph.add_nodes_from((node, {"xy": place}) for node, place in enumerate(xy))
    for link in network["links"].itertuples():
        middle = (xy[link.from_node] + xy[link.to_node]) / 2
        volume = sum(
            0.04
            * (stop.boardings + stop.alightings)
            * max(200 - math.dist(middle, (stop.x, stop.y)), 0)
            / 200
            for stop in stops.itertuples()
        )
        multiplier = 1 if volume <= 2.36 else 1.5 if volume <= 14.51 else 2
        times = {"free": link.travel_time_s, "slow": link.travel_time_s * multiplier}
        graph.add_edge(link.from_node, link.to_node, length=link.length_m, multiplier=multiplier, **times)
    assert {edge["multiplier"] for *_, edge in graph.edges(data=True)} == {1, 1.5, 2}
    ends = [rng.choice(49, 2, replace=False).tolist() for _ in range(30)]
    planners = [
        ({}, lambda a, b: nx.shortest_path(graph, a, b, "slow")),
        ({"ca_pp": False}, lambda a, b: nx.shortest_path(graph, a, b, "free")),
        ({"ca_pp_rule": "as_printed"}, lambda a, b: printed_path(graph, a, b)),
    ]
    totals = set()
    for settings, plan in planners:
        trips = lone_trips(network, ends, tables=tables, routing=routing, **settings).trips
        expected = [sum(graph[a][b]["slow"] for a, b in pairwise(plan(*pair))) for pair in ends]
        assert trips["ride_s"].tolist() == pytest.approx(expected, abs=0.01)
        totals.add(round(sum(expected)))
    assert len(totals) == 3


def test_one_shuttle_as_an_mg1_queue_waits_as_pollaczek_and_khinchine_say():
    """Rides of 60 s or 240 s start at a hub, and the way back takes no time. One seat, and nobody is overtaken."""
    network = roads(
        {0: (0, 0), 1: (600, 0), 2: (0, 2400)},
        [(0, 1, 600, 36), (0, 2, 2400, 36), (1, 0, 0, 36), (2, 0, 0, 36)],
    )
    rng, count, rate = np.random.default_rng(0), 40_000, 1 / 300
    arrivals, far = rng.exponential(1 / rate, count).cumsum().round(3), rng.random(count) < 0.5
    requests = [ask(time, 0, 1 + end) for time, end in zip(arrivals.tolist(), far.tolist(), strict=True)]
    results = simulate(town(requests, network=network), **NO_LIMITS | {"max_delay_s": 0}, capacity=1)
    mean, mean_square = (60 + 240) / 2, (60**2 + 240**2) / 2
    assert results.summary["served"] == count
    assert results.summary["mean_wait_s"] == pytest.approx(
        rate * mean_square / (2 * (1 - rate * mean)), rel=0.05
    )
    waits = [0.0]  # Lindley's recursion gives each rider's own wait.
    for gap, service in zip(np.diff(arrivals), np.where(far, 240, 60), strict=False):
        waits.append(max(waits[-1] + service - gap, 0))
    np.testing.assert_allclose(results.trips["wait_s"], waits, atol=1e-4)
