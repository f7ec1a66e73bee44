"""The base map lies under the shuttles, with roads, their congestion by the hour, zones, incidents and stops."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from drt_abm.reports.browser import listed, pack
from drt_abm.roads.network import Network
from drt_abm.scenario.cache import cache_of
from drt_abm.scenario.scenario import Scenario
from drt_abm.scenario.service.zones import zones_in

_MOST_ROAD_POINTS = 400_000
_MOST_INCIDENTS = 50_000
_MOST_STOPS = 20_000


def resolution_m(xy: np.ndarray) -> float:
    """Return a step in which to store places that is too small to see at any useful zoom."""
    return float(np.clip(np.ptp(xy, axis=0).max() / 50_000, 0.001, 0.5)) if len(xy) else 1.0


def drawn_links(network: Network) -> np.ndarray:
    """Return the links to draw: one for each two-way street, and each one-way link."""
    ends = np.sort([network.tail, network.head], axis=0)
    streets = pd.DataFrame(np.column_stack([*ends, network.midpoints.round(1)]))
    return np.flatnonzero(~streets.duplicated())


def _lines(lines: np.ndarray, step: float) -> dict[str, Any]:
    x, y = shapely.get_coordinates(lines).T
    return {"counts": pack(shapely.get_num_coordinates(lines)), "x": pack(x, step), "y": pack(y, step)}


def basemap(scenario: Scenario, levels: np.ndarray) -> dict[str, Any]:
    """Describe a scenario's base map for the page, given the congestion `levels` by hour and link.

    The entry `omitted` says in sentences what had to be left out.
    """
    network = cache_of(scenario).network
    omitted = []
    step = resolution_m(network.xy)
    links = drawn_links(network)
    lines = shapely.simplify(network.lines[links], step, preserve_topology=False)
    longest = np.argsort(-network.length_m[links], kind="stable")
    kept = np.sort(longest[shapely.get_num_coordinates(lines[longest]).cumsum() <= _MOST_ROAD_POINTS])
    if len(kept) < len(links):
        omitted.append(f"The map draws the longest {len(kept):,} of {len(links):,} roads.")
    town: dict[str, Any] = {
        "crs": scenario.crs,
        "bounds": listed(shapely.total_bounds(network.lines)),
        "roads": _lines(lines[kept], step) | {"levels": pack(levels[:, links[kept]])},
        "omitted": omitted,
    }
    zones = zones_in(scenario.zones)
    if areas := [zone.area for zone in zones if zone.area is not None]:
        outlines = shapely.simplify(shapely.get_parts(shapely.boundary(areas)), step)
        hubs = [point for zone in zones for point in shapely.points(zone.places)]
        town["zones"] = _lines(outlines, step)
        town["first_view"] = listed(shapely.total_bounds([*areas, *hubs]))
    if (stops := scenario.stops) is not None and len(stops):
        if len(stops) > _MOST_STOPS:
            omitted.append(f"The map draws the busiest {_MOST_STOPS:,} of {len(stops):,} stops.")
            stops = stops.nlargest(_MOST_STOPS, "boardings")
        names = stops["name"].where(stops["name"] != "", stops["stop_id"]).tolist()
        town["stops"] = {"names": names, "x": pack(stops["x"], step), "y": pack(stops["y"], step)}
    if (incidents := scenario.incidents) is not None and len(incidents):
        hit = incidents.merge(scenario.links[["from_node", "to_node"]].reset_index(names="link"))
        if len(hit) > _MOST_INCIDENTS:
            omitted.append(f"The map draws the slowest {_MOST_INCIDENTS:,} of {len(hit):,} incidents.")
            hit = hit.nsmallest(_MOST_INCIDENTS, "speed_kmh")
        town["incidents"] = _lines(network.lines[hit["link"]], step) | {
            "start": pack(hit["start_s"]),
            "end": pack(np.minimum(hit["end_s"], 2**29)),
            "closed": pack(hit["speed_kmh"] == 0),
        }
    return town
