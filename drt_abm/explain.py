"""A decision is explained by repeating the day up to it in a second model, so that a run need record nothing."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from drt_abm.agents.alarms import AlarmKind
from drt_abm.dispatch.plugins.explanation import Explanation
from drt_abm.engine.clock import MS
from drt_abm.errors import InputError

if TYPE_CHECKING:
    from drt_abm.model import DRTModel


class Intervention(NamedTuple):
    """An intervention is a cancellation or a removal that was made from outside the model."""

    made_at: int | None
    """This is None if the model had not yet begun."""
    kind: AlarmKind
    number: int
    """This is the number of the shuttle or of the request."""


def request_number(model: "DRTModel", request_id: str | int) -> int:
    """Return the number of the request with this id."""
    rows = np.flatnonzero(model.day.demand.ids == str(request_id))
    if not len(rows):
        raise InputError(
            f"There is no request {request_id!r}. The column request_id of the trips lists them."
        )
    return int(rows[0])


def explain_by_repeating(
    model: "DRTModel", twin: "DRTModel", r: int, interventions: list[Intervention]
) -> Explanation:
    """Explain the decision on request `r` by running `twin`, which is a new model like `model`."""
    twin.schedule_manager.request_to_explain = r
    _repeat_until_explained(twin, interventions)
    first, second = model.analyzer.outcomes, twin.analyzer.outcomes
    if (first != second)[first["finished"] & second["finished"]].any():
        raise InputError(
            "The day went differently when it was repeated, so this decision cannot be explained. "
            "A custom dispatcher or agent must decide the same way each time."
        )
    if twin.schedule_manager.explanation is None:
        raise InputError(
            f"Request {model.day.demand.ids[r]} was cancelled before the dispatcher decided on it."
        )
    return twin.schedule_manager.explanation


def _repeat_until_explained(twin: "DRTModel", interventions: list[Intervention]) -> None:
    manager = twin.schedule_manager
    asked_at = int(twin.day.demand.time[manager.request_to_explain])
    to_repeat = list(interventions)
    simulated_to = None
    while twin.running and manager.explanation is None:
        until = max(asked_at, twin.simulator.next_time())
        if not to_repeat or (to_repeat[0].made_at or 0) > until:
            twin.advance_to(until / MS)
            simulated_to = until
            continue
        made_at, kind, number = to_repeat.pop(0)
        if made_at is not None and made_at != simulated_to:
            twin.advance_to(made_at / MS)
            simulated_to = made_at
        if agent := (twin.vehicles[number] if kind == "removal" else manager.passengers.get(number)):
            agent.remove()
