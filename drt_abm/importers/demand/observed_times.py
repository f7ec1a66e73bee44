"""Compare an import's roads with observed trip times, and read such times for a calibration."""

from pathlib import Path

import numpy as np
import pandas as pd

from drt_abm.errors import InputError
from drt_abm.importers.demand import trips
from drt_abm.importers.job import ImportJob
from drt_abm.importers.network.roads import ImportedRoads
from drt_abm.importers.network.ways import RawNetwork
from drt_abm.importers.parsing import names
from drt_abm.importers.pipeline import check_options_were_used
from drt_abm.roads.network import Network
from drt_abm.scenario.checks.review import RoadIndex
from drt_abm.scenario.demand.observed_rides import link_times, observed_ride_s, place_observed_rides
from drt_abm.scenario.files.columns import ENDS
from drt_abm.scenario.projection import WGS84, to_lonlat
from drt_abm.scenario.run_settings import settings_for
from drt_abm.scenario.scenario import Scenario

_MOST_COMPARED = 1000
_RATIO_TOLERANCE = 0.15
_OPTIMISTIC = (
    "Speed limits and free-flow speeds are optimistic: see speed_factor, speeds.csv and drt-abm calibrate in "
    "docs/guides/own-town.md."
)
_VEHICLE = {"vehicle_id": ["vehicle", "shuttle_id", "van_id", "Fahrzeug ID", "차량번호"]}


def compare_roads_with_trips(scenario: Scenario, job: ImportJob) -> None:
    """Say how the direct times compare with the observed rides or, if there are none, that nothing does."""
    requests = scenario.requests
    if requests is None or not (timed := observed_ride_s(requests) > 0).any():
        unchecked = "No observed trip times were given to check the roads' speeds."
        job.log(f"{unchecked} {_OPTIMISTIC}" if scenario.speeds is None else unchecked)
        return
    settings = settings_for(scenario, {}, "--set")
    network = Network(scenario.nodes, scenario.links)
    sample = requests[timed].sample(min(int(timed.sum()), _MOST_COMPARED), random_state=0)
    rides = place_observed_rides(scenario, sample, settings)
    rides = rides.take(rides.off_road_m <= settings.max_snap_m)
    _, direct_s = rides.routes(network, link_times(scenario, network, settings))
    if not len(ratios := (direct_s / rides.seconds)[direct_s > 0]):
        job.log("No trip with observed times has a route on these roads, so their speeds were not checked.")
        return
    ratio = np.median(ratios)
    finding = (
        f"Direct times on these roads are {ratio:.2f} of the observed ride times (the median of {len(ratios):,} "
        f"{'sampled ' if len(sample) < timed.sum() else ''}trips)."
    )
    if abs(ratio - 1) <= _RATIO_TOLERANCE:
        job.log(finding)
        return
    scale = f"scale every speed with --set speed_factor={settings.speed_factor * ratio:.2g}"
    if ratio < 1:
        advice = f"If no ride was shared, the roads are too fast: {scale}."
    else:
        advice = f"The roads are too slow: {scale}."
    job.warn(
        f"{finding} {advice} drt-abm calibrate fits speeds by hour and area, and can leave out shared rides."
    )


def _with_degrees(scenario: Scenario, places: pd.DataFrame) -> pd.DataFrame:
    """Add `lon` and `lat` to a table of places, if the scenario has a coordinate system."""
    if not scenario.crs:
        return places
    lon, lat = to_lonlat(scenario.crs, places["x"], places["y"])
    return places.assign(lon=lon, lat=lat)


def _roads_of(scenario: Scenario) -> ImportedRoads:
    """Present a scenario's network as imported roads, so that the readers of trips can use it."""
    raw = RawNetwork(scenario.name, scenario.nodes, scenario.links, WGS84 if scenario.crs else None)
    road_index = RoadIndex(Network(scenario.nodes, scenario.links).lines)
    nodes = _with_degrees(scenario, scenario.nodes)
    return ImportedRoads(
        nodes, scenario.links, raw, scenario.crs, None, road_index, np.array([], dtype=object)
    )


def read_observed_trips(path: Path, scenario: Scenario, job: ImportJob) -> pd.DataFrame:
    """Read a file of trips as requests of this scenario, with each one's `row` in the file and its `vehicle`."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. Check the path.")
    job.for_calibration = True
    roads = _roads_of(scenario)
    table = job.filter_rows(job.read(path, names.REQUESTS | _VEHICLE), "trip", "request_id")
    stops = None if scenario.stops is None else _with_degrees(scenario, scenario.stops)
    requests = trips.read_requests(table, roads, stops, job)
    check_options_were_used(job)
    if np.isnan(observed_ride_s(requests)).all():
        raise InputError(
            f"{path}: no trip has both an observed pickup and an observed drop-off time. Name their columns with "
            "--column observed_pickup=HEADER and --column observed_dropoff=HEADER, or the length of the ride "
            f"with --column duration=HEADER.{''.join(f' {warning}' for warning in job.warnings)}"
        )
    for end in ENDS:
        xy = roads.metres(*(requests[f"{end}_{axis}"].to_numpy() for axis in roads.axes))
        requests = requests.assign(**{f"{end}_x": xy[:, 0], f"{end}_y": xy[:, 1]})
    kept = requests.index
    return requests.assign(row=table.rows[kept], vehicle=table.text("vehicle_id", required=False)[kept])
