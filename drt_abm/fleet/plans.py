"""These kernels change a shuttle's plan, and try changes that may be taken back."""

from typing import Any

from drt_abm.engine.clock import NEVER
from drt_abm.engine.jit.compiled import inline, kernel
from drt_abm.fleet.limits import is_allowed
from drt_abm.fleet.state import Fleet, grow_stops
from drt_abm.fleet.stops import NOWHERE, PICKUP
from drt_abm.fleet.timing import expect_as_planned, update_schedule


@inline
def mark_edited(shuttle: Any, first: int, last: int) -> None:
    """Note that the stops from `first` to `last` must be timed again."""
    shuttle.edited_from, shuttle.edited_to = min(shuttle.edited_from, first), max(shuttle.edited_to, last)
    shuttle.summary_number = 0


@kernel
def insert_stop(fleet: Fleet, v: int, position: int, stop: Any) -> None:
    """Copy a stop into a plan, before this position."""
    shuttle = fleet.shuttles[v]
    if shuttle.stop_count == fleet.stops.shape[1]:
        grow_stops(fleet, shuttle.stop_count + 1)
    stops = fleet.stops
    for k in range(shuttle.stop_count, position, -1):
        stops[v, k] = stops[v, k - 1]
    stops[v, position] = stop
    shuttle.stop_count += 1
    if position + 1 < shuttle.stop_count:
        stops[v, position + 1].leg_from = NOWHERE
    mark_edited(shuttle, position, max(shuttle.edited_to, position) + 1)
    # A shuttle that was sent to wait somewhere may no longer have time to go there.
    shuttle.has_new_first_stop |= position == 0 or shuttle.target != NOWHERE


@kernel
def remove_stop(fleet: Fleet, v: int, position: int) -> None:
    """Take the stop at this position out of a plan."""
    shuttle, stops = fleet.shuttles[v], fleet.stops
    shuttle.stop_count -= 1
    for k in range(position, shuttle.stop_count):
        stops[v, k] = stops[v, k + 1]
    mark_edited(shuttle, position, position)
    shuttle.has_new_first_stop |= position == 0


@kernel
def keeps_limits(fleet: Fleet, v: int) -> bool:
    """Time a located shuttle's plan, and return whether it keeps every limit."""
    update_schedule(fleet, v)
    return is_allowed(fleet, v)


@kernel
def take_out(fleet: Fleet, v: int, r: int) -> None:
    """Remove a rider's stops from a saved plan.

    That can bring a pickup forward only for its rider to sit through a wait for a later one. If a limit is then
    broken, the pickups are held to the times that were expected.
    """
    shuttle = fleet.shuttles[v]
    for k in range(shuttle.stop_count - 1, -1, -1):
        if fleet.stops[v, k].rider == r:
            remove_stop(fleet, v, k)
    if keeps_limits(fleet, v):
        return
    for k in range(shuttle.stop_count):
        stop = fleet.stops[v, k]
        if stop.kind == PICKUP and stop.time < stop.expected:
            stop.earliest = stop.expected
            mark_edited(shuttle, k, k)
            shuttle.has_new_first_stop |= k == 0
    update_schedule(fleet, v)


@kernel
def copy_plan(fleet: Fleet, source: int, target: int) -> None:
    """Copy a shuttle and its stops from one row to another."""
    fleet.shuttles[target] = fleet.shuttles[source]
    for k in range(fleet.shuttles[source].stop_count):
        fleet.stops[target, k] = fleet.stops[source, k]


@kernel
def note_pickups(fleet: Fleet, v: int) -> None:
    """Give the riders of a plan that was copied back their times of pickup again."""
    for stop in fleet.stops[v, : fleet.shuttles[v].stop_count]:
        if stop.kind == PICKUP:
            fleet.riders[stop.rider].pickup = stop.time


@kernel
def save_plan(fleet: Fleet, v: int) -> None:
    """Begin to try a change to a located shuttle's plan. Until it is kept, limits count from the plan as it was."""
    shuttle = fleet.shuttles[v]
    if not shuttle.is_saved:
        update_schedule(fleet, v)
        copy_plan(fleet, v, fleet.size + v)
        shuttle.is_saved = True
        shuttle.changed_from, shuttle.changed_until = NEVER, 0
        fleet.saved[fleet.saved_count] = v
        fleet.saved_count += 1


@kernel
def restore_plans(fleet: Fleet) -> None:
    """Take back every change since the plans were saved."""
    for v in fleet.saved[: fleet.saved_count]:
        copy_plan(fleet, fleet.size + v, v)
        note_pickups(fleet, v)
    fleet.saved_count = 0


@kernel
def keep_plans(fleet: Fleet) -> None:
    """Let every change since the plans were saved stand."""
    for v in fleet.saved[: fleet.saved_count]:
        update_schedule(fleet, v)
        fleet.shuttles[v].is_saved = False
        for stop in fleet.stops[v, : fleet.shuttles[v].stop_count]:
            expect_as_planned(fleet, stop)
    fleet.saved_count = 0
