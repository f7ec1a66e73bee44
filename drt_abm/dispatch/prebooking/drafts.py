"""Plans as drafts. Nobody has been told a time yet, so only the riders' own limits count, and `max_delay_s` does not.

All through the search every plan counts as saved, which keeps the timetable from raising expectations.
"""

import numpy as np

from drt_abm.dispatch.assign import insert_calls, promise
from drt_abm.dispatch.operations.reoptimisation import MOVE
from drt_abm.dispatch.prebooking.state import Aim, Search
from drt_abm.dispatch.sa_va import NO_SHUTTLE, cheapest, open_request
from drt_abm.engine.clock import NEVER
from drt_abm.engine.jit.compiled import Records, entry, kernel
from drt_abm.fleet.charging import plan_charging
from drt_abm.fleet.plans import copy_plan, note_pickups
from drt_abm.fleet.state import Fleet, is_electric
from drt_abm.fleet.stops import DROPOFF, PICKUP, UNKNOWN, counts_as_driving, is_call
from drt_abm.fleet.timing import expect_as_planned, locate, update_schedule


@entry
def insert_tentatively(fleet: Fleet, r: int, now: int) -> int:
    """Give a rider to the shuttle with the cheapest bid, but promise nothing. Returns it, or `NO_SHUTTLE`."""
    count = open_request(fleet, r, now)[0]
    if count == 0:
        return NO_SHUTTLE
    v, insertion = cheapest(fleet, now, 0, count)
    if v != NO_SHUTTLE:
        insert_calls(fleet, v, insertion.i, insertion.j)
        if is_electric(fleet.shuttles[v]):
            plan_charging(fleet, v)
    return v


@entry
def open_drafts(fleet: Fleet, now: int) -> None:
    for v in range(fleet.size):
        locate(fleet, v, now)
        update_schedule(fleet, v)
        fleet.shuttles[v].is_saved = True
        for stop in fleet.stops[v, : fleet.shuttles[v].stop_count]:
            if is_call(stop):
                rider = fleet.riders[stop.rider]
                stop.expected = rider.expected_pickup = rider.expected_dropoff = UNKNOWN


@kernel
def is_changed(search: Search, v: int) -> bool:
    for changed in search.changed[: search.changed_count]:
        if changed == v:
            return True
    return False


@kernel
def begin_change(fleet: Fleet, search: Search, v: int) -> None:
    if not is_changed(search, v):
        copy_plan(fleet, v, fleet.size + v)
        fleet.shuttles[v].changed_from, fleet.shuttles[v].changed_until = NEVER, 0
        search.changed[search.changed_count] = v
        search.changed_count += 1


@kernel
def undo_changes(fleet: Fleet, search: Search) -> None:
    for v in search.changed[: search.changed_count]:
        copy_plan(fleet, fleet.size + v, v)
        note_pickups(fleet, v)
    for taken in search.taken[: search.taken_count]:
        search.shuttle_of[taken.rider] = taken.source


@kernel
def draft_cost(fleet: Fleet, row: int, aim: Aim) -> float:
    """That of a timed plan. A ride counts by how much longer it is than a direct one."""
    driving = waiting = riding = 0
    for stop in fleet.stops[row, : fleet.shuttles[row].stop_count]:
        driving += stop.leg if counts_as_driving(fleet.parameters, stop) else 0
        if stop.kind == PICKUP:
            waiting += stop.time - fleet.riders[stop.rider].ready
            riding -= stop.time
        elif stop.kind == DROPOFF:
            riding += stop.time - fleet.riders[stop.rider].direct
    return aim.dissatisfaction * (fleet.parameters.wait_weight * waiting + riding) + aim.driving * driving


@entry
def total_cost(fleet: Fleet, aim: Aim) -> float:
    total = 0.0
    for v in range(fleet.size):
        total += draft_cost(fleet, v, aim)
    return total


@entry
def copy_drafts(fleet: Fleet) -> tuple[Records, Records]:
    return fleet.shuttles[: fleet.size].copy(), fleet.stops[: fleet.size].copy()


@entry
def return_to(fleet: Fleet, shuttles: np.ndarray, stops: np.ndarray) -> None:
    """What `copy_drafts` gave."""
    for v in range(fleet.size):
        fleet.shuttles[v] = shuttles[v]
        for k in range(shuttles[v].stop_count):
            fleet.stops[v, k] = stops[v, k]
        note_pickups(fleet, v)


@entry
def close_drafts(fleet: Fleet) -> None:
    """Let the drafts stand as the plans. Their riders have yet to be promised the times."""
    for v in range(fleet.size):
        shuttle = fleet.shuttles[v]
        shuttle.is_saved, shuttle.has_new_first_stop = False, True
        for stop in fleet.stops[v, : shuttle.stop_count]:
            expect_as_planned(fleet, stop)
            if stop.kind == PICKUP:
                fleet.riders[stop.rider].held_until = stop.earliest


@entry
def planned_moves(fleet: Fleet) -> Records:
    """Each rider's place in the closed drafts, as the move that would take them out and put them back."""
    moves, count = np.empty(len(fleet.riders), MOVE), 0
    for v in range(fleet.size):
        plan = fleet.stops[v, : fleet.shuttles[v].stop_count]
        for i in range(len(plan)):
            if plan[i].kind == PICKUP:
                j = i + 1
                while plan[j].rider != plan[i].rider:
                    j += 1
                move, count = moves[count], count + 1
                move.rider, move.source, move.target, move.i, move.j = plan[i].rider, v, v, i, j - 1
                move.pickup, move.dropoff = plan[i].time, plan[j].time
    return moves[:count]


@entry
def confirm(fleet: Fleet, v: int, r: int) -> None:
    promise(fleet, v, r)
