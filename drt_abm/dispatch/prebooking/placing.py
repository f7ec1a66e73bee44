"""The cheapest place for one booking in the drafts.

This is Algorithm 4's job, but for long plans, by the search's own aim, and with pickups held back where that helps.
Lower bounds on times and on cost rule out most insertions, and `check_plan` decides on the rest.
"""

from typing import Any, NamedTuple

from drt_abm.dispatch.insertion import may_alight_at, may_board_at, set_current_request
from drt_abm.dispatch.prebooking.drafts import begin_change, draft_cost
from drt_abm.dispatch.prebooking.holding import hold_back, may_need_only_holds, undo_holds
from drt_abm.dispatch.prebooking.state import Aim, Search, draw, draw_below
from drt_abm.dispatch.sa_va import NO_SHUTTLE
from drt_abm.engine.clock import NEVER
from drt_abm.engine.jit.compiled import inline, kernel
from drt_abm.fleet.limits import EVERY_LIMIT, NO_POSITION, check_plan, lack_of_room
from drt_abm.fleet.plans import insert_stop, keeps_limits, remove_stop
from drt_abm.fleet.reasons import MAX_DETOUR, NONE
from drt_abm.fleet.state import Fleet
from drt_abm.fleet.stops import BREAK, DROPOFF, PICKUP, counts_as_driving, is_call
from drt_abm.fleet.timing import update_schedule, visit_before
from drt_abm.roads.graph import FAR, FLOOR
from drt_abm.roads.time_dependent import layer_end, least_time
from drt_abm.roads.travel import NO_LIMIT, layer_time

_MOST_SHUTTLES = 32
"""In a larger fleet, a booking is tried on this many shuttles, and first on those that carry related ones."""
_LEAST_BY_CHANCE = 4
_SHARE_OVERLOOKED = 0.02
"""Of insertions. So the same riders in the same order do not always give the same plans."""


class Placing(NamedTuple):
    cost: float
    shuttle: int
    i: int
    j: int


class Reached(NamedTuple):
    """Lower bounds on when a stop starts, on the drive to it, and on that with the halt. `NEVER` if too late."""

    time: int
    leg: int
    under_way: int


@inline
def _last_start(fleet: Fleet, stop: Any) -> int:
    """A call is bound by the window of its rider's other call, too."""
    if stop.kind == PICKUP:
        return min(stop.latest, fleet.riders[stop.rider].latest_dropoff)
    if stop.kind == DROPOFF:
        rider = fleet.riders[stop.rider]
        return min(stop.latest, rider.latest_pickup + rider.max_ride)
    return max(stop.latest, stop.expected)


@inline
def _reach(fleet: Fleet, place: int, leave: int, stop: Any, latest: int) -> Reached:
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
    """Whether starting stop `k` at `time` is sure to, by passing the delay on until waits have taken it up."""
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
def _first_position(fleet: Fleet, v: int) -> int:
    """Every stop before it must be over before the new rider is ready."""
    stops, ready = fleet.stops, fleet.added[0].earliest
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
def _insert(fleet: Fleet, search: Search, v: int, i: int, j: int) -> bool:
    insert_stop(fleet, v, j, fleet.added[1])
    insert_stop(fleet, v, i, fleet.added[0])
    return hold_back(fleet, search, v)


@kernel
def _cost_with_holds(fleet: Fleet, search: Search, v: int, i: int, j: int, aim: Aim) -> float:
    """What an insertion adds, or `NEVER`. It is made, and taken back."""
    is_allowed = _insert(fleet, search, v, i, j) and keeps_limits(fleet, v)
    cost = draft_cost(fleet, v, aim) if is_allowed else NEVER
    undo_holds(fleet, search, v)
    remove_stop(fleet, v, j + 1)
    remove_stop(fleet, v, i)
    update_schedule(fleet, v)
    set_current_request(fleet, fleet.added[0].rider)
    return cost - draft_cost(fleet, v, aim) if is_allowed else NEVER


@inline
def _least_driving_on(fleet: Fleet, v: int, j: int, leave: int) -> int:
    """What going on from the new drop-off to stop `j` adds at least. `NEVER` if that makes a stop late."""
    count, place = fleet.shuttles[v].stop_count, fleet.added[1].place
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
    fleet: Fleet, search: Search, v: int, i: int, boarded: Reached, aim: Aim, best: Placing
) -> Placing:
    pickup, dropoff, shuttle = fleet.added[0], fleet.added[1], fleet.shuttles[v]
    rider, last_dropoff = fleet.riders[pickup.rider], _last_start(fleet, dropoff)
    own_wait = fleet.parameters.wait_weight * (boarded.time - rider.ready)
    place, leave, ride, driving = pickup.place, boarded.time + pickup.dwell, pickup.dwell, boarded.leg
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
            place, leave, ride = stop.place, passed.time + stop.dwell, ride + passed.under_way + stop.dwell
        alighted = _reach(fleet, place, leave, dropoff, last_dropoff)
        if alighted.time == NEVER or ride + alighted.under_way > rider.max_ride:
            break
        own_cost = aim.dissatisfaction * (own_wait + ride + alighted.under_way - rider.direct)
        if own_cost + aim.driving * (driving if j > i else 0) >= best.cost:
            break
        driving_on = _least_driving_on(fleet, v, j, alighted.time + dropoff.dwell)
        if driving_on == NEVER or own_cost + aim.driving * (driving + alighted.leg + driving_on) >= best.cost:
            continue
        if not may_alight_at(fleet, v, i, j) or draw(search) < _SHARE_OVERLOOKED:
            continue
        insertion, cost = check_plan(fleet, v, i, j, EVERY_LIMIT), float(NEVER)
        to_board, to_alight = driving + pickup.dwell, alighted.leg + driving_on + dropoff.dwell
        if insertion.violation == NONE:
            cost = aim.dissatisfaction * insertion.dissatisfaction + aim.driving * insertion.added_driving
        elif insertion.violation == MAX_DETOUR and may_need_only_holds(fleet, v, i, j, to_board, to_alight):
            cost = _cost_with_holds(fleet, search, v, i, j, aim)
        if cost < best.cost:
            best = Placing(cost, v, i, j)
    return best


@kernel
def _try_shuttle(fleet: Fleet, search: Search, v: int, aim: Aim, best: Placing) -> Placing:
    """Returns `best` or a better."""
    pickup, shuttle = fleet.added[0], fleet.shuttles[v]
    search.asked[v] = search.placings
    if shuttle.is_removed or search.refuses[pickup.rider, v]:
        return best
    last_pickup = _last_start(fleet, pickup)
    for i in range(_first_position(fleet, v), shuttle.stop_count + 1):
        previous = visit_before(fleet, v, i)
        if previous.leave > last_pickup:
            break
        people, wheelchairs = previous.load + pickup.people, previous.wheelchair_load + pickup.wheelchairs
        if lack_of_room(shuttle, people, wheelchairs) != NONE or not may_board_at(fleet, v, i):
            continue
        boarded = _reach(fleet, previous.place, previous.leave, pickup, last_pickup)
        if boarded.time != NEVER:
            best = _try_dropoffs(fleet, search, v, i, boarded, aim, best)
        elif fleet.roads.no_shortcuts:  # From a later stop it comes later still.
            break
    return best


@inline
def _cheapest(fleet: Fleet, search: Search, r: int, aim: Aim) -> Placing:
    best = Placing(float(NEVER), NO_SHUTTLE, NO_POSITION, NO_POSITION)
    search.placings += 1
    left = min(fleet.size, _MOST_SHUTTLES)
    for v in search.changed[: search.changed_count]:
        best, left = _try_shuttle(fleet, search, v, aim, best), left - 1
    for other in search.related[r]:
        v = search.shuttle_of[other]
        if left <= _LEAST_BY_CHANCE:
            break
        if v != NO_SHUTTLE and search.asked[v] != search.placings:
            best, left = _try_shuttle(fleet, search, v, aim, best), left - 1
    v = draw_below(search, fleet.size)
    while left > 0:
        if search.asked[v] != search.placings:
            best, left = _try_shuttle(fleet, search, v, aim, best), left - 1
        v = v + 1 if v + 1 < fleet.size else 0
    return best


@kernel
def place(fleet: Fleet, search: Search, r: int, aim: Aim) -> float:
    """Put a rider who is in no plan where they cost least, if anywhere. Returns what that adds to the aim."""
    set_current_request(fleet, r)
    best = _cheapest(fleet, search, r, aim)
    if best.shuttle == NO_SHUTTLE:
        return aim.unserved
    begin_change(fleet, search, best.shuttle)
    _insert(fleet, search, best.shuttle, best.i, best.j)
    search.shuttle_of[r] = best.shuttle
    return best.cost
