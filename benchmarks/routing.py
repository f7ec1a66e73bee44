"""Compare `routing=auto` with each method, on real roads or generated grids of 2,000 to 100,000 nodes."""

import argparse
import tempfile
from pathlib import Path

from measure import drt_abm_command, medians
from workloads import write_region, write_tiles

from drt_abm.settings import parse_assignments

_MOST_MB = 2000

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("scenario", nargs="?", type=Path, help="whose roads to use (default: a generated grid)")
parser.add_argument("--tiles", type=int, nargs="+", default=[1], help="copies of its roads along each side")
parser.add_argument(
    "--sides", type=int, nargs="+", default=[45, 100, 180, 317], help="nodes along a grid's side"
)
parser.add_argument("--requests", type=int, default=2000, help="with a shuttle for every 50")
parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="a setting for all runs")
parser.add_argument("--repeats", type=int, default=3)
arguments = parser.parse_args()
settings = {"shuttles": max(arguments.requests // 50, 1)} | parse_assignments(arguments.set)

with tempfile.TemporaryDirectory() as folder:
    scratch, count = Path(folder), arguments.requests
    for size in arguments.tiles if arguments.scenario else arguments.sides:
        if arguments.scenario:
            town = write_tiles(scratch, arguments.scenario, size, count)
        else:
            town = write_region(scratch, count, size)
        print(f"\n{town.name}")
        methods = ("auto", "table", "bounded")  # `search` never wins, and can take a hundred times as long.
        table = medians(
            {way: drt_abm_command(town, routing=way, **settings) for way in methods}, arguments.repeats
        )
        others = table.drop("auto")
        quickest = others["cpu_s"][others["peak_mb"] <= _MOST_MB].min()
        print(f"auto / the quickest that fits in 2 GB: CPU {table['cpu_s']['auto'] / quickest:.2f}")
