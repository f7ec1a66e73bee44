"""The forecast of demand, and what is done with it. Links are 1 km and take 100 s."""

import numpy as np
import pandas as pd
import pytest

from drt_abm import DRTModel, make_scenario
from tests.support.streets import ask, random_requests, random_roads, roads, simulate, street, times, town

H = 3600


def test_with_ridership_a_lone_shuttle_waits_where_the_riders_will_be_before_the_first_one_asks():
    stops = [
        {"stop_id": "homes", "x": 9000, "y": 0, "boardings": 120, "alightings": 0},
        {"stop_id": "shop", "x": 7000, "y": 0, "boardings": 0, "alightings": 120},
    ]
    fleet = pd.DataFrame({"shuttle_id": ["only"], "start_node": [0]})
    scenario = make_scenario(**street(), stops=pd.DataFrame(stops), fleet=fleet)
    five_an_hour = {
        "demand_rate": 1,
        "scatter_m": 0,
        "congestion_radius_m": 0,
        "start": "06:00",
        "end": "12:00",
    }
    assert simulate(scenario, **five_an_hour).summary["served"] == 0  # Node 9 is 900 s from the depot.
    results = simulate(scenario, **five_an_hour, rebalance=True)
    assert results.legs.iloc[0][["depart_s", "purpose"]].tolist() == [6 * H + 120, "rebalancing"]
    assert results.summary["served_pct"] > 85


def test_nearness_is_by_road_and_not_across_the_river():
    # Node 1 faces the riders at node 0 from 700 m away, but the bridge takes 1,500 s. Node 2 is 700 s away.
    places = {0: (0, 0), 1: (0, 700), 2: (7000, 0), 3: (1000, 0)}
    links = [(0, 1, 15_000, 36), (0, 3, 1000, 36), (3, 2, 6000, 36)]
    network = roads(places, links + [(b, a, *rest) for a, b, *rest in links])
    results = simulate(town([ask(t, 0, 3) for t in (0, 60, 2000)], [1, 2], network), rebalance=True)
    assert set(results.legs.query("purpose == 'rebalancing'")["shuttle_id"]) == {"1"}
    assert times(results)[2] == (2000, 2100)


def test_the_same_hour_of_an_earlier_day_brings_the_shuttle_there_in_time():
    mornings = [ask(day * 24 * H + 8 * H + 600 * k, 10, 9) for day in (0, 1) for k in range(6)]
    evening = [ask(17 * H + 600 * k, 0, 1) for k in range(6)]
    trips = simulate(town(mornings + evening), rebalance=True, start="06:00").trips
    first_of_each_morning = trips[trips["time_s"] % (24 * H) == 8 * H]
    assert first_of_each_morning["status"].tolist() == ["rejected", "served"]


def test_of_two_equal_shuttles_foresight_spares_the_one_that_covers_the_demand():
    # Riders have asked at node 0, though no shuttle has room for their parties. Shuttle 0 stands nearer to them.
    past = [ask(60 * k, 0, 1, party_size=20) for k in range(6)]
    scenario = town([*past, ask(600, 5, 10)], [2, 8])
    assert simulate(scenario, fd_cvs=False).trips["shuttle_id"].iloc[-1] == "0"
    assert simulate(scenario, fd_cvs=False, foresight=True).trips["shuttle_id"].iloc[-1] == "1"


@pytest.mark.parametrize("seed", range(4))
def test_no_decision_changes_when_requests_that_are_made_later_are_altered(seed):
    rng, cut_s = np.random.default_rng(seed), 1500
    network, requests = random_roads(rng), random_requests(rng, 120, span_s=3000)
    past = [row for row in requests if row["time_s"] < cut_s]
    futures = requests[len(past) :], [ask(cut_s + 1 + k, 24, 0, earliest_pickup_s=2000) for k in range(40)]
    so_far = []
    for future in futures:
        settings = {"policy": "best", "meeting_points": seed % 2 == 1, "start": "00:00", "end": "01:00"}
        model = DRTModel(town(past + future, [0, 4, 12, 20, 24, 7], network), seed=seed, **settings)
        model.advance_to(cut_s)
        plans = pd.concat([shuttle.stops for shuttle in model.shuttles])
        so_far.append((model.results().trips, model.results().legs, model.positions(), plans))
    assert len(so_far[0][0]) > 20
    for one, other in zip(*so_far, strict=True):
        pd.testing.assert_frame_equal(one, other)


def test_a_shuttle_that_is_rebalanced_is_not_chosen_for_the_way_home_hours_later():
    # Shuttle 0 is 100 s from the rider, and shuttle 1 is 300 s away. The trip ends 7 km and 3 km from their depots.
    fleet = [{"start_node": node, "shift_end_s": 10 * H} for node in (2, 6)]
    scenario, weights = town([ask(0, 3, 9)], fleet), {"fd_cvs": False, "driving_weight": 4}
    assert simulate(scenario, **weights).trips["shuttle_id"][0] == "1"
    assert simulate(scenario, **weights, rebalance=True).trips["shuttle_id"][0] == "0"
