"""This module adds what concerns fixed routes to a run's trips and summary.

`docs/reference/results.md` defines each name.
"""

from typing import Any

import numpy as np
import pandas as pd

from drt_abm.engine.clock import MS
from drt_abm.fleet.service_day import ServiceDay
from drt_abm.results.columns import text_column
from drt_abm.transit.connections import FEEDS, NO_FEED, route_part_s

TRANSIT_KEYS = ("fed_trips", "missed_connections")


def transit_columns(day: ServiceDay, rows: np.ndarray, trips: dict[str, Any]) -> dict[str, Any]:
    """Return the columns that fixed routes add to the trips, or none in a scenario without them.

    `rows` are the requests' rows of the demand, and `trips` holds their other columns.
    """
    timetable, demand = day.scenario.transit, day.demand
    if timetable is None or demand.transit is None:
        return {}
    transit = demand.transit[rows]
    dropoff_s = trips["dropoff_s"]
    served = ~np.isnan(dropoff_s)
    route_s = np.full(len(rows), np.nan)
    route_s[served] = route_part_s(
        day.scenario, day.settings, transit[served], demand.doors[1, rows[served]], dropoff_s[served]
    )
    hubs = np.where(
        transit["feeds"] == NO_FEED, "", timetable.stops["stop_id"].to_numpy(object)[transit["hub"]]
    )
    return {
        "door_to_door_s": (trips["door_to_door_s"] + route_s).round(3),
        "transit_s": transit["whole_trip"] / MS,
        "feeds": text_column(np.array(FEEDS, object)[transit["feeds"]]),
        "hub_stop_id": text_column(hubs),
        "route_part_s": route_s.round(3),
        "missed_connection": dropoff_s > transit["connect_by"] / MS,
    }


def transit_measures(trips: pd.DataFrame) -> dict[str, int]:
    """Return the summary's figures for `TRANSIT_KEYS`."""
    if "feeds" not in trips:
        return dict.fromkeys(TRANSIT_KEYS, 0)
    is_fed = (trips["feeds"] != "") & (trips["status"] == "served")
    return {"fed_trips": int(is_fed.sum()), "missed_connections": int(trips["missed_connection"].sum())}
