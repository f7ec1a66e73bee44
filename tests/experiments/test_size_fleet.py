"""`drt-abm size-fleet` finds the smallest fleet.

In `rush`, each request needs a shuttle of its own, so the answer can be counted.
"""

import json

import pandas as pd
import pytest

from drt_abm import DRTModel, InputError, load_scenario, save_scenario, size_fleet
from tests.support.importing import command, refusal
from tests.support.streets import EXACT, ask, street, town

RULES = [f"--set={key}={value}" for key, value in (EXACT | {"capacity": 1, "max_wait_s": 150}).items()]


def size(folder, *options):
    outcome = command("size-fleet", *options, "--out", folder / "out")
    assert outcome.status == 0, outcome.err
    return json.loads((folder / "out/summary.json").read_text()), outcome.out


def rush(folder, *more):
    """Save a town with twenty riders at once from node 1 to node 4, and a depot 100 s away."""
    save_scenario(town([ask(0, 1, 4)] * 20 + list(more)), folder / "rush")
    return folder / "rush", *RULES, "--workers", 0, "--replications", 2


@pytest.mark.parametrize(("target", "shuttles"), [("5", 1), ("65%", 13), ("66", 14), ("100", 20)])
def test_the_smallest_fleet_and_its_cost(tmp_path, target, shuttles):
    prices = "--cost-per-hour", 36, "--cost-per-km", 0.5
    summary, out = size(tmp_path, *rush(tmp_path), "--set=fd_cvs=false", "--acceptance", target, *prices)
    assert [summary[key] for key in ("shuttles", "shuttles_low", "shuttles_high")] == [shuttles] * 3
    assert summary["cost_per_trip"] == pytest.approx(400 / 3600 * 36 + 4 * 0.5)
    assert "6.00" in out and (tmp_path / "out/fleet-size.png").stat().st_size > 5000


@pytest.mark.parametrize(
    ("more", "options", "why"),
    [
        ([ask(0, 2, 2)] * 5, ["--acceptance", 90], "more than 80.0%. The commonest reason is same_place"),
        (
            [ask(0, 9, 2)] * 5,
            ["--acceptance", 90],
            "80.00% are served within the limits. The commonest reason is no_shuttle_near",
        ),
        ([], ["--acceptance", 90, "--max-shuttles", 5], "With 5 shuttles"),
        ([], ["--acceptance", 90, "--wait", 99], "the mean wait is 100 s"),
    ],
)
def test_a_target_out_of_reach_is_explained(tmp_path, more, options, why):
    summary, out = size(tmp_path, *rush(tmp_path, *more), "--set=fd_cvs=false", *options)
    assert summary["shuttles"] is None and why in summary["why_not"] and why in out


def sized(scenario, acceptance, **more):
    return size_fleet(scenario, acceptance=acceptance, **EXACT | {"replications": 2, "workers": 0} | more)


@pytest.mark.parametrize("name", [{}, {"vehicle_id": "bus"}])
def test_shifts_are_repeated_for_as_long_as_it_helps_and_counted_as_vehicles(tmp_path, name):
    # Three riders at once need three afternoon rows of one seat, and the third of those is row six.
    shifts = [("06:00", "12:00"), ("12:00", "18:00")]
    rows = [{"start_node": 0, "capacity": 1, "shift_start_s": a, "shift_end_s": b} | name for a, b in shifts]
    scenario = town([ask("08:00", 0, 10), *[ask("15:00", 0, 10)] * 3], rows)
    save_scenario(scenario, tmp_path / "town")
    summary, out = size(tmp_path, tmp_path / "town", "--acceptance=100", "--replications=2", "--workers=0")
    assert (summary["shuttles"], summary["vehicles"], summary["vehicles_high"]) == (6, 3, 3)
    assert "3 vehicles in 6 shifts reach 100%" in out and "--shuttles 6" in out
    assert DRTModel(scenario, shuttles=6, **EXACT).run().summary["served_pct"] == 100


@pytest.mark.parametrize("afternoon", [{"capacity": 2}, {"start_node": 1}, {"shift_start_s": "11:00"}])
def test_shifts_that_cannot_share_a_vehicle_count_as_two(afternoon):
    row = {"start_node": 0, "capacity": 1, "shift_start_s": "06:00", "shift_end_s": "12:00"}
    rows = [row, row | {"shift_start_s": "12:00", "shift_end_s": "18:00"} | afternoon]
    summary = sized(town([ask("08:00", 0, 3), ask("15:00", 0, 3)], rows), 100).summary
    assert (summary["shuttles"], summary["vehicles"]) == (2, 2)


def test_one_request_may_need_many_shuttles_that_start_at_random(tmp_path):
    save_scenario(town([ask(0, 30, 31)], network=street(60)), tmp_path / "town")
    (tmp_path / "town/fleet.csv").unlink()
    scenario, rules = load_scenario(tmp_path / "town"), EXACT | {"max_wait_s": 50}
    starts = DRTModel(scenario, shuttles=1000, replication=0, **rules).run().fleet["start_node"].tolist()
    first_at_the_door = starts.index("30") + 1
    assert sized(scenario, 100, replications=1, **rules).summary["shuttles"] == first_at_the_door > 8


def test_riders_who_turn_the_offer_down_are_not_served():
    # Nine are offered a wait of 500 s, and would take 180 s at most. The tenth is at the depot.
    riders = [ask(1800 * k, 5, 0) for k in range(9)] + [ask(20_000, 0, 5)]
    sizing = sized(town(riders), 95, mean_wait_s=300, patience_s=120)
    assert sizing.summary["shuttles"] is None
    assert "10.00% are served within the limits" in sizing.summary["why_not"]
    assert "patience (90.0% of requests)" in sizing.summary["why_not"]
    assert (sizing.fleets["acceptance_rate_pct"] == 100).all()


def test_riders_who_cancel_or_do_not_show_are_not_held_against_the_fleet():
    riders = [ask(0, 2, 3), ask(2000, 2, 3, no_show=True), ask(4000, 6, 3, cancel_s=4010)]
    summary = sized(town(riders), 100).summary
    assert (summary["shuttles"], summary["served"], summary["no_shows"]) == (1, 1, 1)


def bookings_in_a_jam():
    """From 08:00 to 09:00 each of these trips takes 2,000 s and not 1,000."""
    trips = [(0, 10, "08:00"), (10, 0, "08:17"), (0, 10, "08:34")]
    stops = [{"stop_id": k, "x": 500 + 1000 * k, "y": 0, "boardings": 100} for k in range(10)]
    riders = [ask("06:00", a, b, earliest_pickup_s=time) for a, b, time in trips]
    return town(riders, stops=stops, profile=[{"hour": 8, "weekday": 1.0}])


def test_bookings_are_sized_for_the_hour_in_which_they_are_driven():
    # The first ends at 08:33, after the second's last pickup. Then both shuttles are too far from the third.
    summary = sized(bookings_in_a_jam(), 100, start="06:00", end="18:00").summary
    assert (summary["shuttles"], summary["late_pickups"], summary["on_time_pct"]) == (3, 0, 100)


def test_a_late_pickup_is_not_served_within_the_limits_and_is_mentioned():
    # One seat: the second rider is fetched after 2,000 s, against a limit of 600.
    scenario, late = town([ask(0, 0, 10)] * 2), {"never_reject": True, "capacity": 1}
    assert sized(scenario, 100, **late).summary["shuttles"] == 2
    summary = sized(scenario, 50, **late).summary
    assert [summary[key] for key in ("shuttles", "served", "late_pickups", "on_time_pct")] == [1, 2, 1, 50]
    assert "promises are broken: 50.0% of pickups are late" in summary["advice"]


def test_prices_may_be_settings_and_agency_measures_are_given():
    # On duty for the 400 s and 4 km of the one job, of which the ride is 300 s and 3 km.
    summary = sized(town([ask(0, 1, 4)]), 100, cost_per_km=0.5).summary
    assert [summary[key] for key in ("cost_per_trip", "deadhead_km", "peak_vehicles")] == [2, 1, 1]
    assert summary["riders_per_revenue_hour"] == pytest.approx(12)


@pytest.mark.parametrize("bad", [{"acceptance": "95"}, {"max_shuttles": 2.5}, {"assigner": None}])
def test_python_refuses_bad_input_too(bad):
    with pytest.raises(InputError):
        size_fleet(town([ask(0, 1, 4)]), **{"acceptance": 95} | bad)


def test_intervals_stay_within_what_is_possible():
    fleets = sized(None, 90, start="05:00", end="05:10", fd_cvs=False).fleets
    assert fleets.filter(like="_low").min().min() == 0 and fleets.filter(like="_pct_high").max().max() == 100


def test_on_random_demand_the_answer_lies_in_its_interval_and_one_fewer_falls_short(tmp_path):
    hour = "--set=start=08:00", "--set=end=09:00"
    summary, _ = size(tmp_path, *hour, "--acceptance", 70, "--replications", 3, "--workers", 2)
    means = pd.read_csv(tmp_path / "out/runs.csv").groupby("shuttles")["served_in_limits_pct"].mean()
    assert means[summary["shuttles"] - 1] < 70 <= means[summary["shuttles"]]
    assert summary["shuttles_low"] < summary["shuttles"] < summary["shuttles_high"]
    assert "policy=best" in summary["advice"] and summary["cost_per_trip"] is None


@pytest.mark.parametrize(
    "options",
    [
        ["--acceptance", "0.95"],
        ["--acceptance", "101"],
        ["--acceptance", "most"],
        ["--acceptance", "90", "--cost-per-km", "-1"],
        ["--acceptance", "90", "--replications", "0"],
        ["--acceptance", "90", "--set", "shuttles=4"],
    ],
)
def test_bad_input_is_refused(tmp_path, options):
    refusal("size-fleet", *options, "--out", tmp_path / "out")
    assert list(tmp_path.iterdir()) == []
