"""A struct is a set of named arrays and numbers that kernels pass around as one pointer.

Structs are numba's StructRefs, or plain objects when kernels are interpreted.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from numba.experimental import structref

from drt_abm.engine.jit import compilers, interpreted
from drt_abm.engine.jit.compiled import Entry
from drt_abm.engine.jit.fingerprint import include_this_module
from drt_abm.engine.jit.struct_type import StructType

include_this_module()

__all__ = ["Struct", "StructType", "build", "struct"]

T = TypeVar("T", bound=type)

_Base: Any = interpreted.PlainStruct if interpreted.IS_ON else structref.StructRefProxy


class Struct(_Base):
    """A subclass declares its fields as annotations. Only kernels can read them."""


def struct(numba_type: type[StructType]) -> Callable[[T], T]:
    """Make a `Struct` subclass usable in kernels, with its annotated names as fields."""

    def register(cls: T) -> T:
        if not interpreted.IS_ON:
            compilers.choice.register_struct(numba_type)
            structref.define_proxy(cls, numba_type, list(cls.__annotations__))
        return cls

    return register


def build(constructor: Entry, cls: type[Struct], **fields: Any) -> Any:
    """Make a struct from its fields. `constructor` is an entry that returns `cls(*fields)`."""
    return constructor(tuple(fields[name] for name in cls.__annotations__))
