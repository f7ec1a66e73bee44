"""Check the tables of stops, the hourly profile, trips between zones, and requests."""

import math
import re

import numpy as np
import pandas as pd

from drt_abm.errors import InputError
from drt_abm.scenario.files.columns import ENDS
from drt_abm.scenario.files.network_tables import MAX_TIME_S, PAST_MIDNIGHT, Nodes, read_places
from drt_abm.settings import day_type_key
from drt_abm.tables import Table, values

MAX_COUNT = 1e9
MAX_PEOPLE = 10_000
"""No party is larger than this, and no shuttle has more seats."""
NOT_A_DURATION = f"It is a time of day, not a duration. {PAST_MIDNIGHT}"


def parse_hour(text: str) -> float | None:
    """Return the hour at which a text such as 08:00, 8 am or 08-09 starts.

    The text must come from `values.tidy`.
    """
    if span := re.fullmatch(r"(\d\d?)(?::00|시|h)? ?[-~\u2013] ?(\d\d?)(?::00|:59|시|h)?", text):
        return float(span[1]) if (int(span[2]) - int(span[1])) % 24 <= 1 else None
    seconds = values.parse_time(text)
    return None if seconds is None else seconds / 3600


def read_hours(table: Table, default: float | None) -> np.ndarray:
    """Return the column `hour` as whole hours from 0 to 23."""
    return table.numbers("hour", default, 0, 23, whole=True, other=parse_hour, what="an hour from 0 to 23")


def _percentage(text: str) -> float | None:
    number = values.parse_number(text[:-1].strip().replace(",", "."), ".") if text.endswith("%") else None
    return None if number is None else float(f"{number / 100:.15g}")


def check_stops(table: Table, nodes: Nodes) -> pd.DataFrame:
    """Check stops.csv, and return it as `Scenario.stops` has it."""
    ids = table.ids("stop_id")
    x, y = read_places(table, nodes.crs)
    boardings = table.numbers("boardings", None, 0, MAX_COUNT)
    alightings = table.numbers("alightings", math.nan, 0, MAX_COUNT)
    return pd.DataFrame(
        {
            "stop_id": ids,
            "name": table.text("name", required=False),
            "x": x,
            "y": y,
            "boardings": boardings,
            "alightings": np.where(np.isnan(alightings), boardings, alightings),
            "zone": table.text("zone", required=False),
        }
    )


def check_profile(table: Table) -> pd.DataFrame:
    """Check profile.csv, and return it with a row for each of the 24 hours."""
    hours = read_hours(table, None).astype(int)
    table.refuse(pd.Index(hours).duplicated(), "hour", "{} is used twice", "Give each hour one row.")
    days = [header for header in table.cells if header != table.header("hour")]
    text_columns = [day for day in days if not re.search(r"\d", "".join(table.text(day, required=False)))]
    days = [day for day in days if day not in text_columns]
    if text_columns:
        table.notes.append(
            f"{table.source}: columns not used, as they hold no numbers: {', '.join(text_columns)}."
        )
    if not days:
        raise InputError(
            f"{table.source}: there are no shares. Give a column such as weekday, and a row an hour."
        )
    profile = {"hour": np.arange(24)}
    for day in days:
        shares = table.numbers(day, 0, low=0, other=_percentage)
        table.refuse(shares > 1, day, "{} is more than the whole day", "Write shares, such as 0.08 or 8%.")
        profile[day_type_key(day)] = np.bincount(hours, shares, minlength=24)
    return pd.DataFrame(profile)


def check_od(table: Table, stops: pd.DataFrame | None) -> pd.DataFrame:
    """Check od.csv against the zones of the stops, and return it as `Scenario.od` has it."""
    origins = table.text("origin_zone")
    destinations = table.text("destination_zone")
    hours = read_hours(table, math.nan)
    trips = table.numbers("trips", None, 0, MAX_COUNT)
    named = {*origins.tolist(), *destinations.tolist()}
    unknown_zones = sorted(named - set([] if stops is None else stops["zone"].tolist()))
    if named and len(unknown_zones) == len(named):
        raise InputError(
            f"{table.place(0, 'origin_zone')}: no stop is in the zone {origins[0]!r}, or any other of "
            "this table. Give the stops a column zone with the same names, or remove this table."
        )
    if unknown_zones:
        shown = ", ".join(unknown_zones[:5]) + (", ..." if len(unknown_zones) > 5 else "")
        table.notes.append(
            f"{table.source}: no stop is in these zones, so their trips are not drawn: {shown}."
        )
    return pd.DataFrame(
        {"origin_zone": origins, "destination_zone": destinations, "hour": hours, "trips": trips}
    )


def _end_columns(table: Table, nodes: Nodes, end: str) -> dict[str, np.ndarray]:
    """Return the columns for one end of each request.

    Where a row has both a node and coordinates, the node counts.
    """
    node, east, north = (
        f"{end}_{part}" for part in (("node", "lon", "lat") if nodes.crs else ("node", "x", "y"))
    )
    placed = any(table.has(f"{end}_{part}") for part in ("lon", "lat", "x", "y"))
    if not placed and not table.has(node):
        raise InputError(
            f"{table.source}: there is no {end}. Add the column {node}, or the columns {east} and {north}."
        )
    ids, rows = nodes.find(table, node, required=not placed)
    x, y = nodes.xy[rows].T
    if placed and (rows < 0).any():
        given_x, given_y = read_places(table, nodes.crs, f"{end}_", math.nan)
        for name in (east, north):
            table.require(name)
        lacking = (rows < 0) & np.isnan(given_x + given_y)
        if lacking.any():
            remedy = f"Give {east} and {north}, or {node}."
            for name in (east, north):
                table.refuse(
                    lacking & np.isnan(table.numbers(name, math.nan)), name, "{} is no place", remedy
                )
        x, y = np.where(rows < 0, given_x, x), np.where(rows < 0, given_y, y)
    return {node: ids, f"{end}_x": x, f"{end}_y": y}


def read_optional_time(table: Table, name: str) -> np.ndarray:
    """Read an optional time of day, with NaN where there is none."""
    return table.times_of_day(name, math.nan, high=MAX_TIME_S)


def read_latest_time(table: Table, name: str) -> np.ndarray:
    """Read an optional latest time, where `inf` is the same as none."""
    seconds = table.times_of_day(name, math.nan, high=MAX_TIME_S, infinite=True)
    return np.where(np.isinf(seconds), np.nan, seconds)


def check_requests(table: Table, nodes: Nodes) -> pd.DataFrame:
    """Check requests.csv, and return it as `Scenario.requests` has it."""
    columns = {"request_id": table.ids("request_id"), "time_s": table.times_of_day("time_s", high=MAX_TIME_S)}
    for end in ENDS:
        columns |= _end_columns(table, nodes, end)
    columns |= _party_and_times(table, columns["time_s"])
    return pd.DataFrame(columns)


def _party_and_times(table: Table, time_s: np.ndarray) -> dict[str, np.ndarray]:
    """Return the optional columns of requests.csv, and refuse times that are out of order."""
    times = {"time_s": time_s}

    def refuse_before(name: str, *others: str) -> None:
        for other in others:
            table.refuse(times[name] < times[other], name, f"{{}} is before {other}", NOT_A_DURATION)

    times["earliest_pickup_s"] = read_optional_time(table, "earliest_pickup_s")
    times["latest_dropoff_s"] = read_latest_time(table, "latest_dropoff_s")
    refuse_before("earliest_pickup_s", "time_s")
    refuse_before("latest_dropoff_s", "time_s", "earliest_pickup_s")

    party = table.numbers("party_size", 1, 1, MAX_PEOPLE, whole=True).astype(np.int64)
    wheelchairs = table.numbers("wheelchairs", 0, 0, MAX_PEOPLE, whole=True).astype(np.int64)
    table.refuse(
        wheelchairs > party,
        "wheelchairs",
        "{} is more than party_size",
        "Count those who stay in a wheelchair in both columns.",
    )

    times["arrive_by_s"] = read_latest_time(table, "arrive_by_s")
    times["cancel_s"] = read_latest_time(table, "cancel_s")
    refuse_before("arrive_by_s", "time_s", "earliest_pickup_s")
    refuse_before("cancel_s", "time_s")

    times["latest_pickup_s"] = read_latest_time(table, "latest_pickup_s")
    refuse_before("latest_pickup_s", "time_s", "earliest_pickup_s")

    times["earliest_dropoff_s"] = read_optional_time(table, "earliest_dropoff_s")
    refuse_before("earliest_dropoff_s", "time_s")
    refuse_before("latest_dropoff_s", "earliest_dropoff_s")
    refuse_before("arrive_by_s", "earliest_dropoff_s")

    times["observed_pickup_s"] = read_optional_time(table, "observed_pickup_s")
    times["observed_dropoff_s"] = read_optional_time(table, "observed_dropoff_s")
    refuse_before("observed_dropoff_s", "observed_pickup_s")

    # The order of these columns is part of a scenario's fingerprint.
    return {
        "party_size": party,
        "earliest_pickup_s": times["earliest_pickup_s"],
        "latest_dropoff_s": times["latest_dropoff_s"],
        "wheelchairs": wheelchairs,
        "latest_pickup_s": times["latest_pickup_s"],
        "earliest_dropoff_s": times["earliest_dropoff_s"],
        "arrive_by_s": times["arrive_by_s"],
        "cancel_s": times["cancel_s"],
        "no_show": table.flags("no_show"),
        "observed_pickup_s": times["observed_pickup_s"],
        "observed_dropoff_s": times["observed_dropoff_s"],
    }
