"""A sweep's folder has its design in `design.toml`, and the settings that all runs share in `settings.toml`."""

import dataclasses
import json
import os
from pathlib import Path
from typing import Any

import tomli_w

from drt_abm import __version__
from drt_abm.errors import InputError
from drt_abm.experiments.design import Design, without_plugins
from drt_abm.experiments.runner.folder import Manifest
from drt_abm.files import whole_file
from drt_abm.toml_files import read_toml

FORMAT_VERSION = 1
_DESIGN_FILE = "design.toml"
_DIFFERENCES = {
    "scenario_fingerprint": "on another scenario, or on this one before it changed",
    "replications": "with another number of replications",
    "seed": "with another seed",
    "settings": "with other [settings]",
    "grid": "with another [grid]",
    "vary": "with another [vary]",
    "plugins": "with another plug-in",
}
"""These parts of a design decide a sweep's results. Each has the words for a sweep that differs in it."""


def _deciding_parts(design: Design) -> dict[str, str]:
    """Return each part that decides the results, as JSON.

    The order of the grid's keys counts, because the journal knows configurations by number.
    """
    return {
        key: json.dumps(getattr(design, key), sort_keys=key not in ("grid", "vary")) for key in _DIFFERENCES
    }


def holds_a_sweep(folder: Path) -> bool:
    """Tell whether a sweep was started in this folder."""
    return os.path.isfile(folder / _DESIGN_FILE)


def read_design(folder: Path) -> tuple[Design, str]:
    """Return the design of the sweep in a folder, and the version of the package that ran it."""
    path = folder / _DESIGN_FILE
    if not holds_a_sweep(folder):
        raise InputError(f"{folder}: there is no {_DESIGN_FILE} here. Name a folder that a sweep wrote.")
    stored = read_toml(path)
    version = stored.pop("format_version", None)
    if type(version) is int and version > FORMAT_VERSION:
        raise InputError(
            f"{path}: format_version {version} is newer than this release reads. Upgrade drt-abm."
        )
    try:
        package_version = stored.pop("package_version")
        design = Design(**stored)
        if version == FORMAT_VERSION and design.runs():
            return design, package_version
    except (KeyError, TypeError, AttributeError):
        pass
    raise InputError(f"{path}: this is not as a sweep writes it. Restore it, or choose another folder.")


class SweepManifest(Manifest):
    """A sweep is known by its design, and by the version of the package that runs it."""

    file_name = _DESIGN_FILE

    def __init__(self, design: Design) -> None:
        self._design = design

    def identity(self) -> object:
        return [__version__, _deciding_parts(self._design)]

    def check_stored(self, folder: Path) -> None:
        stored, version = read_design(folder)
        theirs, ours = _deciding_parts(stored), _deciding_parts(self._design)
        for key, words in _DIFFERENCES.items():
            if theirs[key] != ours[key]:
                raise InputError(
                    f"{folder}: this holds a different sweep, {words}. Choose another folder, or remove this one."
                )
        if version != __version__:
            raise InputError(
                f"{folder}: this holds a sweep of drt-abm {version}, whose results may differ from those of "
                f"{__version__}, so the two are not mixed. drt-abm report and load_sweep still open it. Finish it "
                "with that release, or choose another folder."
            )

    def write(self, folder: Path) -> None:
        if not holds_a_sweep(folder):
            self._write_toml(folder / _DESIGN_FILE, dataclasses.asdict(self._design))
        self._write_toml(folder / "settings.toml", without_plugins(self._design.settings))

    def _write_toml(self, path: Path, content: dict[str, Any]) -> None:
        heading = {
            "format_version": FORMAT_VERSION,
            "package_version": __version__,
            "scenario_name": self._design.scenario_name,
            "scenario_fingerprint": self._design.scenario_fingerprint,
        }
        with whole_file(path) as draft, draft.open("wb") as file:
            tomli_w.dump(heading | content, file)
            file.flush()
            os.fsync(file.fileno())
