"""The runs on a scenario share one cache, which is neither copied nor pickled, and is freed with the scenario."""

import copy
import gc
import pickle
import weakref

import numpy as np

from drt_abm.gym.scales import frame_of
from drt_abm.roads.memo import Memo
from drt_abm.roads.table import hierarchy_of
from drt_abm.scenario.cache import cache_of
from drt_abm.scenario.demand.population import dots_of
from tests.support.streets import ask, simulate, town


def test_a_memo_makes_a_result_again_only_for_another_key():
    memo, made = Memo(), iter(range(10))
    assert [memo.get("number", lambda: next(made), key) for key in "aabba"] == [0, 0, 1, 1, 2]
    assert memo.get("other", lambda: next(made), "a") == 3


def test_copies_and_pickles_leave_the_cached_results_behind():
    scenario = town([ask(0, 0, 1)])
    network = cache_of(scenario).network
    sizes = [len(pickle.dumps(thing)) for thing in (scenario, network)]
    hierarchy = hierarchy_of(network)
    cache_of(scenario).memo.get("large", lambda: np.ones(100_000))
    assert [len(pickle.dumps(thing)) for thing in (scenario, network)] == sizes
    assert hierarchy_of(network) is hierarchy
    assert hierarchy_of(copy.deepcopy(network)) is not hierarchy


def test_all_that_is_cached_is_freed_with_the_scenario():
    scenario = town([ask(0, 0, 1)], population={"x": [0], "y": [0], "population": [10]})
    simulate(scenario, rebalance=True)
    cache = cache_of(scenario)
    cached = cache, cache.memo, hierarchy_of(cache.network), dots_of(scenario).xy, frame_of(scenario).centre
    references = [weakref.ref(thing) for thing in (scenario, *cached)]
    del scenario, cache, cached
    gc.collect()
    assert [reference() for reference in references] == [None] * 6
