"""This chooses between the tuned compiler, which uses numba's internals, and stock numba.

Stock numba is slower to compile and to run, but it gives the same results and should survive a new release of numba.
"""

import os
import re
from collections.abc import Callable
from functools import update_wrapper
from typing import Any, Protocol

import numba
from numba.experimental import structref
from numba.extending import overload, typeof_impl

from drt_abm.engine.jit import interpreted
from drt_abm.engine.jit.cache import say_once
from drt_abm.engine.jit.fingerprint import include_this_module
from drt_abm.engine.jit.mistakes import KernelError

include_this_module()

OLDEST_TRIED_NUMBA = (0, 61)
NEWEST_TRIED_NUMBA = (0, 68)
"""To try a newer numba, raise this and run the tests."""

Function = Callable[..., Any]


class Kernel:
    """This stands for a kernel in the code of its callers, since the compiler may change before they are compiled."""

    def __init__(self, function: Function, **options: bool) -> None:
        update_wrapper(self, function)
        self.py_func = function
        self.options = options
        self.dispatcher: Any = None
        """Numba calls the kernel through this, if the compiler has set one."""

    def __call__(self, *arguments: Any) -> Any:
        raise TypeError(f"Only a kernel can call {self.py_func.__name__}. Python can call an @entry.")


@typeof_impl.register(Kernel)
def _type_of_kernel(kernel: Kernel, context: Any) -> Any:
    return None if kernel.dispatcher is None else numba.typeof(kernel.dispatcher)


class Compiler(Protocol):
    """A compiler turns kernels, entries and structs into machine code."""

    name: str

    def register_kernel(self, kernel: Kernel) -> None:
        """Let kernels and entries call this kernel."""

    def entry(self, function: Function, signature: tuple[Any, ...], cache: bool) -> Function:
        """Return machine code that Python can call with arguments of these numba types."""

    def register_struct(self, numba_type: type) -> None:
        """Let kernels read and set the fields of a struct."""


class StockCompiler:
    """This compiler uses only what numba documents."""

    name = "stock"

    def register_kernel(self, kernel: Kernel) -> None:
        """Register an overload, which unlike a jitted function is not compiled again for each constant argument."""
        kernel.dispatcher = None
        overload(kernel, jit_options={"error_model": "numpy"}, strict=False)(lambda *_: kernel.py_func)

    def entry(self, function: Function, signature: tuple[Any, ...], cache: bool) -> Function:
        return numba.njit([signature], error_model="numpy", cache=cache)(function)

    def register_struct(self, numba_type: type) -> None:
        structref.register(numba_type)


def _stock_because(reason: str) -> Compiler:
    say_once(f"{reason}, so the kernels use stock numba. That is slower, and gives the same results.")
    return StockCompiler()


def _summary(error: Exception) -> str:
    """Return the error's class and first line, since numba's messages run to pages."""
    first_line = str(error).strip().partition("\n")[0]
    return f"{type(error).__name__}: {first_line}"


def _first_choice() -> Compiler:
    if interpreted.IS_ON or os.environ.get("DRT_ABM_STOCK_NUMBA", "") not in ("", "0"):
        return StockCompiler()
    version = tuple(int(number) for number in re.findall(r"\d+", numba.__version__)[:2])
    if not OLDEST_TRIED_NUMBA <= version <= NEWEST_TRIED_NUMBA:
        return _stock_because(f"drt-abm has not been tried with the internals of numba {numba.__version__}")
    try:
        from drt_abm.engine.jit.tuned import TunedCompiler
    except Exception as error:  # Internals that have changed can fail in any way.
        return _stock_because(f"Importing numba's internals failed ({_summary(error)})")
    return TunedCompiler()


class CompilerChoice:
    """This holds the compiler that is in use. It can change once, from the tuned one to stock numba."""

    def __init__(self) -> None:
        self.compiler = _first_choice()
        self._struct_types: list[type] = []
        self._kernels: list[Kernel] = []

    def register_kernel(self, kernel: Kernel) -> None:
        """Make a kernel known to the present compiler, and to any that takes its place."""
        self.with_fallback(lambda compiler: compiler.register_kernel(kernel), kernel.py_func.__name__)
        self._kernels.append(kernel)

    def register_struct(self, numba_type: type) -> None:
        """Make a struct known to the present compiler, and to any that takes its place."""
        self._struct_types.append(numba_type)
        self.with_fallback(lambda compiler: compiler.register_struct(numba_type), numba_type.__name__)

    def with_fallback(self, compile_with: Callable[[Compiler], Any], name: str) -> Any:
        """Return `compile_with(compiler)`. If the tuned compiler fails, use stock numba from now on.

        A mistake in a kernel is raised as it is. Entries that are already loaded stay valid, because both compilers
        lay structs out alike.
        """
        try:
            return compile_with(self.compiler)
        except Exception as error:
            is_not_the_compilers_fault = isinstance(error, OSError | KernelError)
            if is_not_the_compilers_fault or self.compiler.name == StockCompiler.name:
                raise
            self.compiler = _stock_because(
                f"Compiling {name} with numba's internals failed ({_summary(error)})"
            )
        for numba_type in self._struct_types:
            self.compiler.register_struct(numba_type)
        for kernel in self._kernels:
            self.compiler.register_kernel(kernel)
        return compile_with(self.compiler)


choice = CompilerChoice()
