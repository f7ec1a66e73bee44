"""`drt-abm plan` serves the planner to a browser."""

from pathlib import Path
from typing import Annotated

import typer

from drt_abm.cli.app import BrowserOption, PortOption
from drt_abm.errors import require


def plan(
    workspace: Annotated[
        Path, typer.Argument(help="The folder that keeps your files, alternatives and results.")
    ] = Path("plans"),
    port: PortOption = None,
    browser: BrowserOption = True,
) -> None:
    """Plan a service in a browser, from your files to a report. Stop with Ctrl+C."""
    for module in ("anywidget", "jupyter_leaflet", "solara.server"):
        require(module, "plan", "The planner")

    from drt_abm.live.server import choose_port
    from drt_abm.planner.server import serve

    serve(workspace, choose_port(port), browser)
