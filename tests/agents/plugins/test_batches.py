"""Batch assigners and rebalancers, and the desk through which they act. On the street, a link takes 100 s."""

import copy
import dataclasses
import math
import pickle

import numpy as np
import pandas as pd
import pytest

from drt_abm import Dispatcher, DRTModel, InputError, Passenger, Shuttle, sweep
from drt_abm.baselines import LinearAssignment, RequestTripVehicle
from drt_abm.live.session import Session
from tests.support.streets import EXACT, ask, random_requests, random_roads, simulate, times, town

inf = math.inf


class Does:
    """A batch assigner or a rebalancer from a function."""

    def __init__(self, act, interval_s=30):
        self.assign = self.rebalance = act
        self.interval_s = interval_s


class ToLastOrigin:
    def rebalance(self, requests, desk):
        for request, shuttle in zip(requests, np.flatnonzero(desk.fleet.is_idle), strict=False):
            desk.relocate(shuttle, request.origin)


def delegate_all(requests, desk):
    for request in requests:
        desk.delegate(request)


@pytest.fixture(scope="module")
def busy():
    rng = np.random.default_rng(0)
    return town(random_requests(rng, 60, span_s=1200), range(0, 25, 5), random_roads(rng))


def test_requests_come_in_batches_and_the_time_until_then_counts_as_waiting():
    batches = []

    def act(requests, desk):
        batches.append((desk.now_s, [request.request_id for request in requests]))
        delegate_all(requests, desk)

    results = simulate(town([ask(5, 0, 1), ask(29, 0, 1), ask(630, 1, 2)]), batch_assigner=Does(act))
    assert batches == [(30, ["0", "1"]), (660, ["2"])]
    assert results.trips["wait_s"].tolist() == [25, 1, 30]


@pytest.mark.parametrize("settings", [{}, {"policy": "best"}, {"never_reject": True}])
def test_delegating_each_request_at_once_is_the_built_in_day(busy, settings):
    settings = settings | {"max_wait_s": 200, "speed_jitter_kmh": 5}
    own = simulate(busy, batch_assigner=Does(delegate_all, 0), **settings)
    pd.testing.assert_frame_equal(own.trips, simulate(busy, **settings).trips)


def test_prices_the_fleet_and_travel_times_as_worked_out():
    seen = {}

    def act(requests, desk):
        seen.update(prices=desk.prices(requests), request=requests[0])
        seen["travel"] = desk.travel_s([(0, 0), (2900, 40)], [(1000, 0), (3000, 0), (10_000, 0)])
        desk.assign(requests[0], 1)
        seen.update(fleet=desk.fleet, waiting=desk.waiting)
        desk.reject(requests[1])

    results = simulate(town([ask(0, 2, 4), ask(10, 9, 8)], [0, 5]), batch_assigner=Does(act))
    prices, fleet = seen["prices"], seen["fleet"]
    assert prices.pickup_s.tolist() == [[230, 330], [inf, 430]]
    assert prices.dropoff_s.tolist() == [[430, 530], [inf, 530]]
    assert prices.added_driving_s.tolist() == [[400, 500], [inf, 500]]
    assert prices.cost_s.tolist() == prices.dissatisfaction_s.tolist() == [[460, 660], [inf, 840]]
    assert seen["travel"].tolist() == [[100, 300, 1000], [200, 0, 700]]
    assert seen["waiting"] == {seen["request"]: 1} and seen["request"].latest_pickup_s == 600
    assert fleet.shuttle_id == ["0", "1"] and fleet.is_idle.tolist() == [True, False]
    assert fleet.place[:, 0].tolist() == [0, 5000] and fleet.finish_place[:, 0].tolist() == [0, 4000]
    assert fleet.stops.tolist() == [0, 2] and fleet.finish_s.tolist() == [30, 530]
    assert times(results) == [(330, 530), "max_wait"]


def test_a_group_is_priced_without_a_change_of_plan_and_booked_as_priced():
    def act(requests, desk):
        near, far, away = requests
        groups = [[near], [far], [far, near], [far, away], []]
        assert desk.price_groups(0, groups).tolist() == [260, 460, 720, inf, 0]
        assert desk.fleet.stops.tolist() == [0]
        assert desk.assign_groups({0: [far, near]})
        desk.reject(away)

    results = simulate(town([ask(0, 1, 3), ask(0, 2, 4), ask(0, 8, 9)]), batch_assigner=Does(act))
    assert times(results) == [(130, 330), (230, 430), "no_shuttle_near"]


def test_waiting_riders_can_swap_full_shuttles():
    def act(requests, desk):
        west, east = requests
        desk.assign(west, 1)
        desk.assign(east, 0)
        assert desk.price_groups(0, [[west]]) == inf
        assert desk.price_groups(0, [[west]], without=[east]) == 2 * 230
        desk.assign_groups({0: [west], 1: [east]})

    scenario = town([ask(0, 4, 0), ask(0, 6, 10)], [2, 8])
    trips = simulate(scenario, batch_assigner=Does(act), capacity=1, max_wait_s=500).trips
    assert trips[["shuttle_id", "promised_pickup_s", "pickup_s", "reassignments"]].to_numpy().tolist() == [
        ["0", 430, 230, 1],
        ["1", 430, 230, 1],
    ]


def test_an_unassigned_rider_who_is_left_open_comes_back_in_the_next_batch():
    def act(requests, desk):
        desk.assign(requests[0], 0 if desk.now_s == 30 else 1)
        if desk.now_s == 30:
            desk.unassign(requests[0])

    trip = simulate(town([ask(0, 4, 5)], [0, 3]), batch_assigner=Does(act)).trips.iloc[0]
    assert (trip.shuttle_id, trip.promised_pickup_s, trip.pickup_s, trip.reassignments) == ("1", 430, 160, 1)


def test_a_rider_who_turns_a_group_down_leaves_the_others_a_better_ride():
    class Fussy(Passenger):
        def accepts(self, offer):
            return self.request_id != "0"

    def act(requests, desk):
        assert desk.assign_groups({0: requests}) is False

    scenario = town([ask(0, 1, 5), ask(0, 3, 5)], [2])
    results = simulate(scenario, batch_assigner=Does(act), passenger_class=Fussy)
    assert times(results) == ["patience", (130, 330)]
    assert results.trips["promised_pickup_s"].tolist() == [130, 130]


@pytest.mark.parametrize("baseline", [LinearAssignment(30), RequestTripVehicle()])
def test_a_shuttle_that_declines_has_no_price(baseline):
    class Choosy(Shuttle):
        def accepts(self, passenger):
            return (self.shuttle_id, passenger.request_id) != ("0", "0")

    trips = simulate(
        town([ask(0, 0, 1), ask(0, 0, 1)], [0, 3]), batch_assigner=baseline, shuttle_class=Choosy
    ).trips
    assert trips["shuttle_id"].tolist() == ["1", "0"]


def test_a_deferred_request_skips_batches():
    asked = []

    def act(requests, desk):
        asked.append(desk.now_s)
        desk.defer(requests[0], 70) if len(asked) == 1 else desk.assign(requests[0], 0)

    assert times(simulate(town([ask(0, 0, 1)]), batch_assigner=Does(act))) == [(120, 220)]
    assert asked == [30, 120]


@pytest.mark.parametrize(
    ("settings", "outcome"),
    [({}, "max_wait"), ({"max_wait_s": inf}, "max_wait"), ({"never_reject": True}, (3600, 3700))],
)
def test_a_request_that_is_never_answered_ends(settings, outcome):
    idle = Does(lambda requests, desk: None, 3600)
    assert times(simulate(town([ask(0, 0, 1)]), batch_assigner=idle, **settings)) == [outcome]


def test_a_rider_can_cancel_before_the_batch():
    scenario = town([ask(0, 0, 1, cancel_s=10), ask(1, 0, 1)])
    assert times(simulate(scenario, batch_assigner=LinearAssignment(30))) == ["cancelled_by_rider", (30, 130)]


def test_the_riders_of_a_removed_shuttle_join_the_next_batch():
    model = DRTModel(town([ask(0, 3, 4)], [2, 0]), batch_assigner=LinearAssignment(30), **EXACT)
    model.advance_to(40)
    model.shuttles[0].remove()
    assert times(model.run()) == [(360, 460)]


def test_a_rebalancer_hears_of_each_request_once_and_moves_shuttles():
    calls = []

    def act(requests, desk):
        calls.append((desk.now_s, [request.request_id for request in requests], desk.relocate(0, "5")))

    scenario = town([ask(0, 0, 2), ask(130, 9, 9), ask(200, 10, 9), ask(700, 5, 6)])
    results = simulate(scenario, rebalancer=Does(act), rebalance=True, start="00:00", end="00:12")
    assert calls[:3] == [(120, ["0"], False), (240, ["2"], True), (360, [], True)]
    assert times(results)[3] == (700, 800) and results.summary["rebalancing_km"] == 3


def other_request(request):
    return dataclasses.replace(request, request_id="2")


WRONG_CALLS = {
    "desk.assign: shuttle number 1 cannot take passenger 0": lambda rs, desk: desk.assign(rs[0], 1),
    "desk.assign: 2 is no shuttle": lambda rs, desk: desk.assign(rs[0], 2),
    "desk.assign: -1 is no shuttle": lambda rs, desk: desk.assign(rs[0], -1),
    "desk.assign: '0' is no shuttle": lambda rs, desk: desk.assign(rs[0], "0"),
    "desk.assign: 0 is no request": lambda rs, desk: desk.assign(0, 0),
    "desk.assign: passenger 0 has a shuttle": lambda rs, desk: [desk.assign(rs[0], 0) for _ in range(2)],
    "desk.assign: this is not one of the offers": lambda rs, desk: desk.assign(rs[0], desk.offers(rs[1])[0]),
    "plan has changed": lambda rs, desk: [desk.assign(r, o) for r, o in [(r, desk.offers(r)[0]) for r in rs]],
    "desk.prices: give a list": lambda rs, desk: desk.prices(rs[0]),
    "desk.prices: request 2 is neither open": lambda rs, desk: desk.prices([other_request(rs[0])]),
    "desk.reject: request 0 is neither open": lambda rs, desk: [desk.reject(rs[0]) for _ in range(2)],
    "desk.unassign: passenger 0 has no shuttle": lambda rs, desk: desk.unassign(rs[0]),
    "desk.defer: passenger 0 cannot be deferred by 0": lambda rs, desk: desk.defer(rs[0], 0),
    "desk.defer: passenger 0 cannot be deferred by nan": lambda rs, desk: desk.defer(rs[0], math.nan),
    "desk.defer: passenger 0 cannot be deferred by None": lambda rs, desk: desk.defer(rs[0], None),
    "desk.relocate: 'x' is neither": lambda rs, desk: desk.relocate(0, "x"),
    "desk.relocate: give each place as its x and y": lambda rs, desk: desk.relocate(0, 3),
    "km from the roads": lambda rs, desk: desk.relocate(0, (1e7, 1e7)),
    "desk.travel_s: give each place": lambda rs, desk: desk.travel_s([(0, math.nan)], [(0, 0)]),
    "desk.price_groups: give a list": lambda rs, desk: desk.price_groups(0, rs),
    "desk.price_groups: group 0 has a request twice": lambda rs, desk: desk.price_groups(0, [[rs[0], rs[0]]]),
    "in `without`, is not waiting": lambda rs, desk: desk.price_groups(0, [], without=rs),
    "Add them to `without`": lambda rs, desk: [desk.assign(rs[0], 0), desk.price_groups(0, [rs])],
    "desk.assign_groups: give a dict": lambda rs, desk: desk.assign_groups([rs]),
    "desk.assign_groups: passenger 0 is in two": lambda rs, desk: desk.assign_groups({0: rs, 1: rs}),
    "desk.assign_groups: shuttle number 1 cannot": lambda rs, desk: desk.assign_groups({1: rs}),
    "desk.assign_groups: shuttle number 0 cannot": lambda rs, desk: desk.assign_groups({0: rs}),
    "Does.assign returned a dict": lambda rs, desk: {rs[0]: 0},
}


@pytest.mark.parametrize("message", WRONG_CALLS)
def test_a_wrong_call_gets_an_error_that_names_it(message):
    scenario = town([ask(0, 0, 5), ask(0, 0, 5), ask(900, 0, 1)], [0, 10])
    with pytest.raises(InputError, match=message):
        simulate(scenario, batch_assigner=Does(WRONG_CALLS[message]), capacity=1)


def test_a_request_cannot_be_left_open_without_an_interval():
    with pytest.raises(InputError, match=r"Does\.assign left passenger 0 without an answer"):
        simulate(town([ask(0, 0, 1)]), batch_assigner=Does(lambda requests, desk: None, 0))


def test_the_desk_is_closed_after_the_call():
    kept = []
    simulate(town([ask(0, 0, 1)]), batch_assigner=Does(lambda requests, desk: kept.append(desk)))
    with pytest.raises(InputError, match=r"desk\.fleet: the desk can be used only during"):
        _ = kept[0].fleet


@pytest.mark.parametrize("interval_s", [-1, "30", math.nan, inf])
def test_a_wrong_interval_is_refused_before_the_run(interval_s):
    with pytest.raises(InputError, match="interval_s"):
        DRTModel(town([ask(0, 0, 1)]), batch_assigner=LinearAssignment(interval_s))


def test_two_objects_cannot_both_answer_requests():
    class Own(Dispatcher):
        def dispatch(self, passenger, desk):
            desk.reject(passenger)

    with pytest.raises(InputError, match="Give only one"):
        DRTModel(town([ask(0, 0, 1)]), batch_assigner=LinearAssignment(), dispatcher_class=Own)


def test_what_plug_ins_see_does_not_depend_on_the_future():
    def seen_until_200_s(later_requests, flags, incidents):
        seen = []

        def act(requests, desk):
            if desk.now_s <= 200:
                places = [(0, 0), (2400, 0), (9000, 0)]
                seen.append(repr([requests, desk.fleet, desk.waiting, desk.travel_s(places, places)]))

        def assign(requests, desk):
            act(requests, desk)
            seen.extend([repr(desk.prices(requests))] if desk.now_s <= 200 else [])
            delegate_all(requests, desk)

        requests = [ask(0, 4, 8, **flags[0]), ask(70, 5, 9, **flags[1]), *later_requests]
        hours = {"start": "00:00", "end": "00:10", "look_ahead": True}
        simulate(
            town(requests, [0, 1], **incidents), batch_assigner=Does(assign), rebalancer=Does(act), **hours
        )
        return seen

    closure = {"incidents": [{"from_node": 3, "to_node": 4, "start_s": 210, "end_s": 900, "speed_kmh": 0}]}
    plain = seen_until_200_s([], [{}, {}], {})
    assert len(plain) == 5
    assert (
        seen_until_200_s([ask(205, (2400, 0), 7)], [{"no_show": True}, {"cancel_s": 220}], closure) == plain
    )


PLUGINS = [
    {"batch_assigner": LinearAssignment(rebalances=False)},
    {"batch_assigner": RequestTripVehicle(60)},
    {"rebalancer": ToLastOrigin()},
]


def test_pricing_changes_no_trip(busy):
    def act(requests, desk):
        waiting = desk.waiting
        for shuttle in range(len(desk.fleet.shuttle_id)):
            own = [request for request in waiting if waiting[request] == shuttle]
            desk.price_groups(shuttle, [[rider, *requests] for rider in waiting], without=own)
        desk.prices(requests)
        delegate_all(requests, desk)

    settings = {"max_wait_s": 400, "speed_jitter_kmh": 5, "boarding_s": 5}
    pd.testing.assert_frame_equal(
        simulate(busy, batch_assigner=Does(act, 0), **settings).trips, simulate(busy, **settings).trips
    )


@pytest.mark.parametrize("plugin", PLUGINS)
def test_a_copied_or_pickled_model_goes_on_the_same_and_its_decisions_are_explained(busy, plugin):
    model = DRTModel(busy, seed=1, max_wait_s=300, end="00:10", trace=True, **plugin)
    model.advance_to(305)
    twins = copy.deepcopy(model), pickle.loads(pickle.dumps(model))
    trips = model.run().trips
    for twin in twins:
        pd.testing.assert_frame_equal(twin.run().trips, trips)
    for trip in trips.iloc[2::5].itertuples():
        explanation = model.explain(trip.request_id)
        assert explanation.reason == trip.reason
        if trip.status == "served" and not trip.reassignments:
            assert explanation.shuttle_id == trip.shuttle_id


def test_plug_ins_work_in_a_sweep():
    grid = {
        "batch_assigner": [None, LinearAssignment(rebalances=False)],
        "rebalancer": [None, ToLastOrigin()],
    }
    spec = {"replications": 1, "settings": EXACT | {"start": "00:00"}, "grid": grid}
    runs = sweep(spec, town([ask(0, 7, 8), ask(1000, 5, 6)]), workers=0, progress=False).runs
    assert runs["mean_wait_s"].tolist() == [500, 200, 510, 210]


def test_plug_ins_work_in_the_live_view(busy):
    session = Session(busy, PLUGINS[1] | PLUGINS[2])
    session.answer({"action": "open"})
    decision = session.answer({"action": "explain", "arguments": ["5"]})["decision"]
    assert decision["accepted"] and "Your own batch assigner chose" in decision["steps"][2]


def test_a_rebalancer_can_move_a_rider_and_remove_their_old_shuttle_in_one_call():
    """At 120 s the rider waits for shuttle 0. Shuttle 1 then needs 400 s to come from node 7."""

    def swap(requests, desk):
        for request in desk.waiting if desk.now_s == 120 else ():
            desk.unassign(request)
            desk.assign(request, 1)
            model.shuttles[0].remove()

    scenario = town([ask(0, 3, 4)], fleet=(0, 7))
    model = DRTModel(scenario, rebalancer=Does(swap), rebalance_interval_s=120, end="00:10", **EXACT)
    assert times(model.run()) == [(520, 620)]


def test_a_rider_who_decides_by_chance_is_explained_as_they_decided_on_a_group(busy):
    class Fickle(Passenger):
        def accepts(self, offer):
            return self.random.random() < 0.5

    class Willing(Shuttle):
        def accepts(self, passenger):
            return self.random.random() < 2  # It draws from the same stream as the riders.

    plugin = RequestTripVehicle(largest_trip=2)
    model = DRTModel(busy, seed=1, batch_assigner=plugin, passenger_class=Fickle, shuttle_class=Willing)
    offered = model.run().trips.query("reason in ('', 'patience')").head(10)
    assert set(offered["reason"]) == {"", "patience"}
    assert [model.explain(name).reason for name in offered["request_id"]] == offered["reason"].tolist()


def test_subclasses_may_give_their_own_attributes_the_usual_names():
    class Own(Dispatcher):
        def __init__(self, model):
            super().__init__(model)
            self._strategy = self._session = self._manager = self._built_in = "mine"

    class OwnModel(DRTModel):
        def __init__(self, *arguments, **keywords):
            super().__init__(*arguments, **keywords)
            self.queries = self.passenger_queue = self.schedule_manager = self._guard = self._collection = (
                "mine"
            )

    model = OwnModel(town([ask(0, 3, 4)]), dispatcher_class=Own, **EXACT)
    model.advance_to(1)
    assert model.passengers[0].origin == (3000, 0) and times(model.run()) == [(300, 400)]
