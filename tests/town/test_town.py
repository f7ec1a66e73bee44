"""Test the built-in town, measured from its committed files."""

import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely

from drt_abm.scenario.files.load import load_scenario
from drt_abm.town.alternatives import write_alternatives
from drt_abm.town.plan import RIVER, STATION

FOLDER = Path(__file__).parents[2] / "data" / "town"


@pytest.fixture(scope="module")
def town():
    return load_scenario(FOLDER)


@pytest.fixture(scope="module")
def streets(town):
    """Return a row for each pair of joined nodes, with its line and whether it is one-way."""
    places = town.nodes.set_index("node_id")[["x", "y"]]
    pairs = list(zip(town.links.from_node, town.links.to_node, strict=True))
    known = set(pairs)
    ends = np.stack([places.loc[town.links.from_node], places.loc[town.links.to_node]], axis=1)
    table = town.links.assign(line=shapely.linestrings(ends), one_way=[(b, a) not in known for a, b in pairs])
    return table[table.one_way | (table.from_node < table.to_node)]


def generate(folder):
    command = [sys.executable, "-m", "drt_abm.scenario.town", str(folder)]
    return subprocess.run(command, capture_output=True, text=True)


def test_generator_remakes_the_committed_files(tmp_path):
    result = generate(tmp_path / "town")
    assert (result.returncode, result.stderr) == (0, "")
    made = {file.name: file.read_text("utf-8") for file in (tmp_path / "town").iterdir()}
    assert made.keys() == {file.name for file in FOLDER.iterdir()}
    assert [name for name, text in made.items() if text != (FOLDER / name).read_text("utf-8")] == []


def test_generator_remakes_the_committed_alternatives(tmp_path):
    def texts(folder):
        return {file.relative_to(folder): file.read_text("utf-8") for file in folder.rglob("*.*")}

    write_alternatives(tmp_path / "made")
    assert texts(tmp_path / "made") == texts(FOLDER.with_name("alternatives"))


def test_generator_leaves_a_folder_in_use_alone(tmp_path):
    (tmp_path / "nodes.csv").write_text("mine")
    result = generate(tmp_path)
    assert result.returncode == 2
    assert "not empty" in result.stderr
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


def test_town_is_the_default_scenario_and_says_that_it_is_generated(town):
    assert load_scenario().fingerprint == town.fingerprint
    assert (town.name, town.generated) == ("Built-in town (generated)", "roads and ridership")


def test_town_has_the_papers_size(town):
    assert len(town.nodes) == len(town.nodes.drop_duplicates(["x", "y"])) == 1088
    assert len(town.links) == len(town.links.drop_duplicates(["from_node", "to_node"])) == 3136
    hull = shapely.multipoints(town.nodes[["x", "y"]].to_numpy()).convex_hull
    assert hull.area / 1e6 == pytest.approx(34, abs=0.5)


def test_every_node_can_reach_every_other(town):
    graph = nx.from_pandas_edgelist(town.links, "from_node", "to_node", create_using=nx.DiGraph)
    assert set(graph) == set(town.nodes.node_id)
    assert nx.is_strongly_connected(graph)


def test_streets_meet_only_at_nodes(streets):
    assert shapely.multilinestrings(streets.line.to_numpy()).is_simple


def test_lengths_are_those_on_the_map(streets):
    assert streets.length_m.to_numpy() == pytest.approx(shapely.length(streets.line.to_numpy()), abs=0.051)
    assert streets.length_m.min() > 50


def test_three_bridges_are_the_only_way_across_the_river(streets):
    bridge = shapely.intersects(streets.line.to_numpy(), shapely.LineString(RIVER))
    assert bridge.sum() == 3
    banks = list(nx.connected_components(nx.from_pandas_edgelist(streets[~bridge], "from_node", "to_node")))
    assert len(banks) == 2
    assert min(map(len, banks)) > 400


def test_only_the_new_town_follows_a_grid(streets):
    ends = shapely.get_coordinates(streets.line.to_numpy()).reshape(-1, 2, 2)
    dx, dy = (ends[:, 1] - ends[:, 0]).T
    # Four times the bearing is the same for all streets of a grid: the mean is 1 for a grid, 0 for no order.
    turns = np.exp(4j * np.arctan2(dy, dx))
    assert abs(turns[ends[:, 0, 0] > 4600].mean()) > 0.85
    assert abs(turns[ends[:, 0, 0] < 3500].mean()) < 0.4


def test_some_side_streets_are_one_way(streets):
    assert 0.05 < streets.one_way.mean() < 0.1
    assert set(streets.speed_kmh[streets.one_way]) == {30}
    assert set(streets.speed_kmh) == {20, 30, 45, 60}


def test_stops_stand_beside_roads_and_mostly_main_ones(town, streets):
    places = shapely.points(town.stops[["x", "y"]].to_numpy())
    (_, nearest), apart_m = shapely.STRtree(streets.line.to_numpy()).query_nearest(
        places, return_distance=True, all_matches=False
    )
    assert 5 < apart_m.min() <= apart_m.max() < 15
    assert (streets.speed_kmh.to_numpy()[nearest] >= 45).mean() > 0.6
    assert town.stops.name.is_unique


def test_boardings_have_dongtans_total_and_concentration(town):
    boardings = town.stops.boardings
    assert len(boardings) == 550
    assert boardings.sum() == town.stops.alightings.sum() == 68_700
    assert boardings.nlargest(55).sum() / 68_700 == pytest.approx(0.56, abs=0.01)


def test_station_is_the_busiest_place(town):
    xy = town.stops[["x", "y"]].to_numpy()
    within_300_m = np.linalg.norm(xy[:, None] - xy[None], axis=2) < 300
    nearby = within_300_m @ town.stops.boardings.to_numpy()
    assert np.linalg.norm(xy[nearby.argmax()] - STATION) < 300


def test_weekday_has_two_rush_hours_and_weekend_is_quieter(town):
    weekday, weekend = town.profile.weekday, town.profile.weekend
    assert weekday.sum() == pytest.approx(1, abs=0.001)
    assert weekend.sum() == pytest.approx(0.64, abs=0.001)
    assert weekday[:12].idxmax() == 8
    assert weekday[12:].idxmax() in (15, 16, 17)
    assert min(weekday[8], weekday[16]) > 2 * weekday[11]
    assert weekend[8] < weekend[13]


def test_hourly_shape_is_near_dongtans(town, real_data):
    dongtan = pd.read_csv(real_data / "dongtan" / "profile.csv")
    for day_type in ("weekday", "weekend"):
        in_another_hour = (town.profile[day_type] - dongtan[day_type]).abs().sum() / 2
        assert in_another_hour / dongtan[day_type].sum() < 0.06


def test_zones_send_and_receive_what_their_stops_count(town):
    counts = town.stops.groupby("zone")[["boardings", "alightings"]].sum()
    for column, count in (("origin_zone", "boardings"), ("destination_zone", "alightings")):
        trips = town.od.groupby(column).trips.sum()
        assert trips.to_dict() == pytest.approx(counts[count].to_dict(), abs=5)


def test_trips_average_two_and_a_half_kilometres(town):
    stops = town.stops
    od = town.od.pivot(index="origin_zone", columns="destination_zone", values="trips")
    to_zone = od.div(od.sum(axis=1), axis=0).loc[stops.zone, stops.zone].to_numpy()
    within_zone = (stops.alightings / stops.groupby("zone").alightings.transform("sum")).to_numpy()
    chance = stops.boardings.to_numpy()[:, None] * to_zone * within_zone
    xy = stops[["x", "y"]].to_numpy()
    apart_m = np.linalg.norm(xy[:, None] - xy[None], axis=2)
    assert np.average(apart_m, weights=chance * (apart_m >= 300)) == pytest.approx(2500, abs=50)
