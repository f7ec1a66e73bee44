"""This module brings a run of format 1 up to the present format.

What the run's files cannot tell stays None or empty.
"""

from typing import Any

import numpy as np
import pandas as pd

from drt_abm.fleet.reasons import REJECTIONS
from drt_abm.results.agency import AGENCY_KEYS, agency_measures
from drt_abm.results.kpis import FORMAT_VERSION, SUMMARY_KEYS, rounded
from drt_abm.results.ratios import ratio
from drt_abm.results.shifts import ShiftWork, no_halts
from drt_abm.results.transit import TRANSIT_KEYS
from drt_abm.settings import Settings

_NEW_IN_FLEET = (
    *("wheelchair_spaces", "break_s", "break_earliest_s", "break_latest_s"),
    *("range_km", "charger_kw", "plugs"),
)


def with_later_keys(summary: dict[str, Any]) -> dict[str, Any]:
    """Add the keys that a stored summary lacks, without the run's tables, which a sweep does not keep.

    Format 1 knew no wheelchairs and no no-shows. A reason that a release did not have was never given.
    """
    later: dict[str, Any] = {f"rejected_{reason}": 0 for reason in REJECTIONS}
    later |= dict.fromkeys(TRANSIT_KEYS, 0)
    if summary.get("format_version") == 1:
        served_pct = ratio(summary["served"], summary["requests"], 100)
        times_s = [summary[f"mean_{part}_s"] for part in ("wait", "ride", "walk")]
        later |= dict.fromkeys(AGENCY_KEYS) | rounded(
            {
                "served_pct": served_pct,
                "on_time_pct": ratio(summary["served"] - summary["late_pickups"], summary["served"], 100),
                "no_shows": 0,
                "mean_door_to_door_s": None if None in times_s else sum(times_s),
                "wheelchair_requests": 0,
                "other_served_pct": served_pct,
                "other_mean_wait_s": summary["mean_wait_s"],
            }
        )
    whole = later | summary
    return {key: whole[key] for key in SUMMARY_KEYS if key in whole} | summary


def upgraded_run(
    summary: dict[str, Any], tables: dict[str, pd.DataFrame], settings: Settings
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """Return the summary and tables of a run of format 1 in the present format. No stored figure changes."""
    trips, fleet = tables["trips"], tables["fleet"]
    lead_s = (trips["ready_s"] - trips["time_s"]).round(3)
    # The walk to the stop, which is some part of `walk_s`, also makes a rider ready later than they asked.
    may_be_walk = (lead_s > 0) & (lead_s <= trips["walk_s"])
    trips = trips.assign(
        door_to_door_s=(trips["wait_s"] + trips["ride_s"] + trips["walk_s"]).round(3),
        wheelchairs=0,
        booked_ahead=(lead_s > 0).astype("boolean").mask(may_be_walk),
    )
    fleet = fleet.assign(vehicle_id=fleet["shuttle_id"], **dict.fromkeys(_NEW_IN_FLEET, np.nan))
    halts = no_halts(fleet)
    measures = agency_measures(trips, ShiftWork(trips, tables["legs"], fleet, halts), settings)
    derived = rounded({key: measures[key] for key in AGENCY_KEYS})
    upgraded = with_later_keys(summary) | derived | {"format_version": FORMAT_VERSION}
    return upgraded, tables | {"trips": trips, "fleet": fleet, "halts": halts}
