"""A session is one call in which a user's code has the desk."""

from collections.abc import Callable

from drt_abm.agents.passenger import Passenger, is_open
from drt_abm.agents.schedule_manager import ScheduleManager
from drt_abm.dispatch.decide import Decision
from drt_abm.dispatch.plugins.protocols import Offer, Request
from drt_abm.errors import InputError
from drt_abm.fleet.stops import UNKNOWN


class DeskSession:
    """The session is the model's side of the `Desk`. A component opens it for a call, and closes it at its next event.

    So an environment can pause the simulator between the two, and act through the desk meanwhile.
    `built_in_answer` has the built-in strategy answer a request.
    """

    def __init__(self, manager: ScheduleManager, built_in_answer: Callable[[Passenger, int], None]) -> None:
        self.manager = manager
        self.day = manager.day
        self.built_in_answer = built_in_answer
        self.is_open = False
        self.now = UNKNOWN
        self.to_answer: list[Passenger] = []
        self.listed: dict[tuple[int, Offer], int] = {}
        """This has the shuttle of each rider's offers, until that shuttle's plan changes."""
        self.in_reach: dict[int, set[int]] = {}
        """This has the shuttles that could come for each rider in time, and would. No verb changes them."""
        self._call = ""
        self._ask_again_at: int | None = None

    def open(self, call: str, now: int, to_answer: list[Passenger], ask_again_at: int | None = None) -> None:
        """Begin the call with this name. Without a time to ask again, it must answer every one of these passengers."""
        # A rebalancer's call is still open if it removed a shuttle, whose riders are then answered first.
        if self.is_open:
            self.close()
        self.is_open = True
        self.now = now
        self.to_answer = to_answer
        self._call = call
        self._ask_again_at = ask_again_at

    def close(self) -> None:
        """End the call, and defer the passengers whom it left without an answer."""
        for passenger in self.to_answer:
            if is_open(passenger) and passenger.deferred_until <= self.now:
                if self._ask_again_at is None:
                    raise InputError(
                        f"{self._call} left {passenger} without an answer. Assign, defer or reject them."
                    )
                self.manager.defer(passenger, self._ask_again_at, self.now)
        self.is_open = False
        self.to_answer, self.listed, self.in_reach = [], {}, {}

    def book(self, passenger: Passenger, decision: Decision) -> bool:
        """Book an insertion that is known to keep the limits, and return whether the rider takes it."""
        self.forget_offers_of(decision.shuttle)
        return self.manager.book(passenger, decision, self.now)

    def reject(self, passenger: Passenger, reason: int) -> None:
        """End a request, for a reason that is known."""
        self.manager.reject(passenger, Decision(reason), self.now)

    def requests_of(self, numbers: list[int]) -> list[Request]:
        """Return the requests with these numbers, as a plug-in sees them."""
        return [self.manager.queries.request(r) for r in numbers]

    def refuse_result(self, returned: object) -> None:
        """Raise an error if a plug-in returned something, since it can act only through the desk."""
        if returned is not None:
            raise InputError(
                f"{self._call} returned a {type(returned).__name__}, which would have no effect. Act through the "
                "desk's verbs, and return nothing."
            )

    def forget_offers_of(self, v: int) -> None:
        """Forget what was listed for a shuttle whose plan is about to change."""
        self.listed = {key: shuttle for key, shuttle in self.listed.items() if shuttle != v}
