"""Write a scenario's zones as a GTFS-Flex feed."""

import datetime
import math
import tempfile
import zipfile
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import shapely
from shapely.geometry.polygon import orient

from drt_abm.engine.clock import format_clock
from drt_abm.errors import InputError
from drt_abm.files import whole_file
from drt_abm.importers.gtfs.feed import NOT_ALLOWED, PRIOR_DAYS, REAL_TIME, SAME_DAY, WEEK
from drt_abm.scenario.files.shapes import write_features
from drt_abm.scenario.projection import to_lonlat
from drt_abm.scenario.run_settings import settings_for
from drt_abm.scenario.scenario import Scenario
from drt_abm.scenario.service.zones import DAY_S, Span, Zone, zones_in
from drt_abm.tables import write_csv

_BUS = 3
_ON_REQUEST = 2
Tables = dict[str, list[dict[str, Any]]]


class Publisher(NamedTuple):
    """This holds what a feed must state, and a scenario does not know."""

    agency: str
    url: str
    timezone: str
    first_day: datetime.date
    last_day: datetime.date


def _gtfs_time(seconds: float) -> str:
    return (format_clock(seconds) + ":00")[:8]


def _booking_rule(zone: Zone) -> dict[str, Any]:
    if zone.book_by_s is not None:
        days, time_s = divmod(int(zone.book_by_s), DAY_S)
        return {
            "booking_type": PRIOR_DAYS,
            "prior_notice_last_day": -days,
            "prior_notice_last_time": _gtfs_time(time_s),
        }
    if zone.notice_s:
        return {"booking_type": SAME_DAY, "prior_notice_duration_min": math.ceil(zone.notice_s / 60)}
    return {"booking_type": REAL_TIME}


def _unused_id(preferred: str, taken: set[str]) -> str:
    """Return an id like `preferred` that is not yet taken, and take it.

    Stops, groups and locations share one set of ids.
    """
    while preferred in taken:
        preferred += "_"
    taken.add(preferred)
    return preferred


def _add_places(zone: Zone, crs: str, taken: set[str], tables: Tables) -> str:
    """Add a zone's places as a group of stops, and return the group's id."""
    group = zone.id if zone.area is None else _unused_id(f"{zone.id}_places", taken)
    tables["location_groups"].append({"location_group_id": group, "location_group_name": zone.name})
    for number, (name, lon, lat) in enumerate(
        zip(zone.place_names, *to_lonlat(crs, *zone.places.T), strict=True)
    ):
        stop = _unused_id(f"{zone.id}_stop_{number + 1}", taken)
        tables["stops"].append({"stop_id": stop, "stop_name": name or stop, "stop_lat": lat, "stop_lon": lon})
        tables["location_group_stops"].append({"location_group_id": group, "stop_id": stop})
    return group


def _add_trip(zone: Zone, ends: tuple[dict[str, str], dict[str, str]], hours: Span, tables: Tables) -> None:
    trip = f"trip_{len(tables['trips']) + 1}"
    tables["trips"].append({"route_id": zone.id, "service_id": "service", "trip_id": trip})
    for is_dropoff, place in enumerate(ends):
        tables["stop_times"].append(
            {"trip_id": trip, "stop_sequence": is_dropoff + 1, "stop_id": "", **place}
            | {"start_pickup_drop_off_window": _gtfs_time(hours[0])}
            | {"end_pickup_drop_off_window": _gtfs_time(hours[1])}
            | {"pickup_type": NOT_ALLOWED if is_dropoff else _ON_REQUEST}
            | {"drop_off_type": _ON_REQUEST if is_dropoff else NOT_ALLOWED}
            | {"pickup_booking_rule_id": zone.id, "drop_off_booking_rule_id": zone.id}
        )


def _tables(scenario: Scenario, zones: list[Zone], crs: str, publisher: Publisher) -> Tables:
    """Return the rows of the feed's tables.

    There is a route for each zone, with a trip for each span of its hours and each pair of places that it
    joins.
    """
    settings = settings_for(scenario, {}, "scenario.toml")
    tables: Tables = defaultdict(list)
    agency = {
        "agency_name": publisher.agency,
        "agency_url": publisher.url,
        "agency_timezone": publisher.timezone,
    }
    tables["agency"].append({"agency_id": "agency", **agency})
    named_days = {"weekday": WEEK[:5], "weekend": WEEK[5:]} | {day: [day] for day in WEEK}
    days = {day: int(day in named_days.get(settings.day_type, WEEK)) for day in WEEK}
    dates = {"start_date": f"{publisher.first_day:%Y%m%d}", "end_date": f"{publisher.last_day:%Y%m%d}"}
    tables["calendar"].append({"service_id": "service", **days, **dates})
    own = {zone.id: {"location_group_id" if zone.area is None else "location_id": zone.id} for zone in zones}
    taken = set(own)
    for zone in zones:
        route = {"route_id": zone.id, "agency_id": "agency", "route_long_name": zone.name, "route_type": _BUS}
        tables["routes"].append(route)
        tables["booking_rules"].append({"booking_rule_id": zone.id, **_booking_rule(zone)})
        pairs = [(own[zone.id], own[other]) for other in [zone.id, *sorted(zone.linked_to)]]
        if len(zone.places):
            places = {"location_group_id": _add_places(zone, crs, taken, tables)}
            pairs += [] if zone.area is None else [(own[zone.id], places), (places, own[zone.id])]
        for hours in zone.hours or [(settings.start_s, min(settings.end_s, settings.start_s + DAY_S))]:
            for ends in pairs:
                _add_trip(zone, ends, hours, tables)
    return tables


def _anticlockwise(area: Any) -> Any:
    parts = [orient(part) for part in shapely.get_parts(area)]
    return parts[0] if len(parts) == 1 else shapely.multipolygons(parts)


def write_flex(scenario: Scenario, path: Path, publisher: Publisher) -> None:
    """Write the scenario's zones as a zipped GTFS-Flex feed, whole or not at all."""
    zones = zones_in(scenario.zones)
    crs = scenario.crs
    if not zones:
        raise InputError(f"{scenario.name}: there are no zones to export. Add zones.geojson.")
    if not crs:
        raise InputError(
            f"{scenario.name}: its places are x and y, but a feed needs longitude and latitude. Import it again "
            "with --crs."
        )
    with tempfile.TemporaryDirectory() as scratch, whole_file(path) as draft:
        folder = Path(scratch)
        for name, rows in _tables(scenario, zones, crs, publisher).items():
            write_csv(pd.DataFrame(rows, dtype=object), folder / f"{name}.txt")
        if drawn := [zone for zone in zones if zone.area is not None]:
            areas = pd.DataFrame([{"stop_name": z.name, "geometry": _anticlockwise(z.area)} for z in drawn])
            write_features(areas, crs, folder / "locations.geojson", [zone.id for zone in drawn])
        with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
            for file in sorted(folder.iterdir()):
                archive.write(file, file.name)
