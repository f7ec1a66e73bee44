"""`drt-abm app` shows a day on a live map."""

from typing import Annotated

import typer

from drt_abm.cli.common import ScenarioArgument, SetOption, print_warnings

PortOption = Annotated[
    int | None,
    typer.Option(metavar="N", min=0, max=65535, help="The port. Default: 8765, or any that is free."),
]
BrowserOption = Annotated[bool, typer.Option(help="Open the page in a browser.")]


def live_app(
    scenario: ScenarioArgument = None,
    port: PortOption = None,
    browser: BrowserOption = True,
    assignments: SetOption = None,
) -> None:
    """Watch the day on a map, in a browser. Stop with Ctrl+C."""
    from drt_abm.settings import parse_assignments

    overrides = parse_assignments(assignments or [])

    from drt_abm.live.server import choose_port, serve
    from drt_abm.scenario.files.load import load_scenario
    from drt_abm.scenario.run_settings import settings_for

    town = load_scenario(scenario)
    port = choose_port(port)
    print_warnings(town, settings_for(town, overrides))
    serve(town, overrides, port, browser)
