"""With `foresight`, a plan is worth more if it leaves its shuttle free where demand is expected.

That worth is its *end value*. The Rebalancer works it out for each node, counted from that of an average place.
"""

from drt_abm.dispatch.request import NewRequest
from drt_abm.engine.clock import MS
from drt_abm.engine.jit.compiled import inline, kernel
from drt_abm.fleet.limits import NO_POSITION
from drt_abm.fleet.state import Fleet
from drt_abm.fleet.stops import DEPOT
from drt_abm.fleet.timing import update_schedule, visit_before

_SHORTEST_FREE_TIME = 600 * MS
_HORIZON = 3600 * MS


@kernel
def first_free_position(fleet: Fleet, v: int) -> int:
    """Return where in its timed plan a shuttle next has time to spare, or `NO_POSITION` if not in the hour or shift."""
    shuttle = fleet.shuttles[v]
    for k in range(shuttle.stop_count):
        previous, stop = visit_before(fleet, v, k), fleet.stops[v, k]
        if previous.load == 0 and stop.time - stop.leg - previous.leave >= _SHORTEST_FREE_TIME:
            return k
        if stop.kind == DEPOT or stop.leave > shuttle.anchor_time + _HORIZON:
            return NO_POSITION
    return shuttle.stop_count


@inline
def _end_value_at(fleet: Fleet, place: int) -> float:
    return fleet.end_values[fleet.roads.places[place].head]


@inline
def plan_end_value(fleet: Fleet, v: int) -> float:
    """Return the end value of a timed plan, which is 0 if it leaves no free time."""
    position = first_free_position(fleet, v) if fleet.parameters.foresight else NO_POSITION
    return 0.0 if position == NO_POSITION else _end_value_at(fleet, visit_before(fleet, v, position).place)


@inline
def end_value_lost(fleet: Fleet, request: NewRequest, v: int) -> tuple[int, float]:
    """Return the position at which the new drop-off would change where a shuttle falls free, and the value lost."""
    if not fleet.parameters.foresight:
        return NO_POSITION, 0.0
    update_schedule(fleet, v)
    position = first_free_position(fleet, v)
    if position == NO_POSITION or request.pickup.earliest > fleet.shuttles[v].anchor_time + _HORIZON:
        return NO_POSITION, 0.0
    as_planned = _end_value_at(fleet, visit_before(fleet, v, position).place)
    return position, as_planned - _end_value_at(fleet, request.dropoff.place)


@inline
def most_end_value_gained(fleet: Fleet, request: NewRequest) -> float:
    """Return the most that any shuttle could gain by falling free at the new drop-off."""
    if not fleet.parameters.foresight:
        return 0.0
    return _end_value_at(fleet, request.dropoff.place) - fleet.end_values[-1]
