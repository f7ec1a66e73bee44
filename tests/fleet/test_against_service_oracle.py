"""Whole days of a real service against the brute-force day of `service_oracle`."""

import math
import os
from functools import cache

import numpy as np
import pytest

from tests.support.mixed_days import NODES, OPENS_S, mixed_fleet, mixed_request, mixed_settings, pick
from tests.support.service_oracle import PlainService
from tests.support.streets import ask, random_roads, simulate, town

SEEDS = range(int(os.environ.get("DRT_ABM_SEEDS", 12)))
AS_IN_THE_ORACLE = {"policy": "paper", "fd_cvs": False, "stop_based": False, "never_reject": False}
AS_IN_THE_ORACLE |= {"patience_s": math.inf}


def compare(scenario, settings):
    """Returns the limits that alone ruled out some insertion."""
    results = simulate(scenario, **settings | AS_IN_THE_ORACLE)
    plain = PlainService(scenario, results.settings)
    vehicles = results.fleet.set_index("shuttle_id")["vehicle_id"]
    for trip, rider in zip(results.trips.itertuples(), plain.riders, strict=True):
        if rider.promised:
            assert (trip.promised_pickup_s, trip.promised_dropoff_s) == tuple(
                t / 1000 for t in rider.promised
            )
            assert vehicles[trip.shuttle_id] == rider.shuttle.row["vehicle_id"]
        assert trip.status == rider.status, trip
        if rider.status == "served":
            assert (trip.pickup_s, trip.dropoff_s) == (rider.pickup / 1000, rider.dropoff / 1000)
    breaks = sorted(start / 1000 for shuttle in plain.fleet for start in shuttle.breaks)
    assert results.halts.query("kind == 'break'")["start_s"].tolist() == breaks
    assert results.legs["distance_m"].sum() == pytest.approx(sum(s.driven_m for s in plain.fleet), abs=1)
    return plain.limits_met


@cache
def compare_mixed_day(seed):
    rng = np.random.default_rng(seed)
    requests = [mixed_request(rng, surprises=True, at_doors=False) for _ in range(50)]
    for request in requests:  # No two things happen at one instant.
        request["time_s"] -= rng.integers(1, 1000) / 1000
    scenario = town(requests, mixed_fleet(rng, has_vans=False), random_roads(rng))
    return compare(scenario, mixed_settings(rng) | {"look_ahead": False, "wait_weight": pick(rng, 0.5, 2)})


@pytest.mark.parametrize("seed", SEEDS)
def test_a_day_of_bookings_shifts_and_breaks_agrees_with_brute_force(seed):
    compare_mixed_day(seed)


def test_those_days_meet_every_limit():
    late = {f"late {kind}" for kind in ("pickup", "dropoff", "break", "depot")}
    others = {"rider at break", "delay", "ride", "seats", "wheelchair spaces"}
    assert set().union(*map(compare_mixed_day, SEEDS)) >= late | others


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_range_limits_a_burst_of_requests_as_by_brute_force(seed):
    """Service ends before any trip does, and the chargers are too weak to help, so no van charges."""
    rng = np.random.default_rng(seed)
    requests = [ask(OPENS_S + k / 2, *rng.choice(NODES, 2, replace=False).tolist()) for k in range(30)]
    van = {"capacity": 4, "wheelchair_spaces": 0, "range_km": 7}
    fleet = [van | {"vehicle_id": f"v{v}", "start_node": rng.integers(NODES)} for v in range(3)]
    settings = {"max_wait_s": 900, "stop_s": 10, "charger_kw": 0.1, "kwh_per_km": 100}
    assert "range" in compare(town(requests, fleet, random_roads(rng)), settings)
