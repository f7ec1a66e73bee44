"""Named arrays and numbers that kernels pass around as one pointer.

These are numba's StructRefs, with field access that also works in kernels that count no references.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from numba.core import cgutils, imputils, types
from numba.core.datamodel import models
from numba.core.typing.templates import AttributeTemplate
from numba.experimental import structref
from numba.extending import infer_getattr, lower_getattr_generic, lower_setattr_generic, register_model

from drt_abm.engine.jit.compiled import Entry

T = TypeVar("T", bound=type)


class StructType(types.StructRef):
    """The numba type of a `Struct`. Each struct needs a subclass that can be imported by name."""

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return type(self).__name__, ()  # The default spells out every field, which slows compilation.


class Struct(structref.StructRefProxy):
    """Only kernels can read the fields."""


def _fields(context: Any, builder: Any, kind: StructType, value: Any) -> Any:
    owner = cgutils.create_struct_proxy(kind)(context, builder, value=value).meminfo
    address = context.subtarget(enable_nrt=True).nrt.meminfo_data(builder, owner)
    payload = kind.get_data_type()
    pointer = builder.bitcast(address, context.get_value_type(payload).as_pointer())
    return cgutils.create_struct_proxy(payload)(context, builder, ref=pointer)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = StructType

    def generic_resolve(self, kind: StructType, name: str) -> Any:  # type: ignore[override]
        return kind.field_dict.get(name)


@lower_getattr_generic(StructType)
def _get(context: Any, builder: Any, kind: StructType, value: Any, name: str) -> Any:
    field = getattr(_fields(context, builder, kind, value), name)
    return imputils.impl_ret_borrowed(context, builder, kind.field_dict[name], field)


@lower_setattr_generic(StructType)
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    kind, given = signature.args
    fields, wanted = _fields(context, builder, kind, arguments[0]), kind.field_dict[name]
    value = context.cast(builder, arguments[1], given, wanted)
    if context.data_model_manager[wanted].contains_nrt_meminfo():  # Does not compile in a plain kernel.
        context.nrt.incref(builder, wanted, value)
        context.nrt.decref(builder, wanted, getattr(fields, name))
    setattr(fields, name, value)


def struct(numba_type: type[StructType]) -> Callable[[T], T]:
    """Make a `Struct` subclass usable in kernels, with its annotated names as fields."""

    def register(cls: T) -> T:
        register_model(numba_type)(models.StructRefModel)
        structref.define_proxy(cls, numba_type, list(cls.__annotations__))
        return cls

    return register


def build(constructor: Entry, cls: type[Struct], **fields: Any) -> Any:
    """A struct from its fields. `constructor` is an entry that returns `cls(*fields)`."""
    return constructor(tuple(fields[name] for name in cls.__annotations__))
