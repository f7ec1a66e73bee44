"""A comparison records how each traveller gets from door to door on a day, and what the shuttles did."""

import base64
import hashlib
import zlib
from enum import IntEnum
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from drt_abm.scenario.demand.trip_demand import TripDemand, trip_demand_for
from drt_abm.scenario.scenario import Scenario
from drt_abm.settings import Settings
from drt_abm.transit.journeys import find_journeys
from drt_abm.transit.options import journeys_by_route

if TYPE_CHECKING:
    from drt_abm.results.results import Results

_FLEET_KEYS = ("vehicle_hours", "vehicle_km", "vehicles", "missed_connections")
_JOURNEY = np.dtype([("time_s", "<f4"), ("mode", "i1"), ("by_route_s", "<f4"), ("turned_down", "?")])


class Mode(IntEnum):
    """A traveller makes a trip by one of these modes."""

    ON_FOOT = 0
    FIXED_ROUTE = 1
    SHUTTLE = 2
    SHUTTLE_AND_ROUTE = 3


class TravelDay(NamedTuple):
    """This holds the travel of one day under one alternative."""

    journeys: np.ndarray
    """Each traveller has `time_s` from door to door, a `mode`, and whether a shuttle `turned_down` the trip.

    For those on foot, `by_route_s` is the time of the slower way by fixed route.
    """
    fleet: dict[str, float]
    """These are the shuttles' figures of `summary.json`."""
    quickest_s: np.ndarray
    """These are the times before any limit on walking, however long the walk."""


def digest(wanted: TripDemand) -> str:
    """Return a hash that is equal for the same travellers."""
    numbers = np.concatenate([wanted.start_s, wanted.party, wanted.doors.ravel()]).round(2) + 0.0
    return hashlib.sha256(numbers.tobytes() + "\0".join(wanted.ids).encode(errors="replace")).hexdigest()


def summarise_travel(scenario: Scenario, settings: Settings, results: "Results | None") -> dict[str, Any]:
    """Return a `TravelDay` as plain values, for a journal.

    `results` are those of the shuttles' day, or None if there are no shuttles. Whoever no shuttle takes goes by
    fixed route or on foot.
    """
    wanted = trip_demand_for(scenario, settings)
    journeys = np.zeros(len(wanted.ids), _JOURNEY)
    summary = {"audit_passed": True, "audit_problems": "", "travellers": digest(wanted)}
    summary |= dict.fromkeys(_FLEET_KEYS, 0)
    if results is not None:
        summary |= {key: results.summary[key] for key in ("audit_passed", "audit_problems", *_FLEET_KEYS)}
        trips = results.trips.set_index("request_id").reindex(pd.Index(wanted.ids))
        served = (trips["status"] == "served").to_numpy()
        fed = trips["feeds"].fillna("").to_numpy() != "" if "feeds" in trips else False
        journeys["mode"] = np.where(served, np.where(fed, Mode.SHUTTLE_AND_ROUTE, Mode.SHUTTLE), Mode.ON_FOOT)
        journeys["time_s"] = trips["door_to_door_s"]
        journeys["turned_down"] = trips["status"] == "rejected"
    rest = journeys["mode"] == Mode.ON_FOOT
    found = journeys_by_route(scenario, settings, wanted)
    journeys["time_s"][rest] = found.time_s[rest]
    journeys["mode"][rest] = np.where(found.rides[rest] > 0, Mode.FIXED_ROUTE, Mode.ON_FOOT)
    walks = journeys["mode"] == Mode.ON_FOOT
    origins, destinations = wanted.doors[:, walks]
    riding = find_journeys(scenario, settings, origins, destinations, wanted.start_s[walks], must_ride=True)
    journeys["by_route_s"][walks] = riding.time_s
    return summary | {"journeys": base64.b64encode(zlib.compress(journeys.tobytes())).decode()}


def read_day(summary: dict[str, Any]) -> TravelDay:
    """Read back what `summarise_travel` returned."""
    journeys = np.frombuffer(zlib.decompress(base64.b64decode(summary["journeys"])), _JOURNEY)
    return TravelDay(journeys, {key: summary[key] for key in _FLEET_KEYS}, journeys["time_s"].astype(float))
