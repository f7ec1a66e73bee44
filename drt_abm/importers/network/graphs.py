"""Read networks through NetworkX: GraphML, as OSMnx saves it, and node-link JSON."""

import io
import json
import warnings
from pathlib import Path
from typing import Any

import networkx as nx

from drt_abm.errors import InputError
from drt_abm.importers.job import ImportJob
from drt_abm.importers.network.ways import RawNetwork
from drt_abm.scenario.files.graph import graph_frames
from drt_abm.tables.encoding import find_encoding
from drt_abm.tables.source import read_bytes
from drt_abm.tables.table import as_text

_CONTENT_ERRORS = (
    nx.NetworkXError,
    SyntaxError,
    ValueError,
    KeyError,
    TypeError,
    AttributeError,
    RecursionError,
)


def from_graph(graph: Any, source: str, kind: str, job: ImportJob) -> RawNetwork:
    """Turn a NetworkX graph into a network. `kind` names its format in the account."""
    nodes, links, crs = graph_frames(graph, source)
    job.log(f"{source}: {kind}, {len(nodes):,} nodes and {graph.number_of_edges():,} edges read.")
    nodes["node_id"] = nodes["node_id"].map(as_text)
    for end in ("from_node", "to_node"):
        links[end] = links[end].map(as_text)
    return RawNetwork(source, nodes, links.rename(columns={"length_m": "length"}), crs)


def read_graphml(path: Path, job: ImportJob) -> RawNetwork:
    """Read a GraphML file as a network."""
    content = read_bytes(path).lstrip(b" \t\r\n")
    try:
        with warnings.catch_warnings(action="ignore"):  # about keys with no type, which it takes for text
            graph = nx.read_graphml(io.BytesIO(content), force_multigraph=True)
    except _CONTENT_ERRORS as error:
        raise InputError(f"{path}: the GraphML is cut short or damaged ({error}). Export it again.") from None
    return from_graph(graph, str(path), "GraphML", job)


def load_json(path: Path, job: ImportJob) -> Any:
    """Parse a JSON file in whichever encoding it has."""
    content = read_bytes(path)
    text = content.decode(find_encoding(content, path, job.dialect.encoding, job.dialect.spell("encoding")))
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: the JSON is cut short or damaged ({error}). Export it again.") from None


def read_node_link(data: Any, path: Path, job: ImportJob) -> RawNetwork:
    """Turn parsed node-link JSON into a network."""
    try:
        graph = nx.node_link_graph(data, edges="links" if "links" in data else "edges")
    except _CONTENT_ERRORS as error:
        raise InputError(
            f"{path}: this is neither GeoJSON nor a NetworkX node-link graph ({type(error).__name__}: {error}). "
            "Save the graph with networkx.node_link_data."
        ) from None
    return from_graph(graph, str(path), "node-link JSON", job)
