"""Import trip records, such as taxi or booking logs, and fleets."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from drt_abm.errors import InputError
from drt_abm.importers import matsim
from drt_abm.importers.demand import trip_times
from drt_abm.importers.demand.matsim_plans import read_plans
from drt_abm.importers.job import OUTSIDE_THE_AREA, ImportJob, require_columns
from drt_abm.importers.network.roads import ImportedRoads
from drt_abm.importers.parsing import markup, names, statuses, unused
from drt_abm.importers.parsing.dates import keep_dates
from drt_abm.scenario.files.columns import ENDS
from drt_abm.scenario.files.demand_tables import MAX_PEOPLE
from drt_abm.scenario.files.fleet_tables import read_break_lengths, read_capacity, read_wheelchair_spaces
from drt_abm.scenario.projection import to_lonlat
from drt_abm.tables import Table, header_key, values


def open_requests(path: Path, roads: ImportedRoads, job: ImportJob) -> Table:
    """Read a table of trips, or MATSim's plans, as a table of `names.REQUESTS`."""
    if (root := markup.root_tag(path)) in ("population", "plans"):
        return read_plans(path, roads, job)
    if root:
        raise InputError(f"{path}: this XML is not MATSim plans. Give plans, or a table of trips.")
    return job.filter_rows(job.read(path, names.REQUESTS), "trip", "request_id")


def _positions_in(ids: np.ndarray, known: pd.Series) -> np.ndarray:
    """Return the position of each id in `known`, or -1."""
    return pd.Index(known.to_numpy(object), dtype=object).get_indexer(pd.Index(ids, dtype=object))


def _end_columns(
    table: Table, end: str, roads: ImportedRoads, stops: pd.DataFrame | None, job: ImportJob
) -> dict[str, np.ndarray]:
    """Place one end of each trip by its coordinates, or failing those by its stop or its node."""
    placed = any(table.has(f"{end}_{axis}") for axis in ("lon", "lat", "x", "y"))
    by_stop = stops is not None and table.has(f"{end}_stop")
    if not (placed or by_stop or table.has(f"{end}_node")):
        if table.has(f"{end}_stop"):
            raise InputError(f"{table.source}: trips are between stops. Give their places with --stops.")
        require_columns(table, f"{end}_{roads.axes[0]}")
    east, north = roads.read_points(table, f"{end}_", job) if placed else np.full((2, len(table)), np.nan)
    if stops is not None and by_stop:
        rows = _positions_in(
            table.references(f"{end}_stop", stops["stop_id"], required=False), stops["stop_id"]
        )
        table.refuse(np.isnan(east) & (rows < 0), None, f"its {end} is not among the stops kept")
        at_stop = stops[list(roads.axes)].to_numpy()[rows].T
        east, north = np.where(np.isnan(east), at_stop, (east, north))
    nodes = table.references(f"{end}_node", roads.raw.nodes["node_id"], required=False)
    nodes = np.where(np.isnan(east), nodes, "")
    table.refuse(np.isnan(east) & (nodes == ""), None, f"its {end} has no coordinates")
    named = nodes != ""
    table.refuse(
        named & (_positions_in(nodes, roads.raw.nodes["node_id"]) < 0), None, f"its {end} is not a node"
    )
    table.refuse(
        named & (_positions_in(nodes, roads.nodes["node_id"]) < 0),
        None,
        f"its {end} is a node that was set aside",
    )
    return {f"{end}_node": nodes, f"{end}_{roads.axes[0]}": east, f"{end}_{roads.axes[1]}": north}


def _straight_m(ends: dict[str, np.ndarray], roads: ImportedRoads) -> np.ndarray:
    """Return the distance between the ends of each trip."""
    at_nodes = roads.nodes[list(roads.axes)].to_numpy()
    places = []
    for end in ENDS:
        rows = _positions_in(ends[f"{end}_node"], roads.nodes["node_id"])
        given = [ends[f"{end}_{axis}"] for axis in roads.axes]
        places.append(roads.metres(*np.where(rows >= 0, at_nodes[rows].T, given)))
    origins, destinations = np.where(np.isfinite(places), places, np.nan)
    return np.hypot(*(destinations - origins).T)


def _wheelchair_count(text: str) -> float:
    """Read a cell that says yes or no, or names a kind of space, as 1 or 0. Return -1 if it says neither."""
    if re.fullmatch(r"(?:no|non|without)\W.*|amb\w*|walk\w*|standard|seat|cane", text):
        return 0
    names_a_wheelchair = re.search(r"wheel|scooter|rollstuhl|휠체어|^(?:wc|wav)$", text)
    return values.FLAGS.get(text, 1 if names_a_wheelchair else -1)


def _party(table: Table, job: ImportJob) -> tuple[np.ndarray, np.ndarray]:
    """Return the number of people on each trip, and how many of them are in wheelchairs."""
    party = table.numbers("party_size", 1, 0, MAX_PEOPLE, whole=True)
    wheelchairs = table.numbers("wheelchairs", 0, high=MAX_PEOPLE, whole=True, other=_wheelchair_count)
    if (unclear := table.good & (wheelchairs < 0)).any():
        job.warn(
            f"{table.place(int(unclear.argmax()), 'wheelchairs')}: this is neither a count, nor yes or no. "
            f"The {unclear.sum():,} such trips count as having no wheelchair."
        )
    return party, wheelchairs.clip(min=0)


def _warn_of_unused(table: Table, dated: bool, job: ImportJob) -> None:
    booked = table.has("time") and not trip_times.time_is_the_pickup(table)
    covered = {"date": dated, "booked": booked, "status": table.has("cancel_reason")}
    covered["observed_pickup"] = trip_times.time_is_the_pickup(table)
    covered["duration"] = table.has("observed_dropoff")
    unused.warn_of_unused(table, unused.TRIPS, job, [name for name in covered if covered[name]])
    if table.has("trips") and header_key(table.header("trips")) != "total":  # which is usually the fare
        counts = table.plain_numbers("trips")[table.good]
        if (counts > 1).any():
            header = table.header("trips")
            job.warn(
                f"{table.source}: each row is one request, though {header} adds up to {np.nansum(counts):,.0f}. "
                f'If it counts the riders of a row, give --column "party_size={header}".'
            )


def _unique_ids(table: Table, job: ImportJob) -> np.ndarray:
    ids = table.text("request_id", required=False)
    if (blank := ids == "").any():
        ids[blank] = [f"row-{row}" for row in table.rows[blank]]
    rows = np.flatnonzero(table.good)
    if len(repeated := rows[pd.Index(ids[rows], dtype=object).duplicated()]):
        job.warn(f"{table.source}: {len(repeated):,} trips repeat an id, and get their row added to it.")
        ids[repeated] = [f"{id}@{row}" for id, row in zip(ids[repeated], table.rows[repeated], strict=True)]
    return ids


def read_requests(
    table: Table, roads: ImportedRoads, stops: pd.DataFrame | None, job: ImportJob
) -> pd.DataFrame:
    """Turn a table of trips into the rows of requests.csv, and set aside those that cannot be used."""
    totals = table.row_of_totals("request_id")
    table.refuse(totals, None, "a row of totals")
    record_times = trip_times.read_times(table, job)
    keep_dates(table, record_times.day, job)
    ends = {
        name: column for end in ENDS for name, column in _end_columns(table, end, roads, stops, job).items()
    }
    if table.has("duration"):
        record_times = trip_times.with_durations(table, record_times, _straight_m(ends, roads), job)
    party, wheelchairs = _party(table, job)
    outcomes = statuses.read_outcomes(table, has_cancel_time=~np.isnan(record_times.by_name["cancel"]))
    for end in ENDS:
        outside = roads.outside_area(*(ends[f"{end}_{axis}"] for axis in roads.axes))
        table.refuse(outside, None, f"its {end} is {OUTSIDE_THE_AREA}")
    record_times = trip_times.from_first_midnight(table, record_times, job)
    ids = _unique_ids(table, job)
    times = trip_times.time_columns(table, record_times, outcomes, job)
    if nobody := int((table.good & (party == 0) & (wheelchairs == 0)).sum()):
        job.log(f"  {nobody:,} trips have 0 passengers, and count as 1.")
    if larger := int((table.good & (wheelchairs > party)).sum()):
        job.log(f"  {larger:,} trips have more wheelchairs than passengers, and count a rider for each.")
    party = np.maximum(party, wheelchairs).clip(min=1)
    riders = {"party_size": party, "wheelchairs": wheelchairs, "no_show": outcomes == statuses.NO_SHOW}
    requests = pd.DataFrame({"request_id": ids, **times, **ends, **riders})
    requests = requests[job.record_rejected_rows(table, "trip", ids)]
    job.report_riders_kept(table, np.where(party <= MAX_PEOPLE, party, 1), "riders", ~totals)
    statuses.report_outcomes(table, outcomes, job)
    _warn_of_unused(table, not np.isnan(record_times.day).all(), job)
    job.warnings += table.warnings
    return requests


def _shift_ids(table: Table) -> tuple[np.ndarray, np.ndarray]:
    """Return the ids of the shifts and of their vehicles.

    A roster may name only the vehicle, once for each shift.
    """
    vehicles = table.text("vehicle_id", required=False)
    if not table.has("shuttle_id"):
        return np.arange(1, len(table) + 1), vehicles
    table.refuse(table.row_of_totals("shuttle_id"), None, "a row of totals", "Delete it.")
    table.warn_of_lookalikes("shuttle_id")
    ids = pd.Series(table.text("shuttle_id"))
    if table.has("vehicle_id") or not table.has("shift_start") or ids.is_unique:
        return table.ids("shuttle_id"), vehicles
    numbers = ids.groupby(ids).cumcount() + 1
    shift_ids = [id if n == 1 else f"{id}#{n}" for id, n in zip(ids, numbers, strict=True)]
    return np.array(shift_ids), ids.to_numpy()


def read_fleet(path: Path, roads: ImportedRoads, job: ImportJob) -> pd.DataFrame:
    """Read a table of shuttles, or MATSim's vehicles, as the rows of fleet.csv.

    A fault in a fleet is an error, because one shuttle less would change every result.
    """
    is_xml = markup.root_tag(path)
    table = matsim.read_vehicles(path, roads.raw.link_heads, job) if is_xml else job.read(path, names.FLEET)
    job.filter_rows(table, "shuttle", "shuttle_id")
    table.reasons = None  # From here on a bad cell raises an error again.
    if not len(table):
        raise InputError(f"{path}: there are no shuttles in it. Check that it is the right file.")
    ids, vehicles = _shift_ids(table)
    if any(map(table.has, ("lon", "lat", "x", "y"))) and not table.has("start_node"):
        xy = roads.metres(*roads.read_points(table, "", job))
        table.refuse(np.isnan(xy[:, 0]), None, "the shuttle has no coordinates", "Fill them in.")
        nodes = np.full(len(table), "", dtype=object)
    else:
        require_columns(table, "start_node")
        nodes = table.text("start_node")
        rows = _positions_in(nodes, roads.raw.nodes["node_id"])
        table.refuse(rows < 0, "start_node", "{} is not a node", "Name a node of the network.")
        x, y = roads.raw.nodes[["x", "y"]].to_numpy()[rows].T
        xy = roads.metres(*to_lonlat(roads.raw.crs, x, y)) if roads.raw.crs else np.column_stack([x, y])
    if (moved := _positions_in(nodes, roads.nodes["node_id"]) < 0).any():
        distance, nearest = KDTree(roads.node_metres).query(xy[moved])
        nodes[moved] = roads.nodes["node_id"].to_numpy()[nearest]
        report = job.warn if np.max(distance) > 1000 else job.log
        report(
            f"  {moved.sum():,} shuttles start at the nearest node kept, up to {np.max(distance):,.0f} m away."
        )
    start = table.times_of_day("shift_start", np.nan)
    end = table.times_of_day("shift_end", np.nan, infinite=True)
    table.refuse(
        end <= start, "shift_end", "{} is not after the shift's start", "Past midnight, write as in 25:30."
    )
    capacity = read_capacity(table)
    fleet = pd.DataFrame(
        {
            "shuttle_id": ids,
            "start_node": nodes,
            "capacity": capacity,
            "shift_start_s": start,
            "shift_end_s": end,
            "zone_id": table.text("zone_id", required=False),
            "vehicle_id": vehicles,
            "wheelchair_spaces": read_wheelchair_spaces(table),
            "range_km": table.numbers("range_km", np.nan, 0.1, infinite=True),
            "break_s": read_break_lengths(table, "break"),
            "break_earliest_s": table.times_of_day("break_earliest", np.nan),
            "break_latest_s": table.times_of_day("break_latest", np.nan),
        },
        index=table.rows,
    )
    unused.warn_of_unused(table, unused.FLEET, job)
    job.warnings += table.warnings
    return fleet
