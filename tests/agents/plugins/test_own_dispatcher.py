"""A researcher's own selector, assigner or router, and the explanation of a decision."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

from drt_abm import DRTModel, InputError, Offer, Request
from tests.support.streets import EXACT, ask, random_requests, random_roads, simulate, times, town


class Everyone:
    def select(self, request, shuttles):
        return shuttles


class LeastDriving:
    def choose(self, request, offers):
        return min(offers, key=lambda offer: offer.added_driving_s)


class FreeFlow:
    def link_times(self, links, time_s):
        return links["free_flow_s"]


class Returns:
    def __init__(self, answer):
        self.select = self.choose = self.link_times = lambda *_: answer


@pytest.fixture(scope="module")
def busy():
    rng = np.random.default_rng(0)
    stops = [{"stop_id": 0, "x": 600, "y": 800, "boardings": 9000}]
    return town(random_requests(rng, 150), range(0, 25, 3), random_roads(rng), stops=stops)


@pytest.mark.parametrize("base", [{}, {"widen": True, "candidates": 2}])
@pytest.mark.parametrize(
    ("plugin", "same_as"),
    [
        ({"selector": Everyone()}, {"fd_cvs": False}),
        ({"assigner": LeastDriving()}, {"sa_va": False}),
        ({"router": FreeFlow()}, {"ca_pp": False}),
    ],
)
def test_an_object_that_restates_a_switch_gives_the_same_day(busy, plugin, same_as, base):
    base = base | {"speed_jitter_kmh": 5, "boarding_s": 5, "max_wait_s": 240}
    own, switched, plain = (
        simulate(busy, **base | change).trips.drop(columns="missed_by_filter")
        for change in (plugin, same_as, {})
    )
    pd.testing.assert_frame_equal(own, switched)
    assert not own.equals(plain)


@pytest.mark.parametrize("plugin", [{"selector": Returns([])}, {"assigner": Returns(None)}])
def test_a_dispatcher_may_decline(plugin):
    assert times(simulate(town([ask(0, 0, 1)]), **plugin)) == ["declined_by_dispatcher"]


@pytest.mark.parametrize(
    ("stage", "answer"), [("selector", ["0"]), ("selector", None), ("assigner", "0"), ("router", [1, 2])]
)
def test_a_wrong_answer_names_its_stage(stage, answer):
    with pytest.raises(InputError, match=f"The {stage} must return"):
        simulate(town([ask(0, 0, 1)]), **{stage: Returns(answer)})


def test_an_object_without_the_method_is_refused_before_the_run():
    with pytest.raises(InputError, match=r"assigner.*method choose"):
        DRTModel(town([ask(0, 0, 1)]), assigner=Everyone())


def test_an_explanation_shows_each_stage_of_the_decision():
    model = DRTModel(
        town([ask(0, 0, 9), ask(10, 3, 6)], [0, 4, 10, 8]), **EXACT, candidates=3, max_wait_s=550
    )
    explanation = model.explain(1)
    table = explanation.shuttles.set_index("shuttle_id")
    assert explanation.shuttle_id == "1"
    assert table["frechet_m"].dropna().to_dict() == {"1": 2000, "0": 3000, "3": 5000}
    assert table["reach_s"].to_dict() == {"0": 290, "1": 100, "2": 700, "3": 500}
    assert table["cost_s"].dropna().to_dict() == {"0": 580, "1": 200, "3": 1000}
    assert table["added_driving_s"].dropna().to_dict() == {"0": 0, "1": 400, "3": 800}
    assert explanation.new_routes["1"][:, 0].tolist() == [4000, 3000, 4000, 5000, 6000]
    with pytest.raises(InputError, match="no request '7'"):
        model.explain("7")


@pytest.mark.parametrize("settings", [{}, {"policy": "best"}, {"assigner": LeastDriving()}])
def test_explanations_agree_with_what_happened(busy, settings):
    model = DRTModel(busy, seed=1, max_wait_s=240, **settings)
    for trip in model.run().trips.iloc[20::6].itertuples():
        explanation = model.explain(trip.request_id)
        assert explanation.reason == trip.reason
        if trip.status == "served" and not trip.reassignments:
            winner = explanation.shuttles.query("chosen").iloc[0]
            assert winner["shuttle_id"] == trip.shuttle_id and winner["candidate"]
            assert explanation.moved or winner["wait_s"] == pytest.approx(
                trip.promised_pickup_s - trip.ready_s
            )


def test_what_an_assigner_keeps_is_whole_and_stays_as_it_was():
    kept = []

    class Keeper:
        def choose(self, request, offers):
            kept.append((request, offers))
            return dataclasses.replace(offers[-1])

    results = simulate(town([ask(0, 1, 3), ask(50, 2, 4), ask(900, 4, 0)]), assigner=Keeper(), max_wait_s=300)
    request, offers = kept[1]
    shuttle = offers[0].shuttle
    assert request == Request("1", 50, 50, 1, (2000, 0), (4000, 0), 200, latest_pickup_s=350)
    assert dataclasses.astuple(shuttle)[:5] == ("0", 9, 0, 2, 150)
    assert shuttle.route.tolist() == [[1000, 0], [2000, 0], [3000, 0]]
    assert offers[-1] == Offer(shuttle, 1, 2, 200, 400, 100, 300) and len(set(offers)) == len(offers)
    assert times(results)[1] == (200, 400)
