"""A place is a node, or a dynamic node, which lies part of the way along a directed link.

A run numbers its places. The first are the network's nodes, so a node's number is also its place's number.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from drt_abm.roads.network import Network

PLACE = np.dtype(
    [("link", "i4"), ("tail", "i4"), ("head", "i4"), ("share", "f8"), ("x", "f8"), ("y", "f8")], align=True
)
"""A place is reached through `tail` and left through `head`. For a node both are itself, and `link` is -1."""

_AT_NODE_M = 0.05
_NOMINAL_SPEED_KMH = 30
"""This is assumed for links without a speed, only to choose among links that are drawn on top of each other."""


class Spots(NamedTuple):
    """Spots are points on the network, each a `share` of the way along a `link`, or at `node` where `link` is -1."""

    node: np.ndarray
    link: np.ndarray
    share: np.ndarray

    @classmethod
    def at_nodes(cls, nodes: np.ndarray) -> "Spots":
        """Return the spots at these nodes."""
        return cls(nodes.astype(np.int64), np.full(len(nodes), -1), np.zeros(len(nodes)))

    def take(self, rows: np.ndarray) -> "Spots":
        """Return the spots in these rows."""
        return Spots(*(column[rows] for column in self))

    def put(self, rows: np.ndarray, spots: "Spots") -> None:
        """Overwrite these rows with other spots."""
        for column, values in zip(self, spots, strict=True):
            column[rows] = values

    def xy(self, network: Network) -> np.ndarray:
        """Return each spot's coordinates."""
        points = network.xy[self.node]
        on_link = self.link >= 0
        points[on_link] = network.points_along(self.link[on_link], self.share[on_link])
        return points

    def at_nearer_ends(self, network: Network) -> "Spots":
        """Return the spots with each one on a link moved to that link's nearer end."""
        nearer = np.where(self.share < 0.5, network.tail[self.link], network.head[self.link])
        return Spots.at_nodes(np.where(self.link < 0, self.node, nearer))


class Snapper:
    """A snapper projects points onto the nearest of the links selected by `allowed`."""

    def __init__(self, network: Network, allowed: np.ndarray) -> None:
        self.network = network
        self._drawn_m = shapely.length(network.lines)
        tail, head = network.tail, network.head
        # A dynamic node beside a stop-only node could only be reached through it.
        for wanted in (self._drawn_m > 0, ~network.stop_only[tail] & ~network.stop_only[head]):
            allowed = allowed & wanted if (allowed & wanted).any() else allowed
        # Links drawn on top of each other are one street. Keep the quickest in each direction.
        middle = np.round(network.midpoints)
        streets = pd.DataFrame(
            {"a": np.minimum(tail, head), "b": np.maximum(tail, head), "x": middle[:, 0], "y": middle[:, 1]}
        ).assign(up=tail < head, time=network.free_flow_ms(_NOMINAL_SPEED_KMH), link=np.arange(len(tail)))[
            allowed
        ]
        streets = streets.sort_values("time", kind="stable").drop_duplicates(["a", "b", "x", "y", "up"])
        pairs = streets.groupby(["a", "b", "x", "y"])["link"].agg(["min", "max"]).to_numpy()
        self._links = np.sort(pairs[:, 0])
        self.lines = network.lines[self._links]
        """These are the streets on which it puts points, each once."""
        self._tree = shapely.STRtree(self.lines)
        self._opposite = np.full(len(tail), -1)
        one, other = pairs[pairs[:, 0] != pairs[:, 1]].T
        self._opposite[one], self._opposite[other] = other, one

    def snap(self, xy: np.ndarray) -> Spots:
        """Return the spot nearest to each point. On a two-way street, `choose_sides` settles the side later."""
        distinct, which = np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True)  # Addresses recur.
        network, points = self.network, shapely.points(distinct.real, distinct.imag)
        link = self._links[self._tree.query_nearest(points, all_matches=False)[1]]
        length = self._drawn_m[link]
        along = np.round(shapely.line_locate_point(network.lines[link], points), 2)
        at_tail, at_head = along <= _AT_NODE_M, along >= length - _AT_NODE_M
        node = np.where(at_tail, network.tail[link], np.where(at_head, network.head[link], -1))
        share = np.where(node < 0, along / np.maximum(length, 1e-9), 0)
        return Spots(node, np.where(node < 0, link, -1), share).take(which)

    def across_the_street(self, spots: Spots) -> Spots:
        """Return the same spots on the other side of a two-way street. Others stay as they are."""
        crosses = (spots.link >= 0) & (self._opposite[spots.link] >= 0)
        link = np.where(crosses, self._opposite[spots.link], spots.link)
        return Spots(spots.node, link, np.where(crosses, 1 - spots.share, spots.share))

    def choose_sides(self, ends: Spots) -> None:
        """Put the ends of trips (all origins, then all destinations) on the side that heads their way."""
        network = self.network
        start, finish = np.split(ends.xy(network), 2)
        street = network.xy[network.head[ends.link]] - network.xy[network.tail[ends.link]]
        against = (street * np.tile(finish - start, (2, 1))).sum(axis=1) < 0
        # Along one street, which may bend, the order of the two ends decides.
        links, shares = ends.link.reshape(2, -1), ends.share.reshape(2, -1)
        against = np.where(np.tile(links[0] == links[1], 2), np.tile(shares[1] < shares[0], 2), against)
        cross = against & (ends.link >= 0) & (self._opposite[ends.link] >= 0)
        ends.link[cross], ends.share[cross] = self._opposite[ends.link[cross]], 1 - ends.share[cross]


def number_places(network: Network, spots: Spots) -> tuple[np.ndarray, np.ndarray]:
    """Return the table of places for the network and `spots`, and the number of each spot in it."""
    on_link = spots.link >= 0
    distinct, which = np.unique(spots.link[on_link] + 1j * spots.share[on_link], return_inverse=True)
    link, share = distinct.real.astype(np.int64), distinct.imag
    nodes = np.arange(len(network))
    places = np.zeros(len(network) + len(link), PLACE)
    places["link"] = np.concatenate([np.full(len(network), -1), link])
    places["tail"] = np.concatenate([nodes, network.tail[link]])
    places["head"] = np.concatenate([nodes, network.head[link]])
    places["share"][len(network) :] = share
    places["x"], places["y"] = np.concatenate([network.xy, network.points_along(link, share)]).T
    numbers = spots.node.copy()
    numbers[on_link] = len(network) + which
    return places, numbers
