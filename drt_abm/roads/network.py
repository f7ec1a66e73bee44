"""The road network is held as arrays. Nodes and links are numbered by their rows in the scenario's tables."""

from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from drt_abm.engine.clock import MS
from drt_abm.roads.memo import Memo


class Network:
    """A network is built from a scenario's `nodes` and `links`. Each link leads from its `tail` to its `head`."""

    def __init__(self, nodes: pd.DataFrame, links: pd.DataFrame, memo: Memo | None = None) -> None:
        self.memo = memo or Memo()
        """What other modules work out from the network is kept here. A `ScenarioCache` hands in its own memo."""
        self.node_ids = pd.Index(nodes["node_id"].to_numpy(object), dtype=object)
        self.xy = nodes[["x", "y"]].to_numpy(float).copy(order="C")
        self.stop_only = nodes["stop_only"].to_numpy(bool).copy()
        self.tail = self.index_of(links["from_node"])
        self.head = self.index_of(links["to_node"])
        self.length_m = links["length_m"].to_numpy(float)
        self._speed_kmh = links["speed_kmh"].to_numpy(float)
        self._time_s = links["travel_time_s"].to_numpy(float)
        self._shapes = links["geometry"].to_numpy(object)

    def __len__(self) -> int:
        return len(self.xy)

    def index_of(self, node_ids: pd.Series) -> np.ndarray:
        """Return the number of each node, or -1 for an id that is not a node's."""
        return self.node_ids.get_indexer(node_ids.to_numpy(object)).astype(np.int64)

    def free_flow_ms(self, default_speed_kmh: float) -> np.ndarray:
        """Return each link's time without congestion, not yet rounded."""
        speed_kmh = np.where(np.isnan(self._speed_kmh), default_speed_kmh, self._speed_kmh)
        return np.where(np.isnan(self._time_s), self.length_m * 3.6 / speed_kmh, self._time_s) * MS

    @cached_property
    def lines(self) -> np.ndarray:
        """Return each link's shape, as a shapely line from its tail to its head."""
        straight = shapely.linestrings(np.stack([self.xy[self.tail], self.xy[self.head]], axis=1))
        return np.where(pd.isna(self._shapes), straight, self._shapes)

    @cached_property
    def midpoints(self) -> np.ndarray:
        """Return the point halfway along each link."""
        return self.points_along(np.arange(len(self.tail)), np.full(len(self.tail), 0.5))

    def points_along(self, links: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """Return the points that lie these shares of the way along these links."""
        start, end = self.xy[self.tail[links]], self.xy[self.head[links]]
        points = start + (end - start) * shares[:, None]
        if (curved := ~pd.isna(self._shapes[links])).any():
            on_shape = shapely.line_interpolate_point(
                self._shapes[links[curved]], shares[curved], normalized=True
            )
            points[curved] = shapely.get_coordinates(on_shape)
        return points

    def components(self, links: np.ndarray, connection: str) -> np.ndarray:
        """Label each node with its "strong" or "weak" component over the links selected by `links`."""
        ends = (self.tail[links], self.head[links])
        graph = coo_array((np.ones(len(ends[0])), ends), shape=(len(self), len(self)))
        return connected_components(graph.tocsr(), connection=connection)[1]

    @cached_property
    def part(self) -> np.ndarray:
        """Label each node with its part. Two nodes share one if a shuttle can drive from each to the other."""
        from_stop, to_stop = self.stop_only[self.tail], self.stop_only[self.head]
        part = self.components(~from_stop & ~to_stop, "strong")
        # A stop-only node belongs to a part that has both a way in and a way out.
        ways_in = set(zip(self.head[to_stop], part[self.tail[to_stop]], strict=True))
        ways_out = set(zip(self.tail[from_stop], part[self.head[from_stop]], strict=True))
        sizes = np.bincount(part)
        for node, label in sorted(ways_in & ways_out, key=lambda way: (sizes[way[1]], way)):
            part[node] = label
        return part

    @cached_property
    def in_main_part(self) -> np.ndarray:
        """Return whether each node is in the largest part. Of equally large parts, that with the first node counts."""
        size = np.bincount(self.part)[self.part]
        return self.part == self.part[size.argmax()]
