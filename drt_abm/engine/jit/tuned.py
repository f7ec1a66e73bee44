"""The tuned compiler uses numba's internals to save time, both in compiling and in running.

It links kernels instead of copying them (`linking`), and leaves out reference counts, which would take most of a
kernel's time. Structs therefore need field access of their own, since numba's counts references.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba
from numba.core import cgutils, imputils, types
from numba.core.datamodel import models
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_getattr_generic, lower_setattr_generic, register_model

from drt_abm.engine.jit.fingerprint import include_this_module
from drt_abm.engine.jit.linking import LinkingCompiler
from drt_abm.engine.jit.mistakes import compiling_entry
from drt_abm.engine.jit.struct_type import StructType

include_this_module()

_njit: Any = partial(numba.njit, error_model="numpy", no_cfunc_wrapper=True, pipeline_class=LinkingCompiler)


class TunedCompiler:
    """This is the `compilers.Compiler` that is used by default."""

    name = "tuned"

    def __init__(self) -> None:
        self._dispatchers: list[Any] = []
        """These own the entries' machine code, and so are kept alive."""

    def register_kernel(self, kernel: Any) -> None:
        """Give a kernel a dispatcher that does not compile again for each constant or narrower integer."""
        # Both options are always given, since a function otherwise inherits those of its first caller.
        dispatcher = _njit(
            kernel.py_func,
            no_cpython_wrapper=True,
            _nrt=kernel.options["counts_references"],
            forceinline=kernel.options["is_inlined"],
        )
        template_for = dispatcher.get_call_template

        def template_for_plain_types(kinds: Any, keywords: Any) -> Any:
            return template_for(tuple(map(_plain_type, kinds)), keywords)

        dispatcher.get_call_template = template_for_plain_types
        kernel.dispatcher = dispatcher

    def entry(self, function: Callable[..., Any], signature: tuple[Any, ...], cache: bool) -> Any:
        """Return the machine code itself, so that calls skip numba's type checks."""
        dispatcher = _njit(function, cache=cache)
        self._dispatchers.append(dispatcher)
        with compiling_entry():
            return dispatcher.compile(signature)

    def register_struct(self, numba_type: Any) -> None:
        """Give a struct numba's layout. Its fields are read and set by the functions below."""
        register_model(numba_type)(models.StructRefModel)


def _plain_type(kind: Any) -> Any:
    kind = types.unliteral(kind)
    return types.int64 if kind == types.int32 else kind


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
