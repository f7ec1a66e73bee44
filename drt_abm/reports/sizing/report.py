"""A fleet sizing is saved as a folder of tables, with a page that reports it."""

import hashlib
import json
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from drt_abm.engine.clock import format_clock
from drt_abm.experiments.sizing.evaluation import Sizing
from drt_abm.experiments.sizing.goal import SERVED
from drt_abm.experiments.sizing.shifts.vehicles import SHIFT_TIMES
from drt_abm.files import contents, whole_folder
from drt_abm.reports.page import Page
from drt_abm.reports.sizing.charts import by_fleet_size, by_hour_of_day, by_vehicle
from drt_abm.reports.sizing.words import LABELS, facts, plans_shifts, remarks, title
from drt_abm.reports.style import themed
from drt_abm.reports.sweep.report import with_interval
from drt_abm.tables import write_csv

_ALWAYS = {"summary.json", "fleets.csv", "runs.csv", "report.html"}
_LAYOUTS = (_ALWAYS, _ALWAYS | {"fleet-size.png"}, _ALWAYS | {"fleet.csv", "hours.csv", "shifts.png"})
_IN_THE_TABLE = (
    SERVED,
    "on_time_pct",
    "mean_wait_s",
    "vehicle_hours",
    "riders_per_revenue_hour",
    "cost_per_trip",
)


def _fingerprint(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()[:16]


def holds_only_a_sizing(folder: Path) -> bool:
    """Tell whether a new sizing may replace this folder: an earlier one, with nothing added and no shift edited."""
    files = contents(folder)
    if {file.name for file in files} not in _LAYOUTS or not all(file.is_file() for file in files):
        return False
    summary = (folder / "summary.json").read_bytes()
    fleet = folder / "fleet.csv"
    is_edited = fleet.exists() and _fingerprint(fleet).encode() not in summary
    return b'"target_acceptance_pct"' in summary and not is_edited


def _as_written(fleet: pd.DataFrame) -> pd.DataFrame:
    """Return a fleet with times as on a clock, and without the columns that say nothing."""
    clocks = {
        name: fleet[name].map(format_clock, na_action="ignore") for name in SHIFT_TIMES if name != "break_s"
    }
    fleet = fleet.assign(**clocks)
    return fleet.loc[:, (fleet.notna() & (fleet != "")).any()].convert_dtypes()


def _fleets_tried(fleets: pd.DataFrame, labels: dict[str, str]) -> pd.DataFrame:
    figures = {LABELS[key]: with_interval(fleets, key) for key in _IN_THE_TABLE if fleets[key].notna().any()}
    meets = fleets["meets_target"].map({True: "yes", False: "no"})
    return fleets[list(labels)].rename(columns=labels).assign(**{"Meets the target": meets}, **figures)


def _page(sizing: Sizing) -> tuple[Page, dict[str, Figure]]:
    """Return a sizing's page, and the figures to save beside it by file name."""
    summary = sizing.summary
    fleets = sizing.fleets
    images = {}
    page = Page(title(summary), summary["scenario_name"])
    for line in remarks(summary):
        page.note(line)
    labels = {"vehicles": "Vehicles", "shuttles": "Shifts"}
    if (fleets["vehicles"] == fleets["shuttles"]).all():
        del labels["shuttles"]
    if plans_shifts(summary):
        labels = {
            "plan": "Plan",
            "stage": "Stage",
            "days": "Days",
            **labels,
            "worst_hour_pct": "Worst hour (%)",
        }
    else:
        images["fleet-size.png"] = figure = by_fleet_size(summary, fleets)
        page.figure(figure, "Every fleet meets the same requests. Bands are 95% intervals.", wide=True)
    if sizing.fleet is not None and sizing.hours is not None:
        images["shifts.png"] = figure = by_hour_of_day(summary, sizing.hours, sizing.fleet)
        page.figure(figure, "On the days of the check. A vehicle on a break counts as on duty.", wide=True)
        page.figure(by_vehicle(sizing.hours, sizing.fleet), "fleet.csv has these shifts.", wide=True)
    page.facts(facts(summary))
    page.table(_fleets_tried(fleets, labels), "Fleets tried. fleets.csv has more figures for each.")
    return page, images


def save_sizing(sizing: Sizing, folder: Path) -> None:
    """Write a sizing's tables, figures and page into a folder, whole or not at all."""
    page, images = _page(sizing)
    summary = dict(sizing.summary)
    with whole_folder(folder, holds_only_a_sizing) as draft, themed():
        if sizing.fleet is not None and sizing.hours is not None:
            write_csv(_as_written(sizing.fleet), draft / "fleet.csv")
            write_csv(sizing.hours, draft / "hours.csv")
            summary["fleet_fingerprint"] = _fingerprint(draft / "fleet.csv")
        text = json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False)
        (draft / "summary.json").write_text(text + "\n", encoding="utf-8")
        write_csv(sizing.fleets, draft / "fleets.csv")
        write_csv(sizing.runs, draft / "runs.csv")
        for name, figure in images.items():
            figure.savefig(draft / name, dpi=130)
        page.save(draft / "report.html")
