"""`drt-abm run` simulates one day."""

from pathlib import Path
from typing import Annotated

import typer

from drt_abm.cli.common import (
    OutOption,
    ScenarioArgument,
    SetOption,
    print_rows,
    print_warnings,
    progress_bar,
)
from drt_abm.progress import tell_progress


def run(
    scenario: ScenarioArgument = None,
    shuttles: Annotated[str | None, typer.Option(metavar="N", help="The size of the fleet.")] = None,
    demand_rate: Annotated[
        str | None, typer.Option(metavar="R", help="The share of boardings that become requests: 0.05 is 5%.")
    ] = None,
    seed: Annotated[str | None, typer.Option(metavar="S", help="The random seed. Default: 0.")] = None,
    assignments: SetOption = None,
    settings_file: Annotated[
        Path | None,
        typer.Option(
            "--settings", metavar="FILE", help="Start from these settings, such as a run's settings.toml."
        ),
    ] = None,
    trace: Annotated[
        bool, typer.Option("--trace", help="Also write every state change and message.")
    ] = False,
    report: Annotated[bool, typer.Option(help="Write report.html.")] = True,
    geojson: Annotated[
        bool | None,
        typer.Option(help="Write trips and routes as GeoJSON. Default: for up to 20,000 requests."),
    ] = None,
    out: OutOption = None,
) -> None:
    """Simulate one day, and write its trips, summary and report."""
    from drt_abm.settings import PRESETS, check_settings, chosen_by, parse_assignments

    overrides = parse_assignments(assignments or [])
    for key, value in {"shuttles": shuttles, "demand_rate": demand_rate, "seed": seed}.items():
        if value is not None:
            overrides |= check_settings({key: value}, f"--{key.replace('_', '-')}")

    from drt_abm.files import check_free, unused_folder
    from drt_abm.model import DRTModel
    from drt_abm.results.headline import headline
    from drt_abm.results.store import holds_only_a_run, read_settings
    from drt_abm.scenario.checks.unused_settings import unused_setting_notes
    from drt_abm.scenario.files.load import load_scenario
    from drt_abm.scenario.run_settings import settings_for

    if out:
        check_free(out, holds_only_a_run)
    town = load_scenario(scenario)
    notes = []
    stored, fingerprint = read_settings(settings_file) if settings_file else ({}, "")
    for preset in PRESETS:
        if overrides.get(preset, stored.get(preset)) != stored.get(preset):
            # A run's file spells out what its preset chose, which would otherwise outrank the new one.
            stored = {key: value for key, value in stored.items() if key not in chosen_by(preset)}
    if fingerprint not in ("", town.fingerprint):
        notes.append(
            f"{settings_file} is from a run on another scenario, so this run does not repeat that one."
        )
    settings = settings_for(town, stored | overrides)
    notes += unused_setting_notes(town, [settings], overrides)
    model = DRTModel(town, trace=trace, **settings.model_dump())
    print_warnings(town, settings, notes)
    with progress_bar() as bar:
        task = bar.add_task("Simulating", total=1)

        def show(done: float) -> None:
            bar.update(task, completed=done)
            tell_progress("Simulating the day", done)

        results = model.run(show)
        bar.update(task, description="Writing")
        tell_progress("Writing the results")
        folder = results.save(out or unused_folder("run"), report=report, geojson=geojson)
    print_rows(results.title, headline(results.summary))
    for advice in results.summary["advice"].splitlines():
        print(f"\n{advice}")
    print(f"\nSimulated in {results.summary['simulation_cpu_s']:.2f} s. Results are in {folder}")
    if report:
        print(f"Open {folder / 'report.html'} to see the day.")
    if geojson is None and not (folder / "trips.geojson").exists():
        print("A run of this size writes GeoJSON only with --geojson.")
    if not results.audit.passed:
        raise typer.Exit(1)
