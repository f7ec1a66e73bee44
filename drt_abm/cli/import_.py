"""`drt-abm import` makes a scenario folder from other tools' files."""

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from drt_abm.cli.common import as_typed, printable_text
from drt_abm.errors import InputError
from drt_abm.files import check_free, contents, whole_folder
from drt_abm.progress import tell_progress

if TYPE_CHECKING:
    from drt_abm.importers.job import ImportJob

_LOG = "import.txt"
_WRITTEN = {"scenario.toml", "map.png", "zones.geojson", _LOG} | {
    f"{name}.csv"
    for name in (
        "nodes",
        "links",
        "speeds",
        "stops",
        "profile",
        "requests",
        "population",
        "fleet",
        "set_aside",
    )
}
_TRANSIT = {"transit", *(f"transit/{name}.csv" for name in ("stops", "routes", "trips", "stop_times"))}
_DateOrder = StrEnum("_DateOrder", ["dmy", "mdy"])
_SpeedUnit = StrEnum("_SpeedUnit", ["kmh", "mph", "ms"])


def _roads(help: str, **more: Any) -> Any:
    return typer.Option(help=help, rich_help_panel="Roads", **more)


def _demand(help: str, **more: Any) -> Any:
    return typer.Option(help=help, rich_help_panel="Demand and fleet", **more)


def _reading(help: str, **more: Any) -> Any:
    return typer.Option(help=help, rich_help_panel="If a file does not say", **more)


ColumnOption = Annotated[list[str] | None, _reading("Which header holds what.", metavar="NAME=HEADER")]
CrsOption = Annotated[str | None, _reading("The coordinate system, such as EPSG:5186.")]
EncodingOption = Annotated[str | None, _reading("The encoding of text that is not UTF-8.")]
DecimalOption = Annotated[str | None, _reading("The decimal mark: . or ,", metavar="MARK")]
DateOrderOption = Annotated[_DateOrder | None, _reading("Whether day or month comes first.")]
TimezoneOption = Annotated[str | None, _reading("The town's zone, for times in UTC.", metavar="ZONE")]
SheetOption = Annotated[str | None, _reading("The sheet of a workbook.", metavar="NAME")]


def reading_job(
    column: list[str] | None,
    crs: str | None,
    encoding: str | None,
    decimal: str | None,
    sheet: str | None,
    date: str | None,
    date_order: str | None,
    timezone: str | None,
    where: list[str] | None,
) -> "ImportJob":
    """Make an import job from the options that say how to read a table of trips."""
    from drt_abm.importers import pipeline
    from drt_abm.importers.job import ImportJob
    from drt_abm.importers.parsing import dates, filters
    from drt_abm.scenario.projection import check_crs
    from drt_abm.tables import Dialect

    if decimal not in (None, ".", ","):
        raise InputError(
            f'--decimal {decimal}: this is not a decimal mark. Give --decimal "." or --decimal ","'
        )
    return ImportJob(
        crs=check_crs(crs, "--crs") if crs else None,
        columns=pipeline.parse_columns(column or []),
        dialect=Dialect(encoding, decimal, sheet),
        dates=dates.parse_date_option(date) if date else None,
        date_order=date_order,
        timezone=dates.check_timezone(timezone) if timezone else None,
        filters=filters.parse_filters(where or []),
    )


def _is_an_import(folder: Path) -> bool:
    paths = contents(folder)
    if (folder / "transit").is_dir():
        paths = [*paths, *contents(folder / "transit")]
    names = {path.relative_to(folder).as_posix() for path in paths}
    return _LOG in names and names <= _WRITTEN | _TRANSIT


def _check_out(out: Path, overwrite: bool, inputs: list[Path]) -> None:
    """Refuse a folder unless it is free, or holds an earlier import that may be replaced."""
    if out.is_dir() and _is_an_import(out):
        if not overwrite:
            raise InputError(f"{out}: this holds an earlier import. Choose a new folder, or add --overwrite.")
        if any(path.resolve().is_relative_to(out.resolve()) for path in [*inputs, Path.cwd()]):
            raise InputError(f"{out}: the import reads from this folder or runs in it. Choose another.")
    elif overwrite and out.is_dir() and contents(out):
        raise InputError(f"{out}: this holds files that no import wrote, so it is kept. Choose a new folder.")
    else:
        check_free(out)


def import_(
    out: Annotated[Path, typer.Argument(help="The scenario folder to make.")],
    network: Annotated[
        Path | None, _roads("OpenStreetMap, GraphML, node-link JSON, GMNS, MATSim, FleetPy or a line layer.")
    ] = None,
    place: Annotated[str | None, _roads("Download this place from OpenStreetMap.", metavar="NAME")] = None,
    clip: Annotated[
        str | None, _roads("Keep WEST,SOUTH,EAST,NORTH, or a polygon layer.", metavar="AREA")
    ] = None,
    stops: Annotated[Path | None, _demand("Stops, with or without ridership: table, layer or GTFS.")] = None,
    ridership: Annotated[Path | None, _demand("Counts by stop, to join to --stops.")] = None,
    requests: Annotated[Path | None, _demand("Trip records, MATSim plans, or trips between zones.")] = None,
    fleet: Annotated[Path | None, _demand("A table of shuttles, or MATSim vehicles.")] = None,
    zones: Annotated[
        list[Path] | None, _demand("Service zones: a layer of polygons or points, or GTFS-Flex. Repeatable.")
    ] = None,
    population: Annotated[Path | None, _demand("Residents and jobs: points, polygons, or by zone.")] = None,
    group: Annotated[
        list[str] | None, _demand("A column of --population to report by. Repeatable.", metavar="HEADER")
    ] = None,
    transit: Annotated[
        list[Path] | None, _demand("A feed of fixed routes. Repeat it for several.", metavar="GTFS")
    ] = None,
    trips: Annotated[
        int | None, _demand("Trips to generate where none are observed (1,000).", min=1, max=10_000_000)
    ] = None,
    date: Annotated[str | None, _demand("Keep 2026-03-02, or 2026-03-02..2026-03-06.", metavar="DAY")] = None,
    where: Annotated[
        list[str] | None, _demand("Keep rows with these values; != leaves them out.", metavar="HEADER=A,B")
    ] = None,
    mode: Annotated[str | None, _demand("The mode of the MATSim legs to take (drt, taxi, av).")] = None,
    column: ColumnOption = None,
    crs: CrsOption = None,
    encoding: EncodingOption = None,
    decimal: DecimalOption = None,
    date_order: DateOrderOption = None,
    timezone: TimezoneOption = None,
    days: Annotated[float | None, _reading("How many days each count covers.", min=0.01, max=10_000)] = None,
    speed_unit: Annotated[_SpeedUnit | None, _reading("The unit of a table's or layer's speeds.")] = None,
    sheet: SheetOption = None,
    layer: Annotated[
        str | None, _reading("The layer of a GeoPackage, folder or zip.", metavar="NAME")
    ] = None,
    name: Annotated[str | None, typer.Option(help="The scenario's name, if not the folder's.")] = None,
    set_: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A setting for scenario.toml.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier import in OUT.")] = False,
) -> None:
    """Make a scenario from a map and from ridership or trips, as you have them."""
    from drt_abm.importers import pipeline
    from drt_abm.importers.demand.observed_times import compare_roads_with_trips
    from drt_abm.reports.scenario_map import save_map
    from drt_abm.scenario.checks.review import review_scenario
    from drt_abm.scenario.files.build import write_scenario
    from drt_abm.settings import parse_assignments
    from drt_abm.tables import write_csv
    from drt_abm.transit.review import review_transit

    settings = parse_assignments(set_ or [])
    sources = pipeline.Sources(
        name or out.resolve().name, network, place, clip, stops, ridership, requests, fleet, trips, settings
    )
    sources.zones = zones or []
    sources.population = population
    sources.groups = group or []
    sources.transit = transit or []
    job = reading_job(column, crs, encoding, decimal, sheet, date, date_order, timezone, where)
    job = replace(job, days=days, layer=layer, mode=mode, speed_unit=speed_unit)
    _check_out(out, overwrite, sources.paths)
    tell_progress("Reading the files" if network else "Downloading the roads, and reading them")
    scenario, left_out = pipeline.import_scenario(sources, job)
    tell_progress("Checking what was read")
    compare_roads_with_trips(scenario, job)
    review = review_scenario(scenario)
    review_transit(scenario, review)
    lines = [*job.lines, "", f"Scenario: {scenario.name}", *review.facts, *scenario.notes]
    text = printable_text(lines, job.warnings + review.warnings)
    with whole_folder(out, _is_an_import if overwrite else None) as draft:
        write_scenario(scenario, draft)
        write_csv(job.aside, draft / "set_aside.csv")
        (draft / _LOG).write_text(text + "\n", encoding="utf-8", errors="replace", newline="\n")
        save_map(scenario, draft / "map.png", left_out=left_out)
    print(text)
    print(f"\nWrote {out}, with map.png, this account in {_LOG} and the rows left out in set_aside.csv.")
    print(f"Next: drt-abm run {as_typed(out)}")
