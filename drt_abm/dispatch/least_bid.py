"""A bound on a shuttle's bid under SA-VA that counts the delay to its other riders. It changes no trip.

A shuttle bids with the insertion that adds the least driving, whatever that costs, so the search for it cannot skip
costly ones. But if every insertion costs too much, the search can be skipped altogether, as it mostly is in a rush.

The cost is `wait_weight - 1` times each pickup's delay, plus each drop-off's, plus the weighted driving.
"""

from typing import Any

from drt_abm.dispatch.bounds import has_cost_bound
from drt_abm.engine.clock import NEVER
from drt_abm.engine.compiled import inline, kernel
from drt_abm.fleet.limits import lack_of_room
from drt_abm.fleet.reasons import NONE
from drt_abm.fleet.state import Fleet, is_electric
from drt_abm.fleet.stops import PICKUP, is_call, latest_allowed
from drt_abm.fleet.timing import visit_before
from drt_abm.roads.forecast import is_steady, layer_at
from drt_abm.roads.travel import NO_LIMIT, layer_time


@inline
def _weight(fleet: Fleet, stop: Any) -> float:
    return fleet.rules.wait_weight - 1 if stop.kind == PICKUP else 1.0


@inline
def _unbroken_run(fleet: Fleet, v: int) -> tuple[int, float]:
    """How many of the first stops are calls with no wait, which pass a delay on in full, and their total weight."""
    count, weight, leave = 0, 0.0, fleet.shuttles[v].anchor_time
    while count < fleet.shuttles[v].stop_count:
        stop = fleet.stops[v, count]
        if not is_call(stop) or stop.earliest > leave:
            break
        count, weight, leave = count + 1, weight + _weight(fleet, stop), stop.leave
    return count, weight


@inline
def _has_room(fleet: Fleet, v: int, planned: Any) -> bool:
    pickup = fleet.added[0]
    people, wheelchairs = planned.load + pickup.people, planned.wheelchair_load + pickup.wheelchairs
    return lack_of_room(fleet.shuttles[v], people, wheelchairs) == NONE


@inline
def _rejoining(
    fleet: Fleet, layer: int, place: int, leave: int, driven: int, stop: Any, later_weight: float
) -> tuple[float, int]:
    """The cost of going on from a new stop to one of the plan's, and its delay. The detour has `driven` so far."""
    drive = layer_time(fleet.roads, layer, place, stop.place, NO_LIMIT)
    delay = max(leave + drive - stop.time, 0)
    return later_weight * delay + fleet.rules.driving_weight * max(driven + drive - stop.leg, 0), delay


@kernel
def cannot_bid_below(fleet: Fleet, v: int, ride: int, ceiling: float) -> bool:
    """Whether every insertion into a timed plan costs more than `ceiling`. `ride` is what `least_ride` gave."""
    roads, rules, shuttle = fleet.roads, fleet.rules, fleet.shuttles[v]
    pickup, dropoff, count = fleet.added[0], fleet.added[1], shuttle.stop_count
    rider = fleet.riders[pickup.rider]
    if not (has_cost_bound(fleet) and ceiling < NEVER) or is_electric(shuttle):
        return False
    due = rider.ready + rider.direct
    too_late_anyway = (
        max(visit_before(fleet, v, count).leave, due) + int(max(ceiling, 0.0)) + rider.direct + 1
    )
    if not is_steady(roads, min(shuttle.anchor_time, rider.ready), too_late_anyway):
        return False
    layer, last_pickup = layer_at(roads, rider.ready), latest_allowed(rules, pickup)
    run, later_weight = _unbroken_run(fleet, v)
    for i in range(count + 1):
        if 0 < i <= run:
            later_weight -= _weight(fleet, fleet.stops[v, i - 1])
        before = visit_before(fleet, v, i)
        has_room = _has_room(fleet, v, before)
        to_pickup = layer_time(roads, layer, before.place, pickup.place, NO_LIMIT) if has_room else 0
        boards = max(before.leave + to_pickup, pickup.earliest)
        leaves, waiting = boards + pickup.dwell, (rules.wait_weight - 1) * (boards - rider.ready)
        if boards > last_pickup or waiting + leaves + ride - due > ceiling:
            break  # From a later stop it comes later still.
        if not has_room:
            continue
        if i >= run:
            driving = rules.driving_weight * (to_pickup + ride) if i == count else 0.0
            if waiting + leaves + ride - due + driving <= ceiling:
                return False
            continue
        for_pickup, delay = _rejoining(
            fleet, layer, pickup.place, leaves, to_pickup, fleet.stops[v, i], later_weight
        )
        if waiting + for_pickup + leaves + ride - due > ceiling:
            continue
        # `so_far` leaves out the stops from `j` on, and `driven` is the detour up to the drop-off.
        so_far, weight_left, arrives, driven = waiting, later_weight, leaves + ride, to_pickup + ride
        for j in range(i, run + 1):
            if j > i:
                stop = fleet.stops[v, j - 1]
                if not _has_room(fleet, v, stop):
                    break
                weight_left -= _weight(fleet, stop)
                so_far = waiting + for_pickup - weight_left * delay
                driven = layer_time(roads, layer, stop.place, dropoff.place, NO_LIMIT)
                arrives = stop.leave + delay + driven
                if waiting + for_pickup + arrives - due > ceiling:
                    break  # A later drop-off is later still.
            for_dropoff = rules.driving_weight * driven if j == count else 0.0
            if j < run:
                leave, onward = arrives + dropoff.dwell, fleet.stops[v, j]
                for_dropoff = _rejoining(fleet, layer, dropoff.place, leave, driven, onward, weight_left)[0]
            if so_far + for_dropoff + arrives - due <= ceiling:
                return False
    return True
