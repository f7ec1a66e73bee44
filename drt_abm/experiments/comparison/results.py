"""A comparison's results are a row for each day, means with paired differences, and the same by group."""

from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from drt_abm.errors import InputError
from drt_abm.experiments.comparison.alternatives import Case, ComparisonExperiment
from drt_abm.experiments.comparison.day import TravelDay, digest, read_day
from drt_abm.experiments.comparison.measures import (
    TravelLimits,
    changes,
    money_measures,
    ratio,
    supply_of,
    traveller_measures,
)
from drt_abm.experiments.design import Run
from drt_abm.experiments.runner.experiment import Summary
from drt_abm.experiments.runner.folder import write_csvs
from drt_abm.experiments.statistics import mean_intervals
from drt_abm.scenario.demand.population import dots_of, group_shares
from drt_abm.scenario.demand.trip_demand import TripDemand, trip_demand_for

EVERYONE = "Everyone"
_HEADLINE = ["alternative", "demand", "shuttles", "carried", "not_carried", "mean_door_to_door_s", "subsidy"]


class Homes(NamedTuple):
    """This holds the travellers of all days at middle demand, for the report's maps."""

    xy: np.ndarray
    """Each lives here or, if that is not known, sets out from here."""
    party: np.ndarray
    counted_s: np.ndarray
    """The times that count are indexed by alternative and traveller."""


class Comparison:
    """A comparison holds the measures of each alternative, and their differences from the first.

    `compare` returns one. Beside each mean `M` stand `M_low` and `M_high`, the ends of its 95% interval, and
    `M_diff`, `M_diff_low` and `M_diff_high` for its paired difference from the first alternative.
    `docs/reference/results.md` defines the measures.

    Args:
        experiment: What was compared. The arguments are internal, since users never make a comparison themselves.
        summaries: The measures of each day that was simulated.
        limits: The limits on journeys that the measures count with.

    Attributes:
        summary: The means of each alternative at each level of demand, as in `comparison.csv`.
        runs: A row for each alternative at each level of demand on each day, as in `runs.csv`.
        groups: The travellers' means for each group of residents, as in `groups.csv`.
    """

    def __init__(
        self, experiment: ComparisonExperiment, summaries: Mapping[Run, Summary], limits: TravelLimits
    ) -> None:
        # These and `homes` are for the report, and are no part of the public interface.
        self.experiment = experiment
        self.limits = limits
        self.supplies = [
            supply_of(scenario, experiment.settings(Case(number, experiment.middle)))
            for number, scenario in enumerate(experiment.alternatives)
        ]
        places = experiment.scenario.population
        self._shares = {} if places is None else group_shares(places)
        runs, groups, homes = [], [], []
        for level in range(len(experiment.levels)):
            for replication in range(experiment.design.replications):
                wanted, days = self._paired_days(summaries, level, replication)
                labels = [self._labels(Case(number, level), replication) for number in range(len(days))]
                measures = self._measures(days, wanted, level)
                runs += [label | row for label, row in zip(labels, measures, strict=True)]
                counted_s = np.array([limits.counted_s(day) for day in days])
                for label, time_s in zip(labels, counted_s, strict=True):
                    groups += [label | row for row in self._by_group(wanted, time_s, counted_s)]
                if level == experiment.middle:
                    homes.append(Homes(wanted.home_xy, wanted.party, counted_s))
        xy, party, times = zip(*homes, strict=True)
        self.homes = Homes(np.vstack(xy), np.concatenate(party), np.hstack(times))
        self.runs: pd.DataFrame = pd.DataFrame(runs).round(6)
        self.summary: pd.DataFrame = self._estimates(self.runs, [])
        self.groups: pd.DataFrame = self._estimates(pd.DataFrame(groups), ["group"])

    def _paired_days(
        self, summaries: Mapping[Run, Summary], level: int, replication: int
    ) -> tuple[TripDemand, list[TravelDay]]:
        """Return the travellers of one day, and their travel under each alternative."""
        experiment = self.experiment
        wanted = trip_demand_for(experiment.scenario, experiment.settings(Case(0, level), replication))
        runs = [
            Run(number, replication) for number, case in enumerate(experiment.cases) if case.level == level
        ]
        if {summaries[run]["travellers"] for run in runs} != {digest(wanted)}:
            raise InputError(
                f"The alternatives did not meet the same travellers on day {replication}. Give them the same "
                "demand, and every worker the same version of NumPy, and start again in a new folder."
            )
        return wanted, [self.limits.without_long_walks(read_day(summaries[run])) for run in runs]

    def _labels(self, case: Case, replication: int) -> dict[str, Any]:
        experiment = self.experiment
        return {
            "alternative": experiment.names[case.alternative],
            "demand": experiment.levels[case.level],
            "demand_factor": experiment.factors[case.level],
            "replication": replication,
            "seed": experiment.design.seed_of(replication),
        }

    def _measures(self, days: list[TravelDay], wanted: TripDemand, level: int) -> list[dict[str, float]]:
        rows = traveller_measures(days, wanted.party, self.limits)
        for number, (row, day, supply) in enumerate(zip(rows, days, self.supplies, strict=True)):
            row |= supply.measures | money_measures(
                row, day, supply, self.experiment.settings(Case(number, level))
            )
        return rows

    def _by_group(self, wanted: TripDemand, time_s: np.ndarray, all_s: np.ndarray) -> list[dict[str, Any]]:
        """Measure one alternative's day for each group of residents.

        A traveller counts towards a group by that group's share of the residents at their home.
        """
        limits = self.limits
        home = wanted.home
        if home is None and self._shares:
            dots = dots_of(self.experiment.scenario)
            home = dots.place[KDTree(dots.xy).query(wanted.home_xy)[1]]
        gains, loses = changes(time_s, all_s[0], limits)
        in_any = (all_s < limits.trip_s).any(axis=0)
        weights = {group: wanted.party * shares[home] for group, shares in self._shares.items()}
        return [
            {
                "group": group,
                "travellers": weight.sum(),
                "not_carried": weight[time_s >= limits.trip_s].sum(),
                "gain": weight[gains].sum(),
                "lose": weight[loses].sum(),
                "mean_door_to_door_s": ratio(weight[in_any] @ time_s[in_any], weight[in_any].sum()),
            }
            for group, weight in ({EVERYONE: wanted.party} | weights).items()
        ]

    def _estimates(self, days: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
        """Estimate means over the replications, and differences from the first alternative on the same days."""
        labels = ["alternative", "demand", "demand_factor", *keys]
        measures = days.columns.drop([*labels, "replication", "seed"])
        values = {key: rows[measures].to_numpy(float) for key, rows in days.groupby(labels, sort=False)}
        rows = []
        for key, own in values.items():
            columns: dict[str, np.ndarray] = {}
            for kind, some in (("", own), ("_diff", own - values[self.experiment.names[0], *key[1:]])):
                columns |= dict(
                    zip((kind, f"{kind}_low", f"{kind}_high"), mean_intervals(some), strict=False)
                )
            rows.append(
                dict(zip(labels, key, strict=True))
                | {"replications": len(own)}
                | {
                    name + end: column[at]
                    for at, name in enumerate(measures)
                    for end, column in columns.items()
                }
            )
        return pd.DataFrame(rows).round(6).assign(generated=self.experiment.design.generated)

    @property
    def title(self) -> str:
        """The title gives the number of alternatives and days, and says what is generated."""
        design = self.experiment.design
        generated = f" Generated: {design.generated}." if design.generated else ""
        days = "day" if design.replications == 1 else f"{design.replications:,} days"
        return f"{len(self.experiment.names)} alternatives, each on the same {days}.{generated}"

    def __repr__(self) -> str:
        return f"{self.title}\n{self.summary[_HEADLINE].round(1).to_string(index=False)}"

    def _repr_html_(self) -> str:
        table = self.summary[_HEADLINE].round(1).to_html(index=False, na_rep="")
        return f'<div class="tex2jax_ignore mathjax_ignore"><b>{escape(self.title)}</b>{table}</div>'


def write_tables(comparison: Comparison, folder: Path) -> None:
    """Write a comparison's three tables as CSV files."""
    write_csvs(folder, comparison=comparison.summary, runs=comparison.runs, groups=comparison.groups)
