"""CA-PP is A* on congested link times. This is the paper's Algorithm 3 as its prose describes it.

`as_printed` follows the listing to the letter instead. The plain versions are NetworkX's shortest paths and
`printed_path` in `tests/support/oracles.py`.

With no goal, A* is Dijkstra's algorithm. A search can be paused, and resumed toward another goal, so it
explores only as far as the questions put to it require.
"""

import math

import numpy as np

from drt_abm.engine.jit.compiled import inline, int64, kernel
from drt_abm.roads.graph import BACKWARD, FAR, FORWARD, Roads
from drt_abm.roads.rows import time_in_row

NODE_BITS = 32  # A heap entry is one integer: the priority above the node.
NODE_MASK = (1 << NODE_BITS) - 1


@inline
def push(heap: np.ndarray, size: int, entry: int) -> None:
    """Add an entry to a binary heap that holds `size` entries."""
    while size > 0 and heap[(size - 1) >> 1] > entry:
        heap[size] = heap[(size - 1) >> 1]
        size = (size - 1) >> 1
    heap[size] = entry


@inline
def pop_least(heap: np.ndarray, size: int) -> None:
    """Remove a binary heap's least entry. `size` is the size afterwards."""
    entry, hole, child = heap[size], 0, 1
    while child < size:
        child += heap[child + 1] < heap[child]
        if heap[child] >= entry:
            break
        heap[hole] = heap[child]
        hole, child = child, 2 * child + 1
    heap[hole] = entry


@inline
def straight_line_time(scaled_xy: np.ndarray, node: int, goal: int) -> int:
    """Return A*'s estimate, which is a lower bound on the time between two nodes, or 0 if there is no goal."""
    if goal < 0:
        return 0
    return int(
        math.sqrt(
            (scaled_xy[node, 0] - scaled_xy[goal, 0]) ** 2 + (scaled_xy[node, 1] - scaled_xy[goal, 1]) ** 2
        )
    )


@kernel
def start_search(roads: Roads, slot: int, layer: int, root: int) -> None:
    """Start a new search from `root` in `slot`, on the link times of `layer`."""
    search, label, touched = roads.searches[slot], roads.labels[slot], roads.touched[slot]
    for k in range(search.touched):
        label[touched[k]] = FAR
    search.root = roads.heaps[slot, 0] = touched[0] = root
    search.heap_size = search.touched = 1
    search.goal = -1
    search.layer = layer
    label[root] = 0


@kernel
def _reorder_for_goal(roads: Roads, slot: int, goal: int) -> None:
    """Put the open nodes in order for a new goal. What the search has settled stays true."""
    search, label, heap = roads.searches[slot], roads.labels[slot], roads.heaps[slot]
    scaled_xy = roads.scaled_xy[search.layer]
    size = 0
    for k in range(search.heap_size):
        priority, node = heap[k] >> NODE_BITS, heap[k] & NODE_MASK
        if priority <= label[node] + straight_line_time(scaled_xy, node, search.goal):  # It is not stale.
            push(heap, size, (label[node] + straight_line_time(scaled_xy, node, goal)) << NODE_BITS | node)
            size += 1
    search.goal, search.heap_size = goal, size


@kernel
def resume_search(roads: Roads, slot: int, node: int, limit: int, goal: int) -> int:
    """Search on, and return the time between the search's root and `node`, or `FAR` if it exceeds `limit`.

    A `node` of -1 searches up to the limit. `goal` is `node` for A*, or else -1. The search goes on past ties,
    so that every node on any quickest path has its final label.
    """
    search, label = roads.searches[slot], roads.labels[slot]
    heap, touched = roads.heaps[slot], roads.touched[slot]
    direction = slot & 1  # Even slots search backward.
    first_arc, arcs = roads.first_arc[direction], roads.arcs[search.layer, direction]
    scaled_xy, stop_only = roads.scaled_xy[search.layer], roads.stop_only
    if goal != search.goal:
        _reorder_for_goal(roads, slot, goal)
    size, count, root = search.heap_size, search.touched, search.root
    while size > 0:
        priority, here = heap[0] >> NODE_BITS, heap[0] & NODE_MASK
        if priority > limit or (node >= 0 and priority > label[node]):
            break
        size -= 1
        pop_least(heap, size)
        elapsed = label[here]
        if priority > elapsed + straight_line_time(scaled_xy, here, goal) or (
            stop_only[here] and here != root
        ):
            continue
        for arc in range(first_arc[here], first_arc[here + 1]):
            there, time = arcs[arc].node, elapsed + arcs[arc].time
            if time < label[there]:
                if label[there] == FAR:
                    touched[count] = there
                    count += 1
                label[there] = time
                push(heap, size, (time + straight_line_time(scaled_xy, there, goal)) << NODE_BITS | there)
                size += 1
    search.heap_size, search.touched = size, count
    return label[node] if node >= 0 and label[node] <= limit else FAR


@kernel
def follow_quickest_path(
    roads: Roads, layer: int, time_left: np.ndarray, source: int, target: int, count: int
) -> int:
    """Add a quickest path to the `count` steps in `roads.path`, and return their new number.

    `time_left` holds each node's time to `target`. Of equally quick paths this takes the one whose links come first,
    so all routing methods agree. Backtracking is only ever needed to get out of a cycle of links that take no time.
    """
    first_arc, arcs, path = roads.first_arc[FORWARD], roads.arcs[layer, FORWARD], roads.path
    visited, stop_only = roads.visited, roads.stop_only
    first = count
    here, arc = source, int64(first_arc[source])
    visited[source] = True
    while here != target:
        if arc == first_arc[here + 1]:
            visited[here] = False
            count -= 1
            here = path[count - 1].place if count > first else source
            arc = path[count].link + 1
            continue
        there = arcs[arc].node
        if (
            arcs[arc].time + time_in_row(roads, layer, BACKWARD, time_left, there) == time_left[here]
            and not visited[there]
            and (there == target or not stop_only[there])
        ):
            path[count].link, path[count].place = arc, there
            count += 1
            visited[there] = True
            here, arc = there, first_arc[there]
        else:
            arc += 1
    visited[source] = False
    arc_link = roads.arc_link
    for k in range(first, count):
        visited[path[k].place] = False
        path[k].link = arc_link[path[k].link]
    return count
