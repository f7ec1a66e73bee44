"""A user's dispatcher gets prices, travel times and the state of the fleet as arrays. Nothing here changes a plan."""

import numpy as np

from drt_abm.dispatch.fd_cvs import find_in_reach
from drt_abm.dispatch.plugins.protocols import FleetView, Prices
from drt_abm.dispatch.request import new_request
from drt_abm.dispatch.sa_va import cheapest_bid
from drt_abm.dispatch.time_windows import set_limits
from drt_abm.engine.clock import MS
from drt_abm.engine.jit.compiled import entry, kernel
from drt_abm.fleet.limits import NO_POSITION
from drt_abm.fleet.state import IDLE, OFF_DUTY, Fleet
from drt_abm.fleet.stops import NO_SHUTTLE, NOWHERE, is_call
from drt_abm.fleet.timing import locate, update_schedule
from drt_abm.roads.graph import FAR
from drt_abm.roads.time_dependent import drive_time
from drt_abm.roads.travel import search_around

_PRICE_COUNT = len(Prices._fields)
COST, PICKUP_TIME, DROPOFF_TIME, ADDED_DRIVING, DISSATISFACTION = range(_PRICE_COUNT)
_X, _Y, _FINISH_X, _FINISH_Y = range(4)
_CAPACITY, _LOAD, _CALLS = range(3)
_ON_DUTY, _IS_IDLE = range(2)


@entry
def work_out_limits(fleet: Fleet, r: int) -> bool:
    """Call `set_limits` from Python."""
    return set_limits(fleet, r)


def no_prices(requests: int, shuttles: int) -> np.ndarray:
    """Return an infinite price for each field of `Prices`, request and shuttle."""
    return np.full((_PRICE_COUNT, requests, shuttles), np.inf)


@entry
def fill_prices(fleet: Fleet, r: int, now: int, prices: np.ndarray, row: int) -> None:
    """Write each shuttle's bid for an open request into one row of `no_prices`."""
    request = new_request(fleet, r)
    in_reach, _ = find_in_reach(fleet, request, now)
    for k in range(in_reach):
        v, insertion, cost = cheapest_bid(fleet, request, k, k + 1, np.inf)
        if v != NO_SHUTTLE:
            prices[COST, row, v] = cost / MS
            prices[PICKUP_TIME, row, v] = insertion.pickup / MS
            prices[DROPOFF_TIME, row, v] = insertion.dropoff / MS
            prices[ADDED_DRIVING, row, v] = insertion.added_driving / MS
            prices[DISSATISFACTION, row, v] = insertion.dissatisfaction / MS


@entry
def bid_of(fleet: Fleet, v: int, r: int, now: int) -> tuple[int, int, int, int]:
    """Return the positions and times of one shuttle's bid. The positions are `NO_POSITION` if it has none."""
    request = new_request(fleet, r)
    in_reach, _ = find_in_reach(fleet, request, now)
    for k in range(in_reach):
        if fleet.candidates[k] == v:
            insertion = cheapest_bid(fleet, request, k, k + 1, np.inf).insertion
            return insertion.i, insertion.j, insertion.pickup, insertion.dropoff
    return NO_POSITION, NO_POSITION, 0, 0


@entry
def travel_times_s(fleet: Fleet, origins: np.ndarray, destinations: np.ndarray, now: int) -> np.ndarray:
    """Return the seconds of a drive that starts now, by origin and destination."""
    times = np.empty((len(origins), len(destinations)))
    for column in range(len(destinations)):
        search_around(fleet.roads, destinations[column], destinations[column])
        for row in range(len(origins)):
            time = drive_time(fleet.roads, origins[row], destinations[column], now)
            times[row, column] = time / MS if time < FAR else np.inf
    return times


@kernel
def finish_of(fleet: Fleet, v: int, now: int) -> tuple[int, int, int]:
    """Locate a shuttle, and return how many calls it has ahead, and when and where it leaves the last of them."""
    locate(fleet, v, now)
    update_schedule(fleet, v)
    shuttle = fleet.shuttles[v]
    calls, finish = 0, now
    last_place = shuttle.anchor if shuttle.target == NOWHERE else shuttle.target
    for stop in fleet.stops[v, : shuttle.stop_count]:
        if is_call(stop):
            calls, finish, last_place = calls + 1, stop.leave, stop.place
    return calls, finish, last_place


@entry
def _survey(fleet: Fleet, now: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    xy, finish_s = np.empty((fleet.size, 4)), np.empty(fleet.size)
    counts, flags = np.empty((3, fleet.size), np.int64), np.empty((2, fleet.size), np.bool_)
    for v in range(fleet.size):
        calls, finish, last_place = finish_of(fleet, v, now)
        shuttle = fleet.shuttles[v]
        here, there = fleet.roads.places[shuttle.anchor], fleet.roads.places[last_place]
        xy[v, _X], xy[v, _Y], xy[v, _FINISH_X], xy[v, _FINISH_Y] = here.x, here.y, there.x, there.y
        finish_s[v] = finish / MS
        counts[_CAPACITY, v], counts[_LOAD, v], counts[_CALLS, v] = shuttle.capacity, shuttle.load, calls
        flags[_ON_DUTY, v] = shuttle.phase != OFF_DUTY and not shuttle.is_removed
        is_standing = shuttle.phase == IDLE and not shuttle.has_new_first_stop
        flags[_IS_IDLE, v] = is_standing and flags[_ON_DUTY, v]
    return xy, finish_s, counts, flags


def survey(fleet: Fleet, shuttle_ids: list[str], now: int) -> FleetView:
    """Return the fleet as a plug-in sees it."""
    xy, finish_s, counts, flags = _survey.call(fleet, now)
    return FleetView(
        shuttle_id=shuttle_ids,
        place=xy[:, :_FINISH_X],
        capacity=counts[_CAPACITY],
        load=counts[_LOAD],
        stops=counts[_CALLS],
        finish_place=xy[:, _FINISH_X:],
        finish_s=finish_s,
        is_on_duty=flags[_ON_DUTY],
        is_idle=flags[_IS_IDLE],
    )
