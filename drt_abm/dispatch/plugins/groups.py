"""This search finds the cheapest way to add several riders to one shuttle's plan together.

The search is depth first. It tries every insertion of the first rider that keeps the limits, under each of those
every insertion of the second, and so on. So it meets every order of the new stops among the old, whose own order
stays, except one that keeps the limits only once a later rider is in it. It takes the cheapest insertion first, and
leaves a branch that costs as much as the best plan so far, unless the settings let a delay lower the cost.
"""

from typing import Any

import numpy as np

from drt_abm.dispatch.assign import insert_request, promise
from drt_abm.dispatch.fd_cvs import find_in_reach
from drt_abm.dispatch.plugins.offers import list_offers
from drt_abm.dispatch.request import new_request
from drt_abm.engine.clock import MS
from drt_abm.engine.jit.compiled import Records, allocating, entry, kernel
from drt_abm.fleet.charging import plan_charging
from drt_abm.fleet.cost import cost_of, delays_only_cost
from drt_abm.fleet.parameters import COST_BOUND, uses_bound
from drt_abm.fleet.plans import keep_plans, keeps_limits, remove_stop, restore_plans, save_plan, take_out
from drt_abm.fleet.state import Fleet, is_electric
from drt_abm.fleet.stops import DROPOFF, NO_SHUTTLE
from drt_abm.fleet.timing import locate, update_schedule

_MOST_STEPS = 5000
"""A search stops after this many, with the best that it has found. Only loose limits and long plans come near it."""


@entry
def shuttles_in_reach(fleet: Fleet, r: int, now: int) -> np.ndarray:
    """Return the shuttles in reach of a rider, who may be in a plan already."""
    planned_pickup = fleet.riders[r].pickup
    request = new_request(fleet, r)
    fleet.riders[r].pickup = planned_pickup
    in_reach, _ = find_in_reach(fleet, request, now)
    return fleet.candidates[:in_reach]


@kernel
def _undo(fleet: Fleet, v: int, offer: Any) -> None:
    remove_stop(fleet, v, offer.j + 1)
    remove_stop(fleet, v, offer.i)
    update_schedule(fleet, v)


@kernel
def _cheapest_left(fleet: Fleet, offers: Records) -> tuple[int, float]:
    """Return the position and cost of the cheapest offer that is not crossed out. With none, the cost is infinite."""
    best, best_cost = 0, np.inf
    for k in range(len(offers)):
        price = cost_of(fleet.parameters.weights, offers[k].dissatisfaction, offers[k].added_driving)
        if offers[k].shuttle != NO_SHUTTLE and price < best_cost:
            best, best_cost = k, price
    return best, best_cost


@allocating
def _search(fleet: Fleet, v: int, riders: np.ndarray, positions: np.ndarray) -> float:
    """Return the least cost of adding `riders` to a saved plan, or infinity. The plan is left as it was.

    `positions[k]` becomes the insertion of rider k, when they are made in turn.
    """
    size, only_v = len(riders), np.full(1, v, np.int64)
    # This has the offers for each rider, down to the present one.
    offers = [list_offers(fleet, new_request(fleet, riders[0]), only_v)]
    taken, cost_before = np.zeros(size, np.int64), np.zeros(size)
    riders_only_add_cost = delays_only_cost(fleet) or not fleet.parameters.sa_va
    has_bound = riders_only_add_cost and uses_bound(fleet.parameters, COST_BOUND)
    best_cost, depth, steps = np.inf, 0, 0
    while depth >= 0:
        taken[depth], price = _cheapest_left(fleet, offers[depth])
        so_far, is_last = cost_before[depth] + price, depth == size - 1
        is_hopeless = so_far >= best_cost and (is_last or has_bound)
        if price == np.inf or is_hopeless or steps == _MOST_STEPS:
            offers.pop()
            depth -= 1
            if depth >= 0:
                _undo(fleet, v, offers[depth][taken[depth]])
            continue
        offer = offers[depth][taken[depth]]
        offer.shuttle = NO_SHUTTLE  # This crosses it out.
        steps += 1
        insert_request(fleet, new_request(fleet, riders[depth]), v, offer.i, offer.j)
        if not is_last:
            depth += 1
            cost_before[depth] = so_far
            offers.append(list_offers(fleet, new_request(fleet, riders[depth]), only_v))
            continue
        if keeps_limits(fleet, v):
            best_cost = so_far
            for k in range(size):
                positions[k, 0], positions[k, 1] = offers[k][taken[k]].i, offers[k][taken[k]].j
        _undo(fleet, v, offer)
    return best_cost


@entry
def group_prices_s(
    fleet: Fleet, v: int, riders: np.ndarray, ends: np.ndarray, without: np.ndarray, now: int
) -> np.ndarray:
    """Return the cost of adding each group to a plan as it would be `without` some riders. Groups end at `ends`."""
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

    `leaving` are the rows of the riders who have a source, in the order in which they are taken out. Return a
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
            insert_request(fleet, new_request(fleet, riders[k]), v, moves[k].i, moves[k].j)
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
