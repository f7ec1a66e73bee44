"""A sweep's results are a row for each run, means for each configuration, and paired differences."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from html import escape
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from drt_abm.errors import InputError, did_you_mean
from drt_abm.experiments.design import Design, Run, format_setting
from drt_abm.experiments.runner.experiment import RunRecord
from drt_abm.experiments.runner.folder import Journal, write_csvs
from drt_abm.experiments.statistics import mean_intervals, within_possible
from drt_abm.experiments.sweep.manifest import read_design
from drt_abm.results.kpis import SUMMARY_KEYS

_TEXT = ("scenario_name", "generated", "audit_problems", "advice")
KPIS = [key for key in SUMMARY_KEYS if key not in (*_TEXT, "format_version", "audit_passed")]
_HEADLINE = ["acceptance_rate_pct", "served_in_limits_pct", "mean_wait_s", "mean_ride_s"]


class SweepResults:
    """The results of a sweep are three tables, which its folder also holds as CSV files.

    `sweep` and `load_sweep` return one. The tables are `runs`, `summary` and `differences`. Beside each mean `KPI`
    stand `KPI_low` and `KPI_high`, the ends of its 95% interval.

    Args:
        design: The sweep's configurations and replications. This is internal, since users never make one themselves.
        records: What each finished run gave, which is internal too.
    """

    def __init__(self, design: Design, records: Mapping[Run, RunRecord]) -> None:
        # These two are for the report, and are no part of the public interface.
        self.design = design
        self.records = dict(sorted(records.items()))
        self._values = np.full((design.replications, len(design.configurations), len(KPIS)), np.nan)
        for run, record in self.records.items():
            if record.summary:  # That of an older release has fewer keys.
                self._values[run.replication, run.configuration] = [record.summary.get(key) for key in KPIS]

    @cached_property
    def runs(self) -> pd.DataFrame:
        """This table has a row for each run that has ended. One that failed has its `error`, and no results."""
        design = self.design
        seeds = [design.seed_of(k) for k in range(design.replications)]
        rows = [
            design.configurations[run.configuration]
            | {
                "replication": run.replication,
                "seed": seeds[run.replication],
                **dict.fromkeys(_TEXT, ""),
                **(record.summary or {}),
                "error": record.error,
            }
            for run, record in self.records.items()
        ]
        runs = pd.DataFrame(rows, columns=[*design.keys, "replication", "seed", *SUMMARY_KEYS, "error"])
        return runs.astype({key: float for key in KPIS if runs[key].dtype == object})

    @cached_property
    def summary(self) -> pd.DataFrame:
        """This table has the means of each configuration.

        `runs` counts the runs that finished, and `failed` those that did not.
        """
        configurations = self.design.configurations
        failed = [run.configuration for run, record in self.records.items() if record.error]
        table = _estimates(pd.DataFrame(configurations), "runs", self._values)
        place = len(self.design.keys) + 1
        table.insert(place, "failed", np.bincount(failed, minlength=len(configurations)))
        return table

    @cached_property
    def differences(self) -> pd.DataFrame:
        """This table has a row for each paired difference between configurations that differ in one setting.

        A row is its configuration minus the one in which the setting `changed` has the value `baseline`
        instead. `pairs` counts the replications.
        """
        design = self.design
        rows, pairs = [], []
        for key in design.keys:
            baseline = design.reference(key)
            for number, other in self._pairs(key, baseline):
                rows.append(
                    design.configurations[number] | {"changed": key, "baseline": format_setting(baseline)}
                )
                pairs.append((number, other))
        left, right = np.array(pairs, int).reshape(-1, 2).T
        labels = pd.DataFrame(rows, columns=[*design.keys, "changed", "baseline"])
        return _estimates(labels, "pairs", self._values[:, left] - self._values[:, right])

    def means(self, by: str | Sequence[str] = (), **where: Any) -> pd.DataFrame:
        """Return the means for each value of some settings, averaged over the other configurations.

        Args:
            by: The setting or settings that get a row for each value. With none, there is one row.
            **where: Settings by which to keep only the configurations with that value, or with one of a list of values.

        Returns:
            A table with the settings `by`, the number of replications as `runs`, and each KPI's mean and interval.

        Raises:
            InputError: If the sweep does not change one of these settings, or lacks one of these values.
        """
        chosen = self._select(where)
        return self._pooled(chosen, self._values[:, chosen], by, "runs")

    def compare(
        self, key: str, value: Any, baseline: Any, /, by: str | Sequence[str] = (), **where: Any
    ) -> pd.DataFrame:
        """Return the paired difference that one value of a setting makes against another.

        Args:
            key: The setting.
            value: The value whose effect is wanted.
            baseline: The value whose results are subtracted.
            by: The setting or settings that get a row for each value. The others are averaged over, as in `means`.
            **where: Settings by which to keep only some configurations, as in `means`.

        Returns:
            A table with the settings `by`, the number of replications as `pairs`, and each KPI's mean difference
            and its interval.

        Raises:
            InputError: If the sweep has no two configurations that differ in just this way.
        """
        self._select({key: baseline})
        chosen = set(self._select(where | {key: value}))
        pairs = [pair for pair in self._pairs(key, baseline) if pair[0] in chosen]
        if not pairs:
            raise InputError(f"No two of these configurations differ in {key} alone. Choose other values.")
        left, right = map(list, zip(*pairs, strict=True))
        return self._pooled(left, self._values[:, left] - self._values[:, right], by, "pairs")

    def _pairs(self, key: str, baseline: Any) -> list[tuple[int, int]]:
        """Pair each configuration with the one that differs from it only by `key = baseline`, by number."""
        configurations = self.design.configurations
        numbers = {
            tuple(configuration.values()): number for number, configuration in enumerate(configurations)
        }
        others = [numbers.get(tuple((one | {key: baseline}).values())) for one in configurations]
        return [
            (number, other) for number, other in enumerate(others) if other is not None and other != number
        ]

    def _check_key(self, key: str) -> None:
        if key not in (keys := self.design.keys):
            hint = did_you_mean(key, keys) or f" It has {', '.join(keys) or 'one configuration'}."
            raise InputError(f"This sweep does not change '{key}'.{hint}")

    def _select(self, where: Mapping[str, Any]) -> list[int]:
        """Return the numbers of the configurations that have these values."""
        configurations = self.design.configurations
        chosen = list(range(len(configurations)))
        for key, wanted in where.items():
            self._check_key(key)
            values = list(wanted) if pd.api.types.is_list_like(wanted) else [wanted]
            known = list(dict.fromkeys(configuration[key] for configuration in configurations))
            for value in values:
                if value not in known:
                    choices = ", ".join(map(format_setting, known))
                    raise InputError(f"This sweep has no {key} = {value!r}. Choose from {choices}.")
            chosen = [number for number in chosen if configurations[number][key] in values]
        if not chosen:
            raise InputError("No configuration of this sweep has all of these values. Leave one out.")
        return chosen

    def _pooled(
        self, chosen: list[int], values: np.ndarray, by: str | Sequence[str], count: str
    ) -> pd.DataFrame:
        """Estimate means over the chosen configurations, for each value of the settings `by`.

        Runs of one replication share their demand, so they are averaged first and count as one value.
        """
        keys = [by] if isinstance(by, str) else list(by)
        for key in keys:
            self._check_key(key)
        groups: dict[tuple[Any, ...], list[int]] = {}
        for column, number in enumerate(chosen):
            groups.setdefault(tuple(self.design.configurations[number][key] for key in keys), []).append(
                column
            )
        pooled = np.stack([values[:, columns].mean(axis=1) for columns in groups.values()], axis=1)
        return _estimates(
            pd.DataFrame([dict(zip(keys, group, strict=True)) for group in groups]), count, pooled
        )

    @property
    def title(self) -> str:
        """The title names the sweep, its scenario and its size, in one line."""
        design = self.design
        size = f"{len(design.configurations):,} configurations x {design.replications:,} replications"
        generated = f". Generated: {design.generated}." if design.generated else ""
        return f"{design.name} on {design.scenario_name}: {size}{generated}"

    @property
    def problems(self) -> list[str]:
        """These sentences tell of runs that are missing, failed, or failed their audit. There may be none."""
        size = self.design.size
        ended = self.records.values()
        problems = []
        if len(ended) < size:
            problems.append(
                f"Only {len(ended):,} of {size:,} runs have been made. Repeat the sweep to resume it."
            )
        if errors := [record.error for record in ended if record.error]:
            problems.append(
                f"{len(errors):,} of {size:,} runs failed and are left out of the means. The column error of the "
                f"runs says why. The first: {errors[0]}"
            )
        if unsound := sum(not record.summary["audit_passed"] for record in ended if record.summary):
            problems.append(f"{unsound:,} runs failed their audit. The column audit_problems says why.")
        return problems

    def _headline(self) -> pd.DataFrame:
        return self.summary[[*self.design.keys, "runs", *_HEADLINE]].round(dict.fromkeys(_HEADLINE, 1))

    def __repr__(self) -> str:
        return "\n".join([self.title, *self.problems, self._headline().to_string(index=False, max_rows=20)])

    def _repr_html_(self) -> str:
        lines = "".join(f"<p>{escape(line)}</p>" for line in [self.title, *self.problems])
        table = self._headline().to_html(index=False, max_rows=20, na_rep="")
        return f'<div class="tex2jax_ignore mathjax_ignore">{lines}{table}</div>'


def _estimates(labels: pd.DataFrame, count: str, values: np.ndarray) -> pd.DataFrame:
    """Return the labels with each KPI's mean and interval beside them.

    `values` is indexed by replication, row of `labels` and KPI. `count` is "runs" for means, and "pairs" for
    differences.
    """
    mean, low, high, n = mean_intervals(values)
    columns = {count: n[:, KPIS.index("requests")]}
    for i, key in enumerate(KPIS):
        columns[key] = mean[:, i]
        for name, end in ((f"{key}_low", low[:, i]), (f"{key}_high", high[:, i])):
            columns[name] = within_possible(key, mean[:, i], end) if count == "runs" else end
    return pd.concat([labels, pd.DataFrame(columns).round(6) + 0], axis=1)


def without_replication(results: SweepResults, replication: int) -> SweepResults:
    """Return a sweep's results as if this replication had not been run."""
    kept = {run: record for run, record in results.records.items() if run.replication != replication}
    return SweepResults(results.design, kept)


def write_tables(results: SweepResults, folder: Path) -> None:
    """Write a sweep's three tables as CSV files."""
    write_csvs(folder, runs=results.runs, summary=results.summary, differences=results.differences)


def load_sweep(folder: str | PathLike[str]) -> SweepResults:
    """Read back the results in a sweep's folder.

    Args:
        folder: A folder that `sweep` or `drt-abm sweep` wrote.

    Returns:
        The results. If the sweep was stopped or is still going, they hold the runs so far.

    Raises:
        InputError: If the folder holds no sweep, or one that this release cannot read.
    """
    design, _ = read_design(Path(folder))
    return SweepResults(design, Journal(Path(folder), design).read())
