"""A copy of a model finishes the same day, and a model that was interrupted never gives a wrong one."""

import copy
import pickle
import random
import subprocess
import sys
from contextlib import suppress

import cloudpickle
import mesa
import numpy as np
import pandas as pd
import pytest

from drt_abm import DRTModel, InputError, Passenger
from tests.support.streets import EXACT, ask, random_requests, random_roads, times, town

COPIES = {"deepcopy": copy.deepcopy, "pickle": lambda model: pickle.loads(pickle.dumps(model))}


class Cycling:
    """An assigner with a memory, which a twin must have too."""

    calls = 0

    def choose(self, request, offers):
        self.calls += 1
        return offers[self.calls % len(offers)]


class SlowerLater:
    def link_times(self, links, time_s):
        return links["congested_s"] * (1 + time_s // 3600)


class Moody(Passenger):
    def accepts(self, offer):
        return self.random.random() < 0.9


@pytest.fixture(scope="module")
def busy_town():
    """Bookings, two shifts of one van, a break, a short range and a closure."""
    rng = np.random.default_rng(3)
    fleet = [
        {"start_node": 0, "vehicle_id": "a", "shift_start_s": 0, "shift_end_s": 2400},
        {"start_node": 0, "vehicle_id": "a", "shift_start_s": 3000, "shift_end_s": 6000},
        {"start_node": 12, "shift_start_s": 0, "shift_end_s": 6000, "break_s": 600},
        {"start_node": 24, "range_km": 12},
    ]
    closure = {"from_node": ["7"], "to_node": "12", "start_s": 1500, "end_s": 2500, "speed_kmh": 0}
    return town(random_requests(rng, 90, span_s=5000), fleet, random_roads(rng), incidents=closure)


def same_day(first, second):
    return first.trips.equals(second.trips) and first.legs.equals(second.legs)


DAYS = {
    "paper": {},
    "best": {"policy": "best", "service": "typical"},
    "searching": {"policy": "best", "routing": "bounded"},
    "extended": {"assigner": Cycling(), "router": SlowerLater(), "passenger_class": Moody, "trace": True},
}


@pytest.mark.parametrize("how", COPIES)
@pytest.mark.parametrize("day", DAYS)
def test_a_twin_made_at_any_time_finishes_the_same_day(busy_town, how, day):
    model, untouched = (
        DRTModel(busy_town, seed=1, step_s=1100, **copy.deepcopy(DAYS[day])) for _ in range(2)
    )
    twins = [COPIES[how](model)]
    while model.running:
        model.step()
        twins.append(COPIES[how](model))
    expected = untouched.run()
    assert len(twins) > 5 and expected.summary["served"] > 20
    assert [same_day(twin.run(), expected) for twin in (model, *twins)] == [True] * (len(twins) + 1)


@pytest.mark.parametrize("how", COPIES)
@pytest.mark.parametrize("policy", ["paper", "best"])
def test_a_twin_steps_and_collects_by_itself(how, policy):
    model = DRTModel(start="07:00", end="08:00", seed=2, policy=policy, step_s=900)
    model.datacollector = mesa.DataCollector({"time_s": "now_s"}, {"state": "state", "node": "pos"})
    model.step()
    twin = COPIES[how](model)
    twin.run_model()
    assert (model.steps, model.now_s) == (1, 7.25 * 3600) and all(a.model is twin for a in twin.agents)
    model.run_model()
    assert same_day(twin.results(), model.results())
    for table in ("get_model_vars_dataframe", "get_agent_vars_dataframe"):
        pd.testing.assert_frame_equal(
            getattr(twin.datacollector, table)(), getattr(model.datacollector, table)()
        )


def test_a_branch_leaves_its_trunk_alone():
    model = DRTModel(town([ask(0, 3, 4)], fleet=(0, 7)), **EXACT)
    model.advance_to(100)
    branch = copy.deepcopy(model)
    branch.shuttles[0].remove()
    assert times(copy.deepcopy(branch).run()) == times(branch.run()) == [(500, 600)]
    assert times(model.run()) == [(300, 400)]


def test_a_pickled_model_finishes_the_same_day_in_another_process(busy_town):
    class Local(Passenger):
        def shows_up(self):
            return self.random.random() < 0.9

    model = DRTModel(busy_town, seed=1, policy="best", step_s=2000, passenger_class=Local)
    model.datacollector = mesa.DataCollector(agent_reporters={"state": lambda agent: agent.state})
    model.step()
    program = (
        "import pickle, sys; m = pickle.load(sys.stdin.buffer); m.run_model(); print(m.run().trips.to_json())"
    )
    there = subprocess.run(
        [sys.executable, "-c", program], input=cloudpickle.dumps(model), capture_output=True
    )
    assert there.stdout.decode().strip() == model.run().trips.to_json(), there.stderr.decode()


class Interrupter:
    """Counts the lines of drt-abm and Mesa that run, and presses the stop button before one of them."""

    def __init__(self, stop_at=None):
        self.stop_at, self.lines = stop_at, 0

    def __call__(self, frame, event, _):
        is_ours = frame.f_globals.get("__name__", "").startswith(("drt_abm.", "mesa."))
        # Python ignores an exception in a generator that is being freed.
        if not is_ours or frame.f_code.co_name == "<genexpr>":
            return None
        self.lines += event == "line"
        if event == "line" and self.lines == self.stop_at:
            raise KeyboardInterrupt
        return self

    def during(self, action, model):
        before = sys.gettrace()
        sys.settrace(self)
        try:
            with suppress(KeyboardInterrupt):
                action(model)
        finally:
            sys.settrace(before)
        return self.lines


def step_to_the_end(model):
    for _ in range(20):
        if model.running:
            model.step()
    assert not model.running
    return model.results()


@pytest.mark.parametrize(("action", "policy"), [(DRTModel.run, "paper"), (step_to_the_end, "best")])
def test_a_day_interrupted_anywhere_is_finished_exactly_or_refused(action, policy):
    rng = np.random.default_rng(5)
    scenario = town(random_requests(rng, 8), (0, 12), random_roads(rng))

    def new_model():
        return DRTModel(scenario, seed=0, policy=policy, end="00:30", step_s=900)

    expected = action(new_model())
    lines, resumed = Interrupter().during(action, new_model()), []
    points = random.Random(0).sample(range(1, lines), 40)
    for point in [*points, *range(1, 40, 3), *range(lines - 30, lines, 5)]:
        model = new_model()
        assert Interrupter(point).during(action, model) == point
        try:
            results = action(model)
        except InputError as error:
            assert "new DRTModel" in str(error)
            resumed.append(False)
            continue
        assert same_day(results, expected) and results.summary["requests"] == 8 and results.audit.passed
        assert len({len(column) for column in model.datacollector.model_vars.values()}) == 1
        resumed.append(True)
    assert any(resumed) and not all(resumed)


def test_a_plug_ins_error_ends_the_day_for_the_model_and_its_twins():
    class FailsOnce(Cycling):
        def choose(self, request, offers):
            offer = super().choose(request, offers)
            return offer if self.calls != 2 else 1 / 0

    model = DRTModel(town([ask(0, 1, 2), ask(60, 2, 3), ask(120, 3, 4)]), assigner=FailsOnce())
    with pytest.raises(ZeroDivisionError):
        model.step()
    for go_on in (
        model.run,
        model.step,
        model.results,
        lambda: model.advance_to(999),
        copy.deepcopy(model).run,
    ):
        with pytest.raises(InputError, match="stopped by ZeroDivisionError at 00:01"):
            go_on()
