"""The bids, the mask and the default observation for one request are compiled, being most of a step's work."""

import numpy as np

from drt_abm.dispatch.fd_cvs import find_in_reach
from drt_abm.dispatch.plugins.prices import finish_of
from drt_abm.dispatch.request import new_request
from drt_abm.dispatch.sa_va import cheapest_bid
from drt_abm.engine.clock import MS
from drt_abm.engine.jit.compiled import entry, inline
from drt_abm.fleet.state import Fleet
from drt_abm.fleet.stops import NO_SHUTTLE

PER_SHUTTLE, PER_REQUEST = 12, 7
TIME_UNIT_S = 600
COUNT_UNIT = 10
BOUND = 10
"""No value of a default observation is further from 0 than this."""
_TIME_UNIT = TIME_UNIT_S * MS


@inline
def _write_place(
    fleet: Fleet, place: int, frame: tuple[float, float, float], values: np.ndarray, k: int
) -> None:
    centre_x, centre_y, unit_m = frame
    spot = fleet.roads.places[place]
    values[k], values[k + 1] = (spot.x - centre_x) / unit_m, (spot.y - centre_y) / unit_m


@entry
def view_request(
    fleet: Fleet, r: int, now: int, frame: tuple[float, float, float], time_of_day: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the default observation, the mask, and each shuttle's bid as positions and times.

    `docs/guides/learning.md` lists the observation's values.
    """
    observation = np.zeros(fleet.size * PER_SHUTTLE + PER_REQUEST, np.float32)
    mask, bids = np.zeros(fleet.size + 1, np.int8), np.empty((fleet.size, 4), np.int64)
    rider = fleet.riders[r]
    mask[fleet.size] = True
    request = new_request(fleet, r)
    in_reach, _ = find_in_reach(fleet, request, now)
    for k in range(in_reach):
        v, insertion, cost = cheapest_bid(fleet, request, k, k + 1, np.inf)
        if v != NO_SHUTTLE:
            bids[v, 0], bids[v, 1], bids[v, 2], bids[v, 3] = (
                insertion.i,
                insertion.j,
                insertion.pickup,
                insertion.dropoff,
            )
            values = observation[v * PER_SHUTTLE :]
            values[0] = mask[v] = True
            values[1] = cost / _TIME_UNIT
            values[2] = (insertion.pickup - rider.ready) / _TIME_UNIT
            values[3] = (insertion.dropoff - insertion.pickup - rider.direct) / _TIME_UNIT
            values[4] = insertion.added_driving / _TIME_UNIT
    for v in range(fleet.size):
        calls, finish, last_place = finish_of(fleet, v, now)
        shuttle, values = fleet.shuttles[v], observation[v * PER_SHUTTLE :]
        values[5] = shuttle.load / shuttle.capacity
        values[6] = calls / COUNT_UNIT
        values[7] = (finish - now) / _TIME_UNIT
        _write_place(fleet, shuttle.anchor, frame, values, 8)
        _write_place(fleet, last_place, frame, values, 10)
    values = observation[fleet.size * PER_SHUTTLE :]
    _write_place(fleet, rider.origin, frame, values, 0)
    _write_place(fleet, rider.destination, frame, values, 2)
    values[4], values[5], values[6] = rider.direct / _TIME_UNIT, rider.party / COUNT_UNIT, time_of_day
    for k in range(len(observation)):
        observation[k] = min(max(observation[k], -BOUND), BOUND)
    return observation, mask, bids
