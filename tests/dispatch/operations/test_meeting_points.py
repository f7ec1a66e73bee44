"""Meeting points on a street whose links are 1 km and take 100 s. Walking is at 1 m/s, in a straight line."""

import numpy as np
import pandas as pd
import pytest

from drt_abm import DRTModel, InputError
from drt_abm.results.headline import headline
from tests.support.streets import EXACT, ask, simulate, times, town

WALKING = {"meeting_points": True, "walk_speed_kmh": 3.6, "walk_factor": 1, "walk_weight": 1}
EIGHT = 8 * 3600


def test_a_rider_walks_to_the_corner_when_the_door_takes_a_drive_around_the_block():
    # The door is 40 m before node 3, heading east. From node 4 that takes 200 s to node 2, and 96 s back.
    scenario = town([ask(0, (2960, 0), 6)], [4])
    assert times(simulate(scenario)) == [(296, 600)]
    trip = simulate(scenario, **WALKING).trips.iloc[0]
    assert (trip.origin_x, trip.walk_s, trip.ready_s, trip.pickup_s, trip.dropoff_s) == (
        3000,
        40,
        40,
        100,
        400,
    )
    assert (trip.wait_s, trip.door_to_door_s) == (60, 400)


def test_the_summary_in_words_has_the_walk_only_if_there_is_one():
    scenario = town([ask(0, (2960, 0), 6)], [4])
    assert "Walk" not in dict(headline(simulate(scenario).summary))
    words = dict(headline(simulate(scenario, **WALKING).summary))["Walk"]
    assert words == "mean 40 s, beside the wait; 400 s from door to door"


def test_a_rider_crosses_the_street_when_no_corner_is_near_enough():
    # Westbound, the shuttle is at the door after 150 s, and turns at node 2 after 50 s more.
    trip = simulate(town([ask(0, (2500, 0), 6)], [4]), **WALKING, max_walk_m=100).trips.iloc[0]
    assert (trip.origin_x, trip.walk_s, trip.pickup_s, trip.dropoff_s) == (2500, 15, 150, 600)


def test_the_walk_is_the_straight_line_times_the_factor_and_within_the_limit():
    scenario, longer = town([ask(0, (2960, 0), 6)], [4]), WALKING | {"walk_factor": 1.5}
    assert simulate(scenario, **longer).trips["walk_s"][0] == 60
    assert simulate(scenario, **longer, max_walk_m=59).trips["origin_x"][0] == 2960


@pytest.mark.parametrize(("request_", "settings"), [({"wheelchairs": 1}, {}), ({}, {"walk_weight": 1000})])
def test_wheelchair_users_and_those_whose_walk_costs_too_much_stay_at_the_door(request_, settings):
    trip = simulate(town([ask(0, (2960, 0), 6, **request_)], [4]), **WALKING | settings).trips.iloc[0]
    assert (trip.origin_x, trip.walk_s, trip.pickup_s) == (2960, 0, 296)


def test_a_deadline_allows_for_the_walk_from_the_drop_off():
    # Node 3 is reached after 300 s, 40 s on foot from the door. The door itself is reached after 304 s.
    free_walk = WALKING | {"walk_weight": 0}
    assert times(simulate(town([ask(0, 0, (3040, 0), latest_dropoff_s=340)]), **free_walk)) == [(0, 300)]
    assert times(simulate(town([ask(0, 0, (3040, 0), latest_dropoff_s=339)]), **free_walk)) == [(0, 304)]


def test_a_rejected_rider_walks_nowhere():
    trip = simulate(town([ask(0, (9960, 0), 6)]), **WALKING).trips.iloc[0]
    assert (trip.status, trip.origin_x, trip.walk_s, trip.ready_s) == ("rejected", 9960, 0, 0)


def test_a_promised_point_stays_when_the_rider_gets_another_shuttle():
    model = DRTModel(town([ask(0, (2960, 0), 6)], [4, 0]), **EXACT, **WALKING, end="01:00")
    model.advance_to(10)
    model.shuttles[0].remove()
    trip = model.run().trips.iloc[0]
    assert (trip.shuttle_id, trip.origin_x, trip.pickup_s) == ("1", 3000, 310)


def test_meeting_points_and_fixed_stops_are_refused_together():
    with pytest.raises(InputError, match=r"meeting_points.*stop_based"):
        DRTModel(meeting_points=True, stop_based=True)


def test_in_the_town_walks_are_short_serve_more_and_leave_the_shared_demand_as_it_was():
    hour = {"seed": 1, "shuttles": 14, "start": "08:00", "end": "09:00", "fd_cvs": False}
    at_door = DRTModel(**hour).run()
    walking = DRTModel(at_door.scenario, **hour, meeting_points=True, max_walk_m=250).run()
    assert walking.audit.passed and walking.summary["served"] > 1.15 * at_door.summary["served"]
    for end in ("origin", "destination"):
        moved = [walking.trips[f"{end}_{axis}"] - at_door.trips[f"{end}_{axis}"] for axis in "xy"]
        assert 0 < 1.3 * np.hypot(*moved).max() <= 250.1
    pd.testing.assert_frame_equal(DRTModel(at_door.scenario, **hour).run().trips, at_door.trips)
