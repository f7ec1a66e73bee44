"""A customisable contraction hierarchy (Dibbelt, Strasser and Wagner 2016) makes rows of times quick to fill.

Vertices are ranked, and taken away from the lowest up. Each leaves *edges* between its higher neighbours, so that
some quickest path between any two vertices goes only up the ranks and then only down. The edges depend on the
network's shape alone, and `set_times` gives them a layer's times. A vertex's *parent* is the lowest of its higher
neighbours, and all the others are the parent's ancestors.

The hierarchy is our own, because kernels ask it for single times. With the routingkit-cch package, a request's four
one-to-many queries took longer on a grid of 100,000 nodes than the whole request does with `bounded` routing.
"""

import numpy as np
from scipy.sparse import coo_array, eye_array
from scipy.sparse.linalg import spilu

from drt_abm.engine.jit.compiled import Records, entry
from drt_abm.roads.graph import BACKWARD, FAR, FORWARD, NO_PARENT, VERTEX
from drt_abm.roads.network import Network

UP, DOWN = BACKWARD, FORWARD
"""The times *to* a place spread along edges as they are driven up, and those *from* it as they are driven down."""


def _ranks(count: int, tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
    """Rank the vertices by minimum degree, which keeps the edges few. SciPy offers that only within a factorisation."""
    links = coo_array((np.ones(len(tails)), (tails, heads)), shape=(count, count))
    matrix = (links + links.T + eye_array(count) * (2 * len(tails) + 1)).tocsc()
    order = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    return spilu(matrix, drop_tol=1, fill_factor=1, **order).perm_c.astype(np.int64)


@entry
def _list_edges(
    low: np.ndarray, high: np.ndarray, scratch: np.ndarray, ends: np.ndarray, upper: np.ndarray
) -> None:
    """List the edges: a link from rank `low` to rank `high` joins high to low and to its ancestors below high.

    `high` is sorted. A rank's edges are written to `upper` from `ends` on, which moves along. An empty `upper` only
    counts them.
    """
    parent, last_joined = scratch[0], scratch[1]
    for link in range(len(low)):
        rank = low[link]
        while rank != high[link] and last_joined[rank] != high[link]:
            if len(upper):
                upper[ends[rank]] = high[link]
            ends[rank] += 1
            last_joined[rank] = high[link]
            if parent[rank] == NO_PARENT:
                parent[rank] = high[link]
            rank = parent[rank]


def _edges(count: int, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return where each rank's edges begin, and the upper rank of each edge."""
    order = high.argsort()
    counts = np.zeros(count, np.int64)
    links = low[order], high[order]
    _list_edges(*links, np.full((2, count), NO_PARENT, np.int64), counts, np.empty(0, np.int32))
    first = np.concatenate([[0], counts.cumsum()])
    upper = np.empty(counts.sum(), np.int32)
    _list_edges(*links, np.full((2, count), NO_PARENT, np.int64), first[:-1].copy(), upper)
    return first, upper


def _depths(parents: list[int], from_the_top: list[int]) -> list[int]:
    """Return the number of each vertex's ancestors."""
    depths = [0] * len(parents)
    for vertex in from_the_top:
        if parents[vertex] != NO_PARENT:
            depths[vertex] = depths[parents[vertex]] + 1
    return depths


@entry
def _shorten(first: np.ndarray, upper: np.ndarray, times: np.ndarray, by_way_of_higher: bool) -> None:
    """Go through the triangles, and give each edge the least time by way of lower vertices, or of higher ones."""
    count = len(first) - 1
    for step in range(count):
        vertex = count - 1 - step if by_way_of_higher else step
        for near in range(first[vertex], first[vertex + 1]):
            across = first[upper[near]]
            for far in range(near + 1, first[vertex + 1]):
                while upper[across] != upper[far]:
                    across += 1
                for way in range(2):
                    back = 1 - way
                    if by_way_of_higher:
                        times[near, way] = min(times[near, way], times[far, way] + times[across, back])
                        times[far, way] = min(times[far, way], times[near, way] + times[across, way])
                    else:
                        times[across, way] = min(times[across, way], times[near, back] + times[far, way])


class Hierarchy:
    """This holds a network's ranked vertices and the edges between them.

    The vertices are the nodes, and then one more for each stop-only node: links end there, so none leads through.
    """

    def __init__(self, network: Network) -> None:
        nodes = len(network)
        stops = np.flatnonzero(network.stop_only)
        count = nodes + len(stops)
        arrival = np.arange(nodes)
        arrival[stops] = np.arange(nodes, count)
        self._links = np.flatnonzero(network.tail != network.head)
        tails, heads = network.tail[self._links], arrival[network.head[self._links]]
        rank = _ranks(count, tails, heads)
        lower, upper = np.minimum(rank[tails], rank[heads]), np.maximum(rank[tails], rank[heads])
        self._first, self._upper = _edges(count, lower, upper)
        degrees = np.diff(self._first)
        self.triangle_count = int((degrees * (degrees - 1)).sum() // 2)
        """This measures the work for each layer. Real roads have about 50 for each node, and a large grid 2,000."""
        lower_of_edge = np.repeat(np.arange(count), degrees)
        self._edge_of_link = (lower_of_edge * count + self._upper).searchsorted(lower * count + upper)
        self._way_of_link = np.where(rank[tails] < rank[heads], UP, DOWN)
        self._vertex_at = vertex_at = rank.argsort().astype(np.int32)
        self._lower_vertex = vertex_at[lower_of_edge]
        self.edge_count = len(self._upper)
        self.vertices: Records = np.zeros(count, VERTEX)
        has_parent = degrees > 0
        self.vertices["parent"] = NO_PARENT
        self.vertices["parent"][vertex_at[has_parent]] = vertex_at[self._upper[self._first[:-1][has_parent]]]
        self.vertices["arrival"][:nodes] = arrival
        # Vertices of one depth do not depend on each other, so the processor can work on several at once.
        depths = _depths(self.vertices["parent"].tolist(), vertex_at[::-1].tolist())
        self.vertices["position"][np.argsort(depths, kind="stable")] = np.arange(count)
        self._sweep = self.vertices["position"][self._lower_vertex].argsort(kind="stable")

    def set_times(self, link_times: np.ndarray, edges: Records, first_edge: np.ndarray) -> None:
        """Fill one layer of `Roads.edges` and `Roads.first_edge`. An edge that no quickest path needs is left out."""
        times = np.full((self.edge_count, 2), FAR, np.int32)
        own_times = np.minimum(link_times[self._links], FAR).astype(np.int32)
        np.minimum.at(times, (self._edge_of_link, self._way_of_link), own_times)
        _shorten(self._first, self._upper, times, False)
        least = times.copy()
        _shorten(self._first, self._upper, least, True)
        for way in (UP, DOWN):
            is_needed = (times[:, way] == least[:, way]) & (times[:, way] < FAR)
            needed = self._sweep[is_needed[self._sweep]]
            kept, lower = edges[way, : len(needed)], self._lower_vertex[needed]
            kept["lower"], kept["upper"] = lower, self._vertex_at[self._upper[needed]]
            kept["time"] = times[needed, way]
            first_edge[way] = self.vertices["position"][lower].searchsorted(np.arange(len(self.vertices) + 1))
