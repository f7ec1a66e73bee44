"""The desk has the verbs by which a user's dispatcher acts. They refuse whatever would break a limit."""

from collections.abc import Iterable, Mapping
from numbers import Real

from drt_abm.agents.passenger import Passenger
from drt_abm.agents.plugins.group_booking import GroupBooking
from drt_abm.agents.plugins.queries import DeskQueries, Rider
from drt_abm.dispatch.assign import relocate
from drt_abm.dispatch.decide import Decision
from drt_abm.dispatch.plugins.prices import bid_of
from drt_abm.dispatch.plugins.protocols import Offer
from drt_abm.dispatch.plugins.stages import decision_for
from drt_abm.engine.clock import HOUR_MS, MS, format_clock, to_ms
from drt_abm.errors import InputError
from drt_abm.fleet.limits import NO_POSITION
from drt_abm.fleet.reasons import DECLINED_BY_DISPATCHER, NONE
from drt_abm.fleet.stops import NO_SHUTTLE, UNKNOWN

LONGEST_DEFERRAL = 24 * HOUR_MS


class Desk(DeskQueries):
    """Through the desk, a user's dispatcher asks for prices and offers, and answers requests.

    It is open only during the call to which it is passed. Each verb takes effect at once, and a wrong call raises an
    `InputError`. A request is named by its `Request` or its `Passenger`, and a shuttle by its position in `fleet`.

    Args:
        session: The model's side of the desk. The model makes its one desk itself.
    """

    def offers(self, request: Rider) -> list[Offer]:
        """Return every way to serve a request within all limits, in order of fleet and position.

        Args:
            request: An open request.
        """
        passenger = self._open_rider(request, "offers")
        self._manager.ask_shuttles(passenger)
        shortlist = self._queries.shortlist(passenger.index, self.session.now, filters=False)
        numbers = {view: v for v, view in shortlist.views.items()}
        for offer in shortlist.offers:
            self.session.listed[passenger.index, offer] = numbers[offer.shuttle]
        return shortlist.offers

    def assign(self, request: Rider, choice: Offer | int) -> bool:
        """Book a request, and return False if the rider turns the offer down, which ends their request.

        Args:
            request: An open request.
            choice: One of its `offers`, or the number of the shuttle whose bid is to be booked.
        """
        passenger = self._open_rider(request, "assign")
        if isinstance(choice, Offer):
            decision = self._decision_for_offer(passenger, choice)
        else:
            decision = self._decision_for_bid(passenger, self._shuttle_number(choice, "assign"))
        return self.session.book(passenger, decision)

    def assign_groups(self, groups: Mapping[int, Iterable[Rider]]) -> bool:
        """Book groups as `price_groups` priced them, and return False if a rider turns their offer down.

        Waiting riders leave their plans first. Riders who decline are left out. In the rare case that the rest then
        no longer keep the limits, they stay as they were.

        Args:
            groups: For each shuttle's number, the requests to add to its plan.
        """
        booking = GroupBooking(self._manager, self._targets(groups), self.session.now)
        if (v := booking.try_out()) != NO_SHUTTLE:
            raise _cannot_take_group(v)
        self.session.listed.clear()
        return booking.book()

    def defer(self, request: Rider, seconds: float) -> None:
        """Be asked about a request again later. The rider's wait goes on meanwhile.

        Args:
            request: An open request.
            seconds: How long from now. It must end within a day of when the rider is ready.
        """
        passenger = self._open_rider(request, "defer")
        last = self._day.riders["ready"][passenger.index] + LONGEST_DEFERRAL
        is_positive = isinstance(seconds, Real) and seconds >= 1 / MS
        if not (is_positive and self.session.now + to_ms(float(seconds)) <= last):
            raise InputError(
                f"desk.defer: {passenger} cannot be deferred by {seconds!r}. Give a positive number of seconds that "
                f"ends by {format_clock(last / MS)}, a day after the rider is ready, or reject the request."
            )
        self._manager.defer(passenger, self.session.now + to_ms(float(seconds)), self.session.now)

    def reject(self, request: Rider) -> None:
        """End a request. The reason is the limit that stands in its way, or else `declined_by_dispatcher`.

        Args:
            request: An open request.
        """
        passenger = self._open_rider(request, "reject")
        self._manager.ask_shuttles(passenger)
        limit = self._queries.shortlist(passenger.index, self.session.now, filters=False).reason
        self.session.reject(passenger, DECLINED_BY_DISPATCHER if limit == NONE else limit)

    def delegate(self, request: Rider) -> None:
        """Have the built-in dispatcher answer now. As the settings allow, it may move riders or serve late.

        Args:
            request: An open request.
        """
        passenger = self._open_rider(request, "delegate")
        self.session.listed.clear()
        self.session.built_in_answer(passenger, self.session.now)

    def unassign(self, request: Rider) -> None:
        """Take a rider from their shuttle. Their request is open again, and their promise stands.

        Args:
            request: A request that has a shuttle, and has not boarded.
        """
        passenger = self._rider(request, "unassign")
        if not passenger.is_planned:
            raise InputError(f"desk.unassign: {passenger} has no shuttle.")
        self.session.forget_offers_of(passenger.shuttle)
        self._manager.take_back(passenger, self.session.now)
        passenger.deferred_until = UNKNOWN
        self.session.to_answer.append(passenger)

    def relocate(self, shuttle: int, place: str | tuple[float, float]) -> bool:
        """Send an empty shuttle to wait somewhere, and return False if it has no time to, or could not get back.

        Args:
            shuttle: The shuttle's number.
            place: A node's id, or an x and y in metres that stand for the nearest node.
        """
        v = self._shuttle_number(shuttle, "relocate")
        network = self._day.network
        if isinstance(place, str):
            nodes = network.node_ids.get_indexer([place])
        else:
            nodes = self._nearest_nodes(place, "relocate")
        if len(nodes) != 1 or nodes[0] < 0:
            raise InputError(f"desk.relocate: {place!r} is neither a node_id of nodes.csv nor one x and y.")
        node = int(nodes[0])
        here = self._day.demand.places["head"][self._day.shuttles["place"][v]]
        if network.part[here] != network.part[node] or not relocate(
            self._day.fleet, v, node, self.session.now
        ):
            return False
        self._manager.announce_new_plan(v)
        return True

    def _decision_for_offer(self, passenger: Passenger, offer: Offer) -> Decision:
        v = self.session.listed.get((passenger.index, offer))
        if v is None:
            raise InputError(
                f"desk.assign: this is not one of the offers for {passenger}, or its shuttle's plan has changed "
                "since it was listed. Take one from a new call of desk.offers."
            )
        return decision_for(v, offer)

    def _decision_for_bid(self, passenger: Passenger, v: int) -> Decision:
        self._manager.ask_shuttles(passenger)
        decision = Decision(NONE, v, *bid_of.call(self._day.fleet, v, passenger.index, self.session.now))
        if decision.i == NO_POSITION:
            raise InputError(
                f"desk.assign: shuttle number {v} cannot take {passenger} within the limits. Choose one whose "
                "price is finite. A shuttle's prices change with its plan."
            )
        return decision

    def _targets(self, groups: Mapping[int, Iterable[Rider]]) -> dict[Passenger, int]:
        """Return the shuttle that each rider of the groups is to have."""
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


def _cannot_take_group(v: int) -> InputError:
    return InputError(
        f"desk.assign_groups: shuttle number {v} cannot take its group within the limits. Choose groups to which "
        "desk.price_groups gives a finite price, `without` those of the shuttle's riders who are in any group."
    )
