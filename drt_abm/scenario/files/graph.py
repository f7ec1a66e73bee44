"""Make tables of nodes and links from a NetworkX graph."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from drt_abm.errors import InputError
from drt_abm.scenario.files.network_tables import read_lines
from drt_abm.scenario.projection import check_crs, shapes_to_lonlat, to_lonlat
from drt_abm.scenario.speeds import speeds_from_tags
from drt_abm.tables import Table

_PLACES = (("lon", "lat"), ("longitude", "latitude"), ("x", "y"))
_LINK_NAMES = {
    "length_m": ("length_m", "length"),
    "speed_kmh": ("speed_kmh", "speed_kph", "speed_kmph"),
    "travel_time_s": ("travel_time_s", "travel_time"),
    "geometry": ("geometry",),
    "maxspeed": ("maxspeed",),
    "highway": ("highway",),
}


def _first(data: Mapping[str, Any], names: tuple[str, ...]) -> Any:
    return next((data[name] for name in names if data.get(name) is not None), None)


def _objects(values: list[Any]) -> np.ndarray:
    return np.fromiter(values, dtype=object, count=len(values))


def graph_frames(graph: Any, source: str) -> tuple[pd.DataFrame, pd.DataFrame, str | None]:
    """Return a graph's nodes (with `x` and `y`), its links (with whether the speed is `assumed`) and its CRS."""
    if not hasattr(graph, "is_directed"):
        raise InputError(f"{source}: give a NetworkX graph, not a {type(graph).__name__}.")
    if not graph.number_of_edges():
        raise InputError(f"{source}: the graph has no edges. A scenario needs roads.")
    ids, node_data = zip(*graph.nodes(data=True), strict=True)
    node_data = tuple(
        {"x": d["pos"][0], "y": d["pos"][1], **d} if np.ndim(d.get("pos")) else d for d in node_data
    )
    crs = graph.graph.get("crs")
    pairs = _PLACES[::-1] if crs else _PLACES  # The lines of a projected graph go with its x and y.
    pair = max(pairs, key=lambda pair: sum(pair[0] in data and pair[1] in data for data in node_data))
    for node, data in zip(ids, node_data, strict=True):
        if pair[0] not in data or pair[1] not in data:
            raise InputError(
                f"{source}, node {node!r}: there is no place. Give every node lon and lat, x and y, or pos."
            )
    crs = "EPSG:4326" if pair != ("x", "y") else check_crs(crs, source) if crs else None
    places = {name: _objects([data[name] for data in node_data]) for name in pair}
    places["stop_only"] = _objects([data.get("stop_only") for data in node_data])
    table = Table(source, places, _objects(list(ids)), row_word="node")
    nodes = pd.DataFrame({"node_id": _objects(list(ids))})
    nodes = nodes.assign(
        x=table.numbers(pair[0]), y=table.numbers(pair[1]), stop_only=table.flags("stop_only")
    )

    edges = list(graph.edges(data=True))
    if not graph.is_directed():
        edges += [(head, tail, data) for tail, head, data in edges if head != tail]
    cells = {
        name: _objects([_first(data, names) for *_, data in edges]) for name, names in _LINK_NAMES.items()
    }
    table = Table(source, cells, _objects([edge[:2] for edge in edges]), row_word="edge")
    length, speed, time = (table.numbers(name, np.nan, low=0) for name in list(_LINK_NAMES)[:3])
    tagged, assumed = speeds_from_tags(cells["maxspeed"].tolist(), cells["highway"].tolist())
    untimed = ~(speed > 0) & np.isnan(time)
    links = pd.DataFrame(
        {
            "from_node": _objects([edge[0] for edge in edges]),
            "to_node": _objects([edge[1] for edge in edges]),
            "length_m": length,
            "speed_kmh": np.where(untimed, tagged, np.where(np.isnan(time), speed, np.nan)),
            "travel_time_s": time,
            "geometry": read_lines(table),
            "assumed": untimed & assumed & ~np.isnan(tagged),
        }
    )
    return nodes, links, crs


def _in_degrees(nodes: pd.DataFrame, links: pd.DataFrame, crs: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the tables with `lon` and `lat` in place of `x` and `y` in `crs`."""
    lon, lat = to_lonlat(crs, nodes["x"], nodes["y"])
    lines = shapes_to_lonlat(crs, links["geometry"].to_numpy())
    return nodes.drop(columns=["x", "y"]).assign(lon=lon, lat=lat), links.assign(geometry=lines)


def graph_tables(graph: Any) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """Return a graph as the nodes and links of a scenario, with notes on what was assumed."""
    nodes, links, crs = graph_frames(graph, "graph")
    assumed = links.pop("assumed").sum()
    if crs:
        nodes, links = _in_degrees(nodes, links, crs)
    return nodes, links, [f"graph: speeds assumed on {assumed:,} of {len(links):,} links."] if assumed else []
