"""Test journeys by fixed route, against working out and against a plain search on a time-expanded graph."""

import datetime
import random
from functools import partial

import numpy as np
import pandas as pd
import pytest

from drt_abm import Settings, load_scenario, make_scenario
from drt_abm.scenario.projection import to_xy
from drt_abm.town.buses import bus_lines
from drt_abm.transit.journeys import find_journeys
from drt_abm.transit.runs import route_table
from tests.support.importing import Imported, square
from tests.support.transit import DAY, WEEK, TimeExpanded, feed, later, runs_of_feed, timetable

STOPS = {"A": (0, 0), "B": (5000, 0), "B2": (5000, 250), "C": (5000, 9000)}
TRIPS = {
    "east": ("1", [("A", 1000), ("B", 1500)]),
    "north": ("2", [("B2", 0), ("C", 600)], {"start_s": 1760, "end_s": 3560, "headway_s": 900}),
}


def scenario_with(transit):
    return make_scenario(
        nodes=pd.DataFrame({"node_id": ["a", "b"], "x": [0, 100], "y": 0}),
        links=pd.DataFrame({"from_node": ["a"], "to_node": ["b"]}),
        stops=pd.DataFrame({"stop_id": ["s"], "x": 0, "y": 0, "boardings": 1}),
        transit=transit,
    )


def journey(start_s, **settings):
    """Find the journey from 100 m (80 s) before A to 50 m (40 s) past C."""
    scenario = scenario_with(timetable(STOPS, TRIPS))
    found = find_journeys(scenario, Settings(**settings), [-100, 0], [5000, 9050], [start_s])
    return tuple(values.item() for values in found)


def test_a_journey_walks_waits_and_changes():
    # At B at 1,500, then 200 s on foot and 60 s to change: just in time for the 1,760.
    assert journey(900) == (1760 + 600 + 40 - 900, 2, 80 + 200 + 40, 920, 0)
    assert journey(900, transfer_s=61)[0] == 2660 + 600 + 40 - 900
    assert journey(DAY + 900)[0] == 1500


@pytest.mark.parametrize(
    ("start_s", "settings"),
    [
        (921, {}),
        (900, {"without_routes": 2}),
        (900, {"transit_walk_m": 99}),
        (900, {"transfer_walk_m": 249}),
        (900, {"transfer_s": 961}),  # The repeats end before end_s.
    ],
)
def test_without_a_connection_the_rider_walks(start_s, settings):
    assert journey(start_s, **settings) == (8311, 0, 8311, np.inf, -1)  # 10,388 m


def test_without_fixed_routes_everyone_walks():
    assert find_journeys(scenario_with(None), Settings(), [0, 0], [0, 1000], [0]).time_s.tolist() == [800]


def test_vehicle_hours_are_those_within_the_run():
    scenario = scenario_with(timetable(STOPS, TRIPS))
    routes = route_table(scenario, Settings(start="00:20", end="00:50", without_routes="2"))
    # From 1,200 to 3,000: the last 300 s of route 1, and 600 s and 340 s of route 2.
    assert (routes["vehicle_hours"] * 3600).tolist() == pytest.approx([300, 940])
    assert routes["vehicle_km"].tolist() == pytest.approx([3, 8.75 * 940 / 600])
    assert routes[["runs", "peak_vehicles", "removed"]].to_numpy().tolist() == [[1, 1, False], [2, 1, True]]
    assert [line.length for line in routes["geometry"]] == [5000, 8750]
    assert route_table(scenario, Settings(start="0:00", end="48:00"))["runs"].tolist() == [2, 4]


def test_the_built_in_towns_lines_beat_walking_across_it():
    town = load_scenario()
    with_buses = make_scenario(nodes=town.nodes, links=town.links, stops=town.stops, transit=bus_lines(town))
    ends = np.array([(700, 3600), (5700, 5150), (640, 1460), (3620, 5100)])
    foundry = np.tile((6400, 950), (4, 1))
    for *trips, hour in ((ends, foundry, 9), (foundry, ends, 9.25)):  # Line 4 comes once an hour.
        assert find_journeys(with_buses, Settings(), *trips, np.full(4, hour * 3600)).rides.all()
    assert route_table(with_buses, Settings())["runs"].tolist() == [228, 152, 114, 38]


def random_feed(folder, rng):
    """Generate a feed around midnight, with loops, ties, instant rides, untimed stops, repeats and closed calls."""

    def clock(seconds):
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"

    stops = [f"{k},{127.05 + rng.random() / 20:.6f},{37.18 + rng.random() / 20:.6f}\n" for k in range(30)]
    trips, calls, repeats = [], [], []
    for trip in range(60):
        trips.append(f"r,{rng.choice(['all', 'all', 'mon', 'tue'])},{trip}\n")
        time, count, stop = (
            60 * rng.choice([rng.randrange(90), rng.randrange(1380, 1530)]),
            rng.randint(2, 8),
            0,
        )
        for k in range(count):
            arrival = time + 60 * rng.randrange(4)
            time, stop = arrival + 60 * rng.randrange(2), (stop + rng.randrange(1, 30)) % 30
            times = "," if 0 < k < count - 1 and rng.random() < 0.3 else f"{clock(arrival)},{clock(time)}"
            calls.append(f"{trip},{times},{stop},{3 * k},{rng.choice('000123')},{rng.choice('000123')}\n")
        for start in rng.sample([600, 84_600, 87_000], rng.choice([0, 0, 1, 2])):
            repeats.append(f"{trip},{clock(start)},{clock(start + 1800)},{rng.choice([600, 700])}\n")
    rng.shuffle(calls)
    return feed(
        folder,
        stops="stop_id,stop_lon,stop_lat\n" + "".join(stops),
        calendar=WEEK + "all,1,1,1,1,1,1,1,20260302,20260329\nmon,1,0,0,0,0,0,0,20260302,20260329\n",
        calendar_dates="service_id,date,exception_type\ntue,20260303,1\n",
        trips="route_id,service_id,trip_id\n" + "".join(trips),
        stop_times="trip_id,arrival_time,departure_time,stop_id,stop_sequence,pickup_type,drop_off_type\n"
        + "".join(calls),
        frequencies="trip_id,start_time,end_time,headway_secs\n" + "".join(repeats),
    )


def runs_of(scenario, feeds, date, without=()):
    def place(lon, lat):
        return tuple(map(float, to_xy(scenario.crs, lon, lat)))

    return [run for path in feeds for run in runs_of_feed(path, date, place, without)]


def check_against(graph, scenario, starts, rng):
    """Check journeys between doors near the stops that are served then, and return them."""
    stops = np.array(sorted(graph.departures))
    origins, destinations = rng.choice(stops, (2, len(starts))) + rng.normal(0, 200, (2, len(starts), 2))
    found = find_journeys(scenario, graph.settings, origins, destinations, starts)
    expected = [
        graph.seconds(*trip) for trip in zip(origins.tolist(), destinations.tolist(), starts, strict=True)
    ]
    assert found.time_s.tolist() == expected
    return found


@pytest.mark.parametrize("seed", range(2))
def test_generated_feeds_agree_with_the_time_expanded_graph(tmp_path, seed):
    path, rng = random_feed(tmp_path / "feed", random.Random(seed)), np.random.default_rng(seed)
    dates = "2026-03-03..2026-03-04" if seed % 2 else "2026-03-03"
    arguments = "--network", square(tmp_path / "roads"), "--transit", path, "--date", dates
    scenario = Imported(tmp_path / "out", *arguments).scenario
    of_day = partial(runs_of, scenario, [path])
    monday, tuesday, wednesday = (of_day(datetime.date(2026, 3, day)) for day in (2, 3, 4))
    runs = later(monday, -DAY) + tuesday + later(wednesday if seed % 2 else tuesday, DAY)
    settings = Settings(transfer_s=[1, 60][seed], transfer_walk_m=600, transit_walk_m=800 - 200 * seed)
    starts = 60 * np.concatenate([rng.integers(0, 90, 60), rng.integers(1380, 1530, 60)])
    found = check_against(TimeExpanded(runs, settings), scenario, starts, rng)
    assert {0, 1, 2} <= set(found.rides)


@pytest.mark.parametrize(
    ("feeds", "date", "start_h", "one_in", "lon", "lat"),
    [
        (["roanoke/gtfs"], "2024-09-18", 17, 1, -79.94, 37.27),
        (["porto-alegre/bus.zip", "porto-alegre/rail.zip"], "2019-05-15", 14, 15, -51.2, -30.03),
    ],
    ids=["roanoke", "porto-alegre"],
)
def test_real_feeds_agree_with_the_time_expanded_graph(
    tmp_path, real_data, feeds, date, start_h, one_in, lon, lat
):
    nodes = f"node_id,lon,lat\na,{lon - 0.5},{lat - 0.5}\nb,{lon + 0.5},{lat + 0.5}\n"
    roads = square(tmp_path / "roads", {"nodes.csv": nodes, "links.csv": "from_node,to_node\na,b\nb,a\n"})
    feeds = [real_data / name for name in feeds]
    arguments = [word for path in feeds for word in ("--transit", path)]
    scenario = Imported(tmp_path / "out", "--network", roads, "--date", date, *arguments).scenario
    routes = scenario.transit.routes
    without = routes["route_id"][(routes["mode"] == "bus") & (routes.index % one_in > 0)].tolist()
    runs = runs_of(scenario, feeds, datetime.date.fromisoformat(date), without)
    start_s, rng = start_h * 3600, np.random.default_rng(0)
    graph = TimeExpanded(runs, Settings(without_routes=without), since=start_s)
    found = check_against(graph, scenario, start_s + rng.integers(0, 900, 12), rng)
    assert found.rides.max() > 1
