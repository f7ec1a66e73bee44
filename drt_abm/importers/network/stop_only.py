"""Keep stop-only nodes connected when the stretches that only they use are left out."""

from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd
import shapely

from drt_abm.roads.network import Network


def _quickest(roads: nx.DiGraph, start: int, ends: np.ndarray) -> list[list[int]]:
    """Return the quickest paths of several links from `start` to the `ends`, that pass through none of them."""
    paths = nx.single_source_dijkstra_path(
        roads, start, weight=lambda tail, _, link: None if ends[tail] and tail != start else link["time"]
    )
    return [path for node, path in paths.items() if ends[node] and len(path) > 2]


def bridging_links(network: Network, links: pd.DataFrame, default_speed_kmh: float) -> pd.DataFrame:
    """Return a link for each way between a stop-only node and the main network over nodes outside that network.

    Such a node often lies on a one-way street. No route may pass it, so the rest of the street can be reached
    only from it, and is not strongly connected. A bridging link has that stretch's length, time and shape.
    """
    tail, head, stop_only = network.tail, network.head, network.stop_only
    part = network.components(~stop_only[tail] & ~stop_only[head], "strong")
    core = (part == np.bincount(part).argmax()) & ~stop_only
    seconds, roads = network.free_flow_ms(default_speed_kmh) / 1000, nx.DiGraph()
    for row in np.argsort(-seconds, kind="stable"):  # Of parallel links, the quickest is added last.
        if not (core[tail[row]] and core[head[row]]):
            roads.add_edge(tail[row], head[row], time=seconds[row], row=row)
    paths, backwards = [], roads.reverse(copy=False)
    for stop in filter(roads.has_node, np.flatnonzero(stop_only)):
        paths += _quickest(roads, stop, core | stop_only)
        paths += [path[::-1] for path in _quickest(backwards, stop, core | stop_only) if core[path[-1]]]
    chains = [[roads.edges[pair]["row"] for pair in pairwise(path)] for path in paths]
    return links.iloc[[rows[0] for rows in chains]].assign(
        to_node=network.node_ids.to_numpy()[[path[-1] for path in paths]],
        length=[network.length_m[rows].sum().round(3) for rows in chains],
        travel_time_s=[seconds[rows].sum().round(6) for rows in chains],
        geometry=[
            shapely.remove_repeated_points(shapely.linestrings(shapely.get_coordinates(network.lines[rows])))
            for rows in chains
        ],
    )
