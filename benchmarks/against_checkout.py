"""Time this checkout and another in turn on the same days: `against_checkout.py CHECKOUT [SCENARIO ...]`."""

import argparse
import tempfile
from pathlib import Path

from measure import HERE, drt_abm_command, medians, on_checkout
from workloads import write_ridepy_grid

from drt_abm.settings import parse_assignments

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("checkout", type=Path, help="the folder of the other checkout")
parser.add_argument("scenarios", nargs="*", type=Path, help="folders to run (default: two generated grids)")
parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="a setting for every run")
parser.add_argument("--repeats", type=int, default=5)
arguments = parser.parse_args()

with tempfile.TemporaryDirectory() as scratch:
    for folder in arguments.scenarios or [write_ridepy_grid(Path(scratch), size) for size in (10, 100)]:
        print(f"\n{folder.name}")
        command = drt_abm_command(folder, **parse_assignments(arguments.set))
        sides = {"other": on_checkout(arguments.checkout, command), "this": on_checkout(HERE.parent, command)}
        table = medians(sides, arguments.repeats)
        print(
            f"This checkout / the other: CPU {table.loc['this', 'cpu_s'] / table.loc['other', 'cpu_s']:.2f}"
        )
