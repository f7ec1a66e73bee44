"""Check the tables of the fleet and its depots."""

import math

import numpy as np
import pandas as pd

from drt_abm.engine.clock import format_clock
from drt_abm.errors import InputError
from drt_abm.scenario.files.demand_tables import (
    MAX_PEOPLE,
    NOT_A_DURATION,
    read_latest_time,
    read_optional_time,
)
from drt_abm.scenario.files.network_tables import MAX_TIME_S, PAST_MIDNIGHT, Nodes
from drt_abm.tables import Table

_VEHICLE_COLUMNS = ("zone_id", "start_node", "capacity", "wheelchair_spaces", "range_km")
_LIKELY_BREAK_S = (2 * 60, 8 * 3600)


def check_fleet(table: Table, nodes: Nodes) -> pd.DataFrame:
    """Check fleet.csv, and return it as `Scenario.fleet` has it."""
    ids = table.ids("shuttle_id")
    (depots, _) = nodes.find(table, "start_node")
    if not len(table):
        raise InputError(f"{table.source}: there are no shuttles. Add a row for each, or remove this table.")
    start = read_optional_time(table, "shift_start_s")
    end = read_latest_time(table, "shift_end_s")
    table.refuse(
        end <= np.nan_to_num(start), "shift_end_s", "{} is not after the shift's start", PAST_MIDNIGHT
    )
    range_km = table.numbers("range_km", math.nan, 0.1, 100_000, infinite=True)
    fleet = pd.DataFrame(
        {
            "shuttle_id": ids,
            "start_node": depots,
            "capacity": read_capacity(table),
            "shift_start_s": start,
            "shift_end_s": end,
            "vehicle_id": table.text("vehicle_id", required=False),
            "wheelchair_spaces": read_wheelchair_spaces(table),
            **_breaks(table, np.nan_to_num(start), end),
            "range_km": range_km,
            "zone_id": table.text("zone_id", required=False),
        }
    )
    _check_vehicles(table, fleet)
    return fleet


def read_capacity(table: Table) -> np.ndarray:
    """Read each shuttle's seats, with NaN where they are not given."""
    return table.numbers("capacity", math.nan, 1, MAX_PEOPLE, whole=True)


def read_wheelchair_spaces(table: Table) -> np.ndarray:
    """Read each shuttle's spaces for wheelchairs, with NaN where they are not given."""
    return table.numbers("wheelchair_spaces", math.nan, 0, MAX_PEOPLE, whole=True)


def read_break_lengths(table: Table, name: str) -> np.ndarray:
    """Read the breaks' seconds, and warn of lengths that seem to be minutes, or minutes and seconds."""
    length = table.seconds(name, math.nan, high=MAX_TIME_S)
    shortest, longest = _LIKELY_BREAK_S
    if (odd := (length > 0) & ((length < shortest) | (length > longest))).any():
        row = int(odd.argmax())
        table.warnings.append(
            f"{table.place(row, name)}: this break is read as {length[row]:,g} seconds. "
            "Write 1800 or 0:30 for half an hour."
        )
    return length


def _breaks(table: Table, start: np.ndarray, end: np.ndarray) -> dict[str, np.ndarray]:
    """Return the columns of the breaks, and refuse a break that does not fit into its shift."""
    length = read_break_lengths(table, "break_s")
    earliest = read_optional_time(table, "break_earliest_s")
    latest = read_latest_time(table, "break_latest_s")
    for name, time in (("break_earliest_s", earliest), ("break_latest_s", latest)):
        no_length = ~np.isnan(time) & np.isnan(length)
        table.refuse(no_length, name, "{} is given, but break_s is not", "Give the break's length.")
    table.refuse(latest < earliest, "break_latest_s", "{} is before break_earliest_s", NOT_A_DURATION)
    table.refuse(latest < start, "break_latest_s", "{} is before shift_start_s", NOT_A_DURATION)
    table.refuse(
        start + length >= end,
        "break_s",
        "{} fills the whole time from shift_start_s to shift_end_s",
        "It is a length: write 1800 or 0:30 for half an hour.",
    )
    table.refuse(
        earliest + length > end,
        "break_earliest_s",
        "a break of break_s from {} would end after shift_end_s",
        "Start it earlier, or shorten it.",
    )
    return {"break_s": length, "break_earliest_s": earliest, "break_latest_s": latest}


def _check_vehicles(table: Table, fleet: pd.DataFrame) -> None:
    """Refuse shifts of one vehicle that overlap, or that disagree about the vehicle."""
    named = fleet[fleet["vehicle_id"] != ""].fillna({"shift_start_s": 0, "shift_end_s": math.inf})
    table.warn_of_lookalikes("vehicle_id")
    previous: dict[str, int] = {}
    for row, shift in named.sort_values("shift_start_s", kind="stable").iterrows():
        vehicle = shift["vehicle_id"]
        if vehicle in previous:
            earlier = named.loc[previous[vehicle]]
            other = f"{table.row_word} {table.rows[previous[vehicle]]}"
            for name in _VEHICLE_COLUMNS:
                if shift[name] != earlier[name] and not (pd.isna(shift[name]) and pd.isna(earlier[name])):
                    raise InputError(
                        f"{table.place(row, name)}: vehicle {vehicle} has another {name} in {other}. "
                        "Give all shifts of one vehicle the same, or give this row its own vehicle_id."
                    )
            if shift["shift_start_s"] < earlier["shift_end_s"]:
                end_s = earlier["shift_end_s"]
                ends = f"ends at {format_clock(end_s)}" if math.isfinite(end_s) else "has no shift_end_s"
                raise InputError(
                    f"{table.place(row, 'vehicle_id')}: shift {shift['shuttle_id']} of vehicle {vehicle} starts "
                    f"at {format_clock(shift['shift_start_s'])}, but its shift {earlier['shuttle_id']} in {other} "
                    f"{ends}. End one before the other starts, or give this row its own vehicle_id."
                )
        previous[vehicle] = row


def check_depots(table: Table, nodes: Nodes, fleet: pd.DataFrame | None) -> pd.DataFrame:
    """Check depots.csv against the fleet, and return it as `Scenario.depots` has it."""
    table.ids("node_id")
    ids, _ = nodes.find(table, "node_id")
    in_use = set() if fleet is None else set(fleet["start_node"])
    table.refuse(
        np.array([node not in in_use for node in ids], bool),
        "node_id",
        "no shuttle of fleet.csv has {} as its start_node",
        "A van charges at its own depot. Base one here, or remove this row.",
    )
    return pd.DataFrame(
        {
            "node_id": ids,
            "charger_kw": table.numbers("charger_kw", math.nan, 0.1, 10_000),
            "plugs": table.numbers("plugs", math.nan, 0, 100_000, whole=True),
        }
    )
