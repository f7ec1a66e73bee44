"""The linker compiles each kernel once, to machine code that its callers share.

Numba copies a callee into every function that calls it, directly or not, and optimises it there again. That is slow
for calls as deeply nested as ours, so this file uses numba's internals to link them instead.
"""
# ruff: noqa: SLF001 (numba offers no public way to link)

from functools import partial
from typing import Any

from llvmlite import binding
from numba import _dynfunc  # type: ignore[attr-defined]
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, Flags
from numba.core.registry import cpu_target
from numba.core.typed_passes import NopythonRewrites
from numba.core.untyped_passes import IRProcessing

from drt_abm.engine.jit.fingerprint import include_this_module
from drt_abm.engine.jit.min_max import UsePlainMinAndMax
from drt_abm.engine.jit.mistakes import compiling_kernel

include_this_module()

MachineCode = set[bytes]
"""Machine code is held as the contents of object files."""

_loaded: MachineCode = set()


def _load(objects: MachineCode) -> None:
    """Load an entry's callees. This runs when it is read from the cache, just before its own code is loaded."""
    engine = cpu_target.target_context.codegen()._engine._ee
    for machine_code in objects - _loaded:
        engine.add_object_file(binding.ObjectFileRef.from_data(machine_code))
    _loaded.update(objects)


class _Library(JITCodeLibrary):
    """This holds the code of one kernel. `callees` is that of all the kernels which it calls, directly or not."""

    def __init__(self, codegen: Any, is_inlined: bool) -> None:
        super().__init__(codegen, "kernel")
        self.is_inlined = is_inlined
        self.callees: MachineCode = set()
        self.enable_object_caching()

    def add_linking_library(self, library: Any) -> None:
        if isinstance(library, _Library):
            self.callees |= library.callees
            if not library.is_inlined:
                assert library._compiled_object is not None
                self.callees.add(library._compiled_object)
                return
        super().add_linking_library(library)

    def _verify_declare_only_symbols(self) -> None:
        """Skip numba's check, since callees are declared only, on purpose."""

    # Numba optimises all code three times. Here an inlined kernel is simplified, and any other is optimised once.
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        if self.is_inlined:
            super()._optimize_functions(module)

    def _optimize_final_module(self) -> None:
        if not self.is_inlined:
            passes = self._codegen._module_pass_manager()
            # Newer versions of numba return a builder with the manager.
            manager, *builder = passes if isinstance(passes, tuple) else [passes]
            manager.run(self._final_module, *builder)

    def _finalize_final_module(self) -> None:
        """Make machine code, unless the kernel is inlined and so needs none of its own."""
        if self.is_inlined:
            self._finalized = True
        else:
            super()._finalize_final_module()


def _placeholder(library: _Library, descriptor: Any, environment: Any) -> Any:
    """Return a stand-in for the function through which Python would call an inlined kernel.

    Numba knows each kernel by that function, and an inlined one has none.
    """
    return _dynfunc.make_function(
        descriptor.lookup_module(), descriptor.qualname, "", 0, environment, (library,)
    )


class _Flags(Flags):
    """These options compare quickly. Numba looks them up for each operator that it types, and its own are slow."""

    __slots__ = ()

    def __hash__(self) -> int:
        return hash((self.nrt, self.forceinline))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Flags) and self._values == other._values


class LinkingCompiler(Compiler):
    """This is a `pipeline_class` for `numba.njit`. It copies only kernels with `forceinline` into their callers."""

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        # That pass speeds up arithmetic on whole arrays, which kernels have little use for.
        pipeline.passes = [step for step in pipeline.passes if step[0] is not NopythonRewrites]
        pipeline.add_pass_after(UsePlainMinAndMax, IRProcessing)
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        state = self.state
        state.flags = _Flags(state.flags)
        state.library = library = _Library(state.targetctx.codegen(), is_inlined=state.flags.forceinline)
        if library.is_inlined:
            state.targetctx.get_executable = _placeholder  # The context is this compilation's own.
        with compiling_kernel(function):
            result = super().compile_extra(function)
        return result._replace(reload_init=[*result.reload_init, partial(_load, library.callees)])
