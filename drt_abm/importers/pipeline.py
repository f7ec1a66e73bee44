"""Carry out one import, from the user's files to a checked scenario."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from drt_abm.errors import InputError, did_you_mean
from drt_abm.importers import layers
from drt_abm.importers.demand import spread, trips
from drt_abm.importers.demand.population import choose_rate, import_population
from drt_abm.importers.demand.stops import Stops, read_stops
from drt_abm.importers.gtfs.timetable import read_transit
from drt_abm.importers.job import ImportJob
from drt_abm.importers.network import csv_network, networks
from drt_abm.importers.network.download import download_place
from drt_abm.importers.network.finish import finish_network
from drt_abm.importers.network.roads import ImportedRoads
from drt_abm.importers.network.scenario_roads import speeds_of
from drt_abm.importers.network.ways import Area
from drt_abm.importers.parsing import names
from drt_abm.importers.zones import generate_in_zones, import_zones, zones_of_import
from drt_abm.scenario.files.build import make_scenario
from drt_abm.scenario.scenario import Scenario
from drt_abm.scenario.service.zones import Zone
from drt_abm.settings import Settings, combine_settings

DEFAULT_TRIPS = 1000
_OUR_NAMES = {"length_m": "length", "speed_kmh": "speed"} | {
    f"{name}_s": name for name, usual in (names.REQUESTS | names.FLEET).items() if f"{name}_s" in usual
}


@dataclass
class Sources:
    """These are the files and choices to import. `network` or `place` is needed."""

    name: str
    network: Path | None = None
    place: str | None = None
    clip: str | None = None
    stops: Path | None = None
    ridership: Path | None = None
    requests: Path | None = None
    fleet: Path | None = None
    trips: int | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    zones: list[Path] = field(default_factory=list)
    population: Path | None = None
    groups: list[str] = field(default_factory=list)
    transit: list[Path] = field(default_factory=list)

    @property
    def paths(self) -> list[Path]:
        """Return every file or folder that was given, except that of `clip`."""
        paths = self.network, self.stops, self.ridership, self.requests, self.fleet, self.population
        return [path for path in (*paths, *self.zones, *self.transit) if path]


def parse_columns(assignments: list[str]) -> list[tuple[str, str]]:
    """Return pairs of our name and the user's header, from the `NAME=HEADER` texts of `--column`."""
    pairs = []
    for assignment in assignments:
        name, _, header = (part.strip() for part in assignment.partition("="))
        name = _OUR_NAMES.get(name, name)
        if not header:
            raise InputError(f"--column {assignment}: write NAME=HEADER, as in --column boardings=Ons.")
        if name not in names.ALL:
            hint = did_you_mean(name, names.ALL)
            raise InputError(
                f"--column {assignment}: '{name}' is not a name that is read.{hint} Ours goes first."
            )
        pairs.append((name, header))
    return pairs


def _check_sources(sources: Sources) -> None:
    if bool(sources.network) == bool(sources.place):
        raise InputError("Give the roads with either --network PATH or --place NAME.")
    for path in sources.paths:
        if not path.exists():
            raise InputError(f"{path}: there is no such file or folder. Check the path.")
    if sources.ridership and not sources.stops:
        raise InputError(f"{sources.ridership}: ridership needs the stops' places. Give them with --stops.")
    if sources.groups and not sources.population:
        raise InputError("--group names a column of --population. Give that too, or leave it out.")


def _share_out(stops: Stops, count: int, job: ImportJob) -> None:
    """Turn the stops' weights into `count` trips a day."""
    for name in ("boardings", "alightings"):
        stops.frame[name] = (stops.frame[name] * count / max(stops.frame[name].sum(), 1)).round(6)
    job.log(
        f"Generated ridership: {count:,} trips a day (--trips), shared among the stops {stops.weighted_by}. "
        "The scenario sets demand_rate = 1 so that all are requested, and has no congestion."
    )


def _demand(
    sources: Sources, zones: list[Zone], roads: ImportedRoads, settings: Settings, job: ImportJob
) -> dict[str, Any]:
    """Return the scenario's demand, as keywords of `make_scenario`."""
    demand: dict[str, Any] = {"settings": {}}
    count = sources.trips or DEFAULT_TRIPS
    path = sources.requests
    stops = None
    if sources.population:
        demand["population"] = import_population(
            sources.population, sources.groups, roads, settings.max_snap_m, job
        )
    if sources.stops:
        stops = read_stops(
            sources.stops, sources.ridership, not path, roads, settings.max_snap_m, job, bool(sources.trips)
        )
        if stops.weighted_by and sources.population:
            demand["settings"] = {"congestion_radius_m": 0.0}
        elif stops.weighted_by:
            _share_out(stops, count, job)
            demand["generated"] = f"ridership, shared among stops {stops.weighted_by}"
            demand["settings"] = {"demand_rate": 1.0, "congestion_radius_m": 0.0}
        demand |= {"stops": stops.frame, "profile": stops.profile}
    elif not path and not sources.population and Path(roads.raw.source).name.lower() == "link.csv":
        # GMNS keeps its demand beside it.
        path = csv_network.file_in(Path(roads.raw.source).parent, "demand.csv")
    if path:
        table = trips.open_requests(path, roads, job)
        if spread.is_matrix(table):
            demand["requests"] = spread.draw_from_matrix(table, sources.trips, roads, settings, job)
            demand["generated"] = "request times, and places within zones"
        else:
            demand["requests"] = trips.read_requests(table, roads, stops.frame if stops else None, job)
    elif sources.population and (not stops or stops.weighted_by or sources.trips):
        demand["settings"] |= choose_rate(sources.trips, DEFAULT_TRIPS, settings, job)
        return demand
    elif zones and not stops:
        demand |= {"requests": generate_in_zones(count, zones, roads, settings), "generated": "requests"}
        job.log(
            f"Generated {count:,} requests (--trips) within the zones and their hours, each booked in time."
        )
    elif not stops:
        demand |= {"requests": spread.generate_between_nodes(count, roads, settings), "generated": "requests"}
        job.log(
            f"Generated {count:,} requests (--trips) between random nodes, {settings.start} to {settings.end}."
        )
    if sources.trips and "generated" not in demand:
        raise InputError("--trips is for generated demand, but the files have their own. Leave it out.")
    return demand


def check_options_were_used(job: ImportJob) -> None:
    """Refuse a `--column`, `--where` or `--date` that applied to no file."""
    for name, header in job.columns:
        if (name, header) not in job.mapped:
            raise InputError(
                f"--column {name}={header}: no file that can have {name} has this header. Check it."
            )
    for row_filter in set(job.filters) - job.used_filters:
        raise InputError(
            f"--where: no table of trips, stops, counts or shuttles has a column '{row_filter.column}'. Check it."
        )
    if job.dates and not job.used_dates:
        raise InputError(
            "--date: no file has dates to choose by. Leave it out, or give --column date=HEADER."
        )


def import_scenario(sources: Sources, job: ImportJob) -> tuple[Scenario, np.ndarray]:
    """Return the imported scenario, and the lines of road left out as not strongly connected.

    The account of the import is added to `job`.
    """
    _check_sources(sources)
    settings = combine_settings(sources.settings)
    area = layers.read_area(sources.clip, job) if sources.clip else Area()
    if sources.network:
        raw = networks.read_network(sources.network, area.shape if area.in_degrees else None, job)
    else:
        raw = download_place(str(sources.place), job)
    settings = combine_settings(raw.settings | sources.settings)
    roads = finish_network(raw, area, settings.default_speed_kmh, job)
    zone_table = import_zones(sources.zones, roads, job) if sources.zones else None
    zones = [] if zone_table is None else zones_of_import(zone_table, roads)
    demand = _demand(sources, zones, roads, settings, job)
    demand["zones"] = zone_table
    demand["settings"] |= raw.settings | sources.settings
    fleet = trips.read_fleet(sources.fleet, roads, job) if sources.fleet else None
    demand["transit"] = read_transit(sources.transit, roads, job) if sources.transit else None
    check_options_were_used(job)
    demand["speeds"] = speeds_of(roads.links, raw.speeds)
    nodes = roads.nodes.drop(columns="zone")
    scenario = make_scenario(nodes=nodes, links=roads.links, fleet=fleet, name=sources.name, **demand)
    return scenario, roads.left_out
