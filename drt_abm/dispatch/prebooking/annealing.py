"""Each iteration takes riders out of the drafts, places them anew, and keeps the result if it is not much worse."""

import math

from drt_abm.dispatch.prebooking.drafts import undo_changes
from drt_abm.dispatch.prebooking.placing import place
from drt_abm.dispatch.prebooking.ruin import ruin
from drt_abm.dispatch.prebooking.state import Objective, Search, draw, draw_below, is_served
from drt_abm.engine.jit.compiled import entry, kernel
from drt_abm.fleet.cost import plan_cost
from drt_abm.fleet.plans import keeps_limits
from drt_abm.fleet.state import Fleet
from drt_abm.fleet.stops import NO_SHUTTLE

_ORDERS = 6
_EARLIEST_FIRST, _LATEST_FIRST, _LONGEST_FIRST, _UNSERVED_FIRST = range(4)
"""The other orders are by chance."""


@kernel
def _draw_order(fleet: Fleet, search: Search) -> None:
    """Draw the order in which the riders who were taken out are placed."""
    order = draw_below(search, _ORDERS)
    for taken in search.taken[: search.taken_count]:
        rider = fleet.riders[taken.rider]
        taken.order = draw(search)
        if order == _EARLIEST_FIRST:
            taken.order += rider.ready
        elif order == _LATEST_FIRST:
            taken.order -= rider.ready
        elif order == _LONGEST_FIRST:
            taken.order -= rider.direct
        elif order == _UNSERVED_FIRST:
            taken.order += taken.source != NO_SHUTTLE


@kernel
def _next_rider(search: Search) -> int:
    first = search.taken[0]
    for taken in search.taken[: search.taken_count]:
        if taken.order < first.order:
            first = taken
    first.order = math.inf
    return first.rider


@kernel
def _worse_by(fleet: Fleet, search: Search, objective: Objective, has_placed: bool) -> float:
    """Return how much worse this iteration has made the drafts. Riders who have yet to be placed count as served."""
    worse_by = 0.0
    for v in search.changed[: search.changed_count]:
        worse_by += plan_cost(fleet, v, objective.weights) - plan_cost(
            fleet, fleet.size + v, objective.weights
        )
    more_unserved = 0
    for taken in search.taken[: search.taken_count]:
        more_unserved += int(has_placed and not is_served(search, taken.rider)) - (taken.source == NO_SHUTTLE)
    return worse_by + objective.unserved * more_unserved


@kernel
def _recreate(fleet: Fleet, search: Search, objective: Objective, tolerance: float) -> bool:
    """Place the riders who were taken out. Return whether the result is allowed, and worse by less than `tolerance`."""
    _draw_order(fleet, search)
    worse_by = _worse_by(fleet, search, objective, False)
    for _ in range(search.taken_count):
        worse_by += place(fleet, search, _next_rider(search), objective)
        if worse_by >= tolerance:
            return False
    if _worse_by(fleet, search, objective, True) >= tolerance:
        return False
    for v in search.changed[: search.changed_count]:
        if not keeps_limits(fleet, v):
            return False
    return True


@entry
def iterate(fleet: Fleet, search: Search, objective: Objective, temperature: float, iterations: int) -> None:
    """Make this many iterations. One that is worse by `temperature` is kept about one time in three."""
    for _ in range(iterations):
        tolerance = -temperature * math.log(1 - draw(search))
        if not (ruin(fleet, search) and _recreate(fleet, search, objective, tolerance)):
            undo_changes(fleet, search)
