"""Test shuttles beside a railway. On the street a kilometre takes 100 s, and on foot 800 s.

The zone covers nodes 0 to 3. Trains take 300 s between the station at node 3 and the city at node 10, each way,
and leave each end at 1,000 s and every 1,000 s after that.
"""

import pytest
import shapely

from drt_abm import InputError, load_results, load_scenario
from drt_abm.scenario.files.load import built_in_alternatives
from tests.support.streets import ask, simulate, times, town
from tests.support.transit import timetable

TRAINS = {"start_s": 1000, "end_s": 20_000, "headway_s": 1000}
RAILWAY = timetable(
    {"station": (3000, 0), "city": (10_000, 0)},
    {
        "in": ("rail", [("station", 0), ("city", 300)], TRAINS),
        "out": ("rail", [("city", 0), ("station", 300)], TRAINS),
    },
)
ZONES = [{"zone_id": "suburb", "geometry": shapely.box(-10, -10, 3010, 10)}]
HOURS = {"start": "00:00", "end": "04:00"}


def day(requests, fleet=(0,), tables=None, **settings):
    scenario = town(requests, fleet, transit=RAILWAY, **{"zones": ZONES} if tables is None else tables)
    return simulate(scenario, **HOURS | settings)


def test_every_request_gets_its_time_by_fixed_route_or_on_foot():
    trips = day([ask(0, 0, 2), ask(400, 3, 10), ask(500, 3, 10, arrive_by_s=5400)]).trips
    assert list(trips["transit_s"]) == [1600, 900, 300]
    assert list(trips["reason"]) == ["", "outside_zone", "outside_zone"]


def test_a_shuttle_brings_a_rider_to_the_train(tmp_path):
    results = day([ask(0, 0, 10)], feeder=True)
    trip = results.trips.iloc[0]
    assert times(results) == [(0, 300)]
    assert (trip.feeds, trip.hub_stop_id, trip.latest_dropoff_s) == ("to_route", "station", 940)
    assert (trip.door_to_door_s, trip.route_part_s, trip.transit_s) == (1300, 1000, 8000)
    assert (results.summary["fed_trips"], results.summary["missed_connections"]) == (1, 0)
    results.save(tmp_path / "run")
    stored = load_results(tmp_path / "run").trips
    assert stored.iloc[:, -5:].equals(results.trips.iloc[:, -5:])


def test_a_shuttle_is_booked_for_when_the_train_arrives():
    results = day([ask(500, 10, 0)], feeder=True)
    trip = results.trips.iloc[0]
    assert times(results) == [(1360, 1660)]
    assert (trip.feeds, trip.wait_s, trip.door_to_door_s) == ("from_route", 0, 1160)


def test_a_shuttle_that_cannot_make_the_connection_is_not_offered():
    too_far = {"fleet": (7,), "feeder": True, "max_wait_s": 900}
    assert times(day([ask(0, 0, 10)], **too_far)) == ["latest_dropoff"]
    assert day([ask(0, 0, 10)], **too_far, feeder_slack_s=900).trips["door_to_door_s"][0] == 2300


def test_a_missed_connection_is_counted_and_the_rider_takes_the_next_train():
    jam = [{"from_node": 2, "to_node": 3, "start_s": 50, "end_s": 3000, "speed_kmh": 3.6}]
    results = day([ask(0, 0, 10)], tables={"zones": ZONES, "incidents": jam}, feeder=True)
    assert times(results) == [(0, 1200)]
    assert results.trips["door_to_door_s"][0] == 2300
    assert results.summary["missed_connections"] == 1


def test_a_rider_who_is_early_takes_an_earlier_train():
    trip = day([ask(500, 0, 10)], feeder=True).trips.iloc[0]
    assert (trip.latest_dropoff_s, trip.door_to_door_s, trip.missed_connection) == (1940, 800, False)


def test_nobody_is_fed_who_would_arrive_too_late_or_does_as_well_on_foot():
    requests = [ask(0, 0, 10, latest_dropoff_s=1200), ask(0, (2500, 0), 10)]
    assert times(day(requests, feeder=True)) == ["outside_zone", "outside_zone"]


def test_shuttles_leave_a_trip_to_a_train_that_serves_it_well():
    requests = [ask(900, 3, 10), ask(2100, 3, 10)]  # 400 s and 1,200 s by train, and 700 s by road
    assert times(day(requests, (3,), {}, good_transit_s=499)) == ["left_to_transit", (2100, 2800)]
    assert times(day(requests, (3,), {}, good_transit_s=500)) == ["left_to_transit"] * 2


def test_without_zones_a_rider_changes_only_if_that_is_quicker_than_the_shuttle():
    trips = day([ask(0, 0, 10), ask(5100, 0, 10)], (0, 0), {}, feeder=True).trips
    assert list(trips["feeds"]) == ["to_route", ""]
    assert list(trips["door_to_door_s"]) == [1300, 1000]


def test_a_meeting_point_never_takes_the_place_of_the_hub():
    scenario = load_scenario(built_in_alternatives()[2])
    at_doors, at_points = (
        simulate(scenario, end="08:00", eligible_only=True, meeting_points=choice, walk_weight=0).trips
        for choice in (False, True)
    )
    for feeds, hub in (("to_route", "destination"), ("from_route", "origin")):
        fed = at_doors["feeds"] == feeds
        assert at_points[f"{hub}_x"][fed].equals(at_doors[f"{hub}_x"][fed])
    assert at_points["walk_s"][at_points["feeds"] != ""].any()


@pytest.mark.parametrize(
    ("settings", "words"),
    [({"feeder": True}, "feeder needs fixed routes"), ({"good_transit_s": 60}, "needs fixed routes")],
)
def test_settings_of_fixed_routes_need_some(settings, words):
    with pytest.raises(InputError, match=words):
        simulate(town([ask(0, 0, 1)]), **settings)


def test_an_unknown_route_to_feed_is_named():
    with pytest.raises(InputError, match=r"feeder_routes: there is no route 'rial'\. Did you mean 'rail'"):
        day([ask(0, 0, 10)], feeder=True, feeder_routes="rial")
