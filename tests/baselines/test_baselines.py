"""The two published baselines find what enumeration finds, on a street whose links take 100 s."""

import math
from functools import cache
from itertools import product

import numpy as np
import pytest

from drt_abm import DRTModel, InputError
from drt_abm.baselines import LinearAssignment, RequestTripVehicle
from tests.support.streets import ask, random_requests, random_roads, simulate, times, town

BATCH_S, MAX_WAIT_S, SEATS = 30, 450, 2


def least_cost(start, rides, by_driving):
    """Return the least cost over every order of the stops of `rides`, which are all asked for at time 0."""

    def go_on(node, time, waiting, on_board):
        costs = [] if waiting or on_board else [(time - BATCH_S) * by_driving]
        for k in waiting if len(on_board) < SEATS else ():
            pickup = time + 100 * abs(rides[k][0] - node)
            if pickup <= MAX_WAIT_S:
                rest = go_on(rides[k][0], pickup, waiting - {k}, on_board | {k: pickup})
                costs.append(rest + (0 if by_driving else 2 * pickup))
        for k, pickup in on_board.items():
            dropoff, direct = time + 100 * abs(rides[k][1] - node), 100 * abs(rides[k][1] - rides[k][0])
            if dropoff - pickup <= 1.5 * direct + 300:
                rest = go_on(rides[k][1], dropoff, waiting, {o: t for o, t in on_board.items() if o != k})
                costs.append(rest + (0 if by_driving else dropoff - pickup - direct))
        return min(costs, default=math.inf)

    return go_on(start, BATCH_S, set(range(len(rides))), {})


def optimum(starts, rides, most_each, by_driving):
    """Return the most requests served, and then the least cost, over every way to share them out."""
    cost, options = cache(least_cost), []
    for owners in product([None, *range(len(starts))], repeat=len(rides)):
        groups = [
            tuple(ride for ride, owner in zip(rides, owners, strict=True) if owner == v)
            for v in range(len(starts))
        ]
        total = sum(cost(start, group, by_driving) for start, group in zip(starts, groups, strict=True))
        if max(map(len, groups)) <= most_each and total < math.inf:
            options.append((owners.count(None), total))
    left_out, total = min(options)
    return len(rides) - left_out, total


class FirstBatchOnly:
    interval_s = BATCH_S

    def __init__(self, baseline):
        self.baseline = baseline

    def assign(self, requests, desk):
        if desk.now_s == BATCH_S:
            self.baseline.assign(requests, desk)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(
    ("baseline", "most_each"),
    [(LinearAssignment(rebalances=False), 1), (RequestTripVehicle(rebalances=False), 4)],
)
def test_a_small_batch_reaches_the_optimum(baseline, most_each, seed):
    rng, by_driving = np.random.default_rng(seed), seed % 2 == 1
    starts = rng.integers(0, 11, rng.integers(2, 4)).tolist()
    rides = [tuple(rng.choice(11, 2, replace=False).tolist()) for _ in range(5)]
    settings = {"max_wait_s": MAX_WAIT_S, "capacity": SEATS, "sa_va": not by_driving}
    results = simulate(
        town([ask(0, *ride) for ride in rides], starts), batch_assigner=FirstBatchOnly(baseline), **settings
    )
    served = results.trips.query("status == 'served'")
    dissatisfaction_s = (2 * served["wait_s"] + served["ride_s"] - served["direct_s"]).sum()
    cost = 100 * results.summary["vehicle_km"] if by_driving else dissatisfaction_s
    assert (len(served), cost) == pytest.approx(optimum(starts, rides, most_each, by_driving))


def test_linear_assignment_gives_a_shuttle_one_request_from_each_batch():
    results = simulate(town([ask(0, 2, 4), ask(0, 1, 4)]), batch_assigner=LinearAssignment(30))
    assert times(results) == [(230, 430), (130, 430)]
    assert results.trips["promised_dropoff_s"].tolist() == [430, 430]


def test_request_trip_vehicle_moves_a_waiting_rider_to_serve_another():
    scenario, settings = town([ask(0, 4, 10), ask(40, 0, 1)], [2, 8]), {"max_wait_s": 480, "capacity": 1}
    assert times(simulate(scenario, **settings))[1] in ("max_wait", "no_seat")
    results = simulate(scenario, batch_assigner=RequestTripVehicle(), **settings)
    assert times(results) == [(460, 1060), (430, 530)]
    assert results.trips["reassignments"].tolist() == [1, 0]


@pytest.mark.parametrize("baseline", [LinearAssignment, RequestTripVehicle])
def test_an_idle_shuttle_goes_to_where_a_request_was_rejected(baseline):
    scenario = town([ask(0, 9, 8), ask(1000, 9, 8)])
    assert times(simulate(scenario, batch_assigner=baseline(30))) == ["no_shuttle_near", (1020, 1120)]
    assert times(simulate(scenario, batch_assigner=baseline(30, rebalances=False))) == ["no_shuttle_near"] * 2


@pytest.mark.parametrize("baseline", [LinearAssignment(), RequestTripVehicle(60)])
@pytest.mark.parametrize(
    "settings",
    [
        {"service": "typical", "max_wait_s": 900, "pickup_window_s": 200},
        {"never_reject": True, "max_wait_s": 200},
        {"range_km": 9, "patience_s": 300, "policy": "best"},
    ],
    ids=["windows", "never_reject", "electric"],
)
def test_a_day_with_bookings_shifts_and_wheelchairs_passes_the_audit(baseline, settings):
    rng = np.random.default_rng(3)
    requests = random_requests(rng, 60, span_s=3000)
    for k, row in enumerate(requests):
        row |= {"wheelchairs": int(k % 5 == 0), "no_show": k % 17 == 3}
        row |= {"cancel_s": row["time_s"] + 100} if k % 13 == 4 else {}
        row |= {"earliest_pickup_s": row["time_s"] + 900, "latest_dropoff_s": np.nan} if k % 4 == 0 else {}
    fleet = [
        {"start_node": 0, "vehicle_id": "a", "shift_start_s": 0, "shift_end_s": 1500},
        {"start_node": 0, "vehicle_id": "a", "shift_start_s": 1800, "shift_end_s": 6000},
        {"start_node": 12, "break_s": 300, "break_earliest_s": 1000, "break_latest_s": 1600},
        {"start_node": 20, "wheelchair_spaces": 0, "shift_start_s": 600},
        {"start_node": 4, "capacity": 3},
    ]
    scenario = town(requests, fleet, random_roads(rng))
    results = DRTModel(scenario, seed=1, end="01:10", batch_assigner=baseline, **settings).run()
    assert results.audit.problems == ()
    trips = results.trips.assign(needs=[row["wheelchairs"] for row in requests])
    served = trips.query("status == 'served'")
    assert (
        served["needs"].any()
        and (served["ready_s"] > served["time_s"]).any()
        and served["shuttle_id"].nunique() == 5
    )
    assert trips.query("status == 'rejected'")["promised_pickup_s"].isna().all()
    assert (trips["status"] == "rejected").any() != settings.get("never_reject", False)


def test_a_search_limit_must_be_a_whole_number():
    with pytest.raises(InputError, match="largest_trip = 0"):
        RequestTripVehicle(largest_trip=0)
