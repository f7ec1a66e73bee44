"""Test speeds by hour, as speeds.csv gives them."""

import io
from unicodedata import normalize

import numpy as np
import pandas as pd
import pytest

from drt_abm import InputError, load_scenario, make_scenario, save_scenario
from drt_abm.roads.network import Network
from drt_abm.scenario.hourly_speeds import given_speed_factors
from drt_abm.settings import Settings
from tests.support.importing import square
from tests.support.streets import simulate

NAN = np.nan


def street(speeds, **more):
    """Return a street from A to B to C and back.

    Each link is 1 km long. They are driven at 60 km/h, at the default 30, in 90 s (40 km/h), and at 20.
    """
    nodes = pd.DataFrame({"node_id": list("ABC"), "x": [0, 1000, 2000], "y": 0})
    links = pd.DataFrame(
        {
            "from_node": list("ABCB"),
            "to_node": list("BCBA"),
            "speed_kmh": [60, NAN, NAN, 20],
            "travel_time_s": [NAN, NAN, 90, NAN],
            "speed_group": ["", "east", "east", ""],
        }
    )
    requests = pd.DataFrame(
        {"request_id": [1, 2], "time_s": ["8:10", "9:10"], "origin_node": "A", "destination_node": "C"}
    )
    table = None if speeds is None else pd.read_csv(io.StringIO(speeds))
    return make_scenario(nodes=nodes, links=links, requests=requests, speeds=table, **more)


def factors(scenario):
    return given_speed_factors(scenario, Network(scenario.nodes, scenario.links), Settings())


def test_without_the_table_nothing_is_given():
    assert factors(street(None)) is None


def test_a_speed_in_kmh_is_set_against_each_links_own_and_other_hours_stay_open():
    given = factors(street("hour,speed_kmh\n8,15"))
    assert given[8] == pytest.approx([15 / 60, 15 / 30, 15 / 40, 15 / 20])
    assert np.isnan(np.delete(given, 8, axis=0)).all()


def test_the_most_particular_row_counts_whatever_the_order():
    rows = ["9,,B,C,,0.1", ",,C,B,,0.2", "8,east,,,12,", "8,,,,,0.5", ",,,,,0.8"]
    for order in (rows, rows[::-1]):
        given = factors(
            street("\n".join(["hour,speed_group,from_node,to_node,speed_kmh,speed_factor", *order]))
        )
        assert given[7] == pytest.approx([0.8, 0.8, 0.2, 0.8])
        assert given[8] == pytest.approx([0.5, 12 / 30, 0.2, 0.5])
        assert given[9] == pytest.approx([0.8, 0.1, 0.2, 0.8])


@pytest.mark.parametrize("speeds", ["hour,speed_factor\n,0.5", "hour,speed_group,speed_kmh\n8,east,12.5"])
def test_speeds_survive_saving(tmp_path, speeds):
    scenario = street(speeds)
    save_scenario(scenario, tmp_path / "saved")
    again = load_scenario(tmp_path / "saved")
    assert again.fingerprint == scenario.fingerprint != street(None).fingerprint
    np.testing.assert_array_equal(factors(again), factors(scenario))


def test_a_group_is_found_however_its_letters_are_stored(tmp_path):
    files = {
        "links.csv": "from_node,to_node,speed_group\n007,NA,동탄\nNA,12,\n12,n4,\nn4,007,\n",
        "speeds.csv": normalize("NFD", "hour,speed_group,speed_factor\n8,동탄,0.5\n"),
    }
    np.testing.assert_array_equal(factors(load_scenario(square(tmp_path, files)))[8], [0.5, NAN, NAN, NAN])


def test_a_spreadsheets_error_is_not_taken_for_a_comment(tmp_path):
    with pytest.raises(InputError, match="row 2, column speed_factor: '#DIV/0!'"):
        load_scenario(square(tmp_path, {"speeds.csv": "hour,speed_factor\n,#DIV/0!\n8,0.5\n"}))


@pytest.mark.parametrize(
    ("speeds", "message"),
    [
        ("time,speed_kmh\n8,20", "no column 'hour'"),
        ("hour,speed_mph\n8,20", "no column speed_kmh or speed_factor"),
        ("hour,speed_kmh\n24,20", "above 23"),
        ("hour,speed_kmh\n8,0", "incidents.csv"),
        ("hour,speed_factor\n8,60", "not a percentage"),
        ("hour,speed_kmh\n8,20\n8,30", "an earlier row"),
        ("hour,speed_kmh,speed_factor\n8,20,0.5", "exactly one"),
        ("hour,speed_kmh\n8,", "exactly one"),
        ("hour,from_node,speed_kmh\n8,A,20", "has no to_node"),
        ("hour,from_node,to_node,speed_kmh\n8,A,C,20", "no link leads"),
        ("hour,speed_group,speed_kmh\n8,west,20", "no link is in the group 'west'"),
        ("hour,link_id,speed_kmh\n8,7,20", "would hold on every link"),
    ],
)
def test_a_fault_is_named(speeds, message):
    with pytest.raises(InputError, match=message):
        street(speeds)


def test_a_run_drives_at_the_given_speeds_and_adds_congestion_only_where_none_is_given():
    busy = pd.DataFrame({"stop_id": ["S"], "x": 1000, "y": 0, "boardings": 1e6})
    fleet = pd.DataFrame({"shuttle_id": [1], "start_node": "A"})
    scenario = street("hour,speed_kmh\n8,12", stops=busy, fleet=fleet)
    settings = {"congestion_radius_m": 2000, "start": "8:00", "end": "10:00"}
    trips = simulate(scenario, **settings).trips
    # 2 km at 12 km/h; then 60 s and 120 s at free flow, doubled by congestion.
    assert trips["direct_s"].tolist() == trips["ride_s"].tolist() == [600, 360]
    assert simulate(scenario, speed_factor=2, **settings).trips["ride_s"].tolist() == [300, 180]


def test_nodes_may_be_as_pandas_saves_a_column_with_empty_cells(tmp_path):
    files = {
        "nodes.csv": "node_id,x,y\n1,0,0\n2,1000,0\n",
        "links.csv": "from_node,to_node\n1,2\n2,1\n",
        "stops.csv": "stop_id,x,y,boardings\na,0,0,10\n",
        "speeds.csv": "hour,from_node,to_node,speed_factor\n8,,,0.8\n8,2.0,1.0,0.5\n",
    }
    assert factors(load_scenario(square(tmp_path, files)))[8].tolist() == [0.8, 0.5]
