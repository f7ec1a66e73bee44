"""A reward is worked out from what happened between two steps."""

from typing import NamedTuple

from drt_abm.engine.clock import HOUR_MS, MS
from drt_abm.engine.jit.compiled import entry
from drt_abm.fleet.state import Fleet
from drt_abm.fleet.stops import UNKNOWN
from drt_abm.model import DRTModel


class Outcome(NamedTuple):
    """An outcome says what has happened since the last step.

    Attributes:
        booked: The number of requests that got a shuttle for the first time.
        lost: The number of requests that ended without ever having one.
        wait_s: The sum of the waits that were promised to those booked.
        ride_s: The sum of the rides that were promised to them.
        driven_km: The length of the drives that ended.
    """

    booked: int
    lost: int
    wait_s: float
    ride_s: float
    driven_km: float


def usual_reward(outcome: Outcome) -> float:
    """Return 1 for each booking, less its promised wait in hours."""
    return outcome.booked - outcome.wait_s * MS / HOUR_MS


@entry
def _promise_to(fleet: Fleet, r: int) -> tuple[bool, int, int]:
    """Return whether a rider has a promise, and its wait and ride."""
    rider = fleet.riders[r]
    pickup = rider.promised_pickup
    return pickup != UNKNOWN, pickup - rider.ready, rider.promised_dropoff - pickup


@entry
def _driven_from(fleet: Fleet, first_drive: int) -> tuple[float, int]:
    """Return the metres of the finished drives from this one on, and the number of the next."""
    driven_m = 0.0
    for drive in fleet.legs[first_drive : fleet.leg_count]:
        driven_m += drive.distance_m
    return driven_m, fleet.leg_count


class Tally:
    """A tally follows one model from its start."""

    def __init__(self, model: DRTModel) -> None:
        self._model = model
        self._open: list[int] = []
        self._requests = self._drives = 0

    def since_last(self) -> Outcome:
        """Return what has happened since the last call."""
        model, fleet = self._model, self._model.day.fleet
        made, unanswered = model.generator.made, self._open
        unanswered += range(self._requests, made)
        self._open, self._requests = [], made
        booked = lost = waits = rides = 0
        for r in unanswered:
            is_promised, wait, ride = _promise_to.call(fleet, r)
            if is_promised:
                booked, waits, rides = booked + 1, waits + wait, rides + ride
            elif r in model.passenger_queue.passengers:
                self._open.append(r)
            else:
                lost += 1
        driven_m, self._drives = _driven_from.call(fleet, self._drives)
        return Outcome(booked, lost, waits / MS, rides / MS, driven_m / 1000)
