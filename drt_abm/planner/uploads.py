"""Pending uploads are the files that a planner has brought for the next import, and what they said about them."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import NamedTuple

from drt_abm.errors import InputError
from drt_abm.files import is_stray, whole_file, whole_folder
from drt_abm.planner.names import relative_path, unused_folder_name
from drt_abm.planner.recognition import recognise_files
from drt_abm.planner.workspace import UPLOADS, Workspace
from drt_abm.tables.source import open_zip

MOST_BYTES = 500 * 10**6
MOST_FILES = 500
TOO_LARGE = (
    f"is larger than the limit of {MOST_BYTES // 10**6} MB for the browser. Cut it down to your area, or read it "
    "with drt-abm import and bring the scenario that this makes."
)
_RECORD = "next-import.json"


class Upload(NamedTuple):
    """An upload is a file, or several that belong together, which an import takes as one input."""

    name: str
    """This is its path from the workspace."""
    kind: str
    headers: tuple[str, ...]
    files: list[Path]


@dataclass
class PendingUploads:
    """The pending uploads are a folder of `uploads/`, and the answers to the questions of an import."""

    folder: str
    kinds: dict[str, str] = field(default_factory=dict)
    """This has the kind of each upload for which the planner has chosen one."""
    columns: dict[str, dict[str, str]] = field(default_factory=dict)
    """For each upload, this maps our name for a column to its header."""
    options: dict[str, str] = field(default_factory=dict)
    replaces: str = ""
    """This is the folder of the town whose files these were, if any."""

    @classmethod
    def of(cls, workspace: Workspace) -> "PendingUploads":
        """Read a workspace's pending uploads, or start afresh if their record is missing or damaged."""
        with workspace.lock:
            try:
                return cls(**workspace.read_record(_RECORD))
            except TypeError:
                return cls.empty(workspace)

    @classmethod
    def empty(cls, workspace: Workspace) -> "PendingUploads":
        """Start afresh in a new folder. The earlier files stay, so that the command that read them still works."""
        pending = cls(unused_folder_name("files", workspace.path(UPLOADS)))
        workspace.path(UPLOADS, pending.folder).mkdir(parents=True)
        pending.save(workspace)
        return pending

    def save(self, workspace: Workspace) -> None:
        workspace.write_record(asdict(self), _RECORD)

    def copy(self, workspace: Workspace, town: Path) -> None:
        """Make a copy of these files and answers, which made `town`, the pending uploads."""
        pending = PendingUploads.empty(workspace)
        files = workspace.path(UPLOADS, self.folder)
        if files.is_dir():
            shutil.copytree(files, workspace.path(UPLOADS, pending.folder), symlinks=True, dirs_exist_ok=True)
        pending.kinds = {
            name.replace(self.folder, pending.folder, 1): kind for name, kind in self.kinds.items()
        }
        pending.columns = {
            name.replace(self.folder, pending.folder, 1): own for name, own in self.columns.items()
        }
        pending.options = dict(self.options)
        pending.replaces = town.name
        pending.save(workspace)

    def uploads(self, workspace: Workspace) -> list[Upload]:
        """List the uploads, each with the kind that was chosen or else recognised."""
        folder = workspace.path(UPLOADS, self.folder)
        uploads = []
        for found, files in recognise_files(folder).items() if folder.is_dir() else ():
            name = workspace.name_of(found.path)
            uploads.append(Upload(name, self.kinds.get(name, found.kind), found.headers, files))
        return sorted(uploads)

    def upload(self, workspace: Workspace, name: object) -> Upload:
        """Return the upload of this name, or raise an `InputError`."""
        for upload in self.uploads(workspace):
            if upload.name == name:
                return upload
        raise InputError("That file is no longer in the list.")

    def remove(self, workspace: Workspace, upload: Upload) -> None:
        """Delete the workspace's copy of an upload, and forget the answers about it."""
        for path in map(workspace.path, upload.files):
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink(missing_ok=True)
        self.kinds.pop(upload.name, None)
        self.columns.pop(upload.name, None)


@contextmanager
def upload_draft(workspace: Workspace, given_name: str) -> Iterator[Path]:
    """Give a draft to write an upload to. It replaces an upload of the same name, as a corrected file should."""
    path = upload_path(workspace, given_name)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{given_name} cannot be stored ({error.strerror}). Rename it.") from None
    with whole_file(path) as draft:
        yield draft


def upload_path(workspace: Workspace, given_name: str) -> Path:
    """Return the path at which a file that the browser calls `given_name` is kept."""
    return workspace.path(UPLOADS, PendingUploads.of(workspace).folder, relative_path(given_name))


def unpack(workspace: Workspace, path: Path) -> None:
    """Put a folder in the place of a zip, such as of a scenario or a shapefile. A GTFS feed stays as it is."""
    if path.suffix.lower() != ".zip":
        return
    try:
        with open_zip(path, path.name) as archive:
            members = [m for m in archive.infolist() if not m.is_dir() and not is_stray(m.filename)]
            names = [relative_path(member.filename) for member in members]
            if Path("trips.txt") in names:
                return
            if not 0 < len(members) <= MOST_FILES:
                raise InputError(f"{path.name} holds {len(members):,} files. Bring just those of your town.")
            with whole_folder(workspace.path(path.with_suffix("")), lambda _: True) as draft:
                for member, name in zip(members, names, strict=True):
                    (draft / name).parent.mkdir(parents=True, exist_ok=True)
                    with archive.open(member) as packed, (draft / name).open("wb") as file:
                        shutil.copyfileobj(packed, file)
    except InputError:
        path.unlink()
        raise
    path.unlink()
