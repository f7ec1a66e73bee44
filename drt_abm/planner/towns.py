"""A town holds the roads, the demand and the settings that alternatives share. This module adds and lists both."""

import os
import shutil
import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w

from drt_abm.errors import InputError
from drt_abm.files import file_in, whole_folder
from drt_abm.planner.names import unused_folder_name, unused_title
from drt_abm.planner.workspace import ALTERNATIVES, RECORDS, REMOVED, TOWNS, Workspace
from drt_abm.scenario.files.build import FORMAT_VERSION, write_scenario
from drt_abm.scenario.files.load import built_in_alternatives, built_in_town, load_scenario
from drt_abm.scenario.scenario import Scenario
from drt_abm.toml_files import read_toml

TOML, ZONES, FLEET, DEPOTS = "scenario.toml", "zones.geojson", "fleet.csv", "depots.csv"
SERVICE_FILES = (ZONES, FLEET, DEPOTS)
"""These files are never a town's, because an alternative cannot do without what it inherits."""
_SERVICE_SETTINGS = ("shuttles", "without_routes", "feeder", "feeder_routes")
_EVERY_TOWN = {"service": "typical", "policy": "best", "eligible_only": True}
_FIRST_SHUTTLES = 3


def first_settings(has_own_hours: bool) -> dict[str, Any]:
    """Return the settings of an imported town. The wait and the prices are assumptions, as in the built-in town."""
    hours = {} if has_own_hours else {"start": "06:00", "end": "20:00"}
    prices = {"cost_per_hour": 55, "bus_cost_per_hour": 110, "fare": 2, "bus_fare": 2}
    return _EVERY_TOWN | hours | {"max_wait_s": 900} | prices


def title_of(folder: Path) -> str:
    """Return the name in a scenario's own scenario.toml, or else the folder's."""
    with suppress(InputError):
        if not (folder / TOML).is_symlink():
            return str(read_toml(folder / TOML).get("name") or folder.name)
    return folder.name


def town_titles(workspace: Workspace) -> list[str]:
    return list(map(title_of, workspace.folders(TOWNS)))


def new_town_folder(workspace: Workspace, name: str) -> Path:
    """Choose a folder for a new town, and never that of a removed one, whose results are still there."""
    removed = [folder.name for folder in workspace.folders(f"{REMOVED}/{TOWNS}")]
    return workspace.path(TOWNS, unused_folder_name(name, workspace.path(TOWNS), removed))


def town_under(workspace: Workspace, alternative: Path) -> Path:
    """Return the folder of the town that an alternative is based on."""
    lineage = workspace.lineage(alternative)
    if len(lineage) != 2 or lineage[1].parent != workspace.path(TOWNS):
        raise InputError(
            f'{alternative / TOML}: an alternative must be based on a town, as in based_on = "../../towns/NAME".'
        )
    return lineage[1]


def alternatives_by_town(workspace: Workspace) -> tuple[dict[Path, list[Path]], list[str]]:
    """Return each town's alternatives, oldest first, and a message for each that cannot be read."""
    by_town: dict[Path, list[Path]] = {town: [] for town in workspace.folders(TOWNS)}
    order = workspace.read_record("order.json")
    faults = []
    for folder in sorted(workspace.folders(ALTERNATIVES), key=lambda path: order.get(path.name, len(order))):
        try:
            by_town.setdefault(town_under(workspace, folder), []).append(folder)
        except InputError as error:
            faults.append(workspace.with_relative_paths(str(error)))
    return by_town, faults


def add_alternative(
    workspace: Workspace, town: Path, wanted: str, settings: dict[str, Any], files: list[Path], stem: str = ""
) -> Path:
    """Make a scenario folder that is based on `town`, with copies of `files`, and named for `stem` if that is given."""
    with workspace.lock:
        name = unused_title(wanted, map(title_of, alternatives_by_town(workspace)[0].get(town, [])))
        order = workspace.read_record("order.json")  # It also keeps a removed one's results from a new one.
        folder = workspace.path(
            ALTERNATIVES, unused_folder_name(stem or name, workspace.path(ALTERNATIVES), order)
        )
        about = {"name": name, "format_version": FORMAT_VERSION, "based_on": f"../../{TOWNS}/{town.name}"}
        with whole_folder(folder) as draft:
            for file in map(workspace.path, files):
                (shutil.copytree if file.is_dir() else shutil.copyfile)(file, draft / file.name)
            own = {key: value for key, value in settings.items() if key not in about}
            (draft / TOML).write_bytes(tomli_w.dumps(about | own).encode())
        workspace.write_record(order | {folder.name: len(order)}, "order.json")
        return folder


def _service_files(folder: Path) -> list[Path]:
    return [folder / name for name in SERVICE_FILES if (folder / name).is_file()]


def _add_first_alternatives(
    workspace: Workspace, town: Path, name: str, settings: dict[str, Any], files: list[Path]
) -> Path:
    """Add today's service, if there is one without shuttles, and the alternative to work on, which is returned."""
    is_new = not alternatives_by_town(workspace)[0][town]
    if is_new and file_in(town, "transit", "population.csv"):
        add_alternative(workspace, town, "Today", {"shuttles": 0}, [])
    has_fleet = any(file.name == FLEET for file in files)
    return add_alternative(
        workspace, town, name, ({} if has_fleet else {"shuttles": _FIRST_SHUTTLES}) | settings, files
    )


def add_default_alternatives(workspace: Workspace, town: Path) -> None:
    """Give a town that was just imported its first alternatives, if it has none, and one for its zones and fleet."""
    with workspace.lock:
        files = _service_files(town)
        if files or not alternatives_by_town(workspace)[0][town]:
            _add_first_alternatives(workspace, town, "Shuttles", {}, files)
            workspace.write(dict.fromkeys(files))


def _tables(folder: Path) -> dict[Path, bytes]:
    files = [path for path in folder.rglob("*.csv") if path.name not in SERVICE_FILES]
    return {path.relative_to(folder): path.read_bytes() for path in files if path.name != "set_aside.csv"}


def _same_town(workspace: Workspace, written: Path) -> Path | None:
    """Find a town equal to the one written, so that scenarios that differ only in their service can be compared."""
    wanted = read_toml(written / TOML) | {"name": ""}
    for town in workspace.folders(TOWNS):
        with suppress(InputError):
            workspace.check_files(town)
            if read_toml(town / TOML) | {"name": ""} == wanted and _tables(town) == _tables(written):
                return town
    return None


def _add_scenario(workspace: Workspace, scenario: Scenario, town_name: str, name: str) -> Path:
    """Copy a scenario into the workspace as a town and its alternatives, and return the one to work on."""
    own = {key: value for key, value in scenario.settings.items() if key in _SERVICE_SETTINGS}
    shared = _EVERY_TOWN | {key: value for key, value in scenario.settings.items() if key not in own}
    if own.get("shuttles") == 0:  # It is today's service itself.
        name = "Shuttles"
        own = {key: value for key, value in own.items() if key != "shuttles"}
    with workspace.lock, tempfile.TemporaryDirectory(dir=workspace.path(RECORDS, "scratch")) as scratch:
        written = Path(scratch)
        town_name = unused_title(town_name, town_titles(workspace))
        write_scenario(replace(scenario, name=town_name, settings=shared), written)
        if not (town := _same_town(workspace, written)):
            town = new_town_folder(workspace, town_name)
            with whole_folder(town) as draft:
                shutil.copytree(written, draft, ignore=lambda *_: SERVICE_FILES, dirs_exist_ok=True)
        return _add_first_alternatives(workspace, town, name, own, _service_files(written))


def start_from_built_in(workspace: Workspace) -> Path:
    """Add the generated town, with its residents and bus lines, and return the alternative to work on."""
    return _add_scenario(
        workspace, load_scenario(built_in_alternatives()[0]), title_of(built_in_town()), "Shuttles"
    )


def start_from_saved(workspace: Workspace, folder: Path) -> Path:
    """Add a copy of a saved scenario, which itself stays as it is, and return the alternative to work on."""
    lineage = workspace.lineage(folder)
    scenario = load_scenario(folder)
    return _add_scenario(workspace, scenario, title_of(lineage[-1]), scenario.name)


def saved_scenarios(workspace: Workspace) -> list[Path]:
    """Return the scenarios that the user keeps in the workspace, beside the planner's own folders."""
    folders = [folder for folder in (workspace.root, *workspace.folders(".")) if os.access(folder, os.R_OK)]
    return [folder for folder in folders if file_in(folder, TOML, "nodes.csv")]
