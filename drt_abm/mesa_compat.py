"""The parts of Mesa that differ between versions, or that Mesa 4 removes."""

import copy
import sys
from collections.abc import Callable, Iterable, Sequence
from random import Random
from typing import Any, TypeVar

import cloudpickle
import mesa
import networkx as nx
import numpy as np
from mesa.agent import AgentSet
from mesa.space import ContinuousSpace, NetworkGrid

from drt_abm.errors import InputError
from drt_abm.roads.network import Network

A = TypeVar("A", bound=mesa.Agent)
_ID_COUNTERS = getattr(mesa.Agent, "_ids", None)
"""Mesa 3.3 keeps each model's counter in this class-wide dict, so it never frees a model, and a copy starts from 1."""


def _watched(mesas_own: Any) -> Any:
    """One of a model's sets of agents, which from then on is kept up to date."""

    def get(model: "MesaModel") -> Any:
        model._is_watched = True
        model._list_agents()
        return mesas_own.fget(model)

    return mesas_own.getter(get)


class MesaModel(mesa.Model):
    """A Mesa model that can be freed, copied and pickled, and whose `step` never does nothing in silence."""

    _agents_made = 0

    def __init__(self, rng: int) -> None:
        self._unlisted: dict[mesa.Agent, None] = {}
        """The agents that Mesa's sets do not yet hold."""
        self._is_watched = False
        """Whether anyone has asked for those sets."""
        super().__init__(rng=rng)

    def let_go(self, agents: Iterable[mesa.Agent]) -> None:
        """Remove agents as Mesa does, whatever their own `remove` would do."""
        for agent in agents:
            if agent in self._unlisted:
                self.deregister_agent(agent)
            else:
                mesa.Agent.remove(agent)

    # Keeping Mesa 3.3's sets of agents takes a fifth of a small day's time, so that waits until someone asks for them.
    if _ID_COUNTERS is not None:

        def register_agent(self, agent: mesa.Agent) -> None:
            _ID_COUNTERS.pop(self, None)  # type: ignore[union-attr]
            agent.unique_id = self._agents_made = self._agents_made + 1
            self._unlisted[agent] = None
            if self._is_watched or type(agent) not in self._agents_by_type:
                self._list_agents()

        def deregister_agent(self, agent: mesa.Agent) -> None:
            if agent in self._unlisted:
                del self._unlisted[agent]
            else:
                super().deregister_agent(agent)

        def remove_all_agents(self) -> None:
            self._list_agents()
            super().remove_all_agents()

        def _list_agents(self) -> None:
            for agent in self._unlisted:
                super().register_agent(agent)
            self._unlisted.clear()

        agents, agents_by_type = _watched(mesa.Model.agents), _watched(mesa.Model.agents_by_type)

    def _wrapped_step(self, *arguments: Any, **keywords: Any) -> None:
        """What Mesa calls for `model.step()`. Mesa 3.5 stops scheduling steps once one has raised an exception."""
        steps = self.steps
        super()._wrapped_step(*arguments, **keywords)
        if self.steps == steps:
            raise InputError(
                "An earlier step of this model was interrupted, and Mesa takes no more after that. "
                "Make a new DRTModel and run that."
            )

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: _portable_collector(value) if isinstance(value, mesa.DataCollector) else value
            for name, value in vars(self).items()
        }


class _PortableReporter:
    """Mesa turns the name of an agent's attribute into a local function, which `pickle` refuses."""

    def __init__(self, reporter: Callable[..., Any]) -> None:
        self._reporter = reporter

    def __reduce__(self) -> tuple[Any, ...]:
        return cloudpickle.loads, (cloudpickle.dumps(self._reporter),)

    def __deepcopy__(self, _: object) -> Callable[..., Any]:
        return self._reporter


def _portable_collector(collector: mesa.DataCollector) -> mesa.DataCollector:
    def portable(reporters: dict[str, Any]) -> dict[str, Any]:
        return {
            name: _PortableReporter(reporter)
            if getattr(reporter, "__module__", None) == mesa.DataCollector.__module__
            else reporter
            for name, reporter in reporters.items()
        }

    twin = copy.copy(collector)
    twin.agent_reporters = portable(collector.agent_reporters)
    twin.agenttype_reporters = {kind: portable(own) for kind, own in collector.agenttype_reporters.items()}
    return twin


def collect_whole_row(collector: mesa.DataCollector, model: mesa.Model) -> None:
    """Mesa adds to one column after another, so an interrupt would leave them at different lengths."""
    columns = [*collector.model_vars.values(), getattr(collector, "_collection_steps", [])]
    lengths = [len(column) for column in columns]
    try:
        collector.collect(model)
    except BaseException:
        for column, length in zip(columns, lengths, strict=True):
            del column[length:]
        raise


class AgentList(list[A]):
    """A list of agents that also has the methods of an `AgentSet`, such as `select`, `get`, `do` and `groupby`."""

    def __init__(self, agents: Iterable[A], random: Random) -> None:
        super().__init__(agents)
        self.random = random

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "random":
            raise AttributeError(name)
        return getattr(AgentSet(self, random=self.random), name)

    def sort(self, *by: Any, **options: Any) -> Any:
        """A list's `sort(key=function, reverse=...)`, or else an `AgentSet`'s."""
        if by or isinstance(options.get("key"), str) or not options.keys() <= {"key", "reverse"}:
            return AgentSet(self, random=self.random).sort(*by, **options)
        super().sort(**options)
        return self


AgentSet.register(AgentList)


def is_read_by_mesas_drawing() -> bool:
    """Whether the property that calls this is being read by `mesa.visualization`.

    That package looks for attributes by name, and has no option to say what they hold. It takes any `scenario` for
    one of Mesa's own, prefers a `grid` to a `space`, and needs a network's nodes to be numbered from 0.
    """
    return sys._getframe(2).f_globals.get("__name__", "").startswith("mesa.visualization")


def _drawn_at(agent: A, pos: Any) -> A:
    """Mesa draws an agent at its `pos`, which for ours is a node's id. So it is given a copy with another."""
    marker = copy.copy(agent)
    marker.pos = pos
    return marker


class RoadGrid(NetworkGrid):
    """A grid keyed by node id, on a graph of its own: two grids on one graph wipe each other's agents.

    Of parallel links, the graph has the quickest.
    """

    def __init__(self, network: Network, free_flow_s: np.ndarray) -> None:
        ids, graph = network.node_ids.to_numpy(), nx.DiGraph()
        graph.add_nodes_from(
            (node, {"x": x, "y": y}) for node, (x, y) in zip(ids, network.xy.tolist(), strict=True)
        )
        lengths_m, times_s = network.length_m.tolist(), free_flow_s.tolist()
        graph.add_edges_from(
            (
                ids[network.tail[k]],
                ids[network.head[k]],
                {"length_m": lengths_m[k], "travel_time_s": times_s[k]},
            )
            for k in np.argsort(-free_flow_s, kind="stable").tolist()
        )
        super().__init__(graph)

    @property
    def G(self) -> nx.Graph:
        if is_read_by_mesas_drawing():
            return nx.Graph(nx.convert_node_labels_to_integers(self._graph))
        return self._graph

    @G.setter
    def G(self, graph: nx.DiGraph) -> None:
        self._graph = graph

    @property
    def agents(self) -> Any:
        if not is_read_by_mesas_drawing():
            return super().agents
        nodes = self._graph.nodes(data="agent")
        return [_drawn_at(agent, number) for number, (_, agents) in enumerate(nodes) for agent in agents]


Places = dict[Any, tuple[float, float]]
"""The x and y of each agent."""


class MapSpace(ContinuousSpace):
    """The plane in metres, with each agent wherever `places` says that it is when someone looks."""

    def __init__(self, network: Network, places: Callable[[], Places], random: Random) -> None:
        low, high = network.xy.min(axis=0), network.xy.max(axis=0)
        margin_m = max(0.02 * (high - low).max(), 1)  # A straight street has no width of its own.
        (x_min, y_min), (x_max, y_max) = (low - margin_m).tolist(), (high + margin_m).tolist()
        super().__init__(x_max, y_max, torus=False, x_min=x_min, y_min=y_min)
        self._places, self._random = places, random

    @property
    def agents(self) -> Any:
        if is_read_by_mesas_drawing():
            return [_drawn_at(agent, xy) for agent, xy in self._places().items()]
        return AgentSet(self._places(), random=self._random)

    def get_neighbors(self, pos: Sequence[float], radius: float, include_center: bool = True) -> list[Any]:
        distances = {agent: self.get_distance(pos, xy) for agent, xy in self._places().items()}
        return [agent for agent, gap in distances.items() if gap <= radius and (include_center or gap > 0)]
