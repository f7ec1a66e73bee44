"""A fingerprint identifies everything that is compiled into an entry, so that stale machine code is never loaded.

It is taken from the functions and constants in memory, which are what numba compiles, and not from their files, which
may have been edited since they were imported. It follows the names that the entry uses, through all the kernels that
it calls, so there is no list of files to keep up to date, and an edit recompiles only the entries that it bears on.
"""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_LIBRARIES = ("builtins", "math", "numba", "numpy", "typing")
"""Their code is not followed, since the cache is kept apart for each of their versions."""

_compiler_code: dict[str, str] = {}
_first_descriptions: dict[FunctionType, str] = {}


def include_this_module() -> None:
    """Make the calling module's code, as it is being imported, part of every fingerprint.

    The modules that decide how kernels are compiled call this, since no kernel names them.
    """
    frame = inspect.currentframe()
    assert frame is not None and frame.f_back is not None
    _compiler_code[frame.f_back.f_globals["__name__"]] = _describe_code(frame.f_back.f_code)


def fingerprint(entry: Callable[..., Any], example: tuple[Any, ...], context: object) -> str | None:
    """Return a hash of an entry, all that it uses, the classes of its arguments, and the `context`.

    Return None if any of its kernels has changed in memory since an earlier fingerprint, for example by a patched
    constant. Numba may hold that kernel in either form, so the result must not be cached.
    """
    assert isinstance(entry, FunctionType)
    functions, descriptions = [entry], []
    has_changed = False
    for function in functions:  # The list grows as callees are found.
        reader = _FunctionReader(function)
        description = reader.describe_function()
        # The walk goes on after a change, since the remaining kernels are about to be compiled as they are now.
        has_changed |= _first_descriptions.setdefault(function, description) != description
        descriptions.append(description)
        functions.extend(callee for callee in reader.callees if callee not in functions)
    if has_changed:
        return None
    whole = descriptions, _describe_classes_of(example), sorted(_compiler_code.items()), context
    return hashlib.sha256(repr(whole).encode()).hexdigest()[:16]


class _FunctionReader:
    """This describes one function with the values that it names, and collects the functions among them."""

    def __init__(self, function: FunctionType) -> None:
        self._function = function
        self._names = list(dict.fromkeys(_names_in(function.__code__)))
        self._visited: list[object] = []
        self.callees: list[FunctionType] = []

    def describe_function(self) -> str:
        function = self._function
        enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
        code = _describe_code(function.__code__, function.__doc__)
        values = self._describe((function.__defaults__, enclosed)), self._describe_named(function.__globals__)
        return repr((_full_name(function), code, values))

    def _describe_named(self, namespace: Any) -> list[tuple[str, object]]:
        return [(name, self._describe(namespace[name])) for name in self._names if name in namespace]

    def _describe(self, value: Any) -> object:
        if isinstance(value, tuple):
            return _describe_class(type(value)), [self._describe(item) for item in value]
        if isinstance(value, np.ndarray):
            return value.dtype, value.shape, value.tobytes()
        if isinstance(value, ModuleType):
            return value.__name__, self._describe_attributes(value)
        if isinstance(value, type):
            return _describe_class(value), self._describe_attributes(value)
        if not callable(value):
            return repr(value)
        function = getattr(value, "py_func", value)
        if isinstance(function, FunctionType) and not _is_from_library(function):
            self.callees.append(function)
        return _full_name(function), getattr(value, "options", None)

    def _describe_attributes(self, owner: ModuleType | type) -> object:
        """Describe those that the function may read, as in `stops.NOWHERE`."""
        if _is_from_library(owner) or owner in self._visited:
            return None
        self._visited.append(owner)
        return self._describe_named(vars(owner))


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _describe_code(code: CodeType, docstring: str | None = None) -> str:
    """Describe what the code does, without its line numbers and its docstring."""
    constants: list[object] = []
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            constants.append(_describe_code(constant))
        elif isinstance(constant, frozenset):  # Its order varies from process to process.
            constants.append(sorted(map(repr, constant)))
        else:
            constants.append("" if docstring and constant is docstring else constant)
    return repr((code.co_code, code.co_exceptiontable, code.co_names, code.co_varnames, constants))


def _describe_class(cls: type) -> object:
    """Describe a named tuple or a struct by its fields, since machine code knows a field by its position."""
    if _is_from_library(cls):
        return _full_name(cls)
    fields = [
        (name, _describe_class(kind) if isinstance(kind, type) else None)
        for name, kind in inspect.get_annotations(cls).items()
    ]
    return _full_name(cls), fields, getattr(cls, "_fields", None), getattr(cls, "_field_defaults", None)


def _describe_classes_of(value: object) -> object:
    items = [_describe_classes_of(item) for item in value] if isinstance(value, tuple) else []
    is_number = isinstance(value, int | float | np.number | np.bool_)  # `int` and `np.int64` compile alike.
    return None if is_number else _describe_class(type(value)), items


def _module_name(value: Any) -> str:
    return (
        value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None) or "builtins"
    )


def _full_name(value: Any) -> str:
    return f"{_module_name(value)}.{getattr(value, '__name__', type(value).__name__)}"


def _is_from_library(value: object) -> bool:
    return _module_name(value).partition(".")[0] in _LIBRARIES
