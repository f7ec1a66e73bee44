"""This sets up what `TABLE` routing needs for one run: the hierarchy, its times on each layer, and room for rows."""

from typing import Any

import numpy as np

from drt_abm.roads.graph import BACKWARD, EDGE, FORWARD, ROW_TABLE, VERTEX
from drt_abm.roads.hierarchy import Hierarchy
from drt_abm.roads.network import Network
from drt_abm.roads.row_cache import RowCache, cache_for

_WHOLE_ROW_NODES = 10_000
_REQUESTS_PER_FORWARD_ROW = 4
_FORWARD_KEY = 1 << 60


def hierarchy_of(network: Network) -> Hierarchy:
    """Return the network's contraction hierarchy, which is built on first use."""
    return network.memo.get("hierarchy", lambda: Hierarchy(network))


class RoutingTable:
    """This holds the arrays of `TABLE` routing.

    Without a `network` it is empty, for the other routing methods. Layers that are never set take no memory.
    """

    def __init__(self, network: Network | None, layers: int) -> None:
        self._hierarchy = hierarchy = None if network is None else hierarchy_of(network)
        self._vertices = hierarchy.vertices if hierarchy else np.zeros(0, VERTEX)
        count = len(self._vertices)
        self._edges = np.empty((layers, 2, hierarchy.edge_count if hierarchy else 0), EDGE)
        self._first_edge = np.zeros((layers, 2, count + 1), np.int32)
        self._tables = np.zeros((layers, 2), ROW_TABLE)
        self._cache = cache_for(count) if hierarchy else RowCache(nodes=0, capacity=0)
        self.fills_whole_rows = 0 < count <= _WHOLE_ROW_NODES

    def fields(self) -> dict[str, Any]:
        """Return the fields of `Roads` that belong to the table."""
        return {
            "vertices": self._vertices,
            "edges": self._edges,
            "first_edge": self._first_edge,
            "chain": np.empty(len(self._vertices), np.int32),
            "fills_whole_rows": self.fills_whole_rows,
            "tables": self._tables,
            "rows": self._cache.rows,
            "row_index": self._cache.index,
            "row_owners": self._cache.owners,
        }

    def set_layer(self, layer: int, key: int, link_times: np.ndarray | None) -> None:
        """Give the hierarchy a layer's link times.

        There are no `link_times` if the layer's paths are not the quickest, and so not the hierarchy's.
        """
        assert self._hierarchy is not None
        edges, first_edge = self._edges[layer], self._first_edge[layer]
        if link_times is not None:
            self._hierarchy.set_times(link_times, edges, first_edge)
        up, down = (edges[way, : first_edge[way, -1]] for way in (BACKWARD, FORWARD))
        is_same_both_ways = up.tobytes() == down.tobytes()
        for direction, own_key in (
            (BACKWARD, key),
            (FORWARD, key if is_same_both_ways else key + _FORWARD_KEY),
        ):
            self._tables[layer, direction] = own_key, self._cache.index_row(own_key)

    def forward_rows_pay(self, layer: int, requests: float) -> bool:
        """Return whether rows of times from a request's ends are worth filling.

        They are if they cost nothing, if each serves many `requests`, or if they spare work on the other rows.
        """
        are_shared = self._tables["key"][layer, FORWARD] == self._tables["key"][layer, BACKWARD]
        are_used_often = requests >= _REQUESTS_PER_FORWARD_ROW * len(self._vertices)
        return bool(are_shared or are_used_often or not self.fills_whole_rows)
