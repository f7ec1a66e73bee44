"""A passenger is the agent for one request, from the moment it is made until it ends."""

from enum import auto
from typing import TYPE_CHECKING

import mesa

from drt_abm.dispatch.plugins.protocols import Offer
from drt_abm.engine.clock import MS, NEVER, to_ms
from drt_abm.engine.devs import State
from drt_abm.fleet.reasons import NONE, REASONS, STATUSES
from drt_abm.fleet.stops import NO_SHUTTLE, UNKNOWN

if TYPE_CHECKING:
    from drt_abm.model import DRTModel


class PassengerState(State):
    """A passenger who is served goes through the first four of these. Any other ends in one of the rest."""

    REQUESTING = auto()
    WAITING = auto()
    RIDING = auto()
    SERVED = auto()
    REJECTED = auto()
    CANCELLED = auto()
    NO_SHOW = auto()


REQUESTING = PassengerState.REQUESTING.value
WAITING = PassengerState.WAITING.value
RIDING = PassengerState.RIDING.value
FINAL_STATES = [PassengerState(status.upper()).value for status in STATUSES]
"""This has the state in which a request ends, for each reason."""


def _seconds(time: int) -> float | None:
    return None if time == UNKNOWN else float(time / MS)


class Passenger(mesa.Agent):
    """A passenger is a rider or a party. A subclass may replace `accepts` and `shows_up`.

    Times whose names end in `_s` are seconds, and None until they are known. The others are the engine's milliseconds.

    Args:
        model: The model, which makes a passenger from its `passenger_class` at the time of each request.
    """

    model: "DRTModel"
    deferred_until = UNKNOWN
    is_removed = False

    def __init__(self, model: "DRTModel") -> None:
        self.state: str = REQUESTING
        """This is REQUESTING, WAITING, RIDING and then SERVED; or else REJECTED, CANCELLED or NO_SHOW."""
        self.reason_code = NONE
        self.shuttle = NO_SHUTTLE
        self.reassignments = 0
        self.promised_pickup = self.promised_dropoff = self.pickup = self.dropoff = UNKNOWN
        self.is_planned = False
        self.is_stranded = False
        self.missed_by_filter = False
        super().__init__(model)
        self.index: int = model.generator.made
        """This is the request's number, which is its row in the run's demand."""

    def accepts(self, offer: Offer) -> bool:
        """Return whether the rider takes an offer. By default they do, unless the wait is longer than their patience.

        Args:
            offer: The shuttle and the times that the rider is offered.
        """
        return self.has_patience_for(to_ms(offer.pickup_s))

    def shows_up(self) -> bool:
        """Return whether the rider is there when the shuttle comes."""
        return not self.model.day.demand.no_show[self.index]

    def remove(self) -> None:
        """Leave the model. A rider who has not yet boarded cancels, and one who has is still delivered."""
        self.is_removed = True
        if self.state in (REQUESTING, WAITING):
            self.model.intervene("cancel", self)
        self.model.take_off_grid(self)
        super().remove()

    def has_patience_for(self, pickup: int) -> bool:
        """Return whether the rider would wait until this time, in milliseconds."""
        day = self.model.day
        return bool(pickup - day.riders["ready"][self.index] <= day.demand.patience[self.index])

    @property
    def request_id(self) -> str:
        """Return the request's id, as in the trips."""
        return self.model.day.demand.ids[self.index]

    @property
    def party_size(self) -> int:
        """Return the number of people who travel together."""
        return int(self.model.day.demand.party[self.index])

    @property
    def wheelchairs(self) -> int:
        """Return how many of the party stay in a wheelchair."""
        return int(self.model.day.demand.wheelchairs[self.index])

    @property
    def origin(self) -> tuple[float, float]:
        """Return the x and y of the pickup, in metres."""
        return self.model.dispatch_queries.xy(self.model.day.demand.origin[self.index])

    @property
    def destination(self) -> tuple[float, float]:
        """Return the x and y of the drop-off, in metres."""
        return self.model.dispatch_queries.xy(self.model.day.demand.destination[self.index])

    @property
    def reason(self) -> str:
        """Return why the rider was not served, or an empty string."""
        return REASONS[self.reason_code]

    @property
    def shuttle_id(self) -> str | None:
        """Return the id of the shift that serves the rider, or None if they have no shuttle."""
        if self.shuttle == NO_SHUTTLE:
            return None
        day = self.model.day
        if (shift := day.riders["shift"][self.index]) != UNKNOWN:
            return day.roster.shift_ids[shift]
        return day.roster.id_at(self.shuttle, self.promised_pickup)

    @property
    def time_s(self) -> float:
        """Return when the request was made."""
        return float(self.model.day.demand.time[self.index] / MS)

    @property
    def ready_s(self) -> float:
        """Return when the rider is ready, which is when their wait starts."""
        return float(self.model.day.riders["ready"][self.index] / MS)

    @property
    def patience_s(self) -> float:
        """Return the longest wait that the rider accepts, which may be infinite."""
        patience = self.model.day.demand.patience[self.index]
        return float(patience / MS) if patience < NEVER else float("inf")

    @property
    def direct_s(self) -> float | None:
        """Return the dispatcher's estimate of a direct ride."""
        return _seconds(self.model.day.riders["direct"][self.index])

    @property
    def promised_pickup_s(self) -> float | None:
        """Return the time of pickup that was first offered."""
        return _seconds(self.promised_pickup)

    @property
    def promised_dropoff_s(self) -> float | None:
        """Return the time of drop-off that was first offered."""
        return _seconds(self.promised_dropoff)

    @property
    def pickup_s(self) -> float | None:
        """Return when the rider began to board."""
        return _seconds(self.pickup)

    @property
    def dropoff_s(self) -> float | None:
        """Return when the rider began to alight."""
        return _seconds(self.dropoff)

    @property
    def wait_s(self) -> float | None:
        """Return the time from being ready to the pickup."""
        ready = self.model.day.riders["ready"][self.index]
        return None if self.pickup == UNKNOWN else _seconds(self.pickup - ready)

    @property
    def ride_s(self) -> float | None:
        """Return the time from pickup to drop-off."""
        return None if self.dropoff == UNKNOWN else _seconds(self.dropoff - self.pickup)

    def __repr__(self) -> str:
        return f"passenger {self.request_id}"


def is_open(passenger: Passenger) -> bool:
    """Return whether a request has neither a shuttle nor an end."""
    return not passenger.is_planned and passenger.reason_code == NONE


def is_waiting(passenger: Passenger) -> bool:
    """Return whether a rider has a shuttle, and has not yet boarded."""
    return passenger.is_planned and passenger.pickup == UNKNOWN
