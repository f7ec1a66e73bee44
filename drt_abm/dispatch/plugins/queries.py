"""Python can take the steps of a decision one at a time, for plug-ins and for explanations."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from drt_abm.dispatch.curves import X, Y, add_detour, add_path, add_route, nearest_point
from drt_abm.dispatch.fd_cvs import find_in_reach, rank_by_frechet
from drt_abm.dispatch.insertion import best_insertion, check_insertion
from drt_abm.dispatch.plugins.protocols import Offer, Request, ShuttleView
from drt_abm.dispatch.plugins.shortlist import offers_of, request_fields, shortlist, views_of
from drt_abm.dispatch.rejection import rejection_reason
from drt_abm.dispatch.request import new_request
from drt_abm.engine.clock import MS, NEVER
from drt_abm.engine.jit.compiled import entry
from drt_abm.fleet.limits import EVERY_LIMIT, NO_POSITION, Insertion
from drt_abm.fleet.plans import restore_plans, save_plan, take_out
from drt_abm.fleet.service_day import ServiceDay
from drt_abm.fleet.state import Fleet
from drt_abm.fleet.stops import CALLS
from drt_abm.fleet.timing import locate, update_schedule


class Shortlist(NamedTuple):
    """A shortlist has the offers for one request, or the `reason` why there are none."""

    reason: int
    candidates: list[int]
    views: dict[int, ShuttleView]
    """This has at least the shuttles that made offers, by number."""
    offers: list[Offer]


_blank = object.__new__


@entry
def _in_reach(fleet: Fleet, r: int, now: int) -> tuple[np.ndarray, int]:
    count, reason = find_in_reach(fleet, new_request(fleet, r), now)
    return fleet.candidates[:count], reason


@entry
def _ranked(fleet: Fleet, r: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    rank_by_frechet(fleet, new_request(fleet, r), count, count)
    return fleet.candidates[:count], fleet.frechet


@entry
def _route(fleet: Fleet, v: int, now: int) -> np.ndarray:
    locate(fleet, v, now)
    end = add_route(fleet, v, 0, NEVER)
    return fleet.curves[:, :end]


@entry
def _detour(fleet: Fleet, v: int, r: int) -> np.ndarray:
    rider = fleet.riders[r]
    start = add_path(fleet, 0, rider.origin, rider.destination)
    free = add_route(fleet, v, start, rider.ready)
    end = add_detour(
        fleet, rider.origin, start, nearest_point(fleet, start, free, rider.origin)[0], start, free
    )
    return fleet.curves[:, free:end]


@entry
def _path(fleet: Fleet, origin: int, destination: int) -> np.ndarray:
    end = add_path(fleet, 0, origin, destination)
    return fleet.curves[:, :end]


@entry
def _plan(fleet: Fleet, v: int, now: int) -> np.ndarray:
    locate(fleet, v, now)
    update_schedule(fleet, v)
    return fleet.stops[v, : fleet.shuttles[v].stop_count]


@entry
def _insertion(fleet: Fleet, v: int, r: int, i: int, j: int) -> Insertion:
    request = new_request(fleet, r)
    update_schedule(fleet, v)
    if i == NO_POSITION:
        return best_insertion(fleet, request, v, EVERY_LIMIT, NEVER)
    return check_insertion(fleet, request, v, i, j, EVERY_LIMIT)


@entry
def _take_out(fleet: Fleet, v: int, r: int) -> None:
    save_plan(fleet, v)
    take_out(fleet, v, r)


@entry
def _put_back(fleet: Fleet) -> None:
    restore_plans(fleet)


@entry
def _rejection_reason(fleet: Fleet, shuttles: np.ndarray, r: int) -> int:
    for k in range(len(shuttles)):
        fleet.candidates[k] = shuttles[k]
    return rejection_reason(fleet, new_request(fleet, r), 0, len(shuttles))


def _points(curve: np.ndarray) -> np.ndarray:
    return np.stack([curve[X], curve[Y]], axis=1)


class DispatchQueries:
    """No query changes a plan or a result. Those about a request must follow `in_reach` at the same instant."""

    def __init__(self, day: ServiceDay) -> None:
        self.day = day
        self._ids: list[str] = []
        self._ids_until = 0

    def load(self, has_selector: bool) -> None:
        """Load what a selector or an assigner needs now, so that it is not timed as simulation."""
        fleet, no_shuttles = self.day.fleet, np.zeros(0, np.int64)
        request_fields.load(fleet, 0)
        if has_selector:
            _in_reach.load(fleet, 0, 0)
            views_of.load(fleet, no_shuttles, 0, 0)
            offers_of.load(fleet, no_shuttles, 0)
            _rejection_reason.load(fleet, no_shuttles, 0)
        else:
            shortlist.load(fleet, 0, 0, False)

    def in_reach(self, r: int, now: int) -> tuple[list[int], int]:
        """Return the shuttles in reach, and the reason to give if there are none."""
        candidates, reason = _in_reach.call(self.day.fleet, r, now)
        return candidates.tolist(), reason

    def frechet_m(self, r: int, count: int) -> dict[int, float]:
        """Return the Fréchet distance of each of the `count` shuttles in reach, the least first."""
        candidates, squared = _ranked(self.day.fleet, r, count)
        return {v: float(np.sqrt(squared[v])) for v in candidates.tolist()}

    def xy(self, place: int) -> tuple[float, float]:
        """Return a place's x and y, in metres."""
        places = self.day.demand.places
        return float(places["x"][place]), float(places["y"][place])

    def shuttle_ids(self, now: int) -> list[str]:
        """Return the id of each shuttle's present shift. The list is shared, so it must not be changed."""
        if now >= self._ids_until:
            roster = self.day.roster
            shifts = [roster.shift_at(v, now) for v in range(len(roster.shifts))]
            self._ids = [roster.ids[shift.row] for shift in shifts]
            self._ids_until = min((shift.end for shift in shifts if shift.end > now), default=NEVER)
        return self._ids

    # A frozen dataclass's own constructor takes three times as long as filling its `__dict__`, and these
    # objects are most of what an assigner costs.
    def request(self, r: int) -> Request:
        """Return a request as a plug-in sees it."""
        demand, request = self.day.demand, _blank(Request)
        fields = request.__dict__
        fields["request_id"], fields["time_s"] = demand.ids[r], demand.time.item(r) / MS
        (
            fields["ready_s"],
            fields["party_size"],
            fields["origin"],
            fields["destination"],
            fields["direct_s"],
            fields["wheelchairs"],
            fields["latest_pickup_s"],
        ) = request_fields.call(self.day.fleet, r)
        return request

    def _as_views(self, rows: np.ndarray, points: np.ndarray, now: int) -> dict[int, ShuttleView]:
        ids, views = self.shuttle_ids(now), {}
        for v, capacity, load, stops, route_start, route_end, reach_s in rows.tolist():
            views[v] = view = _blank(ShuttleView)
            fields = view.__dict__
            fields["shuttle_id"], fields["capacity"], fields["load"] = ids[v], capacity, load
            fields["stops"], fields["reach_s"] = stops, reach_s
            fields["route"] = points[route_start:route_end]
        return views

    def _as_offers(self, rows: np.ndarray, views: dict[int, ShuttleView]) -> list[Offer]:
        offers = []
        for v, i, j, pickup, dropoff, added_driving, dissatisfaction in rows.tolist():
            offers.append(offer := _blank(Offer))
            fields = offer.__dict__
            fields["shuttle"], fields["pickup_position"], fields["dropoff_position"] = views[v], i, j
            fields["pickup_s"], fields["dropoff_s"] = pickup / MS, dropoff / MS
            fields["added_driving_s"], fields["dissatisfaction_s"] = added_driving / MS, dissatisfaction / MS
        return offers

    def views(self, shuttles: list[int], r: int, now: int) -> dict[int, ShuttleView]:
        """Return these shuttles as a plug-in sees them for a request, by number."""
        rows, points = views_of.call(self.day.fleet, np.array(shuttles, np.int64), r, now)
        return self._as_views(rows, points, now)

    def view(self, v: int, r: int, now: int) -> ShuttleView:
        """Return one shuttle as a plug-in sees it for a request."""
        return self.views([v], r, now)[v]

    def offers(self, views: dict[int, ShuttleView], r: int) -> list[Offer]:
        """Return these shuttles' offers for a request, in order of fleet and position."""
        return self._as_offers(offers_of.call(self.day.fleet, np.array(sorted(views), np.int64), r), views)

    def shortlist(self, r: int, now: int, filters: bool) -> Shortlist:
        """List the offers of FD-CVS's candidates if it `filters`, and otherwise of all. This needs no `in_reach`."""
        reason, tried, offers, views, points = shortlist.call(self.day.fleet, r, now, filters)
        bidders = self._as_views(views, points, now)
        return Shortlist(reason, tried.tolist(), bidders, self._as_offers(offers, bidders))

    def insertion(self, v: int, r: int, i: int = NO_POSITION, j: int = NO_POSITION) -> Insertion:
        """Return the insertion at these positions or, without them, Algorithm 4's choice."""
        return _insertion(self.day.fleet, v, r, i, j)

    def rejection_reason(self, shuttles: list[int], r: int) -> int:
        """Return why none of these shuttles can take a request."""
        return _rejection_reason(self.day.fleet, np.array(shuttles, np.int64), r)

    def route(self, v: int, now: int) -> np.ndarray:
        """Return a shuttle's remaining path, which is FD-CVS's curve P."""
        return _points(_route(self.day.fleet, v, now))

    def detour(self, v: int, r: int) -> np.ndarray:
        """Return FD-CVS's curve Q for a shuttle and a request."""
        return _points(_detour(self.day.fleet, v, r))

    def plan(self, v: int, now: int) -> np.ndarray:
        """Return a shuttle's stops, duties among them, with their planned times."""
        return _plan(self.day.fleet, v, now).copy()

    def calls(self, v: int, now: int) -> np.ndarray:
        """Return the pickups and drop-offs of `plan`."""
        plan = self.plan(v, now)
        return plan[np.isin(plan["kind"], CALLS)]

    def path(self, places: list[int]) -> np.ndarray:
        """Return the points along the roads through these places."""
        parts = [_points(_path(self.day.fleet, a, b)) for a, b in pairwise(places)]
        return np.concatenate([[self.xy(places[0])], *parts])

    @contextmanager
    def without(self, v: int, riders: list[int]) -> Iterator[None]:
        """Take these waiting riders out of a located shuttle's plan, for the length of the block."""
        for r in riders:
            _take_out(self.day.fleet, v, r)
        yield
        if riders:
            _put_back(self.day.fleet)
