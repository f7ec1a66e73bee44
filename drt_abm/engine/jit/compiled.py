"""These decorators declare the kernels, which are the functions that numba compiles.

A `@kernel` is called by other kernels. An `@entry` is called from Python, and is cached on disk together with all
that it calls. The folder's docstring lists the ways in which they can run.
"""

import gc
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event  # The Event API, which numba documents under this name.

from drt_abm.engine.jit import compilers, interpreted
from drt_abm.engine.jit.cache import caching_in, say_once
from drt_abm.engine.jit.compilers import Compiler, Function, Kernel
from drt_abm.engine.jit.fingerprint import fingerprint, include_this_module

include_this_module()

F = TypeVar("F", bound=Function)
_loading = threading.Lock()
"""Threads load one entry at a time, since numba's cache folder is a setting of the whole process."""

Records = Any
"""This annotates a structured array. In a kernel, a row's fields are its attributes."""
int64: Callable[[Any], int] = int if interpreted.IS_ON else np.int64  # type: ignore[assignment]
"""This widens a narrow integer that is read from an array."""


def record(*integers: str, **others: str) -> np.dtype:
    """Return the type of a row with these 64-bit integer fields, and `others` of the types named."""
    fields = np.dtype([*((name, "i8") for name in integers), *others.items()], align=True)
    return np.dtype((interpreted.Row, fields)) if interpreted.IS_ON else fields


def _declare(function: F, **options: bool) -> F:
    if interpreted.IS_ON:
        return function
    declared = Kernel(function, **options)
    compilers.choice.register_kernel(declared)
    return cast(F, declared)


def kernel(function: F) -> F:
    """Declare a function that only kernels call.

    It counts no references, which would take most of its time. So it can neither make nor return an array.
    """
    return _declare(function, counts_references=False, is_inlined=False)


def inline(function: F) -> F:
    """Declare a kernel that is small and hot enough to be copied into its callers."""
    return _declare(function, counts_references=False, is_inlined=True)


def allocating(function: F) -> F:
    """Declare a kernel that makes arrays. Only another of its kind, or an entry, may take an array back from it."""
    return _declare(function, counts_references=True, is_inlined=False)


def as_python(declared: F) -> F:
    """Return the plain function of a kernel that only does arithmetic, so that Python can use the same formula."""
    return getattr(declared, "py_func", declared)


class _Announcer(event.Listener):
    """This tells the user why they wait, if numba starts to compile."""

    has_compiled = False

    def on_start(self, _: event.Event) -> None:
        self.has_compiled = True
        say_once("Compiling the simulation kernels. This happens once and is cached.")

    def on_end(self, _: event.Event) -> None:
        pass


@contextmanager
def _announcing(name: str) -> Iterator[None]:
    announcer = _Announcer()
    started = time.monotonic()
    with event.install_listener("numba:compile", announcer):
        yield
    if announcer.has_compiled and (seconds := time.monotonic() - started) >= 1:
        print(f"  Compiled {name} in {seconds:.0f} s.", file=sys.stderr)


@contextmanager
def _without_collecting_garbage() -> Iterator[None]:
    """Pause the collector: compiling makes millions of objects, and few of them are garbage before it ends."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class Entry:
    """An entry is a kernel that Python calls, always with arguments of the same types."""

    def __init__(self, function: Function) -> None:
        self.__doc__ = function.__doc__
        self._function = function
        self._name = function.__name__.strip("_")
        self._loaded: Function | None = None
        self.call: Function = self.__call__
        """Calling this is the same as calling the entry, and a little quicker once it is loaded."""

    def load(self, *example: Any) -> Function:
        """Return the machine code for arguments like `example`, from the cache if it is there.

        Calling the result may skip numba's type checks.
        """
        if self._loaded is None:
            self._loaded = self.call = self._make_callable(example)
        return self._loaded

    def _make_callable(self, example: tuple[Any, ...]) -> Function:
        if interpreted.IS_ON:
            return partial(interpreted.run, self._function)
        with _loading:
            return compilers.choice.with_fallback(partial(self._compile, example), self._name)

    def _compile(self, example: tuple[Any, ...], compiler: Compiler) -> Function:
        signature = tuple(numba.typeof(value) for value in example)
        versions = sys.version, numba.__version__, np.__version__
        context = compiler.name, versions, self._function.__code__.co_filename, str(signature)
        digest = fingerprint(self._function, example, context)
        caching = caching_in(f"{self._name}-{compiler.name}-{digest}") if digest else nullcontext()
        with caching, _without_collecting_garbage(), _announcing(self._name):
            return compiler.entry(self._function, signature, cache=digest is not None)

    def __call__(self, *arguments: Any) -> Any:
        return (self._loaded or self.load(*arguments))(*arguments)


def entry(function: Function) -> Entry:
    """Declare a kernel that Python calls."""
    return Entry(function)
