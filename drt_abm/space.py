"""Mesa's spaces show where the shuttles and passengers are: on a `NetworkGrid` of the roads, and on the plane.

The kernels hold the true positions, and these are brought up to date from them only for someone who looks.
"""

import copy
from collections.abc import Callable, Sequence
from random import Random
from typing import Any, TypeVar

import mesa
import networkx as nx
import numpy as np
from mesa.agent import AgentSet
from mesa.space import ContinuousSpace, NetworkGrid

from drt_abm.agents.passenger import RIDING, Passenger
from drt_abm.agents.shuttle import Shuttle
from drt_abm.fleet.readout import whereabouts
from drt_abm.fleet.service_day import ServiceDay
from drt_abm.mesa_compat import is_read_by_mesas_drawing
from drt_abm.roads.network import Network

A = TypeVar("A", bound=mesa.Agent)


def _drawn_at(agent: A, pos: Any) -> A:
    """Return a copy of an agent with another `pos`. Mesa draws an agent there, and ours hold a node's id in it."""
    marker = copy.copy(agent)
    marker.pos = pos
    return marker


class RoadGrid(NetworkGrid):
    """The grid is keyed by node id, and has a graph of its own, since two grids on one graph wipe each other's agents.

    Of parallel links, the graph has the quickest.
    """

    def __init__(self, network: Network, free_flow_s: np.ndarray) -> None:
        ids = network.node_ids.to_numpy()
        graph = nx.DiGraph()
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
        """Return the graph. Mesa's drawing gets one whose nodes are numbered from 0, as it expects."""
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
"""This has the x and y of each agent."""


class MapSpace(ContinuousSpace):
    """This is the plane in metres, with each agent wherever `places` says that it is when someone looks."""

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


def shuttles_xy(day: ServiceDay, now: int) -> np.ndarray:
    """Return each shuttle's exact x and y, in metres."""
    nodes, links, shares = whereabouts(day.fleet, now)
    xy = day.network.xy[nodes]
    xy[links >= 0] = day.network.points_along(links[links >= 0], shares[links >= 0])
    return xy


def exact_places(
    day: ServiceDay, now: int, shuttles: Sequence[Shuttle], passengers: Sequence[Passenger]
) -> Places:
    """Return the x and y of each of these agents. A rider is at their pickup until they board."""
    xy = [(x, y) for x, y in shuttles_xy(day, now).tolist()]
    places: Places = {shuttle: xy[shuttle.index] for shuttle in shuttles}
    for passenger in passengers:
        places[passenger] = xy[passenger.shuttle] if passenger.state == RIDING else passenger.origin
    return places


def move_on_grid(
    grid: RoadGrid, day: ServiceDay, now: int, shuttles: Sequence[Shuttle], passengers: Sequence[Passenger]
) -> None:
    """Put each agent at the node that is nearest along its link."""
    node_ids = day.network.node_ids.to_numpy()
    at = node_ids[whereabouts(day.fleet, now)[0]]
    origins = day.demand.places[day.demand.origin[[passenger.index for passenger in passengers]]]
    waiting_at = node_ids[np.where(origins["share"] < 0.5, origins["tail"], origins["head"])]
    nodes: dict[Any, str] = {shuttle: at[shuttle.index] for shuttle in shuttles}
    for passenger, node in zip(passengers, waiting_at, strict=True):
        nodes[passenger] = at[passenger.shuttle] if passenger.state == RIDING else node
    for agent, node in nodes.items():
        if agent.pos is None:
            grid.place_agent(agent, node)
        elif agent.pos != node:
            grid.move_agent(agent, node)
