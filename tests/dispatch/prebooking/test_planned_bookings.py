"""`plan_bookings`, on a street whose nodes are 100 s apart, and on random days."""

import copy
import math
import pickle
from itertools import permutations, product

import numpy as np
import pandas as pd
import pytest

from drt_abm import DRTModel, InputError, Passenger, Shuttle
from tests.support.streets import EXACT, ask, random_roads, simulate, times, town

PLANNED = {"plan_bookings": True, "start": "01:00", "end": "08:00"}
START = 3600


def booking(ready_s, origin, destination, time_s=0, **more):
    return ask(time_s, origin, destination, earliest_pickup_s=START + ready_s, **more)


def after_start(results):
    return [row if isinstance(row, str) else (row[0] - START, row[1] - START) for row in times(results)]


# The long ride is booked first, and leaves no time for the two short ones.
ONE_OR_TWO = [booking(0, 0, 10), booking(100, 1, 0, time_s=10), booking(300, 1, 0, time_s=20)]
STRICT = {"max_wait_s": 50, "max_detour_factor": 1, "detour_allowance_s": 0}


def test_two_short_trips_are_served_rather_than_the_long_one_that_was_booked_first():
    one_at_a_time = simulate(town(ONE_OR_TWO), **PLANNED | STRICT | {"plan_bookings": False})
    assert one_at_a_time.trips["status"].tolist() == ["served", "rejected", "rejected"]
    assert after_start(simulate(town(ONE_OR_TWO), **PLANNED | STRICT)) == [
        "max_detour",
        (100, 200),
        (300, 400),
    ]


@pytest.mark.parametrize(("booked_s", "start"), [(0, "01:00"), (6000, "01:40")])
def test_by_default_the_planning_leaves_time_for_the_drive_to_the_first_pickup(booked_s, start):
    scenario = town([ask(booked_s, 9, 8, earliest_pickup_s=7200)])  # 900 s from the depot
    model = DRTModel(scenario, **EXACT, plan_bookings=True)
    assert (model.settings.start, times(model.run())) == (start, [(7200, 7300)])


def test_never_reject_serves_late_those_whom_the_plan_leaves_out():
    results = simulate(town(ONE_OR_TWO), **PLANNED | STRICT, never_reject=True)
    assert after_start(results) == [(400, 1400), (100, 200), (300, 400)]


def test_bookings_are_answered_at_start_and_later_requests_are_fitted_in_around_them():
    requests = [booking(0, 0, 1), booking(500, 3, 5, time_s=START), ask(START + 100, 1, 2)]
    model = DRTModel(town(requests), **EXACT | PLANNED)
    model.advance_to(START - 1)
    assert [(rider.state, rider.promised_pickup_s) for rider in model.passengers] == [("REQUESTING", None)]
    model.advance_to(START)
    assert [rider.promised_pickup_s for rider in model.passengers] == [START, START + 500]
    assert after_start(model.run()) == [(0, 100), (500, 700), (100, 200)]


def test_a_day_without_bookings_is_as_it_was():
    requests = [ask(START + 10, 1, 4), ask(START + 60, 2, 3)]
    assert after_start(simulate(town(requests), **PLANNED)) == [(110, 410), (210, 310)]


def test_bookings_that_cancel_before_the_answer_take_no_place():
    requests = [ONE_OR_TWO[0], ONE_OR_TWO[1] | {"cancel_s": 1000}, ONE_OR_TWO[2] | {"cancel_s": START}]
    results = simulate(town(requests), **PLANNED | STRICT)
    assert after_start(results) == [(0, 1000), "cancelled_by_rider", "cancelled_by_rider"]


def test_a_pickup_is_held_back_so_that_its_rider_does_not_sit_through_a_wait():
    # The first rider must board by 450 s. The second is ready at 500 s, and cannot wait for a return trip.
    requests = [
        booking(0, 0, 4, latest_pickup_s=START + 450),
        booking(500, 1, 4, latest_pickup_s=START + 550),
    ]
    rules = PLANNED | {"max_ride_s": 450, "dropoff_window_s": 600}
    assert after_start(simulate(town(requests), **rules)) == [(350, 800), (500, 800)]
    assert simulate(town(requests), **rules | {"plan_bookings": False}).summary["served"] == 1


def test_a_rider_who_turns_the_offer_down_leaves_the_others_their_times():
    offers = {}

    class Choosy(Passenger):
        def accepts(self, offer):
            offers[self.request_id] = offer.pickup_s - START, offer.dropoff_s - START, offer.added_driving_s
            return self.request_id != "0"

    results = simulate(town([booking(0, 1, 2), booking(400, 3, 4)]), **PLANNED, passenger_class=Choosy)
    assert offers == {"0": (100, 200, 0), "1": (400, 500, 200)}
    assert after_start(results) == ["patience", (400, 500)]


def test_a_shuttle_is_not_given_a_rider_whom_it_declines():
    class Choosy(Shuttle):
        def accepts(self, passenger):
            return self.index == 1

    results = simulate(town([booking(0, 0, 1)], fleet=(0, 3)), **PLANNED, shuttle_class=Choosy)
    assert after_start(results) == [(300, 400)]


def test_explanations_say_that_a_booking_was_planned_with_the_others():
    model = DRTModel(town(ONE_OR_TWO), **EXACT | PLANNED | STRICT)
    model.run()
    served, left_out = model.explain("2"), model.explain("0")
    assert "planned together" in str(served) and served.shuttle_id == "0"
    assert served.shuttles[["wait_s", "ride_s", "added_driving_s"]].to_numpy().tolist() == [[0, 100, 200]]
    assert left_out.reason == "max_detour" and not left_out.is_planned_together


@pytest.mark.parametrize("copied_at", [START - 100, START + 150])
def test_a_copy_goes_on_as_the_model_does(copied_at):
    model = DRTModel(town(ONE_OR_TWO), **EXACT | PLANNED | STRICT)
    model.advance_to(copied_at)
    for twin in (copy.deepcopy(model), pickle.loads(pickle.dumps(model))):
        assert after_start(twin.run()) == ["max_detour", (100, 200), (300, 400)]


def best_by_trying_everything(trips, depots, max_wait_s):
    """The most served and then the least driving, on the street, as (minus the number served, seconds)."""

    def driving_s(depot, calls):
        here, now, driven, on_board = depot, 0, 0, set()
        for rider in calls:
            ready, origin, destination = trips[rider]
            place = destination if rider in on_board else origin
            leg = 100 * abs(place - here)
            here, now, driven = place, max(now + leg, ready), driven + leg
            if rider not in on_board and now > ready + max_wait_s:
                return math.inf
            on_board ^= {rider}
        return driven

    def least_s(depot, riders):
        return min(driving_s(depot, calls) for calls in set(permutations(2 * riders)))

    groups = {tuple(np.flatnonzero(chosen)) for chosen in product((0, 1), repeat=len(trips))}
    least = [{group: least_s(depot, group) for group in groups} for depot in depots]
    return min(
        (-len(one) - len(other), least[0][one] + least[1][other])
        for one, other in product(groups, repeat=2)
        if not set(one) & set(other) and least[0][one] + least[1][other] < math.inf
    )


@pytest.mark.parametrize("seed", range(4))
def test_small_days_are_planned_as_well_as_can_be(seed):
    rng = np.random.default_rng(seed)
    trips = [(int(rng.integers(100, 900)), *rng.choice(11, 2, replace=False).tolist()) for _ in range(4)]
    rules = {"max_wait_s": 200, "max_detour_factor": math.inf, "sa_va": False}
    results = simulate(town([booking(*trip) for trip in trips], fleet=(2, 8)), **PLANNED | rules)
    driving_s = (results.legs["arrive_s"] - results.legs["depart_s"]).sum()
    assert (-results.summary["served"], driving_s) == best_by_trying_everything(trips, (2, 8), 200)


def busy_day(seed, **van):
    """Parties, wheelchairs, trips by arrival and own windows, for vehicles with two shifts and a break."""
    rng, requests = np.random.default_rng(seed), []
    for number in range(120):
        wanted_s, kind = START + int(rng.integers(900, 9000)), number % 4
        asked = [
            {"earliest_pickup_s": wanted_s},
            {"arrive_by_s": wanted_s},
            {"earliest_pickup_s": wanted_s, "latest_pickup_s": wanted_s + 200},
            {"earliest_dropoff_s": wanted_s, "latest_dropoff_s": wanted_s + 400},
        ][kind]
        party = {"party_size": rng.choice([1, 1, 3]), "wheelchairs": int(rng.random() < 0.1)}
        requests.append(ask(number, *rng.choice(25, 2, replace=False).tolist(), **asked, **party))
    rest = {"break_s": 600, "break_earliest_s": START + 2000, "break_latest_s": START + 3500}
    shifts = [
        {"shift_start_s": START, "shift_end_s": START + 6000, **rest},
        {"shift_start_s": START + 6600, "shift_end_s": START + 10_000},
    ]
    fleet = [
        {"start_node": 8 * v, "vehicle_id": f"v{v}", "capacity": 4, **van, **shift}
        for v in range(3)
        for shift in shifts
    ]
    return town(requests, fleet, random_roads(rng), speeds={"hour": [1, 2, 3], "speed_factor": [1, 0.7, 1.2]})


@pytest.mark.parametrize("van", [{}, {"range_km": 15}], ids=["diesel", "electric"])
@pytest.mark.parametrize("seed", range(2))
def test_a_busy_day_keeps_every_limit_and_promise_and_serves_more(seed, van):
    scenario = busy_day(seed, **van)
    rules = PLANNED | {"stop_s": 20, "boarding_s": 5, "max_ride_s": 700, "planning_effort": 10}
    results = simulate(scenario, **rules)
    audit, trips = results.audit, results.trips[results.trips["status"] == "served"]
    assert (audit.late_pickups, audit.long_rides, audit.late_dropoffs, audit.overtime_shuttles) == (
        0,
        0,
        0,
        0,
    )
    if not van:  # With a new charge a van may yet take a rider who was left out, which delays others.
        assert trips["pickup_s"].tolist() == trips["promised_pickup_s"].tolist()
        assert trips["dropoff_s"].tolist() == trips["promised_dropoff_s"].tolist()
    asked = scenario.requests.set_index("request_id").loc[trips["request_id"]]
    assert not (trips["dropoff_s"].to_numpy() < asked["earliest_dropoff_s"]).any()
    assert not (trips["pickup_s"].to_numpy() > asked["latest_pickup_s"]).any()
    breaks = results.halts[results.halts["kind"] == "break"]
    assert len(breaks) == 3 and breaks["start_s"].between(START + 2000, START + 3500).all()
    assert len(trips) > simulate(scenario, **rules | {"plan_bookings": False}).summary["served"]
    pd.testing.assert_frame_equal(results.trips, simulate(scenario, **rules).trips)


def test_meeting_points_and_a_typical_service_can_be_planned():
    day = {"start": "07:00", "end": "07:20", "shuttles": 4, "seed": 1, "speed_jitter_kmh": 0}
    day |= {"service": "typical", "prebooked_share": 0.8, "meeting_points": True, "planning_effort": 30}
    planned, one_at_a_time = (DRTModel(plan_bookings=plan, **day).run() for plan in (True, False))
    assert planned.audit.passed and planned.trips["walk_s"].max() > 0
    assert planned.summary["served"] > one_at_a_time.summary["served"]


def test_a_request_may_have_its_own_window_at_either_end():
    requests = [ask(0, 3, 4, latest_pickup_s=299), ask(0, 0, 2, earliest_dropoff_s=2000)]
    # The second rider is ready the longest ride, 1.5 * 200 + 300 s, before the drop-off.
    assert times(simulate(town(requests))) == ["no_shuttle_near", (1400, 2000)]


def test_max_ride_s_forbids_a_detour_but_never_the_direct_ride():
    requests = [ask(0, 1, 6), ask(150, 1, 2)]
    assert times(simulate(town(requests)))[0] == (100, 800)
    assert times(simulate(town(requests), max_ride_s=400)) == [(100, 600), "max_detour"]


@pytest.mark.parametrize(
    ("columns", "fault"),
    [
        ({"earliest_pickup_s": 500, "latest_pickup_s": 400}, "latest_pickup_s.*before earliest_pickup_s"),
        ({"earliest_dropoff_s": 500, "latest_dropoff_s": 400}, "latest_dropoff_s.*before earliest_dropoff_s"),
        ({"earliest_dropoff_s": 50}, "earliest_dropoff_s.*before time_s"),
    ],
)
def test_a_window_that_ends_before_it_begins_is_refused(columns, fault):
    with pytest.raises(InputError, match=fault):
        town([ask(100, 0, 1, **columns)])
