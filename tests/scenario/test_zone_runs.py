"""Test days in zones, on a street where each kilometre takes 100 s."""

import pickle

import numpy as np
import pandas as pd
import pytest
import shapely

from drt_abm import DRTModel, InputError
from tests.support.streets import EXACT, ask, simulate, times, town
from tests.support.zones import EAST, WEST, grid

LOW, HIGH = shapely.box(-10, -10, 4010, 10), shapely.box(5990, -10, 10_010, 10)


def zone(zone_id, geometry, **rules):
    return {"zone_id": zone_id, "geometry": geometry, **rules}


def test_a_trip_stays_within_one_zone_unless_two_are_linked():
    requests = [ask(0, 1, 3), ask(1000, 3, 7), ask(2000, 3, 5)]
    apart = town(requests, zones=[zone("low", LOW), zone("high", HIGH)])
    assert times(simulate(apart)) == [(100, 300), "outside_zone", "outside_zone"]
    linked = town(requests, zones=[zone("low", LOW), zone("high", HIGH, linked_to="low")])
    assert times(simulate(linked)) == [(100, 300), (1000, 1400), "outside_zone"]


def test_a_rider_walks_from_an_outside_place_to_a_door_near_it():
    zones = [zone("low", LOW), zone("low", shapely.Point(8000, 0))]
    results = simulate(town([ask(0, 0, (8250, 0)), ask(2000, 0, 9)], zones=zones))
    assert times(results) == [(0, 800), "outside_zone"]
    assert results.trips["door_to_door_s"][0] == 800 + 250 / 1.25


def test_hours_and_notice_rule_requests_out():
    times_s = [(0, 3000), (3000, 4000), (3500, 4000), (3600, 7200)]
    requests = [ask(time_s, 0, 1, earliest_pickup_s=pickup_s) for time_s, pickup_s in times_s]
    results = simulate(town(requests, zones=[zone("low", LOW, hours="01:00-02:00", notice_s=600)]))
    assert times(results) == ["zone_closed", (4000, 4100), "short_notice", "zone_closed"]


def test_a_shuttle_without_a_shift_is_on_duty_until_half_an_hour_after_closing():
    scenario = town([ask(4000, 0, 1)], zones=[zone("low", LOW, hours="01:00-02:00")])
    assert simulate(scenario, start="00:00", end="06:00").summary["vehicle_hours"] == 1.5


@pytest.mark.parametrize("policy", ["paper", "best"])
def test_a_zones_own_shuttle_leaves_other_riders_to_a_farther_one(policy):
    zones = [zone("low", LOW), zone("high", HIGH)]
    own, free = {"start_node": 6, "zone_id": "low"}, {"start_node": 10}
    assert times(simulate(town([ask(0, 6, 7)], [own, free], zones=zones), policy=policy)) == [(400, 500)]
    assert times(simulate(town([ask(0, 6, 7)], [own], zones=zones), policy=policy)) == ["no_shuttle_on_duty"]


def test_shuttles_are_rebalanced_and_reassigned_only_within_their_zones():
    fleet = {"shuttle_id": list("abcd"), "start_node": ["0_0", "0_8", "8_0", "8_8"], "zone_id": list("wwee")}
    scenario = grid([zone("w", WEST), zone("e", EAST)], fleet=pd.DataFrame(fleet))
    results = simulate(scenario, policy="best", trips_per_day=200, start="08:00", end="11:00")
    served = results.trips[results.trips["status"] == "served"]
    moves = results.legs[results.legs["purpose"] == "rebalancing"]
    assert len(served) > 40 and len(moves) > 5
    for table, x in ((served, "origin_x"), (served, "destination_x"), (moves, "to_x")):
        assert ((table[x] < 2000) == table["shuttle_id"].isin(["a", "b"])).all()


def test_generated_riders_book_as_early_as_their_zone_asks_and_travel_when_they_would_have():
    settings = {"trips_per_day": 60, "start": "08:00", "end": "10:00", "shuttles": 4}
    at_once = simulate(grid([zone("w", WEST)]), **settings).trips.set_index("request_id")
    scenario = grid([zone("w", WEST, notice_s=3600)])
    booked = simulate(scenario, **settings, eligible_only=True).trips.set_index("request_id")
    inside = at_once[at_once["reason"] != "outside_zone"]
    assert 0 < len(inside) < len(at_once) and list(booked.index) == list(inside.index)
    assert np.allclose(booked["ready_s"], inside["time_s"])
    assert np.allclose(booked["time_s"], inside["time_s"] - 3600)


def test_shuttles_without_depots_start_in_the_zones_and_a_copy_goes_on_alike():
    model = DRTModel(grid([zone("e", EAST)]), **EXACT, trips_per_day=100, start="08:00", end="10:00")
    model.advance_to(9 * 3600)
    twin = pickle.loads(pickle.dumps(model))
    assert (model.run().fleet["start_x"] >= 2500).all()
    assert twin.run().trips.equals(model.results().trips)


def test_a_scenario_without_shuttles_says_what_to_do_with_it():
    with pytest.raises(InputError, match=r"has no shuttles.*drt-abm compare"):
        DRTModel(grid(), shuttles=0, trips_per_day=10)
