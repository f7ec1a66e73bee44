"""Several commands share these options and ways to print."""

import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from rich.progress import Progress

    from drt_abm.scenario.scenario import Scenario
    from drt_abm.settings import Settings

INTERRUPTED = 130
"""A command that Ctrl-C stopped exits with this status."""

ScenarioArgument = Annotated[
    Path | None,
    typer.Argument(
        metavar="[SCENARIO]",
        help="A scenario folder. Default: the built-in, generated town.",
        show_default=False,
    ),
]
SetOption = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Any setting. Repeat for more.")
]
WorkersOption = Annotated[
    int | None, typer.Option(metavar="N", help="Local processes. Default: one a core. 0 for none.")
]
OutOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Where to write. Default: a new folder in results/.")
]


def printable_text(lines: Iterable[str], warnings: Iterable[str]) -> str:
    """Join the lines and then the warnings, so that no control character from a user's file reaches the terminal."""
    everything = [*lines, *(f"Warning: {warning.strip()}" for warning in warnings)]
    return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in everything)


def as_typed(path: Path) -> str:
    """Write a path for the user to paste into a shell, PowerShell included."""
    return str(path) if re.fullmatch(r"[\w./\\:-]+", str(path)) else f'"{path}"'


def print_warnings(scenario: "Scenario", settings: "Settings", notes: Iterable[str] = ()) -> None:
    """Print on standard error the scenario's notes, the command's own `notes`, and what `check` would warn of."""
    from drt_abm.scenario.checks.review import review_scenario

    lines = [f"Note: {note}" for note in (*scenario.notes, *notes)]
    if text := printable_text(lines, review_scenario(scenario, settings).warnings):
        print(text, file=sys.stderr)


def progress_bar() -> "Progress":
    """Make a bar with the time left, on standard error, that leaves nothing behind."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    return Progress(console=console, transient=True, disable=not console.is_terminal)


def print_rows(title: str, rows: Iterable[tuple[str, str]]) -> None:
    """Print labels and values under a title. All of it is shown as plain text."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table.grid(padding=(0, 2))
    table.add_column(style="cyan", no_wrap=True)
    for label, value in rows:
        table.add_row(Text(label), Text(value))
    console = Console()
    console.print(Text(title, style="bold"), soft_wrap=True)
    console.print(table)
