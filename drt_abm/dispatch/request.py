"""A request is handed to the algorithms as its two stops, with their windows of time."""

from typing import Any, NamedTuple

from drt_abm.dispatch.time_windows import set_limits
from drt_abm.engine.jit.compiled import inline, kernel
from drt_abm.fleet.state import NEW_DROPOFF, NEW_PICKUP, Fleet
from drt_abm.fleet.stops import UNKNOWN, make_calls
from drt_abm.roads.travel import search_around


class NewRequest(NamedTuple):
    """This is a request that is in no plan. Its two stops are rows of `fleet.new_stops`."""

    pickup: Any
    dropoff: Any


@kernel
def new_request(fleet: Fleet, r: int) -> NewRequest:
    """Make a rider's two stops, with the limits that are worked out when the request is first heard.

    Kernels cannot allocate, so the stops of every request are the same two rows. Use only the one that was made last.
    """
    rider = fleet.riders[r]
    set_limits(fleet, r)
    search_around(fleet.roads, rider.origin, rider.destination)
    request = NewRequest(fleet.new_stops[NEW_PICKUP], fleet.new_stops[NEW_DROPOFF])
    make_calls(fleet.parameters, request.pickup, request.dropoff, r, rider)
    return request


@inline
def rider_of(fleet: Fleet, request: NewRequest) -> Any:
    """Return the row of `fleet.riders` that belongs to a request."""
    return fleet.riders[request.pickup.rider]


@inline
def has_a_way(fleet: Fleet, request: NewRequest) -> bool:
    """Return whether any road leads from a request's pickup to its drop-off."""
    return rider_of(fleet, request).direct != UNKNOWN
