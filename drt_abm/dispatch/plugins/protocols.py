"""These are what a researcher's own objects see and return. Times are seconds, and places are x and y in metres."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from drt_abm.agents.plugins.desk import Desk

PLUGIN_METHODS = {
    "selector": "select",
    "assigner": "choose",
    "router": "link_times",
    "batch_assigner": "assign",
    "rebalancer": "rebalance",
}
"""These keywords of `DRTModel` take a researcher's own object, which must have this method."""


@dataclass(frozen=True)
class Request:
    """A request is what a rider has asked for.

    Attributes:
        request_id: Its id, as in the trips.
        time_s: When it was made.
        ready_s: When the rider is ready, and their wait starts.
        party_size: The number of people who travel together.
        origin: The place of the pickup.
        destination: The place of the drop-off.
        direct_s: The dispatcher's estimate of a direct ride.
        wheelchairs: How many of the party stay in a wheelchair.
        latest_pickup_s: When the longest wait is over.
    """

    request_id: str
    time_s: float
    ready_s: float
    party_size: int
    origin: tuple[float, float]
    destination: tuple[float, float]
    direct_s: float
    wheelchairs: int = 0
    latest_pickup_s: float = math.inf


@dataclass(frozen=True, eq=False)
class ShuttleView:
    """This is what a plug-in sees of a shuttle that could drive straight to the pickup in time.

    Attributes:
        shuttle_id: The id of its present shift.
        capacity: Its seats.
        load: The people on board.
        stops: The length of its plan.
        reach_s: How long it would take to drive straight to the pickup.
        route: The places of its remaining path, from the first at which it could turn.
    """

    shuttle_id: str
    capacity: int
    load: int
    stops: int
    reach_s: float
    route: np.ndarray = field(repr=False)


@dataclass(frozen=True)
class Offer:
    """An offer is one way to serve a request within every limit.

    Attributes:
        shuttle: The shuttle that makes it.
        pickup_position: The number of the stop in the shuttle's plan before which the pickup goes.
        dropoff_position: The number of the stop before which the drop-off goes.
        pickup_s: The time of pickup that would be promised.
        dropoff_s: The time of drop-off that would be promised.
        added_driving_s: The driving that it adds.
        dissatisfaction_s: The dissatisfaction that it adds to all the shuttle's riders, as SA-VA counts it.
    """

    shuttle: ShuttleView
    pickup_position: int
    dropoff_position: int
    pickup_s: float
    dropoff_s: float
    added_driving_s: float
    dissatisfaction_s: float


class Prices(NamedTuple):
    """Prices are each shuttle's bid for each request, as arrays [request, shuttle] that are infinite where it has none.

    Attributes:
        cost_s: The cost by which the built-in dispatcher would choose, under the settings.
        pickup_s: The time of pickup that would be promised.
        dropoff_s: The time of drop-off that would be promised.
        added_driving_s: The driving that the bid adds.
        dissatisfaction_s: The dissatisfaction that it adds to all the shuttle's riders.
    """

    cost_s: np.ndarray
    pickup_s: np.ndarray
    dropoff_s: np.ndarray
    added_driving_s: np.ndarray
    dissatisfaction_s: np.ndarray


class FleetView(NamedTuple):
    """Each field of this view has an item for each shuttle, whose position in them is its number.

    Attributes:
        shuttle_id: The id of its present shift.
        place: The first place at which it could turn.
        capacity: Its seats.
        load: The people on board.
        stops: How many pickups and drop-offs it has ahead.
        finish_place: Where the last of those is. With none, it is where the shuttle was sent to wait, or else `place`.
        finish_s: When it leaves the last of those. With none, it is now.
        is_on_duty: Whether it is in a shift, and has not been removed.
        is_idle: Whether it stands empty, on duty, with nowhere to go for the present.
    """

    shuttle_id: list[str]
    place: np.ndarray
    capacity: np.ndarray
    load: np.ndarray
    stops: np.ndarray
    finish_place: np.ndarray
    finish_s: np.ndarray
    is_on_duty: np.ndarray
    is_idle: np.ndarray


class CandidateSelector(Protocol):
    """A selector takes the place of FD-CVS."""

    def select(self, request: Request, shuttles: Sequence[ShuttleView]) -> Sequence[ShuttleView]:
        """Return those of the shuttles that are worth trying.

        Args:
            request: The request to be served.
            shuttles: The shuttles in reach.
        """


class Assigner(Protocol):
    """An assigner takes the place of SA-VA."""

    def choose(self, request: Request, offers: Sequence[Offer]) -> Offer | None:
        """Return one of the offers, or None to reject the request.

        Args:
            request: The request to be served.
            offers: The candidates' offers, in order of fleet and position. There is always at least one.
        """


class Router(Protocol):
    """A router takes the place of CA-PP's link times. Shuttles drive, and promise, by its times."""

    def link_times(self, links: pd.DataFrame, time_s: float) -> ArrayLike:
        """Return the seconds for each link. It is asked at the start, on the hour, and as incidents start and end.

        Args:
            links: A row for each link, with `from_node`, `to_node`, `length_m`, `free_flow_s` and `congested_s`.
            time_s: The time for which they are wanted.
        """


class BatchAssigner(Protocol):
    """A batch assigner takes the place of the whole decision. Its `interval_s` is the time between batches."""

    def assign(self, requests: list[Request], desk: "Desk") -> None:
        """Answer open requests. Those that get no answer stay open for the next batch.

        Args:
            requests: The requests that are open.
            desk: The desk through which to ask for prices and to answer.
        """


class Rebalancer(Protocol):
    """A rebalancer takes the place of the setting `rebalance`."""

    def rebalance(self, requests: list[Request], desk: "Desk") -> None:
        """Move shuttles to where they will be needed.

        Args:
            requests: The requests that were made since the last call.
            desk: The desk through which to see the fleet and to move it.
        """


class Plugins(NamedTuple):
    """These are the user's own objects, by the keywords of `DRTModel` that take them."""

    selector: CandidateSelector | None
    assigner: Assigner | None
    router: Router | None
    batch_assigner: BatchAssigner | None
    rebalancer: Rebalancer | None
