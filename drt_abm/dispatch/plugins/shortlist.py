"""These entries gather what a selector or an assigner is shown, in few calls from Python."""

import numpy as np

from drt_abm.dispatch.curves import X, Y, add_route
from drt_abm.dispatch.fd_cvs import find_in_reach, rank_by_frechet
from drt_abm.dispatch.plugins.offers import OFFER, list_offers
from drt_abm.dispatch.rejection import rejection_reason
from drt_abm.dispatch.request import new_request
from drt_abm.engine.clock import MS, NEVER
from drt_abm.engine.jit.compiled import Records, allocating, entry, kernel, record
from drt_abm.fleet.reasons import NONE
from drt_abm.fleet.state import Fleet
from drt_abm.fleet.stops import UNKNOWN
from drt_abm.fleet.timing import locate
from drt_abm.roads.graph import FAR
from drt_abm.roads.time_dependent import drive_time

VIEW = record("shuttle", "capacity", "load", "stops", "route_start", "route_end", reach_s="f8")
Views = tuple[Records, np.ndarray]
"""These are a `VIEW` of each shuttle, and the points of all their routes."""


@entry
def request_fields(fleet: Fleet, r: int) -> tuple[object, ...]:
    """Return the fields of a `Request` from `ready_s` on."""
    rider = fleet.riders[r]
    origin, destination = fleet.roads.places[rider.origin], fleet.roads.places[rider.destination]
    return (
        rider.ready / MS,
        rider.party,
        (origin.x, origin.y),
        (destination.x, destination.y),
        np.nan if rider.direct == UNKNOWN else rider.direct / MS,
        rider.wheelchairs,
        rider.latest_pickup / MS if 0 <= rider.latest_pickup < NEVER else np.inf,
    )


@kernel
def _reach_s(fleet: Fleet, v: int, r: int, now: int) -> float:
    shuttle = fleet.shuttles[v]
    if shuttle.anchor_time >= NEVER:
        return np.inf
    drive = drive_time(fleet.roads, shuttle.anchor, fleet.riders[r].origin, shuttle.anchor_time)
    reach = shuttle.anchor_time - now + drive
    return reach / MS if reach < FAR else np.inf


@allocating
def _views(fleet: Fleet, shuttles: np.ndarray, r: int, now: int) -> Views:
    views, end = np.empty(len(shuttles), VIEW), 0
    for k in range(len(shuttles)):
        v, view = shuttles[k], views[k]
        locate(fleet, v, now)
        shuttle = fleet.shuttles[v]
        view.shuttle, view.capacity, view.load = v, shuttle.capacity, shuttle.load
        view.stops, view.reach_s, view.route_start = shuttle.stop_count, _reach_s(fleet, v, r, now), end
        view.route_end = end = add_route(fleet, v, end, NEVER)
    points = np.empty((end, 2))
    for k in range(end):
        points[k, 0], points[k, 1] = fleet.curves[X, k], fleet.curves[Y, k]
    return views, points


@entry
def views_of(fleet: Fleet, shuttles: np.ndarray, r: int, now: int) -> Views:
    """Return what a plug-in sees of these shuttles."""
    return _views(fleet, shuttles, r, now)


@entry
def offers_of(fleet: Fleet, shuttles: np.ndarray, r: int) -> Records:
    """Return every offer that these located shuttles have for a request."""
    return list_offers(fleet, new_request(fleet, r), shuttles)


@kernel
def _sort(numbers: np.ndarray) -> None:
    """Sort a few numbers in place. NumPy's sort would take seconds to compile."""
    for end in range(1, len(numbers)):
        k = end
        while k > 0 and numbers[k] < numbers[k - 1]:
            numbers[k], numbers[k - 1] = numbers[k - 1], numbers[k]
            k -= 1


@entry
def shortlist(
    fleet: Fleet, r: int, now: int, filters: bool
) -> tuple[int, np.ndarray, Records, Records, np.ndarray]:
    """List the offers of FD-CVS's candidates if it `filters`, and otherwise of every shuttle in reach.

    Return the reason if there are none, the shuttles tried, the offers, and `Views` of those that made them.
    """
    request = new_request(fleet, r)
    count, reason = find_in_reach(fleet, request, now)
    parameters, candidates = fleet.parameters, fleet.candidates
    at_a_time = parameters.candidate_count if filters else count
    last = count if parameters.widen else min(at_a_time, count)
    if at_a_time < count:
        rank_by_frechet(fleet, request, count, last)
    offers, tried = np.empty(0, OFFER), 0
    while tried < last and not len(offers):
        start, tried = tried, min(tried + at_a_time, last)
        _sort(candidates[start:tried])
        offers = list_offers(fleet, request, candidates[start:tried])
    if count:
        reason = NONE if len(offers) else rejection_reason(fleet, request, 0, tried)
    bidders, bidder_count = np.empty(len(offers), np.int64), 0
    for k in range(len(offers)):
        if k == 0 or offers[k].shuttle != offers[k - 1].shuttle:
            bidders[bidder_count] = offers[k].shuttle
            bidder_count += 1
    views, points = _views(fleet, bidders[:bidder_count], r, now)
    return reason, candidates[:tried], offers, views, points
