"""The verbs by which a user's dispatcher acts. They refuse whatever would break a limit."""

from collections.abc import Callable, Iterable, Mapping
from numbers import Real

from drt_abm.agents.bookings import Bookings
from drt_abm.agents.passenger import Passenger
from drt_abm.agents.plugins.group_booking import GroupBooking
from drt_abm.agents.plugins.queries import DeskQueries, Rider, is_open
from drt_abm.dispatch.assign import relocate
from drt_abm.dispatch.plugins.prices import bid_of
from drt_abm.dispatch.plugins.protocols import Offer
from drt_abm.dispatch.plugins.stages import decision_for
from drt_abm.dispatch.sa_va import NO_SHUTTLE, Decision, rejection
from drt_abm.engine.clock import HOUR_MS, MS, format_clock, to_ms
from drt_abm.errors import InputError
from drt_abm.fleet.limits import NO_POSITION
from drt_abm.fleet.reasons import DECLINED_BY_DISPATCHER, NONE
from drt_abm.fleet.stops import UNKNOWN

LONGEST_DEFERRAL = 24 * HOUR_MS


class Desk(DeskQueries):
    """It is open only during the call to which it is passed. Each verb takes effect at once."""

    def __init__(self, bookings: Bookings, answer: Callable[[Passenger, int], None]) -> None:
        """`answer` is the built-in dispatcher."""
        super().__init__(bookings)
        self._answer = answer
        self._to_answer: list[Passenger] = []
        self._offered: dict[Offer, tuple[int, int]] = {}
        """The rider and the shuttle of each offer that was listed."""

    def offers(self, request: Rider) -> list[Offer]:
        """Every way to serve an open request within all limits, in order of fleet and position."""
        passenger = self._open_rider(request, "offers")
        self._bookings.ask_shuttles(passenger)
        _, _, views, offers = self._queries.shortlist(passenger.index, self._now, filters=False)
        numbers = {view: v for v, view in views.items()}
        self._offered |= {offer: (passenger.index, numbers[offer.shuttle]) for offer in offers}
        return offers

    def assign(self, request: Rider, choice: Offer | int) -> bool:
        """Book one of the request's `offers`, or the bid of the shuttle with this number.

        Returns False if the rider turns it down, which ends their request.
        """
        passenger = self._open_rider(request, "assign")
        if isinstance(choice, Offer):
            r, v = self._offered.get(choice, (UNKNOWN, NO_SHUTTLE))
            if r != passenger.index:
                raise InputError(
                    f"desk.assign: this is not one of the offers for {passenger}, or its shuttle's plan has changed "
                    "since it was listed. Take one from a new call of desk.offers."
                )
            decision = decision_for(v, choice)
        else:
            v = self._shuttle_number(choice, "assign")
            self._bookings.ask_shuttles(passenger)
            decision = Decision(NONE, v, *bid_of.call(self._day.fleet, v, passenger.index, self._now))
            if decision.i == NO_POSITION:
                raise InputError(
                    f"desk.assign: shuttle number {v} cannot take {passenger} within the limits. Choose one whose "
                    "price is finite. A shuttle's prices change with its plan."
                )
        self._forget_offers_of(v)
        return self._bookings.book(passenger, decision, self._now)

    def assign_groups(self, groups: Mapping[int, Iterable[Rider]]) -> bool:
        """Give each shuttle, by number, its group, as `price_groups` priced it. Waiting riders leave their plans first.

        Riders who turn their offers down are left out, and then it returns False. In the rare case that the rest
        no longer keep the limits, they stay as they were.
        """
        booking = GroupBooking(self._bookings, self._targets(groups), self._now)
        if (v := booking.try_out()) != NO_SHUTTLE:
            raise _cannot_take_group(v)
        self._offered = {}
        return booking.book()

    def defer(self, request: Rider, seconds: float) -> None:
        """Be asked about the request again after this long. The rider's wait goes on meanwhile."""
        passenger = self._open_rider(request, "defer")
        last = self._day.riders["ready"][passenger.index] + LONGEST_DEFERRAL
        if not (
            isinstance(seconds, Real) and seconds >= 1 / MS and self._now + to_ms(float(seconds)) <= last
        ):
            raise InputError(
                f"desk.defer: {passenger} cannot be deferred by {seconds!r}. Give a positive number of seconds that "
                f"ends by {format_clock(last / MS)}, a day after the rider is ready, or reject the request."
            )
        self._bookings.defer(passenger, self._now + to_ms(float(seconds)), self._now)

    def reject(self, request: Rider) -> None:
        """End the request. The reason is the limit that stands in the way, or else `declined_by_dispatcher`."""
        passenger = self._open_rider(request, "reject")
        self._bookings.ask_shuttles(passenger)
        rejection_reason = self._queries.shortlist(passenger.index, self._now, filters=False)[0]
        reason = DECLINED_BY_DISPATCHER if rejection_reason == NONE else rejection_reason
        self._bookings.turn_down(passenger, rejection(reason), self._now)

    def delegate(self, request: Rider) -> None:
        """Have the built-in dispatcher answer now. As the settings allow, it may move riders or serve late."""
        passenger = self._open_rider(request, "delegate")
        self._offered = {}
        self._answer(passenger, self._now)

    def unassign(self, request: Rider) -> None:
        """Take a waiting rider from their shuttle. Their request is open again, and their promise stands."""
        passenger = self._rider(request, "unassign")
        if not passenger.is_planned:
            raise InputError(f"desk.unassign: {passenger} has no shuttle.")
        self._forget_offers_of(passenger.shuttle)
        self._bookings.take_back(passenger, self._now)
        passenger.deferred_until = UNKNOWN
        self._to_answer.append(passenger)

    def relocate(self, shuttle: int, place: str | tuple[float, float]) -> bool:
        """Send an empty shuttle to wait at the node with this id, or at the one nearest to this x and y.

        Returns False if it has no time to, or could not get back.
        """
        v, network = self._shuttle_number(shuttle, "relocate"), self._day.network
        if isinstance(place, str):
            nodes = network.node_ids.get_indexer([place])
        else:
            nodes = self._nearest_nodes(place, "relocate")
        if len(nodes) != 1 or nodes[0] < 0:
            raise InputError(f"desk.relocate: {place!r} is neither a node_id of nodes.csv nor one x and y.")
        node, here = int(nodes[0]), self._day.demand.places["head"][self._day.shuttles["place"][v]]
        if network.part[here] != network.part[node] or not relocate(self._day.fleet, v, node, self._now):
            return False
        self._bookings.outbox.append((self._bookings.follow[v], None))
        return True

    def _open(self, now: int, passengers: list[Passenger]) -> None:
        """Begin a call in which these passengers are to be answered."""
        self._now, self._to_answer = now, passengers

    def _close(self, call: str, ask_again_at: int | None = None) -> None:
        """End it. To leave a passenger without an answer is an error, unless there is a time to ask again."""
        for passenger in self._to_answer:
            if is_open(passenger) and passenger.deferred_until <= self._now:
                if ask_again_at is None:
                    raise InputError(
                        f"{call} left {passenger} without an answer. Assign, defer or reject them."
                    )
                self._bookings.defer(passenger, ask_again_at, self._now)
        self._now, self._to_answer, self._offered, self._in_reach = UNKNOWN, [], {}, {}

    def _targets(self, groups: Mapping[int, Iterable[Rider]]) -> dict[Passenger, int]:
        call = "assign_groups"
        self._check_open(call)
        if not isinstance(groups, Mapping):
            raise InputError(f"desk.{call}: give a dict with a list of requests for each shuttle's number.")
        targets = {}
        for shuttle, group in groups.items():
            v = self._shuttle_number(shuttle, call)
            for passenger in self._riders(group, call):
                if passenger in targets:
                    raise InputError(f"desk.{call}: {passenger} is in two groups.")
                if not self._may_take(v, passenger):
                    raise _cannot_take_group(v)
                targets[passenger] = v
        return targets

    def _forget_offers_of(self, v: int) -> None:
        self._offered = {offer: about for offer, about in self._offered.items() if about[1] != v}


def _cannot_take_group(v: int) -> InputError:
    return InputError(
        f"desk.assign_groups: shuttle number {v} cannot take its group within the limits. Choose groups to which "
        "desk.price_groups gives a finite price, `without` those of the shuttle's riders who are in any group."
    )
