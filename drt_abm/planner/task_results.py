"""These functions describe a task for the page. Every figure is read from the files that its command wrote."""

import json
import re
import time
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

from drt_abm.errors import InputError
from drt_abm.fleet.reasons import REJECTIONS
from drt_abm.planner.service import LABELS
from drt_abm.planner.tasks import DONE, PlannerTask
from drt_abm.planner.workspace import Workspace
from drt_abm.reports.comparison.report import at_a_glance
from drt_abm.reports.sizing import words as sizing_words
from drt_abm.reports.wording import count, figure, minutes, reason_words
from drt_abm.tables import read_csv

DOWNLOADS = (".html", ".csv", ".geojson")
_REMEDIES = {
    "drt-abm size-fleet --acceptance 95 finds": "“Find the fleet” tells",
    "Check demand_rate, start and end": "Check the zones in step 2, and the demand in step 3",
    ", in fleet.csv if it is given there": "",
    "set rebalance=true, add depots,": "add depots,",
    "Check the rate of trips, start and end": "Check the hours and the demand in step 3",
}
"""Where a command advises another command or a setting, the page has a control."""
Description = dict[str, Any]


def files_of(workspace: Workspace, task: PlannerTask) -> list[Path]:
    """Return the files of a task that may be downloaded."""
    folder = workspace.path(task.out)
    files = sorted(folder.iterdir()) if task.state == DONE and folder.is_dir() else []
    return [file for file in files if file.suffix in DOWNLOADS and file.is_file() and workspace.holds(file)]


def _in_the_pages_words(key: re.Match[str]) -> str:
    if key[0] in LABELS:
        return f"“{LABELS[key[0]]}” in step 3"
    return f"“{reason_words(key[0])}”" if key[0] in REJECTIONS else key[0]


def _for_the_page(message: str) -> str:
    for at_the_terminal, on_the_page in _REMEDIES.items():
        message = message.replace(at_the_terminal, on_the_page)
    return re.sub(r"\b[a-z]+(?:_[a-z]+)+\b(?!=)", _in_the_pages_words, message)


def _is_about_presets(note: str) -> bool:
    """Say whether a note only names settings that every town is given and that replayed trips do not use.

    The page has no controls for them then.
    """
    idle, is_idle, _ = note.partition(" no effect here")
    return bool(is_idle) and ("eligible_only" in idle or "prebooked_share" in idle)


def _summary(workspace: Workspace, out: str) -> dict[str, Any]:
    return dict(json.loads(workspace.path(out, "summary.json").read_bytes()))


def _run(workspace: Workspace, out: str, printed: str) -> Description:
    day = _summary(workspace, out)
    withdrawn = day["cancelled"] + day["no_shows"]
    tiles = [
        ("Requests", figure(day["requests"]), f"{withdrawn:,} cancelled or did not show up"),
        ("Served", figure(day["served"]), f"{figure(day['served_pct'], '%', 1)} of the requests"),
        ("Turned down", figure(day["rejected"]), f"with {count(day['vehicles'], 'vehicle')}"),
        ("Mean wait", minutes(day["mean_wait_s"]), f"95% within {minutes(day['p95_wait_s'])}"),
        ("Mean ride", minutes(day["mean_ride_s"]), f"{figure(day['pooled_pct'], '%', 0)} of rides shared"),
        ("Picked up on time", figure(day["on_time_pct"], "%", 1), ""),
        ("Riders a revenue hour", figure(day["riders_per_revenue_hour"], digits=1), ""),
        ("Cost of the day", figure(day["cost"]), f"{figure(day['cost_per_trip'], digits=2)} a trip"),
    ]
    nobody = ["Nobody asked for a shuttle. Widen the zone or its hours, or check the demand."]
    advice = day["advice"].splitlines() if day["requests"] else nobody
    reasons = sorted(((day.get(f"rejected_{reason}", 0), reason) for reason in REJECTIONS), reverse=True)
    why = "; ".join(f"{reason_words(reason).lower()} ({number:,})" for number, reason in reasons if number)
    return {
        "tiles": tiles,
        "caption": f"Why requests were turned down: {why}." if why else "",
        "advice": list(map(_for_the_page, advice)),
    }


def _sizing(workspace: Workspace, out: str, printed: str) -> Description:
    found = _summary(workspace, out)

    def tile(label: str, key: str, spell: Callable[[float | None], str]) -> tuple[str, str, str]:
        low, high = spell(found[f"{key}_low"]), spell(found[f"{key}_high"])
        return label, spell(found[key]), "" if low == high else f"{low} to {high}"

    tiles = [
        tile("Vehicles", "vehicles", figure),
        tile("Served within limits", sizing_words.SERVED, lambda share: figure(share, "%", 1)),
        tile("Mean wait", "mean_wait_s", minutes),
        tile("Cost of a trip", "cost_per_trip", lambda cost: figure(cost, digits=2)),
    ]
    described: Description = {"answer": [f"{sizing_words.title(found)}."]}
    if found["shuttles"] is not None:
        caption = f"Means of {count(found['replications'], 'simulated day')}, with their 95% intervals."
        described |= {"tiles": tiles, "caption": caption, "shuttles": found["shuttles"]}
    return described | {"advice": list(map(_for_the_page, sizing_words.remarks(found)))}


def _comparison(workspace: Workspace, out: str, printed: str) -> Description:
    rows = read_csv(workspace.path(out, "comparison.csv"), ["alternative", "demand"])
    rows = rows[rows["demand"] == "middle"]
    interval = ", with the 95% interval" if rows["not_carried_diff_low"].notna().any() else ""
    _title, *answer, _where = printed.replace("-\n", "-").split("\n\n")
    return {
        "answer": [" ".join(paragraph.split()) for paragraph in answer],
        "table": {"columns": rows["alternative"].tolist(), "rows": at_a_glance(rows)},
        "caption": f"Means for a day at the stated demand. Under each is its difference from "
        f"“{rows['alternative'].iloc[0]}”{interval}.",
    }


_READERS = {"run": _run, "size-fleet": _sizing, "compare": _comparison}


@lru_cache(maxsize=256)
def _read_results(workspace: Workspace, kind: str, out: str, printed: str) -> Description:
    return _READERS[kind](workspace, out, printed)


def _is_outdated(task: PlannerTask, versions: dict[str, str]) -> bool:
    def what_matters(version: str) -> str:
        return version.partition(":")[0] if task.kind == "size-fleet" else version

    ran = task.about.get("versions", {})
    return any(what_matters(versions.get(name, "")) != what_matters(version) for name, version in ran.items())


def describe_task(workspace: Workspace, task: PlannerTask, versions: dict[str, str]) -> Description:
    """Return a task's progress or results, and whether it is outdated by the alternatives' present `versions`."""
    ran = task.about.get("versions", {})
    notes = [line.partition(": ") for line in task.remarks.splitlines()]
    described = {
        key: getattr(task, key) for key in ("number", "kind", "state", "doing", "share", "command", "out")
    }
    described |= {
        "started": task.started,
        "seconds": round((task.ended or time.time()) - task.started),
        "error": _for_the_page(task.error),
        "alternatives": list(ran),
        "names": task.about.get("names", []),
        "is_outdated": _is_outdated(task, versions),
        "warnings": [
            text for kind, _, text in notes if kind in ("Note", "Warning") and not _is_about_presets(text)
        ],
    }
    if task.state != DONE:
        return described
    described["files"] = [file.name for file in files_of(workspace, task)]
    try:
        return described | (
            _read_results(workspace, task.kind, task.out, task.printed) if task.kind in _READERS else {}
        )
    except (OSError, ValueError, KeyError, InputError):
        return described | {"error": f"Its files in {task.out} are missing or damaged. Run it again."}
