"""All that a tab shows, gathered from the workspace."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from drt_abm.errors import InputError
from drt_abm.planner.alternative import Alternative
from drt_abm.planner.coverage import describe_area
from drt_abm.planner.importing import describe_tray, with_controls
from drt_abm.planner.jobs import DONE, RUNNING, Job, Jobs
from drt_abm.planner.outcomes import describe_job
from drt_abm.planner.service import describe_service
from drt_abm.planner.towns import alternatives_by_town, saved_scenarios, title_of
from drt_abm.planner.workspace import TOWNS, Workspace
from drt_abm.reports.basemap import drawn_links
from drt_abm.scenario.cache import cache_of
from drt_abm.scenario.checks.review import Review, review_scenario
from drt_abm.scenario.demand.trip_demand import SHAPES_TRAVELLERS
from drt_abm.scenario.scenario import Scenario, generated_in_runs
from drt_abm.settings import Settings
from drt_abm.transit.review import review_transit

_MOST_JOBS = 60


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


def _what_was_read(alternative: Alternative, imported: Job | None) -> dict[str, Any]:
    base, settings = alternative.base, alternative.settings
    shared = Settings(**{key: getattr(settings, key) for key in (*SHAPES_TRAVELLERS, "max_snap_m")})
    timetable, review = _review_timetable(base, settings.start, settings.end), _review(base, shared)
    lines, warnings = [*review.facts, *timetable.facts, *base.notes], review.warnings
    if imported:  # Its account begins with what it made of each file, and ends with all the warnings.
        account = with_controls(imported.printed.replace(f"uploads/{imported.about['tray']['folder']}/", ""))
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


def import_of(jobs: Jobs, town: Path) -> Job | None:
    out = f"{TOWNS}/{town.name}"
    return next((job for job in jobs.newest_first() if job.out == out and job.state == DONE), None)


def _in_brief(alternative: Alternative) -> str:
    settings, zones = alternative.settings, alternative.scenario.zones
    parts = [f"{settings.shuttles or 'No'} shuttle{'s' * (settings.shuttles != 1)}"]
    if settings.shuttles:
        count = 0 if zones is None else zones["zone_id"].nunique()
        parts[0] += f" in {count} zone{'s' * (count > 1)}" if count else " for the whole town"
        parts += ["feeding the buses"] * settings.feeder
    if off := len([word for word in settings.without_routes.split(",") if word.strip()]):
        parts.append(f"{off} route{'s' * (off > 1)} off")
    return ", ".join(parts)


class Overview:
    """It keeps what it has worked out about each alternative until that one's files change."""

    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        self._workspace, self._jobs = workspace, jobs
        self._read: dict[Path, Alternative] = {}
        self._described: tuple[Alternative, dict[str, Any]] | None = None

    def alternative(self, folder: Path) -> Alternative:
        now, known = Alternative.read(self._workspace, folder), self._read.get(folder)
        if known is None or known.files != now.files or known.base is not now.base:
            self._read[folder] = now
        return self._read[folder]

    def describe(self, wanted: object) -> dict[str, Any]:
        """With the alternative of this name, or else the newest."""
        workspace, (by_town, faults) = self._workspace, alternatives_by_town(self._workspace)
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
            "tray": describe_tray(workspace, self._jobs),
            "faults": faults,
        }
        versions, town = {}, town_by_folder[folder] if folder else None
        if folder and town:
            siblings = [self._sibling(sibling) for sibling in by_town[town]]
            versions = {sibling["id"]: sibling["version"] for sibling in siblings}
            state |= {"id": folder.name, "town": town.name, "alternatives": siblings}
            try:
                state["plan"] = self._plan(self.alternative(folder))
            except InputError as error:
                faults.append(workspace.in_words(str(error)))
        return state | {"jobs": self._job_list(town, versions)}

    def _sibling(self, folder: Path) -> dict[str, str]:
        described = {"id": folder.name, "name": title_of(folder), "version": "", "brief": "It cannot be read"}
        with suppress(InputError):
            alternative = self.alternative(folder)
            described |= {"version": alternative.version, "brief": _in_brief(alternative)}
        return described

    def _plan(self, alternative: Alternative) -> dict[str, Any]:
        if self._described is None or self._described[0] is not alternative:
            imported, fleet = import_of(self._jobs, alternative.town), alternative.scenario.fleet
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

    def _job_list(self, town: Path | None, versions: Mapping[str, str]) -> list[dict[str, Any]]:
        """The town's, and the imports. Of jobs that wrote to one folder, only the last."""
        by_folder: dict[str, Job] = {}
        for job in self._jobs.newest_first():
            if job.kind == "import" or job.state == RUNNING or (town and job.about["town"] == town.name):
                by_folder.setdefault(job.out, job)
        jobs = [job for at, job in enumerate(by_folder.values()) if at < _MOST_JOBS or job.kind == "import"]
        return [describe_job(self._workspace, job, dict(versions)) for job in jobs]
