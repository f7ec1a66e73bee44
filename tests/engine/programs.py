"""These helpers run tiny kernels in a fresh process, which takes seconds where a whole day's take half a minute."""

import os
import subprocess
import sys
from pathlib import Path

import drt_abm

DECLARATIONS = "from drt_abm.engine.jit.compiled import allocating, entry, inline, kernel, record\n"
CHECKOUT = Path(__file__).parents[2]


def start(folder, code, **variables):
    """Start Python in `folder`, with its cache there too, and with the default compiler unless told otherwise."""
    environment = {
        name: value
        for name, value in os.environ.items()
        if name not in ("DRT_ABM_STOCK_NUMBA", "NUMBA_DISABLE_JIT")
    }
    search_path = os.pathsep.join(map(str, [folder, Path(drt_abm.__file__).parents[1], CHECKOUT]))
    own = {"NUMBA_CACHE_DIR": folder / "cache", "PYTHONPATH": search_path} | variables
    environment |= {name: str(value) for name, value in own.items()}
    # Without -B, Python could miss an edit that is made within a second of an import.
    command = [sys.executable, "-B", "-c", code]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, cwd=folder, env=environment, text=True, **pipes)


def run(folder, code, **variables):
    """Return the output of a program that must succeed, and its notes."""
    process = start(folder, code, **variables)
    output, notes = process.communicate()
    assert process.returncode == 0, notes
    return output.strip(), notes
