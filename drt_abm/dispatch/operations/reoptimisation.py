"""Re-optimisation takes a few waiting riders out of their plans and places them anew, within every limit.

This is ruin and recreate, and is our addition. A *reshuffle* either lowers the cost, or makes room for a request that
would be rejected. It is an array of `MOVE`s: take all its riders out, and then insert them in order. Only `carry_out`
changes a plan for good.
"""

from typing import Any

import numpy as np

from drt_abm.dispatch.assign import insert_request, promise
from drt_abm.dispatch.operations.end_value import plan_end_value
from drt_abm.dispatch.pruning.radius_search import cheapest_in_reach
from drt_abm.dispatch.request import new_request
from drt_abm.engine.clock import MS
from drt_abm.engine.jit.compiled import Records, allocating, entry, inline, kernel, record
from drt_abm.fleet.cost import Terms, cost_of, dissatisfaction_of, plan_cost
from drt_abm.fleet.driving import uniform
from drt_abm.fleet.plans import keep_plans, keeps_limits, restore_plans, save_plan, take_out
from drt_abm.fleet.state import Fleet
from drt_abm.fleet.stops import NO_SHUTTLE, PICKUP
from drt_abm.fleet.timing import locate, update_schedule

MOVE = record("rider", "source", "target", "i", "j", "pickup", "dropoff")
"""The source of a new rider is `NO_SHUTTLE`."""

HORIZON = 1800 * MS
"""Riders are moved once they are due within this time."""
_NEAR_IN_TIME = 600 * MS  # to a request that needs room
_METRES_PER_MS = 0.008  # Bookings for different times are as far apart as a shuttle drives in between.
_LEAD_PER_SKIPPED_ROUND = 20 * MS
_MOST_RIDERS = 4
_MOST_RIDERS_TO_MAKE_ROOM = 5
# A rider who is ready earns an iteration for each full minute that they are to wait after the first.
_SHORT_WAIT = 60 * MS
_WAIT_PER_ITERATION = 60 * MS
_MOST_ITERATIONS_FOR_A_WAIT = 8
_ITERATIONS_FOR_A_CHEAPER_WAY = 10
_LEAST_GAIN = 30 * MS  # Riders are not told to look out for another shuttle for less.


@allocating
def _waiting(fleet: Fleet, now: int, around: int, within: int) -> Records:
    """Return the riders whose pickups are due `within` a time of `around`, and locate their shuttles."""
    count = 0
    for v in range(fleet.size):
        count += fleet.shuttles[v].stop_count
    waiting, count = np.empty(count, MOVE), 0
    for v in range(fleet.size):
        for stop in fleet.stops[v, : fleet.shuttles[v].stop_count]:
            if stop.kind == PICKUP and abs(max(stop.earliest, now) - around) <= within:
                locate(fleet, v, now)
                waiting[count].rider, waiting[count].source = stop.rider, v
                count += 1
    return waiting[:count]


@inline
def _net_cost(fleet: Fleet, row: int) -> float:
    """Return the cost of a timed plan, less its end value."""
    return plan_cost(fleet, row, fleet.parameters.weights) - plan_end_value(fleet, row)


@inline
def _draw_below(count: int, key: int, which: int) -> int:
    return int(abs(uniform(key, 0, which)) * count) % count


@inline
def _squared_distance(fleet: Fleet, one: int, other: int) -> float:
    a, b = fleet.roads.places[one], fleet.roads.places[other]
    return (a.x - b.x) ** 2 + (a.y - b.y) ** 2


@inline
def _is_among(moves: Records, r: int) -> bool:
    for move in moves:
        if move.rider == r:
            return True
    return False


@kernel
def _choose_neighbours(fleet: Fleet, waiting: Records, moves: Records, now: int, key: int) -> None:
    """Fill `moves` after the first with waiting riders who, or whose shuttles, are near those already in it."""
    for m in range(1, len(moves)):
        neighbour = fleet.riders[moves[_draw_below(m, key, 2 + m)].rider]
        near, due = neighbour.origin, max(neighbour.ready, now)
        least = np.inf
        for k in range(len(waiting)):
            rider = fleet.riders[waiting[k].rider]
            other_end = fleet.shuttles[waiting[k].source].anchor if rider.ready <= now else rider.destination
            squared = min(
                _squared_distance(fleet, near, rider.origin), _squared_distance(fleet, near, other_end)
            )
            squared += (_METRES_PER_MS * (max(rider.ready, now) - due)) ** 2
            score = (squared + 1) * uniform(key, m, k + 1) ** 2
            if score < least and not _is_among(moves[:m], waiting[k].rider):
                moves[m], least = waiting[k], score


@kernel
def _take_all_out(fleet: Fleet, moves: Records) -> None:
    for move in moves:
        if move.source != NO_SHUTTLE:
            save_plan(fleet, move.source)
            take_out(fleet, move.source, move.rider)


@kernel
def _saving(fleet: Fleet) -> float:
    """Return how much less the plans that are being changed cost than they did."""
    saving = 0.0
    for v in fleet.saved[: fleet.saved_count]:
        saving += _net_cost(fleet, fleet.size + v) - _net_cost(fleet, v)
    return saving


@inline
def _sunk_cost(fleet: Fleet, r: int, now: int) -> float:
    """Return the cost of a rider's wait so far, which any bid for them includes."""
    waited = Terms(max(now - fleet.riders[r].ready, 0), 0, 0)
    return cost_of(fleet.parameters.weights, dissatisfaction_of(fleet.parameters, waited), 0)


@kernel
def _place_anew(fleet: Fleet, moves: Records, now: int, least_gain: float) -> bool:
    """Give each rider of `moves` to the cheapest shuttle, and note where. Return whether all limits are kept.

    It gives up as soon as the bids leave less than `least_gain`.
    """
    _take_all_out(fleet, moves)
    to_spend = _saving(fleet) - least_gain
    for move in moves:
        to_spend -= _sunk_cost(fleet, move.rider, now)
    for move in moves:
        request = new_request(fleet, move.rider)
        to_spend += _sunk_cost(fleet, move.rider, now)
        bid = cheapest_in_reach(fleet, request, now, to_spend)
        if bid.shuttle == NO_SHUTTLE:
            return False
        to_spend -= bid.cost
        move.target, move.i, move.j = bid.shuttle, bid.insertion.i, bid.insertion.j
        save_plan(fleet, move.target)
        insert_request(fleet, request, move.target, move.i, move.j)
    for v in fleet.saved[: fleet.saved_count]:
        if not keeps_limits(fleet, v):
            return False
    return True


@kernel
def _gain(fleet: Fleet, moves: Records, now: int, least_gain: float) -> float:
    """Return what placing the riders of `moves` anew would save, or minus infinity if it fails or saves too little."""
    gain = -np.inf
    if _place_anew(fleet, moves, now, least_gain):
        gain, first = _saving(fleet), moves[0]
        for stop in fleet.stops[first.target, : fleet.shuttles[first.target].stop_count]:
            if stop.rider == first.rider:
                first.pickup, first.dropoff = fleet.riders[stop.rider].pickup, stop.time
    restore_plans(fleet)
    return gain


@allocating
def _reshuffle_around(fleet: Fleet, waiting: Records, k: int, fewest: int, now: int, key: int) -> Records:
    """Try to place waiting rider `k` and some neighbours anew. Return the moves if they gain, and otherwise none."""
    size = fewest + _draw_below(_MOST_RIDERS + 1 - fewest, key, 0)
    moves = np.empty(min(size, len(waiting)), MOVE)
    moves[0] = waiting[k]
    _choose_neighbours(fleet, waiting, moves, now, key)
    other = _draw_below(len(moves), key, 2)  # Whoever comes first has the first choice of shuttles.
    moves[0] = moves[other]
    moves[other] = waiting[k]
    return moves if _gain(fleet, moves, now, float(_LEAST_GAIN)) > _LEAST_GAIN else moves[:0]


@inline
def _iterations_due(rider: Any) -> int:
    """Return how many iterations a rider who is ready gets in all. The longer their wait, the more there is to gain."""
    return min((rider.pickup - rider.ready - _SHORT_WAIT) // _WAIT_PER_ITERATION, _MOST_ITERATIONS_FOR_A_WAIT)


@inline
def _chance_of_an_iteration(rider: Any, waiting_count: int, now: int) -> float:
    """Return a rider's chance of an iteration in one round, beside those that are due."""
    if rider.ready > now:  # The further off a booking is, the less often it is tried.
        return 1 / (1 + (rider.ready - now) / _LEAD_PER_SKIPPED_ROUND)
    will_be_late = rider.pickup > rider.latest_pickup + _LEAST_GAIN
    return 1.0 if will_be_late else 1 / waiting_count


@entry
def improve(fleet: Fleet, first: int, now: int) -> tuple[int, Records]:
    """Go on with a round of iterations around the waiting riders, from number `first` on.

    Return the number at which to go on, and the first reshuffle that gains. The round is over when there is none.
    """
    waiting = _waiting(fleet, now, now, HORIZON)
    for k in range(first, len(waiting)):
        update_schedule(fleet, waiting[k].source)
        rider, key = fleet.riders[waiting[k].rider], (now << 24) + (k << 4)
        while rider.ready <= now and rider.iterations < _iterations_due(rider) and len(waiting) > 1:
            rider.iterations += 1
            moves = _reshuffle_around(fleet, waiting, k, 2, now, key + rider.iterations)
            if len(moves):
                return k, moves
        if abs(uniform(key, 0, 1)) <= _chance_of_an_iteration(rider, len(waiting), now):
            moves = _reshuffle_around(fleet, waiting, k, 1, now, key)
            if len(moves):
                return k + 1, moves
    return len(waiting), waiting[:0]


@entry
def improve_around(fleet: Fleet, r: int, first: int, budget: int, now: int) -> tuple[int, Records]:
    """Search among the riders who are due at about the time of a new booking, so that later ones find room.

    Return the number of the first iteration that gains, from `first` on, and its reshuffle.
    """
    waiting = _waiting(fleet, now, fleet.riders[r].ready, _NEAR_IN_TIME)
    for iteration in range(first, budget if len(waiting) > 1 else 0):
        key = (r << 16) + iteration
        moves = _reshuffle_around(fleet, waiting, _draw_below(len(waiting), key, 1), 2, now, key)
        if len(moves):
            return iteration, moves
    return budget, waiting[:0]


@entry
def make_room(fleet: Fleet, r: int, now: int, budget: int) -> tuple[int, Records]:
    """Return the iterations spent, and the cheapest reshuffle found that serves rider `r`, which may be empty.

    That rider comes first in it. The first iteration moves nobody else, as FD-CVS may have missed a free shuttle.
    """
    waiting = _waiting(fleet, now, max(fleet.riders[r].ready, now), _NEAR_IN_TIME)
    if not len(waiting):
        budget = 1
    best, best_gain = waiting[:0], -np.inf
    spent = 0
    while spent < budget:
        others = min(1 + spent % _MOST_RIDERS_TO_MAKE_ROOM if spent else 0, len(waiting))
        moves = np.empty(1 + others, MOVE)
        moves[0].rider, moves[0].source = r, NO_SHUTTLE
        _choose_neighbours(fleet, waiting, moves, now, (r << 16) + spent)
        least_gain = best_gain + (_LEAST_GAIN if len(moves) > len(best) else 0)
        gain = _gain(fleet, moves, now, least_gain)
        spent += 1
        if gain > least_gain:
            best, best_gain = moves, gain
            budget = min(budget, spent + _ITERATIONS_FOR_A_CHEAPER_WAY)
    return spent, best


@entry
def carry_out(fleet: Fleet, moves: Records) -> None:
    """Make a reshuffle that was found at this instant."""
    _take_all_out(fleet, moves)
    for move in moves:
        request = new_request(fleet, move.rider)
        save_plan(fleet, move.target)
        insert_request(fleet, request, move.target, move.i, move.j)
    keep_plans(fleet)
    promise(fleet, moves[0].target, moves[0].rider)
