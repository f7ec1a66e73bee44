"""`drt-abm sweep` runs every combination of some settings."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from drt_abm.cli.common import INTERRUPTED, print_warnings

if TYPE_CHECKING:
    from drt_abm.experiments.sweep.results import SweepResults

_MOST_ROWS = 24


def sweep(
    spec: Annotated[
        Path, typer.Argument(metavar="SPEC.toml", help="The settings to sweep, such as batch/quick.toml.")
    ],
    scenario: Annotated[
        Path | None,
        typer.Option(
            "--scenario", metavar="SCENARIO", help="A scenario folder. Default: the generated town."
        ),
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", help="Local processes. Default: one a core. 0 runs in this process."),
    ] = None,
    dask: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where to write. Default: this sweep's own folder in results/."),
    ] = None,
) -> None:
    """Run every combination of settings many times. The same command resumes a stopped sweep."""
    from drt_abm.api import run_and_report_sweep
    from drt_abm.experiments.design import without_plugins
    from drt_abm.experiments.runner.folder import Journal, check_folder, default_folder
    from drt_abm.experiments.runner.run import Workers
    from drt_abm.experiments.sweep.manifest import SweepManifest
    from drt_abm.experiments.sweep.run import prepare_sweep
    from drt_abm.scenario.run_settings import settings_for

    chosen_workers = Workers(workers, dask)
    experiment = prepare_sweep(spec, scenario)
    design = experiment.design
    manifest = SweepManifest(design)
    folder = out or default_folder(manifest, spec.stem)
    check_folder(folder, manifest)
    first = without_plugins(design.settings | design.configurations[0])
    print_warnings(experiment.scenario, settings_for(experiment.scenario, first), design.notes)
    try:
        results = run_and_report_sweep(experiment, chosen_workers, folder, progress=True)
    except KeyboardInterrupt:
        done = sum(not record.error for record in Journal(folder, design).read().values())
        message = (
            f"Stopped with {done:,} of {design.size:,} runs saved in {folder}. The same command resumes."
        )
        typer.echo(message, err=True)
        raise typer.Exit(INTERRUPTED) from None
    _print_summary(results)
    print(f"\nResults are in {folder}; open report.html there.")
    for problem in results.problems:
        typer.echo(f"Error: {problem}", err=True)
    if results.problems:
        raise typer.Exit(1)


def _print_summary(results: "SweepResults") -> None:
    import pandas as pd

    from drt_abm.experiments.design import format_setting
    from drt_abm.reports.sweep.report import with_interval

    design = results.design
    summary = results.summary
    print(results.title)
    if len(summary) <= _MOST_ROWS:
        kpis = {
            "acceptance_rate_pct": "accepted (%)",
            "served_in_limits_pct": "served in limits (%)",
            "mean_wait_s": "wait (s)",
            "mean_ride_s": "ride (s)",
        }
        table = {key: list(map(format_setting, summary[key].tolist())) for key in design.keys}
        table |= {label: with_interval(summary, kpi) for kpi, label in kpis.items()}
        print(f"\n{pd.DataFrame(table).to_string(index=False, col_space=dict.fromkeys(kpis.values(), 15))}")
