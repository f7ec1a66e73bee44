"""The router sets up the kernels' view of the roads for one run, and updates it when conditions change."""

import hashlib
from typing import Any

import numpy as np

from drt_abm.engine.clock import HOUR_MS
from drt_abm.engine.jit.compiled import entry
from drt_abm.engine.jit.structs import build
from drt_abm.roads.conditions import Conditions
from drt_abm.roads.graph import (
    ACCESS,
    ARC,
    BANK_SLOTS,
    BOUNDED,
    DETOUR,
    DRIVE,
    FAR,
    FIRST_HOURLY,
    FLOOR,
    HOUR,
    LAYER,
    LINK,
    SEARCH,
    SEARCH_STATE,
    SHORTEST,
    STEP,
    TABLE,
    Roads,
)
from drt_abm.roads.network import Network
from drt_abm.roads.table import RoutingTable, hierarchy_of
from drt_abm.settings import Settings

DM_PER_M = 10
_SMALL_NETWORK_NODES = 2_000
_NODES_PER_REQUEST, _TRIANGLES_PER_REQUEST = 200, 50_000
"""What a request saves by the table pays for about this much of the hierarchy. `benchmarks/routing.py` tests them."""
_REMEMBERED_DRIVES = 4096
_LAYERS = FIRST_HOURLY + 24


def _choose_method(settings: Settings, network: Network, layers: int, requests: int) -> int:
    """Return the routing method that is set, or else the one that should be quickest.

    A table needs the hierarchy, with each layer's times. That pays unless there is little to ask of much road.
    """
    if settings.routing != "auto":
        return {"table": TABLE, "search": SEARCH, "bounded": BOUNDED}[settings.routing]
    asks_often = settings.reoptimise or settings.meeting_points or settings.plan_bookings
    if asks_often or len(network) <= _SMALL_NETWORK_NODES:
        return TABLE
    pays = (
        len(network) <= _NODES_PER_REQUEST * requests
        and layers * hierarchy_of(network).triangle_count <= _TRIANGLES_PER_REQUEST * requests
    )
    return TABLE if pays else BOUNDED


@entry
def _new_roads(fields: Any) -> Roads:
    return Roads(*fields)


@entry
def _set_known_conditions(
    roads: Roads, now: int, version: int, looks_ahead: bool, incidents_until: int, faster_until: int
) -> None:
    roads.known_at, roads.version, roads.looks_ahead = now, version, looks_ahead
    roads.incidents_until, roads.faster_until = incidents_until, faster_until


class RoadRouter:
    """This owns `roads`. Call `update` before the first question, and whenever links change.

    `has_router` says whether the user's own router gives the link times. The number of `requests` bears on speed
    alone.
    """

    def __init__(
        self,
        network: Network,
        places: np.ndarray,
        conditions: Conditions,
        settings: Settings,
        has_router: bool,
        requests: int = 0,
    ) -> None:
        self._network = network
        self._places = places
        self._conditions = conditions
        self._settings = settings
        self._has_router = has_router
        self._requests = requests
        self._last_update: tuple[int, bool, dict[int, np.ndarray]] | None = None
        self._version = 0
        self._watches_range = False
        self._build()

    def __getstate__(self) -> dict[str, Any]:
        """Leave the arrays out. They follow from the rest, and the table of rows is large."""
        inputs = ("_network", "_places", "_conditions", "_settings", "_has_router", "_requests")
        return {name: vars(self)[name] for name in (*inputs, "_last_update", "_version", "_watches_range")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._build()
        if self._watches_range:
            self.watch_range()
        if self._last_update:
            self._version -= 1
            self.update(*self._last_update)

    def _build(self) -> None:
        network, settings, conditions = self._network, self._settings, self._conditions
        nodes, links, slots = len(network), len(network.tail), DETOUR + 1
        self._method = _choose_method(settings, network, self._hourly_layers(), self._requests)
        self._as_printed = settings.ca_pp and settings.ca_pp_rule == "as_printed"
        self._heeds_speeds = settings.ca_pp and not self._has_router
        seen_from = np.stack([network.head, network.tail])
        self._arc_link = np.argsort(seen_from, axis=1, kind="stable")
        self._arc_node = np.take_along_axis(seen_from[::-1], self._arc_link, axis=1)
        first_arc = np.zeros((2, nodes + 1), np.int32)
        first_arc[:, 1:] = [np.bincount(ends, minlength=nodes).cumsum() for ends in seen_from]
        self._shape = hashlib.sha256(
            first_arc.tobytes() + network.stop_only.tobytes() + self._arc_node.tobytes()
        )
        # Layers that are never filled take no memory.
        self._layers, self._hours = np.zeros(_LAYERS, LAYER), np.zeros(24, HOUR)
        self._links, self._arcs = np.zeros((_LAYERS, links), LINK), np.zeros((_LAYERS, 2, links), ARC)
        self._access = np.zeros((FIRST_HOURLY + self._hourly_layers(), len(self._places)), ACCESS)
        self._scaled_xy = np.zeros((_LAYERS, nodes, 2))
        self._searches = np.zeros(slots, SEARCH_STATE)
        self._filled_for: tuple[bool, int] | None = None
        self._no_shortcuts = not (self._as_printed or network.stop_only.any())
        self._table = RoutingTable(
            network if self._method == TABLE else None, FIRST_HOURLY + self._hourly_layers()
        )
        self.roads: Roads = build(
            _new_roads,
            Roads,
            nodes=nodes,
            places=self._places,
            length_m=network.length_m.copy(),
            stop_only=network.stop_only,
            first_arc=first_arc,
            arc_link=self._arc_link[1].astype(np.int32),
            method=self._method,
            as_printed=self._as_printed,
            no_shortcuts=self._no_shortcuts,
            layers=self._layers,
            hours=self._hours,
            links=self._links,
            access=self._access,
            arcs=self._arcs,
            scaled_xy=self._scaled_xy,
            incidents=conditions.incidents,
            first_incident=conditions.incident_links.searchsorted(np.arange(links + 1)).astype(np.int32),
            heeds_speeds=self._heeds_speeds,
            known_at=0,
            version=0,
            looks_ahead=False,
            incidents_until=0,
            faster_until=0,
            **self._table.fields(),
            drives=np.full(_REMEMBERED_DRIVES, -1, DRIVE),
            ends=np.full(BANK_SLOTS, -1),
            searches=self._searches,
            labels=np.full((slots, nodes), FAR, np.int32),
            heaps=np.empty((slots, links + 2), np.int64),
            touched=np.empty((slots, nodes), np.int32),
            visited=np.zeros(nodes, bool),
            came_by=np.empty(nodes, STEP),
            path=np.empty(nodes + 2, STEP),
            route=np.empty(4 * nodes + 64, STEP),
        )

    def _hourly_layers(self) -> int:
        return 24 if self._has_router else max(len(self._conditions.changing_hours), 1)

    def watch_range(self) -> None:
        """Fill the layer of lengths, so that electric vans can find shortest ways."""
        self._watches_range = True
        self._fill(SHORTEST, np.ceil((self._network.length_m * DM_PER_M).round(6)).astype(np.int64))

    def update(self, now: int, looks_ahead: bool, own_times: dict[int, np.ndarray]) -> bool:
        """Bring the roads up to `now`, and return whether a link's time has changed, other than by an incident.

        `own_times` holds a router's link times by hour of the day: for the present hour or, looking ahead, for all.
        """
        self._last_update = now, looks_ahead, own_times
        self._version += 1
        hour = now // HOUR_MS % 24
        period = self._first_hour_of_period(hour)
        has_changed = self._has_router or self._filled_for != (looks_ahead, period)
        already_has_all_hours = looks_ahead and self._filled_for is not None and self._filled_for[0]
        if self._has_router or (has_changed and not already_has_all_hours):
            self._fill_hours(range(24) if looks_ahead else range(hour, hour + 1), own_times)
        self._filled_for = looks_ahead, period
        incidents = self._conditions.incidents
        known = incidents["start"] <= now
        if not self._heeds_speeds:
            known &= incidents["speed_kmh"] == 0
        slowest = self._links["planned"][
            np.unique(self._hours["layer"])[:, None], self._conditions.incident_links
        ]
        faster = known & (incidents["speed_kmh"] > 0) & (incidents["time"] < slowest.max(axis=0))
        ends = (int(incidents["end"][which].max(initial=0)) for which in (known, faster))
        _set_known_conditions(self.roads, now, self._version, looks_ahead, *ends)
        return has_changed

    def _first_hour_of_period(self, hour: int) -> int:
        """Return the first of the run of hours that have the same traffic as this one."""
        if self._has_router:
            return hour
        earlier = (back % 24 for back in range(hour, hour - 24, -1))
        return next((start for start in earlier if start in self._conditions.changing_hours), 0)

    def _fill_hours(self, hours: range, own_times: dict[int, np.ndarray]) -> None:
        conditions = self._conditions
        layer_of_period: dict[int, int] = {}
        for hour in hours:
            period = self._first_hour_of_period(hour)
            if period not in layer_of_period:
                layer = layer_of_period[period] = FIRST_HOURLY + len(layer_of_period)
                state, links = conditions.in_hour(hour), self._links[layer]
                links["actual"] = state.time
                links["speed_kmh"] = state.speed_kmh
                links["multiplier"] = state.multiplier
                planned = state.time if self._settings.ca_pp else conditions.free_flow
                self._fill(layer, own_times.get(hour, planned))
        layers = [layer_of_period.get(self._first_hour_of_period(hour), FIRST_HOURLY) for hour in range(24)]
        self._hours["layer"] = layers
        self._hours["lasts"] = [
            next((ahead for ahead in range(1, 24) if layers[(hour + ahead) % 24] != layers[hour]), 0)
            for hour in range(24)
        ]
        if len(hours) > 1 or len(conditions.incidents):
            floor = self._links["planned"][list(layer_of_period.values())].min(axis=0).astype(np.int64)
            np.minimum.at(floor, conditions.incident_links, conditions.incidents["time"])
            self._fill(FLOOR, floor)

    def _fill(self, layer: int, planned: np.ndarray) -> None:
        """Give a layer these planned link times, and update all that follows from them."""
        self._links["planned"][layer] = planned
        arcs = self._arcs[layer]
        arcs["node"], arcs["time"] = self._arc_node, planned[self._arc_link]
        self._fill_access(layer, planned)
        self._searches["root"] = -1
        digest = self._shape.copy()
        digest.update(arcs.tobytes())
        is_printed = self._as_printed and layer >= FIRST_HOURLY
        if is_printed:  # Algorithm 3 as printed weighs more than the links' times.
            for weighed in (self._links["multiplier"][layer], self._network.length_m, self._network.xy):
                digest.update(weighed.tobytes())
        key = 1 + int.from_bytes(digest.digest()[:7])
        if self._method == TABLE and key != self._layers["key"][layer]:
            self._table.set_layer(layer, key, None if is_printed else planned)
            requests = self._requests / self._hourly_layers()
            has_forward_rows = self._no_shortcuts and self._table.forward_rows_pay(layer, requests)
            self._layers["has_forward_rows"][layer] = has_forward_rows
        self._layers["key"][layer] = key
        if not self._table.fills_whole_rows or (layer == FLOOR and len(self._conditions.incidents)):
            self._scaled_xy[layer] = self._scaled_coordinates(planned)

    def _fill_access(self, layer: int, planned: np.ndarray) -> None:
        access, nodes = self._access[layer], len(self._network)
        access["place"] = np.arange(len(access))
        access["tail"], access["head"] = self._places["tail"], self._places["head"]
        on_links, link_times = access[nodes:], planned[self._places["link"][nodes:]]
        on_links["from_tail"] = self._places["share"][nodes:] * link_times + 0.5  # As `time_into` rounds.
        on_links["to_head"] = link_times - on_links["from_tail"]

    def _scaled_coordinates(self, planned: np.ndarray) -> np.ndarray:
        """Return the nodes' coordinates, scaled so that no link is longer than its planned time."""
        network, instant = self._network, planned == 0
        # Nodes joined by a link that takes no time count as one point; otherwise the estimate would be zero.
        _, first, group = np.unique(
            network.components(instant, "weak"), return_index=True, return_inverse=True
        )
        xy = network.xy[first[group]] - network.xy[0]
        apart = np.hypot(*(xy[network.head] - xy[network.tail]).T)
        paces = planned[apart > 0] / apart[apart > 0]
        return xy * (paces.min() * (1 - 1e-6) if len(paces) else 0)
