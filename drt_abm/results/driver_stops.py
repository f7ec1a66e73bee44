"""This module lists each driver's stops, from a run's tables. `docs/reference/results.md` defines each column."""

from typing import Any

import numpy as np
import pandas as pd

from drt_abm.engine.clock import format_clock
from drt_abm.results.columns import place_axes
from drt_abm.results.results import Results
from drt_abm.results.shifts import shift_rows

DRIVER_STOPS_FILE = "driver_stops.csv"


def _stops(results: Results, leg_shifts: np.ndarray) -> pd.DataFrame:
    """Gather the stops of every kind. Of those that begin at one instant, the kind listed earlier is made first."""
    trips, legs, halts = results.trips, results.legs, results.halts
    axes = place_axes(trips, "origin")

    def stops(table: pd.DataFrame, action: Any, time: str, place: str, **more: Any) -> pd.DataFrame:
        columns = {"shuttle_id": table["shuttle_id"], "start_s": table[time], "action": action}
        columns |= {"request_id": table.get("request_id", ""), "node": table.get(f"{place}_node", "")}
        return pd.DataFrame(columns | {axis: table[f"{place}_{axis}"] for axis in axes} | more)

    served = trips[trips["status"] == "served"]
    removals = halts[halts["kind"] == "removed"]
    halts = halts[halts["kind"] != "removed"]
    # Of the halts, only a no-show has a request, and so a node: that of its pickup.
    origin_nodes = trips.set_index("request_id")["origin_node"]
    halts = halts.assign(place_node=origin_nodes.reindex(halts["request_id"], fill_value="").to_numpy())
    repositioning = legs[legs["purpose"].isin(["rebalancing", "depot"])]
    first_drives = legs.loc[legs["depart_s"].groupby(leg_shifts).idxmin()]
    # A stop belongs to the shift in which the ride or the drive to it began.
    parts = [
        stops(repositioning, repositioning["purpose"], "arrive_s", "to", since_s=repositioning["depart_s"]),
        stops(served, "dropoff", "dropoff_s", "destination", since_s=served["pickup_s"]),
        stops(served, "pickup", "pickup_s", "origin", since_s=served["pickup_s"]),
        stops(halts, halts["kind"], "start_s", "place", since_s=halts["start_s"]),
        stops(first_drives, "set_out", "depart_s", "from", since_s=first_drives["depart_s"]),
        stops(removals, "removed", "end_s", "place", since_s=removals["end_s"]),
    ]
    return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)


def _arrivals_s(
    legs: pd.DataFrame, leg_shifts: np.ndarray, shifts: np.ndarray, times_s: np.ndarray
) -> np.ndarray:
    """Return when each shift's last drive up to its time ended, or the time itself before its first drive."""
    # NumPy orders complex numbers by their real part first, so these are in order of shift and then of time.
    arrivals = np.sort(np.append(leg_shifts + 1j * legs["arrive_s"].to_numpy(float), -1))
    last = arrivals[arrivals.searchsorted(shifts + 1j * times_s, "right") - 1]
    return np.where(last.real == shifts, last.imag, times_s)


def _departures_s(
    legs: pd.DataFrame, leg_shifts: np.ndarray, shifts: np.ndarray, times_s: np.ndarray
) -> np.ndarray:
    """Return when each shift's first drive from its time on began, or NaN if there is none."""
    departures = np.sort(np.append(leg_shifts + 1j * legs["depart_s"].to_numpy(float), np.inf))
    first = departures[departures.searchsorted(shifts + 1j * times_s)]
    return np.where(first.real == shifts, first.imag, np.nan)


def _with_seconds(clock: str) -> str:
    return clock if clock.count(":") == 2 else f"{clock}:00"


def driver_stops(results: Results) -> pd.DataFrame:
    """Return a table with a row for each stop that was made, by shift and then by time."""
    legs = results.legs
    leg_shifts = shift_rows(results.fleet, legs["shuttle_id"], legs["depart_s"])
    stops = _stops(results, leg_shifts)
    shifts = shift_rows(results.fleet, stops["shuttle_id"], stops.pop("since_s"))
    order = np.lexsort((stops["start_s"], shifts))
    stops = stops.iloc[order].reset_index(drop=True)
    shifts = shifts[order]
    start_s = stops["start_s"].to_numpy(float)
    seconds, which = np.unique(start_s.astype(np.int64), return_inverse=True)
    clocks = np.array([_with_seconds(format_clock(second)) for second in seconds.tolist()], object)
    parties = results.trips.set_index("request_id")[["party_size", "wheelchairs"]].astype("Int64")
    parties = parties.reindex(stops["request_id"]).reset_index(drop=True)
    return pd.DataFrame(
        {
            "shuttle_id": stops["shuttle_id"],
            "vehicle_id": results.fleet["vehicle_id"].to_numpy(object)[shifts],
            "clock": clocks[which],
            "arrive_s": _arrivals_s(legs, leg_shifts, shifts, start_s),
            "start_s": stops["start_s"],
            "leave_s": _departures_s(legs, leg_shifts, shifts, start_s),
            **{name: stops[name] for name in ("action", "request_id")},
            **{name: parties[name] for name in parties},
            **{f"place_{name}": stops[name] for name in ("node", "x", "y", "lon", "lat") if name in stops},
        }
    )
