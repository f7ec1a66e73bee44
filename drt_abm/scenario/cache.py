"""What the runs on one scenario share."""

from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from drt_abm.roads.network import Network
from drt_abm.roads.places import Snapper
from drt_abm.scenario.scenario import Scenario


class ScenarioCache:
    """A scenario's network, and the demand that was drawn last with the settings that shaped it."""

    def __init__(self, scenario: Scenario) -> None:
        self.network = Network(scenario.nodes, scenario.links)
        self.last_demand: tuple[object, Any] | None = None

    @cached_property
    def any_road(self) -> Snapper:
        return Snapper(self.network, np.ones(len(self.network.tail), bool))

    @cached_property
    def connected_roads(self) -> Snapper:
        inside = self.network.in_main_part[self.network.tail] & self.network.in_main_part[self.network.head]
        return self.any_road if inside.all() or not inside.any() else Snapper(self.network, inside)


_towns: WeakKeyDictionary[Scenario, ScenarioCache] = WeakKeyDictionary()


def cache_of(scenario: Scenario) -> ScenarioCache:
    return _towns.get(scenario) or _towns.setdefault(scenario, ScenarioCache(scenario))
