"""Run a comparison: size the fleets, then simulate the days. Both steps keep a journal, as a sweep does."""

import hashlib
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from drt_abm import __version__
from drt_abm.errors import InputError
from drt_abm.experiments.comparison.alternatives import ComparisonJob, sizing_job
from drt_abm.experiments.design import Run
from drt_abm.experiments.runner.folder import locked
from drt_abm.experiments.sweep.run import complete_runs
from drt_abm.files import check_free, whole_file

FORMAT_VERSION = 1
_FILE, _SIZING_FOLDER = "comparison.json", "sizing"
Progress = Callable[[int, int], None]


def _identity(job: ComparisonJob) -> dict[str, Any]:
    """What decides the runs, under names that a message can use."""
    design = job.design
    return {
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
        "scenarios": design.scenario_fingerprint.split(),
        "replications": design.replications,
        "seed": design.seed,
        "demand": list(job.factors),
        "acceptance": job.acceptance_pct,
        "settings": {key: str(value) for key, value in sorted(design.settings.items())},
    }


def default_folder(job: ComparisonJob) -> Path:
    """The same for the same comparison, so that the same command resumes it."""
    return Path("results", f"compare-{hashlib.sha256(json.dumps(_identity(job)).encode()).hexdigest()[:8]}")


def _check_folder(folder: Path, job: ComparisonJob) -> None:
    if not (folder / _FILE).is_file():
        check_free(
            folder, lambda _: all(file.name.startswith((".sweep", f".{_FILE}")) for file in folder.iterdir())
        )
        return
    try:
        stored = dict(json.loads((folder / _FILE).read_bytes()))
    except (OSError, ValueError, TypeError):
        raise InputError(
            f"{folder / _FILE}: this is damaged. Restore it, or choose another folder."
        ) from None
    if changed := [key for key, value in _identity(job).items() if stored.get(key) != value]:
        raise InputError(
            f"{folder}: this holds another comparison, which differs in its {' and '.join(changed)}. Choose "
            "another folder, or remove this one."
        )


@contextmanager
def claimed(folder: Path, job: ComparisonJob) -> Iterator[None]:
    """Lock the folder for this comparison, and start it or find it there."""
    _check_folder(folder, job)  # First without the lock, which would leave a file in a stranger's folder.
    with locked(folder):
        _check_folder(folder, job)
        with whole_file(folder / _FILE) as draft:
            draft.write_text(json.dumps(_identity(job), indent=2) + "\n", encoding="utf-8")
        yield


def run_days(
    job: ComparisonJob, workers: int | None, dask: Any, folder: Path | None, progress: Progress
) -> dict[Run, dict[str, Any]]:
    """What each run recorded. A failed run is an error, because a missing day would skew the pairs."""
    summaries = {}
    for run, record in sorted(complete_runs(job, workers, dask, folder, progress).items()):
        if record.summary is None or not record.summary["audit_passed"]:
            case = job.cases[run.configuration]
            fault = record.error or f"The audit failed. {(record.summary or {})['audit_problems']}"
            raise InputError(f"{job.names[case.alternative]}, at {job.levels[case.level]} demand: {fault}")
        summaries[run] = record.summary
    return summaries


def size_fleets(
    job: ComparisonJob, workers: int | None, dask: Any, folder: Path | None, progress: Progress
) -> ComparisonJob:
    """The job with a fleet for each case that is sized to the target."""
    if folder:
        folder = folder / _SIZING_FOLDER
        folder.mkdir(exist_ok=True)
    found = run_days(sizing_job(job), workers, dask, folder, progress)
    fleets = {
        job.cases[run.configuration]: one["shuttles"] for run, one in found.items() if "shuttles" in one
    }
    return replace(job, fleets=fleets)
