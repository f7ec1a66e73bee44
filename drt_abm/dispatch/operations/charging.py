"""Beyond the paper: a charge that is planned so that an electric van can take a request."""

import numpy as np

from drt_abm.dispatch.insertion import best_insertion, set_current_request
from drt_abm.dispatch.sa_va import NO_SHUTTLE, cost, open_request
from drt_abm.engine.clock import MS, NEVER
from drt_abm.engine.jit.compiled import entry, kernel
from drt_abm.fleet.charging import add_charge, add_later_charge
from drt_abm.fleet.limits import EVERY_LIMIT
from drt_abm.fleet.plans import keep_plans, restore_plans, save_plan
from drt_abm.fleet.reasons import NONE
from drt_abm.fleet.state import Fleet, is_electric
from drt_abm.fleet.stops import latest_allowed
from drt_abm.fleet.timing import visit_before
from drt_abm.roads.time_dependent import drive_time, latest_departure

_AFTER_THE_RIDE = -1
"""In place of a position: the charge comes between the new ride and the van's later bookings."""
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
def _cost_with_charge(fleet: Fleet, v: int, r: int, position: int, end_by: int, now: int) -> float:
    save_plan(fleet, v)
    bid = np.inf
    if _add_charge(fleet, v, r, position, end_by):
        set_current_request(fleet, r)
        insertion = best_insertion(fleet, v, now, EVERY_LIMIT, NEVER)
        if insertion.violation == NONE:
            bid = cost(fleet.parameters, insertion.dissatisfaction, insertion.added_driving)
    restore_plans(fleet)
    return bid


@entry
def charge_for(fleet: Fleet, r: int, now: int) -> int:
    """Add the charge with which a van can serve the request most cheaply. Returns the van, or `NO_SHUTTLE`."""
    count = open_request(fleet, r, now)[0]
    pickup = fleet.added[0]
    origin, pickup_times = pickup.place, (pickup.earliest, latest_allowed(fleet.parameters, pickup))
    van, best_position, best_end, least = NO_SHUTTLE, 0, 0, np.inf
    for v in fleet.pool[:count]:
        shuttle = fleet.shuttles[v]
        if not is_electric(shuttle):
            continue
        set_current_request(fleet, r)
        if best_insertion(fleet, v, now, EVERY_LIMIT, NEVER).violation == NONE:
            continue  # It needs no charge, but was passed over.
        bid = _cost_with_charge(fleet, v, r, _AFTER_THE_RIDE, NEVER, now)
        if bid < least:
            van, best_position, least = v, _AFTER_THE_RIDE, bid
        for pickup_time in pickup_times:
            end_by = NEVER
            if pickup_time < NEVER:
                end_by = latest_departure(
                    fleet.roads, shuttle.depot, origin, now, pickup_time - fleet.parameters.halt
                )
            for position in range(shuttle.stop_count + 1):
                previous = visit_before(fleet, v, position)
                if previous.load > 0 or previous.leave >= end_by:
                    continue
                bid = _cost_with_charge(fleet, v, r, position, end_by, now)
                if bid < least:
                    van, best_position, best_end, least = v, position, end_by, bid
    if van != NO_SHUTTLE:
        save_plan(fleet, van)
        _add_charge(fleet, van, r, best_position, best_end)
        keep_plans(fleet)
    return van
