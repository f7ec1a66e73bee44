"""These kernels work out when a shuttle will reach each stop of its plan, and in what state.

`visit` takes a shuttle one stop on. Both `update_schedule` and the check of limits are made of it.
"""

from typing import Any, NamedTuple

from drt_abm.engine.clock import NEVER
from drt_abm.engine.jit.compiled import inline, kernel
from drt_abm.fleet.parameters import SETTLED_BOUND, uses_bound
from drt_abm.fleet.state import Fleet, is_busy, is_electric, is_moving
from drt_abm.fleet.stops import BREAK, DROPOFF, PICKUP, is_call, refills
from drt_abm.roads.graph import FAR
from drt_abm.roads.time_dependent import (
    drive_time,
    find_route,
    is_steady,
    latest_departure,
    layer_at,
    route_length,
)


class Leg(NamedTuple):
    """A leg is the drive to a stop. Its `key` is that of the one layer of link times on which it lies, or 0."""

    depart: int
    time: int
    length: int
    key: int


class Visit(NamedTuple):
    """A visit is a shuttle's time at one stop. The loads and `range_left` are those with which it leaves."""

    place: int
    time: int
    leave: int
    load: int
    wheelchair_load: int
    range_on_arrival: int
    range_left: int
    has_halted: bool
    leg: int
    leg_length: int
    leg_key: int


@inline
def locate(fleet: Fleet, v: int, now: int) -> None:
    """Bring the shuttle's anchor up to `now`. A moving shuttle finishes the link that it is on."""
    shuttle = fleet.shuttles[v]
    if not is_moving(shuttle):
        shuttle.anchor = shuttle.place
        shuttle.anchor_time = shuttle.until if is_busy(shuttle) else now
        return
    drives, begun = fleet.drives, shuttle.begun
    while begun < shuttle.steps and (drives[v, begun - 1].exit if begun else shuttle.depart) < now:
        step, first_stop = drives[v, begun], fleet.stops[v, 0]
        leg_is_this_drive = first_stop.leg_key == shuttle.drive_key and first_stop.leg_from == shuttle.anchor
        if shuttle.on_course and leg_is_this_drive:
            first_stop.leg_from = step.place
            first_stop.leg -= step.planned
            first_stop.leg_length -= step.length
        shuttle.anchor = step.place
        shuttle.range_left -= step.length
        begun += 1
    shuttle.begun, shuttle.anchor_time = begun, now
    if begun and drives[v, begun - 1].exit > now:
        # The dispatcher sees how much of the link is left, but not the shuttle's speed.
        step, entered = drives[v, begun - 1], drives[v, begun - 2].exit if begun > 1 else shuttle.depart
        shuttle.anchor_time += int(step.expected * (step.exit - now) / (step.exit - entered) + 0.5)


@inline
def visit_before(fleet: Fleet, v: int, position: int) -> Visit:
    """Return how a located shuttle sets out for this position of its timed plan."""
    if position == 0:
        shuttle = fleet.shuttles[v]
        time, left = shuttle.anchor_time, shuttle.range_left
        load, wheelchairs = shuttle.load, shuttle.wheelchair_load
        return Visit(
            shuttle.anchor, time, time, load, wheelchairs, left, left, shuttle.has_halted != 0, 0, 0, 0
        )
    stop = fleet.stops[v, position - 1]
    load, wheelchairs, left = stop.load, stop.wheelchair_load, stop.range_left
    return Visit(stop.place, stop.time, stop.leave, load, wheelchairs, left, left, is_call(stop), 0, 0, 0)


@inline
def place_of(stop: Any, place_before: int) -> int:
    """Return where a stop is. A break is taken where the stop before it was."""
    return place_before if stop.kind == BREAK else stop.place


@inline
def halt_time(fleet: Fleet, previous: Visit, stop: Any) -> int:
    """Return how long a shuttle takes to halt for a stop. Calls that follow one another at one place share a halt."""
    shares_halt = previous.has_halted and previous.place == stop.place
    return fleet.parameters.halt if is_call(stop) and not shares_halt else 0


@inline
def leaves_just_in_time(fleet: Fleet, load: int) -> bool:
    """Return whether a shuttle with time to spare stays put until it must go. One with riders drives on, and waits."""
    return fleet.roads.looks_ahead and load == 0


@kernel
def _work_out_leg(fleet: Fleet, v: int, previous: Visit, stop: Any, arrive_by: int) -> Leg:
    roads = fleet.roads
    origin, depart = previous.place, previous.leave
    length = 0
    if leaves_just_in_time(fleet, previous.load):
        depart = latest_departure(roads, origin, stop.place, depart, arrive_by)
    if is_electric(fleet.shuttles[v]):
        route = find_route(roads, origin, stop.place, depart, False)
        time, length = route.time, route_length(roads, origin, route.steps)
        if length > previous.range_left and refills(stop):
            route = find_route(roads, origin, stop.place, previous.leave, True)
            return Leg(previous.leave, route.time, route_length(roads, origin, route.steps), 0)
    else:
        time = drive_time(roads, origin, stop.place, depart)
    key = roads.layers[layer_at(roads, depart)].key if is_steady(roads, depart, depart + time) else 0
    return Leg(depart, time, length, key)


@inline
def _leg_to(fleet: Fleet, v: int, previous: Visit, stop: Any, arrive_by: int, may_reuse: bool) -> Leg:
    """Return the leg to a stop. The one that the stop holds is reused if it is still right."""
    roads, depart = fleet.roads, previous.leave
    if place_of(stop, previous.place) == previous.place:
        return Leg(depart, 0, 0, 0)
    if may_reuse and stop.leg_from == previous.place and stop.leg_length <= previous.range_left:
        if leaves_just_in_time(fleet, previous.load):
            depart = max(depart, arrive_by - stop.leg)
        on_same_layer = stop.leg_key == roads.layers[layer_at(roads, depart)].key
        if on_same_layer and is_steady(roads, depart, depart + stop.leg):
            return Leg(depart, stop.leg, stop.leg_length, stop.leg_key)
    return _work_out_leg(fleet, v, previous, stop, arrive_by)


@kernel
def charge_at(shuttle: Any, stop: Any, time: int, range_left: int) -> tuple[int, int]:
    """Return the range after a stop at the depot that starts at `time`, and when the van unplugs."""
    plugs_in = max(time, stop.plug_from)
    if plugs_in >= stop.plug_until:
        return range_left, time
    full_at = plugs_in + int((shuttle.full_range - range_left) / shuttle.charge_rate + 1)
    if full_at <= stop.plug_until:
        return shuttle.full_range, full_at
    gained = int((stop.plug_until - plugs_in) * shuttle.charge_rate)
    return min(range_left + gained, shuttle.full_range), stop.plug_until


@inline
def visit(fleet: Fleet, v: int, previous: Visit, stop: Any, may_reuse_leg: bool) -> Visit:
    """Return a shuttle's visit to a stop, coming from the visit before."""
    halt = halt_time(fleet, previous, stop)
    leg = _leg_to(fleet, v, previous, stop, stop.earliest - halt, may_reuse_leg)
    time = max(leg.depart + leg.time + halt, stop.earliest)
    leave = time + stop.dwell
    load, wheelchairs = previous.load, previous.wheelchair_load
    on_arrival = range_left = previous.range_left - leg.length
    if stop.kind == PICKUP:
        load, wheelchairs = load + stop.people, wheelchairs + stop.wheelchairs
    elif stop.kind == DROPOFF:
        load, wheelchairs = load - stop.people, wheelchairs - stop.wheelchairs
    elif refills(stop):
        range_left, unplugs = charge_at(fleet.shuttles[v], stop, time, on_arrival)
        leave = max(unplugs, stop.release)
    place = place_of(stop, previous.place)
    return Visit(
        place,
        time,
        leave,
        load,
        wheelchairs,
        on_arrival,
        range_left,
        is_call(stop),
        leg.time,
        leg.length,
        leg.key,
    )


@inline
def is_as_planned(fleet: Fleet, stop: Any, now_planned: Visit) -> bool:
    """Return whether the shuttle leaves a stop just as its schedule says, so that what follows cannot change."""
    return (
        uses_bound(fleet.parameters, SETTLED_BOUND)
        and now_planned.time == stop.time
        and now_planned.leave == stop.leave
        and now_planned.place == stop.place
        and now_planned.load == stop.load
        and now_planned.wheelchair_load == stop.wheelchair_load
        and now_planned.range_left == stop.range_left
    )


@inline
def expect_as_planned(fleet: Fleet, stop: Any) -> None:
    """Make a stop's planned time the one from which further delays are counted."""
    stop.expected = stop.time
    if stop.kind == PICKUP:
        fleet.riders[stop.rider].expected_pickup = stop.time
    elif stop.kind == DROPOFF:
        fleet.riders[stop.rider].expected_dropoff = stop.time


@kernel
def update_schedule(fleet: Fleet, v: int) -> None:
    """Bring the times of a located shuttle's stops up to date. Stretches that cannot have changed are skipped."""
    shuttle = fleet.shuttles[v]
    if shuttle.roads_version != fleet.roads.version or shuttle.cut_off:
        shuttle.edited_from, shuttle.edited_to = 0, NEVER
        shuttle.cut_off = False
    previous, k = visit_before(fleet, v, 0), 0
    while k < shuttle.stop_count:
        stop = fleet.stops[v, k]
        planned = visit(fleet, v, previous, stop, True)
        is_unchanged = is_as_planned(fleet, stop, planned)
        if not is_unchanged or shuttle.edited_from <= k <= shuttle.edited_to:
            shuttle.changed_from = min(shuttle.changed_from, planned.time)
            shuttle.changed_until = max(shuttle.changed_until, planned.time)
        stop.leg, stop.leg_length, stop.leg_key = planned.leg, planned.leg_length, planned.leg_key
        stop.leg_from, stop.place = previous.place, planned.place
        stop.time, stop.leave = planned.time, planned.leave
        stop.load, stop.wheelchair_load = planned.load, planned.wheelchair_load
        stop.range_left = planned.range_left
        shuttle.cut_off |= planned.leg == FAR
        if stop.kind == PICKUP:
            fleet.riders[stop.rider].pickup = stop.time
        if not shuttle.is_saved:
            expect_as_planned(fleet, stop)
        previous, k = planned, k + 1
        if is_unchanged and k > shuttle.edited_to:
            break
        if is_unchanged and k < shuttle.edited_from:
            k = min(shuttle.edited_from, shuttle.stop_count)
            previous = visit_before(fleet, v, k)
    shuttle.edited_from, shuttle.edited_to = NEVER, -1
    shuttle.roads_version = fleet.roads.version
