"""Time drt-abm and RidePy in turn on the same work. `docs/evidence.md` says how to install RidePy."""

import argparse
import tempfile
from pathlib import Path

from measure import HERE, drt_abm_command, medians
from workloads import write_ridepy_grid

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("python", help="the Python of the environment that holds RidePy")
parser.add_argument("scenarios", nargs="*", type=Path, help="folders to run (default: two generated grids)")
parser.add_argument("--repeats", type=int, default=3)
arguments = parser.parse_args()

with tempfile.TemporaryDirectory() as scratch:
    for folder in arguments.scenarios or [write_ridepy_grid(Path(scratch), size) for size in (10, 100)]:
        print(f"\n{folder.name}")
        ridepy = [arguments.python, str(HERE / "side_ridepy.py"), str(folder)]
        table = medians({"RidePy": ridepy, "drt-abm": drt_abm_command(folder)}, arguments.repeats)
        ratio = table.loc["RidePy"] / table.loc["drt-abm"]
        print(
            f"RidePy / drt-abm: CPU {ratio['cpu_s']:.2f}, whole process {ratio['whole_process_s']:.2f}, "
            f"peak memory {ratio['peak_mb']:.2f}"
        )
