"""Step 2 edits zones, hubs, depots and fixed routes. Each edit returns the changes to files, and writes nothing."""

from itertools import count
from typing import Any

import numpy as np
import pandas as pd
import shapely

from drt_abm.errors import InputError
from drt_abm.planner.alternative import Alternative
from drt_abm.planner.names import title, unused_title
from drt_abm.planner.town_map import from_the_map, in_metres
from drt_abm.planner.towns import DEPOTS, FLEET, ZONES
from drt_abm.planner.typed import typed_number
from drt_abm.planner.workspace import Changes
from drt_abm.scenario.cache import cache_of
from drt_abm.scenario.files.shapes import POINTS
from drt_abm.scenario.files.zone_tables import NEAR_ROAD_M
from drt_abm.scenario.service.timetable import named_routes
from drt_abm.scenario.service.zones import zones_in

_LONGEST_NOTICE_MIN = 14 * 24 * 60


def zone_rows(alternative: Alternative) -> pd.DataFrame:
    """Return the alternative's zones as a table to edit, with a row for each outline and each hub."""
    return alternative.rows(ZONES, "zone_id", "name", "linked_to", "geometry")


def _fleet_rows(alternative: Alternative) -> pd.DataFrame:
    return alternative.rows(FLEET, "shuttle_id", "start_node", "zone_id")


def _rows_of(rows: pd.DataFrame, column: str, value: str) -> pd.Series:
    found = rows[column].str.strip() == value
    if not found.any():
        raise InputError("That is no longer there. It may have been removed in another tab.")
    return found


def _with_row(rows: pd.DataFrame, **cells: Any) -> pd.DataFrame:
    return pd.DataFrame([*rows.to_dict("records"), cells], columns=rows.columns, dtype=object)


def _outline(alternative: Alternative, polygons: list[list[Any]]) -> Any:
    """Check and return the outline that the page drew, whose `polygons` are as in a GeoJSON MultiPolygon."""
    rings = [[from_the_map(alternative.base, ring) for ring in polygon] for polygon in polygons]
    if any(len(np.unique(ring, axis=0)) < 3 for polygon in rings for ring in polygon):
        raise InputError("A zone needs three corners or more.")
    parts = [shapely.Polygon(polygon[0], polygon[1:]) for polygon in rings]
    shape = parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)
    if not shape.is_valid:
        raise InputError("That outline crosses itself. Put the corners in order around the zone.")
    if not shapely.intersects(
        in_metres(alternative.base, shape), cache_of(alternative.base).network.lines
    ).any():
        raise InputError("That zone lies off the map: there is no road in it. Draw it around some roads.")
    return shape


def add_zone(alternative: Alternative, polygons: list[list[Any]]) -> Changes:
    """Add a zone with this outline, under the first free name such as "Zone 2"."""
    rows = zone_rows(alternative)
    name = next(name for name in (f"Zone {n}" for n in count(1)) if name not in set(rows["zone_id"]))
    return alternative.with_rows(
        ZONES, _with_row(rows, zone_id=name, geometry=_outline(alternative, polygons))
    )


def _with_shape(alternative: Alternative, row: int, shape: Any) -> Changes:
    rows = zone_rows(alternative)
    rows["geometry"] = [shape if number == row else old for number, old in enumerate(rows["geometry"])]
    return alternative.with_rows(ZONES, rows)


def reshape_zone(alternative: Alternative, row: int, polygons: list[list[Any]]) -> Changes:
    """Replace the outline in a row of the zones."""
    return _with_shape(alternative, row, _outline(alternative, polygons))


def _links_after(alternative: Alternative, rows: pd.DataFrame, links: dict[str, set[str]]) -> pd.DataFrame:
    """Return the rows with the links of the zones in `links` changed.

    A file may state a link at either zone, so all are written anew.
    """
    known = {zone.id: set(zone.linked_to) for zone in zones_in(alternative.scenario.zones)} | links
    return rows.assign(linked_to=["; ".join(sorted(known.get(id.strip(), ()))) for id in rows["zone_id"]])


def _with_zone_as(alternative: Alternative, rows: pd.DataFrame, zone_id: str, new_id: str) -> Changes:
    """Make the links and the fleet follow a zone to its new id, or let go of it if that is empty."""
    links = {
        new_id if zone.id == zone_id else zone.id: {new_id if id == zone_id else id for id in zone.linked_to}
        - {""}
        for zone in zones_in(alternative.scenario.zones)
    }
    changes = alternative.with_rows(ZONES, _links_after(alternative, rows, links))
    fleet = _fleet_rows(alternative)
    if (serves_it := fleet["zone_id"].str.strip() == zone_id).any():
        fleet.loc[serves_it, "zone_id"] = new_id
        return {**changes, **alternative.with_rows(FLEET, fleet)}
    return changes


def rename_zone(alternative: Alternative, zone_id: str, typed: str) -> Changes:
    """Give a zone a new name, which also becomes its id."""
    rows = zone_rows(alternative)
    name = title(typed)
    own = _rows_of(rows, "zone_id", zone_id)
    if name in set(rows["zone_id"][~own]):
        raise InputError(f"Another zone is called “{name}”. Choose another name.")
    rows.loc[own, "zone_id"] = name
    rows.loc[own & ~np.isin(shapely.get_type_id(rows["geometry"].to_numpy()), POINTS), "name"] = ""
    return _with_zone_as(alternative, rows, zone_id, name)


def remove_zone(alternative: Alternative, zone_id: str) -> Changes:
    """Remove a zone and its hubs. Its shuttles then serve every zone."""
    rows = zone_rows(alternative)
    return _with_zone_as(alternative, rows[~_rows_of(rows, "zone_id", zone_id)], zone_id, "")


def _with_rules(alternative: Alternative, zone_id: str, **rules: str) -> Changes:
    rows = alternative.rows(ZONES, "zone_id", *rules)
    rows.loc[_rows_of(rows, "zone_id", zone_id), list(rules)] = list(rules.values())
    return alternative.with_rows(ZONES, rows)


def set_zone_hours(alternative: Alternative, zone_id: str, typed: str) -> Changes:
    """Set the hours in which a zone is open."""
    return _with_rules(alternative, zone_id, hours=typed.strip(), start="", end="")


def set_zone_notice(alternative: Alternative, zone_id: str, typed: str) -> Changes:
    """Set how many minutes ahead a zone must be booked, in place of any other rule on booking."""
    minutes = typed_number(typed.strip() or "0", "min", 0, _LONGEST_NOTICE_MIN)
    return _with_rules(alternative, zone_id, notice_s=f"{60 * minutes:.0f}", book_by="", book_days_ahead="")


def link_zones(alternative: Alternative, first: str, second: str, is_linked: bool) -> Changes:
    """Allow or forbid trips between two zones."""
    links = {zone.id: set(zone.linked_to) for zone in zones_in(alternative.scenario.zones)}
    for one, other in ((first, second), (second, first)):
        links[one] = links.get(one, set()) - {other} | ({other} if is_linked else set())
    return alternative.with_rows(ZONES, _links_after(alternative, zone_rows(alternative), links))


def _near_roads(alternative: Alternative, point: list[float], what: str) -> tuple[Any, Any]:
    """Return a point as the files have it and in metres, or refuse it if it is far from every road."""
    placed = shapely.Point(from_the_map(alternative.base, point)[0])
    metres = in_metres(alternative.base, placed)
    away_m = shapely.distance(metres, cache_of(alternative.base).network.lines).min()
    if not away_m <= NEAR_ROAD_M:
        raise InputError(
            f"That is {away_m / 1000:,.1f} km from the nearest road. Place the {what} by a road."
        )
    return placed, metres


def _stop_name_near(alternative: Alternative, metres: Any) -> str:
    if (timetable := alternative.base.transit) is None or timetable.stops.empty:
        return ""
    away_m = np.hypot(timetable.stops["x"] - metres.x, timetable.stops["y"] - metres.y)
    is_near = away_m.min() <= alternative.settings.transfer_walk_m
    return str(timetable.stops["name"][away_m.idxmin()])[:70] if is_near else ""


def add_hub(alternative: Alternative, zone_id: str, point: list[float]) -> Changes:
    """Add a hub to a zone, and name it after the nearest stop if that is within a walk."""
    rows = zone_rows(alternative)
    placed, metres = _near_roads(alternative, point, "hub")
    _rows_of(rows, "zone_id", zone_id)
    name = unused_title(_stop_name_near(alternative, metres) or "Hub", rows["name"])
    return alternative.with_rows(ZONES, _with_row(rows, zone_id=zone_id, name=name, geometry=placed))


def move_hub(alternative: Alternative, row: int, point: list[float]) -> Changes:
    """Move the hub in a row of the zones."""
    return _with_shape(alternative, row, _near_roads(alternative, point, "hub")[0])


def rename_hub(alternative: Alternative, row: int, typed: str) -> Changes:
    """Rename the hub in a row of the zones."""
    rows = zone_rows(alternative)
    rows.loc[rows.index == row, "name"] = title(typed)
    return alternative.with_rows(ZONES, rows)


def remove_hub(alternative: Alternative, row: int) -> Changes:
    """Remove the hub in a row of the zones."""
    rows = zone_rows(alternative)
    return alternative.with_rows(ZONES, rows[rows.index != row])


def _depot_node(alternative: Alternative, point: list[float], moved: str = "") -> str:
    """Return the nearest junction from which the whole town can be reached."""
    network = cache_of(alternative.base).network
    metres = _near_roads(alternative, point, "depot")[1]
    away_m = np.hypot(*(network.xy - [metres.x, metres.y]).T)
    node = str(network.node_ids[np.where(network.in_main_part, away_m, np.inf).argmin()])
    if node != moved and node in set(_fleet_rows(alternative)["start_node"]):
        raise InputError("There is a depot at that junction already.")
    return node


def _with_fleet(alternative: Alternative, rows: pd.DataFrame) -> Changes:
    """Return the changes that replace the fleet's rows and keep the number of shuttles, which would follow them."""
    changes = alternative.with_rows(FLEET, rows)
    if "shuttles" in alternative.scenario.settings:
        return changes
    return {
        **alternative.with_keys(alternative.folder, {"shuttles": alternative.settings.shuttles}),
        **changes,
    }


def add_depot(alternative: Alternative, point: list[float]) -> Changes:
    """Add a depot as a row of fleet.csv. A run repeats the rows, so the depots take the shuttles in turn."""
    rows = _fleet_rows(alternative)
    shuttle_id = next(str(n) for n in count(len(rows) + 1) if str(n) not in set(rows["shuttle_id"]))
    added = _with_row(rows, shuttle_id=shuttle_id, start_node=_depot_node(alternative, point))
    return _with_fleet(alternative, added)


def move_depot(alternative: Alternative, node: str, point: list[float]) -> Changes:
    """Move a depot, with its shuttles and chargers, to the junction nearest to a point."""
    rows = _fleet_rows(alternative)
    chargers = alternative.rows(DEPOTS, "node_id")
    new_node = _depot_node(alternative, point, node)
    rows.loc[_rows_of(rows, "start_node", node), "start_node"] = new_node
    chargers.loc[chargers["node_id"] == node, "node_id"] = new_node
    return {**alternative.with_rows(FLEET, rows), **alternative.with_rows(DEPOTS, chargers)}


def remove_depot(alternative: Alternative, node: str) -> Changes:
    """Remove a depot and its chargers. The number of shuttles stays."""
    rows = _fleet_rows(alternative)
    chargers = alternative.rows(DEPOTS, "node_id")
    return {
        **alternative.with_rows(DEPOTS, chargers[chargers["node_id"] != node]),
        **_with_fleet(alternative, rows[~_rows_of(rows, "start_node", node)]),
    }


def set_depot_zone(alternative: Alternative, node: str, zone_id: str) -> Changes:
    """Make a depot's shuttles serve one zone, or every zone if the id is empty."""
    rows = _fleet_rows(alternative)
    rows.loc[_rows_of(rows, "start_node", node), "zone_id"] = zone_id
    return alternative.with_rows(FLEET, rows)


def switch_route(alternative: Alternative, route_id: str, runs: bool) -> Changes:
    """Switch a fixed route on or off."""
    timetable = alternative.base.transit
    if timetable is None:
        raise InputError("This town has no fixed routes.")
    ids = timetable.routes["route_id"]
    is_off = named_routes(timetable, alternative.settings.without_routes, "without_routes")
    off = ids[np.where(ids == route_id, not runs, is_off)]
    if any("," in id for id in off):
        raise InputError("This route's id has a comma, so it cannot be listed. Change it in the timetable.")
    return alternative.with_keys(alternative.folder, {"without_routes": ", ".join(off)})


EDITS = (
    *(add_zone, reshape_zone, rename_zone, remove_zone, set_zone_hours, set_zone_notice, link_zones),
    *(add_hub, move_hub, rename_hub, remove_hub),
    *(add_depot, move_depot, remove_depot, set_depot_zone, switch_route),
)
