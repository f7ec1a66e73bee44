"""The overview gathers from the workspace all that a tab shows."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from drt_abm.errors import InputError
from drt_abm.planner.alternative import Alternative
from drt_abm.planner.coverage import describe_area
from drt_abm.planner.importing import describe_uploads, with_controls
from drt_abm.planner.service import describe_service
from drt_abm.planner.task_results import describe_task
from drt_abm.planner.tasks import DONE, RUNNING, UPLOADS_KEY, PlannerTask, TaskRunner
from drt_abm.planner.towns import alternatives_by_town, saved_scenarios, title_of
from drt_abm.planner.workspace import TOWNS, Workspace
from drt_abm.reports.basemap import drawn_links
from drt_abm.scenario.cache import cache_of
from drt_abm.scenario.checks.review import Review, review_scenario
from drt_abm.scenario.demand.trip_demand import TRAVELLER_SETTINGS
from drt_abm.scenario.scenario import Scenario, generated_in_runs
from drt_abm.settings import Settings
from drt_abm.transit.review import review_transit

_MOST_TASKS = 60


@lru_cache(maxsize=4)
def _review(base: Scenario, settings: Settings) -> Review:
    return review_scenario(base, settings)


@lru_cache(maxsize=8)
def _review_timetable(base: Scenario, start: str, end: str) -> Review:
    review = Review()
    review_transit(replace(base, settings={"start": start, "end": end}), review)
    review.warnings = [text.replace("start and end", "the first and last pickup") for text in review.warnings]
    return review


def _counts(base: Scenario) -> list[tuple[str, str]]:
    network = cache_of(base).network
    counts = {"km of street": network.length_m[drawn_links(network)].sum() / 1000}
    if base.population is not None:
        counts |= {"residents": base.population["population"].sum(), "jobs": base.population["jobs"].sum()}
    tables = {
        "routes": None if base.transit is None else base.transit.routes,
        "stops": base.stops,
        "trips": base.requests,
    }
    counts |= {label: len(table) for label, table in tables.items() if table is not None}
    return [(label, f"{count:,.0f}") for label, count in counts.items() if count]


def _what_was_read(alternative: Alternative, imported: PlannerTask | None) -> dict[str, Any]:
    base = alternative.base
    settings = alternative.settings
    shared = Settings(**{key: getattr(settings, key) for key in (*TRAVELLER_SETTINGS, "max_snap_m")})
    timetable = _review_timetable(base, settings.start, settings.end)
    review = _review(base, shared)
    lines = [*review.facts, *timetable.facts, *base.notes]
    warnings = review.warnings
    if imported:  # Its account begins with what it made of each file, and ends with all the warnings.
        account = with_controls(
            imported.printed.replace(f"uploads/{imported.about[UPLOADS_KEY]['folder']}/", "")
        )
        lines = account.partition("\nScenario: ")[0].splitlines() + lines
        warnings = [line.partition(": ")[2] for line in account.splitlines() if line.startswith("Warning: ")]
        warnings = [warning for warning in warnings if not warning.startswith(("Runs by ", "No fixed route"))]
    return {
        "counts": _counts(base),
        "account": lines,
        "warnings": [*warnings, *timetable.warnings],
        "about_hours": timetable.warnings,
        "generated": generated_in_runs(alternative.scenario),
    }


def import_of(tasks: TaskRunner, town: Path) -> PlannerTask | None:
    """Return the import that made a town, or None if it was not read from files here."""
    out = f"{TOWNS}/{town.name}"
    return next((task for task in tasks.newest_first() if task.out == out and task.state == DONE), None)


def _in_brief(alternative: Alternative) -> str:
    settings = alternative.settings
    zones = alternative.scenario.zones
    parts = [f"{settings.shuttles or 'No'} shuttle{'s' * (settings.shuttles != 1)}"]
    if settings.shuttles:
        count = 0 if zones is None else zones["zone_id"].nunique()
        parts[0] += f" in {count} zone{'s' * (count > 1)}" if count else " for the whole town"
        parts += ["feeding the buses"] * settings.feeder
    if off := len([word for word in settings.without_routes.split(",") if word.strip()]):
        parts.append(f"{off} route{'s' * (off > 1)} off")
    return ", ".join(parts)


class Overview:
    """An overview keeps what it has worked out about each alternative until that one's files change."""

    def __init__(self, workspace: Workspace, tasks: TaskRunner) -> None:
        self._workspace = workspace
        self._tasks = tasks
        self._read: dict[Path, Alternative] = {}
        self._described: tuple[Alternative, dict[str, Any]] | None = None

    def alternative(self, folder: Path) -> Alternative:
        """Return the alternative in a folder, which is the same object until its files change."""
        now = Alternative.read(self._workspace, folder)
        known = self._read.get(folder)
        if known is None or known.files != now.files or known.base is not now.base:
            self._read[folder] = now
        return self._read[folder]

    def describe(self, wanted: object) -> dict[str, Any]:
        """Return the state of the workspace, with the plan of the alternative of this name, or else of the newest."""
        workspace = self._workspace
        by_town, faults = alternatives_by_town(self._workspace)
        by_town = {town: folders for town, folders in by_town.items() if folders}
        town_by_folder = {folder: town for town, folders in by_town.items() for folder in folders}
        newest = max(town_by_folder, key=lambda folder: folder.stat().st_mtime_ns, default=None)
        folder = next((folder for folder in town_by_folder if folder.name == wanted), newest)
        state: dict[str, Any] = {
            "towns": [
                {"name": title_of(town), "id": town.name, "opens": some[-1].name}
                for town, some in by_town.items()
            ],
            "saved": [
                {"name": title_of(path), "id": workspace.name_of(path)} for path in saved_scenarios(workspace)
            ],
            "uploads": describe_uploads(workspace, self._tasks),
            "faults": faults,
        }
        versions = {}
        town = town_by_folder[folder] if folder else None
        if folder and town:
            siblings = [self._sibling(sibling) for sibling in by_town[town]]
            versions = {sibling["id"]: sibling["version"] for sibling in siblings}
            state |= {"id": folder.name, "town": town.name, "alternatives": siblings}
            try:
                state["plan"] = self._plan(self.alternative(folder))
            except InputError as error:
                faults.append(workspace.with_relative_paths(str(error)))
        return state | {"tasks": self._task_list(town, versions)}

    def _sibling(self, folder: Path) -> dict[str, str]:
        described = {"id": folder.name, "name": title_of(folder), "version": "", "brief": "It cannot be read"}
        with suppress(InputError):
            alternative = self.alternative(folder)
            described |= {"version": alternative.version, "brief": _in_brief(alternative)}
        return described

    def _plan(self, alternative: Alternative) -> dict[str, Any]:
        if self._described is None or self._described[0] is not alternative:
            imported = import_of(self._tasks, alternative.town)
            fleet = alternative.scenario.fleet
            plan = describe_area(alternative) | {
                "stamps": alternative.stamps,
                "map": alternative.base.fingerprint,
                "read": _what_was_read(alternative, imported),
                "import": imported and imported.number,
                "service": describe_service(alternative),
                "shuttles": alternative.settings.shuttles,
                "feeds": alternative.settings.feeder,
                "replays": alternative.base.requests is not None,
                "has_own_vehicles": fleet is not None
                and bool(
                    fleet[["capacity", "shift_start_s", "shift_end_s", "range_km"]].notna().any(axis=None)
                ),
            }
            self._described = alternative, plan
        return self._described[1]

    def _task_list(self, town: Path | None, versions: Mapping[str, str]) -> list[dict[str, Any]]:
        """Describe the town's tasks, the imports and whatever is running. Of those with one folder, take the last."""
        by_folder: dict[str, PlannerTask] = {}
        for task in self._tasks.newest_first():
            if task.kind == "import" or task.state == RUNNING or (town and task.about["town"] == town.name):
                by_folder.setdefault(task.out, task)
        tasks = [
            task for at, task in enumerate(by_folder.values()) if at < _MOST_TASKS or task.kind == "import"
        ]
        return [describe_task(self._workspace, task, dict(versions)) for task in tasks]
