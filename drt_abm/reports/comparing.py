"""A comparison as people meet it: with a progress bar while it runs, and a report when it ends."""

import sys
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from typing import Any

from drt_abm.api import show_progress
from drt_abm.experiments.comparison.alternatives import ComparisonJob, Source, prepare_comparison
from drt_abm.experiments.comparison.measures import Limits
from drt_abm.experiments.comparison.results import Comparison
from drt_abm.experiments.comparison.run import claimed, run_days, size_fleets
from drt_abm.experiments.sweep.run import check_workers


def compare(
    scenarios: Sequence[Source] | None = None,
    *,
    replications: int = 10,
    demand: Sequence[float] | None = None,
    acceptance: float | None = None,
    settings: Mapping[str, Any] | None = None,
    longest_trip_s: float = 5400,
    longest_walk_s: float = 1800,
    workers: int | None = None,
    dask: Any = None,
    out: str | PathLike[str] | None = None,
    progress: bool = True,
) -> Comparison:
    """Run several alternatives on the same travellers and days, and hold each against the first.

    `scenarios` are folders or `Scenario`s; by default, the built-in town's three. `demand` gives low, middle and
    high demand as multiples of the stated one, by default 0.5, 1 and 2. `acceptance` is a percentage to which the
    fleets are sized, where a scenario does not set `shuttles`. `settings` hold for all. A traveller who can neither
    ride in `longest_trip_s` nor walk in `longest_walk_s` is not carried. `workers`, `dask` and
    `out` are as in `sweep`.
    """
    check_workers(workers, dask)
    limits = Limits(longest_trip_s, longest_walk_s)
    job = prepare_comparison(scenarios, replications, demand, acceptance, settings or {})
    return carry_out(job, limits, workers, dask, None if out is None else Path(out).expanduser(), progress)


def carry_out(
    job: ComparisonJob, limits: Limits, workers: int | None, dask: Any, folder: Path | None, progress: bool
) -> Comparison:
    with ExitStack() as stack:
        if folder:
            stack.enter_context(claimed(folder, job))
        for note in dict.fromkeys(
            [*(note for one in job.alternatives for note in one.notes), *job.design.notes]
        ):
            print(f"Note: {note}", file=sys.stderr)
        if job.acceptance_pct is not None:
            if progress:
                print(f"Sizing the fleets to serve {job.acceptance_pct:g}%.", file=sys.stderr)
            with show_progress(progress) as show:
                job = size_fleets(job, workers, dask, folder, show)
        with show_progress(progress) as show:
            records = run_days(job, workers, dask, folder, show)
        comparison = Comparison(job, records, limits)
        if folder:
            from drt_abm.reports.comparison.report import comparison_page

            comparison._write(folder)
            comparison_page(comparison).save(folder / "report.html")
    return comparison
