"""`TABLE` routing keeps rows, each of which holds the times between one node, its *root*, and all the others.

They come from the `hierarchy`: up from the root through its ancestors, and then down to the rest. On a small network
the whole row is swept at once (PHAST). On a large one, a time is worked out when it is first asked for (lazy RPHAST).
"""

import numpy as np

from drt_abm.engine.jit.compiled import inline, int64, kernel
from drt_abm.roads.graph import BACKWARD, FAR, FIRST_HOURLY, NO_PARENT, Roads

NOT_WORKED_OUT = -1
NO_ROW = -1


@inline
def is_printed(roads: Roads, layer: int) -> bool:
    """Return whether a layer's paths are those of Algorithm 3 as printed, and so need not be the quickest."""
    return roads.as_printed and layer >= FIRST_HOURLY


@kernel
def _list_unknown_ancestors(roads: Roads, times: np.ndarray, vertex: int) -> int:
    """Put a vertex and its ancestors in `roads.chain`, up to the first with a known time, and return their number."""
    chain, vertices = roads.chain, roads.vertices
    count = 0
    while vertex != NO_PARENT and times[vertex] == NOT_WORKED_OUT:
        chain[count] = vertex
        times[vertex] = FAR
        vertex = int64(vertices[vertex].parent)
        count += 1
    return count


@kernel
def _sweep_down(roads: Roads, layer: int, direction: int, times: np.ndarray, count: int) -> None:
    """Work out the times of the first `count` vertices of `roads.chain`, from the top down."""
    edges, first_edge = roads.edges[layer, direction], roads.first_edge[layer, direction]
    for k in range(count):
        vertex = roads.chain[count - 1 - k]
        position, least = roads.vertices[vertex].position, int64(times[vertex])
        for edge in edges[first_edge[position] : first_edge[position + 1]]:
            least = min(least, times[edge.upper] + edge.time)
        times[vertex] = least


@inline
def time_in_row(roads: Roads, layer: int, direction: int, times: np.ndarray, node: int) -> int:
    """Return a node's time in a row, and work it out first if need be."""
    if times[node] == NOT_WORKED_OUT:
        _sweep_down(roads, layer, direction, times, _list_unknown_ancestors(roads, times, node))
    return int64(times[node])


@kernel
def _fill(roads: Roads, layer: int, direction: int, times: np.ndarray, root: int) -> None:
    """Start the blank row `times` for a root. Rows from a root exist only on networks without stop-only nodes."""
    start = int64(roads.vertices[root].arrival)
    count = _list_unknown_ancestors(roads, times, start)
    if roads.fills_whole_rows:
        for vertex in range(len(times)):
            times[vertex] = FAR
    times[start] = 0
    edges, first_edge = roads.edges[layer, 1 - direction], roads.first_edge[layer, 1 - direction]
    for vertex in roads.chain[:count]:
        position, time = roads.vertices[vertex].position, times[vertex]
        for edge in edges[first_edge[position] : first_edge[position + 1]]:
            times[edge.upper] = min(times[edge.upper], time + edge.time)
    if roads.fills_whole_rows:
        for edge in roads.edges[layer, direction, : roads.first_edge[layer, direction, len(times)]]:
            times[edge.lower] = min(times[edge.lower], times[edge.upper] + edge.time)
    else:
        _sweep_down(roads, layer, direction, times, count)
    time_in_row(roads, layer, BACKWARD, times, root)  # A known time must have known ancestors.
    times[root] = 0


@inline
def filled_row(roads: Roads, layer: int, direction: int, root: int) -> int:
    """Return the row that holds the times to `root` (`BACKWARD`) or from it (`FORWARD`), or `NO_ROW`."""
    table = roads.tables[layer, direction]
    row = int64(roads.row_index[table.index_row, root])
    return row if roads.row_owners[row] == table.key + root else NO_ROW


@kernel
def row_for(roads: Roads, layer: int, direction: int, root: int) -> int:
    """Return the row of times to or from `root`, filled if need be. When there is no room, the oldest makes way."""
    row = filled_row(roads, layer, direction, root)
    if row != NO_ROW:
        return row
    table, owners, capacity = roads.tables[layer, direction], roads.row_owners, len(roads.rows)
    row = owners[capacity] % capacity
    owners[capacity] += 1
    owners[row] = table.key + root
    roads.row_index[table.index_row, root] = row
    times = roads.rows[row]
    for vertex in range(len(times)):
        times[vertex] = NOT_WORKED_OUT
    if not is_printed(roads, layer):
        _fill(roads, layer, direction, times, root)
    return row
