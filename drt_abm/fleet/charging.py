"""These kernels decide when electric vans charge. A charge is a stop at the van's depot, with a plug reserved."""

from typing import Any

from drt_abm.engine.clock import MS, NEVER
from drt_abm.engine.jit.compiled import inline, kernel
from drt_abm.fleet.limits import has_time_for_duty
from drt_abm.fleet.plans import insert_stop
from drt_abm.fleet.reasons import RANGE
from drt_abm.fleet.state import NEW_DUTY, Fleet
from drt_abm.fleet.stops import CHARGE, make_stop, refills
from drt_abm.fleet.timing import place_of, update_schedule, visit, visit_before
from drt_abm.roads.time_dependent import least_length

# These are assumptions. A van charges when its plan would bring it home with less than the first share of its range, at
# the first chance at which it has less than the second.
_LOW_SHARE = 0.35
_WORTH_CHARGING_SHARE = 0.6
_SHORTEST_CHARGE = 600 * MS


@inline
def charging_time(shuttle: Any, range_left: int) -> int:
    """Return how long a van with this much range left takes to charge in full."""
    return int((shuttle.full_range - range_left) / shuttle.charge_rate + 1)


@inline
def _clash_ends(holder: Any, plug: int, start: int, end: int) -> int:
    """Return the end of a stop's or a van's hold on the plug if that overlaps the period, and otherwise `start`."""
    overlaps = holder.plug == plug and max(holder.plug_from, start) < min(holder.plug_until, end)
    return holder.plug_until if overlaps else start


@kernel
def _first_free(fleet: Fleet, depot: int, plug: int, start: int, duration: int) -> int:
    """Return the first time from `start` on at which a plug is free for this long."""
    while True:
        end, free_at = start + duration, start
        for v in range(fleet.size):
            van = fleet.shuttles[v]
            if van.depot == depot:
                free_at = max(free_at, _clash_ends(van, plug, start, end))
                for stop in fleet.stops[v, : van.stop_count]:
                    free_at = max(free_at, _clash_ends(stop, plug, start, end))
        if free_at == start:
            return start
        start = free_at


@kernel
def make_charge(fleet: Fleet, v: int, stop: Any, arrival: int, duration: int) -> None:
    """Make `stop` a charge on the plug that is first free for this long."""
    shuttle = fleet.shuttles[v]
    make_stop(stop, CHARGE, shuttle.depot)
    start = NEVER if shuttle.plugs else arrival
    for plug in range(shuttle.plugs):
        free_at = _first_free(fleet, shuttle.depot, plug, arrival, duration)
        if free_at < start:
            start, stop.plug = free_at, plug
    stop.earliest = stop.latest = stop.plug_from = start
    stop.plug_until, stop.reason_if_late = start + duration, RANGE


@kernel
def add_charge(fleet: Fleet, v: int, position: int, end_by: int) -> bool:
    """Add the longest charge that delays nobody before this position of a timed plan, if there is time for one."""
    shuttle, charge = fleet.shuttles[v], fleet.new_stops[NEW_DUTY]
    make_stop(charge, CHARGE, shuttle.depot)
    at_depot = visit(fleet, v, visit_before(fleet, v, position), charge, False)
    duration = min(charging_time(shuttle, at_depot.range_on_arrival), end_by - at_depot.time)
    while duration > 0 and at_depot.range_on_arrival < shuttle.full_range:
        make_charge(fleet, v, charge, at_depot.time, duration)
        if has_time_for_duty(fleet, v, charge, position) and charge.plug_until <= end_by:
            insert_stop(fleet, v, position, charge)
            update_schedule(fleet, v)
            return True
        duration = duration * 2 // 3
        if duration < _SHORTEST_CHARGE:
            break
    return False


@kernel
def add_later_charge(fleet: Fleet, v: int, not_before: int) -> bool:
    """Reserve a full charge from this time, ahead of later bookings, for a trip that is still to be added."""
    shuttle, charge = fleet.shuttles[v], fleet.new_stops[NEW_DUTY]
    for position in range(shuttle.stop_count):
        previous, stop = visit_before(fleet, v, position), fleet.stops[v, position]
        if previous.load > 0 or stop.time <= not_before:
            continue
        make_stop(charge, CHARGE, shuttle.depot)
        arrival = max(visit(fleet, v, previous, charge, False).time, not_before)
        make_charge(fleet, v, charge, arrival, charging_time(shuttle, 0))
        if not has_time_for_duty(fleet, v, charge, position):
            return False
        insert_stop(fleet, v, position, charge)
        update_schedule(fleet, v)
        return True
    return False


@kernel
def length_to_depot(fleet: Fleet, v: int, position: int, place: int, shortest: bool) -> int:
    """Return the length from `place` through the stops from `position` on, until the van is next at its depot.

    It drives as its schedule says, or else by the `shortest` ways.
    """
    shuttle, length = fleet.shuttles[v], 0
    for stop in fleet.stops[v, position : shuttle.stop_count]:
        next_place = place_of(stop, place)
        length += least_length(fleet.roads, place, next_place) if shortest else stop.leg_length
        place = next_place
        if refills(stop):
            return length
    return length + least_length(fleet.roads, place, shuttle.depot)


@kernel
def plan_charging(fleet: Fleet, v: int) -> None:
    """Add a charge to a located van's plan wherever it is running low and has the time."""
    update_schedule(fleet, v)
    shuttle, position = fleet.shuttles[v], 0
    while position <= shuttle.stop_count and not shuttle.is_removed:
        previous = visit_before(fleet, v, position)
        is_last = position == shuttle.stop_count
        has_a_chance = previous.load == 0 and previous.leave < (
            fleet.parameters.service_end if is_last else NEVER
        )
        charges_next = not is_last and fleet.stops[v, position].kind == CHARGE
        has_just_charged = position > 0 and fleet.stops[v, position - 1].kind == CHARGE
        is_worth_charging = previous.range_left < _WORTH_CHARGING_SHARE * shuttle.full_range
        if has_a_chance and is_worth_charging and not (charges_next or has_just_charged):
            left_at_depot = previous.range_left - length_to_depot(fleet, v, position, previous.place, False)
            if left_at_depot < _LOW_SHARE * shuttle.full_range:
                add_charge(fleet, v, position, NEVER)
        position += 1
