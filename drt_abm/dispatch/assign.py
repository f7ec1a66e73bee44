"""These are the only ways in which a dispatcher changes plans. The `Desk` offers them to Python.

A shuttle whose plan has changed must be told to `follow_plan` at the same instant.
"""

import numpy as np

from drt_abm.dispatch.insertion import is_due_before_pickup, may_alight_at, may_board_at, set_current_request
from drt_abm.dispatch.pruning.insertion_bounds import cannot_come_in_time, last_dropoff
from drt_abm.engine.clock import NEVER
from drt_abm.engine.jit.compiled import Records, allocating, entry, kernel, record
from drt_abm.fleet.charging import plan_charging
from drt_abm.fleet.limits import EVERY_LIMIT, check_plan
from drt_abm.fleet.plans import insert_stop, keep_plans, mark_edited, remove_stop, save_plan, take_out
from drt_abm.fleet.reasons import NONE
from drt_abm.fleet.state import Fleet, is_electric, longer
from drt_abm.fleet.steering import has_time_for
from drt_abm.fleet.stops import DROPOFF, NOWHERE, PICKUP, UNKNOWN, latest_allowed, set_window
from drt_abm.fleet.timing import locate, update_schedule, visit_before

OFFER = record("shuttle", "i", "j", "pickup", "dropoff", "added_driving", dissatisfaction="f8")


@allocating
def list_offers(fleet: Fleet, shuttles: np.ndarray) -> Records:
    """Every insertion that keeps the limits, of the rider who was taken up last, into these located shuttles."""
    offers, count = np.empty(16, OFFER), 0
    latest_dropoff = last_dropoff(fleet, latest_allowed(fleet.parameters, fleet.added[0]), EVERY_LIMIT)
    for v in shuttles:
        update_schedule(fleet, v)
        stop_count = fleet.shuttles[v].stop_count
        for i in range(stop_count + 1):
            previous = visit_before(fleet, v, i)
            if is_due_before_pickup(fleet, v, i) or not may_board_at(fleet, v, i):
                continue
            if cannot_come_in_time(fleet, previous.place, previous.leave):
                continue
            for j in range(i, stop_count + 1):
                if j > i and fleet.stops[v, j - 1].earliest > latest_dropoff:
                    break
                insertion = check_plan(fleet, v, i, j, EVERY_LIMIT)
                if insertion.violation != NONE or not may_alight_at(fleet, v, i, j):
                    continue
                if count == len(offers):
                    offers = longer(offers, count + 1)
                offer, count = offers[count], count + 1
                offer.shuttle, offer.i, offer.j, offer.pickup, offer.dropoff = (
                    v,
                    i,
                    j,
                    insertion.pickup,
                    insertion.dropoff,
                )
                offer.added_driving, offer.dissatisfaction = (
                    insertion.added_driving,
                    insertion.dissatisfaction,
                )
    return offers[:count]


@kernel
def insert_calls(fleet: Fleet, v: int, i: int, j: int) -> None:
    """Put the stops of the rider who was taken up last into a located shuttle's plan."""
    insert_stop(fleet, v, j, fleet.added[1])
    insert_stop(fleet, v, i, fleet.added[0])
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
def assign(fleet: Fleet, v: int, r: int, i: int, j: int) -> None:
    """Make an insertion that was found to keep the limits at this instant, with the plan as it is."""
    set_current_request(fleet, r)
    insert_calls(fleet, v, i, j)
    promise(fleet, v, r)
    if is_electric(fleet.shuttles[v]):
        plan_charging(fleet, v)


@entry
def unassign(fleet: Fleet, v: int, r: int, now: int) -> None:
    """Take a waiting rider out of a plan. Their promise, and the times that they expect, stand."""
    locate(fleet, v, now)
    save_plan(fleet, v)
    take_out(fleet, v, r)
    keep_plans(fleet)


@entry
def relocate(fleet: Fleet, v: int, place: int, now: int) -> bool:
    """Send an empty shuttle to wait at a place, if that delays nobody. Returns whether it goes."""
    locate(fleet, v, now)
    if not has_time_for(fleet, v, place):
        return False
    fleet.shuttles[v].target, fleet.shuttles[v].has_new_first_stop = place, True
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
    shuttle.target, shuttle.has_new_first_stop = NOWHERE, True
