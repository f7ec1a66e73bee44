"""The smallest fleet that reaches a goal is found by doubling and then halving, over paired replications."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import pandas as pd

from drt_abm.engine.clock import NEVER
from drt_abm.experiments.runner.run import Workers
from drt_abm.experiments.sizing.advice import advice_on, why_not
from drt_abm.experiments.sizing.day import SizingExperiment
from drt_abm.experiments.sizing.evaluation import (
    FIRST_TRY,
    FORMAT_VERSION,
    MOST_SHUTTLES,
    Evaluation,
    FleetEvaluator,
    Sizing,
    open_evaluator,
)
from drt_abm.experiments.sizing.goal import Goal
from drt_abm.scenario.cache import cache_of
from drt_abm.scenario.files.columns import with_later_columns
from drt_abm.scenario.service.roster import roster_for


class _Sizes:
    """This searches among sizes, and remembers those that it has tried.

    A size is a value of the setting `shuttles`. With a `fleet.csv`, that counts rows, which may be shifts.
    """

    def __init__(self, evaluator: FleetEvaluator, progress: Callable[[str], None]) -> None:
        self._evaluator = evaluator
        self._progress = progress
        self.tried: dict[int, Evaluation] = {}

    def meets(self, size: int, view: str = "mean") -> bool:
        """Tell whether a size meets the goal, and simulate it first if it is new."""
        if size not in self.tried:
            self._progress(f"Trying {size:,} shuttles")
            self.tried[size] = self._evaluator.of_size(size, range(self._evaluator.design.replications))
        return self._evaluator.goal.is_met(self.tried[size].figures, view)

    def smallest(self, view: str, most: int) -> int | None:
        """Find a size that meets the goal while one shuttle fewer does not, or None if `most` is too few.

        Service is taken to grow with the fleet.
        """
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
        """Count the vehicles that a size needs.

        Rows with no `vehicle_id` share a vehicle if they agree about it, never overlap, and need no charge.
        """
        scenario = self._evaluator.scenario
        if size is None or scenario.fleet is None:
            return size
        settings = self._evaluator.settings.model_copy(update={"shuttles": size})
        roster = roster_for(scenario, cache_of(scenario).network, settings)
        is_named = (with_later_columns("fleet", scenario.fleet)["vehicle_id"] != "").to_numpy()
        unshared = 0
        changes = []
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
    experiment: SizingExperiment,
    goal: Goal,
    workers: Workers,
    progress: Callable[[str], None] = lambda step: None,
) -> Sizing:
    """Find the smallest fleet that meets the goal, and the sizes between which chance leaves that answer.

    Without `max_shuttles`, the search ends at 5,000, or when each request has a copy of `fleet.csv` to itself.
    """
    max_shuttles = experiment.max_shuttles
    fleet = experiment.scenario.fleet
    with open_evaluator(experiment, goal, workers) as evaluator:
        sizes = _Sizes(evaluator, progress)
        # A later row may be the only one to serve some riders, so the whole file is tried first.
        rows = FIRST_TRY if fleet is None else len(fleet)
        most = max_shuttles or max(MOST_SHUTTLES, 4 * rows)
        first = min(rows, most)
        sizes.meets(first)
        evaluation = sizes.tried[first]
        has_every_kind = fleet is None or first == rows
        is_out_of_reach = has_every_kind and evaluation.is_out_of_reach(goal)
        if is_out_of_reach or not evaluation.runs["requests"].any():
            most = first
        elif max_shuttles is None and fleet is not None:
            most = min(most, rows * int(evaluation.runs["requests"].max()))
        answer = sizes.smallest("mean", most)
        low = high = None
        if answer and evaluator.design.replications > 1:
            sizes.meets(min(answer + max(answer // 5, 2), most))
            low, high = sizes.smallest("best", most), sizes.smallest("worst", most)
            answer = sizes.smallest("mean", most)  # Those searches may have met a smaller one.
    shown = answer or max(sizes.tried)
    evaluation = sizes.tried[shown]
    vehicles = sizes.vehicles(shown)
    fleet_words = f"{shown:,} shuttles" if vehicles == shown else f"{vehicles:,} vehicles in {shown:,} shifts"
    answers = {"": answer, "_low": low, "_high": high}
    summary = {
        "format_version": FORMAT_VERSION,
        **{f"shuttles{end}": size for end, size in answers.items()},
        **{f"vehicles{end}": sizes.vehicles(size) for end, size in answers.items()},
        "why_not": "" if answer else why_not(evaluation, goal, fleet_words, is_out_of_reach),
        "advice": "\n".join([*advice_on(evaluation, goal, fleet_words), *evaluator.design.notes]),
        **evaluator.summary(evaluation if answer else None),
    }
    in_order = sorted(sizes.tried.items())
    fleets = pd.DataFrame(
        {
            "shuttles": size,
            "vehicles": sizes.vehicles(size),
            **evaluation.figures,
            "meets_target": sizes.meets(size),
        }
        for size, evaluation in in_order
    )
    return Sizing(
        summary,
        fleets.round(6),
        pd.concat([evaluation.runs for _, evaluation in in_order], ignore_index=True),
    )
