"""Load a scenario folder."""

from difflib import get_close_matches
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from drt_abm.errors import InputError
from drt_abm.files import file_in
from drt_abm.scenario.files.build import FORMAT_VERSION, build_scenario
from drt_abm.scenario.files.columns import TABLE_SUFFIXES, TABLES, is_known
from drt_abm.scenario.files.shapes import read_features
from drt_abm.scenario.files.timetable_tables import read_transit_folder
from drt_abm.scenario.scenario import Scenario
from drt_abm.settings import RATES, check_settings
from drt_abm.tables import Dialect, Table, read_table
from drt_abm.tables.source import read_bytes
from drt_abm.toml_files import read_toml

_KEYS_FROM_A_RUN = ("package_version", "scenario_fingerprint", "scenario_name")
_NOT_INHERITED = ("name", "shuttles")


def built_in_town() -> Path:
    """Return the folder of the built-in town, in an installed package or in a checkout."""
    package = Path(__file__).resolve().parents[2]
    installed = package / "data" / "town"
    return installed if installed.is_dir() else package.parent / "data" / "town"


def built_in_alternatives() -> list[Path]:
    """Return the folders of the built-in town's three alternatives."""
    folder = built_in_town().with_name("alternatives")
    return [folder / name for name in ("keep-the-bus", "replace-it", "feed-it")]


def load_scenario(source: str | PathLike[str] | Scenario | None = None) -> Scenario:
    """Read and check the scenario in a folder.

    Args:
        source: A scenario folder, or its `scenario.toml`. None gives the built-in town, and a `Scenario` is
            returned as it is.

    Returns:
        The checked scenario. Its `notes` and `warnings` say what was not used, or may have been misread.

    Raises:
        InputError: If a file is missing or has a fault. The message says where, and what to do.
    """
    if isinstance(source, Scenario):
        return source
    if source is not None and not isinstance(source, str | PathLike):
        raise InputError(
            f"A scenario is a folder or a Scenario, not a {type(source).__name__}. "
            "make_scenario builds one from a graph or DataFrames."
        )
    folder = built_in_town() if source is None else Path(source).expanduser()
    if folder.name == "scenario.toml" and folder.is_file():
        folder = folder.parent
    paths, config, notes = _gather_with_base(folder)
    toml, with_transit = paths.pop("scenario", None), paths.pop("transit", folder)
    for kind in ("nodes", "links"):
        if kind not in paths:
            raise InputError(
                f"{folder / f'{kind}.csv'}: this file is missing. A scenario folder needs nodes.csv and "
                "links.csv; drt-abm import makes them from a map."
            )
    version = config.pop("format_version", FORMAT_VERSION)
    if type(version) is not int or version < 1:
        raise InputError(f"{toml}: format_version = {version!r} is not a version. Write format_version = 1.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{toml}: format_version {version} is newer than this release reads. Upgrade drt-abm."
        )
    name, generated, encoding, decimal, sheet = (
        _pop_text(config, key, toml) for key in ("name", "generated", "encoding", "decimal", "sheet")
    )
    if decimal not in (None, ".", ","):
        raise InputError(f'{toml}: decimal = {decimal!r} is not a decimal mark. Write "." or ",".')
    settings = check_settings({key: config[key] for key in config if key not in _KEYS_FROM_A_RUN}, str(toml))
    dialect = Dialect(encoding, decimal, sheet, option='{key} = "{value}" in scenario.toml')
    tables = {kind: _read(kind, path, dialect) for kind, path in paths.items()}
    transit = read_transit_folder(with_transit, dialect, notes)
    name = name or folder.resolve().name
    return build_scenario(tables, str(folder), name, settings, generated or "", notes, transit=transit)


def _read(kind: str, path: Path, dialect: Dialect) -> Table:
    if kind == "zones":
        return read_features(read_bytes(path), path, dialect)
    return read_table(path, partial(is_known, kind), dialect, keep_all=kind in ("profile", "population"))


def _gather_with_base(
    folder: Path, seen: tuple[Path, ...] = ()
) -> tuple[dict[str, Path], dict[str, Any], list[str]]:
    """Return a folder's files, scenario.toml keys and notes, laid over those of the one that it is `based_on`."""
    paths, notes = _find_files(folder)
    if file_in(folder, "transit"):
        paths["transit"] = folder
    toml = paths.get("scenario")
    config = read_toml(toml) if toml else {}
    if not (based_on := _pop_text(config, "based_on", toml)):
        return paths, config, notes
    base = folder / Path(based_on).expanduser()
    seen = (*seen, folder.resolve())
    if not base.is_dir() or base.resolve() in seen:
        fault = "leads back to this scenario" if base.is_dir() else "is not a folder"
        raise InputError(
            f'{toml}: based_on = {based_on!r} {fault}. Name another scenario from here, as in "../today".'
        )
    base_paths, base_config, base_notes = _gather_with_base(base, seen)
    inherited = {key: value for key, value in base_config.items() if key not in _NOT_INHERITED}
    if config.keys() & RATES:
        inherited = {key: value for key, value in inherited.items() if key not in RATES}
    return base_paths | paths, inherited | config, base_notes + notes


def _pop_text(config: dict[str, Any], key: str, toml: Path | None) -> str | None:
    value = config.pop(key, None)
    if value is not None and not isinstance(value, str):
        raise InputError(f"{toml}: {key} = {value!r} is not text. Put it in quotes.")
    return value


def _find_files(folder: Path) -> tuple[dict[str, Path], list[str]]:
    """Return the scenario's files by kind, in any letter case, and notes on files that nearly are one."""
    if folder.is_file():
        raise InputError(
            f"{folder}: this is a file, but a scenario is a folder with nodes.csv and links.csv. "
            "drt-abm import makes one from a map."
        )
    try:
        files = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    except FileNotFoundError:
        raise InputError(f"{folder}: there is no such folder. Check the path.") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}). Check the path.") from None
    names = {kind + suffix: kind for suffix in TABLE_SUFFIXES for kind in TABLES if kind != "zones"}
    names |= {"scenario.toml": "scenario", "zones.geojson": "zones"}
    paths: dict[str, Path] = {}
    for name, kind in names.items():
        for path in sorted(files, key=lambda path: path.name != name):
            if path.name.lower() == name:
                paths.setdefault(kind, path)
    notes = []
    for path in files:
        near = get_close_matches(path.name.lower().split(".")[0], [*TABLES, "scenario"], n=1, cutoff=0.8)
        if near and path.is_file() and path not in paths.values():
            proper = next(name for name, kind in names.items() if kind == near[0])
            remedy = (
                f"{paths[near[0]].name} is" if near[0] in paths else f"rename it {proper} to have it read"
            )
            notes.append(f"{path}: this file is not used; {remedy}.")
    return paths, notes
