"""With `reoptimise`, the Dispatcher moves waiting riders to make room for a request, and after a booking."""

from drt_abm.agents.schedule_manager import ScheduleManager
from drt_abm.dispatch.decide import Decision
from drt_abm.dispatch.operations.reoptimisation import HORIZON, improve_around, make_room
from drt_abm.fleet.reasons import NONE
from drt_abm.fleet.stops import UNKNOWN

# These budgets of iterations are tuned, as `docs/model.md` says.
_AFTER_A_BOOKING = 30
_MOST_TO_MAKE_ROOM = 60
_MOST_SAVED = 120
_SAVED_PER_REQUEST = 1
_SAVED_PER_BOOKING = 30


class Reassignment:
    """The iterations that may go into making room are saved up, request by request.

    So a rare rejection gets a thorough search. An overloaded fleet gets little, and loses nothing by that, since a
    rider who is squeezed in takes the place of a later one. Bookings earn more, as their plans have more to gain.
    """

    def __init__(self, manager: ScheduleManager) -> None:
        self._manager = manager
        self._day = manager.day
        self._saved_iterations = _MOST_SAVED
        self._requests_counted = 0
        make_room.load(self._day.fleet, 0, 0, 0)
        improve_around.load(self._day.fleet, 0, 0, 0, 0)

    def make_room(self, r: int, now: int) -> Decision | None:
        """Return a decision that serves a rider by moving others, if the search finds one."""
        if self._day.riders["direct"][r] == UNKNOWN:
            return None
        self._save_up(now)
        budget = min(max(self._saved_iterations, 1), _MOST_TO_MAKE_ROOM)
        spent, moves = make_room.call(self._day.fleet, r, now, budget)
        self._saved_iterations = max(self._saved_iterations - spent, 0)
        if not (len(moves) and self._manager.shuttles_agree_to(moves)):
            return None
        _, _, v, i, j, pickup, dropoff = moves[0].item()
        return Decision(NONE, v, i, j, pickup, dropoff, moves=moves)

    def replan_around(self, r: int, now: int) -> None:
        """Improve the plans around the time of a new booking that is too far off for the Reoptimiser.

        Its rounds would come only after the other bookings are in.
        """
        iteration = 0
        while self._day.riders["ready"][r] > now + HORIZON and iteration < _AFTER_A_BOOKING:
            iteration, moves = improve_around.call(self._day.fleet, r, iteration, _AFTER_A_BOOKING, now)
            if len(moves) and self._manager.shuttles_agree_to(moves):
                self._manager.reshuffle(moves)
            iteration += 1

    def _save_up(self, now: int) -> None:
        """Add what the requests since the last call have earned, whoever answered them."""
        made = int(self._day.demand.time.searchsorted(now, side="right"))
        bookings = int(self._day.demand.is_booked[self._requests_counted : made].sum())
        on_demand = made - self._requests_counted - bookings
        earned = bookings * _SAVED_PER_BOOKING + on_demand * _SAVED_PER_REQUEST
        self._saved_iterations = min(self._saved_iterations + earned, _MOST_SAVED)
        self._requests_counted = made
