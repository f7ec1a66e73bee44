"""`drt-abm check` reads a scenario, and says what it holds and what looks wrong."""

from pathlib import Path
from typing import Annotated

import typer

from drt_abm.cli.common import ScenarioArgument, printable_text
from drt_abm.errors import InputError


def check(
    scenario: ScenarioArgument = None,
    map_file: Annotated[
        Path | None, typer.Option("--map", help="Draw a map into this new .png, .svg or .pdf file.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Let the map replace a file.")] = False,
) -> None:
    """Check a scenario's files, and say what they hold and what looks wrong."""
    from drt_abm.files import whole_file
    from drt_abm.scenario.checks.review import review_scenario
    from drt_abm.scenario.files.load import load_scenario
    from drt_abm.transit.review import review_transit

    kind = map_file.suffix.lower()[1:] if map_file else ""
    if map_file and kind not in ("png", "svg", "pdf"):
        raise InputError(f"--map {map_file}: end the name in .png, .svg or .pdf.")
    if map_file and map_file.exists() and not overwrite:
        raise InputError(f"--map {map_file}: this already exists. Choose another name, or add --overwrite.")
    loaded = load_scenario(scenario)
    review = review_scenario(loaded)
    review_transit(loaded, review)
    print(printable_text([f"Scenario: {loaded.name}", *review.facts, *loaded.notes], review.warnings))
    if map_file:
        from drt_abm.reports.scenario_map import save_map

        with whole_file(map_file) as draft:
            save_map(loaded, draft, kind)
    ending = f"The map is in {map_file}." if map_file else "Add --map map.png to draw it."
    print(f"The scenario is valid. {ending}")
