"""An electric van that is too low for a request may be given a charge with which it can take it."""

import numpy as np

from drt_abm.dispatch.fd_cvs import find_in_reach
from drt_abm.dispatch.insertion import best_insertion
from drt_abm.dispatch.request import new_request
from drt_abm.engine.clock import MS, NEVER
from drt_abm.engine.jit.compiled import entry, kernel
from drt_abm.fleet.charging import add_charge, add_later_charge
from drt_abm.fleet.cost import cost_of
from drt_abm.fleet.limits import EVERY_LIMIT
from drt_abm.fleet.plans import keep_plans, restore_plans, save_plan
from drt_abm.fleet.reasons import NONE
from drt_abm.fleet.state import Fleet, is_electric
from drt_abm.fleet.stops import NO_SHUTTLE, latest_allowed
from drt_abm.fleet.timing import visit_before
from drt_abm.roads.time_dependent import drive_time, latest_departure

_AFTER_THE_RIDE = -1
"""In place of a position, this says that the charge comes between the new ride and the van's later bookings."""
_ALLOWANCE = 1200 * MS  # for the new rider's wait, stops and detours


@kernel
def _add_charge(fleet: Fleet, v: int, r: int, position: int, end_by: int) -> bool:
    if position != _AFTER_THE_RIDE:
        return add_charge(fleet, v, position, end_by)
    rider = fleet.riders[r]
    set_down = rider.ready + max(rider.lateness, 0) + rider.direct + _ALLOWANCE
    way_home = drive_time(fleet.roads, rider.destination, fleet.shuttles[v].depot, set_down)
    return add_later_charge(fleet, v, set_down + way_home)


@kernel
def _cost_with_charge(fleet: Fleet, v: int, r: int, position: int, end_by: int) -> float:
    """Return the cost of a van's best insertion if it charged here, which may be infinite. The plan stays as it is."""
    save_plan(fleet, v)
    cost = np.inf
    if _add_charge(fleet, v, r, position, end_by):
        insertion = best_insertion(fleet, new_request(fleet, r), v, EVERY_LIMIT, NEVER)
        if insertion.violation == NONE:
            cost = cost_of(fleet.parameters.weights, insertion.dissatisfaction, insertion.added_driving)
    restore_plans(fleet)
    return cost


@entry
def charge_for(fleet: Fleet, r: int, now: int) -> int:
    """Add the charge with which a van can serve a request most cheaply. Return the van, or `NO_SHUTTLE`."""
    request = new_request(fleet, r)
    in_reach, _ = find_in_reach(fleet, request, now)
    pickup_times = request.pickup.earliest, latest_allowed(fleet.parameters, request.pickup)
    van, best_cost = NO_SHUTTLE, np.inf
    best_position = best_end = 0
    for v in fleet.candidates[:in_reach]:
        shuttle = fleet.shuttles[v]
        if not is_electric(shuttle):
            continue
        if best_insertion(fleet, request, v, EVERY_LIMIT, NEVER).violation == NONE:
            continue  # It needs no charge, but was passed over.
        cost = _cost_with_charge(fleet, v, r, _AFTER_THE_RIDE, NEVER)
        if cost < best_cost:
            van, best_position, best_cost = v, _AFTER_THE_RIDE, cost
        for pickup_time in pickup_times:
            end_by = NEVER
            if pickup_time < NEVER:
                arrive_by = pickup_time - fleet.parameters.halt
                end_by = latest_departure(fleet.roads, shuttle.depot, request.pickup.place, now, arrive_by)
            for position in range(shuttle.stop_count + 1):
                previous = visit_before(fleet, v, position)
                if previous.load > 0 or previous.leave >= end_by:
                    continue
                cost = _cost_with_charge(fleet, v, r, position, end_by)
                if cost < best_cost:
                    van, best_position, best_end, best_cost = v, position, end_by, cost
    if van != NO_SHUTTLE:
        save_plan(fleet, van)
        _add_charge(fleet, van, r, best_position, best_end)
        keep_plans(fleet)
    return van
