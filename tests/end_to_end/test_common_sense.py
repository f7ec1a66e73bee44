"""Days that mix every feature, held to what any operator would expect. DRT_ABM_SEEDS=300 tries more of them."""

import math
import os
from collections import Counter
from dataclasses import replace
from functools import cache

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from drt_abm.fleet import parameters
from tests.support.mixed_days import CLOSES_S, OPENS_S, SPUR, H, mixed_day, mixed_request
from tests.support.streets import incident, route_as_on_a_large_network

SEEDS = range(int(os.environ.get("DRT_ABM_SEEDS", 12)))
ROUNDING_S = 0.0005
for_each_seed = pytest.mark.parametrize("seed", SEEDS)


def served_trips(day, results):
    """With the columns of their requests."""
    asked = pd.DataFrame(day.requests).reindex(columns=["arrive_by_s", "cancel_s", "no_show"])
    asked = asked.set_axis(asked.index.astype(str)).add_prefix("asked_")
    return results.trips.query("status == 'served'").join(asked, on="request_id")


def most_at_once(starts, ends, counts):
    changes = Counter()
    for start, end, count in zip(starts, ends, counts, strict=True):
        changes.update({start: count})
        changes.update({end: -count})
    return np.cumsum([changes[time] for time in sorted(changes)]).max(initial=0)


def check_riders(day, results):
    trips = served_trips(day, results)
    assert len(results.trips) == len(day.requests)
    assert (trips["pickup_s"] >= trips[["time_s", "ready_s"]].max(axis=1)).all()
    assert not trips["asked_no_show"].any() and not (trips["asked_cancel_s"] < trips["pickup_s"]).any()
    if results.settings.pickup_window_s < math.inf:
        assert (trips["pickup_s"] >= trips["promised_pickup_s"]).all()


def check_shift(shift, trips, legs, halts):
    start_s, removed_s = np.nan_to_num(shift.shift_start_s), halts.query("kind == 'removed'")["start_s"].min()
    assert (legs["depart_s"] >= start_s).all() and (trips["pickup_s"] >= start_s).all()
    assert not (trips["pickup_s"] > removed_s).any()
    rides, seated = (trips["pickup_s"], trips["dropoff_s"]), trips["party_size"] - trips["wheelchairs"]
    assert most_at_once(*rides, seated) <= shift.capacity
    assert most_at_once(*rides, trips["wheelchairs"]) <= shift.wheelchair_spaces
    for halt in halts.query("kind != 'removed'").itertuples():
        assert not ((legs["depart_s"] < halt.end_s) & (legs["arrive_s"] > halt.start_s)).any(), halt
        if halt.kind != "no_show":
            assert not ((trips["pickup_s"] < halt.end_s) & (trips["dropoff_s"] > halt.start_s)).any(), halt


def check_vehicle(shifts, legs, halts):
    legs, depot = legs.sort_values("depart_s"), shifts[["start_x", "start_y"]].to_numpy()[:1]
    assert (legs["depart_s"].to_numpy()[1:] >= legs["arrive_s"].to_numpy()[:-1]).all()
    places = np.concatenate([depot, legs[["to_x", "to_y"]]])
    assert (legs[["from_x", "from_y"]].to_numpy() == places[:-1]).all()
    charges, range_km = halts.query("kind == 'charge'"), shifts["range_km"].iloc[0]
    assert (charges[["place_x", "place_y"]].to_numpy() == depot).all()
    power_km = (charges["end_s"] - charges["start_s"]) / H * shifts["charger_kw"].iloc[0] / 0.3
    assert (charges["charged_km"] <= power_km + 0.001).all()
    for leg in legs.itertuples() if range_km > 0 else ():
        driven_km = legs["distance_m"][legs["depart_s"] <= leg.depart_s].sum() / 1000
        left_km = range_km - driven_km + charges["charged_km"][charges["end_s"] <= leg.depart_s].sum()
        assert -0.01 <= left_km <= range_km + 0.01, leg
    if "removed" in set(halts["kind"]):
        return
    if shifts["shift_end_s"].notna().all():
        assert (places[-1] == depot).all()
    breaks = halts.query("kind == 'break'")
    assert (breaks["end_s"] - breaks["start_s"]).tolist() == pytest.approx(
        shifts["break_s"].dropna().tolist()
    )


def check_any_day(day, results):
    check_riders(day, results)
    tables, fleet = (served_trips(day, results), results.legs, results.halts), results.fleet
    for shift in fleet.itertuples():
        check_shift(shift, *(table[table["shuttle_id"] == shift.shuttle_id] for table in tables))
    for _, shifts in fleet.groupby("vehicle_id"):
        check_vehicle(
            shifts, *(table[table["shuttle_id"].isin(shifts["shuttle_id"])] for table in tables[1:])
        )
    for _, charges in results.halts.query("kind == 'charge'").merge(fleet).groupby("start_node"):
        assert (
            most_at_once(charges["start_s"], charges["end_s"], [1] * len(charges)) <= charges["plugs"].min()
        )
    assert results.audit.problems == ()


def check_nobody_is_late(day, results):
    trips, settings = served_trips(day, results), results.settings
    own_time_s = settings.boarding_s * trips["party_size"] + settings.wheelchair_s * trips["wheelchairs"]
    longest_ride_s = settings.max_detour_factor * trips["direct_s"] + settings.detour_allowance_s
    late_by = {
        "pickup window": trips["pickup_s"] - trips["promised_pickup_s"] - settings.pickup_window_s,
        "drop-off window": trips["dropoff_s"] - trips["promised_dropoff_s"] - settings.dropoff_window_s,
    }
    if not settings.never_reject:
        late_by |= {
            "wait": trips["wait_s"] - settings.max_wait_s,
            "ride": trips["ride_s"] - own_time_s - settings.stop_s - longest_ride_s,
            "deadline": trips["dropoff_s"] - trips["latest_dropoff_s"],
            "arrival": trips["dropoff_s"] - trips["asked_arrive_by_s"],
        }
    legs, breaks = (
        results.legs.merge(results.fleet),
        results.halts.query("kind == 'break'").merge(results.fleet),
    )
    late_by["shift"] = legs["arrive_s"] - legs["shift_end_s"]
    late_by["break"] = breaks["start_s"] - breaks["break_latest_s"]
    assert {what: late.max() for what, late in late_by.items() if late.max() > ROUNDING_S} == {}
    assert (breaks["start_s"] >= breaks["break_earliest_s"]).all()


def assert_same_day(one, other):
    for table in ("trips", "legs", "halts"):
        pd.testing.assert_frame_equal(getattr(one, table), getattr(other, table), check_exact=True, obj=table)


@for_each_seed
def test_with_no_surprise_nobody_is_late(seed):
    day = mixed_day(seed, surprises=False)
    results = day.run()
    check_nobody_is_late(day, results)
    check_any_day(day, results)


@cache
def day_with_surprises(seed):
    day = mixed_day(seed, surprises=True)
    return day, day.run()


@for_each_seed
def test_whatever_happens_riders_drivers_and_vans_are_looked_after(seed):
    check_any_day(*day_with_surprises(seed))


def test_those_days_have_every_kind_of_halt_drive_and_outcome():
    days = [day_with_surprises(seed)[1] for seed in SEEDS]
    assert {kind for day in days for kind in day.halts["kind"]} == {"no_show", "break", "charge", "removed"}
    purposes = {purpose for day in days for purpose in day.legs["purpose"]}
    assert purposes == {"service", "rebalancing", "depot", "charging"}
    statuses = {status for day in days for status in day.trips["status"]}
    assert statuses == {"served", "rejected", "cancelled", "no_show"}
    assert any(day.summary["reassigned"] for day in days)


@for_each_seed
def test_a_closure_that_no_trip_could_meet_changes_nothing(seed):
    day = mixed_day(seed, surprises=seed % 2 == 0)
    day = replace(
        day, incidents=[row for row in day.incidents if SPUR not in (row["from_node"], row["to_node"])]
    )
    overnight = [incident(link.from_node, link.to_node, 0, H) for link in day.network["links"].itertuples()]
    closures = [
        incident(0, SPUR, OPENS_S + 100 * seed % H, CLOSES_S - 1000),
        *([] if day.incidents else overnight),
    ]
    assert_same_day(day.run(), replace(day, incidents=day.incidents + closures).run())


@for_each_seed
def test_the_routing_methods_give_the_same_day(seed, monkeypatch):
    day = mixed_day(seed, surprises=True)
    by_table = day.run(routing="table")
    for routing in ("search", "bounded"):
        assert_same_day(by_table, day.run(routing=routing))
    route_as_on_a_large_network(monkeypatch)
    assert_same_day(by_table, day.run(routing="table"))


@for_each_seed
def test_no_bound_changes_the_day(seed, monkeypatch):
    """Half the days have no duties, since some bounds serve only then."""
    day = mixed_day(seed, surprises=seed % 4 < 2)
    if seed % 2:
        day = replace(day, fleet=[{"start_node": row["start_node"], "capacity": 3} for row in day.fleet])
    with_all = day.run()
    for switched_off in ({parameters.BOUNDS[seed % len(parameters.BOUNDS)]}, set(parameters.BOUNDS)):
        monkeypatch.setattr(parameters, "bounds_in_use", set(parameters.BOUNDS) - switched_off)
        assert_same_day(with_all, day.run())


@for_each_seed
def test_rings_change_no_day(seed, monkeypatch):
    day = mixed_day(seed, surprises=seed % 2 == 0)
    settings = {"fd_cvs": False, "sa_va": seed % 3 > 0, "routing": "table"}
    whole_fleet = day.run(**settings)
    monkeypatch.setattr(parameters, "fleet_for_radius_search", 0)
    assert_same_day(whole_fleet, day.run(**settings))


def could_surely_serve(shift, request, day):
    """Whether a shuttle at its depot has the room, the range and the time, even if every link is congested."""
    graph = nx.from_pandas_edgelist(
        day.network["links"].dropna(subset="travel_time_s"), "from_node", "to_node", True, nx.DiGraph
    )
    depot, origin, destination = (
        shift["start_node"],
        int(request["origin_node"]),
        int(request["destination_node"]),
    )
    there_s, ride_s, back_s = (
        2 * nx.shortest_path_length(graph, a, b, "travel_time_s") + day.settings["stop_s"]
        for a, b in ((depot, origin), (origin, destination), (destination, depot))
    )
    ready_s = request.get("earliest_pickup_s", request["time_s"])
    pickup_s = max(max(request["time_s"], shift["shift_start_s"]) + there_s, ready_s)
    home_s = pickup_s + ride_s + back_s + 2 * (120 * request["wheelchairs"] + 7 * request["party_size"])
    break_s = shift.get("break_earliest_s", math.inf)
    return (
        request["party_size"] - request["wheelchairs"] <= shift["capacity"]
        and request["wheelchairs"] <= shift["wheelchair_spaces"]
        and not shift["range_km"] < 15
        and pickup_s <= ready_s + day.settings["max_wait_s"]
        and home_s <= shift["shift_end_s"]
        and (home_s <= break_s or break_s + shift["break_s"] <= pickup_s - there_s)
    )


@for_each_seed
def test_a_lone_request_that_an_idle_shuttle_could_serve_is_served(seed):
    day, rng = mixed_day(seed, surprises=False), np.random.default_rng(seed)
    requests = (mixed_request(rng, surprises=False, at_doors=False) for _ in range(500))
    request = next(
        request
        for request in requests
        if not request.keys() & {"arrive_by_s", "latest_dropoff_s", "cancel_s"}
        and any(could_surely_serve(shift, request, day) for shift in day.fleet)
    )
    lone = replace(day, requests=[request], incidents=[])
    results = lone.run(widen=True, stop_based=False, meeting_points=False, patience_s=math.inf)
    assert results.trips["reason"].tolist() == [""]


def test_a_shuttle_that_rebalances_before_its_break_is_not_late_after_it():
    results = mixed_day(52, surprises=False).run(plan_bookings=True, planning_effort=3)
    assert results.audit.passed and results.summary["late_dropoffs"] == 0
