"""The runs on one scenario share whatever follows from it and is costly to work out."""

from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from drt_abm.roads.memo import Memo
from drt_abm.roads.network import Network
from drt_abm.roads.places import Snapper
from drt_abm.scenario.scenario import Scenario


class ScenarioCache:
    """This holds what the runs on one scenario share, and is freed with it.

    Nothing in it may refer to the scenario, which would then never be freed.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.memo = Memo()
        """Other modules keep their results here, so that this one need not import them."""
        self.network = Network(scenario.nodes, scenario.links, self.memo)
        self.last_demand: tuple[object, Any] | None = None
        """This pairs the settings that shaped the last demand with that demand."""

    @cached_property
    def any_road(self) -> Snapper:
        """Return a snapper that puts points on the nearest link."""
        return Snapper(self.network, np.ones(len(self.network.tail), bool))

    @cached_property
    def connected_roads(self) -> Snapper:
        """Return a snapper that puts points on the nearest link of the network's largest connected part."""
        inside = self.network.in_main_part[self.network.tail] & self.network.in_main_part[self.network.head]
        return self.any_road if inside.all() or not inside.any() else Snapper(self.network, inside)


# The cache is no attribute of its scenario, so that copies and pickles of a scenario leave it behind.
_caches: WeakKeyDictionary[Scenario, ScenarioCache] = WeakKeyDictionary()


def cache_of(scenario: Scenario) -> ScenarioCache:
    """Return the scenario's cache, which is made on first use."""
    return _caches.get(scenario) or _caches.setdefault(scenario, ScenarioCache(scenario))
