"""The league table: every dispatcher that we ship, and any of a user's, on the same fixed days."""

import copy
from collections.abc import Callable, Mapping
from itertools import product
from typing import Any

import pandas as pd

from drt_abm.baselines import LinearAssignment, RequestTripVehicle
from drt_abm.errors import InputError
from drt_abm.experiments.statistics import paired_difference
from drt_abm.model import DRTModel
from drt_abm.scenario.files.load import load_scenario

SCENARIOS: dict[str, dict[str, Any]] = {
    "Morning peak": {"shuttles": 20, "start": "07:00", "end": "09:00"},
    "Midday, typical service": {"shuttles": 20, "start": "11:00", "end": "13:00", "service": "typical"},
}
"""Settings for the built-in town."""
_CHAMPION = "policy=best"
DISPATCHERS: dict[str, dict[str, Any]] = {
    "The paper's": {},
    "Every shuttle": {"fd_cvs": False},
    "Linear assignment": {"batch_assigner": LinearAssignment()},
    "Linear assignment, driving_weight=2": {"batch_assigner": LinearAssignment(), "driving_weight": 2},
    "Request-trip-vehicle": {"batch_assigner": RequestTripVehicle()},
    "Request-trip-vehicle, driving_weight=2": {"batch_assigner": RequestTripVehicle(), "driving_weight": 2},
    _CHAMPION: {"policy": "best"},
}
_MEANS = ["served_pct", "mean_wait_s", "mean_door_to_door_s", "vehicle_km"]


def league(
    own: Mapping[str, Mapping[str, Any]] | None = None,
    replications: int = 10,
    progress: Callable[[float], None] | None = None,
) -> pd.DataFrame:
    """A row for each scenario and dispatcher, with means over the first `replications` of seed 0.

    `own` adds rows, as in `{"Mine": {"assigner": Mine()}}`: each has a name and keywords of `DRTModel`.
    `progress` is called with the share of the runs done.
    """
    if isinstance(replications, bool) or not isinstance(replications, int) or replications < 2:
        raise InputError(f"replications = {replications!r} is not allowed: give a whole number from 2.")
    own, town = {} if own is None else own, load_scenario()
    _check(own)
    # The user's rows go first, so that a fault in one shows at once.
    runs = list(product(range(replications), SCENARIOS, {**own, **DISPATCHERS}.items()))
    summaries: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for done, (k, scenario, (name, keywords)) in enumerate(runs, 1):
        model = DRTModel(town, seed=0, replication=k, **SCENARIOS[scenario], **copy.deepcopy(dict(keywords)))
        summaries.setdefault((scenario, name), []).append(model.run().summary)
        if progress:
            progress(done / len(runs))
    rows = [
        {"scenario": scenario, "dispatcher": name}
        | _row(summaries[scenario, name], summaries[scenario, _CHAMPION])
        for scenario, name in product(SCENARIOS, [*DISPATCHERS, *own])
    ]
    return pd.DataFrame(rows)


def _check(own: Any) -> None:
    if not (isinstance(own, Mapping) and all(isinstance(keywords, Mapping) for keywords in own.values())):
        raise InputError(
            'league: give each row a name and its keywords, as in {"Mine": {"assigner": Mine()}}.'
        )
    fixed = {"scenario", "seed", "rng", "replication"}.union(*SCENARIOS.values())
    for name, keywords in own.items():
        if name in DISPATCHERS:
            raise InputError(f"league: there is a row {name!r} already. Give yours another name.")
        if taken := sorted(fixed & keywords.keys()):
            raise InputError(
                f"league: {taken[0]} is the same in every row. Leave it out of {name!r}, or use a sweep."
            )


def _row(summaries: list[dict[str, Any]], champions: list[dict[str, Any]]) -> dict[str, Any]:
    days = pd.DataFrame(summaries)
    gap = paired_difference(days["served_pct"], [summary["served_pct"] for summary in champions])
    return days[_MEANS].astype(float).mean().to_dict() | {
        "served_against_best": gap.mean,
        "served_against_best_low": gap.low,
        "served_against_best_high": gap.high,
        "simulation_cpu_s": days["simulation_cpu_s"].median(),  # The first run also fills the routing table.
        "audit_passed": days["audit_passed"].all(),
    }
