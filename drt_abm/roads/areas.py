"""Rebalancing divides the network into square areas."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from drt_abm.engine.clock import MS
from drt_abm.roads.network import Network

NO_AREA = -1
_SMALLEST_SQUARE_M = 600
_MOST_AREAS = 160


class Areas(NamedTuple):
    """Each area has a hub, which is the node near its middle at which a shuttle can wait."""

    of_node: np.ndarray
    """This is each node's area, or `NO_AREA` outside the parts of the network that are served."""
    hubs: np.ndarray
    drive_s: np.ndarray
    """These are the free-flow times between hubs, by [from, to].

    They are infinite between parts of the network, since a shuttle might not get back.
    """


def areas_of(network: Network, free_flow: np.ndarray, depots: np.ndarray) -> Areas:
    """Return the areas of those parts of the network that hold these depots."""
    parts = np.unique(network.part[depots])
    key = free_flow.tobytes() + parts.tobytes()
    return network.memo.get("areas", lambda: _divide(network, free_flow, parts), key)


def _squares(xy: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """Return each point's square. Squares grow until they are few enough, and none spans two parts."""
    side_m = float(_SMALLEST_SQUARE_M)
    most = max(_MOST_AREAS, 4 * len(np.unique(parts)))
    while True:
        cells = pd.DataFrame(np.floor((xy - xy.min(axis=0)) / side_m)).assign(part=parts)
        squares = cells.groupby([0, 1, "part"]).ngroup().to_numpy()
        if squares.max() < most:
            return squares
        side_m *= 1.15


def _divide(network: Network, free_flow: np.ndarray, parts: np.ndarray) -> Areas:
    nodes = np.flatnonzero(np.isin(network.part, parts))
    xy = network.xy[nodes]
    squares = _squares(xy, network.part[nodes])
    centres = pd.DataFrame(xy).groupby(squares).transform("mean").to_numpy()
    by_suitability = np.lexsort((np.hypot(*(xy - centres).T), network.stop_only[nodes], squares))
    hubs = nodes[by_suitability[np.unique(squares[by_suitability], return_index=True)[1]]]
    of_node = np.full(len(network), NO_AREA)
    of_node[nodes] = squares

    links = pd.DataFrame(
        {"tail": network.tail, "head": network.head, "time_s": np.maximum(free_flow, 1) / MS}
    )
    quickest = links.groupby(["tail", "head"], as_index=False).min()
    ends = quickest["tail"].to_numpy(np.int32), quickest["head"].to_numpy(np.int32)
    graph = csr_array((quickest["time_s"].to_numpy(), ends), shape=(len(network), len(network)))
    drive_s = np.array([dijkstra(graph, indices=hub)[hubs] for hub in hubs])
    return Areas(of_node, hubs, np.where(network.part[hubs][:, None] == network.part[hubs], drive_s, np.inf))
