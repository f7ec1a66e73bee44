"""This module finds a user's files on any system, and writes output safely.

Output is written whole or not at all, and never over the user's own files.
"""

import os
import shutil
import unicodedata
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath

from drt_abm.errors import InputError

_STRAY_NAMES = {".ds_store", ".localized", "icon\r", "__macosx", "thumbs.db", "desktop.ini", ".directory"}
_STRAY_STARTS = ("._", "~$", ".~lock.")


def name_key(name: str) -> str:
    """Return a form of a file's name that is the same on every system.

    Letter case is ignored, and so is that macOS may store Hangul and accents letter by letter.
    """
    return unicodedata.normalize("NFC", name).lower()


def is_stray(name: str) -> bool:
    """Tell whether a file manager or an office program left this file, or a folder on its path in an archive."""
    return any(
        part in _STRAY_NAMES or part.startswith(_STRAY_STARTS) for part in PurePath(name.lower()).parts
    )


def contents(folder: Path) -> list[Path]:
    """Return what a folder holds, in order and without stray files."""
    return sorted(path for path in folder.iterdir() if not is_stray(path.name))


def file_in(folder: Path, *wanted: str) -> Path | None:
    """Return the file with the first of these lower-case names that the folder holds, in any letter case."""
    files = {name_key(path.name): path for path in folder.iterdir()} if folder.is_dir() else {}
    return next((files[name] for name in wanted if name in files), None)


def _draft_beside(path: Path) -> Path:
    return path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.part")


def _unwritable(path: Path, error: OSError) -> InputError:
    remedy = "Choose another place."
    if isinstance(error, PermissionError):  # Windows lets nothing replace a file that a spreadsheet has open.
        remedy = f"{remedy} If another program has a file there open, close it."
    return InputError(f"{path}: cannot be written ({error.strerror or error}). {remedy}")


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yield the path of a draft to write, which takes the place of `path` only if the block succeeds."""
    draft = _draft_beside(path)
    try:
        yield draft
        os.replace(draft, path)
    except OSError as error:
        raise _unwritable(path, error) from error
    finally:
        if draft.exists():
            draft.unlink()


def check_free(folder: Path, replaceable: Callable[[Path], bool] | None = None) -> None:
    """Refuse an output folder that holds anything, unless `replaceable` says that all of it may go."""
    try:
        taken = folder.exists() and (not folder.is_dir() or bool(contents(folder)))
    except OSError as error:
        raise _unwritable(folder, error) from error
    if taken and not (replaceable and folder.is_dir() and replaceable(folder)):
        raise InputError(
            f"{folder}: this already exists and is not empty. Choose a new folder, or remove it."
        )


@contextmanager
def whole_folder(folder: Path, replaceable: Callable[[Path], bool] | None = None) -> Iterator[Path]:
    """Yield a draft folder to fill, which takes the place of `folder` only if the block succeeds."""
    check_free(folder, replaceable)
    target = folder.resolve()
    draft, former = _draft_beside(target), _draft_beside(target)
    new_parents = [parent for parent in target.parents if not parent.exists()]
    try:
        draft.mkdir(parents=True)
        yield draft
        check_free(folder, replaceable)
        if target == Path.cwd():  # Swapping it would leave the user's shell in a deleted folder.
            for file in draft.iterdir():
                file.replace(target / file.name)
        elif target.exists():
            target.rename(former)
            try:
                draft.rename(target)
            except BaseException:
                former.rename(target)
                raise
            shutil.rmtree(former)
        else:
            draft.rename(target)
    except OSError as error:
        raise _unwritable(folder, error) from error
    finally:
        shutil.rmtree(draft, ignore_errors=True)
        for parent in new_parents:
            if parent.is_dir() and not any(parent.iterdir()):
                parent.rmdir()


def unused_folder(stem: str) -> Path:
    """Return `results/STEM-1`, or the folder with the first higher number that is not taken."""
    number = 1
    while (folder := Path("results", f"{stem}-{number}")).exists():
        number += 1
    return folder
