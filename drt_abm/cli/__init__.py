"""The `drt-abm` command has a module for each subcommand.

These modules import the rest of the package inside their functions, so that `--help` answers at once. The
docstring of a command's function is its help.
"""

import atexit
import gc
import os
import sys
from collections.abc import Sequence

import typer

from drt_abm import __version__
from drt_abm.cli.app import live_app
from drt_abm.cli.calibrate import calibrate
from drt_abm.cli.check import check
from drt_abm.cli.compare import compare
from drt_abm.cli.export_flex import export_flex
from drt_abm.cli.import_ import import_
from drt_abm.cli.league import league
from drt_abm.cli.plan import plan
from drt_abm.cli.report import report
from drt_abm.cli.run import run
from drt_abm.cli.size_fleet import size_fleet
from drt_abm.cli.sweep import sweep
from drt_abm.errors import InputError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
app.command()(plan)
app.command()(run)
app.command("app")(live_app)
app.command()(check)
app.command()(sweep)
app.command()(report)
app.command()(size_fleet)
app.command("import")(import_)
app.command()(calibrate)
app.command()(compare)
app.command()(export_flex)
app.command()(league)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"drt-abm {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: bool = typer.Option(False, "--version", callback=_show_version, help="Show the version."),
) -> None:
    """Simulate demand-responsive transit: pooled, on-demand shuttles."""


def _tune_for_a_short_process() -> None:
    """Spare a process that simulates one day the work that only a longer life would repay.

    Most of its objects come from imports and last to the end, so collecting garbage often, and again on the way
    out, finds little. It multiplies no matrices, so it needs no threads for that.
    """
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. A fault in the input gives one message and exit status 2."""
    if arguments is None and sys.argv[1:2] in (["run"], ["report"]):
        _tune_for_a_short_process()
    for stream in (sys.stdout, sys.stderr):  # A Korean name must not crash a Western console.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(args=arguments, prog_name="drt-abm")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
