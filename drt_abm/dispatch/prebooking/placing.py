"""These kernels find the cheapest place for one booking in the drafts.

This is Algorithm 4's job, but for long plans, by the search's own objective, and with pickups held back where that
helps. Lower bounds on times and on `fleet.cost` rule out most insertions, and `check_plan` decides on the rest. These
bounds cannot be switched off without changing the day, since each insertion that passes them uses up a random draw.
"""

from typing import Any, NamedTuple

from drt_abm.dispatch.insertion import check_insertion, may_alight_at, may_board_at
from drt_abm.dispatch.prebooking.drafts import begin_change
from drt_abm.dispatch.prebooking.holding import hold_back, may_need_only_holds, undo_holds
from drt_abm.dispatch.prebooking.state import Objective, Search, draw, draw_below
from drt_abm.dispatch.request import NewRequest, new_request, rider_of
from drt_abm.engine.clock import NEVER
from drt_abm.engine.jit.compiled import inline, kernel
from drt_abm.fleet.cost import cost_of, counts_as_driving, plan_cost
from drt_abm.fleet.limits import EVERY_LIMIT, NO_POSITION, lack_of_room
from drt_abm.fleet.plans import insert_stop, keeps_limits, remove_stop
from drt_abm.fleet.reasons import MAX_DETOUR, NONE
from drt_abm.fleet.state import Fleet
from drt_abm.fleet.stops import BREAK, DROPOFF, NO_SHUTTLE, PICKUP, is_call
from drt_abm.fleet.timing import update_schedule, visit_before
from drt_abm.roads.graph import FAR, FLOOR
from drt_abm.roads.time_dependent import layer_end, least_time
from drt_abm.roads.travel import NO_LIMIT, layer_time

_MOST_SHUTTLES = 32
"""In a larger fleet, a booking is tried on this many shuttles, and first on those that carry related ones."""
_LEAST_BY_CHANCE = 4
_SHARE_OVERLOOKED = 0.02
"""This share of insertions is skipped, so the same riders in the same order do not always give the same plans."""


class Placing(NamedTuple):
    """A placing is an insertion into one shuttle's draft, with what it adds to the objective."""

    cost: float
    shuttle: int
    i: int
    j: int


class Reached(NamedTuple):
    """These are lower bounds on a stop's start (`NEVER` if too late), on its leg, and on that with the halt."""

    time: int
    leg: int
    under_way: int


@inline
def _last_start(fleet: Fleet, stop: Any) -> int:
    """Return when a stop must start at the latest. A call is bound by the window of its rider's other call, too."""
    if stop.kind == PICKUP:
        return min(stop.latest, fleet.riders[stop.rider].latest_dropoff)
    if stop.kind == DROPOFF:
        rider = fleet.riders[stop.rider]
        return min(stop.latest, rider.latest_pickup + rider.max_ride)
    return max(stop.latest, stop.expected)


@inline
def _reach(fleet: Fleet, place: int, leave: int, stop: Any, latest: int) -> Reached:
    """Return the soonest that a shuttle which leaves a place at this time can start a stop."""
    roads = fleet.roads
    halt = fleet.parameters.halt if is_call(stop) and stop.place != place else 0
    leg = 0 if stop.kind == BREAK else least_time(roads, place, stop.place, leave, latest - halt)
    if leg == FAR or leave > latest:
        return Reached(NEVER, 0, 0)
    time = max(leave + leg + halt, stop.earliest)
    if leg and layer_end(roads, leave) < time:  # It may be driven later, in lighter traffic.
        leg = layer_time(roads, FLOOR, place, stop.place, NO_LIMIT)
    return Reached(time, leg, leg + halt)


@kernel
def _makes_a_stop_late(fleet: Fleet, v: int, k: int, time: int) -> bool:
    """Return whether starting stop `k` at `time` is sure to make it or a later stop late. Waits take a delay up."""
    stops, roads, halt = fleet.stops, fleet.roads, fleet.parameters.halt
    planned = stops[v, k].time
    steady_until = layer_end(roads, planned) if planned >= roads.incidents_until else planned
    delay = time - planned
    while delay > 0:
        stop = stops[v, k]
        if stop.time + delay > _last_start(fleet, stop):
            return True
        k += 1
        if k == fleet.shuttles[v].stop_count or not is_call(stop):
            break
        following = stops[v, k]
        arrival = stop.leave + delay + following.leg
        if arrival > steady_until:
            break
        has_halt = is_call(following) and following.place != stop.place
        delay = arrival + (halt if has_halt else 0) - following.time
    return False


@inline
def _first_position(fleet: Fleet, request: NewRequest, v: int) -> int:
    """Return the first position worth trying. Every stop before it must be over before the new rider is ready."""
    stops, ready = fleet.stops, request.pickup.earliest
    low, high = 0, fleet.shuttles[v].stop_count
    while low < high:
        middle = (low + high) // 2
        if stops[v, middle].time < ready:
            low = middle + 1
        else:
            high = middle
    while low > 0 and _last_start(fleet, stops[v, low - 1]) >= ready:
        low -= 1
    return low


@kernel
def _insert(fleet: Fleet, request: NewRequest, search: Search, v: int, i: int, j: int) -> bool:
    """Insert a request, with the holds that it needs. Return whether all rides are then short enough."""
    insert_stop(fleet, v, j, request.dropoff)
    insert_stop(fleet, v, i, request.pickup)
    return hold_back(fleet, search, v)


@kernel
def _cost_with_holds(
    fleet: Fleet, request: NewRequest, search: Search, v: int, i: int, j: int, objective: Objective
) -> float:
    """Return what an insertion with holds adds to the cost, or `NEVER`. It is made, and taken back."""
    is_allowed = _insert(fleet, request, search, v, i, j) and keeps_limits(fleet, v)
    cost = plan_cost(fleet, v, objective.weights) if is_allowed else NEVER
    undo_holds(fleet, search, v)
    remove_stop(fleet, v, j + 1)
    remove_stop(fleet, v, i)
    update_schedule(fleet, v)
    rider = rider_of(fleet, request)
    rider.pickup = rider.ready  # That is its value for a rider who is in no plan.
    return cost - plan_cost(fleet, v, objective.weights) if is_allowed else NEVER


@inline
def _least_driving_on(fleet: Fleet, request: NewRequest, v: int, j: int, leave: int) -> int:
    """Return the least that going on from the new drop-off to stop `j` adds, or `NEVER` if it makes a stop late."""
    count, place = fleet.shuttles[v].stop_count, request.dropoff.place
    if j == count:
        return 0
    stop = fleet.stops[v, j]
    reached = _reach(fleet, place, leave, stop, _last_start(fleet, stop))
    if reached.time == NEVER or _makes_a_stop_late(fleet, v, j, reached.time):
        return NEVER
    if stop.kind == BREAK and j + 1 < count:  # The break moves to the drop-off, and with it the next leg.
        return -fleet.stops[v, j + 1].leg
    return reached.leg - stop.leg if counts_as_driving(fleet.parameters, stop) else 0


@kernel
def _try_dropoffs(
    fleet: Fleet,
    request: NewRequest,
    search: Search,
    v: int,
    i: int,
    boarded: Reached,
    objective: Objective,
    best: Placing,
) -> Placing:
    """Try the drop-off before each stop from `i` on. Return `best` or a better."""
    pickup, dropoff, shuttle = request.pickup, request.dropoff, fleet.shuttles[v]
    rider, weights = rider_of(fleet, request), objective.weights
    last_dropoff = _last_start(fleet, dropoff)
    own_wait = fleet.parameters.wait_weight * (boarded.time - rider.ready)
    place, leave = pickup.place, boarded.time + pickup.dwell
    ride, driving = pickup.dwell, boarded.leg
    for j in range(i, shuttle.stop_count + 1):
        if j > i:
            stop = fleet.stops[v, j - 1]
            lack = lack_of_room(shuttle, stop.load + pickup.people, stop.wheelchair_load + pickup.wheelchairs)
            if not is_call(stop) or lack != NONE:
                break
            passed = _reach(fleet, place, leave, stop, min(_last_start(fleet, stop), last_dropoff))
            if passed.time > last_dropoff or passed.time == NEVER:
                break
            if j == i + 1:
                driving += passed.leg - stop.leg
                if _makes_a_stop_late(fleet, v, i, passed.time):
                    break
            place, leave = stop.place, passed.time + stop.dwell
            ride += passed.under_way + stop.dwell
        alighted = _reach(fleet, place, leave, dropoff, last_dropoff)
        if alighted.time == NEVER or ride + alighted.under_way > rider.max_ride:
            break
        own_cost = weights.dissatisfaction * (own_wait + ride + alighted.under_way - rider.direct)
        if own_cost + weights.driving * (driving if j > i else 0) >= best.cost:
            break
        driving_on = _least_driving_on(fleet, request, v, j, alighted.time + dropoff.dwell)
        if (
            driving_on == NEVER
            or own_cost + weights.driving * (driving + alighted.leg + driving_on) >= best.cost
        ):
            continue
        if not may_alight_at(fleet, request, v, i, j) or draw(search) < _SHARE_OVERLOOKED:
            continue
        insertion = check_insertion(fleet, request, v, i, j, EVERY_LIMIT)
        cost = float(NEVER)
        to_board, to_alight = driving + pickup.dwell, alighted.leg + driving_on + dropoff.dwell
        if insertion.violation == NONE:
            cost = cost_of(weights, insertion.dissatisfaction, insertion.added_driving)
        elif insertion.violation == MAX_DETOUR and may_need_only_holds(fleet, v, i, j, to_board, to_alight):
            cost = _cost_with_holds(fleet, request, search, v, i, j, objective)
        if cost < best.cost:
            best = Placing(cost, v, i, j)
    return best


@kernel
def _try_shuttle(
    fleet: Fleet, request: NewRequest, search: Search, v: int, objective: Objective, best: Placing
) -> Placing:
    """Try every insertion into one shuttle's draft. Return `best` or a better."""
    pickup, shuttle = request.pickup, fleet.shuttles[v]
    search.asked[v] = search.placings
    if shuttle.is_removed or search.refuses[pickup.rider, v]:
        return best
    last_pickup = _last_start(fleet, pickup)
    for i in range(_first_position(fleet, request, v), shuttle.stop_count + 1):
        previous = visit_before(fleet, v, i)
        if previous.leave > last_pickup:
            break
        people, wheelchairs = previous.load + pickup.people, previous.wheelchair_load + pickup.wheelchairs
        if lack_of_room(shuttle, people, wheelchairs) != NONE or not may_board_at(fleet, request, v, i):
            continue
        boarded = _reach(fleet, previous.place, previous.leave, pickup, last_pickup)
        if boarded.time != NEVER:
            best = _try_dropoffs(fleet, request, search, v, i, boarded, objective, best)
        elif fleet.roads.no_shortcuts:  # From a later stop it comes later still.
            break
    return best


@inline
def _cheapest(fleet: Fleet, request: NewRequest, search: Search, objective: Objective) -> Placing:
    """Return the best placing on the shuttles that have changed, that carry related bookings, or that are drawn."""
    best = Placing(float(NEVER), NO_SHUTTLE, NO_POSITION, NO_POSITION)
    search.placings += 1
    left = min(fleet.size, _MOST_SHUTTLES)
    for v in search.changed[: search.changed_count]:
        best = _try_shuttle(fleet, request, search, v, objective, best)
        left -= 1
    for other in search.related[request.pickup.rider]:
        v = search.shuttle_of[other]
        if left <= _LEAST_BY_CHANCE:
            break
        if v != NO_SHUTTLE and search.asked[v] != search.placings:
            best = _try_shuttle(fleet, request, search, v, objective, best)
            left -= 1
    v = draw_below(search, fleet.size)
    while left > 0:
        if search.asked[v] != search.placings:
            best = _try_shuttle(fleet, request, search, v, objective, best)
            left -= 1
        v = v + 1 if v + 1 < fleet.size else 0
    return best


@kernel
def place(fleet: Fleet, search: Search, r: int, objective: Objective) -> float:
    """Put a rider who is in no plan where they cost least, if anywhere. Return what that adds to the objective."""
    request = new_request(fleet, r)
    best = _cheapest(fleet, request, search, objective)
    if best.shuttle == NO_SHUTTLE:
        return objective.unserved
    begin_change(fleet, search, best.shuttle)
    _insert(fleet, request, search, best.shuttle, best.i, best.j)
    search.shuttle_of[r] = best.shuttle
    return best.cost
