"""Explains a decision by repeating the day up to it, in a second `DRTModel`."""

from typing import Any, NamedTuple

from drt_abm.dispatch.plugins.explanation import Explanation
from drt_abm.engine.clock import MS
from drt_abm.errors import InputError


class Intervention(NamedTuple):
    """A cancellation or a removal that was made from outside the model."""

    made_at: int | None
    """None if the model had not yet begun."""
    alarm: str
    number: int
    """Of the shuttle or the request."""


def _repeat_until_explained(twin: Any, interventions: list[Intervention]) -> None:
    asked_at, to_repeat = int(twin.day.demand.time[twin.bookings.to_explain]), list(interventions)
    simulated_to = None
    while twin.running and twin.bookings.explanation is None:
        until = max(asked_at, twin.simulator.next_time())
        if not to_repeat or (to_repeat[0].made_at or 0) > until:
            twin.advance_to(until / MS)
            simulated_to = until
            continue
        made_at, alarm, number = to_repeat.pop(0)
        if made_at is not None and made_at != simulated_to:
            twin.advance_to(made_at / MS)
            simulated_to = made_at
        if agent := (twin.vehicles[number] if alarm == "removal" else twin.bookings.passengers.get(number)):
            agent.remove()


def explain_by_repeating(model: Any, twin: Any, r: int, interventions: list[Intervention]) -> Explanation:
    """`twin` is a new model like `model`."""
    twin.bookings.to_explain = r
    _repeat_until_explained(twin, interventions)
    mine, theirs = model.analyzer.outcomes, twin.analyzer.outcomes
    if (mine != theirs)[mine["finished"] & theirs["finished"]].any():
        raise InputError(
            "The day went differently when it was repeated, so this decision cannot be explained. "
            "A custom dispatcher or agent must decide the same way each time."
        )
    if twin.bookings.explanation is None:
        raise InputError(
            f"Request {model.day.demand.ids[r]} was cancelled before the dispatcher decided on it."
        )
    return twin.bookings.explanation
