"""These kernels time a link during a closure or a slowdown, and find a way around. Only known incidents count."""

from typing import Any

import numpy as np

from drt_abm.engine.clock import NEVER
from drt_abm.engine.jit.compiled import inline, int64, kernel
from drt_abm.roads.ca_pp import NODE_BITS, NODE_MASK, pop_least, push, start_search, straight_line_time
from drt_abm.roads.graph import DETOUR, FAR, FLOOR, FORWARD, Roads
from drt_abm.roads.travel import lies_ahead_on_link, step_time

_LEAST_SPEED_KMH = 1.0


@inline
def jittered(link_time: int, speed_kmh: float, jitter_kmh: float) -> int:
    """Return a link's time for a shuttle that is `jitter_kmh` faster than the link's speed."""
    if jitter_kmh == 0 or speed_kmh <= 0:
        return link_time
    own_speed = max(speed_kmh + jitter_kmh, min(speed_kmh, _LEAST_SPEED_KMH))
    return int64(np.int32(link_time * speed_kmh / own_speed + 0.5))


@inline
def has_incidents(roads: Roads, link: int) -> bool:
    """Return whether a link has an incident at any time of the run, known yet or not."""
    return roads.first_incident[link] < roads.first_incident[link + 1]


@kernel
def opening_time(roads: Roads, link: int, time: int) -> int:
    """Return the first time, from `time` on, at which the link may be entered."""
    for k in range(roads.first_incident[link], roads.first_incident[link + 1]):
        incident = roads.incidents[k]
        if incident.speed_kmh == 0 and incident.start <= min(time, roads.known_at):
            time = max(time, incident.end)
    return time


@kernel
def crossing_time(
    roads: Roads, link: int, start: Any, end: Any, enter: int, usual: int, jitter_kmh: float
) -> int:
    """Return the time of a step that usually takes `usual`. A slowdown's speed holds only while it lasts."""
    time, share_left = enter, 1.0
    while True:
        whole_step, next_change = usual, NEVER
        for k in range(roads.first_incident[link], roads.first_incident[link + 1]):
            incident = roads.incidents[k]
            if incident.speed_kmh == 0 or incident.start > roads.known_at or incident.end <= time:
                continue
            if incident.start <= time:
                whole_step = step_time(start, end, jittered(incident.time, incident.speed_kmh, jitter_kmh))
            next_change = min(next_change, incident.end if incident.start <= time else incident.start)
        rest = int(share_left * whole_step + 0.5)
        if time + rest <= next_change:
            return time + rest - enter
        share_left -= (next_change - time) / whole_step
        time = next_change


@kernel
def planned_step(
    roads: Roads, layer: int, link: int, origin: int, destination: int, time: int
) -> tuple[int, int]:
    """Return when a shuttle that is at `origin` at `time` is expected to start one step, and to finish it."""
    start, end = roads.places[origin], roads.places[destination]
    usual = step_time(start, end, roads.links[layer, link].planned)
    if not has_incidents(roads, link):
        return time, time + usual
    # A shuttle that is already on a closed link finishes it.
    enter = opening_time(roads, link, time) if start.link < 0 else time
    if not roads.heeds_speeds:
        return enter, enter + usual
    return enter, enter + crossing_time(roads, link, start, end, enter, usual, 0.0)


@kernel
def is_held_up(roads: Roads, layer: int, origin: int, steps: int, leave: int) -> bool:
    """Return whether an incident changes the time of the path in `roads.path`."""
    here, time = origin, leave
    for step in roads.path[:steps]:
        usual = step_time(roads.places[here], roads.places[step.place], roads.links[layer, step.link].planned)
        if planned_step(roads, layer, step.link, here, step.place, time)[1] != time + usual:
            return True
        here, time = step.place, time + usual
    return False


@kernel
def _search_detour(roads: Roads, layer: int, source: int, target: int, leave: int) -> bool:
    """Fill `roads.came_by` by A* on arrival times, and return whether there is a way.

    The shuttle waits at a closed link where that is quickest.
    """
    start_search(roads, DETOUR, layer, source)
    search, label = roads.searches[DETOUR], roads.labels[DETOUR]
    heap, touched = roads.heaps[DETOUR], roads.touched[DETOUR]
    first_arc, arcs, scaled_xy = roads.first_arc[FORWARD], roads.arcs[layer, FORWARD], roads.scaled_xy[FLOOR]
    size = 1
    while size > 0:
        priority, here = heap[0] >> NODE_BITS, heap[0] & NODE_MASK
        if here == target:
            return True
        size -= 1
        pop_least(heap, size)
        is_stale = priority > label[here] + straight_line_time(scaled_xy, here, target)
        if is_stale or (roads.stop_only[here] and here != source):
            continue
        for arc in range(first_arc[here], first_arc[here + 1]):
            there, link = arcs[arc].node, roads.arc_link[arc]
            time = label[here] + arcs[arc].time
            if has_incidents(roads, link):
                time = planned_step(roads, layer, link, here, there, leave + label[here])[1] - leave
            if time < label[there]:
                if label[there] == FAR:
                    touched[search.touched] = there
                    search.touched += 1
                label[there] = time
                roads.came_by[there].link, roads.came_by[there].place = link, here
                push(heap, size, (time + straight_line_time(scaled_xy, there, target)) << NODE_BITS | there)
                size += 1
    return False


@kernel
def find_detour(roads: Roads, layer: int, origin: int, destination: int, leave: int) -> int:
    """Put the quickest path among the incidents in `roads.path`, and return its number of steps, or -1 if none."""
    start, end = roads.places[origin], roads.places[destination]
    path, count = roads.path, 0
    if not lies_ahead_on_link(start, end):
        source, target = int64(start.head), int64(end.tail)
        if start.link >= 0:
            path[0].link, path[0].place = start.link, source
            count = 1
            leave = planned_step(roads, layer, start.link, origin, source, leave)[1]
        if not _search_detour(roads, layer, source, target, leave):
            return -1
        here = target
        while here != source:
            here, count = roads.came_by[here].place, count + 1
        here, k = target, count
        while here != source:
            k -= 1
            path[k].link, path[k].place = roads.came_by[here].link, here
            here = roads.came_by[here].place
    if end.link >= 0:
        path[count].link, path[count].place = end.link, destination
        count += 1
    return count
