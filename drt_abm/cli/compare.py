"""`drt-abm compare` sets alternatives side by side."""

import textwrap
from pathlib import Path
from typing import Annotated

import typer

from drt_abm.cli.common import INTERRUPTED, SetOption, WorkersOption, printable_text
from drt_abm.errors import InputError


def _numbers(option: str, text: str, example: str) -> list[float]:
    try:
        return [float(part.removesuffix("%")) for part in text.replace(",", " ").split()]
    except ValueError:
        raise InputError(f"{option} {text}: this is not understood. Write {option} {example}.") from None


def compare(
    scenarios: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[SCENARIO SCENARIO...]",
            help="A folder for each alternative, with today's first. Default: the generated town's three.",
            show_default=False,
        ),
    ] = None,
    replications: Annotated[int, typer.Option(metavar="N", help="Days to simulate for each.")] = 10,
    demand: Annotated[
        str | None, typer.Option(metavar="LOW,MIDDLE,HIGH", help="Multiples of the stated demand (0.5,1,2).")
    ] = None,
    acceptance: Annotated[
        float | None,
        typer.Option(
            metavar="PCT",
            parser=lambda text: float(text.removesuffix("%")),
            help="Size each fleet to serve this share, unless its scenario sets shuttles.",
        ),
    ] = None,
    longest_trip: Annotated[float, typer.Option(metavar="MIN", help="A longer trip is no service.")] = 90,
    longest_walk: Annotated[float, typer.Option(metavar="MIN", help="So is a longer walk all the way.")] = 30,
    assignments: SetOption = None,
    workers: WorkersOption = None,
    dask: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write. Default: its own folder in results/.")
    ] = None,
) -> None:
    """Set alternatives side by side, on the same travellers. The same command resumes a stopped comparison."""
    from drt_abm.api import run_and_report_comparison
    from drt_abm.experiments.comparison.alternatives import prepare_comparison
    from drt_abm.experiments.comparison.measures import TravelLimits
    from drt_abm.experiments.comparison.run import ComparisonManifest
    from drt_abm.experiments.runner.folder import default_folder
    from drt_abm.experiments.runner.run import Workers
    from drt_abm.reports.comparison.answer import answer
    from drt_abm.settings import parse_assignments

    chosen_workers = Workers(workers, dask)
    limits = TravelLimits(60 * longest_trip, 60 * longest_walk)
    factors = None if demand is None else _numbers("--demand", demand, "0.5,1,2")
    settings = parse_assignments(assignments or [])
    experiment = prepare_comparison(scenarios or None, replications, factors, acceptance, settings)
    folder = out or default_folder(ComparisonManifest(experiment), "compare")
    try:
        comparison = run_and_report_comparison(experiment, limits, chosen_workers, folder, progress=True)
    except KeyboardInterrupt:
        typer.echo(
            f"Stopped. The finished runs are saved in {folder}, and the same command resumes.", err=True
        )
        raise typer.Exit(INTERRUPTED) from None
    for paragraph in [comparison.title, *answer(comparison)]:
        print(textwrap.fill(printable_text([paragraph], []), 100), end="\n\n")
    print(f"Results are in {folder}; open report.html there.")
