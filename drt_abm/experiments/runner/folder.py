"""An experiment that can be resumed keeps a folder, with a manifest and a journal.

The manifest says which experiment the folder belongs to. The journal gains a line as each run ends.
"""

import hashlib
import json
import os
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, ClassVar

import pandas as pd
from filelock import FileLock, Timeout

from drt_abm.errors import InputError
from drt_abm.experiments.design import Design, Run
from drt_abm.experiments.runner.experiment import RunRecord
from drt_abm.files import check_free, contents, whole_file
from drt_abm.results.migration import with_later_keys
from drt_abm.tables import write_csv

_JOURNAL_FILE = "journal.jsonl"
_LOCK_FILE = ".sweep.lock"


class Manifest(ABC):
    """A manifest describes one experiment, in the file format of that kind of experiment."""

    file_name: ClassVar[str]

    @abstractmethod
    def identity(self) -> object:
        """Return all that decides the experiment's results, as values that JSON can hold."""

    @abstractmethod
    def check_stored(self, folder: Path) -> None:
        """Raise an `InputError` unless the manifest in this folder describes the same experiment."""

    @abstractmethod
    def write(self, folder: Path) -> None:
        """Write the manifest into a folder that is new or holds the same experiment."""


def default_folder(manifest: Manifest, stem: str) -> Path:
    """Return a folder that is the same for the same experiment, so that the same command resumes it."""
    digest = hashlib.sha256(json.dumps(manifest.identity()).encode()).hexdigest()
    return Path("results", f"{stem}-{digest[:8]}")


def check_folder(folder: Path, manifest: Manifest) -> None:
    """Refuse a folder that holds anything but this same experiment."""

    def was_killed_before_writing(folder: Path) -> bool:
        draft = f".{manifest.file_name}.*.part"
        return all(file.name == _LOCK_FILE or file.match(draft) for file in contents(folder))

    if os.path.isfile(folder / manifest.file_name):
        manifest.check_stored(folder)
    else:
        check_free(folder, was_killed_before_writing)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other experiments out of a folder. The system frees the lock when its process ends, however it ends."""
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


@contextmanager
def claimed(folder: Path | None, manifest: Manifest) -> Iterator[None]:
    """Lock a folder for an experiment that starts or resumes there. Without a folder, do nothing."""
    if folder is None:
        yield
        return
    check_folder(folder, manifest)  # First without the lock, which would leave a file in a stranger's folder.
    with locked(folder):
        check_folder(folder, manifest)
        manifest.write(folder)
        yield


def write_csvs(folder: Path, **tables: pd.DataFrame) -> None:
    """Write each table, whole or not at all, into the CSV file of its name."""
    for name, table in tables.items():
        with whole_file(folder / f"{name}.csv") as draft:
            write_csv(table, draft)


class Journal:
    """A journal is a file with a line of JSON for each run that has ended."""

    def __init__(self, folder: Path, design: Design) -> None:
        self._path = folder / _JOURNAL_FILE
        self._design = design

    def read(self) -> dict[Run, RunRecord]:
        """Return the last record of each run. A line that is cut short or damaged counts as a run not yet made."""
        try:
            lines = self._path.read_bytes().splitlines() if self._path.exists() else []
        except OSError as error:
            raise InputError(
                f"{self._path}: cannot be read ({error.strerror}). Check its permissions."
            ) from None
        runs = set(self._design.runs())
        records = {}
        for line in lines:
            try:
                fields = json.loads(line)
                run = Run(fields.pop("configuration"), fields.pop("replication"))
                record = RunRecord(**fields)
                if run in runs and (record.error or "audit_passed" in (record.summary or ())):
                    records[run] = record._replace(summary=record.summary and with_later_keys(record.summary))
            except (ValueError, KeyError, TypeError, AttributeError):
                continue
        return records

    def append(self, records: Mapping[Run, RunRecord]) -> None:
        """Add records, which are on the disk when this returns."""
        if not records:
            return
        lines = "".join(
            json.dumps(run._asdict() | record._asdict()) + "\n" for run, record in records.items()
        )
        try:
            with self._path.open("a+b") as file:
                if _ends_mid_line(file):
                    lines = "\n" + lines
                file.write(lines.encode())
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(
                f"{self._path}: cannot be written ({error.strerror}). Mend that, then repeat the command to resume."
            ) from None

    def append_missing(self, records: Mapping[Run, RunRecord]) -> None:
        """Add those of the records that are not there yet, since an interrupt may come just after a write."""
        saved = self.read()
        self.append({run: record for run, record in records.items() if saved.get(run) != record})


def _ends_mid_line(file: BinaryIO) -> bool:
    file.seek(max(file.seek(0, os.SEEK_END) - 1, 0))
    return file.read(1) not in (b"", b"\n")
