"""Time a whole `drt-abm run` against importing Mesa and numba, and time the first run's compilation."""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from drt_abm import __file__ as our_package

OURS = Path(our_package).parents[1]


def seconds(arguments: Sequence[str], checkout: Path, cache: Path) -> dict[str, float]:
    """Return the elapsed and the CPU seconds of one Python process, run in an empty folder."""
    variables = os.environ | {"PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": str(cache)}
    with tempfile.TemporaryDirectory() as folder:
        cpu_before, started = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]), time.perf_counter()
        subprocess.run(
            [sys.executable, *arguments], cwd=folder, env=variables, capture_output=True, check=True
        )
        cpu_s = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - cpu_before
        return {"whole_process_s": time.perf_counter() - started, "cpu_s": cpu_s}


def show_ratio(table: pd.DataFrame, name: str, other: str) -> None:
    ratio = table.loc[name] / table.loc[other]
    print(f"{name} / {other}: whole process {ratio['whole_process_s']:.2f}, CPU {ratio['cpu_s']:.2f}")


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--against", type=Path, help="a checkout of another version, to compare compilation with")
parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="a setting for the runs")
parser.add_argument("--repeats", type=int, default=5, help="of all but the first runs")
arguments = parser.parse_args()
run = ["-m", "drt_abm", "run", *(f"--set={setting}" for setting in arguments.set)]
versions = {"": OURS} | ({"other's ": arguments.against.resolve()} if arguments.against else {})

with tempfile.TemporaryDirectory() as scratch:
    cache = Path(scratch)
    rows = [
        {"what": f"{whose}first run"} | seconds(run, checkout, cache) for whose, checkout in versions.items()
    ]
    for _ in range(arguments.repeats):
        rows.append({"what": "import mesa, numba"} | seconds(["-c", "import mesa, numba"], OURS, cache))
        rows += [
            {"what": f"{whose}run"} | seconds(run, checkout, cache) for whose, checkout in versions.items()
        ]

table = pd.DataFrame(rows).groupby("what", sort=False).median()
for whose in versions:
    table.loc[f"{whose}compilation"] = table.loc[f"{whose}first run"] - table.loc[f"{whose}run"]
print(table.rename_axis(None).to_string(float_format="{:.2f}".format))
show_ratio(table, "run", "import mesa, numba")
if arguments.against:
    show_ratio(table, "compilation", "other's compilation")
