"""Beyond the paper: taking a few waiting riders out of their plans and placing them anew, within every limit.

This is ruin and recreate. A reshuffle either lowers the cost that shuttles compete on, or makes room for a
request that would be rejected. Only `carry_out` changes a plan for good.

A reshuffle is an array of `MOVE`s: take all its riders out, and then insert them in order.
"""

from typing import Any

import numpy as np

from drt_abm.dispatch.assign import insert_calls, promise
from drt_abm.dispatch.insertion import set_current_request
from drt_abm.dispatch.operations.end_value import plan_worth
from drt_abm.dispatch.sa_va import NO_SHUTTLE, cheapest_in_reach, cost
from drt_abm.engine.clock import MS
from drt_abm.engine.jit.compiled import Records, allocating, entry, inline, kernel, record
from drt_abm.fleet.driving import uniform
from drt_abm.fleet.plans import keep_plans, keeps_limits, restore_plans, save_plan, take_out
from drt_abm.fleet.state import Fleet
from drt_abm.fleet.stops import DROPOFF, PICKUP, counts_as_driving
from drt_abm.fleet.timing import locate, update_schedule

MOVE = record("rider", "source", "target", "i", "j", "pickup", "dropoff")
"""The source of a new rider is `NO_SHUTTLE`."""

HORIZON = 1800 * MS
"""Riders are moved once they are due within this time."""
_NEAR_IN_TIME = 600 * MS  # to a request that needs room
_METRES_PER_MS = 0.008  # Bookings for different times are as far apart as a shuttle drives in between.
_LEAD_PER_SKIPPED_ROUND = 20 * MS
_MOST_RIDERS, _MOST_RIDERS_TO_MAKE_ROOM = 4, 5
_SHORT_WAIT, _WAIT_PER_TRY, _MOST_TRIES_FOR_A_WAIT = 60 * MS, 60 * MS, 8
_TRIES_FOR_A_CHEAPER_WAY = 10
_LEAST_GAIN = 30 * MS  # Riders are not told to look out for another shuttle for less.


@allocating
def _waiting(fleet: Fleet, now: int, around: int, within: int) -> Records:
    """The riders who are still to be picked up and are due `within` a time of `around`, with their shuttles located."""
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


@kernel
def _plan_cost(fleet: Fleet, row: int) -> float:
    """The cost of a timed plan, less a part that is the same wherever its riders are placed."""
    parameters, driving, dissatisfaction = fleet.parameters, 0, 0.0
    for stop in fleet.stops[row, : fleet.shuttles[row].stop_count]:
        driving += stop.leg if counts_as_driving(parameters, stop) else 0
        if stop.kind == PICKUP:  # A later pickup lengthens the wait and shortens the ride.
            dissatisfaction += (parameters.wait_weight - 1) * (stop.time - fleet.riders[stop.rider].ready)
        elif stop.kind == DROPOFF:
            dissatisfaction += stop.time - fleet.riders[stop.rider].ready
    return cost(parameters, dissatisfaction, driving) - plan_worth(fleet, row)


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
def _choose(fleet: Fleet, waiting: Records, moves: Records, now: int, key: int) -> None:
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
    """How much less the plans that are being changed cost than they did."""
    saving = 0.0
    for v in fleet.saved[: fleet.saved_count]:
        saving += _plan_cost(fleet, fleet.size + v) - _plan_cost(fleet, v)
    return saving


@inline
def _sunk_cost(fleet: Fleet, r: int, now: int) -> float:
    """What any bid for a rider includes: the wait so far."""
    return cost(fleet.parameters, fleet.parameters.wait_weight * max(now - fleet.riders[r].ready, 0), 0)


@kernel
def _place_anew(fleet: Fleet, moves: Records, now: int, least_gain: float) -> bool:
    """Give each rider of `moves` to the cheapest shuttle, and note where. Returns whether all limits are kept.

    It gives up as soon as the bids leave less than `least_gain`.
    """
    _take_all_out(fleet, moves)
    to_spend = _saving(fleet) - least_gain
    for move in moves:  # A plan's cost includes the direct ride, and a bid does not.
        to_spend -= cost(fleet.parameters, fleet.riders[move.rider].direct, 0) + _sunk_cost(
            fleet, move.rider, now
        )
    for move in moves:
        set_current_request(fleet, move.rider)
        to_spend += _sunk_cost(fleet, move.rider, now)
        v, insertion, bid = cheapest_in_reach(fleet, now, to_spend)
        if v == NO_SHUTTLE:
            return False
        move.target, move.i, move.j, to_spend = v, insertion.i, insertion.j, to_spend - bid
        save_plan(fleet, v)
        insert_calls(fleet, v, insertion.i, insertion.j)
    for v in fleet.saved[: fleet.saved_count]:
        if not keeps_limits(fleet, v):
            return False
    return True


@kernel
def _gain(fleet: Fleet, moves: Records, now: int, least_gain: float) -> float:
    """What placing the riders of `moves` anew would save. Minus infinity if it fails, or is sure to save too little."""
    gain = -np.inf
    if _place_anew(fleet, moves, now, least_gain):
        gain, first = _saving(fleet), moves[0]
        for stop in fleet.stops[first.target, : fleet.shuttles[first.target].stop_count]:
            if stop.rider == first.rider:
                first.pickup, first.dropoff = fleet.riders[stop.rider].pickup, stop.time
    restore_plans(fleet)
    return gain


@allocating
def _try_around(fleet: Fleet, waiting: Records, k: int, fewest: int, now: int, key: int) -> Records:
    """One reshuffle of at least `fewest` riders: waiting rider `k` and some neighbours. Empty unless it gains."""
    size = fewest + _draw_below(_MOST_RIDERS + 1 - fewest, key, 0)
    moves = np.empty(min(size, len(waiting)), MOVE)
    moves[0] = waiting[k]
    _choose(fleet, waiting, moves, now, key)
    other = _draw_below(len(moves), key, 2)  # Whoever comes first has the first choice of shuttles.
    moves[0] = moves[other]
    moves[other] = waiting[k]
    return moves if _gain(fleet, moves, now, float(_LEAST_GAIN)) > _LEAST_GAIN else moves[:0]


@inline
def _tries_due(rider: Any) -> int:
    """To a rider who is ready, in all. The longer they are to wait, the more there is to gain."""
    return min((rider.pickup - rider.ready - _SHORT_WAIT) // _WAIT_PER_TRY, _MOST_TRIES_FOR_A_WAIT)


@inline
def _chance_of_a_try(rider: Any, waiting_count: int, now: int) -> float:
    """In one round, beside the tries that are due."""
    if rider.ready > now:  # The further off a booking is, the less often it is tried.
        return 1 / (1 + (rider.ready - now) / _LEAD_PER_SKIPPED_ROUND)
    will_be_late = rider.pickup > rider.latest_pickup + _LEAST_GAIN
    return 1.0 if will_be_late else 1 / waiting_count


@entry
def improve(fleet: Fleet, first: int, now: int) -> tuple[int, Records]:
    """A round of tries around the waiting riders, from number `first` on.

    Returns the number at which to go on, and the first reshuffle that gains. The round is over when there is none.
    """
    waiting = _waiting(fleet, now, now, HORIZON)
    for k in range(first, len(waiting)):
        update_schedule(fleet, waiting[k].source)
        rider, key = fleet.riders[waiting[k].rider], (now << 24) + (k << 4)
        while rider.ready <= now and rider.tries < _tries_due(rider) and len(waiting) > 1:
            rider.tries += 1
            moves = _try_around(fleet, waiting, k, 2, now, key + rider.tries)
            if len(moves):
                return k, moves
        if abs(uniform(key, 0, 1)) <= _chance_of_a_try(rider, len(waiting), now):
            moves = _try_around(fleet, waiting, k, 1, now, key)
            if len(moves):
                return k + 1, moves
    return len(waiting), waiting[:0]


@entry
def improve_around(fleet: Fleet, r: int, first: int, tries: int, now: int) -> tuple[int, Records]:
    """Tries among the riders who are due at about the time of a new booking, so that later ones find room.

    Returns the number of the first that gains, from `first` on, and its reshuffle.
    """
    waiting = _waiting(fleet, now, fleet.riders[r].ready, _NEAR_IN_TIME)
    for attempt in range(first, tries if len(waiting) > 1 else 0):
        key = (r << 16) + attempt
        moves = _try_around(fleet, waiting, _draw_below(len(waiting), key, 1), 2, now, key)
        if len(moves):
            return attempt, moves
    return tries, waiting[:0]


@entry
def make_room(fleet: Fleet, r: int, now: int, tries: int) -> tuple[int, Records]:
    """The number of tries made, and the cheapest reshuffle found that serves rider `r`. It is empty if there is none.

    That rider comes first in it. The first try moves nobody else, since FD-CVS may have passed over a free shuttle.
    """
    waiting = _waiting(fleet, now, max(fleet.riders[r].ready, now), _NEAR_IN_TIME)
    best, most, made, tries = waiting[:0], -np.inf, 0, tries if len(waiting) else 1
    while made < tries:
        others = min(1 + made % _MOST_RIDERS_TO_MAKE_ROOM if made else 0, len(waiting))
        moves = np.empty(1 + others, MOVE)
        moves[0].rider, moves[0].source = r, NO_SHUTTLE
        _choose(fleet, waiting, moves, now, (r << 16) + made)
        least_gain = most + (_LEAST_GAIN if len(moves) > len(best) else 0)
        gain, made = _gain(fleet, moves, now, least_gain), made + 1
        if gain > least_gain:
            best, most, tries = moves, gain, min(tries, made + _TRIES_FOR_A_CHEAPER_WAY)
    return made, best


@entry
def carry_out(fleet: Fleet, moves: Records) -> None:
    """Make a reshuffle that was found at this instant."""
    _take_all_out(fleet, moves)
    for move in moves:
        set_current_request(fleet, move.rider)
        save_plan(fleet, move.target)
        insert_calls(fleet, move.target, move.i, move.j)
    keep_plans(fleet)
    promise(fleet, moves[0].target, moves[0].rider)
