"""Generate the built-in town's streets, by dividing the blocks between its main roads again and again.

A node is its place in whole metres. Streets only ever join two points on the rim of one block, so none
crosses another.
"""

import math
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from random import Random

import networkx as nx
import numpy as np
from shapely import LineString, Polygon, contains_xy
from shapely.ops import polygonize, substring

from drt_abm.town.plan import GRID_AXIS, PARKS, ROADS, Point, Road, is_east, to_centre_m

NODES = 1088
LINKS = 3136
ONE_WAY = 130
STREETS = (LINKS + ONE_WAY) // 2
"""A street joins two neighbouring nodes, and is two links unless it is one-way."""

_SHORTEST_M = 55
_BEND_EVERY_M = 240
_COLLECTOR_FROM_M = 720

Streets = dict[tuple[Point, Point], Road]


@dataclass(eq=False)
class _Block:
    """A block is a piece of land with streets all round it."""

    rim: list[Point]
    """These nodes go round the block anticlockwise, without repeating the first."""
    priority: float
    """This is the block's area over the area wanted in that part of town, or 0 for one that stays whole."""

    def sides(self) -> list[tuple[Point, Point]]:
        return list(pairwise([*self.rim, self.rim[0]]))


def make_links(rng: Random) -> Streets:
    """Generate the streets, and return the kind of road of each directed link."""
    streets: Streets = {}
    for road, points in ROADS:
        _add(streets, _curve(points, 1000 if road is Road.BRIDGE else _BEND_EVERY_M), road)
    blocks = _blocks_between(streets)
    _divide_until(streets, blocks, (STREETS - NODES) * 3 // 4, rng)
    _fray_edge(streets, blocks, rng)
    _divide_until(streets, blocks, STREETS - NODES, rng)
    _add_dead_ends(streets, blocks, rng)
    return _with_directions(streets, rng)


def _point(x: float, y: float) -> Point:
    # The offset keeps exact halves, which are common, from rounding differently on different machines.
    return math.floor(x + 0.499), math.floor(y + 0.499)


def _key(a: Point, b: Point) -> tuple[Point, Point]:
    return (a, b) if a < b else (b, a)


def _add(streets: Streets, points: list[Point], road: Road) -> None:
    streets.update({_key(a, b): road for a, b in pairwise(points)})


def _degrees(streets: Streets) -> Counter[Point]:
    return Counter(node for street in streets for node in street)


def _curve(points: list[Point], step_m: float) -> list[Point]:
    """Return nodes about `step_m` apart on a cubic Hermite spline through the points."""
    closed = points[0] == points[-1]
    padded = np.array([points[-2 if closed else 0], *points, points[1 if closed else -1]], float)
    headings = padded[2:] - padded[:-2]
    headings /= np.hypot(*headings.T)[:, None]
    nodes = [points[0]]
    for i, (a, b) in enumerate(pairwise(points)):
        length = math.dist(a, b)
        for t in np.linspace(0, 1, max(1, round(length / step_m)) + 1)[1:]:
            pull = length * t * (1 - t) * ((1 - t) * headings[i] - t * headings[i + 1])
            nodes.append(_point(*(a + np.subtract(b, a) * t * t * (3 - 2 * t) + pull)))
    return nodes


def _block(rim: list[Point]) -> _Block:
    shape = Polygon(rim)
    if any(shape.area < km2 * 1e6 and contains_xy(shape, *place) for place, km2 in PARKS):
        return _Block(rim, 0)
    return _Block(rim, shape.area / (500 + to_centre_m(shape.centroid.coords[0])))


def _blocks_between(streets: Streets) -> list[_Block]:
    rims = []
    for shape in polygonize([LineString(street) for street in streets]):
        rim = [_point(x, y) for x, y in shape.exterior.coords[:-1]]
        rim = rim if shape.exterior.is_ccw else rim[::-1]
        first = rim.index(min(rim))
        rims.append(rim[first:] + rim[:first])
    on_land = [rim for rim in sorted(rims) if len({is_east(node) for node in rim}) == 1]
    return [_block(rim) for rim in on_land]


def _divide_until(streets: Streets, blocks: list[_Block], surplus: int, rng: Random) -> None:
    """Divide blocks until streets outnumber nodes by `surplus`. By Euler's formula each division adds 1."""
    while len(streets) - len(degrees := _degrees(streets)) < surplus:
        block = max(blocks, key=lambda block: round(block.priority, 6))
        if not block.priority:
            raise ValueError("no block is left to divide: try another seed")
        if (cut := _best_cut(block, degrees, rng)) is None:
            block.priority = 0
            continue
        path, sides = cut
        for end, side in zip((path[0], path[-1]), sides, strict=True):
            if end not in side:
                _insert(streets, blocks, end, side)
        start = block.rim.index(path[0])
        rim = block.rim[start:] + block.rim[:start]
        stop = rim.index(path[-1])
        blocks.remove(block)
        blocks += [_block(rim[:stop] + path[:0:-1]), _block(rim[stop:] + path[:-1])]
        _add(streets, path, Road.COLLECTOR if math.dist(path[0], path[-1]) > _COLLECTOR_FROM_M else Road.SIDE)


def _insert(streets: Streets, blocks: list[_Block], node: Point, side: tuple[Point, Point]) -> None:
    """Put a new node into a street, and into the rims of the blocks on both sides of it."""
    a, b = side
    _add(streets, [a, node, b], streets.pop(_key(a, b)))
    for block in blocks:
        if a in block.rim and b in block.rim:
            i, j = sorted((block.rim.index(a), block.rim.index(b)))
            block.rim.insert(j if j == i + 1 else j + 1, node)


def _best_cut(
    block: _Block, degrees: Counter[Point], rng: Random
) -> tuple[list[Point], list[tuple[Point, Point]]] | None:
    """Return the nodes of a new street across the block, and the side of the block that each end lies on.

    A good street is short, halves the block, meets the rim squarely, ends at nodes that are there already
    and, in the new town, follows the grid.
    """
    ends, sides, costs = [], [], []
    for a, b in block.sides():
        ends.append(a)
        sides.append((a, b))
        costs.append({2: -0.3, 3: 0.05}.get(degrees[a], 3.0))
        length = math.dist(a, b)
        for along in range(_SHORTEST_M + 10, int(length) - _SHORTEST_M - 10, 15):
            ends.append(_point(*(a + np.subtract(b, a) * along / length)))
            sides.append((a, b))
            costs.append(0.0)
    xy = np.array(ends, float)
    cost = np.array([cost + 0.15 * rng.random() for cost in costs])
    span = xy[None] - xy[:, None]
    length_m = np.maximum(np.hypot(span[..., 0], span[..., 1]), 1)
    heading = span / length_m[..., None]

    ahead = np.roll(xy, -1, axis=0) - xy
    ahead /= np.hypot(*ahead.T)[:, None]
    behind = -np.roll(ahead, 1, axis=0)
    # The cosine of the sharper of the two corners that the street makes at its first end.
    sharpness = np.maximum((heading * ahead[:, None]).sum(2), (heading * behind[:, None]).sum(2)).clip(0)

    swept = np.cumsum([0, *(xy[:-1, 0] * xy[1:, 1] - xy[:-1, 1] * xy[1:, 0])])
    closing = xy[None, :, 0] * xy[:, None, 1] - xy[None, :, 1] * xy[:, None, 0]
    shape = Polygon(block.rim)
    share = (swept[None] - swept[:, None] + closing) / 2 / shape.area

    east = is_east(block.rim[0])
    score = cost[:, None] + cost[None] + 3 * (sharpness**2 + sharpness.T**2)
    score += 7 * (share - 0.5) ** 2 + 0.9 * length_m / math.sqrt(shape.area)
    if east:
        along_grid = np.abs(heading @ GRID_AXIS)
        score += 8 * along_grid * np.sqrt((1 - along_grid**2).clip(0))
    allowed = np.triu((length_m > _SHORTEST_M) & (np.abs(share - 0.5) < 0.33))
    allowed &= np.maximum(sharpness, sharpness.T) < 0.7

    for i, j in np.argwhere(allowed)[np.argsort(score[allowed], kind="stable")[:40]]:
        path = [ends[i], ends[j]] if east else _bowed(ends[i], ends[j], rng)
        line = LineString(path)
        if sides[i] != sides[j] and shape.contains(substring(line, 20, -20).buffer(8)):
            return path, [sides[i], sides[j]]
    return None


def _bowed(a: Point, b: Point, rng: Random) -> list[Point]:
    """Return the nodes of a gently curved street from `a` to `b`."""
    dx, dy = b[0] - a[0], b[1] - a[1]
    bow = 0.7 * (rng.random() - 0.5)
    steps = np.linspace(0, 1, max(1, round(math.dist(a, b) / _BEND_EVERY_M)) + 1)
    return [_point(a[0] + t * (dx - bow * (1 - t) * dy), a[1] + t * (dy + bow * (1 - t) * dx)) for t in steps]


def _fray_edge(streets: Streets, blocks: list[_Block], rng: Random) -> None:
    """Open some outer blocks to the fields, so that no road runs all the way round the town."""
    for block in list(blocks):
        fringe = [_key(*side) for side in block.sides() if streets[_key(*side)] is Road.FRINGE]
        if fringe and rng.random() < 0.4:
            blocks.remove(block)
            for street in fringe:
                del streets[street]


def _add_dead_ends(streets: Streets, blocks: list[_Block], rng: Random) -> None:
    """Bring the nodes up to their number with dead ends into the roomiest blocks."""
    degrees = _degrees(streets)
    missing = NODES - len(degrees)
    for block in sorted(blocks, key=lambda block: -round(Polygon(block.rim).area * (1 + rng.random()))):
        if missing <= 0 or not block.priority:
            continue
        shape = Polygon(block.rim)
        rim = block.rim
        options = []
        for before, node, after in zip([rim[-1], *rim], rim, [*rim[1:], rim[0]], strict=False):
            ahead = np.subtract(after, node) / math.dist(after, node)
            behind = np.subtract(node, before) / math.dist(node, before)
            if degrees[node] < 4 and ahead @ behind > 0.85:
                dx, dy = (ahead + behind) * (45 + 25 * rng.random())
                tip = _point(node[0] - dy, node[1] + dx)
                if contains_xy(shape.buffer(-45), *tip) and shape.covers(LineString([node, tip])):
                    options.append((degrees[node], node, tip))
        if options:
            _, node, tip = min(options)
            _add(streets, [node, tip], Road.CLOSE)
            degrees[node] += 1
            missing -= 1
    if missing:
        raise ValueError(f"the streets have {NODES - missing} nodes, not {NODES}: try another seed")


def _with_directions(streets: Streets, rng: Random) -> Streets:
    """Make the most central side streets one-way, wherever every node can still reach every other."""
    graph = nx.DiGraph(nx.Graph(list(streets)))
    sides = [street for street, road in streets.items() if road is Road.SIDE]
    for a, b in sorted(sides, key=lambda street: (round(sum(map(to_centre_m, street))), street)):
        if graph.number_of_edges() == LINKS:
            break
        flow = _flow_in_line(graph, a, b) - _flow_in_line(graph, b, a)
        if flow < 0 or (flow == 0 and rng.random() < 0.5):
            a, b = b, a
        graph.remove_edge(b, a)
        if not nx.has_path(graph, b, a):
            graph.add_edge(b, a)
    return {(a, b): streets[_key(a, b)] for a, b in sorted(graph.edges)}


def _flow_in_line(graph: nx.DiGraph, a: Point, b: Point) -> int:
    """Count the one-way streets that run straight on into the street from `a` to `b`, less those that run away."""
    return sum(
        graph.has_edge(other, a) - graph.has_edge(a, other)
        for other in set(nx.all_neighbors(graph, a))
        if math.dist(other, b) > 0.96 * (math.dist(other, a) + math.dist(a, b))
    )
