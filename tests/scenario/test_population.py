"""Test how residents and jobs are read, and the travellers that they make."""

import numpy as np
import pandas as pd
import pytest
import shapely

from drt_abm import InputError, Settings, make_scenario
from drt_abm.scenario.demand.population import group_shares
from drt_abm.scenario.demand.travellers import draw_travellers
from tests.support.importing import Imported, failed_import, write
from tests.support.zones import WEST, features, grid, grid_tables, residents, roads_around


def draw(scenario, **settings):
    travellers = draw_travellers(scenario, Settings(**settings))
    return travellers, *travellers.doors.reshape(2, -1, 2)


def test_homes_follow_residents_and_the_other_ends_follow_jobs():
    places = pd.DataFrame(
        {"x": [0, 0, 4000], "y": [0, 4000, 2000], "population": [300, 100, 0], "jobs": [0, 0, 9]}
    )
    travellers, origins, destinations = draw(
        grid(population=places), trips_per_resident=25, scatter_m=0, distance_decay_m=1e12
    )
    assert len(travellers.time) == pytest.approx(10_000, abs=400)  # four standard deviations
    assert (travellers.home == 0).mean() == pytest.approx(0.75, abs=0.02)
    # The pulls are 3/16, 1/16 and 12/16, and a trip from a home to itself is drawn again.
    to_work = (origins[:, 0] == 4000) | (destinations[:, 0] == 4000)
    assert to_work[travellers.home == 0].mean() == pytest.approx(12 / 13, abs=0.015)
    assert to_work[travellers.home == 1].mean() == pytest.approx(12 / 15, abs=0.035)
    early, late = travellers.time < 6 * 3_600_000, travellers.time > 20 * 3_600_000
    assert (destinations[to_work & early, 0] == 4000).mean() == pytest.approx(0.9, abs=0.06)
    assert (destinations[to_work & late, 0] == 4000).mean() == pytest.approx(0.1, abs=0.03)


def test_the_doors_of_a_polygon_lie_all_over_it_and_nowhere_else():
    bent = shapely.box(0, 0, 4000, 4000) - shapely.box(500, 500, 4000, 4000)
    _, origins, _ = draw(
        grid(population=pd.DataFrame({"population": [1], "geometry": [bent]})), trips_per_day=2000
    )
    assert shapely.intersects_xy(bent, *origins.T).all()
    assert (origins[:, 0] > 500).mean() == pytest.approx(7 / 15, abs=0.1)


def test_nobody_lives_along_a_centroids_connector():
    tables = grid_tables()
    centroid = pd.DataFrame({"node_id": ["c"], "x": [7000], "y": [2000], "stop_only": [True]})
    connector = pd.DataFrame({"from_node": ["c", "8_4"], "to_node": ["8_4", "c"], "speed_kmh": 36})
    scenario = make_scenario(
        nodes=pd.concat([tables["nodes"].assign(stop_only=False), centroid]),
        links=pd.concat([tables["links"], connector]),
        population=pd.DataFrame({"population": [1], "geometry": [shapely.box(0, 0, 8000, 4000)]}),
    )
    assert 4000 < draw(scenario, trips_per_day=2000)[1][:, 0].max() <= 4400  # The streets end at 4,000.


def test_zones_have_no_say_in_who_travels():
    zoned = grid([{"zone_id": "w", "geometry": WEST, "hours": "8-9"}])
    for ours, theirs in zip(*(draw(town, trips_per_day=99)[0] for town in (grid(), zoned)), strict=True):
        np.testing.assert_array_equal(ours, theirs)


def test_a_rate_must_be_stated():
    with pytest.raises(InputError, match="Set trips_per_day"):
        draw(grid())


def test_groups_are_counts_shares_or_classes():
    side = np.where(residents()["x"] < 2000, "west", "east")
    town = grid(
        population=residents(
            old=20, young=0.3, poor_pct=40, carless="5%", side=side, ward=[1, 2, 2] * 27, acres=999
        )
    )
    shares = {group: round(float(share.mean()), 3) for group, share in group_shares(town.population).items()}
    assert shares == {"old": 0.2, "young": 0.3, "poor_pct": 0.4, "carless": 0.05} | {
        "side: east": 0.556,
        "side: west": 0.444,
        "ward 1": 0.333,
        "ward 2": 0.667,
    }
    assert "columns not used" in town.notes[0] and town.notes[0].endswith("acres.")


def test_a_class_is_one_however_its_accents_are_stored():
    town = grid(population=residents(side=["S\u00fcd", "Su\u0308d", "Nord"] * 27))
    assert list(group_shares(town.population)) == ["side: Nord", "side: S\u00fcd"]


def test_points_and_polygons_are_imported_and_far_ones_are_set_aside(tmp_path):
    roads = roads_around(tmp_path / "roads", 10, 50)
    table = write(
        tmp_path / "p.csv", "Longitude;Latitude;POP;EMP;Old\n10,0;50,0;1.200;7;300\n11,5;50,5;50;0;1\n"
    )
    points = Imported(tmp_path / "a", "--network", roads, "--population", table, "--trips", 40)
    assert points.scenario.population[["population", "jobs", "Old"]].to_numpy().tolist() == [[1200, 7, 300]]
    assert points.scenario.settings == {"trips_per_day": 40}
    assert list(points.reasons("place").values()) == ["it is over 500 m (max_snap_m) from any road"]
    layer = features(
        tmp_path / "p.geojson", (shapely.box(9.99, 49.99, 10.01, 50.01), {"Residents": 80, "old": 8})
    )
    areas = Imported(
        tmp_path / "b", "--network", roads, "--population", layer, "--set", "trips_per_resident=0.5"
    )
    assert areas.scenario.population["geometry"][0].area == pytest.approx(1434 * 2224, rel=0.002)
    assert "40 trips a day, an assumed rate" in areas.said and "Groups: old." in areas.said
    message = failed_import(tmp_path, "--network", roads, "--population", table, "--group", "Young")
    assert "there is no column 'Young'" in message


def test_a_table_keyed_to_the_networks_zones_lies_around_their_nodes(tmp_path):
    tables = grid_tables()
    tables["nodes"]["zone_id"] = tables["nodes"]["node_id"].map({"1_4": "A", "7_4": "B"})
    for name, table in tables.items():
        write(tmp_path / "roads" / f"{name}.csv", table.to_csv(index=False))
    table = write(tmp_path / "p.csv", "TAZ,POP\nA,10\nB,20\nC,5\n")
    result = Imported(tmp_path / "out", "--network", tmp_path / "roads", "--population", table)
    west, east = result.scenario.population["geometry"]
    assert (west.bounds[2], east.bounds[0]) == (2000, 2000)  # halfway between the two nodes
    assert result.reasons("place") == {"C": "no node of the network is in its zone"}
    assert "No rate of trips was given" in result.said
