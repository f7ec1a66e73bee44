"""Provide a grid of streets with zones and residents, for the tests of zones, population and comparisons."""

import json

import numpy as np
import pandas as pd
import shapely

from drt_abm import make_scenario, save_scenario
from drt_abm.scenario.service.zones import zones_in
from tests.support.importing import write

WEST, EAST = shapely.box(-10, -10, 1510, 4010), shapely.box(2490, -10, 4010, 4010)


def grid_tables(corner=(0, 0), step=500, size=9, axes=("x", "y")):
    """Return a grid's nodes and links.

    Its streets are two-way at 36 km/h, so that a block of 500 m takes 50 s. A node is named for its column
    and row.
    """
    cells = [(i, j) for i in range(size) for j in range(size)]
    nodes = [(f"{i}_{j}", corner[0] + i * step, corner[1] + j * step) for i, j in cells]
    links = [(f"{i}_{j}", f"{k}_{m}", 36) for i, j in cells for k, m in cells if abs(i - k) + abs(j - m) == 1]
    return {
        "nodes": pd.DataFrame(nodes, columns=["node_id", *axes]),
        "links": pd.DataFrame(links, columns=["from_node", "to_node", "speed_kmh"]),
    }


def residents(**more):
    """Return a population of 100 at each node of the grid."""
    return grid_tables()["nodes"][["x", "y"]].assign(population=100, **more)


def grid(zones=None, **tables):
    """Return a scenario on the grid.

    `zones` are the rows of that table. Without other demand, the grid has residents.
    """
    if not {"requests", "stops", "population"} & set(tables):
        tables["population"] = residents()
    return make_scenario(**grid_tables(), zones=None if zones is None else pd.DataFrame(zones), **tables)


def roads_around(folder, lon, lat, step=0.005, size=9):
    """Write a scenario folder in degrees, centred on a place, to import as a network."""
    tables = grid_tables((lon - step * (size // 2), lat - step * (size // 2)), step, size, ("lon", "lat"))
    people = tables["nodes"][["lon", "lat"]].assign(population=1)
    save_scenario(make_scenario(**tables, population=people), folder)
    return folder


def features(path, *rows):
    """Write GeoJSON from pairs of a shape and its properties."""
    listed = [
        {"type": "Feature", "properties": about, "geometry": shape.__geo_interface__} for shape, about in rows
    ]
    return write(path, json.dumps({"type": "FeatureCollection", "features": listed}))


def service(scenario):
    """Return everything about a scenario's zones that riders would notice, by zone."""
    return {
        zone.id: {
            "name": zone.name,
            "area": zone.area and zone.area.normalize().wkt,
            "places": np.round(zone.places, 2).tolist(),
            "hours": zone.hours,
            "notice": (zone.notice_s, zone.book_by_s),
            "linked_to": zone.linked_to,
        }
        for zone in zones_in(scenario.zones)
    }
