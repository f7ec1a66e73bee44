"""Trips booked ahead, shifts, stops, incidents, rebalancing and re-optimisation. Each link takes 100 s."""

import pandas as pd
import pytest

from drt_abm import DRTModel, load_scenario
from tests.support.streets import EXACT, ask, incident, roads, simulate, times, town

H = 3600


def test_a_trip_booked_at_eight_for_noon_counts_its_wait_and_limits_from_noon():
    results = simulate(town([ask(8 * H, 9, 10, earliest_pickup_s=12 * H), ask(9 * H, 1, 2)]), max_wait_s=120)
    assert times(results) == [(12 * H, 12 * H + 100), (9 * H + 100, 9 * H + 200)]
    assert results.trips["wait_s"].tolist() == [0, 100]


def test_a_shuttle_whose_shift_starts_a_minute_after_a_request_can_take_it():
    scenario = town([ask(0, 1, 2), ask(700, 1, 2)], [{"start_node": 0, "shift_start_s": 760}])
    assert times(simulate(scenario)) == ["no_shuttle_on_duty", (860, 960)]


def test_a_shuttle_takes_no_trip_after_which_it_could_not_be_home_by_the_end_of_its_shift():
    scenario = town([ask(0, 0, 4), ask(300, 4, 6), ask(1100, 4, 5)], [{"start_node": 0, "shift_end_s": 1000}])
    results = simulate(scenario)
    assert times(results) == [(0, 400), "shift_end", "no_shuttle_on_duty"]
    way_home = results.legs.iloc[-1]
    assert way_home[["depart_s", "arrive_s", "purpose", "to_x"]].tolist() == [600, 1000, "depot", 0]


def test_a_shift_that_ends_with_a_rider_on_board_runs_over():
    fleet = [{"start_node": 0, "shift_end_s": 800}]
    results = simulate(town([ask(0, 0, 4)], fleet, incidents=[incident(2, 3, 50, 900, 6)]))
    assert (times(results), results.legs["arrive_s"].iloc[-1]) == ([(0, 900)], 1300)  # That link takes 600 s.
    assert results.summary["overtime_shuttles"] == 1


def test_a_party_goes_to_the_shuttle_that_is_large_enough_from_its_own_depot():
    fleet = [{"start_node": 1, "capacity": 2}, {"start_node": 5, "capacity": 8}]
    results = simulate(town([ask(0, 1, 0, party_size=3)], fleet))
    assert (times(results), results.trips["shuttle_id"][0]) == ([(400, 500)], "1")


def test_shuttles_go_round_a_link_that_closes_ahead_of_them():
    places = {0: (0, 0), 1: (1000, 0), 2: (2000, 0), 3: (1500, 800)}
    network = roads(places, [(a, b, 1000, 36) for a, b in [(0, 1), (1, 2), (1, 3), (3, 2), (2, 0)]])
    assert times(simulate(town([ask(0, 0, 2)], [0], network, incidents=[incident(1, 2, 50, H)]))) == [
        (0, 300)
    ]
    assert times(simulate(town([ask(0, 0, 2)], [0], network, incidents=[incident(1, 2, 150, H)]))) == [
        (0, 200)
    ]


@pytest.mark.parametrize("policy", ["paper", "best"])
@pytest.mark.parametrize("routing", ["table", "bounded"])
def test_a_closure_that_cuts_riders_off_loses_no_one(routing, policy):
    scenario = town([ask(0, 0, 5), ask(10, 4, 5), ask(300, 1, 4)], incidents=[incident(2, 3, 50, 5000)])
    results = simulate(scenario, routing=routing, policy=policy)
    assert times(results) == [(0, 5300), (5200, 5300), "unreachable"]  # It waits at node 2.
    assert (results.summary["late_pickups"], results.summary["long_rides"]) == (1, 1)


def test_in_stop_based_service_riders_walk_at_both_ends():
    stops = [{"stop_id": k, "x": 1000 * k, "y": 0, "boardings": 0, "alightings": 0} for k in (1, 4)]
    scenario = town([ask(0, (1000, 250), (4125, 0)), ask(0, 2, 4)], stops=stops)
    results = simulate(scenario, stop_based=True, walk_speed_kmh=4.5)
    assert times(results) == [(200, 500), "no_stop_near"]
    assert results.trips.loc[0, ["wait_s", "walk_s", "destination_x"]].tolist() == [0, 300, 4000]


def test_widening_tries_the_shuttles_that_the_filter_passed_over():
    # The first shuttle drives the very route that is asked for, but it is full.
    scenario = town([ask(0, 0, 9), ask(10, 1, 9)], [0, 3])
    narrow = simulate(scenario, capacity=1, candidates=1, max_wait_s=250)
    assert times(narrow)[1] == "no_seat"
    assert narrow.summary["missed_by_filter"] == 1 and "widen=true" in narrow.summary["advice"]
    wide = simulate(scenario, capacity=1, candidates=1, max_wait_s=250, widen=True)
    assert (times(wide)[1], wide.summary["advice"]) == ((210, 1010), "")


def test_an_idle_shuttle_returns_toward_demand_and_can_be_dispatched_on_the_way():
    scenario = town([ask(0, 0, 9), ask(0, 0, 9), ask(1500, 1, 2)])
    assert times(simulate(scenario))[2] == "no_shuttle_near"
    results = simulate(scenario, rebalance=True, rebalance_interval_s=120)
    assert times(results)[2] == (960 + 800, 960 + 900)  # It turns back at the first round after 900 s.
    assert results.summary["rebalancing_km"] == 6


def test_rebalancing_knows_nothing_of_requests_still_to_come():
    past = [ask(0, 5, 9), ask(100, 6, 9)]
    legs = [
        simulate(town(past + [ask(3000, *ends)] * 20, [5, 9, 0]), rebalance=True).legs.query(
            "arrive_s < 3000"
        )
        for ends in ((0, 1), (10, 9))
    ]
    assert "rebalancing" in set(legs[0]["purpose"])
    pd.testing.assert_frame_equal(*legs)


def test_a_waiting_rider_moves_to_another_shuttle_to_make_room():
    scenario = town([ask(0, 5, 6), ask(0, 0, 1)], [3, 8])
    assert times(simulate(scenario, max_wait_s=300)) == [(200, 300), "max_wait"]
    model = DRTModel(scenario, **EXACT, max_wait_s=300, reoptimise=True)
    results = model.run()
    assert times(results) == [(300, 400), (300, 400)]
    assert results.trips[["shuttle_id", "reassignments"]].to_numpy().tolist() == [["1", 1], ["0", 0]]
    explanation = model.explain("1")
    assert (explanation.shuttle_id, explanation.moved, explanation.shuttles["wait_s"][0]) == (
        "0",
        ("0",),
        300,
    )
    assert times(simulate(scenario, max_wait_s=300, max_delay_s=99, reoptimise=True))[1] == "max_wait"


def test_two_riders_swap_shuttles_in_the_round_after_the_second_has_asked():
    scenario = town([ask(0, 5, 6), ask(0, 0, 1)], [3, 8])
    assert times(simulate(scenario, max_wait_s=850)) == [(200, 300), (800, 900)]
    # Each shuttle has to finish the link on which it set out. For the one from node 3, that leads the wrong way.
    assert times(simulate(scenario, max_wait_s=850, reoptimise=True)) == [(300, 400), (500, 600)]


def test_nobody_is_moved_for_a_rider_who_turns_the_offer_down():
    scenario = town([ask(0, 5, 6, earliest_pickup_s=200), ask(0, 0, 1)], [3, 8])
    results = simulate(scenario, max_wait_s=300, reoptimise=True, patience_s=150)
    assert (times(results), results.summary["reassigned"]) == ([(200, 300), "patience"], 0)


def test_a_rider_whose_shuttle_is_held_up_moves_to_one_that_is_not():
    scenario = town([ask(0, 3, 4)], [0, 7], incidents=[incident(1, 2, 80, H)])
    assert times(simulate(scenario)) == [(H + 200, H + 300)]
    assert times(simulate(scenario, reoptimise=True, reoptimise_interval_s=30)) == [(490, 590)]


def test_the_best_policy_serves_more_of_the_same_requests_than_the_papers():
    built_in = load_scenario(None)
    runs = [DRTModel(built_in, seed=1, shuttles=20, **given).run() for given in ({}, {"policy": "best"})]
    assert runs[0].settings.policy == "paper" and runs[1].audit.passed
    assert runs[0].summary["rebalancing_km"] == runs[0].summary["reassigned"] == 0
    assert runs[1].summary["acceptance_rate_pct"] > runs[0].summary["acceptance_rate_pct"] + 10


def test_a_setting_that_is_given_outranks_the_policy():
    settings = DRTModel(policy="best", rebalance=False).settings
    assert (settings.reoptimise, settings.rebalance) == (True, False)
