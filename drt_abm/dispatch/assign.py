"""These kernels put a decision into a shuttle's plan, and take a rider out again.

A shuttle whose plan has changed must be told to `follow_plan` at the same instant.
"""

from drt_abm.dispatch.request import NewRequest, new_request
from drt_abm.engine.clock import NEVER
from drt_abm.engine.jit.compiled import entry, kernel
from drt_abm.fleet.charging import plan_charging
from drt_abm.fleet.plans import insert_stop, keep_plans, mark_edited, remove_stop, save_plan, take_out
from drt_abm.fleet.state import Fleet, is_electric
from drt_abm.fleet.steering import has_time_for
from drt_abm.fleet.stops import DROPOFF, NOWHERE, PICKUP, UNKNOWN, set_window
from drt_abm.fleet.timing import locate, update_schedule


@entry
def assign(fleet: Fleet, v: int, r: int, i: int, j: int) -> None:
    """Make an insertion that was found to keep the limits at this instant, and promise the rider its times."""
    insert_request(fleet, new_request(fleet, r), v, i, j)
    promise(fleet, v, r)
    if is_electric(fleet.shuttles[v]):
        plan_charging(fleet, v)


@kernel
def insert_request(fleet: Fleet, request: NewRequest, v: int, i: int, j: int) -> None:
    """Put a request's two stops into a located shuttle's plan, and time it."""
    insert_stop(fleet, v, j, request.dropoff)
    insert_stop(fleet, v, i, request.pickup)
    update_schedule(fleet, v)


@kernel
def promise(fleet: Fleet, v: int, r: int) -> None:
    """Promise a rider the times that are planned, unless they have a promise already, and hold the plan to it."""
    rider, shuttle, parameters = fleet.riders[r], fleet.shuttles[v], fleet.parameters
    if rider.promised_pickup != UNKNOWN:
        return
    rider.promised_pickup, rider.promised_dropoff = rider.expected_pickup, rider.expected_dropoff
    rider.lateness = 0
    if rider.arrive_by < NEVER:  # Such a rider comes out at the time promised.
        rider.ready = rider.promised_pickup
        rider.latest_pickup = min(rider.ready + parameters.max_wait, max(rider.pickup_by, rider.ready))
    elif min(parameters.pickup_window, parameters.dropoff_window) >= NEVER:
        return
    for k in range(shuttle.stop_count):
        if fleet.stops[v, k].rider == r:
            set_window(parameters, fleet.stops[v, k], rider)
            mark_edited(shuttle, k, k)


@entry
def unassign(fleet: Fleet, v: int, r: int, now: int) -> None:
    """Take a waiting rider out of a plan. Their promise, and the times that they expect, stand."""
    locate(fleet, v, now)
    save_plan(fleet, v)
    take_out(fleet, v, r)
    keep_plans(fleet)


@entry
def relocate(fleet: Fleet, v: int, place: int, now: int) -> bool:
    """Send an empty shuttle to wait at a place, if that delays nobody. Return whether it goes."""
    locate(fleet, v, now)
    if not has_time_for(fleet, v, place):
        return False
    fleet.shuttles[v].target = place
    fleet.shuttles[v].has_new_first_stop = True
    return True


@entry
def retire(fleet: Fleet, v: int, now: int) -> None:
    """Leave a removed shuttle only the drop-offs of those on board. The others may then be placed afresh."""
    shuttle = fleet.shuttles[v]
    locate(fleet, v, now)
    for stop in fleet.stops[v, : shuttle.stop_count]:
        if stop.kind == PICKUP:
            fleet.riders[stop.rider].expected_pickup = fleet.riders[stop.rider].expected_dropoff = UNKNOWN
    for k in range(shuttle.stop_count - 1, -1, -1):
        stop = fleet.stops[v, k]
        if stop.kind != DROPOFF or fleet.riders[stop.rider].expected_pickup == UNKNOWN:
            remove_stop(fleet, v, k)
    shuttle.target = NOWHERE
    shuttle.has_new_first_stop = True
