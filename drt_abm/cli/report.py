"""`drt-abm report` rebuilds the report of a run or a sweep."""

import os
from pathlib import Path
from typing import Annotated

import typer

from drt_abm.errors import InputError


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a run or of a sweep.")],
    scenario: Annotated[
        Path | None,
        typer.Option("--scenario", metavar="SCENARIO", help="For a run's maps: the scenario that it ran on."),
    ] = None,
) -> None:
    """Rebuild report.html from saved results."""
    from drt_abm.experiments.sweep.manifest import holds_a_sweep

    if holds_a_sweep(folder):
        if scenario:
            typer.echo(
                "Note: a sweep's folder holds all that its report needs; --scenario is unused.", err=True
            )
        _report_sweep(folder)
    elif os.path.isfile(folder / "summary.json"):
        from drt_abm.reports.run.report import rebuild_report

        rebuild_report(folder, scenario=scenario)
    else:
        fault = "this holds no run and no sweep" if os.path.isdir(folder) else "there is no such folder"
        raise InputError(f"{folder}: {fault}. Name a folder that drt-abm run or drt-abm sweep wrote.")
    print(f"Wrote {folder / 'report.html'}")


def _report_sweep(folder: Path) -> None:
    from drt_abm.experiments.runner.folder import locked
    from drt_abm.experiments.sweep.manifest import read_design
    from drt_abm.experiments.sweep.results import load_sweep
    from drt_abm.reports.sweep.report import write_report

    read_design(folder)  # Before the lock, which would leave a file in a stranger's folder.
    with locked(folder):
        results = load_sweep(folder)
        write_report(results, folder)
    for problem in results.problems:
        typer.echo(f"Note: {problem}", err=True)
