"""Where the shuttles and passengers are: exactly, and at the nodes of Mesa's grid."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from drt_abm.agents.passenger import Passenger
from drt_abm.agents.shuttle import Shuttle
from drt_abm.fleet.readout import whereabouts
from drt_abm.fleet.service_day import ServiceDay
from drt_abm.mesa_compat import Places, RoadGrid


def shuttles_xy(day: ServiceDay, now: int) -> np.ndarray:
    nodes, links, shares = whereabouts(day.fleet, now)
    xy = day.network.xy[nodes]
    xy[links >= 0] = day.network.points_along(links[links >= 0], shares[links >= 0])
    return xy


def exact_places(
    day: ServiceDay, now: int, shuttles: Sequence[Shuttle], passengers: Sequence[Passenger]
) -> Places:
    xy = [(x, y) for x, y in shuttles_xy(day, now).tolist()]
    places: Places = {shuttle: xy[shuttle.index] for shuttle in shuttles}
    for passenger in passengers:
        places[passenger] = xy[passenger.shuttle] if passenger.state == "RIDING" else passenger.origin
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
        nodes[passenger] = at[passenger.shuttle] if passenger.state == "RIDING" else node
    for agent, node in nodes.items():
        if agent.pos is None:
            grid.place_agent(agent, node)
        elif agent.pos != node:
            grid.move_agent(agent, node)
