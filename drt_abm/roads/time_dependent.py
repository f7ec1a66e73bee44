"""These kernels forecast how long a drive will take, given when it starts.

A shuttle follows the quickest path for the present hour, and finds its way anew when the hour's traffic changes.
The forecast does the same, so that without jitter or a new incident it is exact.
"""

from typing import NamedTuple

from drt_abm.engine.clock import HOUR_MS, NEVER
from drt_abm.engine.jit.compiled import inline, kernel
from drt_abm.roads.graph import FAR, FIRST_HOURLY, FLOOR, SHORTEST, Roads
from drt_abm.roads.incidents import find_detour, has_incidents, is_held_up, planned_step
from drt_abm.roads.travel import NO_LIMIT, layer_path, layer_time, usual_step

_TRIES_FOR_A_DEPARTURE = 6


class Route(NamedTuple):
    """This sums up a route, whose steps are in `roads.route`."""

    steps: int
    time: int
    """This is `FAR` if there is no way."""
    waiting: int
    """This part of `time` is spent before closed links."""


@inline
def layer_at(roads: Roads, time: int) -> int:
    """Return the layer of link times on which a drive at this time is planned."""
    return roads.hours[time // HOUR_MS % 24].layer if roads.looks_ahead else FIRST_HOURLY


@inline
def layer_end(roads: Roads, time: int) -> int:
    """Return the time until which the layer of this time is expected to last."""
    if not roads.looks_ahead:
        return NEVER
    hour = time // HOUR_MS
    lasts = roads.hours[hour % 24].lasts
    return (hour + lasts) * HOUR_MS if lasts else NEVER


@inline
def is_steady(roads: Roads, start: int, end: int) -> bool:
    """Return whether one layer holds, with no incident, from `start` to `end`."""
    return start >= roads.incidents_until and min(end, NEVER) <= layer_end(roads, start)


@kernel
def _least_time_across_change(roads: Roads, origin: int, destination: int, leave: int, deadline: int) -> int:
    """Return a lower bound on a drive that cannot end before the traffic changes.

    It ends no sooner than the change, nor than the `FLOOR` layer allows.
    """
    time = layer_time(roads, FLOOR, origin, destination, deadline - leave)
    return FAR if time == FAR else max(time, layer_end(roads, leave) - leave)


@inline
def least_time(roads: Roads, origin: int, destination: int, leave: int, deadline: int) -> int:
    """Return a lower bound on the time from `leave` to the end of any drive that starts then or later.

    The result is `FAR` if no such drive meets `deadline`.
    """
    may_be_quicker = leave < (roads.incidents_until if roads.as_printed else roads.faster_until)
    if may_be_quicker:
        return layer_time(roads, FLOOR, origin, destination, deadline - leave)
    change = layer_end(roads, leave)
    deadline = min(deadline, NEVER)
    time = layer_time(roads, layer_at(roads, leave), origin, destination, min(deadline, change) - leave)
    if time < FAR or deadline <= change:
        return time
    return _least_time_across_change(roads, origin, destination, leave, deadline)


@kernel
def find_route(roads: Roads, origin: int, destination: int, leave: int, shortest: bool) -> Route:
    """Find the quickest route for a shuttle that leaves at `leave`, or else the `shortest` one."""
    if leave >= NEVER:  # The shuttle's last shift is over.
        return Route(0, FAR, 0)
    here, time = origin, leave
    waiting = count = 0
    while here != destination:
        layer, change = layer_at(roads, time), layer_end(roads, time)
        steps = layer_path(roads, SHORTEST if shortest else layer, here, destination)
        may_need_detour = steps > 0 and not shortest and time < roads.incidents_until
        if may_need_detour and (time < roads.faster_until or is_held_up(roads, layer, here, steps, time)):
            steps = find_detour(roads, layer, here, destination, time)
        if steps < 0 or count + steps > len(roads.route) or time - leave >= FAR:
            return Route(0, FAR, 0)
        for step in roads.path[:steps]:
            enter, finish = time, time + usual_step(roads, layer, step.link, here, step.place)
            if has_incidents(roads, step.link):
                enter, finish = planned_step(roads, layer, step.link, here, step.place, time)
            if enter >= change:
                waiting += max(change - time, 0)
                time = max(change, time)
                break
            roads.route[count] = step
            count += 1
            waiting += enter - time
            here, time = step.place, finish
    return Route(count, min(time - leave, FAR), waiting)


@kernel
def route_length(roads: Roads, origin: int, steps: int) -> int:
    """Return the length in decimetres of the route that was found last."""
    here, length = origin, 0
    for step in roads.route[:steps]:
        length += usual_step(roads, SHORTEST, step.link, here, step.place)
        here = step.place
    return length


@inline
def least_length(roads: Roads, origin: int, destination: int) -> int:
    """Return the length in decimetres of the shortest way between two places."""
    return layer_time(roads, SHORTEST, origin, destination, NO_LIMIT)


@kernel
def drive_time(roads: Roads, origin: int, destination: int, leave: int) -> int:
    """Return the time of the quickest route, without working out its steps where one layer covers it."""
    if leave >= roads.incidents_until:
        time = layer_time(roads, layer_at(roads, leave), origin, destination, NO_LIMIT)
        if time == FAR or is_steady(roads, leave, leave + time):
            return time
    drive = roads.drives[(origin * 8191 + destination * 127 + leave) % len(roads.drives)]
    key = origin, destination, leave, roads.version
    if (drive.origin, drive.destination, drive.leave, drive.version) != key:
        drive.origin, drive.destination, drive.leave, drive.version = key
        drive.time = find_route(roads, origin, destination, leave, False).time
    return drive.time


@kernel
def latest_departure(roads: Roads, origin: int, destination: int, not_before: int, arrive_by: int) -> int:
    """Return when to leave so as to arrive just in time, or `not_before` if there is no time to spare.

    Among changing speeds this is the latest of a few tries, each of which corrects the one before. The tries do
    not depend on `not_before`, so a shuttle that asks again later gets the same answer.
    """
    if arrive_by <= not_before:
        return not_before
    leave = arrive_by - layer_time(roads, layer_at(roads, arrive_by - 1), origin, destination, NO_LIMIT)
    latest, late_by = -1, 0
    for _ in range(_TRIES_FOR_A_DEPARTURE):
        leave = max(leave, 0)
        late_by = leave + drive_time(roads, origin, destination, leave) - arrive_by
        if late_by <= 0:
            latest = max(latest, leave)
        if late_by == 0:
            break
        leave -= late_by
    while latest < 0 and leave > not_before:  # Every try was late, so step back by more each time.
        if leave + drive_time(roads, origin, destination, leave) <= arrive_by:
            latest = leave
        late_by *= 2
        leave -= late_by
    return max(latest, not_before)
