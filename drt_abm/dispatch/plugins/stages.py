"""A researcher's own objects can select the candidates, or choose among the offers."""

from collections.abc import Iterable
from typing import Any

from drt_abm.dispatch.decide import Decision
from drt_abm.dispatch.plugins.protocols import CandidateSelector, Offer, Plugins, ShuttleView
from drt_abm.dispatch.plugins.queries import DispatchQueries, Shortlist
from drt_abm.engine.clock import to_ms
from drt_abm.engine.jit.compiled import as_python
from drt_abm.errors import InputError
from drt_abm.fleet.cost import cost_of
from drt_abm.fleet.reasons import DECLINED_BY_DISPATCHER, NONE


def decision_for(v: int, offer: Offer, candidates: list[int] | None = None) -> Decision:
    """Return the decision that books an offer of shuttle `v`."""
    pickup, dropoff = to_ms(offer.pickup_s), to_ms(offer.dropoff_s)
    return Decision(
        NONE, v, offer.pickup_position, offer.dropoff_position, pickup, dropoff, candidates=candidates
    )


class PluginStages:
    """This makes each decision with a user's `selector` or `assigner`. The other stage follows the settings."""

    def __init__(self, queries: DispatchQueries, plugins: Plugins) -> None:
        self._queries = queries
        self._parameters = queries.day.parameters
        self._selector = plugins.selector
        self._assigner = plugins.assigner
        queries.load(has_selector=plugins.selector is not None)

    def decide(self, r: int, now: int) -> Decision:
        """Return the decision on a request, and change no plan."""
        if self._selector:
            reason, candidates, views, offers = self._select(self._selector, r, now)
        else:
            reason, candidates, views, offers = self._queries.shortlist(r, now, self._parameters.fd_cvs)
        if not offers:
            return Decision(reason, candidates=candidates)
        if self._assigner:
            chosen = self._assigner.choose(self._queries.request(r), offers[:])
        else:
            chosen = self._sa_va(offers)
        if chosen is None:
            return Decision(DECLINED_BY_DISPATCHER, candidates=candidates)
        if id(chosen) in map(id, offers) or chosen in offers:  # The first test is much the quicker.
            for v, view in views.items():
                if view is chosen.shuttle:
                    return decision_for(v, chosen, candidates)
        raise InputError("The assigner must return one of the offers that it is given, or None.")

    def _select(self, selector: CandidateSelector, r: int, now: int) -> Shortlist:
        queries = self._queries
        in_reach, reason = queries.in_reach(r, now)
        if not in_reach:
            return Shortlist(reason, [], {}, [])
        numbers = {view: v for v, view in queries.views(in_reach, r, now).items()}
        answer = selector.select(queries.request(r), list(numbers))
        selected: list[Any] = list(answer) if isinstance(answer, Iterable) else [None]
        if not all(isinstance(view, ShuttleView) and view in numbers for view in selected):
            raise InputError("The selector must return some of the shuttles that it is given.")
        views = {numbers[view]: view for view in selected}
        candidates, offers = sorted(views), queries.offers(views, r)
        if offers:
            reason = NONE
        else:
            reason = queries.rejection_reason(candidates, r) if candidates else DECLINED_BY_DISPATCHER
        return Shortlist(reason, candidates, views, offers)

    def _sa_va(self, offers: list[Offer]) -> Offer:
        """Return the cheapest of the shuttles' bids, each of which is its offer that adds the least driving."""
        bids: dict[str, Offer] = {}
        for offer in offers:
            shuttle = offer.shuttle.shuttle_id
            if shuttle not in bids or offer.added_driving_s < bids[shuttle].added_driving_s:
                bids[shuttle] = offer
        return min(bids.values(), key=self._cost_s)

    def _cost_s(self, offer: Offer) -> float:
        """Return an offer's cost. Rounding keeps the ties that whole milliseconds have."""
        return round(
            as_python(cost_of)(self._parameters.weights, offer.dissatisfaction_s, offer.added_driving_s), 9
        )
