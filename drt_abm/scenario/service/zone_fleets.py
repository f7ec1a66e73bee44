"""What zones mean for the shuttles: whose they are, where they start, and when they are on duty."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from drt_abm.roads.network import Network
from drt_abm.scenario.service.zone_trips import in_area
from drt_abm.scenario.service.zones import DAY_S, Zone
from drt_abm.settings import Settings

_AFTER_CLOSING_S = 1800
"""This long is assumed for delivering the last riders and getting back to the depot."""


def zone_numbers(rows: pd.DataFrame, zones: list[Zone]) -> np.ndarray:
    """Return the number of each fleet row's zone. A shuttle of every zone has the number after the last."""
    return pd.Index([*(zone.id for zone in zones), ""]).get_indexer(rows["zone_id"])


def start_nodes(zones: list[Zone], network: Network) -> np.ndarray:
    """Return the ids of the nodes at which a shuttle with no depot may start."""
    ids, xy = network.node_ids.to_numpy()[network.in_main_part], network.xy[network.in_main_part]
    may_start = np.full(len(ids), not zones)
    for zone in zones:
        inside = in_area(zone, xy)
        if not inside.any():
            centres = zone.places if zone.area is None else zone.area.point_on_surface().coords
            inside[KDTree(xy).query(centres)[1]] = True
        may_start |= inside
    return ids[may_start]


def on_duty_while_open(rows: pd.DataFrame, zones: list[Zone], settings: Settings) -> pd.DataFrame:
    """Give each row that has no shift times a shift from its zones' first opening to their last closing."""
    if not any(zone.hours for zone in zones):
        return rows
    first_s, end_s = (0, DAY_S) if settings.daily_shifts else (settings.start_s, settings.end_s)
    seconds = np.arange(first_s, end_s)
    is_open = [zone.is_open(seconds) for zone in zones]
    is_open.append(np.any(is_open, axis=0))
    shifts = np.full((len(is_open), 2), np.nan)
    for number, open_s in enumerate(seconds[when] for when in is_open):
        if len(open_s) and open_s[0] > first_s:
            shifts[number, 0] = open_s[0]
        if len(open_s) and (off_duty_s := open_s[-1] + 1 + _AFTER_CLOSING_S) < end_s:
            shifts[number, 1] = off_duty_s
    if settings.daily_shifts:  # A shift can be repeated only if it ends.
        shifts[np.isnan(shifts[:, 1])] = np.nan
    times = ["shift_start_s", "shift_end_s"]
    has_no_times = rows[times].isna().all(axis=1).to_numpy()
    rows = rows.copy()
    rows.loc[has_no_times, times] = shifts[zone_numbers(rows, zones)[has_no_times]]
    return rows
