"""A workspace is the folder that holds a planner's work.

`towns/` holds a scenario for each import, with the roads, the demand and the settings that its alternatives share.
`alternatives/` holds scenarios that are `based_on` a town. `uploads/` and `results/` hold what their names say.
"""

import hashlib
import json
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from drt_abm.errors import InputError
from drt_abm.files import contents, file_in, whole_file
from drt_abm.toml_files import read_toml

TOWNS, ALTERNATIVES, UPLOADS, RESULTS, REMOVED = "towns", "alternatives", "uploads", "results", "removed"
RECORDS = ".planner"
"""This folder holds the planner's own records: its tasks, and the list of files that are about to be read."""

Changes = Mapping[Path, bytes | None]
"""Changes give files new contents, or None to remove them."""


class Conflict(InputError):
    """A file is no longer as the tab that wants to change it last saw it."""


def content_of(path: Path) -> bytes | None:
    """Return a file's bytes, or None if there is no such file."""
    return path.read_bytes() if path.is_file() else None


def stamp(content: bytes | None) -> str:
    """Return a short digest of a file's content, which is empty for a missing file."""
    return "" if content is None else hashlib.sha256(content).hexdigest()[:16]


class Workspace:
    """The planner reads and writes through a workspace, which checks that every path lies in its folder."""

    def __init__(self, root: Path) -> None:
        self.root = root.expanduser().resolve()
        self.lock = threading.RLock()
        """This is held from reading files to writing their new contents, as each tab has a thread of its own."""
        try:
            self.path(RECORDS, "scratch").mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"{root}: this cannot be a workspace ({error.strerror}). Name a folder that you may write to."
            ) from None

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Keep other servers out, so that `lock` covers every edit and no running task passes for interrupted."""
        claim = FileLock(self.path(RECORDS, "lock"), timeout=0)
        try:
            claim.acquire()
        except Timeout:
            raise InputError(
                f"{self.root}: another drt-abm plan has this workspace open. Use its page, or stop it first."
            ) from None
        try:
            yield
        finally:
            claim.release()

    def holds(self, path: Path) -> bool:
        """Say whether a path lies in the workspace, once its links are followed."""
        try:
            return path.resolve().is_relative_to(self.root)
        except (OSError, RuntimeError, ValueError):  # A loop of links, or a name that no file can have
            return False

    def path(self, *parts: str | Path) -> Path:
        """Join parts to the workspace's folder, and refuse a path that leads out of it."""
        path = self.root.joinpath(*parts)
        if not self.holds(path):
            raise InputError(
                f"{self.with_relative_paths(str(path))} leads out of the workspace, and the planner works only "
                "inside it. Put a copy there instead."
            )
        return path

    def name_of(self, path: Path) -> str:
        """Return a path as a command that is run in the workspace names it."""
        return path.relative_to(self.root).as_posix()

    def with_relative_paths(self, message: str) -> str:
        """Return a message with its paths starting from the workspace."""
        return message.replace(f"{self.root}/", "").replace(f"{self.root}\\", "")

    def folders(self, part: str) -> list[Path]:
        """List the folders in a part of the workspace, except hidden ones and links that lead out."""
        parent = self.path(part)
        found = contents(parent) if parent.is_dir() else []
        return [
            path for path in found if not path.name.startswith(".") and path.is_dir() and self.holds(path)
        ]

    def folder(self, part: str, name: object) -> Path:
        """Return the one of `folders` that a page names, or raise an `InputError`."""
        for folder in self.folders(part):
            if folder.name == name:
                return folder
        raise InputError(f"{part}/{name} is no longer there. It may have been removed in another tab.")

    def check_files(self, folder: Path) -> None:
        """Refuse a scenario's or a feed's folder in which a link leads out."""
        for path in contents(folder) if self.path(folder).is_dir() else ():
            is_timetable = path.name.lower() == "transit"
            if is_timetable and path.is_dir():
                self.check_files(path)
            elif not path.is_dir():
                self.path(path)

    def lineage(self, folder: Path) -> list[Path]:
        """List a scenario's folder, the one that it is `based_on`, and so on. All must lie in the workspace."""
        found: list[Path] = []
        while self.path(folder).is_dir() and folder.resolve() not in found:
            found.append(folder.resolve())
            self.check_files(folder)
            toml = file_in(folder, "scenario.toml")
            based_on = read_toml(toml).get("based_on") if toml else None
            if not based_on or not isinstance(based_on, str):
                break
            if based_on.startswith("~") or not self.holds(folder := folder / based_on):
                raise InputError(
                    f"{toml}: it is based on {based_on!r}, which lies outside the workspace. Bring that "
                    'scenario too, and name it from here, as in based_on = "../today".'
                )
        return found

    def write(self, changes: Changes, seen: Mapping[str, str] | None = None) -> Changes:
        """Write each file whole, and return the changes that undo this.

        `seen` has the stamps of the files as the caller knows them, by their names in the workspace.
        """
        with self.lock:
            former = {path: content_of(self.path(path)) for path in changes}
            for path, content in former.items():
                if seen is not None and seen.get(self.name_of(path), "") != stamp(content):
                    raise Conflict(
                        "This was changed in another tab or program, so your change was not made. The page "
                        "now shows the newer version: make the change again if you still want it."
                    )
            for path, content in changes.items():
                if content is None:
                    path.unlink(missing_ok=True)
                else:
                    path.parent.mkdir(parents=True, exist_ok=True)
                    with whole_file(path) as draft:
                        draft.write_bytes(content)
            return former

    def read_record(self, *parts: str) -> dict[str, Any]:
        """Read one of the planner's own records. A missing or damaged one is empty."""
        try:
            return dict(json.loads(self.path(RECORDS, *parts).read_bytes()))
        except (OSError, ValueError, TypeError):
            return {}

    def write_record(self, record: Mapping[str, Any], *parts: str) -> None:
        """Write one of the planner's own records, as JSON."""
        self.write({self.path(RECORDS, *parts): json.dumps(record, indent=1).encode()})
