"""These kernels find times and paths between places on one layer of link times, by the routing method that is set."""

from typing import Any

from drt_abm.engine.jit.compiled import inline, int64, kernel
from drt_abm.roads.as_printed import printed_path
from drt_abm.roads.ca_pp import follow_quickest_path, resume_search, start_search, straight_line_time
from drt_abm.roads.graph import (
    BACKWARD,
    BANK_SLOTS,
    FAR,
    FIRST_HOURLY,
    FORWARD,
    FROM_DESTINATION,
    FROM_ORIGIN,
    ONE_OFF,
    SEARCH,
    TABLE,
    TO_DESTINATION,
    TO_ORIGIN,
    Roads,
)
from drt_abm.roads.rows import NO_ROW, NOT_WORKED_OUT, filled_row, is_printed, row_for, time_in_row

NO_LIMIT = FAR - 1
_NO_NODE = -1
_TIMES_PER_CACHE_LINE = 16


@inline
def search_around(roads: Roads, origin: int, destination: int) -> None:
    """Say that the next questions are about these two places. It changes speed only, never an answer."""
    if roads.method != SEARCH:
        start, end, ends = roads.places[origin], roads.places[destination], roads.ends
        ends[TO_ORIGIN], ends[FROM_ORIGIN] = start.tail, start.head
        ends[TO_DESTINATION], ends[FROM_DESTINATION] = end.tail, end.head


@inline
def _leads_away(roads: Roads, source: int, target: int) -> bool:
    """Return whether a drive starts at one of the ends of `search_around`, and does not finish at one."""
    ends = roads.ends
    starts_there = ends[FROM_ORIGIN] == source or ends[FROM_DESTINATION] == source
    return starts_there and ends[TO_ORIGIN] != target and ends[TO_DESTINATION] != target


@kernel
def _open_search(roads: Roads, layer: int, end: int) -> int:
    """Return the slot of the search around one of the ends of `search_around`, and start it if need be."""
    bank = 0 if layer < FIRST_HOURLY else 1 + layer % 2
    slot = bank * BANK_SLOTS + end
    if roads.searches[slot].root != roads.ends[end] or roads.searches[slot].layer != layer:
        start_search(roads, slot, layer, roads.ends[end])
    return slot


@kernel
def _search_to(roads: Roads, layer: int, source: int, target: int, limit: int) -> tuple[int, int]:
    """Return the time by a backward search from `target`, and the slot that holds the search."""
    slot, goal = ONE_OFF, source
    if roads.ends[TO_ORIGIN] == target:  # Shuttles come to the origin from all sides, so it has no goal.
        slot, goal = _open_search(roads, layer, TO_ORIGIN), _NO_NODE
    elif roads.ends[TO_DESTINATION] == target:
        slot = _open_search(roads, layer, TO_DESTINATION)
    else:
        start_search(roads, ONE_OFF, layer, target)
    return resume_search(roads, slot, source, limit, goal), slot


@kernel
def _printed_time(roads: Roads, layer: int, source: int, target: int) -> int:
    count = printed_path(roads, layer, source, target, 0)
    time = FAR if count < 0 else 0
    for k in range(count):
        time += roads.links[layer, roads.path[k].link].planned
    return min(time, FAR)


@inline
def _place_in_table(roads: Roads, layer: int, source: int, target: int) -> tuple[int, int, int]:
    """Return the direction and root of the row that should hold a time, and the node at which it does.

    An insertion asks about many drives to and from the request's ends. Four rows answer those from the processor's
    cache, where a row for each stop would not.
    """
    if roads.layers[layer].has_forward_rows and _leads_away(roads, source, target):
        return FORWARD, source, target
    return BACKWARD, target, source


@kernel
def read_ahead(roads: Roads, layer: int) -> int:
    """Bring the rows of the request's ends into the processor's cache, all at once. The result means nothing."""
    total = 0
    for end in range(BANK_SLOTS):
        row = filled_row(roads, layer, end % 2, roads.ends[end])
        if row != NO_ROW:
            times = roads.rows[row]
            for node in range(0, len(times), _TIMES_PER_CACHE_LINE):
                total += times[node]
    return total


@kernel
def _time_without_row(roads: Roads, layer: int, source: int, target: int, limit: int) -> int:
    """Work out the time between two nodes when it is not in the table."""
    may_skip = roads.method != SEARCH and not is_printed(roads, layer)
    if may_skip and straight_line_time(roads.scaled_xy[layer], source, target) > limit:
        return FAR
    if roads.method == TABLE:
        direction, root, node = _place_in_table(roads, layer, source, target)
        times = roads.rows[row_for(roads, layer, direction, root)]
        if is_printed(roads, layer):  # Algorithm 3's paths form no tree, so they come one at a time.
            times[node] = _printed_time(roads, layer, source, target)
        return time_in_row(roads, layer, direction, times, node)
    if is_printed(roads, layer):
        return _printed_time(roads, layer, source, target)
    if _leads_away(roads, source, target):
        end = FROM_ORIGIN if roads.ends[FROM_ORIGIN] == source else FROM_DESTINATION
        return resume_search(roads, _open_search(roads, layer, end), target, limit, target)
    return _search_to(roads, layer, source, target, limit)[0]


@inline
def time_into(place: Any, link_time: int) -> int:
    """Return the part of a link's time that lies before a dynamic node on it."""
    return int(place.share * link_time + 0.5)


@inline
def step_time(start: Any, end: Any, link_time: int) -> int:
    """Return the time of one step between two places on a link that takes `link_time` in all."""
    return (time_into(end, link_time) if end.link >= 0 else link_time) - time_into(start, link_time)


@inline
def usual_step(roads: Roads, layer: int, link: int, origin: int, destination: int) -> int:
    """Return the planned time of one step between two places on a link, on one layer and with no incident."""
    return step_time(roads.places[origin], roads.places[destination], roads.links[layer, link].planned)


@inline
def lies_ahead_on_link(start: Any, end: Any) -> bool:
    """Return whether two places are on one link, with `end` further along it than `start`."""
    return start.link >= 0 and start.link == end.link and start.share < end.share


@kernel
def layer_time(roads: Roads, layer: int, origin: int, destination: int, limit: int) -> int:
    """Return the time from one place to another, or `FAR` if it exceeds `limit`."""
    if limit < 0:
        return FAR
    if origin == destination:
        return 0
    source, target, at_ends = origin, destination, 0
    if origin >= roads.nodes or destination >= roads.nodes:
        start, end = roads.access[layer, origin], roads.access[layer, destination]
        may_share_link = start.tail == end.tail and start.head == end.head
        if may_share_link and lies_ahead_on_link(roads.places[origin], roads.places[destination]):
            time = end.from_tail - start.from_tail
            return time if time <= limit else FAR
        source, target, at_ends = start.head, end.tail, start.to_head + end.from_tail
    direction, root, node = _place_in_table(roads, layer, source, target)
    row = filled_row(roads, layer, direction, root) if roads.method == TABLE else NO_ROW
    between = NOT_WORKED_OUT if row == NO_ROW else roads.rows[row, node]
    if between == NOT_WORKED_OUT:
        between = _time_without_row(roads, layer, source, target, min(limit - at_ends, NO_LIMIT))
    return at_ends + between if at_ends + between <= min(limit, FAR) else FAR


@kernel
def layer_path(roads: Roads, layer: int, origin: int, destination: int) -> int:
    """Put the path from one place to another in `roads.path`, and return its number of steps, or -1 if none."""
    if origin == destination:
        return 0
    start, end = roads.places[origin], roads.places[destination]
    path, count = roads.path, 0
    if not lies_ahead_on_link(start, end):
        if start.link >= 0:
            path[0].link, path[0].place = start.link, start.head
            count += 1
        source, target = int64(start.head), int64(end.tail)
        if is_printed(roads, layer):
            count = printed_path(roads, layer, source, target, count)
        else:
            if roads.method == TABLE:
                time_left = roads.rows[row_for(roads, layer, BACKWARD, target)]
                time = time_in_row(roads, layer, BACKWARD, time_left, source)
            else:
                time, slot = _search_to(roads, layer, source, target, NO_LIMIT)
                time_left = roads.labels[slot]
            count = follow_quickest_path(roads, layer, time_left, source, target, count) if time < FAR else -1
    if count >= 0 and end.link >= 0:
        path[count].link, path[count].place = end.link, destination
        count += 1
    return count
