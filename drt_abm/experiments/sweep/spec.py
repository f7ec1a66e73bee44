"""A sweep file, or a dict of the same shape, is read and checked before anything runs."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

from drt_abm.errors import InputError, did_you_mean
from drt_abm.experiments.design import PLUGINS, Design, format_setting, without_plugins
from drt_abm.experiments.runner.plugins import Plugins, fingerprint, label_plugins
from drt_abm.scenario.checks.unused_settings import unused_setting_notes
from drt_abm.scenario.run_settings import settings_for
from drt_abm.scenario.scenario import Scenario, generated_in_runs
from drt_abm.settings import Settings, check_settings
from drt_abm.toml_files import read_toml

Spec = str | PathLike[str] | Mapping[str, Any]

FORMAT_VERSION = 1
_TOP = ("name", "replications", "seed", "format_version")
_TABLES = ("settings", "grid", "vary")
_DEFAULT_REPLICATIONS = 30
_MOST_RUNS = 1_000_000
_EXAMPLE = "Write replications = 30, then a line [grid], then lines such as shuttles = [5, 10]."


def read_spec(spec: Spec, scenario: Scenario) -> tuple[Design, Plugins]:
    """Check every configuration of a sweep against its scenario, and return its design and its plug-ins."""
    if isinstance(spec, Mapping):
        given = dict(spec)
        source = name = "Sweep"
    elif isinstance(spec, str | PathLike):
        given = read_toml(Path(spec).expanduser())
        source = str(spec)
        name = Path(spec).stem
    else:
        raise InputError(f"A sweep is a TOML file or a dict, not a {type(spec).__name__}.")
    _check_layout(given, source)
    tables = {table: dict(given.get(table, {})) for table in _TABLES}
    if "seed" in tables["settings"] and "seed" not in given:
        given["seed"] = tables["settings"].pop("seed")
    for table in _TABLES:
        _check_keys(table, tables, source)
    seed = check_settings({"seed": given.get("seed", scenario.settings.get("seed", 0))}, source)["seed"]
    replications = _replications(given.get("replications", _DEFAULT_REPLICATIONS), source)

    plugins: Plugins = {}
    settings = {
        key: _values(key, [value], plugins, f"{source}, [settings]")[0]
        for key, value in tables["settings"].items()
    }
    grid, vary = (
        {key: _values(key, values, plugins, f"{source}, [{table}]") for key, values in tables[table].items()}
        for table in ("grid", "vary")
    )
    size = replications * math.prod(map(len, grid.values())) * max(sum(map(len, vary.values())), 1)
    if size > _MOST_RUNS:
        raise InputError(
            f"{source}: this makes {size:,} runs, and a sweep holds at most {_MOST_RUNS:,}. Use fewer values or "
            "replications, or move keys from [grid] to [vary], which changes one at a time."
        )
    first = _settings_of(scenario, settings | {key: values[0] for key, values in grid.items()}, source)
    for key in vary:
        if key in settings:
            continue
        if key in PLUGINS:
            (settings[key],) = label_plugins(key, [None], plugins, source)
        else:
            settings[key] = getattr(first, key)
    design = Design(
        name=given.get("name") or name,
        replications=replications,
        seed=seed,
        scenario_name=scenario.name,
        scenario_fingerprint=scenario.fingerprint,
        generated=generated_in_runs(scenario),
        settings=settings,
        grid=grid,
        vary=vary,
        plugins={label: fingerprint(plugin) for label, plugin in plugins.items() if plugin is not None},
    )
    runs = []
    for configuration in design.configurations:
        where = ", ".join(f"{key} = {format_setting(value)}" for key, value in configuration.items())
        place = f"{source}, with {where}" if where else source
        runs.append(_settings_of(scenario, settings | configuration, place))
    notes = unused_setting_notes(scenario, runs, [*settings, *grid]) + _doubts_about_demand(scenario, runs)
    return replace(design, notes=notes), plugins


def _replications(given: Any, source: str) -> int:
    if isinstance(given, str | float) and re.fullmatch(r"\s*[0-9]{1,9}(\.0)?\s*", str(given)):
        given = int(float(given))
    if isinstance(given, bool) or not isinstance(given, Integral) or int(given) < 1:
        raise InputError(f"{source}: replications = {given!r} is not allowed: give a whole number from 1.")
    return int(given)


def _settings_of(scenario: Scenario, values: dict[str, Any], source: str) -> Settings:
    try:
        return settings_for(scenario, without_plugins(values))
    except InputError as error:
        raise InputError(f"{source}: {str(error).removeprefix('Settings: ')}") from None


def _check_layout(given: dict[str, Any], source: str) -> None:
    """Refuse a version that this release does not read, and a key that does not belong at the top."""
    if not given:
        raise InputError(f"{source}: this is empty. {_EXAMPLE}")
    version = given.get("format_version", FORMAT_VERSION)
    if type(version) is not int or version < 1:
        raise InputError(
            f"{source}: format_version = {version!r} is not a version. Write format_version = 1."
        )
    if version > FORMAT_VERSION:
        raise InputError(
            f"{source}: format_version {version} is newer than this release reads. Upgrade drt-abm."
        )
    for key, value in given.items():
        if key in _TABLES and not isinstance(value, Mapping):
            raise InputError(f"{source}: {key} is not a table. Write a line [{key}], with its keys below.")
        if key in (*_TOP, *_TABLES):
            continue
        if key in Settings.model_fields or key in PLUGINS:
            table = "grid" if _is_list(value) else "settings"
            raise InputError(f"{source}: {key} is a setting. Put it under [{table}].")
        if key == "scenario":
            raise InputError(f"{source}: a sweep does not name its scenario. Give it with --scenario.")
        hint = did_you_mean(str(key), [*_TOP, *_TABLES]) or f" {_EXAMPLE}"
        raise InputError(f"{source}: a sweep has no key '{key}'.{hint}")
    if not isinstance(given.get("name", ""), str):
        raise InputError(f"{source}: name = {given['name']!r} is not text. Put it in quotes.")


def _check_keys(table: str, tables: dict[str, dict[str, Any]], source: str) -> None:
    """Refuse a key that is no setting, or that stands in the wrong table."""
    where = f"{source}, [{table}]"
    for key, value in tables[table].items():
        if key == "seed" and table != "settings":
            raise InputError(
                f"{where}: seeds are swept by replications, which gives every configuration the same ones. "
                "Write replications = N at the top of the file."
            )
        if key in _TOP:
            raise InputError(f"{where}: {key} belongs at the top of the file, once, above the first [table].")
        if key not in Settings.model_fields and key not in PLUGINS:
            check_settings({str(key): value}, where)
        if table != "grid" and key in tables["grid"]:
            raise InputError(f"{source}: {key} is under both [{table}] and [grid]. Remove one.")
        if table == "settings" and key not in PLUGINS and _is_list(value):
            raise InputError(f"{where}: {key} takes one value here. Put a list under [grid].")


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def _values(key: str, given: Any, plugins: Plugins, source: str) -> list[Any]:
    """Check the values of one key, and return them with a label in the place of each plug-in."""
    if not _is_list(given) and not (key in PLUGINS and isinstance(given, dict)):
        raise InputError(
            f"{source}: {key} = {given!r} is not a list. Write its values in brackets, with commas between, "
            "or put it under [settings]."
        )
    if key in PLUGINS:
        values = label_plugins(key, given, plugins, source)
    else:
        given = sorted(given, key=str) if isinstance(given, set | frozenset) else given
        values = [check_settings({key: value}, source)[key] for value in given]
    if not values:
        raise InputError(f"{source}: {key} has no values. Give at least one, or remove the line.")
    seen = set()
    for value in values:
        if value in seen:
            raise InputError(f"{source}: {key} has the value {format_setting(value)} twice. Remove one.")
        seen.add(value)
    return values


def _doubts_about_demand(scenario: Scenario, runs: list[Settings]) -> list[str]:
    rate = max(run.demand_rate for run in runs)
    if scenario.requests is None and rate > 1:
        return [f"demand_rate = {rate:g} is {rate:,.0%} of the boardings. For 5%, write 0.05."]
    return []
