"""Sizing a fleet, as a user of Python meets it."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any

from drt_abm.errors import InputError
from drt_abm.experiments.sizing.evaluation import Sizing
from drt_abm.experiments.sizing.goal import Goal
from drt_abm.experiments.sizing.search import find_fleet
from drt_abm.experiments.sizing.shifts.rules import ShiftRules
from drt_abm.experiments.sizing.shifts.run import find_shifts
from drt_abm.files import check_free
from drt_abm.reports.sizing.report import holds_only_a_sizing, save_sizing
from drt_abm.scenario.scenario import Scenario


def size_fleet(
    scenario: str | PathLike[str] | Scenario | None = None,
    *,
    acceptance: float,
    mean_wait_s: float | None = None,
    cost_per_hour: float | None = None,
    cost_per_km: float | None = None,
    shifts: bool = False,
    shortest_shift_s: float | None = None,
    longest_shift_s: float | None = None,
    break_s: float | None = None,
    break_after_s: float | None = None,
    hourly_floor_pct: float | None = None,
    replications: int = 10,
    max_shuttles: int | None = None,
    workers: int | None = None,
    out: str | PathLike[str] | None = None,
    progress: Callable[[str], None] = lambda step: None,
    **settings: Any,
) -> Sizing:
    """The smallest fleet that serves `acceptance` percent of requests within the limits, or the cheapest `shifts`.

        size_fleet(acceptance=95, policy="best").summary["vehicles"]

    The keywords are the options of `drt-abm size-fleet`, with lengths in seconds, and any setting. Nothing is
    written without `out`. `progress` is told of each fleet that is tried.
    """
    goal = Goal(acceptance, mean_wait_s, cost_per_hour, cost_per_km)
    lengths_s = {
        "shortest_shift_s": shortest_shift_s,
        "longest_shift_s": longest_shift_s,
        "break_s": break_s,
        "break_after_s": break_after_s,
    }
    rules = {name: length_s for name, length_s in lengths_s.items() if length_s is not None}
    if not shifts and (rules or hourly_floor_pct is not None):
        raise InputError(
            "The lengths of shifts and breaks, and the hourly floor, are for planning shifts. Add --shifts, or "
            "leave them out."
        )
    folder = None if out is None else Path(out).expanduser()
    if folder:
        check_free(folder, holds_only_a_sizing)
    search = settings, replications, max_shuttles, workers
    if shifts:
        sizing = find_shifts(scenario, goal, ShiftRules.given(rules), hourly_floor_pct, *search, progress)
    else:
        sizing = find_fleet(scenario, goal, *search, lambda size: progress(f"Trying {size:,} shuttles"))
    if folder:
        save_sizing(sizing, folder)
    return sizing
