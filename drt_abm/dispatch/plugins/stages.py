"""A decision in which a researcher's objects select the candidates or choose among the offers."""

from collections.abc import Iterable
from typing import Any

from drt_abm.dispatch.plugins.protocols import Assigner, CandidateSelector, Offer, ShuttleView
from drt_abm.dispatch.plugins.queries import DispatchQueries, Shortlist
from drt_abm.dispatch.sa_va import Decision, rejection
from drt_abm.engine.clock import to_ms
from drt_abm.errors import InputError
from drt_abm.fleet.reasons import DECLINED_BY_DISPATCHER, NONE
from drt_abm.settings import Settings


def decision_for(v: int, offer: Offer) -> Decision:
    times = to_ms(offer.pickup_s), to_ms(offer.dropoff_s)
    return Decision(NONE, v, offer.pickup_position, offer.dropoff_position, *times)


class CustomDispatch:
    """The stage that is not replaced follows the settings, as it does in `decide`."""

    def __init__(
        self, queries: DispatchQueries, selector: CandidateSelector | None, assigner: Assigner | None
    ) -> None:
        self._queries, self._settings = queries, queries.day.settings
        self._selector, self._assigner = selector, assigner
        self.tried: list[int] = []
        """The candidates for the last request."""
        queries.load(has_selector=selector is not None)

    def decide(self, r: int, now: int) -> Decision:
        queries = self._queries
        if self._selector:
            reason, self.tried, views, offers = self._selected(self._selector, r, now)
        else:
            reason, self.tried, views, offers = queries.shortlist(r, now, self._settings.fd_cvs)
        if not offers:
            return rejection(reason)
        chosen = (
            self._assigner.choose(queries.request(r), offers[:]) if self._assigner else self._sa_va(offers)
        )
        if chosen is None:
            return rejection(DECLINED_BY_DISPATCHER)
        if id(chosen) in map(id, offers) or chosen in offers:  # The first test is much the quicker.
            for v, view in views.items():
                if view is chosen.shuttle:
                    return decision_for(v, chosen)
        raise InputError("The assigner must return one of the offers that it is given, or None.")

    def _selected(self, selector: CandidateSelector, r: int, now: int) -> Shortlist:
        queries = self._queries
        near, reason = queries.in_reach(r, now)
        if not near:
            return reason, [], {}, []
        numbers = {view: v for v, view in queries.views(near, r, now).items()}
        answer = selector.select(queries.request(r), list(numbers))
        selected: list[Any] = list(answer) if isinstance(answer, Iterable) else [None]
        if not all(isinstance(view, ShuttleView) and view in numbers for view in selected):
            raise InputError("The selector must return some of the shuttles that it is given.")
        views = {numbers[view]: view for view in selected}
        tried, offers = sorted(views), queries.offers(views)
        if offers:
            return NONE, tried, views, offers
        return queries.rejection_reason(tried, now) if tried else DECLINED_BY_DISPATCHER, tried, views, offers

    def _sa_va(self, offers: list[Offer]) -> Offer:
        best: dict[str, Offer] = {}
        for offer in offers:
            shuttle = offer.shuttle.shuttle_id
            if shuttle not in best or offer.added_driving_s < best[shuttle].added_driving_s:
                best[shuttle] = offer
        return min(best.values(), key=lambda offer: cost_s(self._settings, offer))


def cost_s(settings: Settings, offer: Offer) -> float:
    """What shuttles compete on. Rounding keeps the ties that whole milliseconds have."""
    if not settings.sa_va:
        return offer.added_driving_s
    return round(offer.dissatisfaction_s + settings.driving_weight * offer.added_driving_s, 9)
