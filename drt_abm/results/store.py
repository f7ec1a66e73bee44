"""This module writes a run's folder, and reads it back."""

import json
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

import tomli_w

from drt_abm import __version__
from drt_abm.errors import InputError
from drt_abm.files import contents, whole_folder
from drt_abm.results.agency import AGENCY_KEYS
from drt_abm.results.audit import Audit
from drt_abm.results.driver_stops import DRIVER_STOPS_FILE, driver_stops
from drt_abm.results.geojson import GEOJSON_FILES, MOST_REQUESTS_UNASKED, write_geojson
from drt_abm.results.kpis import FORMAT_VERSION, SUMMARY_KEYS
from drt_abm.results.migration import upgraded_run, with_later_keys
from drt_abm.results.results import Results
from drt_abm.results.stored_tables import TABLE_FILES, read_tables
from drt_abm.settings import check_settings, combine_settings
from drt_abm.tables import write_csv
from drt_abm.toml_files import read_toml

_FILES = {
    *TABLE_FILES.values(),
    DRIVER_STOPS_FILE,
    "summary.json",
    "settings.toml",
    "report.html",
    *GEOJSON_FILES,
}
_TEXT_KEYS = ("scenario_name", "generated", "audit_problems", "advice")
_HEADER_KEYS = ("format_version", "package_version", "scenario_name", "scenario_fingerprint")
"""A run's `settings.toml` begins with these keys, which are not settings."""


def holds_only_a_run(folder: Path) -> bool:
    """Tell whether a folder is an earlier run with nothing added, which a new run may replace."""
    if not all(file.name in _FILES and file.is_file() for file in contents(folder)):
        return False
    try:
        stored = read_toml(folder / "settings.toml")
        return "scenario_fingerprint" in stored and "audit_passed" in _read_summary(folder)
    except InputError:
        return False


def save_results(results: Results, folder: Path, report: str | None, geojson: bool | None) -> Path:
    """Write a run's folder for `Results.save`. `report` is the HTML of its report, if it is to have one."""
    if geojson is None:
        geojson = len(results.trips) <= MOST_REQUESTS_UNASKED
    with whole_folder(folder, holds_only_a_run) as draft:
        for name, file in TABLE_FILES.items():
            if (table := getattr(results, name)) is not None:
                write_csv(table, draft / file)
        write_csv(driver_stops(results), draft / DRIVER_STOPS_FILE)
        text = json.dumps(results.summary, indent=2, ensure_ascii=False, allow_nan=False)
        (draft / "summary.json").write_text(text + "\n", encoding="utf-8")
        header = FORMAT_VERSION, __version__, results.summary["scenario_name"], results.scenario_fingerprint
        text = tomli_w.dumps(dict(zip(_HEADER_KEYS, header, strict=True)) | results.settings.model_dump())
        (draft / "settings.toml").write_text(text, encoding="utf-8")
        if report is not None:
            (draft / "report.html").write_text(report, encoding="utf-8", errors="replace")
        if geojson:
            write_geojson(results, draft)
    return folder


def _check_version(path: Path, version: object) -> None:
    if type(version) is not int:
        raise InputError(f"{path}: format_version is not a whole number. Use the file that a run wrote.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: format_version {version} is newer than this release reads. Upgrade drt-abm."
        )


def _read_summary(folder: Path) -> dict[str, Any]:
    path = folder / "summary.json"
    try:
        summary = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({error}). Name a folder that a run wrote.") from None
    if not isinstance(summary, dict) or "audit_passed" not in summary:
        raise InputError(f"{path}: this is not the summary of a run. Name a folder that a run wrote.")
    _check_version(path, summary.get("format_version"))
    return summary


def _check_keys(path: Path, summary: dict[str, Any]) -> None:
    """Refuse a summary that lacks a key, or has a value of the wrong type."""
    # Keys that `with_later_keys` adds come last, since a fault in another key may have kept it from adding them.
    for key in sorted(SUMMARY_KEYS, key=lambda key: key in AGENCY_KEYS or key.startswith("rejected_")):
        kind = str if key in _TEXT_KEYS else int | float | None
        if key not in summary or not isinstance(summary[key], kind):
            raise InputError(f"{path}: {key} is missing or altered. Restore it, or run again.")


def read_settings(path: Path) -> tuple[dict[str, Any], str]:
    """Return the checked settings in a file such as a run's `settings.toml`, and its scenario's fingerprint.

    The fingerprint is empty if the file has none.
    """
    stored = read_toml(path)
    _check_version(path, stored.get("format_version", FORMAT_VERSION))
    settings = {key: value for key, value in stored.items() if key not in _HEADER_KEYS}
    return check_settings(settings, str(path)), stored.get("scenario_fingerprint", "")


def load_results(folder: str | PathLike[str]) -> Results:
    """Read back a folder that `drt-abm run` or `Results.save` wrote, in this release or an earlier one.

    Args:
        folder: This is the run's folder, which holds `summary.json`.

    Returns:
        The run's results. Their `scenario`, `congestion` and `routes` are None.

    Raises:
        InputError: A file is missing, no longer agrees with the summary, or is in a newer format.
    """
    folder = Path(folder)
    summary = _read_summary(folder)
    with suppress(KeyError, TypeError):  # `_check_keys` names the key that is at fault.
        summary = with_later_keys(summary)
    _check_keys(folder / "summary.json", summary)
    stored, fingerprint = read_settings(folder / "settings.toml")
    if not fingerprint:
        raise InputError(
            f"{folder / 'settings.toml'}: scenario_fingerprint is missing. Restore it, or run again."
        )
    settings = combine_settings(stored)
    tables = read_tables(folder, summary, settings.shuttles)
    if summary["format_version"] == 1:
        summary, tables = upgraded_run(summary, tables, settings)
    counts = (summary[key] for key in ("late_pickups", "long_rides", "late_dropoffs", "overtime_shuttles"))
    audit = Audit(tuple(summary["audit_problems"].splitlines()), *counts)
    return Results(summary, settings=settings, audit=audit, scenario_fingerprint=fingerprint, **tables)
