"""While bookings are planned together, the plans are *drafts*.

Nobody has been told a time yet, so only the riders' own limits count, and `max_delay_s` does not. All through the
search every plan counts as saved, which keeps its schedule from raising expectations.
"""

import numpy as np

from drt_abm.dispatch.assign import insert_request, promise
from drt_abm.dispatch.fd_cvs import find_in_reach
from drt_abm.dispatch.operations.reoptimisation import MOVE
from drt_abm.dispatch.prebooking.state import Objective, Search
from drt_abm.dispatch.request import new_request
from drt_abm.dispatch.sa_va import cheapest_bid
from drt_abm.engine.clock import NEVER
from drt_abm.engine.jit.compiled import Records, entry, kernel
from drt_abm.fleet.charging import plan_charging
from drt_abm.fleet.cost import plan_cost
from drt_abm.fleet.plans import copy_plan, note_pickups
from drt_abm.fleet.state import Fleet, is_electric
from drt_abm.fleet.stops import NO_SHUTTLE, PICKUP, UNKNOWN, is_call
from drt_abm.fleet.timing import expect_as_planned, locate, update_schedule


@entry
def insert_tentatively(fleet: Fleet, r: int, now: int) -> int:
    """Give a rider to the shuttle with the cheapest bid, but promise nothing. Return it, or `NO_SHUTTLE`."""
    request = new_request(fleet, r)
    in_reach, _ = find_in_reach(fleet, request, now)
    if in_reach == 0:
        return NO_SHUTTLE
    v, insertion, _ = cheapest_bid(fleet, request, 0, in_reach, np.inf)
    if v != NO_SHUTTLE:
        insert_request(fleet, request, v, insertion.i, insertion.j)
        if is_electric(fleet.shuttles[v]):
            plan_charging(fleet, v)
    return v


@entry
def open_drafts(fleet: Fleet, now: int) -> None:
    """Turn the plans into drafts."""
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
    """Return whether this iteration has changed a shuttle's draft."""
    for changed in search.changed[: search.changed_count]:
        if changed == v:
            return True
    return False


@kernel
def begin_change(fleet: Fleet, search: Search, v: int) -> None:
    """Keep a copy of a shuttle's draft, before this iteration first changes it."""
    if not is_changed(search, v):
        copy_plan(fleet, v, fleet.size + v)
        fleet.shuttles[v].changed_from, fleet.shuttles[v].changed_until = NEVER, 0
        search.changed[search.changed_count] = v
        search.changed_count += 1


@kernel
def undo_changes(fleet: Fleet, search: Search) -> None:
    """Put the drafts back as they were before this iteration."""
    for v in search.changed[: search.changed_count]:
        copy_plan(fleet, fleet.size + v, v)
        note_pickups(fleet, v)
    for taken in search.taken[: search.taken_count]:
        search.shuttle_of[taken.rider] = taken.source


@entry
def total_cost(fleet: Fleet, objective: Objective) -> float:
    """Return the cost of all the drafts, without that of unserved bookings."""
    total = 0.0
    for v in range(fleet.size):
        total += plan_cost(fleet, v, objective.weights)
    return total


@entry
def copy_drafts(fleet: Fleet) -> tuple[Records, Records]:
    """Return a copy of the shuttles and of their stops."""
    return fleet.shuttles[: fleet.size].copy(), fleet.stops[: fleet.size].copy()


@entry
def return_to(fleet: Fleet, shuttles: np.ndarray, stops: np.ndarray) -> None:
    """Go back to drafts that `copy_drafts` gave."""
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
    """Return each rider's place in the closed drafts, as the move that would take them out and put them back."""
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
def confirm_promise(fleet: Fleet, v: int, r: int) -> None:
    """Promise a rider the times that they have in the closed drafts."""
    promise(fleet, v, r)
