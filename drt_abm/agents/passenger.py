"""A passenger: one request, from the moment it is made until it ends."""

from typing import Any

import mesa

from drt_abm.dispatch.plugins.protocols import Offer
from drt_abm.dispatch.sa_va import NO_SHUTTLE
from drt_abm.engine.clock import MS, NEVER, to_ms
from drt_abm.fleet.reasons import NONE, REASONS
from drt_abm.fleet.stops import UNKNOWN


def _seconds(time: int) -> float | None:
    return None if time == UNKNOWN else float(time / MS)


class Passenger(mesa.Agent):
    """A rider or a party. A subclass may replace `accepts` and `shows_up`.

    Times that are named `_s` are seconds, and None until they are known. The others are the engine's milliseconds.
    """

    deferred_until = UNKNOWN
    is_removed = False
    model: Any

    def __init__(self, model: Any) -> None:
        self.state = "REQUESTING"
        """Then WAITING, RIDING and SERVED; or REJECTED, CANCELLED or NO_SHOW."""
        self.reason_code, self.shuttle, self.reassignments = NONE, NO_SHUTTLE, 0
        self.promised_pickup = self.promised_dropoff = self.pickup = self.dropoff = UNKNOWN
        self.is_planned = self.is_stranded = self.missed_by_filter = False
        super().__init__(model)
        self.index: int = model.generator.made
        """The request's row in the run's demand."""

    def accepts(self, offer: Offer) -> bool:
        """Whether the rider takes the offer. By default, unless the wait is longer than their patience."""
        return self.has_patience_for(to_ms(offer.pickup_s))

    def shows_up(self) -> bool:
        """Whether the rider is there when the shuttle comes."""
        return not self.model.day.demand.no_show[self.index]

    def remove(self) -> None:
        """Leave the model. A rider who has not yet boarded cancels, and one who has is still delivered."""
        self.is_removed = True
        if self.state in ("REQUESTING", "WAITING"):
            self.model.intervene("cancel", self)
        self.model.take_off_grid(self)
        super().remove()

    def has_patience_for(self, pickup: int) -> bool:
        day = self.model.day
        return bool(pickup - day.riders["ready"][self.index] <= day.demand.patience[self.index])

    @property
    def request_id(self) -> str:
        return self.model.day.demand.ids[self.index]

    @property
    def party_size(self) -> int:
        return int(self.model.day.demand.party[self.index])

    @property
    def wheelchairs(self) -> int:
        return int(self.model.day.demand.wheelchairs[self.index])

    @property
    def origin(self) -> tuple[float, float]:
        """The x and y of the pickup, in metres."""
        return self.model.queries.xy(self.model.day.demand.origin[self.index])

    @property
    def destination(self) -> tuple[float, float]:
        return self.model.queries.xy(self.model.day.demand.destination[self.index])

    @property
    def reason(self) -> str:
        """Why the rider was not served; otherwise empty."""
        return REASONS[self.reason_code]

    @property
    def shuttle_id(self) -> str | None:
        if self.shuttle == NO_SHUTTLE:
            return None
        day = self.model.day
        if (shift := day.riders["shift"][self.index]) != UNKNOWN:
            return day.roster.shift_ids[shift]
        return day.roster.id_at(self.shuttle, self.promised_pickup)

    @property
    def time_s(self) -> float:
        return float(self.model.day.demand.time[self.index] / MS)

    @property
    def ready_s(self) -> float:
        return float(self.model.day.riders["ready"][self.index] / MS)

    @property
    def patience_s(self) -> float:
        patience = self.model.day.demand.patience[self.index]
        return float(patience / MS) if patience < NEVER else float("inf")

    @property
    def direct_s(self) -> float | None:
        return _seconds(self.model.day.riders["direct"][self.index])

    @property
    def promised_pickup_s(self) -> float | None:
        return _seconds(self.promised_pickup)

    @property
    def promised_dropoff_s(self) -> float | None:
        return _seconds(self.promised_dropoff)

    @property
    def pickup_s(self) -> float | None:
        return _seconds(self.pickup)

    @property
    def dropoff_s(self) -> float | None:
        return _seconds(self.dropoff)

    @property
    def wait_s(self) -> float | None:
        return (
            None
            if self.pickup == UNKNOWN
            else _seconds(self.pickup - self.model.day.riders["ready"][self.index])
        )

    @property
    def ride_s(self) -> float | None:
        return None if self.dropoff == UNKNOWN else _seconds(self.dropoff - self.pickup)

    def __repr__(self) -> str:
        return f"passenger {self.request_id}"
