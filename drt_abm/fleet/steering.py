"""These kernels choose what a shuttle does next: stand, set out for its first stop or target, or begin a duty."""

from typing import Any

from drt_abm.engine.clock import HOUR_MS, NEVER
from drt_abm.engine.jit.compiled import inline, kernel
from drt_abm.fleet.charging import charging_time, length_to_depot, make_charge
from drt_abm.fleet.driving import extend_drive, log_halt
from drt_abm.fleet.limits import has_time_for_duty
from drt_abm.fleet.plans import insert_stop, remove_stop
from drt_abm.fleet.reasons import NO_SEAT
from drt_abm.fleet.state import (
    BLOCKED,
    BREAK_HALT,
    CHARGE_HALT,
    CHARGING,
    FOR_CHARGING,
    FOR_DEPOT,
    FOR_REBALANCING,
    FOR_SERVICE,
    IDLE,
    MOVING,
    NEW_DUTY,
    OFF_DUTY,
    ON_BREAK,
    REMOVAL,
    REPOSITIONING,
    STOPPING,
    WAITING,
    Fleet,
    is_busy,
    is_electric,
)
from drt_abm.fleet.stops import BREAK, DEPOT, NOBODY, NOWHERE, UNKNOWN, WAYPOINT, is_call, make_stop, refills
from drt_abm.fleet.timing import charge_at, leaves_just_in_time, place_of, update_schedule
from drt_abm.roads.graph import FAR
from drt_abm.roads.time_dependent import drive_time, find_route, latest_departure, route_length


@kernel
def has_time_for(fleet: Fleet, v: int, place: int) -> bool:
    """Return whether a located shuttle could drive to a place first, with nobody on board and nobody delayed."""
    shuttle, waypoint = fleet.shuttles[v], fleet.new_stops[NEW_DUTY]
    if shuttle.is_removed or (shuttle.stop_count and not leaves_just_in_time(fleet, shuttle.load)):
        return False
    update_schedule(fleet, v)
    has_break_first = shuttle.stop_count > 1 and fleet.stops[v, 0].kind == BREAK
    if has_break_first and fleet.stops[v, 1].time - fleet.stops[v, 0].leave < HOUR_MS:
        return False  # The break is taken wherever the drive ends, perhaps too far from the next stop.
    make_stop(waypoint, WAYPOINT, place)
    waypoint.reason_if_late = NO_SEAT  # Any reason will do, to refuse it with riders on board.
    return has_time_for_duty(fleet, v, waypoint, 0)


@kernel
def _setting_out_time(fleet: Fleet, v: int, keeps_course: bool) -> int:
    """Return when a located shuttle should start on its first stop."""
    shuttle, stop, roads = fleet.shuttles[v], fleet.stops[v, 0], fleet.roads
    here, now = shuttle.anchor, shuttle.anchor_time
    arrive_by = stop.earliest - (fleet.parameters.halt if is_call(stop) else 0)
    if arrive_by <= now or not leaves_just_in_time(fleet, shuttle.load):
        return now
    if place_of(stop, here) == here:
        return now if keeps_course else arrive_by
    if keeps_course and now + drive_time(roads, here, stop.place, now) <= arrive_by:
        return now
    leave = latest_departure(roads, here, stop.place, now, arrive_by)
    if is_electric(shuttle) and refills(stop):
        route = find_route(roads, here, stop.place, leave, False)
        if route_length(roads, here, route.steps) > shuttle.range_left:
            return now  # It will take the shortest way, which may be slow.
    return leave - int(fleet.parameters.early_start * (arrive_by - leave))


@kernel
def _drive_to(fleet: Fleet, v: int, goal: int, purpose: int, needed_after: int, now: int) -> bool:
    """Go on to `goal` by the quickest way that leaves `needed_after` of the range. Return whether it gets there."""
    shuttle, roads = fleet.shuttles[v], fleet.roads
    if shuttle.steps and shuttle.purpose != purpose:
        return False  # A drive has one purpose, so this one ends with its current link.
    route = find_route(roads, shuttle.anchor, goal, shuttle.anchor_time, False)
    saves_range = is_electric(shuttle) and (
        route_length(roads, shuttle.anchor, route.steps) + needed_after > shuttle.range_left
    )
    if saves_range:
        route = find_route(roads, shuttle.anchor, goal, shuttle.anchor_time, True)
    gets_there = extend_drive(fleet, v, route.steps, now) and route.time < FAR
    if saves_range:
        shuttle.drive_key = -1
    if shuttle.steps:
        shuttle.phase = MOVING if purpose == FOR_SERVICE else REPOSITIONING
        shuttle.purpose = purpose
        shuttle.has_halted = False
    elif not gets_there:
        shuttle.phase, shuttle.until, shuttle.has_halted = BLOCKED, NEVER, False
    return gets_there


@kernel
def _needed_after_first_stop(fleet: Fleet, v: int) -> int:
    """Return the range that a van must keep to get home through the rest of its stops, so that it never runs flat."""
    stop = fleet.stops[v, 0]
    if not is_electric(fleet.shuttles[v]) or refills(stop):
        return 0
    update_schedule(fleet, v)
    as_planned = length_to_depot(fleet, v, 1, stop.place, False)
    return as_planned if as_planned <= stop.range_left else length_to_depot(fleet, v, 1, stop.place, True)


@kernel
def _begin_duty(fleet: Fleet, v: int, now: int) -> None:
    """Begin the break, the charge or the rest between shifts that is first in the plan."""
    shuttle, stop = fleet.shuttles[v], fleet.stops[v, 0]
    shuttle.has_halted = False
    if stop.kind == BREAK:
        shuttle.phase, shuttle.until = ON_BREAK, now + stop.dwell
        log_halt(fleet, v, BREAK_HALT, now, shuttle.until, NOBODY, 0)
    else:
        charged_to, unplugs = charge_at(shuttle, stop, now, shuttle.range_left)
        if charged_to > shuttle.range_left:
            shuttle.plug, shuttle.plug_from, shuttle.plug_until = stop.plug, max(now, stop.plug_from), unplugs
            log_halt(
                fleet, v, CHARGE_HALT, shuttle.plug_from, unplugs, NOBODY, charged_to - shuttle.range_left
            )
        shuttle.range_left = charged_to
        shuttle.until = max(unplugs, stop.release)
        shuttle.phase = OFF_DUTY if stop.kind == DEPOT else CHARGING
        shuttle.shift += stop.kind == DEPOT and stop.release < NEVER
    remove_stop(fleet, v, 0)


@kernel
def _charge_if_short(fleet: Fleet, v: int, now: int) -> None:
    """Keep a van that has missed some of a charge at its depot, until it has enough to get back."""
    shuttle = fleet.shuttles[v]
    if shuttle.load or shuttle.range_left == shuttle.full_range:
        return
    needed = length_to_depot(fleet, v, 0, shuttle.depot, True)
    if needed > shuttle.range_left:
        lacking = charging_time(shuttle, shuttle.full_range - (needed - shuttle.range_left))
        make_charge(fleet, v, fleet.new_stops[NEW_DUTY], now, lacking + 1)
        insert_stop(fleet, v, 0, fleet.new_stops[NEW_DUTY])


@inline
def _purpose_of(stop: Any) -> int:
    return FOR_SERVICE if is_call(stop) else FOR_DEPOT if stop.kind == DEPOT else FOR_CHARGING


@kernel
def _start_on_first_stop(fleet: Fleet, v: int, now: int) -> None:
    """Drive to the first stop or, if the shuttle is there, begin it."""
    shuttle, stop = fleet.shuttles[v], fleet.stops[v, 0]
    shuttle.target = NOWHERE
    if stop.kind != BREAK:
        needed_after = _needed_after_first_stop(fleet, v)
        shuttle.on_course = _drive_to(fleet, v, stop.place, _purpose_of(stop), needed_after, now)
    if shuttle.steps or not (shuttle.on_course or stop.kind == BREAK):
        return
    if not is_call(stop):
        _begin_duty(fleet, v, now)
    elif fleet.parameters.halt and not shuttle.has_halted:
        shuttle.phase, shuttle.until, shuttle.has_halted = STOPPING, now + fleet.parameters.halt, True
    else:
        shuttle.phase, shuttle.until = WAITING, max(now, stop.earliest)


@kernel
def steer(fleet: Fleet, v: int, now: int) -> None:
    """Choose what a located shuttle does from its anchor on."""
    shuttle = fleet.shuttles[v]
    fleet.cached_positions[v].until = UNKNOWN
    shuttle.summary_number = 0
    if is_busy(shuttle):
        return
    keeps_course = shuttle.begun > 0 and shuttle.on_course != 0 and not shuttle.has_new_first_stop
    shuttle.steps, shuttle.on_course = shuttle.begun, False
    if shuttle.steps:
        shuttle.until = fleet.drives[v, shuttle.steps - 1].exit
    else:
        shuttle.phase, shuttle.depart, shuttle.until = IDLE, now, now
        if is_electric(shuttle) and shuttle.place == shuttle.depot:
            _charge_if_short(fleet, v, now)

    sets_out = _setting_out_time(fleet, v, keeps_course) if shuttle.stop_count else NEVER
    if sets_out <= shuttle.anchor_time:
        _start_on_first_stop(fleet, v, now)
    else:
        has_somewhere_to_go = shuttle.target != NOWHERE and shuttle.target != shuttle.anchor
        if has_somewhere_to_go and has_time_for(fleet, v, shuttle.target):
            needed_after = length_to_depot(fleet, v, 0, shuttle.target, True) if is_electric(shuttle) else 0
            _drive_to(fleet, v, shuttle.target, FOR_REBALANCING, needed_after, now)
        if not shuttle.steps:
            shuttle.phase, shuttle.until = IDLE, sets_out
            shuttle.target = NOWHERE
            shuttle.has_halted = False
            if shuttle.is_removed and not shuttle.stop_count:
                shuttle.phase = OFF_DUTY
                log_halt(fleet, v, REMOVAL, now, now, NOBODY, 0)
    shuttle.has_new_first_stop = False
