"""The Gymnasium environments. On the street, a link takes 100 s."""

import copy
import gc
import weakref

import gymnasium
import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env

from drt_abm import DRTModel, InputError, Shuttle, load_scenario, sweep
from drt_abm.gym import DispatchPolicy, Outcome, RebalancePolicy
from tests.support.streets import EXACT, ask, random_requests, random_roads, times, town

DISPATCH, REBALANCE = NAMES = "drt_abm/Dispatch-v0", "drt_abm/Rebalance-v0"
MORNING = {"shuttles": 5, "start": "07:00", "end": "07:30"}


@pytest.fixture(scope="module")
def city():
    return load_scenario()


@pytest.fixture(scope="module")
def busy():
    rng = np.random.default_rng(0)
    return town(random_requests(rng, 120), range(0, 25, 3), random_roads(rng))


def play(env, choose, seed=0):
    """The rewards of a day on which each action is `choose(observation, info)`."""
    (observation, info), rewards, is_over = env.reset(seed=seed), [], False
    while not is_over:
        assert observation in env.observation_space
        observation, reward, is_over, _, info = env.step(choose(observation, info))
        rewards.append(reward)
    return rewards


def trips_of(env):
    results = env.unwrapped.model.results()
    assert results.audit.problems == ()
    return results.trips


def fewest_stops(observation, mask):
    stops = observation[:-7].reshape(-1, 12)[:, 6]
    return np.append(np.where(mask[:-1], stops, np.inf), 99).argmin()


def to_busiest_place(observation, mask):
    return np.full(len(mask), observation[4 * len(mask) : -1 : 2].argmax())


@pytest.mark.parametrize("days", ["training", "test"])
@pytest.mark.parametrize("name", NAMES)
def test_gymnasium_finds_nothing_to_warn_of(name, days, city):
    check_env(gymnasium.make(name, scenario=city, days=days, **MORNING).unwrapped)  # Warnings fail a test.


@pytest.mark.parametrize(
    "settings",
    [
        {"candidates": 2},
        {"sa_va": False, "patience_s": 150},
        {"policy": "best"},
        {"trace": True},
        {"never_reject": True, "range_km": 15},
    ],
)
def test_the_built_in_choices_give_the_built_in_day(busy, settings):
    settings = settings | {"max_wait_s": 240}
    env = gymnasium.make(DISPATCH, scenario=busy, days="test", **settings)
    rewards = play(env, lambda *_: env.unwrapped.built_in_action(), seed=3)
    pd.testing.assert_frame_equal(trips_of(env), DRTModel(busy, replication=3, **settings).run().trips)
    assert len(rewards) == 120


def test_the_same_holds_for_a_typical_service(city):
    settings = MORNING | {"service": "typical", "shuttles": 12}
    env = gymnasium.make(DISPATCH, scenario=city, days="test", **settings)
    play(env, lambda *_: env.unwrapped.built_in_action())
    pd.testing.assert_frame_equal(trips_of(env), DRTModel(city, replication=0, **settings).run().trips)


def test_the_riders_of_a_removed_shuttle_get_another_step():
    env = gymnasium.make(DISPATCH, scenario=town([ask(0, 3, 4), ask(10, 0, 1)], [2, 0]), **EXACT)
    env.reset()
    env.step(0)
    env.unwrapped.model.shuttles[0].remove()
    assert [env.step(action)[2] for action in (0, 1, 1)] == [False, False, True]
    assert times(env.unwrapped.model.results()) == [(310, 410), (10, 110)]


def test_a_day_on_which_every_shuttle_stays_is_a_day_without_rebalancing(city):
    env = gymnasium.make(REBALANCE, scenario=city, days="test", **MORNING)
    assert len(play(env, lambda *_: [16] * 5)) == 14
    pd.testing.assert_frame_equal(trips_of(env), DRTModel(city, replication=0, **MORNING).run().trips)


def test_a_dispatch_step_as_worked_out():
    scenario = town([ask(0, 2, 4, party_size=2), ask(500, 5, 6), ask(1000, 5, 6)], [0, 10])
    env = gymnasium.make(DISPATCH, scenario=scenario, start="00:00", end="00:20", **EXACT)
    observation, info = env.reset(seed=0)
    first = [1, 400 / 600, 200 / 600, 0, 400 / 600, 0, 0, 0, -1, 0, -1, 0]
    out_of_reach, request = [0] * 8 + [1, 0, 1, 0], [-0.6, 0, -0.2, 0, 200 / 600, 0.2, 0]
    assert observation == pytest.approx(first + out_of_reach + request)
    assert info["action_mask"].tolist() == [1, 0, 1] and env.unwrapped.built_in_action() == 0
    assert env.unwrapped.action_masks().tolist() == [True, False, True]
    steps = [env.step(action)[1:3] for action in (0, 1, 2)]
    assert steps == [(1 - 200 / 3600, False), (1 - 500 / 3600, False), (0, True)]
    assert times(env.unwrapped.model.results()) == [(200, 400), (1000, 1100), "declined_by_dispatcher"]


def test_a_masked_action_counts_as_none():
    env = gymnasium.make(DISPATCH, scenario=town([ask(0, 2, 4)], [0, 10]), **EXACT)
    assert play(env, lambda *_: 1) == [0]
    assert times(env.unwrapped.model.results()) == ["declined_by_dispatcher"]


def test_a_rebalancing_step_as_worked_out():
    scenario, hours = town([ask(10, 9, 8), ask(650, 9, 8)]), {"start": "00:00", "end": "00:20"}
    env = gymnasium.make(REBALANCE, scenario=scenario, places=[(0, 0), (7000, 0)], **hours, **EXACT)
    observation, info = env.reset(seed=0)
    assert observation == pytest.approx([1, 0, -1, 0, 0, 0.1, 0.1, 0, 0.1])
    assert info["action_mask"].tolist() == [[1, 1, 1]]
    assert env.step([1])[4]["action_mask"].tolist() == [[0, 0, 1]]
    assert [env.step([2])[1] for _ in range(4)] == [0, 0, 0, 1 - 370 / 3600]


@pytest.mark.parametrize("name", NAMES)
def test_observations_and_rewards_can_be_replaced_and_the_outcomes_add_up(name, city):
    outcomes = []
    own = {
        "observe": lambda *seen: int(seen[-1].fleet.is_idle.sum()),
        "observation_space": gymnasium.spaces.Discrete(6),
        "reward": lambda outcome: outcomes.append(outcome) or -outcome.lost,
    }
    env = gymnasium.make(name, scenario=city, **own, **MORNING)
    env.action_space.seed(0)
    rewards = play(env, lambda *_: env.action_space.sample())
    total, results = Outcome(*np.sum(outcomes, axis=0)), env.unwrapped.model.results()
    served, summary = results.trips.query("status == 'served'"), results.summary
    assert (total.booked, -sum(rewards)) == (summary["served"], summary["rejected"])
    assert total.wait_s == pytest.approx((served["promised_pickup_s"] - served["ready_s"]).sum())
    assert total.ride_s == pytest.approx((served["promised_dropoff_s"] - served["promised_pickup_s"]).sum())
    assert total.driven_km == pytest.approx(summary["vehicle_km"], abs=0.01) and total.booked > 0


@pytest.mark.parametrize(
    ("name", "policy", "plugin"),
    [
        (DISPATCH, fewest_stops, {"batch_assigner": DispatchPolicy(fewest_stops)}),
        (REBALANCE, to_busiest_place, {"rebalancer": RebalancePolicy(to_busiest_place)}),
    ],
)
def test_a_policy_plays_the_same_day_as_a_plug_in_and_in_a_sweep(name, policy, plugin, city):
    settings = MORNING | {"demand_rate": 0.02}
    env = gymnasium.make(name, scenario=city, days="test", **settings)
    play(env, lambda observation, info: policy(observation, info["action_mask"]), seed=1)
    own = DRTModel(city, replication=1, **settings, **plugin).run()
    pd.testing.assert_frame_equal(trips_of(env), own.trips)
    assert not own.trips.equals(DRTModel(city, replication=1, fd_cvs=False, **settings).run().trips)
    runs = sweep({"replications": 2, "settings": settings | plugin}, city, workers=0, progress=False).runs
    assert runs["vehicle_km"][1] == own.summary["vehicle_km"]


def test_no_training_day_is_a_test_day(busy):
    def seeds(days):
        env = gymnasium.make(DISPATCH, scenario=busy, days=days)
        return [env.reset(seed=seed) and env.unwrapped.model.settings.seed for seed in (0, None, None, 1, 0)]

    training, test = seeds("training"), seeds("test")
    assert max(test) < 2**46 <= min(training)
    assert len({*training, *test}) == 8 and training[0] == training[-1]


@pytest.mark.parametrize(("name", "mode"), [(DISPATCH, "async"), (REBALANCE, "sync")])
def test_a_vector_of_environments_steps_through_the_ends_of_days(name, mode):
    scenario = town([ask(time, 0, 1) for time in (0, 200, 400)], [0, 1])
    spawned = {"context": "spawn"} if mode == "async" else {}
    envs = gymnasium.make_vec(name, 2, mode, spawned, scenario=scenario, start="00:00", end="00:07")
    try:
        assert len(envs.reset(seed=0)[1]["action_mask"]) == 2
        ends = [envs.step(np.zeros(envs.action_space.shape, int))[2].tolist() for _ in range(7)]
    finally:
        envs.close()
    assert [step for step, ended in enumerate(ends) if ended == [True, True]] == [2, 6]


def test_a_copy_of_an_environment_goes_on_by_itself(busy):
    env = gymnasium.make(DISPATCH, scenario=busy).unwrapped
    action = env.reset(seed=0)[1]["action_mask"].argmax()
    twin = copy.deepcopy(env)
    assert twin.step(action)[1] > 0 and env.step(env.action_space.n - 1)[1] == 0


def test_resets_keep_nothing_of_earlier_days(city):
    env, parts = gymnasium.make(DISPATCH, scenario=city, **MORNING), []
    for _ in range(5):
        env.step(env.reset()[1]["action_mask"].argmax())
        model = env.unwrapped.model
        # The compiled state holds on to these arrays for as long as it lives.
        parts.append([weakref.ref(part) for part in (model, model.day.riders, model.day.demand.places)])
    gc.collect()
    assert [sum(part() is not None for part in day) for day in parts] == [0, 0, 0, 0, 3]


@pytest.mark.parametrize(
    ("name", "keywords", "message"),
    [
        (DISPATCH, {"days": "testing"}, "days = 'testing'"),
        (DISPATCH, {"shutles": 3}, "Did you mean 'shuttles'"),
        (DISPATCH, {"observe": len}, "Give both or neither"),
        (DISPATCH, {"reward": 1}, "reward = 1"),
        (DISPATCH, {"assigner": DispatchPolicy(max)}, "take the place of assigner"),
        (REBALANCE, {"replication": 2}, "take the place of replication"),
        (REBALANCE, {"places": ["3", "4"]}, "pairs of x and y"),
    ],
)
def test_wrong_keywords_are_refused(name, keywords, message):
    with pytest.raises(InputError, match=message):
        gymnasium.make(name, scenario=town([ask(0, 0, 1)]), **keywords)


@pytest.mark.parametrize(
    ("name", "wrong", "right"),
    [(DISPATCH, [2, -1, 0.5, None, [0]], 0), (REBALANCE, [[17], [-1], [0.5], 0, [0, 0]], [0])],
)
def test_a_wrong_action_is_refused_and_the_day_goes_on(name, wrong, right):
    env = gymnasium.make(name, scenario=town([ask(150, 0, 1)]), start="00:00", end="00:03").unwrapped
    env.reset()
    for action in wrong:
        with pytest.raises(InputError, match=r"step: .* is no action"):
            env.step(action)
    with pytest.raises(InputError, match="in the middle of an event"):
        env.model.run()
    assert env.step(right)[2] and env.model.results().summary["served"] == 1
    with pytest.raises(InputError, match="Call reset first"):
        env.step(right)
    with pytest.raises(InputError, match="make it a plug-in"):
        env.model.explain("0")


def test_a_day_without_a_step_says_so():
    with pytest.raises(InputError, match="no step to take"):
        gymnasium.make(DISPATCH, scenario=town([ask(0, 1, 1)])).reset()


@pytest.mark.parametrize(
    ("action", "asked", "outcome"), [(0, 1, (200, 400)), (1, 2, "declined_by_dispatcher")]
)
def test_an_action_is_carried_out_on_the_answers_that_the_policy_saw(action, asked, outcome):
    """A shuttle is asked for the mask and, before a rejection, for the built-in choice. After that it would refuse."""

    class Tiring(Shuttle):
        times_asked = 0

        def accepts(self, passenger):
            self.times_asked += 1
            return self.times_asked <= asked

    policy = DispatchPolicy(lambda observation, mask: action)
    model = DRTModel(town([ask(0, 2, 4)]), batch_assigner=policy, shuttle_class=Tiring, **EXACT)
    assert times(model.run()) == [outcome]
