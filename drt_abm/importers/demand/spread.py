"""Generate requests, either spread over a network or drawn from a table of trips between zones."""

import numpy as np
import pandas as pd

from drt_abm.errors import InputError
from drt_abm.importers.demand.trip_times import STARTS
from drt_abm.importers.job import ImportJob, require_columns
from drt_abm.importers.network.roads import ImportedRoads
from drt_abm.importers.parsing.dates import keep_dates, read_days_and_seconds
from drt_abm.importers.parsing.unused import REPEATED_ROWS, warn_of_unused
from drt_abm.scenario.demand.ridership import SHORTEST_TRIP_M
from drt_abm.scenario.files.columns import ENDS
from drt_abm.scenario.files.demand_tables import MAX_COUNT, parse_hour
from drt_abm.settings import Settings
from drt_abm.tables import Table
from drt_abm.tables.read import MAX_ROWS

_REDRAWS = 20


def _requests(
    times: np.ndarray, origins: np.ndarray, destinations: np.ndarray, roads: ImportedRoads
) -> pd.DataFrame:
    order = np.argsort(times, kind="stable")
    ids = roads.nodes["node_id"].to_numpy()
    ends = {"origin_node": ids[origins[order]], "destination_node": ids[destinations[order]]}
    return pd.DataFrame({"request_id": np.arange(1, len(order) + 1), "time_s": times[order], **ends})


def generate_between_nodes(count: int, roads: ImportedRoads, settings: Settings) -> pd.DataFrame:
    """Draw trips between random nodes, at least 300 m apart if the network allows, evenly over the day."""
    rng = np.random.default_rng(settings.seed)
    xy = roads.node_metres
    origins = rng.integers(len(xy), size=count)
    destinations = origins.copy()
    for _ in range(_REDRAWS):
        short = np.hypot(*(xy[origins] - xy[destinations]).T) < SHORTEST_TRIP_M
        destinations[short] = (origins[short] + rng.integers(1, len(xy), size=short.sum())) % len(xy)
    return _requests(rng.integers(settings.start_s, settings.end_s, size=count), origins, destinations, roads)


def is_matrix(table: Table) -> bool:
    """Return whether a table counts trips between zones or nodes, rather than listing trips with their times."""
    return not any(map(table.has, STARTS)) and (table.has("origin_zone") or table.has("trips"))


def _days_counted(table: Table, job: ImportJob) -> float:
    """Return how many days' trips the table adds up to."""
    count = job.days or 1
    if table.has("date"):
        days = read_days_and_seconds(table, "date", job)[0]
        table.refuse(np.isnan(days), "date", "{} is not a date")
        keep_dates(table, days, job)
        count *= max(len(np.unique(days[table.good])), 1)
    if count != 1:
        job.log(f"  Trips are the mean of {count:g} days; --date can choose the days.")
    return count


def draw_from_matrix(
    table: Table, count: int | None, roads: ImportedRoads, settings: Settings, job: ImportJob
) -> pd.DataFrame:
    """Draw requests for the table's trips, or `count` of them in proportion.

    A zone is the nodes that name it, or the node of its id.
    """
    zones = {id: np.array([row]) for row, id in enumerate(roads.nodes["node_id"])}
    by_node = dict(zones)
    zones |= {str(zone): rows for zone, rows in roads.nodes.groupby("zone").indices.items() if zone}
    members = []
    for end in ENDS:
        name, known = (f"{end}_node", by_node) if table.has(f"{end}_node") else (f"{end}_zone", zones)
        require_columns(table, name, "trips")
        members.append([known.get(zone) for zone in table.text(name)])
        table.refuse(
            np.array([rows is None for rows in members[-1]], bool), None, f"no node is in its {end} zone"
        )
    trips = table.numbers("trips", None, 0, MAX_COUNT)
    hours = table.numbers("hour", np.nan, 0, 30, whole=True, other=parse_hour, what="an hour")
    job.warn_of_many_faults(table)
    days = _days_counted(table, job)
    good = np.flatnonzero(job.record_rejected_rows(table, "pair", ""))
    job.report_riders_kept(table, trips, "trips")
    trips = trips / days
    warn_of_unused(table, REPEATED_ROWS, job)
    total = trips[good].sum()
    count = round(total) if count is None else count
    if not total or not 0 < count <= MAX_ROWS:
        raise InputError(f"{table.source}: it has {total:,.0f} trips. Give --trips, from 1 to {MAX_ROWS:,}.")
    rng = np.random.default_rng(settings.seed)
    # Evenly spaced draws give each pair its share to within one trip, and whole counts exactly.
    marks = (np.arange(count) + rng.uniform(0.01, 0.99)) * total / count
    rows = good[np.searchsorted(np.cumsum(trips[good]), marks).clip(max=len(good) - 1)]
    origins, destinations = np.zeros((2, count), dtype=int)
    for i, (row, a, b) in enumerate(zip(rows.tolist(), *rng.random((2, count)).tolist(), strict=True)):
        start = members[0][row]
        end = members[1][row]
        assert start is not None and end is not None
        origins[i] = start[int(a * len(start))]
        end = end[end != origins[i]] if len(end) > 1 else end
        destinations[i] = end[int(b * len(end))]
    all_day = rng.integers(settings.start_s, settings.end_s, size=count)
    times = np.where(np.isnan(hours[rows]), all_day, hours[rows] * 3600 + rng.integers(3600, size=count))
    job.log(
        f"  Generated {count:,} requests from its {total:,.0f} trips, at random times and nodes of the zones."
    )
    return _requests(times, origins, destinations, roads)
