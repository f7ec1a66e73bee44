"""Generate the built-in town: `python -m drt_abm.town FOLDER`."""

import argparse
import math
from pathlib import Path
from random import Random

import pandas as pd
import tomli_w

from drt_abm.errors import InputError
from drt_abm.files import whole_folder
from drt_abm.tables import write_csv
from drt_abm.town.plan import SPEED_KMH
from drt_abm.town.ridership import make_od, make_profile, make_stops
from drt_abm.town.streets import make_links

_SEED = 1
_CONFIG = {"name": "Built-in town (generated)", "format_version": 1, "generated": "roads and ridership"}


def _tables() -> dict[str, pd.DataFrame]:
    rng = Random(_SEED)
    links = make_links(rng)
    ids = {node: number for number, node in enumerate(sorted({a for a, _ in links}), start=1)}
    stops = make_stops(links, rng)
    return {
        "nodes": pd.DataFrame(
            [(number, *node) for node, number in ids.items()], columns=["node_id", "x", "y"]
        ),
        "links": pd.DataFrame(
            [(ids[a], ids[b], round(math.dist(a, b), 1), SPEED_KMH[road]) for (a, b), road in links.items()],
            columns=["from_node", "to_node", "length_m", "speed_kmh"],
        ),
        "stops": stops,
        "profile": make_profile(),
        "od": make_od(stops),
    }


def write_town(folder: Path) -> None:
    """Write the town as a scenario into `folder`, which must be new or empty."""
    with whole_folder(folder) as draft:
        for name, table in _tables().items():
            write_csv(table, draft / f"{name}.csv")
        (draft / "scenario.toml").write_bytes(tomli_w.dumps(_CONFIG).encode())


def main() -> None:
    """Write the town into the folder that the command line names."""
    parser = argparse.ArgumentParser("python -m drt_abm.town", description="Generate the built-in town.")
    parser.add_argument("folder", type=Path, help="a new or empty folder to write the scenario to")
    folder = parser.parse_args().folder
    try:
        write_town(folder)
    except InputError as error:
        parser.exit(2, f"{error}\n")
    print(f"Wrote the generated town to {folder}")
