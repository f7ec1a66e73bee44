"""Measure how time and memory grow: with FD-CVS, in a city, in a region, and with the length of the run."""

import argparse
import tempfile
from pathlib import Path

from measure import drt_abm_command, medians, on_checkout
from workloads import write_city, write_region, write_ridepy_grid

from drt_abm.settings import parse_assignments

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("study", choices=["frechet", "city", "region", "length"])
parser.add_argument("scenario", nargs="?", type=Path, help="for frechet and city: a scenario folder")
parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="a setting for the city")
parser.add_argument("--against", type=Path, help="for city: a checkout of another version, to run in turn")
parser.add_argument("--repeats", type=int, default=3)
arguments = parser.parse_args()
if (arguments.scenario is None) == (arguments.study in ("frechet", "city")):
    parser.error("frechet and city need a scenario folder, and the others take none")

with tempfile.TemporaryDirectory() as folder:
    scratch = Path(folder)
    if arguments.study == "frechet":
        runs = {f"fd_cvs={on}": drt_abm_command(arguments.scenario, fd_cvs=on) for on in (False, True)}
    elif arguments.study == "city":
        city = write_city(scratch, arguments.scenario)
        command = drt_abm_command(
            city, **{"shuttles": 2000, "fd_cvs": False} | parse_assignments(arguments.set)
        )
        runs = {"other version": on_checkout(arguments.against, command)} if arguments.against else {}
        runs["resampled city"] = command
    elif arguments.study == "region":
        region = write_region(scratch)
        runs = {
            f"generated region, fd_cvs={on}": drt_abm_command(region, shuttles=200, fd_cvs=on)
            for on in (False, True)
        }
    else:
        runs = {
            f"generated, {days}x": drt_abm_command(write_ridepy_grid(scratch, 100, days)) for days in (1, 10)
        }
    table = medians(runs, arguments.repeats)

if len(table) == 2:
    first, second = table.iloc[0], table.iloc[1]
    print(f"Second row / first: CPU {second['cpu_s'] / first['cpu_s']:.2f}")
    if arguments.study == "length":
        growth = (second["peak_mb"] - first["peak_mb"]) * 1e6 / (second["requests"] - first["requests"])
        print(f"Peak memory grows by {growth:,.0f} bytes a request")
