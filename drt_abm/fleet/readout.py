"""These entries let Python look at the fleet. None changes a trip."""

import numpy as np

from drt_abm.engine.jit.compiled import entry
from drt_abm.fleet.state import Fleet
from drt_abm.fleet.timing import locate


@entry
def locate_now(fleet: Fleet, v: int, now: int) -> None:
    """Bring a shuttle's anchor and range up to date."""
    locate(fleet, v, now)


@entry
def finished_drives(fleet: Fleet) -> tuple[np.ndarray, np.ndarray]:
    """Return the finished drives, and the log of their steps."""
    return fleet.legs[: fleet.leg_count], fleet.log[: fleet.log_count]


@entry
def logged_halts(fleet: Fleet) -> np.ndarray:
    """Return the no-shows, breaks, charges and removals so far."""
    return fleet.halts[: fleet.halt_count]


@entry
def whereabouts(fleet: Fleet, now: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return for each shuttle the node nearest along its link, that link (-1 at a node), and the share driven."""
    places, drives = fleet.roads.places, fleet.drives
    nodes, links, shares = (
        np.empty(fleet.size, np.int64),
        np.empty(fleet.size, np.int64),
        np.empty(fleet.size),
    )
    for v in range(fleet.size):
        shuttle = fleet.shuttles[v]
        start, entered, k = places[shuttle.place], shuttle.depart, 0
        while k < shuttle.steps and drives[v, k].exit <= now:
            start, entered, k = places[drives[v, k].place], drives[v, k].exit, k + 1
        links[v], shares[v], head = start.link, start.share, start.head
        if k < shuttle.steps:
            step, end = drives[v, k], places[drives[v, k].place]
            reach = (end.share if end.link >= 0 else 1.0) - start.share
            links[v], head = step.link, end.head
            shares[v] += reach * (now - entered) / (step.exit - entered)
        nodes[v] = start.tail if shares[v] < 0.5 else head
    return nodes, links, shares
