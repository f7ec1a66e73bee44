"""The Dispatcher's part in `reoptimise`: making room for a request, and planning anew around a booking."""

import numpy as np

from drt_abm.agents.bookings import Bookings
from drt_abm.dispatch.operations.reoptimisation import HORIZON, improve_around, make_room
from drt_abm.fleet.stops import UNKNOWN

# Tuned, as `docs/operations.md` says.
_TRIES_AFTER_A_BOOKING = 30
_MOST_TRIES_TO_MAKE_ROOM, _MOST_TRIES_SAVED = 60, 120
_TRIES_SAVED_PER_REQUEST, _TRIES_SAVED_PER_BOOKING = 1, 30


class Reassignment:
    """Tries to make room are saved up, request by request.

    So a rare rejection gets a thorough search. An overloaded fleet gets little, and loses nothing by that, since a
    rider who is squeezed in takes the place of a later one. Bookings earn more, as their plans have more to gain.
    """

    def __init__(self, bookings: Bookings) -> None:
        self._bookings, self._day = bookings, bookings.day
        self._saved_tries, self._requests_counted = _MOST_TRIES_SAVED, 0
        make_room.load(self._day.fleet, 0, 0, 0)
        improve_around.load(self._day.fleet, 0, 0, 0, 0)

    def make_room(self, r: int, now: int) -> np.ndarray | None:
        """Moves that would serve a rider whom no shuttle can take as the plans stand."""
        if self._day.riders["direct"][r] == UNKNOWN:
            return None
        self._save_up(now)
        tries = min(max(self._saved_tries, 1), _MOST_TRIES_TO_MAKE_ROOM)
        made, moves = make_room.call(self._day.fleet, r, now, tries)
        self._saved_tries = max(self._saved_tries - made, 0)
        return moves if len(moves) and self._bookings.shuttles_agree_to(moves) else None

    def replan_around(self, r: int, now: int) -> None:
        """A booking is too far off for the Reoptimiser, whose rounds would come after the other bookings are in."""
        attempt = 0
        while self._day.riders["ready"][r] > now + HORIZON and attempt < _TRIES_AFTER_A_BOOKING:
            attempt, moves = improve_around.call(self._day.fleet, r, attempt, _TRIES_AFTER_A_BOOKING, now)
            if len(moves) and self._bookings.shuttles_agree_to(moves):
                self._bookings.reshuffle(moves)
            attempt += 1

    def _save_up(self, now: int) -> None:
        """For the requests that have been made since the last time, whoever answered them."""
        made = int(self._day.demand.time.searchsorted(now, side="right"))
        is_booking = self._day.demand.is_booked[self._requests_counted : made]
        earned = int(np.where(is_booking, _TRIES_SAVED_PER_BOOKING, _TRIES_SAVED_PER_REQUEST).sum())
        self._saved_tries, self._requests_counted = min(self._saved_tries + earned, _MOST_TRIES_SAVED), made
