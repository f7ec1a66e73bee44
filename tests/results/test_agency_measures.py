"""Each agency measure has the value that is worked out here, on a street whose links take 100 s."""

import math

import pytest

from drt_abm import DRTModel, load_results
from drt_abm.results.headline import headline
from drt_abm.tables import read_csv
from tests.support.streets import EXACT, ask, simulate, town

HOUR, DAY = 3600, 86_400
MORNING = {"start": "00:00", "end": "02:00"}


def assert_figures(results, **expected):
    assert {key: results.summary[key] for key in expected} == pytest.approx(expected, abs=1e-5)


def rows(table, *columns):
    return [tuple(row) for row in table[list(columns)].astype(object).fillna("").to_numpy().tolist()]


@pytest.fixture(scope="module")
def shift_with_a_break():
    """Simulate a shift with two rides and a break.

    It drives out 1 km, has a ride from 100 to 300 s, a break from 1,000 to 1,600 s and a ride from 2,100 to 2,400 s,
    and drives 7 km home.
    """
    shift = {
        "start_node": 0,
        "shift_end_s": HOUR,
        "break_s": 600,
        "break_earliest_s": 1000,
        "break_latest_s": 1100,
    }
    requests = [ask(0, 1, 3, party_size=2), ask(2000, 4, 7), ask(2001, 5, 5)]
    return simulate(town(requests, [shift]), **MORNING, cost_per_hour=60, cost_per_km=0.5)


def test_revenue_service_runs_from_the_first_pickup_to_the_last_dropoff_less_the_break(shift_with_a_break):
    assert_figures(
        shift_with_a_break,
        revenue_hours=(2300 - 600) / HOUR,
        revenue_km=6,
        deadhead_km=8,
        empty_km=9,
        riders_per_revenue_hour=3 / (1700 / HOUR),
        vehicle_hours=1,
        served_pct=200 / 3,
        mean_door_to_door_s=(300 + 400) / 2,
        energy_kwh=None,
    )


def test_cost_is_for_the_hours_on_duty_and_the_distance(shift_with_a_break):
    assert_figures(shift_with_a_break, cost=60 + 14 * 0.5, cost_per_trip=33.5)
    assert dict(headline(shift_with_a_break.summary))["Cost"] == "67, or 33.50 a trip"
    assert dict(headline(shift_with_a_break.summary))["Served"] == "2 (66.7%)"
    assert_figures(simulate(town([ask(0, 1, 3)])), cost=None, cost_per_trip=None)


def test_a_driver_gets_a_list_of_stops(shift_with_a_break, tmp_path):
    folder = shift_with_a_break.save(tmp_path / "run", report=False)
    stops = read_csv(folder / "driver_stops.csv", ["request_id", "clock"])
    assert rows(stops, "clock", "arrive_s", "start_s", "action", "request_id", "party_size", "place_x") == [
        ("00:00:00", 0, 0, "set_out", "", "", 0),
        ("00:01:40", 100, 100, "pickup", "0", 2, 1000),
        ("00:05:00", 300, 300, "dropoff", "0", 2, 3000),
        ("00:16:40", 300, 1000, "break", "", "", 3000),
        ("00:35:00", 2100, 2100, "pickup", "1", 1, 4000),
        ("00:40:00", 2400, 2400, "dropoff", "1", 1, 7000),
        ("01:00:00", HOUR, HOUR, "depot", "", "", 0),
    ]
    # The last drive is of 700 s, and ends with the shift.
    assert stops["leave_s"].tolist()[:-1] == [0, 100, 2000, 2000, 2100, HOUR - 700]
    assert rows(load_results(folder).halts, "kind", "start_s", "end_s") == [("break", 1000, 1600)]


def test_a_no_show_is_listed_at_the_node_of_its_pickup(tmp_path):
    requests = [ask(0, 2, 4, no_show=True), ask(1000, 3, 1), ask(2000, (1500, 0), 5, no_show=True)]
    folder = simulate(town(requests)).save(tmp_path / "run", report=False)
    stops = read_csv(folder / "driver_stops.csv", ["place_node"])
    assert rows(stops, "action", "place_node", "place_x") == [
        ("set_out", "", 0),
        ("no_show", "2", 2000),
        ("pickup", "3", 3000),
        ("dropoff", "1", 1000),
        ("no_show", "", 1500),
    ]


def test_a_day_with_no_requests_has_no_shares_and_no_stops(tmp_path):
    results = simulate(town([]), **MORNING)
    assert_figures(results, served_pct=None, peak_vehicles=0, revenue_hours=0, riders_per_revenue_hour=None)
    assert len(read_csv(results.save(tmp_path / "run", report=False) / "driver_stops.csv")) == 0


def test_vehicles_are_counted_once_and_the_peak_counts_those_in_service_together():
    fleet = [
        {"start_node": 0, "vehicle_id": "a", "shift_end_s": HOUR},
        {"start_node": 0, "vehicle_id": "a", "shift_start_s": HOUR},
        {"start_node": 10, "vehicle_id": "b"},
        {"start_node": 5, "vehicle_id": "spare"},
    ]
    results = simulate(town([ask(0, 0, 1), ask(50, 10, 9), ask(4000, 0, 1)], fleet), **MORNING)
    assert_figures(results, vehicles=3, peak_vehicles=2, vehicle_hours=6, revenue_hours=300 / HOUR)
    assert "3 shuttles in 4 shifts" in results.title


def test_a_daily_shift_has_a_row_and_revenue_hours_for_each_day(tmp_path):
    scenario = town([ask(100, 1, 3), ask(DAY + 100, 1, 4)], [{"start_node": 0, "shift_end_s": HOUR}])
    results = simulate(scenario, start="00:00", end="26:00", daily_shifts=True)
    assert rows(results.fleet, "shuttle_id", "shift_end_s") == [("0", HOUR), ("0", DAY + HOUR)]
    assert_figures(results, vehicles=1, vehicle_hours=2, revenue_hours=500 / HOUR, deadhead_km=1 + 3 + 1 + 4)
    assert load_results(results.save(tmp_path / "run")).summary == results.summary


def test_vehicle_hours_count_the_drive_to_a_booking_at_the_start_of_service():
    results = simulate(town([ask(0, 5, 6, earliest_pickup_s=HOUR)]), start="01:00", end="02:00")
    assert_figures(results, vehicle_hours=1 + 500 / HOUR)


def test_vehicle_hours_count_a_late_return_once():
    # The van leaves for home at 800 s, and finds its last link closed until 1,400 s.
    closure = [{"from_node": 1, "to_node": 0, "start_s": 850, "end_s": 1400, "speed_kmh": 0}]
    first = {"start_node": 0, "vehicle_id": "a", "shift_end_s": 1000}
    second = {"start_node": 0, "vehicle_id": "a", "shift_start_s": 1200, "shift_end_s": 2000}
    for fleet, seconds in (([first], 1500), ([first, second], 2000)):
        results = simulate(town([ask(0, 1, 2)], fleet, incidents=closure), **MORNING)
        assert_figures(results, vehicle_hours=seconds / HOUR)


def test_vehicle_hours_stop_when_a_removed_shuttle_has_delivered_its_riders():
    model = DRTModel(town([ask(0, 1, 5)]), **EXACT, **MORNING)
    model.advance_to(250)
    model.shuttles[0].remove()
    results = model.run()
    assert rows(results.halts, "kind", "start_s", "end_s", "place_x") == [("removed", 250, 500, 5000)]
    assert_figures(results, vehicle_hours=500 / HOUR, audit_passed=True)


def test_riders_who_withdraw_after_booking_do_not_count_against_the_service():
    requests = [
        ask(0, 0, 1),
        ask(1000, 2, 3, no_show=True),
        ask(2000, 3, 4, cancel_s=2010),
        ask(3000, 8, 9),  # It is offered a wait of 500 s, and turns that down.
        ask(4000, 5, 5),
    ]
    results = simulate(town(requests), patience_s=250)
    assert results.trips["reason"].tolist() == ["", "no_show", "cancelled_by_rider", "patience", "same_place"]
    assert_figures(results, served_pct=20, served_in_limits_pct=100 / 3, no_shows=1)
    assert rows(results.halts, "kind", "start_s", "end_s", "request_id") == [("no_show", 1100, 1220, "1")]


@pytest.mark.parametrize(("late_s", "in_limits_pct"), [(0, 100), (60, 100), (61, 0)])
def test_a_pickup_past_its_window_is_late_and_has_a_minute_of_grace(late_s, in_limits_pct):
    # The promise is for 200 s, and the window ends at 230 s.
    closure = [{"from_node": 1, "to_node": 2, "start_s": 50, "end_s": 130 + late_s, "speed_kmh": 0}]
    results = simulate(town([ask(0, 2, 3)], incidents=closure), pickup_window_s=30)
    is_late = int(late_s > 0)
    assert_figures(
        results, late_pickups=is_late, on_time_pct=100 * (not is_late), served_in_limits_pct=in_limits_pct
    )
    assert ("Many promises were broken" in results.summary["advice"]) == (in_limits_pct == 0)


def test_wheelchair_users_stand_beside_the_others():
    requests = [ask(0, 2, 3, wheelchairs=1), ask(1000, 3, 4, party_size=2, wheelchairs=2), ask(2000, 4, 5)]
    requests += [
        ask(3000, 6, 7, wheelchairs=1, no_show=True),
        ask(4000, 9, 8, cancel_s=4010),
    ]  # Their own doing
    assert_figures(
        simulate(town(requests)),
        wheelchair_requests=3,
        wheelchair_served_pct=50,
        wheelchair_mean_wait_s=200,
        other_served_pct=100,
        other_mean_wait_s=100,
    )


def test_an_electric_van_reports_its_energy_and_charging():
    # After 5 km out and 5 km back, 10 km at 0.3 kWh take 6 minutes at 30 kW.
    results = simulate(town([ask(0, 0, 5)]), **MORNING, range_km=11, charger_kw=30)
    assert_figures(results, energy_kwh=3, charged_kwh=3, charges=1, charging_hours=0.1)
    assert rows(results.fleet, "range_km", "charger_kw") == [(11, 30)]


def test_results_of_an_unfinished_day_say_so():
    model = DRTModel(town([ask(0, 1, 2), ask(1000, 3, 4)]), **EXACT)
    model.advance_to(600)
    assert "unfinished" in model.results().summary["advice"] and "00:10" in model.results().summary["advice"]
    assert model.run().summary["advice"] == ""


def test_an_overloaded_fleet_is_told_how_to_get_a_working_service():
    scenario = town([ask(time_s, 0, 9) for time_s in range(40)])
    advice = simulate(scenario).summary["advice"]
    assert "overloaded" in advice and "size-fleet" in advice and "policy=best" in advice
    assert simulate(scenario, max_wait_s=math.inf, max_delay_s=math.inf).summary["advice"] == ""
