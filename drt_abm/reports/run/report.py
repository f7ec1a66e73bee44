"""A run's `report.html` shows its day in figures, charts and a replay."""

import json
import re
from collections.abc import Callable, Iterable
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from jinja2.utils import htmlsafe_json_dumps
from markupsafe import Markup
from matplotlib.figure import Figure

from drt_abm.errors import InputError
from drt_abm.reports.browser import unpack
from drt_abm.reports.bundler import script, stylesheet
from drt_abm.reports.page import Page
from drt_abm.reports.run import charts as run_charts
from drt_abm.reports.run.agency_section import add_agency_measures
from drt_abm.reports.run.maps import draw_rejections
from drt_abm.reports.run.observed import add_comparison
from drt_abm.reports.run.replay import FORMAT_VERSION, day_key, replay_data, upgraded_replay
from drt_abm.reports.style import new_figure, themed
from drt_abm.reports.wording import count, figure, headline_figures, minutes
from drt_abm.results.headline import headline
from drt_abm.results.results import Results
from drt_abm.results.store import load_results
from drt_abm.scenario.files.load import load_scenario
from drt_abm.scenario.scenario import Scenario
from drt_abm.settings import Settings, combine_settings

_REPLAY = Markup(
    '<style>{style}</style><div id="replay"><noscript>The replay needs JavaScript.</noscript></div>'
    '<script type="application/json" id="replay-data">{data}</script><script type="module">{script}</script>'
)
_PLAIN_AXES = (0.125, 0.135, 0.835, 0.745)  # Left, bottom, width and height, as shares of the figure's
_SWITCHES = (
    *("fd_cvs", "ca_pp", "sa_va", "widen", "rebalance", "foresight", "reoptimise"),
    *("stop_based", "meeting_points", "plan_bookings"),
)
_STORED_REPLAY = re.compile(r'<script type="application/json" id="replay-data">(.*?)</script>')


def _tiles(summary: dict[str, Any]) -> list[tuple[str, str, str]]:
    details = {
        "requests": f"{figure(summary['served'])} served",
        "acceptance_rate_pct": f"{figure(summary['rejected'])} rejected",
        "mean_wait_s": f"95th percentile {minutes(summary['p95_wait_s'])}",
        "mean_ride_s": f"{figure(summary['mean_detour_factor'], digits=2)} times direct",
        "mean_occupancy": f"{figure(summary['pooled_pct'], '%')} of rides pooled",
        "vehicle_km": f"{figure(summary['empty_km'], ' km')} empty",
    }
    if summary["mean_walk_s"]:
        details["mean_wait_s"] += f"; walks add {minutes(summary['mean_walk_s'])}"
    return [
        (label, text, "" if summary[key] is None else details[key])
        for key, (label, text) in headline_figures(summary).items()
    ]


def _assignments(settings: Settings, keys: Iterable[str]) -> str:
    def spelled(value: object) -> str:
        return f"{value:.10g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)

    return ", ".join(f"{key}={spelled(getattr(settings, key))}" for key in keys)


def _settings(settings: Settings) -> list[tuple[str, str]]:
    changed = [key for key, field in Settings.model_fields.items() if getattr(settings, key) != field.default]
    rest = [key for key in Settings.model_fields if key not in changed]
    return [("Changed", _assignments(settings, changed) or "none"), ("Default", _assignments(settings, rest))]


def _subtitle(results: Results) -> str:
    settings = results.settings
    generated = results.summary["generated"]
    usual = combine_settings({"policy": settings.policy})
    switched = _assignments(
        settings, (key for key in _SWITCHES if getattr(settings, key) != getattr(usual, key))
    )
    vehicles = results.summary["vehicles"]
    shifts = len(results.fleet)
    fleet = count(vehicles, "shuttle") + (f" in {count(shifts, 'shift')}" if shifts > vehicles else "")
    service = "" if settings.service == "paper" else f"{settings.service} service, "
    return (
        f"{fleet}, {settings.start} to {settings.end}, seed {settings.seed}, {service}"
        f"policy {settings.policy}{switched and f' with {switched}'}.{generated and f' Generated: {generated}.'}"
    )


def run_page(results: Results, replay: dict[str, Any] | None = None) -> Page:
    """Make the report of a run. `replay` is that of an earlier report on the same run, if there is one to keep."""
    summary = results.summary
    settings = results.settings
    replay = replay or replay_data(results)
    page = Page(summary["scenario_name"], _subtitle(results))
    page.tiles(_tiles(summary))
    if not summary["audit_passed"]:
        page.note(f"The audit failed, so do not rely on this run.\n{summary['audit_problems']}")
    for advice in summary["advice"].splitlines():
        page.note(advice)

    def chart(plot: Callable[..., object], height_in: float = 3.3, wide: bool = False) -> None:
        with themed():
            drawing = new_figure(12 if wide else 6, height_in)
            plot(results, ax=drawing.subplots())
        page.figure(drawing, wide=wide)

    def plain_chart(plot: Callable[..., object]) -> None:
        """Add a chart whose labels are only numbers. Fixed margins suit it, and halve the time to draw it."""
        with themed():
            drawing = Figure(figsize=(6, 3.3))
            plot(results, ax=drawing.add_axes(_PLAIN_AXES))
        page.figure(drawing)

    add_agency_measures(page, summary)
    page.heading("Replay")
    if replay["notes"]:
        page.note(" ".join(replay["notes"]))
    parts = {"style": Markup(stylesheet("view.css")), "script": Markup(script("replay.js"))}
    page.markup(_REPLAY.format(data=htmlsafe_json_dumps(replay, allow_nan=False), **parts))
    add_comparison(page, results.trips)
    page.heading("Through the day")
    plain_chart(run_charts.plot_demand)
    plain_chart(run_charts.plot_occupancy)
    plain_chart(run_charts.plot_waits_by_hour)
    plain_chart(run_charts.plot_waits)
    page.heading("Requests that were not served")
    chart(run_charts.plot_rejection_reasons, 4.6)
    town = replay["town"]
    roads = None
    if lines := town.get("roads"):
        roads = np.column_stack([unpack(lines["x"]), unpack(lines["y"])]), unpack(lines["counts"]).astype(int)
    chart(partial(draw_rejections, roads=roads, crs=town["crs"]), 4.6)
    page.heading("Shuttles")
    chart(run_charts.plot_timeline, run_charts.timeline_height_in(results), wide=True)
    if summary["energy_kwh"] is not None:
        chart(run_charts.plot_range, wide=True)
    page.heading("Figures and settings")
    page.facts(headline(summary), wide=False)
    page.facts(_settings(settings), wide=False)
    return page


def rebuild_report(
    folder: str | PathLike[str], scenario: str | PathLike[str] | Scenario | None = None
) -> Path:
    """Write `report.html` anew from the files of a run, and return its path.

    Those files hold no roads. The replay keeps the earlier report's; failing that, it gets them by repeating the
    run on `scenario` or the built-in town; failing that, it does without them and says so.
    """
    results = load_results(folder)
    path = Path(folder, "report.html")
    town = None if scenario is None else load_scenario(scenario)
    if town is not None and town.fingerprint != results.scenario_fingerprint:
        raise InputError(
            f"{folder}: this run was made on another scenario than {town.name}, or on another state of its "
            "files. Name that scenario, or none."
        )
    replay = _earlier_replay(path, results) or _repeated_replay(results, town or load_scenario())
    return run_page(results, replay).save(path)


def _earlier_replay(path: Path, results: Results) -> dict[str, Any] | None:
    try:
        found = _STORED_REPLAY.search(path.read_text(encoding="utf-8"))
        replay = json.loads(found[1]) if found else {}
    except (OSError, ValueError):
        return None
    version = replay.get("format_version")
    is_same_day = version in (1, FORMAT_VERSION) and replay.get("day_key") == day_key(results)
    if not is_same_day or "roads" not in replay["town"]:
        return None
    return upgraded_replay(replay, results) if version == 1 else replay


def _repeated_replay(results: Results, scenario: Scenario) -> dict[str, Any] | None:
    from drt_abm.model import DRTModel

    if scenario.fingerprint != results.scenario_fingerprint:
        return None
    again = DRTModel(scenario, **results.settings.model_dump()).run()
    return replay_data(again) if day_key(again) == day_key(results) else None
