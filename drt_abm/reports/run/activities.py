"""These functions work out what each vehicle of a finished run was doing between its drives."""

from enum import IntEnum

import numpy as np
import pandas as pd

from drt_abm.results.results import Results


class Activity(IntEnum):
    """An activity is what a vehicle is doing. `ACTIVITIES` in `symbols.js` has the words and symbols, in this order."""

    IN_SERVICE = 0
    REPOSITIONING = 1
    OFF_DUTY = 2
    BLOCKED = 3
    ON_BREAK = 4
    CHARGING = 5
    DRIVING_TO_CHARGE = 6
    AWAITING_NO_SHOW = 7
    STOPPING = 8
    REMOVED = 9


ACTIVITY_OF_PURPOSE = {
    "service": Activity.IN_SERVICE,
    "rebalancing": Activity.REPOSITIONING,
    "depot": Activity.REPOSITIONING,
    "charging": Activity.DRIVING_TO_CHARGE,
}
_ACTIVITY_OF_HALT = {
    "break": Activity.ON_BREAK,
    "charge": Activity.CHARGING,
    "no_show": Activity.AWAITING_NO_SHOW,
}
_FOR_EVER_S = 2**24


def vehicles(results: Results) -> pd.DataFrame:
    """Return the fleet's first row of each vehicle. A vehicle's number is its position here."""
    return results.fleet.drop_duplicates("vehicle_id")


def vehicle_numbers(results: Results, shuttle_ids: pd.Series) -> np.ndarray:
    """Return the number of the vehicle that drives each of these shifts, or -1."""
    shifts = results.fleet.drop_duplicates("shuttle_id")
    numbers = pd.Index(vehicles(results)["vehicle_id"]).get_indexer(shifts["vehicle_id"])
    return np.append(numbers, -1)[pd.Index(shifts["shuttle_id"]).get_indexer(shuttle_ids)]


def _spells(vehicle: np.ndarray, start_s: object, end_s: object, activity: object) -> pd.DataFrame:
    return pd.DataFrame({"vehicle": vehicle, "start_s": start_s, "end_s": end_s, "activity": activity})


def _off_duty(results: Results) -> pd.DataFrame:
    """Return the spells off duty, before each shift and after a vehicle's last."""
    fleet = results.fleet
    start_s, end_s = fleet["shift_start_s"].fillna(0), fleet["shift_end_s"].fillna(_FOR_EVER_S)
    shifts = _spells(vehicle_numbers(results, fleet["shuttle_id"]), start_s, end_s, None).sort_values(
        "start_s"
    )
    home_since_s = shifts.groupby("vehicle")["end_s"].shift(fill_value=0)
    last = shifts.groupby("vehicle").tail(1)
    before = _spells(shifts["vehicle"], home_since_s, shifts["start_s"], Activity.OFF_DUTY)
    return pd.concat([before, _spells(last["vehicle"], last["end_s"], _FOR_EVER_S, Activity.OFF_DUTY)])


def spells(results: Results) -> pd.DataFrame:
    """Return the spells in which vehicles were off duty, on a break, charging, awaiting a no-show or removed.

    The columns are `vehicle`, `start_s`, `end_s` and `activity`. Where two spells overlap, as charging between
    shifts does, the later row counts. A drive counts before any.
    """
    halts = results.halts
    vehicle = vehicle_numbers(results, halts["shuttle_id"])
    is_removal = (halts["kind"] == "removed").to_numpy()
    others = halts[~is_removal]
    removals = halts[is_removal]
    table = pd.concat(
        [
            _off_duty(results),
            _spells(
                vehicle[~is_removal],
                others["start_s"],
                others["end_s"],
                others["kind"].map(_ACTIVITY_OF_HALT),
            ),
            _spells(vehicle[is_removal], removals["end_s"], _FOR_EVER_S, Activity.REMOVED),
        ],
        ignore_index=True,
    ).astype({"vehicle": int, "start_s": float, "end_s": float, "activity": int})
    return table[table["start_s"] < table["end_s"]]


def range_left(results: Results) -> pd.DataFrame:
    """Return the `vehicle`, `time_s` and `km` of each electric van, as its drives and charges begin and end."""
    legs = results.legs
    charges = results.halts[results.halts["kind"] == "charge"]
    full_km = vehicles(results)["range_km"].to_numpy(float)
    changes = [pd.DataFrame({"vehicle": np.arange(len(full_km)), "time_s": 0.0, "km": full_km})]
    for table, start, end, km in (
        (legs, "depart_s", "arrive_s", -legs["distance_m"] / 1000),
        (charges, "start_s", "end_s", charges["charged_km"]),
    ):
        vehicle = vehicle_numbers(results, table["shuttle_id"])
        for time, change in ((start, 0.0), (end, km)):
            changes.append(pd.DataFrame({"vehicle": vehicle, "time_s": table[time], "km": change}))
    log = pd.concat(changes, ignore_index=True).astype({"time_s": float, "km": float})
    log = log[np.isfinite(full_km)[log["vehicle"]]].sort_values(["vehicle", "time_s"], kind="stable")
    log["km"] = log.groupby("vehicle")["km"].cumsum()
    return log.drop_duplicates(["vehicle", "time_s"], keep="last")
