"""Situations that ride-pooling simulators are known to get wrong. On the street, each link takes 100 s."""

import json
import math

import numpy as np
import pytest

from drt_abm import DRTModel, InputError
from tests.support.streets import (
    NO_LIMITS,
    ask,
    random_requests,
    random_roads,
    roads,
    simulate,
    street,
    times,
    town,
)

TRIANGLE = {0: (0, 0), 1: (1000, 0), 2: (500, 800)}


@pytest.mark.parametrize("policy", ["paper", "best"])
@pytest.mark.parametrize("seed", range(6))
def test_without_jitter_and_in_constant_congestion_no_trip_breaks_a_limit(seed, policy):
    rng = np.random.default_rng(seed)
    stops = [{"stop_id": k, "x": 200 + 400 * k, "y": 400 * k, "boardings": 60 * 3**k} for k in range(4)]
    tables = {"stops": stops, "profile": {"hour": range(24), "weekday": 0.04}}
    scenario = town(random_requests(rng, 200, span_s=4000), range(0, 25, 4), random_roads(rng), **tables)
    limits = {"max_wait_s": 240, "max_detour_factor": 1.3, "detour_allowance_s": 90}
    results = simulate(scenario, policy=policy, capacity=4, boarding_s=9, alighting_s=4, **limits)
    served = results.trips.query("status == 'served'")
    assert results.congestion.max() == 2 and served["pooled"].sum() > 20 and served["party_size"].max() == 3
    assert (served["pickup_s"] - served["ready_s"]).max() <= 240 + 1e-6
    assert (served["ride_s"] <= 1.3 * served["direct_s"] + 90 + 1e-6).all()
    assert not (served["dropoff_s"] > served["latest_dropoff_s"]).any()


def test_the_ride_limit_counts_from_the_actual_pickup():
    # Going back for the second rider would make a 500 s ride take 700 s: within wait plus ride, but not 130%.
    scenario = town([ask(0, 1, 6), ask(50, 1, 0)], [0])
    limits = {"max_wait_s": 1800, "max_detour_factor": 1.3, "detour_allowance_s": 0, "max_delay_s": 0}
    assert times(simulate(scenario, **limits)) == [(100, 600), (1100, 1200)]
    scenario = town([ask(0, 1, 6), ask(150, 2, 1)], [0])
    assert times(simulate(scenario, **limits | {"max_delay_s": math.inf})) == [(100, 600), (1000, 1100)]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"max_detour_factor": 1.4}, [(0, 700), (100, 200)]),
        ({"max_detour_factor": 1.399}, [(0, 500), "max_detour"]),
        ({"max_delay_s": 200}, [(0, 700), (100, 200)]),
        ({"max_delay_s": 199}, [(0, 500), "max_delay"]),
    ],
)
def test_an_insertion_that_stretches_a_booked_ride_too_far_is_refused(settings, expected):
    scenario = town([ask(0, 0, 5), ask(50, 1, 0, latest_dropoff_s=400)])
    assert times(simulate(scenario, **NO_LIMITS | {"detour_allowance_s": 0} | settings)) == expected


def test_four_alight_from_a_full_shuttle_and_four_board():
    scenario = town([ask(0, 0, 2, party_size=4), ask(30, 2, 4, party_size=4)])
    results = simulate(scenario, capacity=4, boarding_s=5, alighting_s=3)
    assert times(results) == [(0, 220), (232, 452)]
    assert results.legs["onboard"].tolist() == [4, 4]


@pytest.mark.parametrize("settings", [{}, {"fd_cvs": False}, {"sa_va": False}, {"candidates": 1}])
@pytest.mark.parametrize("fleet", [(3, 3, 3, 3), (1, 1, 1, 1, 1)])
def test_the_first_of_equal_shuttles_wins(fleet, settings):
    assert simulate(town([ask(0, 2, 8)], fleet), **settings).trips["shuttle_id"].tolist() == ["0"]


@pytest.mark.parametrize("requests", [[], [ask(0, 10, 9), ask(5, 9, 10)]])
def test_a_day_with_no_served_trip_still_has_a_summary_and_a_report(requests, tmp_path):
    simulate(town(requests)).save(tmp_path / "run")
    summary = json.loads((tmp_path / "run/summary.json").read_text())
    assert (summary["requests"], summary["served"], summary["vehicle_km"]) == (len(requests), 0, 0)
    assert summary["acceptance_rate_pct"] == (0 if requests else None)
    assert summary["mean_wait_s"] is summary["mean_ride_s"] is summary["mean_satisfaction"] is None
    assert "<html" in (tmp_path / "run/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("second", "settings", "reason"),
    [
        (ask(10, 9, 10), {}, "no_shuttle_near"),
        (ask(10, 1, 2), {"capacity": 1, "max_wait_s": 300}, "no_seat"),
        (ask(150, 0, 1), {"max_wait_s": 100}, "no_shuttle_near"),
        (ask(10, 1, 3, latest_dropoff_s=299), {}, "latest_dropoff"),
        (ask(10, 3, 3), {}, "same_place"),
        (ask(10, (2500, 10), (2500, -10)), {}, "same_place"),
        (ask(10, 1, 2, party_size=10), {}, "party_too_large"),
        (ask(10, (1000, 501), 2), {}, "outside_network"),
    ],
)
def test_a_rejection_has_its_true_reason_and_the_run_goes_on(second, settings, reason):
    scenario = town([ask(0, 0, 5), second, ask(1000, 5, 6)])
    assert times(simulate(scenario, **settings)) == [(0, 500), reason, (1000, 1100)]


def test_an_insertion_that_makes_a_booked_rider_wait_too_long_is_refused():
    scenario = town([ask(0, 5, 6), ask(0, 1, 0)], [2])
    assert times(simulate(scenario, max_wait_s=400)) == [(300, 400), "max_wait"]


def test_no_shuttles_is_an_input_error():
    with pytest.raises(InputError, match=r"shuttles = 0 is not allowed.*1 or more"):
        DRTModel(shuttles=0)


def test_long_after_its_last_drop_off_a_shuttle_leaves_from_there_at_the_time_of_the_request():
    results = simulate(town([ask(0, 0, 4), ask(9000, 6, 7)]))
    assert times(results)[1] == (9200, 9300)
    assert results.legs.loc[1, ["depart_s", "from_x", "distance_m"]].tolist() == [9000, 4000, 2000]


def test_a_long_fast_road_beats_a_short_slow_one_and_its_own_length_is_counted():
    links = [(0, 1, 1000, 10), (0, 2, 1500, 90), (2, 1, 1500, 90), (1, 0, 1000, 10)]
    results = simulate(town([ask(0, 0, 1)], network=roads(TRIANGLE, links)))
    assert (times(results), results.summary["vehicle_km"]) == ([(0, 120)], 3)


def test_an_end_up_a_one_way_dead_end_is_unreachable_and_strands_nobody():
    places = {0: (0, 0), 1: (1000, 0), "sink": (1000, 900), "source": (0, 900)}
    links = [(0, 1, 1000, 36), (1, 0, 1000, 36), (1, "sink", 900, 36), ("source", 0, 900, 36)]
    ends = [(0, "sink"), ("sink", 0), ("source", 1), (1, "source"), (0, (1000, 500)), (1, 0)]
    results = simulate(town([ask(0, *pair) for pair in ends], network=roads(places, links)))
    assert times(results) == [*["unreachable"] * 5, (100, 200)]


def test_one_visit_picks_up_two_riders_at_one_place():
    results = simulate(town([ask(0, 2, 5), ask(60, 2, 5)]), boarding_s=5)
    assert sorted(results.trips["pickup_s"]) == [200, 205]
    assert results.legs["onboard"].tolist() == [0, 2]


def test_a_request_along_the_way_is_pooled():
    results = simulate(town([ask(0, 0, 8), ask(150, 3, 6)]))
    assert times(results) == [(0, 800), (300, 600)]
    assert (results.summary["pooled_pct"], results.summary["vehicle_km"]) == (100, 8)
    assert results.summary["mean_occupancy"] == 11 / 8


def test_a_shuttle_with_a_new_plan_finishes_its_link_first():
    assert times(simulate(town([ask(0, 4, 6), ask(10, 0, 1)]), max_wait_s=700)) == [(600, 800), (200, 300)]


def test_a_shuttle_already_at_the_origin_means_no_wait():
    summary = simulate(town([ask(0, 0, 3)])).summary
    assert (summary["mean_wait_s"], summary["empty_km"], summary["mean_satisfaction"]) == (0, 0, 100)
    of_wheelchairs_prices_and_vans = ("wheelchair_", "cost", "energy_", "charg")
    unknown = [key for key, value in summary.items() if value is None]
    assert [key for key in unknown if not key.startswith(of_wheelchairs_prices_and_vans)] == []


@pytest.mark.parametrize(
    ("one_way", "start", "end", "ride_s"),
    [(True, 200, 700, 50), (True, 700, 200, 30 + 200 + 20), (False, 200, 700, 50), (False, 700, 200, 50)],
)
def test_both_ends_on_one_link(one_way, start, end, ride_s):
    ring = roads(TRIANGLE, [(0, 1, 1000, 36), (1, 2, 1000, 36), (2, 0, 1000, 36)])
    results = simulate(town([ask(0, (start, -20), (end, 20))], network=ring if one_way else street(2)))
    assert results.trips.loc[0, ["ride_s", "origin_x", "origin_y"]].tolist() == [ride_s, start, 0]
    assert results.legs["distance_m"].iloc[-1] == 10 * ride_s


@pytest.mark.parametrize("routing", ["table", "search", "bounded"])
def test_parallel_links_loops_and_links_of_no_length(routing):
    places = {0: (0, 0), 1: (1000, 0), 2: (1000, 0), 3: (2000, 0)}
    parallel = [(0, 1, 1000, 18), (0, 1, 1200, 72), (0, 1, 1000, 36)]
    idle = [(1, 1, 0, 36), (0, 0, 50, 36), (1, 2, 0, 36), (2, 1, 0, 36)]
    network = roads(places, [*parallel, *idle, (2, 3, 1000, 36), (3, 0, 2000, 36)])
    results = simulate(town([ask(0, 0, 3), ask(500, 1, 2)], network=network), routing=routing)
    assert times(results) == [(0, 160), (760, 760)]
    assert results.legs["distance_m"][0] == 2200


def test_sa_va_prefers_the_shuttle_that_hurts_riders_least():
    # The first shuttle passes by anyway, in 290 s. The second is idle 100 s away.
    scenario = town([ask(0, 0, 9), ask(10, 3, 6)], [0, 4])
    assert times(simulate(scenario, sa_va=False))[1] == (300, 600)
    assert times(simulate(scenario, sa_va=True))[1] == (110, 410)


def test_satisfaction_and_promises_follow_their_definitions():
    results = simulate(town([ask(0, 1, 6), ask(150, 2, 1, latest_dropoff_s=400), ask(150, 10, 9)]))
    first = results.trips.iloc[0]
    assert (first["promised_dropoff_s"], first["dropoff_s"]) == (600, 800)
    scores = [100 * (1 - (2 * 100 / 600 + 200 / (250 + 300)) / 3), 100 * (1 - 2 * 50 / 600 / 3)]
    assert results.summary["mean_satisfaction"] == pytest.approx(sum(scores) / 2, abs=1e-3)
    assert results.summary["mean_satisfaction_all"] == pytest.approx(sum(scores) / 3, abs=1e-3)
    assert results.summary["mean_ride_error_s"] == 100


def test_a_rider_who_turns_an_offer_down_is_accepted_but_not_served():
    results = simulate(town([ask(0, 4, 5), ask(10, 0, 1)]), patience_s=200)  # Patience is 100 to 300 s.
    assert times(results) == ["patience", (10, 110)]
    counts = [results.summary[key] for key in ("accepted", "served", "cancelled", "rejected", "vehicle_km")]
    assert counts == [2, 1, 1, 0, 1]


def test_jitter_varies_speeds_evenly_within_its_range_and_the_dispatcher_does_not_know():
    trips = simulate(town([ask(200 * k, k % 2, 1 - k % 2) for k in range(2000)]), speed_jitter_kmh=5).trips
    speeds = 3600 / trips["ride_s"]
    assert (trips["promised_dropoff_s"] - trips["promised_pickup_s"] == 100).all()
    assert speeds.quantile([0, 0.25, 0.5, 0.75, 1]).tolist() == pytest.approx(
        [31, 33.5, 36, 38.5, 41], abs=0.3
    )
