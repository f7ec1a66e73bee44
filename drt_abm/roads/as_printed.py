"""This is Algorithm 3 as the paper prints it, for comparison. It need not find the quickest path.

Its plain version is `printed_path` in `tests/support/oracles.py`.

Costs are metres. The listing gives congestion levels to nodes; here a node has the level of the link by which
it is first reached.
"""

import math

import numpy as np

from drt_abm.engine.jit.compiled import allocating, record
from drt_abm.roads.graph import FORWARD, Roads

_UNSEEN, _OPEN, _CLOSED = range(3)
_NODE = record(g="f8", f="f8", adjusted="f8", parent="i4", link="i4")


@allocating
def printed_path(roads: Roads, layer: int, source: int, target: int, count: int) -> int:
    """Add Algorithm 3's path to the `count` steps in `roads.path`, and return their new number, or -1 if none."""
    first_arc, arcs = roads.first_arc[FORWARD], roads.arcs[layer, FORWARD]
    places, links = roads.places, roads.links[layer]
    arc_link, stop_only, path = roads.arc_link, roads.stop_only, roads.path
    nodes, status = np.empty(roads.nodes, _NODE), np.zeros(roads.nodes, np.int8)
    open_list, size = np.empty(roads.nodes, np.int64), 1
    open_list[0], nodes[source].g, nodes[source].f = source, 0.0, 0.0
    while status[target] != _CLOSED:
        if size == 0:
            return -1
        least = 0
        for k in range(1, size):
            if (nodes[open_list[k]].f, open_list[k]) < (nodes[open_list[least]].f, open_list[least]):
                least = k
        here = open_list[least]
        size -= 1
        open_list[least], status[here] = open_list[size], _CLOSED
        if stop_only[here] and here != source:
            continue
        for arc in range(first_arc[here], first_arc[here + 1]):
            there, link = arcs[arc].node, links[arc_link[arc]]
            if status[there] == _CLOSED:
                continue
            node, g = nodes[there], nodes[here].g + roads.length_m[arc_link[arc]]
            h = math.sqrt(
                (places[there].x - places[target].x) ** 2 + (places[there].y - places[target].y) ** 2
            )
            if status[there] == _UNSEEN:
                node.adjusted, status[there], open_list[size] = link.multiplier * g, _OPEN, there
                size += 1
            elif g + h + node.adjusted >= node.f:
                continue
            node.g, node.f, node.parent, node.link = g, g + h + node.adjusted, here, arc_link[arc]
    here = target
    while here != source:
        here, count = nodes[here].parent, count + 1
    here, k = target, count
    while here != source:
        k -= 1
        path[k].link, path[k].place = nodes[here].link, here
        here = nodes[here].parent
    return count
