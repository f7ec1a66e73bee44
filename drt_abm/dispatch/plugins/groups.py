"""The cheapest way to add several riders to one shuttle's plan together.

The search is depth first. It tries every insertion of the first rider that keeps the limits, under each of those
every insertion of the second, and so on. So it meets every order of the new stops among the old, whose own order
stays, except one that keeps the limits only once a later rider is in it. It takes the cheapest insertion first, and
leaves a branch that costs as much as the best plan so far, unless the settings let a delay lower the cost.
"""

from typing import Any

import numpy as np

from drt_abm.dispatch.assign import insert_calls, list_offers, promise
from drt_abm.dispatch.fd_cvs import find_in_reach
from drt_abm.dispatch.insertion import set_current_request
from drt_abm.dispatch.sa_va import NO_SHUTTLE, cost
from drt_abm.dispatch.time_windows import set_limits
from drt_abm.engine.clock import MS
from drt_abm.engine.jit.compiled import Records, allocating, entry, kernel
from drt_abm.fleet.charging import plan_charging
from drt_abm.fleet.limits import delays_only_cost
from drt_abm.fleet.plans import keep_plans, keeps_limits, remove_stop, restore_plans, save_plan, take_out
from drt_abm.fleet.state import Fleet, is_electric
from drt_abm.fleet.stops import DROPOFF
from drt_abm.fleet.timing import locate, update_schedule

_MOST_STEPS = 5000
"""Of one search, which then gives the best that it has found. Only loose limits and long plans come near this."""


@entry
def shuttles_in_reach(fleet: Fleet, r: int, now: int) -> np.ndarray:
    """Of a rider who may be in a plan."""
    if not set_limits(fleet, r):
        return fleet.pool[:0]
    planned_pickup = fleet.riders[r].pickup
    set_current_request(fleet, r)
    fleet.riders[r].pickup = planned_pickup
    return fleet.pool[: find_in_reach(fleet, now)[0]]


@kernel
def _insert(fleet: Fleet, v: int, r: int, i: int, j: int) -> None:
    set_current_request(fleet, r)
    insert_calls(fleet, v, i, j)


@kernel
def _undo(fleet: Fleet, v: int, offer: Any) -> None:
    remove_stop(fleet, v, offer.j + 1)
    remove_stop(fleet, v, offer.i)
    update_schedule(fleet, v)


@kernel
def _cheapest_left(fleet: Fleet, offers: Records) -> tuple[int, float]:
    """The position and cost of the cheapest offer that is not yet crossed out. Infinite if there is none."""
    best, least = 0, np.inf
    for k in range(len(offers)):
        price = cost(fleet.parameters, offers[k].dissatisfaction, offers[k].added_driving)
        if offers[k].shuttle != NO_SHUTTLE and price < least:
            best, least = k, price
    return best, least


@allocating
def _search(fleet: Fleet, v: int, riders: np.ndarray, positions: np.ndarray) -> float:
    """The least cost of adding `riders` to a saved plan, which is left as it was. Infinite if there is no way.

    `positions[k]` becomes the insertion of rider k, when they are made in turn.
    """
    size, only_v = len(riders), np.full(1, v, np.int64)
    set_current_request(fleet, riders[0])
    offers = [list_offers(fleet, only_v)]  # For each rider down to the present one
    taken, cost_before = np.zeros(size, np.int64), np.zeros(size)
    riders_only_add_cost = delays_only_cost(fleet) or not fleet.parameters.sa_va
    least, depth, steps = np.inf, 0, 0
    while depth >= 0:
        taken[depth], price = _cheapest_left(fleet, offers[depth])
        so_far, is_last = cost_before[depth] + price, depth == size - 1
        is_hopeless = so_far >= least and (is_last or riders_only_add_cost)
        if price == np.inf or is_hopeless or steps == _MOST_STEPS:
            offers.pop()
            depth -= 1
            if depth >= 0:
                _undo(fleet, v, offers[depth][taken[depth]])
            continue
        offer = offers[depth][taken[depth]]
        offer.shuttle, steps = NO_SHUTTLE, steps + 1  # This crosses it out.
        _insert(fleet, v, riders[depth], offer.i, offer.j)
        if not is_last:
            depth += 1
            cost_before[depth] = so_far
            set_current_request(fleet, riders[depth])
            offers.append(list_offers(fleet, only_v))
            continue
        if keeps_limits(fleet, v):
            least = so_far
            for k in range(size):
                positions[k, 0], positions[k, 1] = offers[k][taken[k]].i, offers[k][taken[k]].j
        _undo(fleet, v, offer)
    return least


@entry
def group_prices_s(
    fleet: Fleet, v: int, riders: np.ndarray, ends: np.ndarray, without: np.ndarray, now: int
) -> np.ndarray:
    """The cost of adding each group to the plan as it would be `without` some riders. Groups end at `ends`."""
    prices, positions = np.empty(len(ends)), np.empty((len(riders), 2), np.int64)
    locate(fleet, v, now)
    save_plan(fleet, v)
    planned_pickups = np.empty(len(riders), np.int64)  # The search overwrites those on other shuttles too.
    for k in range(len(riders)):
        planned_pickups[k] = fleet.riders[riders[k]].pickup
    for r in without:
        take_out(fleet, v, r)
    for k in range(len(ends)):
        prices[k] = _search(fleet, v, riders[ends[k - 1] if k else 0 : ends[k]], positions) / MS
    restore_plans(fleet)
    for k in range(len(riders)):
        fleet.riders[riders[k]].pickup = planned_pickups[k]
    return prices


@kernel
def _save(fleet: Fleet, v: int, now: int) -> None:
    if not fleet.shuttles[v].is_saved:
        locate(fleet, v, now)
        save_plan(fleet, v)


@kernel
def _note_times(fleet: Fleet, moves: Records) -> None:
    for move in moves:
        for stop in fleet.stops[move.target, : fleet.shuttles[move.target].stop_count]:
            if stop.rider == move.rider and stop.kind == DROPOFF:
                move.pickup, move.dropoff = fleet.riders[stop.rider].pickup, stop.time


@entry
def place_groups(fleet: Fleet, moves: Records, leaving: np.ndarray, now: int, keeps: bool) -> int:
    """Work out the positions and times of `MOVE`s, in which those of one target follow one another.

    `leaving` are the rows of the riders who have a source, in the order in which they are taken out. Returns a
    target that cannot take its group, or `NO_SHUTTLE`. The plans change only in that last case, and if it `keeps`.
    """
    riders, positions = np.empty(len(moves), np.int64), np.empty((len(moves), 2), np.int64)
    for k in range(len(moves)):
        riders[k] = moves[k].rider
    for k in leaving:
        _save(fleet, moves[k].source, now)
        take_out(fleet, moves[k].source, moves[k].rider)
    start = 0
    for end in range(1, len(moves) + 1):
        v = moves[start].target
        if end < len(moves) and moves[end].target == v:
            continue
        _save(fleet, v, now)
        if _search(fleet, v, riders[start:end], positions[start:end]) == np.inf:
            restore_plans(fleet)
            return v
        for k in range(start, end):
            moves[k].i, moves[k].j = positions[k, 0], positions[k, 1]
            _insert(fleet, v, riders[k], moves[k].i, moves[k].j)
        start = end
    _note_times(fleet, moves)
    if not keeps:
        restore_plans(fleet)
        return NO_SHUTTLE
    keep_plans(fleet)
    for move in moves:
        promise(fleet, move.target, move.rider)
    for move in moves:
        if is_electric(fleet.shuttles[move.target]):
            plan_charging(fleet, move.target)
    return NO_SHUTTLE
