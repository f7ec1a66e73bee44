"""The rules of a real service for riders, as `docs/guides/service.md` gives them. Each link takes 100 s."""

import math

import pytest

from drt_abm import DRTModel, InputError, load_scenario
from tests.support.streets import ask, simulate, slow_hour, times, town

H = 3600


def test_each_halt_takes_its_time_before_anyone_boards_or_alights():
    results = simulate(town([ask(0, 1, 3)]), stop_s=30)
    assert times(results) == [(130, 360)]
    assert results.trips.loc[0, ["promised_pickup_s", "promised_dropoff_s"]].tolist() == [130, 360]


def test_riders_at_one_place_share_a_halt():
    scenario = town([ask(0, 2, 5), ask(60, 2, 5), ask(300, 5, 6)])
    trips = simulate(scenario, stop_s=30, boarding_s=5, alighting_s=5).trips
    assert (sorted(trips["pickup_s"]), sorted(trips["dropoff_s"])) == ([230, 235, 580], [570, 575, 715])


def test_a_shuttle_comes_early_enough_for_its_halt_at_a_booking():
    results = simulate(town([ask(0, 2, 3, earliest_pickup_s=1000)]), stop_s=30)
    assert (times(results), results.legs["depart_s"][0]) == ([(1000, 1130)], 770)


def test_a_wheelchair_takes_its_time_at_each_end():
    scenario = town([ask(0, 0, 2, wheelchairs=1), ask(300, 2, 3)])
    assert times(simulate(scenario, wheelchair_s=120)) == [(0, 320), (440, 540)]


def test_a_wheelchair_takes_a_space_and_a_companion_a_seat():
    requests = [ask(0, 0, 9, party_size=2, wheelchairs=1), ask(10, 1, 2, wheelchairs=1), ask(20, 1, 2)]
    scenario, settings = town(requests), {"wheelchair_s": 0, "capacity": 1}
    assert times(simulate(scenario, **settings)) == [(0, 900), "no_wheelchair_space", "no_seat"]
    assert times(simulate(scenario, **settings, wheelchair_spaces=2)) == [(0, 900), (100, 200), "no_seat"]


def test_wheelchairs_go_to_the_shuttle_that_has_spaces_for_them():
    fleet = [{"start_node": 1, "wheelchair_spaces": 0}, {"start_node": 4, "wheelchair_spaces": 2}]
    requests = [ask(0, 1, 0, party_size=count, wheelchairs=count) for count in (3, 2)]
    assert times(simulate(town(requests, fleet))) == ["no_wheelchair_space", (300, 300 + 2 * 120 + 100)]


@pytest.mark.parametrize(
    ("window_s", "expected"), [(400, [(700, 800), (100, 200)]), (399, [(300, 400), "pickup_window"])]
)
def test_a_pickup_is_not_put_off_beyond_its_window(window_s, expected):
    scenario = town([ask(0, 5, 6), ask(0, 1, 0)], [2])
    assert (
        times(simulate(scenario, max_wait_s=800, max_delay_s=math.inf, pickup_window_s=window_s)) == expected
    )


@pytest.mark.parametrize("policy", ["paper", "best"])
@pytest.mark.parametrize(("window_s", "pickup_s"), [(600, 500), (math.inf, 300)])
def test_with_a_window_a_cancellation_brings_no_pickup_forward(window_s, pickup_s, policy):
    scenario = town([ask(0, 1, 0, cancel_s=50), ask(0, 3, 4)])
    trip = simulate(scenario, pickup_window_s=window_s, policy=policy, rebalance=False).trips.iloc[1]
    assert (trip["promised_pickup_s"], trip["pickup_s"]) == (500, pickup_s)


@pytest.mark.parametrize(
    ("window_s", "expected"),
    [(400, [(0, 1300), (100, 200), (400, 500)]), (399, [(0, 1100), (100, 200), "dropoff_window"])],
)
def test_the_drop_off_window_holds_for_all_delays_together(window_s, expected):
    detours = [ask(50, 1, 0, latest_dropoff_s=400), ask(350, 2, 1, latest_dropoff_s=700)]
    assert times(simulate(town([ask(0, 0, 9), *detours]), dropoff_window_s=window_s)) == expected


@pytest.mark.parametrize(("max_wait_s", "early_s"), [(0, 0), (600, 600), (math.inf, 1800)])
def test_a_trip_by_arrival_is_planned_with_the_longest_wait_to_spare(max_wait_s, early_s):
    results = simulate(town([ask(0, 2, 5, arrive_by_s=H)]), max_wait_s=max_wait_s, stop_s=30, boarding_s=5)
    assert times(results) == [(H - early_s - 335, H - early_s)]
    assert results.trips["wait_s"][0] == 0


def test_a_trip_by_arrival_allows_for_the_traffic_and_the_walk_at_its_end():
    scenario = town([ask(6 * H, 2, 5, arrive_by_s=8.5 * H)], **slow_hour(8))
    assert times(simulate(scenario, max_wait_s=0)) == [(8.5 * H - 600, 8.5 * H)]
    stops = [{"stop_id": k, "x": 1000 * k, "y": 0, "boardings": 0} for k in (2, 5)]
    scenario = town([ask(0, 2, (5000, 250), arrive_by_s=H)], stops=stops)
    assert times(simulate(scenario, max_wait_s=0, stop_based=True)) == [(H - 200 - 300, H - 200)]


@pytest.mark.parametrize(("time_s", "expected"), [(H - 500, (H - 300, H)), (H - 499, "latest_dropoff")])
def test_a_trip_by_arrival_is_refused_if_it_would_be_late(time_s, expected):
    assert times(simulate(town([ask(time_s, 2, 5, arrive_by_s=H)]))) == [expected]


def test_service_hours_apply_to_the_arrival_of_a_trip_by_arrival():
    scenario = town([ask(0, 0, 3, arrive_by_s=hour * H) for hour in (7, 9)])
    results = simulate(scenario, start="06:00", end="08:00")
    assert (times(results), results.summary["requests_outside_hours"]) == ([(7 * H - 900, 7 * H - 600)], 1)


def test_a_shuttle_whose_rider_cancels_stops_at_the_end_of_its_link():
    results = simulate(town([ask(0, 5, 6, cancel_s=150)]))
    assert results.trips.loc[0, ["status", "reason"]].tolist() == ["cancelled", "cancelled_by_rider"]
    assert results.summary["vehicle_km"] == 2


def test_it_is_too_late_to_cancel_on_board():
    assert times(simulate(town([ask(0, 1, 6, cancel_s=101)]))) == [(100, 600)]


def test_a_cancellation_frees_the_seat():
    later = {"earliest_pickup_s": H}
    scenario = town([ask(0, 0, 9, cancel_s=200, **later), ask(100, 0, 9, **later), ask(300, 0, 9, **later)])
    assert times(simulate(scenario, capacity=1)) == ["cancelled_by_rider", "no_seat", (H, H + 900)]


def test_the_driver_waits_for_a_no_show_and_does_not_drive_their_trip():
    results = simulate(town([ask(0, 2, 9, no_show=True), ask(250, 2, 3)]), no_show_wait_s=120, stop_s=30)
    assert times(results) == ["no_show", (350, 480)]
    assert results.halts[["kind", "start_s", "end_s"]].to_numpy().tolist() == [["no_show", 230, 350]]
    assert (results.summary["no_shows"], results.summary["vehicle_km"]) == (1, 3)


@pytest.mark.parametrize("policy", ["paper", "best"])
def test_never_reject_serves_late_at_nobody_elses_cost(policy):
    scenario, settings = town([ask(0, 0, 9), ask(10, 0, 1)]), {"max_delay_s": 0, "policy": policy}
    assert times(simulate(scenario, **settings))[0] == (0, 900)
    results = simulate(scenario, **settings, never_reject=True)
    assert (times(results), results.summary["late_pickups"]) == ([(0, 900), (1800, 1900)], 1)


def test_never_reject_waits_for_the_next_shift_and_passes_a_deadline():
    scenario = town([ask(0, 0, 2, latest_dropoff_s=900)], [{"start_node": 0, "shift_start_s": 2 * H}])
    assert times(simulate(scenario, never_reject=True)) == [(2 * H, 2 * H + 200)]


def test_never_reject_still_refuses_what_no_shuttle_can_do():
    requests = [ask(0, 0, 1, party_size=10), ask(0, 0, 9), ask(2 * H, 0, 1)]
    scenario = town(requests, [{"start_node": 0, "shift_end_s": 1000}])
    assert times(simulate(scenario, never_reject=True)) == [
        "party_too_large",
        "shift_end",
        "no_shuttle_on_duty",
    ]


@pytest.fixture(scope="module")
def built_in():
    return load_scenario(None)


def test_generated_needs_follow_their_shares_and_leave_the_trips_as_they_were(built_in):
    shares = {
        "prebooked_share": 0.3,
        "wheelchair_share": 0.1,
        "no_show_share": 0.2,
        "cancellation_share": 0.4,
    }
    plain, mixed = (DRTModel(built_in, seed=1, **given).day.demand for given in ({}, shares))
    drawn = [mixed.is_booked, mixed.wheelchairs, mixed.no_show, mixed.cancel_part >= 0]
    assert [column.mean() for column in drawn] == pytest.approx(list(shares.values()), abs=0.03)
    assert not (mixed.no_show & (mixed.cancel_part >= 0)).any()
    lead_s = (mixed.ready - mixed.time)[mixed.is_booked] / 1000
    assert [lead_s.min(), lead_s.max()] == pytest.approx([2 * H, 6 * H], abs=300)
    in_first_order = mixed.ids.astype(int).argsort()
    assert (mixed.ready[in_first_order] == plain.ready).all()
    assert (mixed.doors[:, in_first_order] == plain.doors).all()


def test_a_generated_trip_by_arrival_must_arrive_half_an_hour_after_its_drawn_time(built_in):
    plain, by_arrival = (DRTModel(built_in, seed=1, arrive_by_share=share).day.demand for share in (0, 1))
    assert (by_arrival.arrive_by[by_arrival.ids.astype(int).argsort()] == plain.time + 1_800_000).all()


def test_every_generated_cancellation_comes_before_the_pickup(built_in):
    trips = simulate(built_in, end="07:00", cancellation_share=1, prebooked_share=0.5).trips
    offered = trips[trips["promised_pickup_s"].notna()]
    assert len(offered) > 20 and set(offered["reason"]) == {"cancelled_by_rider"}


def test_shares_leave_given_requests_alone():
    assert times(simulate(town([ask(0, 1, 2)]), no_show_share=1, wheelchair_share=1)) == [(100, 200)]


def test_a_typical_service_has_halts_and_windows_and_a_given_setting_outranks_it():
    scenario = town([ask(0, 1, 3)])
    results = simulate(scenario, service="typical")
    assert (times(results), results.settings.pickup_window_s) == ([(160, 420)], 600)
    assert times(simulate(scenario, service="typical", stop_s=10)) == [(110, 320)]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {"cancellation_share": 0.6, "no_show_share": 0.5},
            r"cancellation_share \(0.6\) and no_show_share \(0.5",
        ),
        ({"service": "typical", "no_show_share": 1}, r"cancellation_share \(0.05\) and no_show_share \(1"),
        ({"service": "typical", "max_wait_s": 59}, r"stop_s \(60\) is longer than max_wait_s \(59\)"),
        ({"start": "09:00", "end": "08:00"}, r"end \(08:00\) is not after start \(09:00\)"),
    ],
)
def test_contradictory_settings_are_refused_by_both_names(settings, message):
    with pytest.raises(InputError, match=message):
        DRTModel(town([ask(0, 0, 1)]), **settings)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"wheelchairs": 2}, "wheelchairs.*more than party_size"),
        ({"cancel_s": H}, "cancel_s.*before time_s"),
        ({"arrive_by_s": H}, "arrive_by_s.*before time_s"),
        ({"arrive_by_s": 3 * H, "earliest_pickup_s": 4 * H}, "arrive_by_s.*before earliest_pickup_s"),
    ],
)
def test_an_impossible_request_is_refused_by_both_columns(row, message):
    with pytest.raises(InputError, match=message):
        town([ask(2 * H, 0, 1, **row)])
