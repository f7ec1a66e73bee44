"""This chooses between the tuned compiler, which uses numba's internals, and stock numba.

Stock numba is slower to compile and to run, but it gives the same results and should survive a new release of numba.
"""

import os
import re
from collections.abc import Callable
from typing import Any, Protocol

import numba
from numba.experimental import structref

from drt_abm.engine.jit import interpreted
from drt_abm.engine.jit.cache import say_once
from drt_abm.engine.jit.fingerprint import include_this_module

include_this_module()

OLDEST_TRIED_NUMBA = (0, 61)
NEWEST_TRIED_NUMBA = (0, 68)
"""To try a newer numba, raise this and run the tests."""

Function = Callable[..., Any]


class Compiler(Protocol):
    """A compiler turns kernels, entries and structs into machine code."""

    name: str

    def kernel(self, function: Function, counts_references: bool, is_inlined: bool) -> Any:
        """Return a numba dispatcher that other kernels can call."""

    def entry(self, function: Function, signature: tuple[Any, ...], cache: bool) -> Function:
        """Return machine code that Python can call with arguments of these numba types."""

    def register_struct(self, numba_type: type) -> None:
        """Let kernels read and set the fields of a struct."""


class StockCompiler:
    """This compiler uses only what numba documents."""

    name = "stock"

    def kernel(self, function: Function, counts_references: bool, is_inlined: bool) -> Any:
        return numba.njit(error_model="numpy")(function)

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

    def register_struct(self, numba_type: type) -> None:
        """Make a struct known to the present compiler, and to any that takes its place."""
        self._struct_types.append(numba_type)
        self.with_fallback(lambda compiler: compiler.register_struct(numba_type), numba_type.__name__)

    def with_fallback(self, compile_with: Callable[[Compiler], Any], name: str) -> Any:
        """Return `compile_with(compiler)`. If the tuned compiler fails, use stock numba from now on.

        Entries that are already loaded stay valid, because both compilers lay structs out alike.
        """
        try:
            return compile_with(self.compiler)
        except Exception as error:
            if isinstance(error, OSError) or self.compiler.name == StockCompiler.name:
                raise
            self.compiler = _stock_because(
                f"Compiling {name} with numba's internals failed ({_summary(error)})"
            )
        for numba_type in self._struct_types:
            self.compiler.register_struct(numba_type)
        return compile_with(self.compiler)


choice = CompilerChoice()
