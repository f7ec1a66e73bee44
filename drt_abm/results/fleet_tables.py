"""This module makes a run's tables of shifts and halts. `docs/reference/results.md` defines each column."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from drt_abm.engine.clock import MS
from drt_abm.fleet.readout import logged_halts
from drt_abm.fleet.service_day import DM_PER_KM, ServiceDay
from drt_abm.fleet.state import CHARGE_HALT, HALTS, NO_SHOW_HALT, REMOVAL
from drt_abm.results.columns import place_columns, seconds_column, text_column


def fleet_table(day: ServiceDay) -> pd.DataFrame:
    """Return a row for each shift, in the order of `fleet.csv`. The repeats of a daily shift follow it."""
    roster, network = day.roster, day.network
    shifts = roster.all_shifts.sort_values("row", kind="stable")
    rows, start, end, break_length = (
        shifts[name].to_numpy() for name in ("row", "start", "end", "break_length")
    )
    has_break = break_length > 0
    is_electric = np.isfinite(roster.range_km[rows])
    depots = roster.depot[rows]
    x, y = network.xy[depots].T
    return pd.DataFrame(
        {
            "shuttle_id": text_column(roster.ids[rows]),
            "start_node": text_column(network.node_ids.to_numpy()[depots]),
            "capacity": roster.capacity[rows],
            "shift_start_s": seconds_column(start, start > 0),
            "shift_end_s": seconds_column(end),
            **place_columns("start", x, y, day.scenario.crs),
            "vehicle_id": text_column(roster.vehicle_ids[rows]),
            "wheelchair_spaces": roster.wheelchair_spaces[rows],
            "break_s": seconds_column(break_length, has_break),
            "break_earliest_s": seconds_column(shifts["break_earliest"].to_numpy(), has_break),
            "break_latest_s": seconds_column(shifts["break_latest"].to_numpy(), has_break),
            "range_km": np.where(is_electric, roster.range_km[rows], np.nan),
            "charger_kw": np.where(is_electric, roster.charger_kw[rows], np.nan),
            "plugs": np.where(is_electric & (roster.plugs[rows] > 0), roster.plugs[rows], np.nan),
        }
    )


def halts_table(day: ServiceDay, removed_at: Mapping[int, int]) -> pd.DataFrame:
    """Return a row for each no-show, break, charge and removal, in order of their start.

    `removed_at` has, by vehicle, the time at which it was told to stop. The log has the time at which it did.
    """
    roster = day.roster
    halts = logged_halts(day.fleet).copy()
    vehicle_of_shift = np.repeat(np.arange(len(roster.shifts)), [len(own) for own in roster.shifts])
    for row in np.flatnonzero(halts["kind"] == REMOVAL):
        vehicle = vehicle_of_shift[halts["shift"][row]]
        halts["start"][row] = removed_at.get(vehicle, halts["start"][row])
    halts = halts[halts["start"].argsort(kind="stable")]
    places = day.demand.places[halts["place"]]
    is_no_show = halts["kind"] == NO_SHOW_HALT
    request_ids = np.full(len(halts), "", object)
    request_ids[is_no_show] = day.demand.ids[halts["rider"][is_no_show]]
    return pd.DataFrame(
        {
            "shuttle_id": text_column(roster.shift_ids[halts["shift"]]),
            "kind": text_column(np.array(HALTS, object)[halts["kind"]]),
            "start_s": halts["start"] / MS,
            "end_s": halts["end"] / MS,
            "request_id": text_column(request_ids),
            "charged_km": np.where(halts["kind"] == CHARGE_HALT, halts["charged"] / DM_PER_KM, np.nan),
            **place_columns("place", places["x"], places["y"], day.scenario.crs),
        }
    )
