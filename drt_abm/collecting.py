"""Mesa's `DataCollector` gets a row of KPIs at each step, and sees each passenger's final state."""

from functools import partial
from typing import Any

import mesa

from drt_abm.agents.passenger import Passenger
from drt_abm.mesa_compat import collect_whole_row
from drt_abm.results.kpis import SUMMARY_KEYS


def collects_agents(collector: mesa.DataCollector) -> bool:
    """Return whether a collector has reporters for agents."""
    return bool(collector.agent_reporters or collector.agenttype_reporters)


class Collection:
    """The collection feeds a model's `datacollector`, which a user may replace with their own."""

    def __init__(self) -> None:
        self.is_up_to_date = False
        """This is true if the collector has seen the model as it is now."""
        self.finished: list[Passenger] = []
        """These passengers have finished, but are still among the model's `agents`."""
        self._row: dict[str, Any] = {}

    def usual_collector(self) -> mesa.DataCollector:
        """Return a collector of the seed, the time and every key of the summary."""
        keys = ("seed", "time_s", *SUMMARY_KEYS)
        return mesa.DataCollector(model_reporters={key: partial(self._reported, key) for key in keys})

    def collect(self, model: Any, row: dict[str, Any]) -> None:
        """Have the model's collector take a row. The usual one takes its values from `row`."""
        self._row = row
        collect_whole_row(model.datacollector, model)
        self.is_up_to_date = True

    def let_finished_go(self, collector: mesa.DataCollector) -> None:
        """Take the finished passengers out of the model's `agents`, unless the collector has yet to see them."""
        if self.is_up_to_date or not collects_agents(collector):
            for passenger in self.finished:
                mesa.Agent.remove(passenger)  # The passenger's own `remove` is for cancelling.
            self.finished = []

    def _reported(self, key: str, model: mesa.Model) -> Any:
        return self._row.get(key)
