"""Beyond the paper: where a plan leaves its shuttle free, and what the forecast says that place is worth."""

from drt_abm.engine.clock import MS
from drt_abm.engine.jit.compiled import inline, kernel
from drt_abm.fleet.limits import NO_POSITION
from drt_abm.fleet.state import Fleet
from drt_abm.fleet.stops import DEPOT
from drt_abm.fleet.timing import visit_before

_SHORTEST_FREE_TIME = 600 * MS
_HORIZON = 3600 * MS


@kernel
def first_free_position(fleet: Fleet, v: int) -> int:
    """Where in its timed plan a shuttle next has time to spare. `NO_POSITION` if not within the hour or the shift."""
    shuttle = fleet.shuttles[v]
    for k in range(shuttle.stop_count):
        previous, stop = visit_before(fleet, v, k), fleet.stops[v, k]
        if previous.load == 0 and stop.time - stop.leg - previous.leave >= _SHORTEST_FREE_TIME:
            return k
        if stop.kind == DEPOT or stop.leave > shuttle.anchor_time + _HORIZON:
            return NO_POSITION
    return shuttle.stop_count


@inline
def _worth_at(fleet: Fleet, place: int) -> float:
    return fleet.worth[fleet.roads.places[place].head]


@inline
def plan_worth(fleet: Fleet, v: int) -> float:
    """Worth is counted from that of an average place, so a plan that leaves no free time is worth 0."""
    position = first_free_position(fleet, v) if fleet.parameters.foresight else NO_POSITION
    return 0.0 if position == NO_POSITION else _worth_at(fleet, visit_before(fleet, v, position).place)


@inline
def end_value_lost(fleet: Fleet, v: int) -> tuple[int, float]:
    """The position at which the new drop-off would change where a shuttle falls free, and the worth that is lost."""
    position = first_free_position(fleet, v) if fleet.parameters.foresight else NO_POSITION
    if position == NO_POSITION or fleet.added[0].earliest > fleet.shuttles[v].anchor_time + _HORIZON:
        return NO_POSITION, 0.0
    return position, _worth_at(fleet, visit_before(fleet, v, position).place) - _worth_at(
        fleet, fleet.added[1].place
    )


@inline
def most_worth_gained(fleet: Fleet) -> float:
    """By any shuttle, from falling free at the new drop-off."""
    return _worth_at(fleet, fleet.added[1].place) - fleet.worth[-1] if fleet.parameters.foresight else 0.0
