"""The league runs every built-in dispatcher, and any of a user's, on the same fixed days."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import pandas as pd

from drt_abm.baselines import LinearAssignment, RequestTripVehicle
from drt_abm.errors import InputError
from drt_abm.experiments.design import Design, Run
from drt_abm.experiments.runner.experiment import Experiment, RunRecord, Summary
from drt_abm.experiments.runner.run import IN_THIS_PROCESS, complete_runs
from drt_abm.experiments.statistics import paired_difference
from drt_abm.scenario.files.load import load_scenario
from drt_abm.scenario.scenario import generated_in_runs

SCENARIOS: dict[str, dict[str, Any]] = {
    "Morning peak": {"shuttles": 20, "start": "07:00", "end": "09:00"},
    "Midday, typical service": {"shuttles": 20, "start": "11:00", "end": "13:00", "service": "typical"},
}
"""Each scenario of the league is the built-in town with these settings."""
_BEST = "policy=best"
DISPATCHERS: dict[str, dict[str, Any]] = {
    "The paper's": {},
    "Every shuttle": {"fd_cvs": False},
    "Linear assignment": {"batch_assigner": LinearAssignment()},
    "Linear assignment, driving_weight=2": {"batch_assigner": LinearAssignment(), "driving_weight": 2},
    "Request-trip-vehicle": {"batch_assigner": RequestTripVehicle()},
    "Request-trip-vehicle, driving_weight=2": {"batch_assigner": RequestTripVehicle(), "driving_weight": 2},
    _BEST: {"policy": "best"},
}
"""Each built-in row has a name, and its keywords of `DRTModel`."""
_MEANS = ["served_pct", "mean_wait_s", "mean_door_to_door_s", "vehicle_km"]


@dataclass(frozen=True)
class _LeagueExperiment(Experiment[Run]):
    """A run of the league simulates one dispatcher on one day of one scenario."""

    dispatchers: Mapping[str, Mapping[str, Any]]
    """Each dispatcher has a name, and its keywords of `DRTModel`."""

    def summarise(self, run: Run) -> Summary:
        configuration = self.design.configurations[run.configuration]
        keywords = {**SCENARIOS[configuration["scenario"]], **self.dispatchers[configuration["dispatcher"]]}
        return self.simulate_day(self.scenario, keywords, run.replication)

    def record_failure(self, error: BaseException) -> RunRecord:
        """Raise the error as it is, so that a user sees where their own dispatcher failed."""
        raise error


def league(
    own: Mapping[str, Mapping[str, Any]] | None = None,
    replications: int = 10,
    progress: Callable[[float], None] | None = None,
) -> pd.DataFrame:
    """Run every built-in dispatcher, and any of your own, on the same days in the built-in, generated town.

    The runs take place in this process, and an error in one of them is raised.

    Args:
        own: Further rows, each with a name and keywords of `DRTModel`, as in `{"Mine": {"assigner": Mine()}}`.
            Each run gets a fresh copy of these.
        replications: The number of days for each row, from 2. They are the first replications of seed 0.
        progress: A function that is called after each run with the share of the runs done.

    Returns:
        A row for each `scenario` and `dispatcher`. It has the means of `served_pct`, `mean_wait_s`,
        `mean_door_to_door_s` and `vehicle_km`, the median `simulation_cpu_s`, and `audit_passed`.
        `served_against_best` is the paired difference in `served_pct` from `policy=best`, and
        `served_against_best_low` and `served_against_best_high` are the ends of its 95% interval.

    Raises:
        InputError: If a row takes the name of a built-in one, or sets something that is the same in every row.
    """
    if isinstance(replications, bool) or not isinstance(replications, int) or replications < 2:
        raise InputError(f"replications = {replications!r} is not allowed: give a whole number from 2.")
    own = {} if own is None else own
    _check(own)
    dispatchers = {**own, **DISPATCHERS}  # The user's go first, so that a fault in one shows at once.
    town = load_scenario()
    design = Design(
        name="League",
        replications=replications,
        seed=0,
        scenario_name=town.name,
        scenario_fingerprint=town.fingerprint,
        generated=generated_in_runs(town),
        settings={},
        grid={"scenario": list(SCENARIOS), "dispatcher": list(dispatchers)},
        vary={},
    )

    def show(done: int, total: int) -> None:
        if progress and done:
            progress(done / total)

    records = complete_runs(_LeagueExperiment(design, town, dispatchers), IN_THIS_PROCESS, progress=show)
    days_of = {
        (configuration["scenario"], configuration["dispatcher"]): pd.DataFrame(
            records[Run(number, replication)].summary for replication in range(replications)
        )
        for number, configuration in enumerate(design.configurations)
    }
    return pd.DataFrame(
        {"scenario": scenario, "dispatcher": name} | _row(days_of[scenario, name], days_of[scenario, _BEST])
        for scenario, name in product(SCENARIOS, [*DISPATCHERS, *own])
    )


def _check(own: Any) -> None:
    """Refuse a user's rows unless each has a name of its own, and leaves the league's days as they are."""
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


def _row(days: pd.DataFrame, days_of_best: pd.DataFrame) -> dict[str, Any]:
    """Return a dispatcher's figures, from a row for each of its days and for each day of `policy=best`."""
    gap = paired_difference(days["served_pct"], days_of_best["served_pct"])
    return days[_MEANS].astype(float).mean().to_dict() | {
        "served_against_best": gap.mean,
        "served_against_best_low": gap.low,
        "served_against_best_high": gap.high,
        "simulation_cpu_s": days["simulation_cpu_s"].median(),  # The first run also fills the routing table.
        "audit_passed": days["audit_passed"].all(),
    }
