"""Measure what each addition to the paper's dispatcher costs in time and memory, against a day without it."""

import argparse
from pathlib import Path
from typing import Any

from measure import HERE, drt_abm_command, medians

from drt_abm.settings import parse_assignments

BEST = {"policy": "best"}
BOOKED = {"prebooked_share": 0.3}
MEETING = {"meeting_points": True}
STUDIES: dict[str, dict[str, dict[str, Any]]] = {
    "best": {"fd_cvs=false": {"fd_cvs": False}, "policy=best": BEST},
    "bookings": {"none booked": BEST, "30% booked": BEST | BOOKED},
    "meeting": {"at the door": BEST, "meeting points": BEST | MEETING},
    # The longer day has the same requests an hour, and the busier one the same requests a shuttle.
    "longer": {
        "one day": BEST | BOOKED | MEETING | {"start": "00:00", "end": "24:00"},
        "ten days": BEST | BOOKED | MEETING | {"start": "00:00", "end": "240:00"},
    },
    "busier": {
        "1% of boardings": BEST | BOOKED | MEETING | {"demand_rate": 0.01, "shuttles": 3},
        "10% of boardings": BEST | BOOKED | MEETING | {"demand_rate": 0.1, "shuttles": 30},
    },
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("study", choices=STUDIES)
parser.add_argument(
    "scenario", nargs="?", type=Path, default=HERE.parent / "data" / "town", help="default: the built-in town"
)
parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="a setting for both days")
parser.add_argument("--repeats", type=int, default=3)
arguments = parser.parse_args()

shared = parse_assignments(arguments.set)
days = STUDIES[arguments.study]
runs = {name: drt_abm_command(arguments.scenario, **own | shared) for name, own in days.items()}
table = medians(runs, arguments.repeats)
ratio = table.iloc[1] / table.iloc[0]
print(
    f"Second row / first: CPU {ratio['cpu_s']:.2f}, whole process {ratio['whole_process_s']:.2f}, "
    f"peak memory {ratio['peak_mb']:.2f}, requests {ratio['requests']:.2f}"
)
