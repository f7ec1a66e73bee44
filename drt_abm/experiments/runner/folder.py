"""A sweep's folder: its design, and a journal that gains a line as each run ends."""

import dataclasses
import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import tomli_w
from filelock import FileLock, Timeout

from drt_abm import __version__
from drt_abm.errors import InputError
from drt_abm.experiments.design import PLUGINS, Design, Run
from drt_abm.experiments.runner.experiment import Record
from drt_abm.files import check_free, contents, whole_file
from drt_abm.results.migration import with_later_keys
from drt_abm.toml_files import read_toml

FORMAT_VERSION = 1
DESIGN_FILE, JOURNAL_FILE, _LOCK_FILE = "design.toml", "journal.jsonl", ".sweep.lock"
_ELSEWHERE = "Choose another folder, or remove this one."
# What decides a sweep's results, and how to say that it differs.
_IDENTITY = {
    "scenario_fingerprint": "on another scenario, or on this one before it changed",
    "replications": "with another number of replications",
    "seed": "with another seed",
    "settings": "with other [settings]",
    "grid": "with another [grid]",
    "vary": "with another [vary]",
    "plugins": "with another plug-in",
}


def _identity(design: Design) -> dict[str, str]:
    """The order of the grid's keys counts, because the journal knows configurations by number."""
    return {key: json.dumps(getattr(design, key), sort_keys=key not in ("grid", "vary")) for key in _IDENTITY}


def default_folder(design: Design, stem: str) -> Path:
    """The same for the same sweep on the same scenario, so that the same command resumes it."""
    digest = hashlib.sha256(json.dumps([__version__, _identity(design)]).encode()).hexdigest()
    return Path("results", f"{stem}-{digest[:8]}")


def holds_a_sweep(folder: Path) -> bool:
    return os.path.isfile(folder / DESIGN_FILE)


def read_design(folder: Path) -> tuple[Design, str]:
    """The design, and the version of the package that ran it."""
    path = folder / DESIGN_FILE
    if not holds_a_sweep(folder):
        raise InputError(f"{folder}: there is no {DESIGN_FILE} here. Name a folder that a sweep wrote.")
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


def read_records(folder: Path, design: Design) -> dict[Run, Record]:
    """The last record of each run. A line that is cut short or damaged counts as a run not yet made."""
    path, runs, records = folder / JOURNAL_FILE, set(design.runs()), {}
    try:
        lines = path.read_bytes().splitlines() if path.exists() else []
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check its permissions.") from None
    for line in lines:
        try:
            fields = json.loads(line)
            record = Record(Run(fields.pop("configuration"), fields.pop("replication")), **fields)
            if record.run in runs and (record.error or "audit_passed" in (record.summary or ())):
                records[record.run] = record._replace(
                    summary=record.summary and with_later_keys(record.summary)
                )
        except (ValueError, KeyError, TypeError, AttributeError):
            continue
    return records


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system frees this lock when its process ends, however it ends."""
    lock = FileLock(folder / _LOCK_FILE)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"{folder}: another sweep is writing to this folder. Wait for it to end, or stop it."
        ) from None
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Choose another place.") from None
    try:
        yield
    finally:
        lock.release()


def _only_leftovers(folder: Path) -> bool:
    """Whether a sweep was killed here before it had written anything."""
    return all(file.name == _LOCK_FILE or file.match(f".{DESIGN_FILE}.*.part") for file in contents(folder))


def check_folder(folder: Path, design: Design) -> None:
    """Refuse a folder that holds anything but this same sweep."""
    if not holds_a_sweep(folder):
        check_free(folder, _only_leftovers)
        return
    stored, version = read_design(folder)
    theirs, ours = _identity(stored), _identity(design)
    for key, words in _IDENTITY.items():
        if theirs[key] != ours[key]:
            raise InputError(f"{folder}: this holds a different sweep, {words}. {_ELSEWHERE}")
    if version != __version__:
        raise InputError(
            f"{folder}: this holds a sweep of drt-abm {version}, whose results may differ from those of "
            f"{__version__}, so the two are not mixed. drt-abm report and load_sweep still open it. Finish it with "
            "that release, or choose another folder."
        )


def _write_toml(path: Path, design: Design, content: dict[str, Any]) -> None:
    about = {"format_version": FORMAT_VERSION, "package_version": __version__}
    about |= {"scenario_name": design.scenario_name, "scenario_fingerprint": design.scenario_fingerprint}
    with whole_file(path) as draft, draft.open("wb") as file:
        tomli_w.dump(about | content, file)
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def claimed(folder: Path, design: Design) -> Iterator[None]:
    """Lock the folder for this sweep, and start it or find it there."""
    check_folder(folder, design)  # First without the lock, which would leave a file in a stranger's folder.
    with locked(folder):
        check_folder(folder, design)
        if not holds_a_sweep(folder):
            _write_toml(folder / DESIGN_FILE, design, dataclasses.asdict(design))
        shared = {key: value for key, value in design.settings.items() if key not in PLUGINS}
        _write_toml(folder / "settings.toml", design, shared)
        yield


def append_record(folder: Path, record: Record) -> None:
    """The record is on the disk when this returns."""
    fields = record._asdict()
    line = json.dumps(fields.pop("run")._asdict() | fields).encode() + b"\n"
    try:
        with (folder / JOURNAL_FILE).open("a+b") as file:
            file.write(b"\n" * _ends_mid_line(file) + line)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise InputError(
            f"{folder / JOURNAL_FILE}: cannot be written ({error.strerror}). Mend that, then repeat the command "
            "to resume."
        ) from None


def _ends_mid_line(file: BinaryIO) -> bool:
    file.seek(max(file.seek(0, os.SEEK_END) - 1, 0))
    return file.read(1) not in (b"", b"\n")
