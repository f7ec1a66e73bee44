"""Both kinds of sizing evaluate fleets on the same days of demand, and report the same figures of them."""

import math
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from drt_abm.errors import InputError
from drt_abm.experiments.design import PLUGINS, ScenarioSource
from drt_abm.experiments.runner.run import Runner, Workers
from drt_abm.experiments.sizing.day import FleetRun, SizingExperiment, Tally, by_hour, period_starts_s
from drt_abm.experiments.sizing.goal import ROUNDING, SERVED, Goal
from drt_abm.experiments.statistics import mean_interval, within_possible
from drt_abm.experiments.sweep.spec import read_spec
from drt_abm.scenario.files.load import load_scenario
from drt_abm.scenario.run_settings import settings_for

FORMAT_VERSION = 2
MOST_SHUTTLES = 5000
FIRST_TRY = 8
KPIS = (
    *(SERVED, "served_pct", "acceptance_rate_pct", "on_time_pct", "wheelchair_served_pct"),
    *("mean_wait_s", "p95_wait_s", "mean_ride_s", "mean_door_to_door_s"),
    *("served", "late_pickups", "served_past_limits", "no_shows"),
    *("vehicle_km", "revenue_km", "deadhead_km", "vehicle_hours", "revenue_hours", "riders_per_revenue_hour"),
    *("peak_vehicles", "cost", "cost_per_trip"),
)


@dataclass(frozen=True, eq=False)
class Sizing:
    """A sizing holds the fleet that was found, and all that were tried.

    `size_fleet` returns one. Each attribute has the contents of the file of its name in a sizing's folder.

    Attributes:
        summary: The targets, the answer as `shuttles` and `vehicles`, and its figures with their 95% intervals. If no
            fleet reaches the targets, the answer is None, and `why_not` gives the reason.
        fleets: A row for each fleet that was tried, with its figures and whether it `meets_target`.
        runs: A row for each of those fleets on each of its days.
        fleet: The planned shifts as the rows of a `fleet.csv`, with times in seconds. It is None without a plan.
        hours: For each hour of the plan's check, the mean requests, the share served and the vehicles on duty. It is
            None without a plan.
    """

    summary: dict[str, Any]
    fleets: pd.DataFrame
    runs: pd.DataFrame
    fleet: pd.DataFrame | None = None
    hours: pd.DataFrame | None = None


@dataclass(frozen=True, eq=False)
class Evaluation:
    """An evaluation holds how one fleet did on some days.

    `runs` has a row for each day. The other fields are those of the days' tallies, and the arrays are indexed
    by day and period.
    """

    runs: pd.DataFrame
    asked: np.ndarray
    missed: np.ndarray
    unservable: np.ndarray
    reasons: Counter[str]
    longest_job_s: float

    @cached_property
    def figures(self) -> dict[str, float]:
        """The figures are the mean of each of the `KPIS`, and the ends of its interval."""
        figures: dict[str, float] = {}
        for key in KPIS:
            mean, *ends, _ = mean_interval(self.runs[key])
            low, high = within_possible(key, mean, ends).tolist()
            figures |= {key: mean, f"{key}_low": low, f"{key}_high": high}
        return figures

    def hourly_pct(self, lost: np.ndarray | None = None) -> np.ndarray:
        """Return the percentage of each hour's requests that were served within the limits.

        With `lost`, those requests count against it in place of the missed. An hour without requests has NaN.
        """
        asked = by_hour(self.asked.sum(axis=0))
        missed = by_hour((self.missed if lost is None else lost).sum(axis=0))
        return 100 * (asked - missed) / np.where(asked > 0, asked, np.nan)

    @property
    def ceiling_pct(self) -> float:
        """No number of such shuttles could serve more than this percentage."""
        asked = self.asked.sum(axis=1)
        return mean_interval(100 - 100 * self.unservable.sum(axis=1)[asked > 0] / asked[asked > 0]).mean

    def is_out_of_reach(self, goal: Goal) -> bool:
        """Tell whether the goal is above what any number of such shuttles could serve."""
        return self.ceiling_pct + ROUNDING < goal.acceptance_pct


class FleetEvaluator:
    """An evaluator simulates each fleet on each day once, and remembers how it did."""

    def __init__(self, experiment: SizingExperiment, runner: Runner[FleetRun], goal: Goal) -> None:
        self.design = experiment.design
        self.scenario = experiment.scenario
        self._runner = runner
        self.settings = settings_for(self.scenario, self.design.settings)
        self.goal = goal.with_prices_of(self.settings)
        self.starts_s = period_starts_s(self.settings)
        self._days: dict[FleetRun, tuple[dict[str, Any], Tally]] = {}

    @property
    def days_simulated(self) -> int:
        return len(self._days)

    def of_size(self, shuttles: int, days: range) -> Evaluation:
        """Evaluate the scenario's own fleet at this size."""
        return self._evaluate(shuttles, shuttles, None, days)

    def of_rows(self, name: Hashable, rows: pd.DataFrame, days: range) -> Evaluation:
        """Evaluate a fleet with these rows of `fleet.csv`, all of whose shifts are paid from start to end."""
        return self._evaluate(name, len(rows), rows, days)

    def summary(self, evaluation: Evaluation | None) -> dict[str, Any]:
        """Return the goal, the design, and the figures of the answer if there is one."""
        design = self.design
        goal = self.goal
        figures = {f"{key}{end}": math.nan for key in KPIS for end in ("", "_low", "_high")}
        figures |= {"worst_hour": math.nan, "worst_hour_pct": math.nan}
        if evaluation and evaluation.asked.any():
            worst = int(np.nanargmin(hourly_pct := evaluation.hourly_pct()))
            figures |= evaluation.figures | {"worst_hour_pct": float(hourly_pct[worst])}
            figures["worst_hour"] = int(self.starts_s[0]) // 3600 + worst
        return {
            "target_acceptance_pct": goal.acceptance_pct,
            "target_mean_wait_s": goal.mean_wait_s,
            "cost_per_hour": goal.cost_per_hour,
            "cost_per_km": goal.cost_per_km,
            **{key: round(value, 6) if math.isfinite(value) else None for key, value in figures.items()},
            **{key: getattr(design, key) for key in ("replications", "seed", "scenario_name", "generated")},
            "scenario_fingerprint": design.scenario_fingerprint,
            "settings": {
                key: "inf" if value == math.inf else value for key, value in design.settings.items()
            },
        }

    def _evaluate(self, name: Hashable, shuttles: int, rows: pd.DataFrame | None, days: range) -> Evaluation:
        runs = [FleetRun(name, day, shuttles, rows) for day in days]
        self._simulate([run for run in runs if run not in self._days])
        summaries, tallies = zip(*(self._days[run] for run in runs), strict=True)
        return Evaluation(
            runs=self._priced(pd.DataFrame(summaries), rows),
            asked=np.array([tally.asked for tally in tallies]),
            missed=np.array([tally.missed for tally in tallies]),
            unservable=np.array([tally.unservable for tally in tallies]),
            reasons=sum((tally.reasons for tally in tallies), Counter()),
            longest_job_s=max(tally.longest_job_s for tally in tallies),
        )

    def _simulate(self, runs: list[FleetRun]) -> None:
        """Make these runs and keep them. One that fails, or fails its audit, ends the sizing."""
        records = self._runner.records(runs)
        for run in runs:
            record = records[run]
            seed = self.design.seed_of(run.replication)
            if record.summary is None or not record.summary["audit_passed"]:
                fault = record.summary["audit_problems"] if record.summary else record.error
                fleet = (
                    f"--shuttles {run.shuttles}"
                    if run.rows is None
                    else f"a plan of {run.shuttles} shifts and"
                )
                raise InputError(f"The run with {fleet} --seed {seed} failed. {fault}")
            tally = record.summary.pop("tally")
            labels = {"shuttles": run.shuttles, "replication": run.replication, "seed": seed}
            self._days[run] = labels | record.summary, tally

    def _priced(self, runs: pd.DataFrame, rows: pd.DataFrame | None) -> pd.DataFrame:
        """Return the runs with their paid hours, and their costs at the goal's prices."""
        goal = self.goal
        runs = runs.astype(dict.fromkeys(runs[list(KPIS)].select_dtypes(object), float))
        if rows is not None and rows["shift_end_s"].notna().all():
            runs["vehicle_hours"] = (rows["shift_end_s"] - rows["shift_start_s"]).sum() / 3600
        if goal.has_prices:
            runs["cost"] = runs["vehicle_hours"] * (goal.cost_per_hour or 0)
            runs["cost"] += runs["vehicle_km"] * (goal.cost_per_km or 0)
            runs["cost_per_trip"] = runs["cost"] / runs["served"].where(runs["served"] > 0)
        return runs


def prepare_sizing(
    scenario: ScenarioSource | None,
    settings: Mapping[str, Any],
    replications: int,
    max_shuttles: int | None = None,
) -> SizingExperiment:
    """Check what both kinds of sizing are given."""
    if "shuttles" in settings:
        raise InputError(
            "size-fleet chooses shuttles itself. Leave that setting out, or give --max-shuttles."
        )
    if plugins := [key for key in PLUGINS if key in settings]:
        raise InputError(f"size-fleet takes no {plugins[0]}. To size a fleet with your own, sweep shuttles.")
    if max_shuttles is not None and (type(max_shuttles) is not int or not 1 <= max_shuttles <= 100_000):
        raise InputError(f"--max-shuttles {max_shuttles} is not allowed: give a number from 1 to 100,000.")
    town = load_scenario(scenario)
    design, _ = read_spec({"replications": replications, "settings": settings}, town)
    return SizingExperiment(design, town, max_shuttles)


@contextmanager
def open_evaluator(experiment: SizingExperiment, goal: Goal, workers: Workers) -> Iterator[FleetEvaluator]:
    """Yield an evaluator, which keeps its workers for as long as the block lasts."""
    with Runner(experiment, workers, experiment.design.replications) as runner:
        yield FleetEvaluator(experiment, runner, goal)
