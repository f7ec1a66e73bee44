"""This is the half of the `Desk` that changes nothing. It tells nothing of the future."""

from collections.abc import Iterable
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from drt_abm.agents.passenger import Passenger, is_open, is_waiting
from drt_abm.agents.plugins.session import DeskSession
from drt_abm.agents.shuttle import Shuttle
from drt_abm.dispatch.plugins.groups import group_prices_s, shuttles_in_reach
from drt_abm.dispatch.plugins.prices import fill_prices, no_prices, survey, travel_times_s
from drt_abm.dispatch.plugins.protocols import FleetView, Prices, Request
from drt_abm.engine.clock import MS
from drt_abm.errors import InputError
from drt_abm.fleet.stops import UNKNOWN

Rider = Request | Passenger
"""Plug-ins are given requests, and a subclass of `Dispatcher` passengers. The desk takes either."""


def _as_list(given: Any, call: str) -> list[Any]:
    if not hasattr(given, "__iter__") or isinstance(given, str):
        raise InputError(f"desk.{call}: give a list in place of {given!r}.")
    return list(given)


class DeskQueries:
    """These are the questions that the desk answers, and the checks of what it is given."""

    def __init__(self, session: DeskSession) -> None:
        self.session = session
        self._manager = session.manager
        self._day = session.day
        self._queries = session.manager.queries

    @property
    def now_s(self) -> float:
        """Return the time, in seconds after midnight."""
        self._check_open("now_s")
        return self.session.now / MS

    @property
    def fleet(self) -> FleetView:
        """Return where the shuttles are, and what they have to do."""
        self._check_open("fleet")
        return survey(self._day.fleet, self._queries.shuttle_ids(self.session.now)[:], self.session.now)

    @property
    def waiting(self) -> dict[Request, int]:
        """Return the riders who have a shuttle but have not boarded, in order of request, each with its number."""
        self._check_open("waiting")
        riders = filter(is_waiting, self._manager.passengers.values())
        return {self._queries.request(rider.index): int(rider.shuttle) for rider in riders}

    def prices(self, requests: Iterable[Rider]) -> Prices:
        """Return each shuttle's bid for each request, if that request alone were added to its plan.

        Args:
            requests: Open requests, each as a `Request` or a `Passenger`.
        """
        self._check_open("prices")
        passengers = [self._open_rider(request, "prices") for request in _as_list(requests, "prices")]
        prices = no_prices(len(passengers), len(self._day.shuttles))
        for row, passenger in enumerate(passengers):
            self._manager.ask_shuttles(passenger)
            fill_prices.call(self._day.fleet, passenger.index, self.session.now, prices, row)
        return Prices._make(prices)

    def price_groups(
        self, shuttle: int, groups: Iterable[Iterable[Rider]], without: Iterable[Rider] = ()
    ) -> np.ndarray:
        """Return for each group the least `cost_s` of adding all its riders to one shuttle, or infinity.

        Args:
            shuttle: The shuttle's number.
            groups: Lists of requests that are open, waiting for another shuttle, or named in `without`.
            without: Riders who wait for this shuttle, and are left out of its plan before the groups are priced.
        """
        call = "price_groups"
        v = self._shuttle_number(shuttle, call)
        left_out = self._riders(without, call)
        for passenger in left_out:
            if not (passenger.is_planned and passenger.shuttle == v):
                raise InputError(
                    f"desk.{call}: {passenger}, in `without`, is not waiting for shuttle number {v}."
                )
        groups = [_as_list(group, call) for group in _as_list(groups, call)]
        # A rider is in many groups, and is looked up once.
        riders_by_id = {id(given): given for group in groups for given in group}
        passengers = {key: self._rider(given, call) for key, given in riders_by_id.items()}
        for passenger in passengers.values():
            if passenger.is_planned and passenger.shuttle == v and passenger not in left_out:
                raise InputError(f"desk.{call}: {passenger} has this shuttle already. Add them to `without`.")
        in_reach = {passenger.index for passenger in passengers.values() if self._may_take(v, passenger)}
        prices = np.full(len(groups), np.inf)
        riders, ends, rows = [], [], []  # The kernel takes the groups that are in reach, one after another.
        for row, group in enumerate(groups):
            numbers = {passengers[id(given)].index for given in group}
            if len(numbers) < len(group):
                raise InputError(f"desk.{call}: group {row} has a request twice.")
            if not numbers:
                prices[row] = 0
            elif numbers <= in_reach:
                riders += sorted(numbers)
                ends.append(len(riders))
                rows.append(row)
        if rows:
            arrays = (np.array(numbers, np.int64) for numbers in (riders, ends, [p.index for p in left_out]))
            prices[rows] = group_prices_s.call(self._day.fleet, v, *arrays, self.session.now)
        return prices

    def travel_s(self, origins: ArrayLike, destinations: ArrayLike) -> np.ndarray:
        """Return an array [origin, destination] of the seconds of a drive that starts now.

        Args:
            origins: Places as x and y in metres. Each stands for the node that is nearest to it.
            destinations: Places, likewise.
        """
        self._check_open("travel_s")
        nodes = (self._nearest_nodes(places, "travel_s") for places in (origins, destinations))
        return travel_times_s.call(self._day.fleet, *nodes, self.session.now)

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {request_id: r for r, request_id in enumerate(self._day.demand.ids.tolist())}

    @cached_property
    def _served_nodes(self) -> tuple[np.ndarray, KDTree]:
        """Return the nodes of the largest connected part of the roads and of any with a depot, and a tree of them."""
        network = self._day.network
        nodes = np.flatnonzero(
            network.in_main_part | np.isin(network.part, network.part[self._day.roster.depot])
        )
        return nodes.astype(np.int64), KDTree(network.xy[nodes])

    @cached_property
    def _furthest_m(self) -> float:
        """Return how far any place on the map can be from a served node."""
        network = self._day.network
        return float(
            np.hypot(*np.ptp(network.xy, axis=0)) + network.length_m.max() + self._day.settings.max_snap_m
        )

    def _nearest_nodes(self, places: Any, call: str) -> np.ndarray:
        try:
            xy = np.asarray(places, float)
        except (TypeError, ValueError):
            xy = np.array(np.nan)
        if xy.size and not (xy.ndim in (1, 2) and xy.shape[-1] == 2 and (abs(xy) < 1e12).all()):
            raise InputError(f"desk.{call}: give each place as its x and y in metres, not {places!r}.")
        nodes, tree = self._served_nodes
        away_m, nearest = tree.query(xy.reshape(-1, 2))
        if (away_m > self._furthest_m).any():
            x, y = xy.reshape(-1, 2)[away_m.argmax()]
            raise InputError(
                f"desk.{call}: ({x:g}, {y:g}) is {away_m.max() / 1000:,.0f} km from the roads. Give x and y in metres, "
                "as the requests have them."
            )
        return nodes[nearest]

    def _may_take(self, v: int, passenger: Passenger) -> bool:
        if passenger.index not in self.session.in_reach:
            self._manager.ask_shuttles(passenger)
            near = shuttles_in_reach.call(self._day.fleet, passenger.index, self.session.now)
            self.session.in_reach[passenger.index] = set(near.tolist())
        return v in self.session.in_reach[passenger.index]

    def _check_open(self, call: str) -> None:
        if not self.session.is_open:
            raise InputError(f"desk.{call}: the desk can be used only during the call to which it is passed.")

    def _shuttle_number(self, shuttle: Any, call: str) -> int:
        self._check_open(call)
        v = shuttle.index if isinstance(shuttle, Shuttle) else shuttle
        count = len(self._day.shuttles)
        if isinstance(v, bool) or not isinstance(v, Integral) or not 0 <= int(v) < count:
            raise InputError(
                f"desk.{call}: {shuttle!r} is no shuttle. Give its position in desk.fleet, from 0 to {count - 1}, "
                "and not its id."
            )
        return int(v)

    def _rider(self, given: Any, call: str) -> Passenger:
        """Return the passenger that a user means, who must be open or waiting."""
        self._check_open(call)
        passengers = self._manager.passengers
        if isinstance(given, Request):
            passenger = passengers.get(self._numbers.get(given.request_id, UNKNOWN))
        elif isinstance(given, Passenger):
            passenger = given if passengers.get(given.index) is given else None
        else:
            raise InputError(f"desk.{call}: {given!r} is no request. Give one of those that you were passed.")
        if passenger is None or not (is_open(passenger) or is_waiting(passenger)):
            raise InputError(
                f"desk.{call}: request {given.request_id} is neither open nor waiting for a shuttle."
            )
        if self._day.ruled_out[passenger.index]:
            raise InputError(
                f"desk.{call}: request {given.request_id} cannot be served, and is rejected for you."
            )
        return passenger

    def _riders(self, given: Any, call: str) -> list[Passenger]:
        """Return the passengers in order of request, so that the order in which they are given changes no result."""
        passengers = {}
        for rider in _as_list(given, call):
            passenger = self._rider(rider, call)
            if passenger.index in passengers:
                raise InputError(f"desk.{call}: {passenger} is given twice.")
            passengers[passenger.index] = passenger
        return [passengers[r] for r in sorted(passengers)]

    def _open_rider(self, given: Any, call: str) -> Passenger:
        passenger = self._rider(given, call)
        if passenger.is_planned:
            raise InputError(f"desk.{call}: {passenger} has a shuttle already. Call desk.unassign first.")
        return passenger
