"""With `NUMBA_DISABLE_JIT=1`, kernels run as plain Python, so that a debugger can step through them.

They are handed views of the same arrays that behave as arrays do in numba: a row's fields are its attributes, and a
narrow integer is widened when it is read, where NumPy would keep it narrow and overflow.
"""

import inspect
from collections.abc import Callable, Iterator
from typing import Any

import numba
import numpy as np

IS_ON = bool(vars(numba.config)["DISABLE_JIT"])


def _as_python(value: Any) -> Any:
    return value.item() if isinstance(value, np.number | np.bool_) else value


class Row(np.record):  # type: ignore[misc]
    """This is a row of a structured array, whose fields are attributes that give Python's own numbers."""

    def __getattribute__(self, name: str) -> Any:
        if name in np.void.__getattribute__(self, "dtype").fields:
            return _as_python(np.void.__getitem__(self, name))
        return np.void.__getattribute__(self, name)

    def __repr__(self) -> str:
        return f"Row({', '.join(f'{name}={getattr(self, name)}' for name in self.dtype.names or ())})"

    __str__ = __repr__


class _Array(np.ndarray):
    """This is a view of an array whose items are Python's own numbers."""

    def __getitem__(self, index: Any) -> Any:
        return _as_python(super().__getitem__(index))

    def __iter__(self) -> Iterator[Any]:
        return (self[index] for index in range(len(self)))


class PlainStruct:
    """This stands in for a StructRef. It is made from its fields, in the order of its class's annotations."""

    def __init__(self, *fields: Any) -> None:
        for name, value in zip(inspect.get_annotations(type(self)), fields, strict=True):
            setattr(self, name, value)

    def __setattr__(self, name: str, value: Any) -> None:
        super().__setattr__(name, _convert(value, _Array))


def _convert(value: Any, array_class: type[np.ndarray]) -> Any:
    """Return the value with its arrays viewed as `array_class`, and NumPy's numbers as Python's."""
    if isinstance(value, np.ndarray):
        has_rows = value.dtype.names is not None
        return value.view(np.dtype((Row, value.dtype)) if has_rows else value.dtype, array_class)
    if isinstance(value, tuple):
        items = [_convert(item, array_class) for item in value]
        return tuple(items) if type(value) is tuple else type(value)(*items)
    return _as_python(value)


def run(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call an entry's Python function, and return what its machine code would."""
    with np.errstate(all="ignore"):  # Hashes overflow on purpose.
        return _convert(function(*_convert(arguments, _Array)), np.ndarray)
