"""The smallest fleet that reaches a target, by doubling and then halving over paired replications."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from drt_abm.engine.clock import NEVER
from drt_abm.experiments.sizing.advice import advice_on, why_not
from drt_abm.experiments.sizing.evaluation import (
    FIRST_TRY,
    FORMAT_VERSION,
    MOST_SHUTTLES,
    Sizing,
    Trial,
    Trials,
    open_trials,
)
from drt_abm.experiments.sizing.goal import ROUNDING, Goal
from drt_abm.scenario.cache import cache_of
from drt_abm.scenario.files.columns import with_later_columns
from drt_abm.scenario.service.roster import roster_for


class _Sizes:
    """A size is a value of the setting `shuttles`. With a `fleet.csv`, that counts rows, which may be shifts."""

    def __init__(self, trials: Trials, progress: Callable[[int], None]) -> None:
        self._trials, self._progress = trials, progress
        self.tried: dict[int, Trial] = {}

    def meets(self, size: int, view: str = "mean") -> bool:
        if size not in self.tried:
            self._progress(size)
            self.tried[size] = self._trials.of_size(size, range(self._trials.design.replications))
        return self._trials.goal.is_met(self.tried[size].figures, view)

    def smallest(self, view: str, most: int) -> int | None:
        """A fleet that meets the goal while one shuttle fewer does not. Service is taken to grow with the fleet."""
        while not (enough := [size for size in self.tried if self.meets(size, view)]):
            if max(self.tried) >= most:
                return None
            self.meets(min(2 * max(self.tried), most))
        high = min(enough)
        low = max((size for size in self.tried if size < high), default=0)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if self.meets(middle, view) else (middle, high)
        return high

    def vehicles(self, size: int | None) -> int | None:
        """Rows with no `vehicle_id` share a vehicle if they agree about it, never overlap, and need no charge."""
        scenario = self._trials.scenario
        if size is None or scenario.fleet is None:
            return size
        settings = self._trials.settings.model_copy(update={"shuttles": size})
        roster = roster_for(scenario, cache_of(scenario).network, settings)
        is_named = (with_later_columns("fleet", scenario.fleet)["vehicle_id"] != "").to_numpy()
        unshared, changes = 0, []
        for shifts in roster.shifts:
            row = shifts[0].row
            if is_named[row % len(is_named)] or roster.range_km[row] < NEVER:
                unshared += 1
                continue
            kind = roster.depot[row], roster.capacity[row], roster.wheelchair_spaces[row], roster.zone[row]
            changes += [(shift.start, 1, kind) for shift in shifts]
            changes += [(shift.end, -1, kind) for shift in shifts]
        on_duty: Counter[Any] = Counter()
        most_on_duty: Counter[Any] = Counter()
        for _, change, kind in sorted(changes):
            on_duty[kind] += change
            most_on_duty[kind] = max(most_on_duty[kind], on_duty[kind])
        return unshared + most_on_duty.total()


def find_fleet(
    scenario: Any,
    goal: Goal,
    settings: Mapping[str, Any],
    replications: int,
    max_shuttles: int | None,
    workers: int | None,
    progress: Callable[[int], None] = lambda shuttles: None,
) -> Sizing:
    """Without `max_shuttles`, the search ends at 5,000, or when each request has a copy of `fleet.csv` to itself."""
    with open_trials(scenario, goal, settings, replications, max_shuttles, workers) as trials:
        sizes, fleet = _Sizes(trials, progress), trials.scenario.fleet
        # A later row may be the only one to serve some riders, so the whole file is tried first.
        rows = FIRST_TRY if fleet is None else len(fleet)
        most = max_shuttles or max(MOST_SHUTTLES, 4 * rows)
        sizes.meets(first := min(rows, most))
        trial, has_every_kind = sizes.tried[first], fleet is None or first == rows
        is_hopeless = has_every_kind and trial.ceiling_pct + ROUNDING < goal.acceptance_pct
        if is_hopeless or not trial.runs["requests"].any():
            most = first
        elif max_shuttles is None and fleet is not None:
            most = min(most, rows * int(trial.runs["requests"].max()))
        answer = sizes.smallest("mean", most)
        low = high = None
        if answer and trials.design.replications > 1:
            sizes.meets(min(answer + max(answer // 5, 2), most))
            low, high = sizes.smallest("best", most), sizes.smallest("worst", most)
            answer = sizes.smallest("mean", most)  # Those searches may have met a smaller one.
    shown = answer or max(sizes.tried)
    trial, vehicles = sizes.tried[shown], sizes.vehicles(shown)
    fleet_words = f"{shown:,} shuttles" if vehicles == shown else f"{vehicles:,} vehicles in {shown:,} shifts"
    answers = {"": answer, "_low": low, "_high": high}
    summary = {
        "format_version": FORMAT_VERSION,
        **{f"shuttles{end}": size for end, size in answers.items()},
        **{f"vehicles{end}": sizes.vehicles(size) for end, size in answers.items()},
        "why_not": "" if answer else why_not(trial, goal, fleet_words, is_hopeless),
        "advice": "\n".join([*advice_on(trial, goal, fleet_words), *trials.design.notes]),
        **trials.summary(trial if answer else None),
    }
    in_order = sorted(sizes.tried.items())
    fleets = pd.DataFrame(
        {
            "shuttles": size,
            "vehicles": sizes.vehicles(size),
            **trial.figures,
            "meets_target": sizes.meets(size),
        }
        for size, trial in in_order
    )
    return Sizing(
        summary, fleets.round(6), pd.concat([trial.runs for _, trial in in_order], ignore_index=True)
    )
