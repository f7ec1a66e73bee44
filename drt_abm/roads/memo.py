"""A memo keeps results that are costly to work out, for as long as its owner lives."""

from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")


class Memo:
    """This keeps the last result under each name. A copy or a pickle of it is empty, so that it adds no size."""

    def __init__(self) -> None:
        self._results: dict[str, tuple[object, Any]] = {}

    def get(self, name: str, make: Callable[[], T], key: object = None) -> T:
        """Return the result of this name if it was made for an equal `key`. Otherwise make one in its place."""
        last = self._results.get(name)
        if last is None or last[0] != key:
            last = self._results[name] = key, make()
        return last[1]

    def __reduce__(self) -> tuple[type["Memo"], tuple[()]]:
        return Memo, ()
