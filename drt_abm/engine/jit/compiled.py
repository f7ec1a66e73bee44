"""How the numba kernels are declared, compiled once, and cached.

A `@kernel` is called by other kernels. An `@entry` is called from Python and is cached on disk together with
all that it calls. Numba would notice a change to an entry's own file only, so the cache folder is named after
a hash of every file that holds kernels.
"""

import gc
import hashlib
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from filelock import FileLock, Timeout
from numba.core import event, types
from platformdirs import user_cache_path

from drt_abm.engine.jit.linking import LinkingCompiler

F = TypeVar("F", bound=Callable[..., Any])
_PACKAGE = Path(__file__).parents[2]
_SILENT_WAIT_S = 10

Records = Any
"""A structured array. In a kernel, a row's fields are its attributes."""
int64: Callable[[Any], int] = np.int64  # type: ignore[assignment]
"""Widens a narrow integer that is read from an array."""


def _cache_roots() -> Iterator[Path]:
    """In order of preference. None is inside the package, so that may be read-only."""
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
def _cache_folder() -> Path:
    sources = [file for file in sorted((_PACKAGE / "engine").rglob("*.py")) if file.name != "devs.py"]
    sources += [
        file for part in ("roads", "fleet", "dispatch") for file in sorted((_PACKAGE / part).rglob("*.py"))
    ]
    digest = hashlib.sha256(b"".join(file.read_bytes() for file in sources)).hexdigest()[:16]
    for root in _cache_roots():
        folder = root / f"kernels-{digest}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    raise OSError("No folder can hold the compiled kernels. Set NUMBA_CACHE_DIR to a writable one.")


_njit: Any = partial(numba.njit, error_model="numpy", no_cfunc_wrapper=True, pipeline_class=LinkingCompiler)


def _plain_type(kind: Any) -> Any:
    kind = types.unliteral(kind)
    return types.int64 if kind == types.int32 else kind


def _callee(function: F, counts_references: bool, is_copied: bool) -> F:
    """Numba would compile a function again for each literal or narrower integer that it is passed."""
    # Both options are always given, since a function otherwise inherits those of its first caller.
    jitted = _njit(function, no_cpython_wrapper=True, _nrt=counts_references, forceinline=is_copied)
    template_for = jitted.get_call_template
    jitted.get_call_template = lambda kinds, keywords: template_for(tuple(map(_plain_type, kinds)), keywords)
    return jitted


def kernel(function: F) -> F:
    """It counts no references, which would take most of its time. So it can neither make nor return an array."""
    return _callee(function, counts_references=False, is_copied=False)


def inline(function: F) -> F:
    """A kernel that is small and hot enough to be copied into its callers."""
    return _callee(function, counts_references=False, is_copied=True)


def allocating(function: F) -> F:
    """A kernel that makes arrays. Only another of its kind, or an entry, may take an array back from it."""
    return _callee(function, counts_references=True, is_copied=False)


class _Announcer(event.Listener):
    announced = False

    def on_start(self, _: event.Event) -> None:
        if not _Announcer.announced:
            _Announcer.announced = True
            print("Compiling the simulation kernels. This happens once and is cached.", file=sys.stderr)

    def on_end(self, _: event.Event) -> None:
        pass


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    lock = FileLock(folder / "lock")
    try:
        lock.acquire(timeout=_SILENT_WAIT_S)
    except Timeout:
        print("Waiting for another process to compile the simulation kernels.", file=sys.stderr)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


@contextmanager
def _without_collecting_garbage() -> Iterator[None]:
    """Compiling makes millions of objects, and few of them are garbage before it ends."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class Entry:
    """A kernel that Python calls, always with arguments of the same types."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.__doc__ = function.__doc__
        self._function = function
        self._compiled: Callable[..., Any] | None = None
        self.call: Callable[..., Any] = self.__call__
        """The same as calling the entry, and a little quicker once it is loaded."""

    def load(self, *example: Any) -> Callable[..., Any]:
        """The machine code for arguments like `example`. Calling it skips numba's type checks."""
        if self._compiled is None:
            folder = _cache_folder()
            # The lock makes workers that start together wait for the first one's result.
            with (
                _locked(folder),
                _without_collecting_garbage(),
                event.install_listener("numba:compile", _Announcer()),
            ):
                theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)  # type: ignore[attr-defined]
                try:
                    jitted = _njit(self._function, cache=True)
                finally:
                    numba.config.CACHE_DIR = theirs  # type: ignore[attr-defined]
                started = time.monotonic()
                self._compiled = jitted.compile(tuple(numba.typeof(value) for value in example))
                if jitted.stats.cache_misses and (seconds := time.monotonic() - started) >= 1:
                    print(
                        f"  Compiled {self._function.__name__.strip('_')} in {seconds:.0f} s.",
                        file=sys.stderr,
                    )
                self._owner, self.call = jitted, self._compiled
        return self._compiled

    def __call__(self, *arguments: Any) -> Any:
        return (self._compiled or self.load(*arguments))(*arguments)


def record(*integers: str, **others: str) -> np.dtype:
    """The type of a row with these 64-bit integer fields, and `others` of the types named."""
    return np.dtype([*((name, "i8") for name in integers), *others.items()], align=True)


def entry(function: Callable[..., Any]) -> Entry:
    return Entry(function)
