"""Compiles each kernel once, to machine code that its callers share.

Numba copies a callee into every function that calls it, directly or not, and optimises it there again. That is slow
for calls as deeply nested as ours, so this file uses numba's internals to link them instead.
"""

from functools import partial
from typing import Any

from llvmlite import binding
from numba import _dynfunc  # type: ignore[attr-defined]
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, Flags
from numba.core.registry import cpu_target
from numba.core.typed_passes import NopythonRewrites
from numba.core.untyped_passes import IRProcessing

from drt_abm.engine.jit.min_max import UsePlainMinAndMax

MachineCode = set[bytes]
"""Object files."""

_loaded: MachineCode = set()


def _load(objects: MachineCode) -> None:
    """Runs when an entry is read from the cache, just before its own code is loaded."""
    engine = cpu_target.target_context.codegen()._engine._ee
    for machine_code in objects - _loaded:
        engine.add_object_file(binding.ObjectFileRef.from_data(machine_code))
    _loaded.update(objects)


class _Library(JITCodeLibrary):
    """The code of one kernel. `callees` is that of all the kernels which it calls, directly or not."""

    def __init__(self, codegen: Any, is_copied: bool) -> None:
        super().__init__(codegen, "kernel")
        self.is_copied = is_copied
        self.callees: MachineCode = set()
        self.enable_object_caching()

    def add_linking_library(self, library: Any) -> None:
        if isinstance(library, _Library):
            self.callees |= library.callees
            if not library.is_copied:
                assert library._compiled_object is not None
                self.callees.add(library._compiled_object)
                return
        super().add_linking_library(library)

    def _verify_declare_only_symbols(self) -> None:
        """Callees are declared only, on purpose."""

    # Numba optimises all code three times. Here a copied kernel is simplified, and any other is optimised once.
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        if self.is_copied:
            super()._optimize_functions(module)

    def _optimize_final_module(self) -> None:
        if not self.is_copied:
            passes = self._codegen._module_pass_manager()
            manager, *builder = (
                passes if isinstance(passes, tuple) else [passes]
            )  # It varies with numba's version.
            manager.run(self._final_module, *builder)

    def _finalize_final_module(self) -> None:
        """A copied kernel needs no machine code of its own."""
        if self.is_copied:
            self._finalized = True
        else:
            super()._finalize_final_module()


def _placeholder(library: _Library, descriptor: Any, environment: Any) -> Any:
    """Numba knows a kernel by the function through which Python would call it, which a copied one does not have."""
    return _dynfunc.make_function(
        descriptor.lookup_module(), descriptor.qualname, "", 0, environment, (library,)
    )


class _Flags(Flags):
    """Numba looks its options up for each operator that it types, and its own comparison of them is slow."""

    __slots__ = ()

    def __hash__(self) -> int:
        return hash((self.nrt, self.forceinline))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Flags) and self._values == other._values


class LinkingCompiler(Compiler):
    """A `pipeline_class` for `numba.njit`. Only kernels with `forceinline` are copied into their callers."""

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [
            step for step in pipeline.passes if step[0] is not NopythonRewrites
        ]  # For array sums.
        pipeline.add_pass_after(UsePlainMinAndMax, IRProcessing)
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        state = self.state
        state.flags = _Flags(state.flags)
        state.library = library = _Library(state.targetctx.codegen(), is_copied=state.flags.forceinline)
        if library.is_copied:
            state.targetctx.get_executable = _placeholder  # The context is this compilation's own.
        result = super().compile_extra(function)
        return result._replace(reload_init=[*result.reload_init, partial(_load, library.callees)])
