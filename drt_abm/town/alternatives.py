"""Generate the built-in town's residents, jobs and alternatives: `python -m drt_abm.town.alternatives FOLDER`."""

import math
import sys
from pathlib import Path
from random import Random
from typing import Any

import numpy as np
import pandas as pd
import shapely
import tomli_w
from scipy.spatial import KDTree

from drt_abm.errors import InputError
from drt_abm.files import whole_folder
from drt_abm.scenario.files.load import load_scenario
from drt_abm.scenario.files.shapes import write_features
from drt_abm.scenario.scenario import Scenario
from drt_abm.tables import write_csv
from drt_abm.town.buses import bus_lines
from drt_abm.town.plan import EAST_ZONES, MARKET, WEST_ZONES, is_east, to_centre_m

RESIDENTS, JOBS = 60_000, 25_000
_CELL_M = 200
_HIGHFIELD = [(850, 4150), (1500, 3750), (2500, 3700), (3500, 3500), (3850, 4500), (3700, 5300), (1500, 5500)]
_TODAY = {
    "name": "Keep the bus",
    "based_on": "../../town",
    "generated": "roads, ridership, residents, jobs, bus lines and prices",
    "shuttles": 0,
    "trips_per_day": 3000,
    "start": "06:00",
    "end": "21:00",
    "policy": "best",
    "stop_s": 60,
    "max_wait_s": 900,
    "cost_per_hour": 55,
    "bus_cost_per_hour": 110,
    "fare": 2,
    "bus_fare": 2,
}
_CHANGES: dict[str, dict[str, Any]] = {
    "replace-it": {"name": "Replace it", "without_routes": "4"},
    "feed-it": {"name": "Feed it", "feeder": True},
}
_SHUTTLES = {"replace-it": 2, "feed-it": 3}


def _whole(weights: np.ndarray, total: int) -> np.ndarray:
    """Return whole numbers in proportion, which add up to `total`."""
    return np.diff(np.round(weights.cumsum() / weights.sum() * total), prepend=0).astype(int)


def make_population(town: Scenario) -> pd.DataFrame:
    """Return a point for each cell with a street.

    Homes thin out slowly from the two centres, and jobs quickly.
    """
    rng = Random(1)
    cells = (
        np.unique(town.nodes[["x", "y"]].to_numpy() // _CELL_M, axis=0).astype(int) * _CELL_M + _CELL_M // 2
    )
    out_km = np.array([to_centre_m(cell) / 1000 for cell in cells.tolist()])
    noise = np.array([[0.5 + rng.random() for _ in cells] for _ in range(4)])
    residents = _whole(noise[0] * np.exp(-out_km / 4), RESIDENTS)
    districts = []
    for cell in cells.tolist():
        zones = EAST_ZONES if is_east(cell) else WEST_ZONES
        districts.append(min(zones, key=lambda name: math.dist(zones[name], cell)))
    return pd.DataFrame(
        {
            "x": cells[:, 0],
            "y": cells[:, 1],
            "population": residents,
            "jobs": _whole(noise[1] * np.exp(-out_km / 0.5), JOBS),
            "Without a car": (residents * noise[2] * 0.35 * np.exp(-out_km / 2)).round().astype(int),
            "Aged 65 or over": (residents * noise[3] * (0.1 + 0.05 * out_km)).round().astype(int),
            "District": districts,
        }
    )


def _write_settings(folder: Path, config: dict[str, Any]) -> None:
    folder.mkdir()
    (folder / "scenario.toml").write_bytes(tomli_w.dumps({"format_version": 1} | config).encode())


def write_alternatives(folder: Path) -> None:
    """Write three scenarios into `folder`, which belongs beside the town's own."""
    town = load_scenario()
    zones = pd.DataFrame(
        {
            "zone_id": "Highfield",
            "name": ["Highfield", "Market Square"],
            "geometry": [shapely.Polygon(_HIGHFIELD), shapely.Point(MARKET)],
        }
    )
    depot = town.nodes["node_id"][KDTree(town.nodes[["x", "y"]]).query(WEST_ZONES["Highfield"])[1]]
    with whole_folder(folder) as draft:
        today = draft / "keep-the-bus"
        _write_settings(today, _TODAY)
        write_csv(make_population(town), today / "population.csv")
        (today / "transit").mkdir()
        for name, table in bus_lines(town).items():
            write_csv(table, today / "transit" / f"{name}.csv")
        for name, changes in _CHANGES.items():
            _write_settings(draft / name, {"based_on": "../keep-the-bus"} | changes)
            write_features(zones, None, draft / name / "zones.geojson")
            ids = range(1, _SHUTTLES[name] + 1)
            fleet = pd.DataFrame({"shuttle_id": ids, "start_node": depot, "zone_id": "Highfield"})
            write_csv(fleet, draft / name / "fleet.csv")


if __name__ == "__main__":
    try:
        if len(sys.argv) != 2 or sys.argv[1].startswith("-"):
            raise InputError("Give one new or empty folder to write the alternatives to.")
        write_alternatives(Path(sys.argv[1]))
    except InputError as error:
        sys.exit(str(error))
