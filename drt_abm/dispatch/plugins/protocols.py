"""What a researcher's own objects see and return. Times are seconds, and places are x and y in metres."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

PLUGIN_METHODS = {
    "selector": "select",
    "assigner": "choose",
    "router": "link_times",
    "batch_assigner": "assign",
    "rebalancer": "rebalance",
}
"""The keywords of `DRTModel` that take a researcher's own object, and the method that each must have."""


@dataclass(frozen=True)
class Request:
    """What the rider has asked for."""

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
    """A shuttle that could drive straight to the pickup within `max_wait_s`, which would take `reach_s`."""

    shuttle_id: str
    capacity: int
    load: int
    stops: int
    reach_s: float
    route: np.ndarray = field(repr=False)
    """The x and y of its remaining path, from the first place at which it could turn."""


@dataclass(frozen=True)
class Offer:
    """One way to serve the request within every limit.

    The pickup goes before the stop at `pickup_position` of the shuttle's plan, and the drop-off before the stop
    at `dropoff_position`.
    """

    shuttle: ShuttleView
    pickup_position: int
    dropoff_position: int
    pickup_s: float
    dropoff_s: float
    added_driving_s: float
    dissatisfaction_s: float


class Prices(NamedTuple):
    """Each shuttle's bid for each request, as arrays [request, shuttle]. All are infinite where it has none."""

    cost_s: np.ndarray
    """What shuttles compete on under the settings."""
    pickup_s: np.ndarray
    dropoff_s: np.ndarray
    added_driving_s: np.ndarray
    dissatisfaction_s: np.ndarray


class FleetView(NamedTuple):
    """Each field has an item for each shuttle. A shuttle's position in these is its number."""

    shuttle_id: list[str]
    place: np.ndarray
    """The first place at which it could turn."""
    capacity: np.ndarray
    load: np.ndarray
    stops: np.ndarray
    """How many pickups and drop-offs it has ahead."""
    finish_place: np.ndarray
    """Where the last of those is. With none, where it was sent to wait, or else `place`."""
    finish_s: np.ndarray
    """When it leaves the last of those. With none, now."""
    is_on_duty: np.ndarray
    is_idle: np.ndarray
    """Whether it stands empty, on duty, with nowhere to go for the present."""


class CandidateSelector(Protocol):
    """Takes the place of FD-CVS."""

    def select(self, request: Request, shuttles: Sequence[ShuttleView]) -> Sequence[ShuttleView]:
        """Those of `shuttles` that are worth trying."""


class Assigner(Protocol):
    """Takes the place of SA-VA."""

    def choose(self, request: Request, offers: Sequence[Offer]) -> Offer | None:
        """One of `offers`, which are in order of fleet and position and never empty, or None to reject."""


class Router(Protocol):
    """Takes the place of CA-PP's link times. Shuttles take the quickest paths by these, and promise by them."""

    def link_times(self, links: pd.DataFrame, time_s: float) -> ArrayLike:
        """Seconds for each row of `links`. Called at the start, on the hour, and when an incident starts or ends.

        `links` has `from_node`, `to_node`, `length_m`, `free_flow_s` and `congested_s`.
        """


class BatchAssigner(Protocol):
    """Takes the place of the whole decision. An attribute `interval_s` sets the time between batches."""

    def assign(self, requests: list[Request], desk: Any) -> None:
        """Answer open requests through the `Desk`. Those that get no answer stay open for the next batch."""


class Rebalancer(Protocol):
    """Takes the place of the setting `rebalance`."""

    def rebalance(self, requests: list[Request], desk: Any) -> None:
        """Move shuttles through the `Desk`. `requests` are those made since the last call."""


class Plugins(NamedTuple):
    """These are the user's own objects, by the keywords of `DRTModel` that take them."""

    selector: CandidateSelector | None
    assigner: Assigner | None
    router: Router | None
    batch_assigner: BatchAssigner | None
    rebalancer: Rebalancer | None
