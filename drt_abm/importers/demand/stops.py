"""Import stops, with their places and their ridership."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from drt_abm.errors import InputError
from drt_abm.importers import layers, matsim
from drt_abm.importers.demand.ridership import Counts, Ridership, has_counts, is_count_header, refuse_totals
from drt_abm.importers.demand.stop_join import STOP_KEYS, join_counts
from drt_abm.importers.gtfs import ride_counts
from drt_abm.importers.gtfs.calls import calls_by_hour
from drt_abm.importers.gtfs.feed import Feed, use_decimal_points
from drt_abm.importers.job import OUTSIDE_THE_AREA, ImportJob, listed
from drt_abm.importers.network.roads import ImportedRoads
from drt_abm.importers.parsing import markup, names
from drt_abm.tables import Table

_SAME_STOP_M = 200
"""Rows with one id are one stop only if they lie within this distance of the first."""


@dataclass
class Stops:
    """This holds the imported stops and their hourly profile, as `make_scenario` takes them."""

    frame: pd.DataFrame
    profile: pd.DataFrame | None = None
    weighted_by: str = ""
    """This says what stands in for ridership, if there is none."""


def _locate(
    table: Table, crs: str | None, roads: ImportedRoads, max_snap_m: float, job: ImportJob
) -> pd.DataFrame:
    """Return every row's stop. Rows with no usable place are set aside."""
    refuse_totals(table)
    key = next(filter(table.has, STOP_KEYS), None)
    east, north = roads.read_points(table, "", job, crs)
    if key == "name":  # The stops on the two sides of a road often share one.
        places = pd.DataFrame({"name": table.text("name"), "east": east, "north": north}).fillna(0)
        place = places.groupby(["name", "east", "north"], sort=False).ngroup()
        number = place.groupby(places["name"]).rank(method="dense").astype(int)
        ids = np.array(
            [n if k == 1 else f"{n}#{k}" for n, k in zip(places["name"], number, strict=True)], object
        )
    else:
        ids = table.text(key) if key else table.rows.astype(str).astype(object)
    stops = pd.DataFrame({"stop_id": ids, "east": east, "north": north})
    stops[["east", "north"]] = stops.groupby("stop_id")[["east", "north"]].transform("first")
    xy = roads.metres(stops["east"].to_numpy(), stops["north"].to_numpy())
    moved = np.hypot(*(roads.metres(east, north) - xy).T) > _SAME_STOP_M
    table.refuse(moved, None, "an earlier row has this id at another place")
    table.refuse(np.isnan(xy[:, 0]), None, "it has no coordinates")
    table.refuse(roads.outside_area(east, north), None, OUTSIDE_THE_AREA)
    far = roads.road_index.distances(xy, max_snap_m) > max_snap_m
    table.refuse(far, None, f"more than {max_snap_m:g} m (max_snap_m) from any road")
    return stops.assign(**{name: table.text(name, required=False) for name in ("stop_code", "name", "zone")})


def _open_stops(feed: Feed, job: ImportJob) -> tuple[Table, str | None]:
    """Read the table of stops, and return it with its coordinate system if it names one."""
    path = feed.path
    crs = None
    if feed.has("stops.txt"):
        table = feed.stops()
    elif path.is_dir():
        raise InputError(
            f"{path}: this folder is not a GTFS feed, as it has no stops.txt. Give the stops' file."
        )
    elif markup.root_tag(path):
        table, crs = matsim.read_stop_facilities(path, job)
    elif layers.is_layer(path):
        table, crs = layers.read_point_layer(path, job)
    else:
        table = job.read(path, names.STOPS, is_count_header)
        if path.name.lower() == "stops.txt" and table.has("stop_lat"):
            use_decimal_points(table)
    if has_counts(table) and not any(map(table.has, names.PLACE)):
        raise InputError(
            f"{path}: it has counts but no places. Give it to --ridership, with the stops' places in --stops. If "
            "it has coordinates, name them with --column lon=HEADER and --column lat=HEADER; the headers are "
            f"{listed([*table.cells, *table.unread], 30)}."
        )
    return job.filter_rows(table, "stop row", "stop_id"), crs


def _open_counts(path: Path, stops_feed: Feed, job: ImportJob) -> Counts:
    """Read the counts of a table, or of a GTFS-ride feed."""
    feed = stops_feed if path == stops_feed.path else Feed(path, job)
    if files := ride_counts.files_of_counts(feed):
        table = job.read(path / files[0], names.RIDERSHIP, is_count_header, feed.read_file(files[0]))
        use_decimal_points(table)
        if files[1:]:
            job.log(f"  {files[1]} counts the same riders, and is not used. --ridership can name it instead.")
    elif path.is_dir() or feed.has("stops.txt"):
        raise InputError(
            f"{path}: it has no board_alight.txt or ridership.txt with counts by stop. Give --ridership a table."
        )
    else:
        table = job.read(path, names.RIDERSHIP, is_count_header)
        feed = stops_feed
    return Counts(job.filter_rows(table, "ridership row", "stop_id"), feed, job)


def _counts_in_feed(feed: Feed, is_needed: bool, job: ImportJob) -> Path | None:
    """Return the feed's path if its own counts are to be used, and warn of counts that are passed over."""
    if is_needed and ride_counts.files_of_counts(feed):
        return feed.path
    for name in filter(feed.has, ("board_alight.txt", "ridership.txt", "rider_trip.txt")):
        option = "--requests" if name == "rider_trip.txt" else "--ridership"
        job.warn(
            f"{feed.path}: its {name} is not used. If it has riders by stop, give that file to {option}."
        )
    return None


def _joined_ridership(counts: Counts, table: Table, stops: pd.DataFrame, job: ImportJob) -> Ridership:
    join = join_counts(counts.table, table, stops, job)
    found = counts.mean_day(join.group, len(join.groups))
    ids = counts.table.text(next(filter(counts.table.has, STOP_KEYS), "stop_id"), required=False)
    counted = set(join.group[job.record_rejected_rows(counts.table, "ridership row", ids)].tolist())
    if lacking := len(stops) - len({stop for group in counted for stop in join.groups[group]}):
        job.log(f"  {lacking:,} stops have no row of ridership, and get 0.")
    by_stop = join.share_out(found.stops, len(stops))
    if found.stops["alightings"].isna().all():
        by_stop["alightings"] = np.nan
    return Ridership(by_stop, found.profile)


def read_stops(
    path: Path,
    ridership: Path | None,
    needs_weights: bool,
    roads: ImportedRoads,
    max_snap_m: float,
    job: ImportJob,
    generate: bool = False,
) -> Stops:
    """Read stops with their ridership. If they have none and `needs_weights` is set, they get weights in its place.

    A feed's own counts are its ridership, unless the user asks to `generate` trips.
    """
    feed = Feed(path, job)
    table, crs = _open_stops(feed, job)
    ridership = ridership or _counts_in_feed(feed, needs_weights and not generate, job)
    counts = Counts(table, feed, job) if not ridership and has_counts(table) else None
    rows = _locate(table, crs, roads, max_snap_m, job)
    if not counts:
        table.refuse(
            rows["stop_id"].where(table.good).duplicated().to_numpy(), None, "an earlier row has this id"
        )
    stops = rows[table.good].drop_duplicates("stop_id").reset_index(names="row")
    index = pd.Index(stops["stop_id"])
    if counts and len(stops):
        if len(stops) < table.good.sum():
            job.log("  Rows of the same stop are added up.")
        found = counts.mean_day(index.get_indexer(pd.Index(rows["stop_id"])), len(stops))
    job.record_rejected_rows(table, "stop row", rows["stop_id"].to_numpy())
    if ridership:
        counts = _open_counts(ridership, feed, job)
        found = _joined_ridership(counts, table, stops, job)
    east, north = roads.axes
    frame = stops.rename(columns={"east": east, "north": north})[["stop_id", "name", east, north, "zone"]]
    if counts:
        return Stops(frame.join(found.stops), found.profile)
    if not needs_weights:
        return Stops(frame.assign(boardings=0))
    if not feed.has("stops.txt"):
        if not markup.root_tag(path):  # MATSim's stops never have counts.
            job.warn(
                f"{path}: no column was recognised as boardings. If there is one, give --column boardings=HEADER."
            )
        return Stops(frame.assign(boardings=1.0, alightings=1.0), weighted_by="equally")
    calls = calls_by_hour(feed, rows["stop_id"].to_numpy())
    calls = calls[calls["stop_id"].isin(index)]
    if not calls["boardings"].any():
        raise InputError(
            f"{path}: nothing departs from the stops near the roads on that day. Choose another --date."
        )
    job.log(f"  {calls['boardings'].sum():,.0f} departures from the stops kept.")
    by_stop = calls.groupby("stop_id")[["boardings", "alightings"]].sum().reindex(index, fill_value=0)
    shares = calls.groupby("hour")["boardings"].sum() / calls["boardings"].sum()
    profile = pd.DataFrame({"hour": shares.index, "weekday": shares.to_numpy().round(8)})
    return Stops(frame.join(by_stop.reset_index(drop=True)), profile, "by their departures")
