"""This module reads a run's tables back. They may have been opened in a spreadsheet and saved since."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from drt_abm.errors import InputError
from drt_abm.fleet.state import HALTS, PURPOSES
from drt_abm.results.columns import place_axes
from drt_abm.results.shifts import no_halts
from drt_abm.tables import read_csv

TABLE_FILES = {
    "trips": "trips.csv",
    "legs": "legs.csv",
    "fleet": "shuttles.csv",
    "halts": "halts.csv",
    "trace": "trace.csv",
}
"""Each table of `Results` is stored in this file."""
_TEXT_COLUMNS = (
    *("feeds", "hub_stop_id"),
    *("request_id", "status", "reason", "shuttle_id", "origin_node", "destination_node", "start_node"),
    *("purpose", "component", "event", "detail", "vehicle_id", "kind"),
)
# The columns that reports and plots read: text, then numbers that every row has, then those that some rows have.
_NEEDED_COLUMNS = {
    "trips": (
        ["request_id", "status", "reason", "shuttle_id"],
        ["time_s", "ready_s", "party_size"],
        [
            *("pickup_s", "dropoff_s", "wait_s", "ride_s", "direct_s", "walk_s"),
            *("promised_pickup_s", "promised_dropoff_s", "latest_dropoff_s"),
        ],
    ),
    "legs": (["shuttle_id", "purpose"], ["depart_s", "arrive_s", "distance_m", "onboard"], []),
    "fleet": (["shuttle_id"], ["capacity"], ["shift_start_s", "shift_end_s"]),
    "halts": (["shuttle_id", "kind", "request_id"], ["start_s", "end_s"], ["charged_km"]),
}
_SINCE_FORMAT_2 = {"trips": ["wheelchairs", "door_to_door_s"], "fleet": ["vehicle_id", "range_km"]}
_PLACES = {
    "trips": ("origin", "destination"),
    "legs": ("from", "to"),
    "fleet": ("start",),
    "halts": ("place",),
}
_SORTED_BY = {"trips": "time_s", "legs": "arrive_s", "halts": "start_s"}


def _altered_error(path: Path, how: str) -> InputError:
    return InputError(f"{path}: this is not as drt-abm wrote it ({how}). Restore it, or run again.")


def _read(path: Path, kind: str, version: int) -> pd.DataFrame:
    """Read one table, check that it has the columns and numbers that reports need, and restore its order."""
    table = read_csv(path, _TEXT_COLUMNS)
    texts, always, sometimes = _NEEDED_COLUMNS[kind]
    axes = place_axes(table, _PLACES[kind][0])
    always = [*always, *(f"{end}_{axis}" for end in _PLACES[kind] for axis in axes)]
    later = _SINCE_FORMAT_2.get(kind, []) if version > 1 else []
    for column in (*texts, *always, *sometimes, *later):
        if column not in table:
            raise _altered_error(path, f"it has no comma-separated column {column}")
    for column in (*always, *sometimes):
        numbers = pd.to_numeric(table[column], errors="coerce")
        needs_number = table[column].notna() | (column in always)
        if (bad := needs_number & ~np.isfinite(numbers)).any():
            raise _altered_error(path, f"row {bad.argmax() + 2}, column {column} is not a plain number")
        table[column] = numbers
    if kind in _SORTED_BY:
        table = table.sort_values(_SORTED_BY[kind], kind="stable", ignore_index=True)
    return table


def read_tables(folder: Path, summary: dict[str, Any], shuttles: int) -> dict[str, pd.DataFrame]:
    """Read the tables in a run's folder, and return them by their names in `Results`."""
    version = summary["format_version"]
    kinds = [kind for kind in _NEEDED_COLUMNS if kind != "halts" or version > 1]
    tables = {kind: _read(folder / TABLE_FILES[kind], kind, version) for kind in kinds}
    _check_against_summary(folder, tables, summary, shuttles)
    if (folder / TABLE_FILES["trace"]).exists():
        tables["trace"] = read_csv(folder / TABLE_FILES["trace"], _TEXT_COLUMNS)
    return tables


def _check_against_summary(
    folder: Path, tables: dict[str, pd.DataFrame], summary: dict[str, Any], shuttles: int
) -> None:
    """Refuse tables that no longer agree with the summary, as they would make a report that contradicts itself."""
    trips, legs, fleet = tables["trips"], tables["legs"], tables["fleet"]
    ids = fleet["shuttle_id"]
    served = trips[trips["status"] == "served"]
    halts = tables["halts"] if "halts" in tables else no_halts(fleet)
    is_known = halts["kind"].isin(HALTS) & halts["shuttle_id"].isin(ids)
    no_shows = halts["request_id"].isin(trips["request_id"][trips["status"] == "no_show"])
    shifts = fleet[["shuttle_id", "shift_start_s"]].drop_duplicates()
    for kind, what, found, expected in (
        ("fleet", "shuttles", ids.nunique(), shuttles),
        ("fleet", "rows", len(ids), len(shifts)),
        ("halts", "halts of a known kind and shuttle", is_known.sum(), len(halts)),
        ("halts", "charges", (halts["kind"] == "charge").sum(), summary["charges"] or 0),
        ("halts", "no-shows", no_shows.sum(), summary["no_shows"]),
        ("trips", "requests", len(trips), summary["requests"]),
        ("trips", "served trips", served["shuttle_id"].isin(ids).sum(), summary["served"]),
        (
            "trips",
            "seconds of mean wait",
            served["wait_s"].sum() / max(len(served), 1),
            summary["mean_wait_s"] or 0,
        ),
        ("legs", "drives of a known purpose", legs["purpose"].isin(PURPOSES).sum(), len(legs)),
        ("legs", "km", legs["distance_m"][legs["shuttle_id"].isin(ids)].sum() / 1000, summary["vehicle_km"]),
    ):
        if not math.isclose(found, expected, abs_tol=1e-3):
            raise _altered_error(
                folder / TABLE_FILES[kind],
                f"it gives {found:,.10g} {what}, where the run had {expected:,.10g}",
            )
