"""A mistake in a kernel is reported with the kernel's name, since numba's own message is about its callers."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba import NumbaError

_MISTAKES = (NumbaError, KeyError)
"""Numba reports a misspelt field of a row as a `KeyError`, and any other mistake as a `NumbaError`."""
_failures: list[tuple[Callable[..., Any], Exception]] = []
"""These kernels have failed while the present entry was being compiled. The innermost comes first."""


class KernelError(Exception):
    """A kernel cannot be compiled as it is written."""


@contextmanager
def compiling_kernel(function: Callable[..., Any]) -> Iterator[None]:
    """Note a mistake in a kernel, before numba wraps it in an error for each of its callers."""
    try:
        yield
    except _MISTAKES as error:
        _failures.append((function, error))
        raise


@contextmanager
def compiling_entry() -> Iterator[None]:
    """Turn numba's error for an entry into one about the kernel that has the mistake."""
    _failures.clear()
    try:
        yield
    except _MISTAKES:
        if not _failures:
            raise
        function, error = _failures[0]
        cause = f"There is no field {error}." if isinstance(error, KeyError) else str(error)
        code = function.__code__
        raise KernelError(
            f"The kernel {function.__name__}, at {code.co_filename}:{code.co_firstlineno}, cannot be compiled.\n\n"
            f"{cause}\n\nWith NUMBA_DISABLE_JIT=1, kernels run as plain Python. If this code is unchanged, "
            "DRT_ABM_STOCK_NUMBA=1 may compile it."
        ) from None
