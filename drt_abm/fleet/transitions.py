"""These kernels make the Shuttle agent's transitions. Each returns the shuttle's `Status`."""

from drt_abm.engine.jit.compiled import entry, kernel
from drt_abm.fleet.charging import plan_charging
from drt_abm.fleet.driving import allow_for_slowdowns, finish_drive, log_halt, meets_incident
from drt_abm.fleet.plans import keep_plans, mark_edited, remove_stop, save_plan, take_out
from drt_abm.fleet.state import (
    ALIGHTING,
    AWAITING_NO_SHOW,
    BOARDING,
    IDLE,
    MOVING,
    NO_SHOW_HALT,
    WAITING,
    Fleet,
    is_busy,
    is_electric,
    is_moving,
)
from drt_abm.fleet.steering import steer
from drt_abm.fleet.stops import NOBODY, NOWHERE, PICKUP, is_call
from drt_abm.fleet.timing import locate, update_schedule
from drt_abm.roads.incidents import has_incidents

Status = tuple[int, int, int, bool]
"""A status has the phase, when it ends, the rider who is served then or `NOBODY`, and whether they board."""


@kernel
def _rider_due(fleet: Fleet, v: int) -> int:
    """Return the rider who is picked up or set down when the present phase ends, or `NOBODY`."""
    shuttle, stop = fleet.shuttles[v], fleet.stops[v, 0]
    if not shuttle.stop_count or not is_call(stop) or stop.earliest > shuttle.until:
        return NOBODY
    if is_busy(shuttle):
        at_stop = shuttle.has_halted and stop.place == shuttle.place
    else:
        at_stop = shuttle.phase == WAITING or (
            shuttle.phase == MOVING and shuttle.on_course and not fleet.parameters.halt
        )
    return stop.rider if at_stop else NOBODY


@kernel
def _status(fleet: Fleet, v: int) -> Status:
    shuttle = fleet.shuttles[v]
    return shuttle.phase, shuttle.until, _rider_due(fleet, v), fleet.stops[v, 0].kind == PICKUP


@kernel
def _serve(fleet: Fleet, v: int, now: int) -> None:
    """Pick up or set down the rider of the first stop."""
    shuttle, stop = fleet.shuttles[v], fleet.stops[v, 0]
    if stop.kind == PICKUP:
        rider = fleet.riders[stop.rider]
        rider.pickup = rider.expected_pickup = now
        shuttle.load += stop.people
        shuttle.wheelchair_load += stop.wheelchairs
    else:
        shuttle.load -= stop.people
        shuttle.wheelchair_load -= stop.wheelchairs
    if stop.dwell:
        shuttle.phase = BOARDING if stop.kind == PICKUP else ALIGHTING
        shuttle.until = now + stop.dwell
    remove_stop(fleet, v, 0)


@kernel
def _await_no_show(fleet: Fleet, v: int, r: int, now: int) -> None:
    """Wait for a rider who does not come, and take them out of the plan."""
    shuttle = fleet.shuttles[v]
    save_plan(fleet, v)
    shuttle.phase, shuttle.until = AWAITING_NO_SHOW, now + fleet.parameters.no_show_wait
    locate(fleet, v, now)
    take_out(fleet, v, r)
    keep_plans(fleet)
    log_halt(fleet, v, NO_SHOW_HALT, now, shuttle.until, r, 0)


@entry
def advance(fleet: Fleet, v: int, now: int, is_no_show: bool) -> Status:
    """End the current phase, serve the rider who is due, if any, and start the next phase."""
    shuttle, r = fleet.shuttles[v], _rider_due(fleet, v)
    if shuttle.steps:
        locate(fleet, v, now + 1)  # Count off the steps that are still unentered.
        finish_drive(fleet, v)
    shuttle.phase, shuttle.on_course = IDLE, False
    locate(fleet, v, now)
    if r != NOBODY:
        shuttle.has_halted = True
        if fleet.stops[v, 0].kind == PICKUP:
            fleet.riders[r].shift = shuttle.shift
        if is_no_show:
            _await_no_show(fleet, v, r, now)
        else:
            _serve(fleet, v, now)
    elif is_electric(shuttle) and shuttle.load == 0:
        plan_charging(fleet, v)
    steer(fleet, v, now)
    return _status(fleet, v)


@entry
def follow_plan(fleet: Fleet, v: int, now: int) -> Status:
    """Act on a plan or a target that the dispatcher has changed at this same instant."""
    if fleet.shuttles[v].has_new_first_stop:
        locate(fleet, v, now)
        steer(fleet, v, now)
    return _status(fleet, v)


@entry
def reroute(fleet: Fleet, v: int, now: int, all_links_changed: bool) -> Status:
    """Find the way anew when the hour's traffic changes, or when an incident bears on it."""
    shuttle, roads = fleet.shuttles[v], fleet.roads
    locate(fleet, v, now)
    if is_moving(shuttle):
        if not (all_links_changed or now < roads.faster_until or meets_incident(fleet, v, now)):
            return _status(fleet, v)
        current = shuttle.begun - 1
        if (
            current >= 0
            and fleet.drives[v, current].exit > now
            and has_incidents(roads, fleet.drives[v, current].link)
        ):
            allow_for_slowdowns(fleet, v, current)
            locate(fleet, v, now)
    if all_links_changed:
        for stop in fleet.stops[v, : shuttle.stop_count]:
            stop.path_from = stop.leg_from = NOWHERE
        mark_edited(shuttle, 0, shuttle.stop_count)
    update_schedule(fleet, v)
    steer(fleet, v, now)
    return _status(fleet, v)
