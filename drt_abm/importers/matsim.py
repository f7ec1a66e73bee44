"""Read MATSim's networks, stops and DVRP vehicles."""

import math
import re
from itertools import takewhile
from pathlib import Path

import numpy as np
import pandas as pd

from drt_abm.errors import InputError
from drt_abm.importers.job import ImportJob, table_of_attributes
from drt_abm.importers.network.ways import RawNetwork
from drt_abm.importers.parsing import names
from drt_abm.importers.parsing.markup import elements, root_tag
from drt_abm.scenario.files.network_tables import MAX_LINKS, MAX_NODES, MAX_SPEED_KMH, check_count
from drt_abm.scenario.projection import check_crs
from drt_abm.tables import Table

ON_DEMAND = ("drt", "taxi", "av")
_ROAD_MODE = re.compile(r"car|av|(drt|taxi).*")


def stated_crs(path: Path, first_record: str, job: ImportJob) -> str | None:
    """Return the coordinate system that a file names among its own attributes, which come before its records."""
    head = list(takewhile(lambda element: element[0] != first_record, elements(path)))
    attributes = next(
        (attributes for _, attributes, _ in head if attributes.get("name") == "coordinateReferenceSystem"), {}
    )
    if not (named := attributes.get("text", "").strip()):
        return None
    if utm := re.fullmatch(r"WGS84_UTM(\d\d)([NS])", named):
        named = f"EPSG:{326 if utm[2] == 'N' else 327}{utm[1]}"
    try:
        return check_crs(named, path)
    except InputError:
        job.log(
            f"{path}: the coordinate system {named[:60]!r} is MATSim's own name; --crs can give its code."
        )
        return None


def read_network(path: Path, job: ImportJob) -> RawNetwork:
    """Read a MATSim network, and keep the links that cars or on-demand vehicles may use."""
    records: dict[str, list[dict[str, str]]] = {"node": [], "link": []}
    lines: dict[str, list[int]] = {"node": [], "link": []}
    for tag, attributes, line in elements(path):
        if tag in records:
            records[tag].append(attributes)
            lines[tag].append(line)
            check_count(path, len(lines[tag]), MAX_NODES if tag == "node" else MAX_LINKS, f"{tag}s")
    job.log(f"{path}: MATSim, {len(lines['node']):,} nodes and {len(lines['link']):,} links read.")
    crs = stated_crs(path, "node", job)

    table = table_of_attributes(path, records["node"], ("id", "x", "y"), lines["node"])
    nodes = pd.DataFrame({"node_id": table.ids("id"), "x": table.numbers("x"), "y": table.numbers("y")})
    nodes = nodes[job.record_rejected_rows(table, "node", nodes["node_id"].to_numpy())]

    table = table_of_attributes(
        path, records["link"], ("id", "from", "to", "length", "freespeed"), lines["link"]
    )
    ids, heads = table.text("id", required=False), table.text("to")
    modes = [link.get("modes", "car") for link in records["link"]]  # An empty list allows nothing.
    is_road = {
        allowed: any(_ROAD_MODE.fullmatch(mode.strip()) for mode in allowed.split(","))
        for allowed in set(modes)
    }
    table.refuse(np.array([not is_road[allowed] for allowed in modes], bool), None, "not a road for cars")
    speed = table.numbers("freespeed", math.nan, low=0.01, infinite=True) * 3.6
    links = {"row": table.rows, "link_id": ids, "from_node": table.text("from"), "to_node": heads}
    links |= {"length": table.numbers("length", math.nan, low=0), "speed_kmh": speed.clip(max=MAX_SPEED_KMH)}
    kept = pd.DataFrame(links)[job.record_rejected_rows(table, "link", ids)]
    return RawNetwork(str(path), nodes, kept, crs, link_heads=dict(zip(ids, heads, strict=True)))


def read_stop_facilities(path: Path, job: ImportJob) -> tuple[Table, str | None]:
    """Read the stops of a transit schedule, which is also how DRT's stops are given, and their coordinate system."""
    if root_tag(path) != "transitSchedule":
        raise InputError(f"{path}: this XML is not MATSim's stops. Give those, a table, a layer or GTFS.")
    found = [(attributes, line) for tag, attributes, line in elements(path) if tag == "stopFacility"]
    table = table_of_attributes(
        path, [stop for stop, _ in found], ("id", "name", "x", "y"), [line for _, line in found]
    )
    return job.match_columns(table, names.STOPS), stated_crs(path, "stopFacility", job)


def read_vehicles(path: Path, link_heads: dict[str, str], job: ImportJob) -> Table:
    """Read DVRP vehicles as a table of `names.FLEET`."""
    found = [(attributes, line) for tag, attributes, line in elements(path) if tag == "vehicle"]
    for vehicle, line in found:
        if vehicle.get("start_link") not in link_heads:
            raise InputError(
                f"{path}, line {line}: start_link {vehicle.get('start_link')!r} is not a link of a MATSim network. "
                "Give a DVRP fleet file, and its own network as --network."
            )
        vehicle["start_node"] = link_heads[vehicle["start_link"]]
    job.log(f"{path}: MATSim, {len(found):,} vehicles read.")
    if unstated := [vehicle for vehicle, _ in found if "capacity" not in vehicle]:
        job.log(f"  {len(unstated):,} state no capacity, and have 1 seat, as in MATSim.")
        for vehicle in unstated:
            vehicle["capacity"] = "1"
    columns = ("id", "start_node", "capacity", "t_0", "t_1")
    table = table_of_attributes(path, [vehicle for vehicle, _ in found], columns, [line for _, line in found])
    table.recognise({"shuttle_id": ["id"], "shift_start": ["t_0"], "shift_end": ["t_1"]})
    return table
