"""`drt-abm size-fleet` finds the smallest fleet or the cheapest shifts."""

import re
from contextlib import suppress
from typing import Annotated, Any

import typer

from drt_abm.cli.common import (
    OutOption,
    ScenarioArgument,
    SetOption,
    WorkersOption,
    print_rows,
    print_warnings,
    printable_text,
    progress_bar,
)
from drt_abm.engine.clock import parse_clock
from drt_abm.errors import InputError
from drt_abm.progress import tell_progress

_UNITS_S = {"h": 3600, "min": 60, "m": 60, "s": 1}
_SHIFTS = "Planning shifts"


def _number(option: str, text: str | None, unit: str = "") -> float | None:
    try:
        return None if text is None else float(text.strip().removesuffix(unit))
    except ValueError:
        raise InputError(f"{option} {text}: this is not a number. Write one such as 95 or 0.4.") from None


def _length_s(option: str, text: str | None, unit: str) -> float | None:
    """Read a length of time such as 7.5h, 7:30 or 45min, in seconds. A bare number is in `unit`."""
    if text is None:
        return None
    length_s = None
    with suppress(ValueError):
        length_s = float(parse_clock(text))
    if match := re.fullmatch(r"\s*([0-9]*\.?[0-9]+)\s*(h|min|m|s)?\s*", text.lower()):
        length_s = float(match[1]) * _UNITS_S[match[2] or unit]
    if length_s is None or length_s > 24 * 3600:
        raise InputError(f"{option} {text}: give a length of up to 24 hours, such as 7.5h, 7:30 or 45min.")
    return length_s


def _of_shifts(metavar: str, words: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=words, rich_help_panel=_SHIFTS)


def size_fleet(
    acceptance: Annotated[
        str, typer.Option(metavar="PCT", help="The share of requests to serve within the limits, such as 95.")
    ],
    scenario: ScenarioArgument = None,
    wait: Annotated[
        str | None, typer.Option(metavar="S", help="Also keep the mean wait within this.")
    ] = None,
    cost_per_hour: Annotated[str | None, typer.Option(metavar="X", help="Of one shuttle on duty.")] = None,
    cost_per_km: Annotated[str | None, typer.Option(metavar="X", help="Of one shuttle's driving.")] = None,
    replications: Annotated[int, typer.Option(metavar="N", help="Days to simulate for each fleet.")] = 10,
    max_shuttles: Annotated[
        int | None, typer.Option(metavar="N", help="Give up here. Default: 5,000.")
    ] = None,
    workers: WorkersOption = None,
    shifts: Annotated[
        bool,
        typer.Option(
            "--shifts", help="Find the cheapest shifts, and write fleet.csv.", rich_help_panel=_SHIFTS
        ),
    ] = False,
    shortest_shift: Annotated[str | None, _of_shifts("HOURS", "Default: 4.")] = None,
    longest_shift: Annotated[str | None, _of_shifts("HOURS", "With its break. Default: 8.")] = None,
    break_length: Annotated[str | None, _of_shifts("MINUTES", "0 for none. Default: 30.", "--break")] = None,
    break_after: Annotated[str | None, _of_shifts("HOURS", "A longer shift has a break. Default: 6.")] = None,
    hourly_floor: Annotated[
        str | None, _of_shifts("PCT", "The least to serve in any hour. Default: 10 below --acceptance.")
    ] = None,
    assignments: SetOption = None,
    out: OutOption = None,
) -> None:
    """Find the smallest fleet, or the cheapest shifts, that serve a share of the riders within the limits."""
    from drt_abm import api
    from drt_abm.files import check_free, unused_folder
    from drt_abm.reports.sizing.report import holds_only_a_sizing, save_sizing
    from drt_abm.reports.sizing.words import facts, remarks, title
    from drt_abm.scenario.checks.unused_settings import unused_setting_notes
    from drt_abm.scenario.files.load import load_scenario
    from drt_abm.scenario.run_settings import settings_for
    from drt_abm.settings import parse_assignments

    settings = parse_assignments(assignments or [])
    options = {
        "acceptance": _number("--acceptance", acceptance, "%"),
        "mean_wait_s": _number("--wait", wait, "s"),
        "cost_per_hour": _number("--cost-per-hour", cost_per_hour),
        "cost_per_km": _number("--cost-per-km", cost_per_km),
        "shifts": shifts,
        "shortest_shift_s": _length_s("--shortest-shift", shortest_shift, "h"),
        "longest_shift_s": _length_s("--longest-shift", longest_shift, "h"),
        "break_s": _length_s("--break", break_length, "min"),
        "break_after_s": _length_s("--break-after", break_after, "h"),
        "hourly_floor_pct": _number("--hourly-floor", hourly_floor, "%"),
        "replications": replications,
        "max_shuttles": max_shuttles,
        "workers": workers,
    }
    keywords: dict[str, Any] = settings | {key: value for key, value in options.items() if value is not None}
    if out:
        check_free(out, holds_only_a_sizing)
    town = load_scenario(scenario)
    chosen = settings_for(town, settings)
    notes = unused_setting_notes(town, [chosen], settings)  # The search can take long, so these come first.
    if chosen.fd_cvs and not (chosen.widen or chosen.never_reject):
        notes.append(
            f"The paper's dispatcher tries only {chosen.candidates} shuttles for a request, and may need a far "
            "larger fleet than --set policy=best."
        )
    with progress_bar() as bar:
        task = bar.add_task("Starting", total=None)
        started = False

        def show(step: str) -> None:
            nonlocal started
            if not started:  # By now all the input has been accepted.
                print_warnings(town, chosen, notes)
            started = True
            bar.update(task, description=step)
            tell_progress(step)

        sizing = api.size_fleet(town, progress=show, **keywords)
    folder = out or unused_folder("size-fleet")
    save_sizing(sizing, folder)
    print_rows(title(sizing.summary), facts(sizing.summary))
    for line in remarks(sizing.summary):
        print(f"\n{printable_text([line], [])}")
    print(f"\nResults are in {folder}; open report.html there.")
    if sizing.fleet is not None:
        print("To run these shifts, copy fleet.csv from there into the scenario's folder.")
