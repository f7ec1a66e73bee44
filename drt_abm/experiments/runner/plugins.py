"""An experiment checks a researcher's own plug-ins, and knows each by a label and a fingerprint."""

import hashlib
import random
import re
from collections.abc import Iterable
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd

from drt_abm.dispatch.plugins.protocols import PLUGIN_METHODS
from drt_abm.errors import InputError
from drt_abm.experiments.runner.stored_methods import as_stored

Plugins = dict[str, Any]
"""The objects are kept by `keyword:label`. None stands for the paper's algorithm."""

BUILT_IN = "built-in"
_DEPTH = 10  # How far `fingerprint` looks into nested objects, which may refer to each other.


def plugin_name(key: str, label: str) -> str:
    """Return the name under which a design and `Plugins` know the object with this label for this keyword."""
    return f"{key}:{label}"


def label_plugins(key: str, given: Any, plugins: Plugins, source: str) -> list[str]:
    """Add the given objects to `plugins`, and return their labels: a dict's keys, or else their classes' names."""
    if isinstance(given, dict):
        labelled = [(str(label), plugin) for label, plugin in given.items()]
    else:
        labelled = [(BUILT_IN if plugin is None else type(plugin).__name__, plugin) for plugin in given]
    for label, plugin in labelled:
        if plugin is not None:
            _check(key, plugin, source)
        if plugins.setdefault(plugin_name(key, label), plugin) is not plugin:
            raise InputError(
                f"{source}: two objects for {key} are both called {label}. "
                f'Name them, as in "{key}": {{"first": ..., "second": ...}}.'
            )
    return [label for label, _ in labelled]


def _check(key: str, plugin: Any, source: str) -> None:
    """Refuse an object that lacks the method of its keyword, or that cannot be sent to a worker."""
    if isinstance(plugin, type) or not callable(getattr(plugin, PLUGIN_METHODS[key], None)):
        raise InputError(
            f"{source}: {key} = {plugin!r} is not an object with a method {PLUGIN_METHODS[key]}. "
            "Give one from Python, as docs/guides/sweeps.md shows."
        )
    try:
        cloudpickle.dumps(plugin)
    except Exception as error:
        raise InputError(
            f"{source}: the {key} {type(plugin).__name__} cannot be copied for each run ({error}). "
            "Let it open files and connections when it is first called."
        ) from None


def fingerprint(plugin: Any) -> str:
    """Return a hash that changes when the object's methods or attributes do, so that a resumed sweep notices.

    A pickle would not do: it differs between sessions, and names a class without its code.
    """
    members = [
        (name, as_stored(cls, name, member))
        for cls in type(plugin).__mro__
        for name, member in vars(cls).items()
        if not name.startswith(("__", "_abc_"))
    ]
    return hashlib.sha256(_describe([plugin, members], _DEPTH).encode()).hexdigest()[:16]


def _describe(value: Any, depth: int) -> str:
    """Describe a value and what it holds, in text that has no memory addresses."""
    parts: Iterable[Any]
    if not depth:
        parts = ()
    elif isinstance(value, np.ndarray | pd.DataFrame | pd.Series):
        return hashlib.sha256(repr(np.asarray(value).tolist()).encode()).hexdigest()
    elif isinstance(value, np.random.Generator | random.Random):
        parts = [value.getstate() if isinstance(value, random.Random) else value.bit_generator.state]
    elif isinstance(value, set | frozenset):
        return repr(sorted(_describe(member, depth - 1) for member in value))
    elif isinstance(value, dict | list | tuple):
        parts = value.items() if isinstance(value, dict) else value
    elif isinstance(value, FunctionType):
        parts = value.__code__, value.__defaults__
    elif isinstance(value, CodeType):
        parts = value.co_code, value.co_names, value.co_consts
    elif hasattr(value, "__dict__") and not isinstance(value, type | ModuleType):
        parts = [vars(value)]
    else:
        return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))
    return f"{type(value).__name__}({', '.join(_describe(part, depth - 1) for part in parts)})"
