"""These functions generate the benchmarks' scenarios. Each writes a folder inside `parent` and returns it."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from drt_abm import load_scenario, make_scenario, save_scenario
from drt_abm.roads.network import Network

RIDEPY_RULES = {
    **dict.fromkeys(("fd_cvs", "ca_pp", "sa_va"), False),
    **dict.fromkeys(("max_delay_s", "max_detour_factor"), math.inf),
    **dict.fromkeys(("boarding_s", "alighting_s", "speed_jitter_kmh"), 0),
    "max_wait_s": 600,
}


def _save(parent: Path, name: str, generated: str, **tables: Any) -> Path:
    save_scenario(make_scenario(name=name, generated=generated, **tables), parent / name)
    return parent / name


def grid(side: int, block_m: float, rng: np.random.Generator, arterial_kmh: float = 30) -> dict[str, Any]:
    """An uneven grid of two-way streets at 30 km/h. Every tenth is an arterial."""
    number = np.arange(side * side).reshape(side, side)
    xy = (np.stack(np.divmod(number.ravel(), side), axis=1) + rng.uniform(-0.3, 0.3, (side**2, 2))) * block_m
    a = np.concatenate([number[:, :-1].ravel(), number.T[:, :-1].ravel()])
    b = np.concatenate([number[:, 1:].ravel(), number.T[:, 1:].ravel()])
    speed = np.where(np.tile(np.repeat(np.arange(side), side - 1), 2) % 10 == 0, arterial_kmh, 30)
    ends = {"from_node": np.concatenate([a, b]), "to_node": np.concatenate([b, a])}
    length = np.hypot(*(xy[a] - xy[b]).T).round(1)
    return {
        "nodes": pd.DataFrame({"node_id": number.ravel(), "x": xy[:, 0], "y": xy[:, 1]}),
        "links": pd.DataFrame(ends | {"length_m": np.tile(length, 2), "speed_kmh": np.tile(speed, 2)}),
    }


def _requests(origins: np.ndarray, ends: np.ndarray, hours: float, rng: np.random.Generator) -> pd.DataFrame:
    times = np.sort(rng.integers(0, hours * 3600, len(origins)))
    columns = {"time_s": times, "origin_node": origins, "destination_node": ends}
    return pd.DataFrame(columns).reset_index(names="request_id")


def write_ridepy_grid(parent: Path, shuttles: int, days: int = 1) -> Path:
    """6 by 6 km, with 500 requests for each shuttle in each 19 hours, under the rules that RidePy applies."""
    rng, side = np.random.default_rng(0), 33
    roads, count = grid(side, 187.5, rng), 500 * shuttles * days
    origins = rng.integers(side**2, size=count)
    requests = _requests(origins, (origins + rng.integers(1, side**2, count)) % side**2, 19 * days, rng)
    requests["latest_dropoff_s"] = requests["time_s"] + 1800
    fleet = {"shuttle_id": range(shuttles), "start_node": rng.integers(side**2, size=shuttles), "capacity": 9}
    tables = roads | {"requests": requests, "fleet": pd.DataFrame(fleet)}
    name = f"generated-grid-{shuttles}-by-{days}"
    return _save(parent, name, "roads and requests", settings=RIDEPY_RULES, **tables)


def _local_requests(xy: np.ndarray, count: int, rng: np.random.Generator) -> pd.DataFrame:
    """Between nodes that are about 6 km apart in a straight line, or less where the map is small."""
    origins, low, high = rng.integers(len(xy), size=count), xy.min(axis=0), xy.max(axis=0)
    spread_m = min(5000, (high - low).max() / 4)
    ends = low + abs(xy[origins] + rng.normal(0, spread_m, (count, 2)) - low)
    ends = high - abs(high - ends)  # Trips that would leave the map are mirrored back into it.
    return _requests(origins, KDTree(xy).query(ends)[1], 19, rng)


def write_region(parent: Path, count: int = 20_000, side: int = 317) -> Path:
    """A grid with arterials at 60 km/h. By default it has 100,489 nodes on 38 by 38 km."""
    rng = np.random.default_rng(0)
    roads = grid(side, 120, rng, arterial_kmh=60)
    requests = _local_requests(roads["nodes"][["x", "y"]].to_numpy(), count, rng)
    return _save(
        parent, f"generated-grid-of-{side**2}-nodes", "roads and requests", requests=requests, **roads
    )


def write_tiles(parent: Path, source: Path, tiles: int, count: int) -> Path:
    """A scenario's roads, `tiles` times along each side. Neighbouring copies are joined by 40 streets."""
    rng, town = np.random.default_rng(0), load_scenario(source)
    network = Network(town.nodes, town.links)
    size, extent = len(network), np.ptp(network.xy, axis=0)
    xy = np.concatenate([network.xy + extent * corner for corner in np.ndindex(tiles, tiles)])
    offsets = np.repeat(np.arange(tiles**2) * size, len(network.tail))
    ends = {
        "from_node": np.tile(network.tail, tiles**2) + offsets,
        "to_node": np.tile(network.head, tiles**2) + offsets,
        "length_m": np.tile(network.length_m, tiles**2),
        "travel_time_s": np.tile(network.free_flow_ms(30) / 1000, tiles**2),
    }
    links, nearest = [pd.DataFrame(ends)], KDTree(network.xy).query
    for axis, to_next_tile in enumerate((tiles, 1)):
        border = network.xy.min(axis=0) + extent * np.linspace(0, 1, 40)[:, None]
        border[:, axis] = network.xy[:, axis].max()
        here, there = nearest(border)[1], nearest(border - extent * np.eye(2)[axis])[1]
        for tile, corner in enumerate(np.ndindex(tiles, tiles)):
            if corner[axis] + 1 < tiles:
                a, b = here + tile * size, there + (tile + to_next_tile) * size
                links.append(pd.DataFrame({"from_node": [*a, *b], "to_node": [*b, *a]}))
    nodes = pd.DataFrame(xy, columns=["x", "y"]).reset_index(names="node_id")
    tables = {"nodes": nodes, "links": pd.concat(links), "requests": _local_requests(xy, count, rng)}
    generated = "requests" if tiles == 1 else f"requests, and roads tiled from {town.name}"
    return _save(parent, f"{town.name}-on-{len(xy)}-nodes", generated, **tables)


def write_city(parent: Path, source: Path, count: int = 400_000) -> Path:
    """A scenario's trips drawn again with replacement, each up to 15 minutes earlier or later."""
    rng, city = np.random.default_rng(0), load_scenario(source)
    assert city.requests is not None, f"{source} needs a requests.csv"
    tables = {name: pd.read_csv(source / f"{name}.csv", dtype=str) for name in ("nodes", "links", "requests")}
    drawn = rng.integers(len(city.requests), size=count)
    times = (city.requests["time_s"].to_numpy()[drawn] + rng.integers(-900, 900, count)) % 86_400
    tables["requests"] = tables["requests"].iloc[drawn].assign(request_id=range(count), time_s=times)
    return _save(parent, "resampled-city", f"requests, resampled from {city.name}", **tables)
