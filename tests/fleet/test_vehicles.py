"""Shifts, breaks and electric vans, as `docs/guides/service.md` gives their rules. Each link takes 100 s."""

import numpy as np
import pytest

from drt_abm import DRTModel, InputError
from tests.support.streets import ask, incident, roads, simulate, times, town

H = 3600
TWENTY_SECONDS_A_KM = {"kwh_per_km": 0.3, "charger_kw": 54}


def shift(start_s, end_s, **more):
    return {"start_node": 0, "shift_start_s": start_s, "shift_end_s": end_s, **more}


def periods(results, kind):
    """The start and end of each halt of this kind, to the second."""
    halts = results.halts[results.halts["kind"] == kind]
    return [tuple(period) for period in halts[["start_s", "end_s"]].round().to_numpy().tolist()]


def test_a_vehicle_is_home_between_its_shifts_and_each_trip_names_its_shift():
    fleet = [shift(6 * H, 12 * H, vehicle_id="van"), shift(12 * H, 18 * H, vehicle_id="van")]
    results = simulate(town([ask(7 * H, 0, 10), ask(12 * H - 60, 1, 2), ask(13 * H, 2, 3)], fleet))
    assert times(results) == [(7 * H, 7 * H + 1000), (12 * H + 100, 12 * H + 200), (13 * H, 13 * H + 100)]
    assert results.trips["shuttle_id"].tolist() == ["0", "1", "1"]
    assert results.legs.query("purpose == 'depot'")["arrive_s"].tolist() == [12 * H, 18 * H]


def test_a_later_shift_can_be_booked_but_not_the_gap_before_it():
    fleet = [shift(6 * H, 9 * H, vehicle_id="van"), shift(15 * H, 18 * H, vehicle_id="van")]
    requests = [ask(7 * H, 2, 3, earliest_pickup_s=hour * H) for hour in (12, 15)]
    assert times(simulate(town(requests, fleet))) == ["no_shuttle_on_duty", (15 * H + 200, 15 * H + 300)]


@pytest.mark.parametrize("never_reject", [False, True])
@pytest.mark.parametrize("range_km", [50, np.inf])
def test_a_wait_with_no_limit_does_not_reach_beyond_the_last_shift(range_km, never_reject):
    scenario = town([ask(0, 0, 1), ask(900, 1, 5), ask(2000, 1, 2)], [shift(0, 1000)])
    results = simulate(scenario, range_km=range_km, max_wait_s=np.inf, never_reject=never_reject)
    assert times(results) == [(0, 100), "shift_end", "no_shuttle_on_duty"]


def test_daily_shifts_and_their_breaks_repeat():
    fleet = [shift(6 * H, 12 * H, break_s=1800, break_earliest_s=9 * H)]
    scenario = town([ask(hour * H, 0, 1) for hour in (7, 20, 31)], fleet)
    assert times(simulate(scenario))[1:] == ["no_shuttle_on_duty"] * 2
    results = simulate(scenario, daily_shifts=True)
    assert times(results) == [(7 * H, 7 * H + 100), "no_shuttle_on_duty", (31 * H, 31 * H + 100)]
    assert periods(results, "break") == [(9 * H, 9.5 * H), (33 * H, 33.5 * H)]


def test_a_daily_night_shift_is_on_duty_after_each_midnight_but_the_first():
    scenario = town([ask(hour * H, 0, 1) for hour in (1, 25, 49)], [shift(22 * H, 26 * H)])
    served = [(hour * H, hour * H + 100) for hour in (25, 49)]
    assert times(simulate(scenario, daily_shifts=True)) == ["no_shuttle_on_duty", *served]


def break_between(earliest_s, latest_s):
    return [shift(0, 4 * H, break_s=600, break_earliest_s=earliest_s, break_latest_s=latest_s)]


@pytest.mark.parametrize(("max_wait_s", "second"), [(500, (1600, 1700)), (499, "driver_break")])
def test_a_break_is_taken_where_the_shuttle_stands_and_is_not_cut_short(max_wait_s, second):
    scenario = town([ask(500, 0, 4), ask(1100, 4, 5)], break_between(1000, 2000))
    results = simulate(scenario, max_wait_s=max_wait_s)
    assert (times(results), periods(results, "break")) == ([(500, 900), second], [(1000, 1600)])
    assert results.halts["place_x"].tolist() == [4000]


@pytest.mark.parametrize(
    ("latest_s", "trip", "start_s"), [(1100, (700, 1100), 1100), (1099, "driver_break", 1000)]
)
def test_a_trip_may_put_a_break_off_within_its_window(latest_s, trip, start_s):
    results = simulate(town([ask(700, 0, 4)], break_between(1000, latest_s)))
    assert (times(results), periods(results, "break")) == ([trip], [(start_s, start_s + 600)])


def test_a_break_with_no_window_starts_in_the_middle_third_of_the_times_at_which_it_could():
    results = simulate(town([ask(0, 0, 1)], [shift(0, H, break_s=600)]))
    assert results.fleet.loc[0, ["break_earliest_s", "break_latest_s"]].tolist() == [1000, 2000]
    assert periods(results, "break") == [(1000, 1600)]


def test_a_driver_who_is_held_up_delivers_the_rider_first_and_still_has_the_whole_break():
    scenario = town([ask(0, 0, 4)], break_between(500, 600), incidents=[incident(2, 3, 50, 900)])
    results = simulate(scenario)
    assert (times(results), periods(results, "break")) == ([(0, 1100)], [(1100, 1700)])


@pytest.mark.parametrize(("destination", "trip"), [(5, (0, 500)), (6, "range")])
def test_a_van_takes_no_trip_from_which_it_could_not_get_home(destination, trip):
    assert times(simulate(town([ask(0, 0, destination)]), range_km=10)) == [trip]


@pytest.mark.parametrize(("depots", "charge_s"), [(None, 200), ([{"node_id": 0, "charger_kw": 27}], 400)])
def test_a_van_that_is_low_goes_home_and_charges_at_its_depots_power(depots, charge_s):
    scenario = town([ask(0, 0, 5), ask(1050, 0, 5)], **{"depots": depots} if depots else {})
    results = simulate(scenario, range_km=10, **TWENTY_SECONDS_A_KM)
    assert periods(results, "charge")[0] == (1000, 1000 + charge_s)
    assert results.halts["charged_km"][0] == 10
    assert times(results)[1] == pytest.approx((1000 + charge_s, 1500 + charge_s), abs=0.01)


@pytest.mark.parametrize(("plugs", "second"), [(1, (1200, 1400)), (2, (1000, 1200))])
def test_vans_take_turns_at_a_plug(plugs, second):
    scenario = town([ask(0, 0, 5)] * 2, [0, 0], depots=[{"node_id": 0, "plugs": plugs}])
    results = simulate(scenario, range_km=10, capacity=1, end="02:00", **TWENTY_SECONDS_A_KM)
    assert periods(results, "charge") == [(1000, 1200), second]


def test_a_van_charges_first_if_that_lets_it_take_a_booking():
    scenario = town([ask(0, 0, 1), ask(200, 0, 5, earliest_pickup_s=H)])
    results = simulate(scenario, range_km=10, **TWENTY_SECONDS_A_KM)
    assert (times(results), periods(results, "charge")[0]) == ([(0, 100), (H, H + 500)], (300, 340))


def test_a_van_charges_between_its_shifts():
    fleet = [shift(start_s, start_s + H, vehicle_id="van", range_km=10) for start_s in (0, 2 * H)]
    results = simulate(town([ask(0, 0, 3), ask(2 * H, 0, 5)], fleet), **TWENTY_SECONDS_A_KM)
    assert times(results) == [(0, 300), (2 * H, 2 * H + 500)]
    assert periods(results, "charge")[0] == (H, H + 6 * 20)


@pytest.mark.parametrize(("range_km", "dropoff_s"), [(20, 100 + 600), (5, H + 100)])
def test_a_van_waits_at_a_closure_if_the_way_round_would_run_it_flat(range_km, dropoff_s):
    places = {0: (0, 0), 1: (1000, 0), 2: (2000, 0), 3: (1500, 2900)}
    links = [(0, 1, 1000, 36), (1, 2, 1000, 36), (1, 3, 3000, 36), (3, 2, 3000, 36), (2, 0, 2000, 36)]
    scenario = town([ask(0, 0, 2)], [0], roads(places, links), incidents=[incident(1, 2, 50, H)])
    assert times(simulate(scenario, range_km=range_km)) == [(0, dropoff_s)]


@pytest.mark.parametrize(
    ("fleet", "message"),
    [
        (
            [shift(0, 2 * H, vehicle_id="v"), shift(H, 3 * H, vehicle_id="v")],
            "shift 1 .*01:00.*shift 0 .*02:00",
        ),
        (
            [shift(0, H, vehicle_id="v", capacity=4), shift(H, 2 * H, vehicle_id="v", capacity=5)],
            "vehicle v has another capacity in",
        ),
        ([shift(0, H, break_s=H)], "break_s.*shift_start_s to shift_end_s"),
        ([shift(0, H, break_s=600, break_earliest_s=3300)], "break_earliest_s.*after shift_end_s"),
        ([shift(0, H, break_earliest_s=600)], "break_earliest_s.*break_s is not"),
        (break_between(2000, 1000), "break_latest_s.*before break_earliest_s"),
    ],
)
def test_an_impossible_shift_is_refused_by_both_sides(fleet, message):
    with pytest.raises(InputError, match=message):
        town([ask(0, 0, 1)], fleet)


@pytest.mark.parametrize(("end_s", "message"), [(31 * H, "ends at 31:00"), (np.nan, "has no shift_end_s")])
def test_a_shift_of_more_than_a_day_cannot_repeat_daily(end_s, message):
    scenario = town([ask(7 * H, 0, 1), ask(40 * H, 0, 1)], [shift(6 * H, end_s)])
    with pytest.raises(InputError, match=f"daily_shifts repeats shift 0 .* at 30:00.*{message}"):
        simulate(scenario, daily_shifts=True)


def test_a_van_that_was_passed_over_is_not_sent_to_charge_for_that():
    hours = {"seed": 1, "start": "07:00", "end": "08:00", "range_km": 500}
    results = DRTModel(**hours).run()
    assert results.summary["rejected"] > 20 and "charge" not in set(results.halts["kind"])


@pytest.mark.parametrize("late_one_first", [True, False])
def test_a_van_charges_between_two_bookings_in_whichever_order_they_are_made(late_one_first):
    # Each trip is 18 km from the depot and back, and the van has 25.
    pickups_s = [16 * H, 8 * H] if late_one_first else [8 * H, 16 * H]
    bookings = [ask((5 + k) * H, 1, 9, earliest_pickup_s=time_s) for k, time_s in enumerate(pickups_s)]
    results = simulate(town(bookings), range_km=25, start="07:00", end="18:00")
    assert times(results) == [(time_s, time_s + 800) for time_s in pickups_s]


def test_a_vehicle_whose_shifts_are_over_before_the_start_stays_at_home():
    fleet = [shift(7 * H, 12 * H), shift(13 * H, 18 * H)]
    results = simulate(town([ask(14 * H, 0, 1)], fleet), start="13:00", end="18:00")
    assert (results.trips["shuttle_id"][0], results.summary["vehicle_hours"]) == ("1", 5)
    assert times(simulate(town([ask(14 * H, 0, 1)], fleet[:1]), start="13:00")) == ["no_shuttle_on_duty"]
