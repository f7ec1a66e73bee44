"""Bookings, shifts, incidents and rebalancing where the time of day matters. Each link takes 100 s."""

import pandas as pd
import pytest

from drt_abm import DRTModel
from tests.support.streets import ask, incident, roads, simulate, slow_hour, street, times, town

H = 3600
LONG_STREET = street(21)
DAY = {"boarding_s": 5, "alighting_s": 5, "start": "06:00", "end": "18:00"}
either_policy = pytest.mark.parametrize("policy", ["paper", "best"])


@either_policy
def test_service_hours_apply_to_the_pickup_and_not_to_the_booking(policy):
    evening_before, after_hours = (
        ask(18 * H, 1, 4, earliest_pickup_s=32 * H),
        ask(34 * H, 1, 4, earliest_pickup_s=47 * H),
    )
    scenario = town([evening_before, ask(33 * H, 4, 1), after_hours])
    results = simulate(scenario, **DAY | {"start": "30:00", "end": "42:00"}, policy=policy)
    assert times(results) == [(32 * H, 32 * H + 305), (33 * H, 33 * H + 305)]
    assert (results.summary["requests_outside_hours"], results.summary["vehicle_hours"]) == (1, 12)


def test_by_default_a_trip_booked_the_day_before_keeps_no_shuttle_on_duty_overnight():
    results = simulate(town([ask(18 * H, 0, 3, earliest_pickup_s=32 * H), ask(33 * H, 3, 0)]))
    assert results.summary["vehicle_hours"] == pytest.approx(1 + 300 / H, abs=0.001)


@either_policy
def test_a_shuttle_is_free_until_it_must_leave_for_a_booking(policy):
    local = [ask(8 * H, 0, 1), ask(10 * H, 1, 0), ask(12 * H, 0, 2)]
    scenario = town([ask(6 * H, 15, 16, earliest_pickup_s=17 * H), *local], network=LONG_STREET)
    results = simulate(scenario, **DAY, policy=policy, rebalance=False)
    rides = [(17 * H, 105), (8 * H, 105), (10 * H, 105), (12 * H, 205)]
    assert times(results) == [(pickup, pickup + ride) for pickup, ride in rides]
    assert results.legs.iloc[-2][["depart_s", "distance_m"]].tolist() == [17 * H - 1300, 13_000]


@either_policy
def test_a_shuttle_does_not_drive_back_to_a_booking_after_each_trip(policy):
    local = [ask(8 * H, 0, 1), ask(10 * H, 1, 0), ask(12 * H, 0, 1)]
    results = simulate(town([ask(6 * H, 5, 6, earliest_pickup_s=17 * H), *local]), **DAY, policy=policy)
    assert (results.summary["served"], results.summary["vehicle_km"]) == (4, 3 + 4 + 1)


@either_policy
def test_a_booking_is_timed_for_the_hour_in_which_it_is_driven(policy):
    wanted = [(0, 10, 0), (10, 0, 17), (0, 10, 34)]
    requests = [ask(6 * H, a, b, earliest_pickup_s=8 * H + 60 * minute) for a, b, minute in wanted]
    results = simulate(town(requests, **slow_hour(8)), **DAY, policy=policy)
    assert times(results)[0] == (8 * H, 8 * H + 2005)
    assert results.trips["status"].tolist() == ["served", "rejected", "rejected"]


@pytest.mark.parametrize("booked_s", [8 * H - 600, 8 * H + 600])
def test_a_booking_for_a_quiet_hour_is_the_same_whenever_it_is_made(booked_s):
    request = ask(booked_s, 0, 10, earliest_pickup_s=14 * H, latest_dropoff_s=14 * H + 1200)
    results = simulate(town([request], **slow_hour(8)), **DAY)
    assert (times(results), results.trips["direct_s"][0]) == ([(14 * H, 14 * H + 1005)], 1000)


@pytest.mark.parametrize(("policy", "promised_ride_s"), [("paper", 500), ("best", 2 * 100 + 3 * 200)])
def test_only_the_best_policy_foresees_the_next_hour_for_a_trip_on_demand(policy, promised_ride_s):
    trip = simulate(town([ask(8 * H - 200, 0, 5)], **slow_hour(8)), policy=policy).trips.iloc[0]
    assert (trip["promised_dropoff_s"] - trip["pickup_s"], trip["ride_s"]) == (promised_ride_s, 800)


@pytest.mark.parametrize(("jitter_kmh", "most_late_s"), [(0, 0), (5, 180)])
def test_a_morning_of_bookings_in_the_built_in_town_is_late_by_jitter_alone(jitter_kmh, most_late_s):
    settings = {"start": "06:00", "end": "10:00", "shuttles": 12, "fd_cvs": False, "prebooked_share": 1}
    waits_s = DRTModel(seed=1, speed_jitter_kmh=jitter_kmh, **settings).run().trips["wait_s"]
    assert waits_s.count() > 200 and waits_s.max() <= 600 + most_late_s


def test_a_rider_whom_a_closure_strands_goes_to_a_shuttle_that_is_less_late():
    """The second shuttle is 700 s away, and sets out when the link closes, a minute after the request."""
    closure = incident(2, 3, 8 * H + 60, 10 * H)
    results = simulate(
        town([ask(8 * H, 4, 6)], [0, 11], LONG_STREET, incidents=[closure]), **DAY, policy="best"
    )
    assert results.trips.loc[0, ["shuttle_id", "wait_s", "ride_s"]].tolist() == ["1", 760, 205]


@pytest.mark.parametrize(
    ("speed_kmh", "ride_s"), [(2, 360 + (1000 - 255 * 2 / 3.6) / 10 + 100), (0, 360 + 100 + 100)]
)
def test_an_incident_counts_only_while_it_lasts(speed_kmh, ride_s):
    """The shuttle comes to the link 255 s before the incident ends."""
    scenario = town([ask(8 * H, 0, 3)], incidents=[incident(1, 2, 8 * H + 60, 8 * H + 360, speed_kmh)])
    assert simulate(scenario, **DAY).trips["ride_s"][0] == pytest.approx(ride_s, abs=0.002)


@pytest.mark.parametrize("speed_kmh", [0, 2])
def test_an_incident_that_ends_before_a_booking_does_not_bear_on_it(speed_kmh):
    scenario = town([ask(100, 0, 3, earliest_pickup_s=2 * H)], incidents=[incident(1, 2, 0, H, speed_kmh)])
    trip = simulate(scenario).trips.iloc[0]
    assert trip[["direct_s", "promised_dropoff_s", "dropoff_s"]].tolist() == [300, 2 * H + 300, 2 * H + 300]


def test_a_shuttle_is_home_when_its_shift_ends():
    fleet = [{"start_node": 0, "shift_start_s": 6 * H, "shift_end_s": 12 * H}]
    results = simulate(town([ask(7 * H, 0, 20)], fleet, LONG_STREET), **DAY)
    assert results.legs.iloc[-1][["depart_s", "arrive_s"]].tolist() == [12 * H - 2000, 12 * H]
    assert (results.summary["vehicle_hours"], results.summary["overtime_shuttles"]) == (6, 0)


def test_the_way_home_is_timed_for_its_own_hour():
    fleet = [{"start_node": 0, "shift_end_s": 12 * H + 200}]
    way_home = simulate(town([ask(7 * H, 0, 5)], fleet, **slow_hour(11))).legs.iloc[-1]
    assert way_home[["depart_s", "arrive_s"]].tolist() == [12 * H - 3 * 200, 12 * H + 2 * 100]


@pytest.mark.parametrize(
    ("needs", "settings", "ride_s"),
    [
        ({}, {}, 305),
        ({}, {"boarding_s": 0}, 300),
        ({"party_size": 3}, {}, 315),
        ({"wheelchairs": 1}, {"stop_s": 30}, 305 + 120 + 30),
    ],
)
def test_a_direct_ride_is_allowed_where_detours_are_not(needs, settings, ride_s):
    no_detours = {"max_detour_factor": 1, "detour_allowance_s": 0}
    results = simulate(town([ask(8 * H, 0, 3, **needs)]), **DAY | no_detours | settings)
    assert results.trips["ride_s"][0] == ride_s


@either_policy
def test_one_far_request_does_not_draw_the_fleet_away(policy):
    local = [ask(7 * H + 300 * k, *ends) for k, ends in enumerate([(0, 1), (0, 1), (1, 0), (0, 1)])]
    results = simulate(town([ask(6.5 * H, 20, 19), *local], [0] * 4, LONG_STREET), **DAY, policy=policy)
    assert results.trips["reason"].tolist() == ["no_shuttle_near", "", "", "", ""]
    assert results.legs["to_x"].max() == 1000


def test_two_far_requests_draw_one_shuttle_of_four():
    results = simulate(town([ask(6.5 * H, 20, 19)] * 2, [0] * 4, LONG_STREET), **DAY, policy="best")
    assert results.summary["rebalancing_km"] == 20


@pytest.mark.parametrize(("depot", "served"), [(0, 1 + 10), (10, 12)])
def test_a_lone_shuttle_moves_to_where_most_of_the_demand_is(depot, served):
    """At 08:10, two of the last hour's three requests are from node 10. The shuttle is back at node 0 by then."""
    east = [ask(8 * H + 600 * k, 10, 11) for k in range(12)]
    west = [ask(8 * H - 300, 0, 1), ask(8 * H + 2700, 1, 0), ask(9 * H + 2100, 0, 1)]
    results = simulate(town(east + west, [depot], LONG_STREET), **DAY, rebalance=True)
    assert results.summary["served"] == served
    if depot == 0:
        assert results.trips.set_index("request_id").loc["2", "pickup_s"] == 8 * H + 600 + 1000


@pytest.mark.parametrize("on_an_island", [False, True])
def test_nobody_is_set_down_far_from_their_stop(on_an_island):
    network = street()
    if on_an_island:
        island = roads({20: (3000, 4000), 21: (3100, 4000)}, [(20, 21, 100, 36), (21, 20, 100, 36)])
        network = {name: pd.concat([network[name], island[name]]) for name in network}
    stops = [{"stop_id": "A", "x": 0, "y": 0}, {"stop_id": "B", "x": 3000, "y": 4000}]
    scenario = town([ask(0, (0, 0), (3000, 4000))], [0], network, stops=[s | {"boardings": 1} for s in stops])
    assert times(simulate(scenario, stop_based=True)) == ["outside_network"]


def test_riders_who_find_the_only_shuttle_full_are_told_so():
    results = simulate(town([ask(0, 0, 9)] * 8, [{"start_node": 0, "capacity": 4}]))
    assert times(results) == [(0, 900)] * 4 + ["no_seat"] * 4
