"""Step 2 shows an alternative's zones, depots and routes, with the people and trips in each zone."""

import re
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from drt_abm.engine.clock import MS
from drt_abm.planner.alternative import Alternative
from drt_abm.planner.area_edits import zone_rows
from drt_abm.planner.town_map import as_geojson, on_the_map, routes_between
from drt_abm.planner.typed import spell
from drt_abm.scenario.cache import cache_of
from drt_abm.scenario.checks.coverage import covered_by, people_in
from drt_abm.scenario.demand.travellers import is_drawn_from_population, trips_a_day
from drt_abm.scenario.demand.trip_demand import TRAVELLER_SETTINGS, TripDemand, trip_demand_for
from drt_abm.scenario.files.shapes import POINTS
from drt_abm.scenario.scenario import Scenario
from drt_abm.scenario.service.timetable import named_routes
from drt_abm.scenario.service.zone_trips import Verdict, admit
from drt_abm.scenario.service.zones import Zone, format_hours, zones_in
from drt_abm.settings import Settings

_LARGEST_SAMPLE = 20_000


class _DemandSample(NamedTuple):
    """A sample holds the trips of one day, or a share of them."""

    trip_demand: TripDemand
    weight: float
    """Each trip of the sample stands for this many."""


@lru_cache(maxsize=4)
def _draw_day(base: Scenario, settings: Settings) -> _DemandSample:
    if is_drawn_from_population(base, settings):
        expected = trips_a_day(base, settings)
        rate = "trips_per_day"
        rate = rate if settings.trips_per_day else "trips_per_resident"
    else:
        boardings = 0 if base.requests is not None or base.stops is None else base.stops["boardings"].sum()
        expected = boardings * settings.demand_rate
        rate = "demand_rate"
    weight = max(expected / _LARGEST_SAMPLE, 1)
    return _DemandSample(
        trip_demand_for(base, settings.model_copy(update={rate: getattr(settings, rate) / weight})), weight
    )


def first_day(alternative: Alternative) -> _DemandSample:
    """Return the travellers of the day that a run simulates, or a sample of them if they are very many."""
    shaping = {key: getattr(alternative.settings, key) for key in TRAVELLER_SETTINGS}
    return _draw_day(alternative.base, Settings(**shaping))


def _zone_figures(alternative: Alternative, zones: list[Zone]) -> list[dict[str, int]]:
    settings = alternative.settings
    trip_demand, weight = first_day(alternative)
    booked_s = (
        np.zeros(len(trip_demand.ids)) if trip_demand.is_generated else trip_demand.attributes.time / MS
    )
    admission = admit(zones, trip_demand.doors, trip_demand.start_s, booked_s, settings)
    figures = []
    for number, zone in enumerate(zones):
        served = admission.zones[:, number] & (admission.verdict == Verdict.ALLOWED)
        ends_inside = np.sum([covered_by(zone, doors, settings) for doors in trip_demand.doors], axis=0)
        people = people_in(zone, alternative.base, settings)
        counts = {key: count for key, count in people.items() if key != "requests"}
        counts |= {"trips": weight * served.sum(), "crossing": weight * (~served & (ends_inside == 1)).sum()}
        figures.append({key: round(float(value)) for key, value in counts.items()})
    return figures


def _zones(alternative: Alternative, zones: list[Zone]) -> list[dict[str, Any]]:
    rows = zone_rows(alternative)
    described = []
    for zone, figures in zip(zones, _zone_figures(alternative, zones) if zones else [], strict=True):
        features: dict[str, list[Any]] = {"areas": [], "hubs": []}
        for row in rows[rows["zone_id"].str.strip() == zone.id].itertuples():
            kind = "hubs" if shapely.get_type_id(row.geometry) in POINTS else "areas"
            features[kind].append({"row": row.Index, "name": row.name, "shape": as_geojson(row.geometry)})
        described.append(
            features
            | {
                "id": zone.id,
                "name": zone.name,
                "km2": 0 if zone.area is None else round(zone.area.area / 1e6, 1),
                "hours": format_hours(zone.hours),
                "notice": spell(zone.notice_s / 60) if zone.notice_s else "",
                "booking": "" if zone.book_by_s is None else f"It is {zone.rules_in_words()}.",
                "linked_to": sorted(zone.linked_to),
                "figures": figures,
            }
        )
    return described


def _depots(alternative: Alternative) -> list[dict[str, Any]]:
    if (fleet := alternative.scenario.fleet) is None:
        return []
    network = cache_of(alternative.base).network
    shuttles = alternative.settings.shuttles
    repeats = shuttles // len(fleet) + (np.arange(len(fleet)) < shuttles % len(fleet))
    depots = fleet.assign(repeats=repeats).groupby("start_node", sort=False)
    depots = depots.agg(shuttles=("repeats", "sum"), zones=("zone_id", "unique"))
    points = on_the_map(
        alternative.base, shapely.points(network.xy[network.index_of(depots.index.to_series())])
    )
    return [
        {"node": node, "at": [point.x, point.y], "shuttles": int(count), "zones": list(zones)}
        for (node, count, zones), point in zip(depots.itertuples(), points, strict=True)
    ]


def _in_natural_order(name: str) -> list[Any]:
    return [int(part) if at % 2 else part for at, part in enumerate(re.split("([0-9]+)", name.casefold()))]


def _without_number(long_name: str, name: str) -> str:
    """Take a route's number off the start of its long name, where many feeds repeat it."""
    return re.sub(rf"^{re.escape(name)}(?:[\s:-]+|$)", "", long_name)


def _routes(alternative: Alternative, zones: list[Zone]) -> list[dict[str, Any]]:
    settings = alternative.settings
    timetable = alternative.base.transit
    if timetable is None:
        return []
    routes: pd.DataFrame = routes_between(alternative.base, settings.start, settings.end)
    lines = routes["geometry"].to_numpy()
    areas = shapely.union_all([zone.area for zone in zones])
    inside_m = shapely.length(shapely.intersection(lines, areas))
    whole_m = shapely.length(shapely.unary_union(lines[:, None], axis=1))  # Ways overlap, and count once.
    routes = routes.assign(
        long_name=list(map(_without_number, timetable.routes["long_name"], routes["name"])),
        runs_on=~named_routes(timetable, settings.without_routes, "without_routes"),
        inside_pct=np.ceil(100 * np.nan_to_num(inside_m) / np.maximum(whole_m, 1)).clip(0, 100),
        hours=routes["vehicle_hours"].round(1),
    )
    shown = routes[["route_id", "name", "long_name", "mode", "runs_on", "inside_pct", "hours"]]
    return sorted(shown.to_dict("records"), key=lambda route: _in_natural_order(route["name"]))


def describe_area(alternative: Alternative) -> dict[str, Any]:
    """Return the zones, the depots, the routes and the town's trips in the form that the page shows."""
    zones = zones_in(alternative.scenario.zones)
    trip_demand, weight = first_day(alternative)
    return {
        "zones": _zones(alternative, zones),
        "depots": _depots(alternative),
        "routes": _routes(alternative, zones),
        "town_trips": round(weight * len(trip_demand.ids)),
        "trips_are_generated": trip_demand.is_generated,
    }
