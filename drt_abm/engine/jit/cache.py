"""Each entry's machine code is kept on disk in a folder of its own, with a checksum.

Numba reads and writes the files. It would run damaged machine code unawares, so the checksum is tested first.
"""

import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numba
from filelock import FileLock, Timeout
from platformdirs import user_cache_path

_SILENT_WAIT_S = 10
_CHECKSUM_FILE = "checksum"


@cache
def say_once(note: str) -> None:
    """Print a note on standard error, unless this process has printed it before."""
    print(note, file=sys.stderr)


def _possible_roots() -> Iterator[Path]:
    """Yield folders in order of preference. None is inside the package, so that may be read-only."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield user_cache_path("drt-abm", appauthor=False)
    if hasattr(os, "getuid"):  # Cached code is executed, so a folder in /tmp must be this user's alone.
        private = Path(tempfile.gettempdir(), f"drt-abm-{os.getuid()}")
        private.mkdir(mode=0o700, exist_ok=True)
        if private.lstat().st_uid == os.getuid() and not private.lstat().st_mode & 0o077:
            yield private
    yield Path(tempfile.mkdtemp(prefix="drt-abm-"))


@cache
def _kernels_folder() -> Path:
    for root in _possible_roots():
        folder = root / "kernels"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    raise OSError("No folder can hold the compiled kernels. Set NUMBA_CACHE_DIR to a writable one.")


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Hold a lock, so that workers that start together wait for the first one's result."""
    lock = FileLock(path)
    try:
        lock.acquire(timeout=_SILENT_WAIT_S)
    except Timeout:
        say_once("Waiting for another process to compile the simulation kernels.")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def _checksum(folder: Path) -> bytes:
    """Return a hash of the names and contents of numba's files, or nothing if there are none."""
    files = sorted(folder.rglob("*.nb[ic]"))
    digest = hashlib.sha256()
    for file in files:
        digest.update(os.fsencode(file.name))
        digest.update(hashlib.sha256(file.read_bytes()).digest())
    return digest.hexdigest().encode() if files else b""


def _recorded_checksum(folder: Path) -> bytes:
    file = folder / _CHECKSUM_FILE
    return file.read_bytes() if file.exists() else b""


def _is_damaged(folder: Path) -> bool:
    try:
        return _checksum(folder) != _recorded_checksum(folder)
    except OSError:
        return True


@contextmanager
def caching_in(name: str) -> Iterator[None]:
    """Have numba use the cache folder of this name, which is emptied first if it is damaged."""
    folder = _kernels_folder() / name
    with _locked(_kernels_folder() / f"{name}.lock"):
        if _is_damaged(folder):
            say_once(f"Some compiled kernels in {folder.parent} are damaged, and will be rebuilt.")
            shutil.rmtree(folder)
        config = vars(numba.config)
        users_folder, config["CACHE_DIR"] = config["CACHE_DIR"], str(folder)
        try:
            yield
        finally:
            config["CACHE_DIR"] = users_folder
        if (checksum := _checksum(folder)) != _recorded_checksum(folder):
            (folder / _CHECKSUM_FILE).write_bytes(checksum)
