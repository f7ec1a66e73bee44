"""Kernels give the same results with the tuned compiler, with stock numba, and as plain Python.

`DRT_ABM_STOCK_NUMBA=1 pytest tests/engine/test_compilers.py -k same_trips` tries whole days on stock numba.
"""

import os
from dataclasses import replace

import numba
import pytest

from drt_abm.engine.jit import compilers
from tests.engine.programs import DECLARATIONS, run, start
from tests.support.mixed_days import mixed_day

IS_TRIED_NUMBA = compilers.OLDEST_TRIED_NUMBA <= numba.version_info.short <= compilers.NEWEST_TRIED_NUMBA
needs_tuned_compiler = pytest.mark.skipif(not IS_TRIED_NUMBA, reason="this numba's internals are untried")

TALLY = f"""{DECLARATIONS}
import numpy as np
from drt_abm.engine.jit.structs import Struct, StructType, build, struct

class TallyType(StructType):
    pass

@struct(TallyType)
class Tally(Struct):
    rows: np.ndarray
    total: int

@entry
def new_tally(fields):
    return Tally(*fields)

@kernel
def add(tally, row):
    tally.total += max(row.narrow, 0) << 32

@entry
def add_all(tally):
    for row in tally.rows:
        add(tally, row)
    return tally.total

def make():
    return build(new_tally, Tally, rows=np.array([(1,), (-5,), (2,)], record(narrow="i4")), total=7)
"""
TOTAL = str(7 + (1 + 2) * 2**32)
ASK = "import tally; print(tally.add_all(tally.make()))"
BREAK_THE_LINKER = "from drt_abm.engine.jit import linking; linking.LinkingCompiler.define_pipelines = None\n"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "tally.py").write_text(TALLY)
    return tmp_path


def cached(folder):
    """Return the entry and the compiler of each cache folder that holds machine code."""
    return {file.parents[1].name.rpartition("-")[0] for file in folder.rglob("*.nbc")}


@needs_tuned_compiler
def test_stock_numba_is_used_on_request_without_the_internals_or_their_cached_code(folder):
    assert run(folder, ASK)[0] == TOTAL
    assert cached(folder) == {"new_tally-tuned", "add_all-tuned"}
    check = "\nimport sys; assert 'drt_abm.engine.jit.linking' not in sys.modules"
    output, notes = run(folder, ASK + check, DRT_ABM_STOCK_NUMBA=1)
    assert output == TOTAL and "stock numba" not in notes
    assert cached(folder) == {"new_tally-tuned", "add_all-tuned", "new_tally-stock", "add_all-stock"}


@needs_tuned_compiler
@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ("import numba; numba.__version__ = '0.999.0'", "not been tried with the internals of numba 0.999.0"),
        ("import numba.core.codegen as codegen; del codegen.JITCodeLibrary", "failed (ImportError"),
    ],
)
def test_stock_numba_takes_over_from_internals_that_are_untried_or_gone(folder, change, reason):
    output, notes = run(folder, f"{change}\n{ASK}")
    (note,) = [line for line in notes.splitlines() if "stock numba" in line]
    assert output == TOTAL and reason in note
    assert cached(folder) == {"new_tally-stock", "add_all-stock"}


@needs_tuned_compiler
def test_stock_numba_takes_over_when_the_internals_fail_halfway_through_a_run(folder):
    code = f"import tally; made = tally.make()\n{BREAK_THE_LINKER}print(tally.add_all(made))"
    output, notes = run(folder, code)
    assert output == TOTAL and notes.count("Compiling add_all with numba's internals failed") == 1
    assert cached(folder) == {"new_tally-tuned", "add_all-stock"}


@needs_tuned_compiler
@pytest.mark.parametrize(("mistake", "message"), [("row.narow", "narow"), ("len(np.zeros(2))", "zeros")])
def test_a_mistake_in_a_kernel_is_reported_and_not_blamed_on_numba(folder, mistake, message):
    (folder / "tally.py").write_text(TALLY.replace("row.narrow", mistake))
    process = start(folder, ASK)
    _, notes = process.communicate()
    assert process.returncode and message in notes and "stock numba" not in notes
    assert f"The kernel add, at {folder / 'tally.py'}:" in notes


def test_without_the_jit_a_debugger_sees_each_call_of_a_kernel(folder):
    watch = (
        "import sys, tally; calls = []; sys.settrace(lambda frame, *_: calls.append(frame.f_code.co_name))\n"
    )
    output, notes = run(folder, f"{watch}{ASK}; print(calls.count('add'))", NUMBA_DISABLE_JIT=1)
    assert (output.split(), notes) == ([TOTAL, "3"], "")
    assert cached(folder) == set()


def small_days():
    """Return the trips and legs of two thin mornings, with incidents, electric vans and two ways of routing."""
    tables = []
    for seed, routing in ((3, "table"), (4, "bounded")):
        day = mixed_day(seed, surprises=True)
        results = replace(day, requests=day.requests[:12]).run(routing=routing, policy="paper")
        assert results.summary["served"] > 0
        tables += [results.trips, results.legs]
    return "".join(table.to_csv(lineterminator="\n") for table in tables)


def test_compiled_kernels_give_the_same_trips_as_plain_python(tmp_path):
    code = "from tests.engine.test_compilers import small_days; print(small_days())"
    assert (
        run(tmp_path, code, NUMBA_DISABLE_JIT=1, PYTHONWARNINGS="error::RuntimeWarning")[0]
        == small_days().strip()
    )
    # A kernel that only stock numba can compile must not pass unnoticed.
    wants_stock = os.environ.get("DRT_ABM_STOCK_NUMBA") == "1" or not IS_TRIED_NUMBA
    assert compilers.choice.compiler.name == ("stock" if wants_stock else "tuned")
