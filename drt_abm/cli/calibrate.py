"""`drt-abm calibrate` fits a scenario's speeds to observed trips."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from drt_abm.cli.common import as_typed, printable_text, progress_bar
from drt_abm.cli.import_ import (
    ColumnOption,
    CrsOption,
    DateOrderOption,
    DecimalOption,
    EncodingOption,
    SheetOption,
    TimezoneOption,
    reading_job,
)
from drt_abm.errors import InputError


def calibrate(
    scenario: Annotated[Path, typer.Argument(help="The scenario folder whose roads the trips drove on.")],
    trips: Annotated[
        Path,
        typer.Option(
            metavar="PATH", help="Trips with their places, pickup times, and drop-off times or durations."
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="NEW_SCENARIO", help="The scenario folder to make.")],
    dwell_s: Annotated[
        float, typer.Option(min=0, max=3600, help="Seconds of each observed ride that were not driving.")
    ] = 0,
    detoured_pct: Annotated[
        float,
        typer.Option(min=0, max=80, help="The percentage of rides that made a detour for another rider."),
    ] = 0,
    date: Annotated[
        str | None, typer.Option(metavar="DAY", help="Keep 2026-03-02, or 2026-03-02..2026-03-06.")
    ] = None,
    where: Annotated[
        list[str] | None,
        typer.Option(metavar="HEADER=A,B", help="Keep rows with these values; != leaves them out."),
    ] = None,
    column: ColumnOption = None,
    crs: CrsOption = None,
    encoding: EncodingOption = None,
    decimal: DecimalOption = None,
    date_order: DateOrderOption = None,
    timezone: TimezoneOption = None,
    sheet: SheetOption = None,
) -> None:
    """Fit speeds by hour, class of road and area to observed trips, and write a new scenario."""
    from drt_abm.experiments.calibration.description import describe_calibration
    from drt_abm.experiments.calibration.run import calibrate_speeds
    from drt_abm.files import check_free, whole_folder
    from drt_abm.importers.demand.observed_times import read_observed_trips
    from drt_abm.reports.calibration_plot import save_calibration_plot
    from drt_abm.scenario.files.build import write_scenario
    from drt_abm.scenario.files.load import load_scenario
    from drt_abm.tables import write_csv

    if not (dwell_s >= 0 and detoured_pct >= 0):
        raise InputError("--dwell-s and --detoured-pct take numbers, such as --dwell-s 60.")
    if 0 < detoured_pct < 1:
        raise InputError(f"--detoured-pct {detoured_pct:g}: this is a percentage. Write 40 for 40%.")
    job = reading_job(column, crs, encoding, decimal, sheet, date, date_order, timezone, where)
    check_free(out)
    given = load_scenario(scenario)
    requests = read_observed_trips(trips, given, job)
    with progress_bar() as progress:
        progress.add_task("Fitting speeds", total=None)
        calibration = calibrate_speeds(given, requests, str(trips), dwell_s, detoured_pct / 100)
    rows = requests["row"].to_numpy()
    ids = requests["request_id"].to_numpy()
    job.set_aside(trips, "trip", rows, ids, calibration.screened.reasons)
    review = describe_calibration(calibration, given, requests)
    text = printable_text([*given.notes, *job.lines, "", *review.facts], job.warnings + review.warnings)
    with whole_folder(out) as draft:
        write_scenario(replace(calibration.scenario, name=out.resolve().name), draft)
        write_csv(calibration.held_out.round(1), draft / "held_out.csv")
        write_csv(job.aside, draft / "set_aside.csv")
        (draft / "calibration.txt").write_text(text + "\n", encoding="utf-8", errors="replace", newline="\n")
        save_calibration_plot(calibration, draft / "calibration.png")
    print(text)
    print(
        f"\nWrote {out}, with speeds.csv, calibration.png, held_out.csv and this account in calibration.txt."
    )
    print(f"Next: drt-abm run {as_typed(out)}")
