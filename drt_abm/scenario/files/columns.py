"""List the files of a scenario folder and their columns."""

import math
import re
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from typing import Any

import pandas as pd

from drt_abm.errors import InputError
from drt_abm.tables import Table, header_key

_PLACE = ["lon", "lat", "x", "y"]
TABLE_SUFFIXES = (".csv", ".xlsx", ".csv.gz")
"""A table's file may have any of these suffixes. If there are several files, the first is read."""
ENDS = ("origin", "destination")
REQUIRED_COLUMNS = {
    "nodes": ["node_id", *_PLACE],
    "links": ["from_node", "to_node"],
    "stops": ["stop_id", *_PLACE, "boardings"],
    "profile": ["hour"],
    "od": ["origin_zone", "destination_zone", "trips"],
    "requests": ["request_id", "time_s", *(f"{end}_{part}" for end in ENDS for part in ["node", *_PLACE])],
    "fleet": ["shuttle_id", "start_node"],
    "incidents": ["from_node", "to_node", "start_s", "end_s", "speed_kmh"],
    "depots": ["node_id"],
    "speeds": ["hour"],
    "population": [*_PLACE, "population"],
    "zones": ["zone_id", "geometry"],
}
LATER_COLUMNS: dict[str, dict[str, Any]] = {
    "links": {"speed_group": ""},
    "requests": {"wheelchairs": 0, "no_show": False}
    | dict.fromkeys(("latest_pickup_s", "earliest_dropoff_s"), math.nan)
    | dict.fromkeys(("arrive_by_s", "cancel_s", "observed_pickup_s", "observed_dropoff_s"), math.nan),
    "fleet": {"vehicle_id": "", "zone_id": ""}
    | dict.fromkeys(
        ("wheelchair_spaces", "break_s", "break_earliest_s", "break_latest_s", "range_km"), math.nan
    ),
}
"""A scenario's table has one of these optional columns only if it is used. Each is listed with its default.

Release 0.1 did not read them, and in this way older scenarios keep their columns and their fingerprints.
"""
OPTIONAL_COLUMNS = {
    "nodes": ["stop_only"],
    "links": ["length_m", "speed_kmh", "travel_time_s", "geometry"],
    "stops": ["alightings", "name", "zone"],
    "od": ["hour"],
    "requests": ["party_size", "earliest_pickup_s", "latest_dropoff_s"],
    "fleet": ["capacity", "shift_start_s", "shift_end_s"],
    "depots": ["charger_kw", "plugs"],
    "speeds": ["from_node", "to_node", "speed_group", "speed_kmh", "speed_factor"],
    "population": ["jobs", "geometry"],
    "zones": [
        "name",
        "hours",
        "start",
        "end",
        "notice_s",
        "book_by",
        "book_days_ahead",
        "linked_to",
        "feature_id",
    ],
}
TABLES = tuple(REQUIRED_COLUMNS)
_KEYS = {
    kind: {
        header_key(name)
        for names in (REQUIRED_COLUMNS, OPTIONAL_COLUMNS, LATER_COLUMNS)
        for name in names.get(kind, [])
    }
    for kind in TABLES
}


def with_later_columns(kind: str, frame: pd.DataFrame) -> pd.DataFrame:
    """Return a scenario's table with every one of `LATER_COLUMNS`, adding the missing ones with their defaults."""
    return frame.assign(**{name: value for name, value in LATER_COLUMNS[kind].items() if name not in frame})


def is_known(kind: str, header: str) -> bool:
    """Return whether a table of this kind has a use for a column with this header."""
    return header_key(header) in _KEYS[kind]


def _near_misses(optional: Iterable[str], unknown: list[str], table: Table) -> Iterator[tuple[str, str]]:
    """Yield each optional column that is missing, with each unknown header that looks like it."""
    for name in optional:
        if table.has(name):
            continue
        stem = re.sub(r"_(m|s|km|kmh|kw)$", "", name)
        for header in unknown:
            key = header_key(header)
            other_unit = stem != name and key.startswith(header_key(stem)) and len(key) <= len(stem) + 4
            if other_unit or get_close_matches(key, [header_key(name)], cutoff=0.8):
                yield name, header


def note_unknown_columns(kind: str, table: Table) -> None:
    """Note the columns that are not used. One that looks like a missing optional column is an error."""
    if kind in ("profile", "population"):  # They have a use for columns of any name.
        return
    unknown = [header for header in table.cells if not is_known(kind, header)] + table.unread
    for name, header in _near_misses(OPTIONAL_COLUMNS.get(kind, []), unknown, table):
        raise InputError(
            f"{table.source}: there is no use for a column '{header}'. Did you mean '{name}'? Rename "
            f"it (and check its unit), or call it 'note_{header}_unused' to have it ignored."
        )
    # These are no error, because a scenario that an earlier release opened must still open.
    for name, header in _near_misses(LATER_COLUMNS.get(kind, []), unknown, table):
        table.notes.append(
            f"{table.source}: the column '{header}' is not used. If it means '{name}', rename it and check its unit."
        )
    if unknown:
        table.notes.append(f"{table.source}: columns not used: {', '.join(unknown)}.")
