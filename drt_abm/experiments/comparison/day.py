"""One day under one alternative: how each traveller gets from door to door, and what the shuttles did."""

import base64
import hashlib
import zlib
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from drt_abm.scenario.demand.trip_demand import TripDemand, trips_wanted
from drt_abm.scenario.scenario import Scenario
from drt_abm.settings import Settings
from drt_abm.transit.journeys import find_journeys
from drt_abm.transit.options import journeys_wanted

_FLEET_KEYS = ("vehicle_hours", "vehicle_km", "vehicles", "missed_connections")
_JOURNEY = np.dtype([("time_s", "<f4"), ("way", "i1"), ("by_route_s", "<f4"), ("turned_down", "?")])


class Way(IntEnum):
    ON_FOOT = 0
    FIXED_ROUTE = 1
    SHUTTLE = 2
    SHUTTLE_AND_ROUTE = 3


class Day(NamedTuple):
    journeys: np.ndarray
    """For each traveller: `time_s` from door to door, the `way`, and whether a shuttle was asked for in vain.
    For those on foot, `by_route_s` is the time of the slower way by fixed route."""
    fleet: dict[str, float]
    """The shuttles' figures of `summary.json`."""
    quickest_s: np.ndarray
    """The times before any limit on walking, however long the walk."""


def digest(wanted: TripDemand) -> str:
    """Equal for the same travellers."""
    numbers = np.concatenate([wanted.start_s, wanted.party, wanted.doors.ravel()]).round(2) + 0.0
    return hashlib.sha256(numbers.tobytes() + "\0".join(wanted.ids).encode(errors="replace")).hexdigest()


def simulate_day(scenario: Scenario, settings: Settings) -> dict[str, Any]:
    """A `Day` as plain values, for a journal. Whoever no shuttle takes goes by fixed route or on foot."""
    wanted = trips_wanted(scenario, settings)
    journeys = np.zeros(len(wanted.ids), _JOURNEY)
    record = {"audit_passed": True, "audit_problems": "", "travellers": digest(wanted)}
    record |= dict.fromkeys(_FLEET_KEYS, 0)
    if settings.shuttles:
        from drt_abm.model import DRTModel  # Mesa is slow to import, and some comparisons need none.

        results = DRTModel(scenario, **settings.model_dump()).run()
        record |= {key: results.summary[key] for key in ("audit_passed", "audit_problems", *_FLEET_KEYS)}
        trips = results.trips.set_index("request_id").reindex(pd.Index(wanted.ids))
        served = (trips["status"] == "served").to_numpy()
        fed = trips["feeds"].fillna("").to_numpy() != "" if "feeds" in trips else False
        journeys["way"] = np.where(served, np.where(fed, Way.SHUTTLE_AND_ROUTE, Way.SHUTTLE), Way.ON_FOOT)
        journeys["time_s"] = trips["door_to_door_s"]
        journeys["turned_down"] = trips["status"] == "rejected"
    rest = journeys["way"] == Way.ON_FOOT
    found = journeys_wanted(scenario, settings, wanted)
    journeys["time_s"][rest] = found.time_s[rest]
    journeys["way"][rest] = np.where(found.rides[rest] > 0, Way.FIXED_ROUTE, Way.ON_FOOT)
    walks = journeys["way"] == Way.ON_FOOT
    origins, destinations = wanted.doors[:, walks]
    riding = find_journeys(scenario, settings, origins, destinations, wanted.start_s[walks], must_ride=True)
    journeys["by_route_s"][walks] = riding.time_s
    return record | {"journeys": base64.b64encode(zlib.compress(journeys.tobytes())).decode()}


def read_day(record: dict[str, Any]) -> Day:
    journeys = np.frombuffer(zlib.decompress(base64.b64decode(record["journeys"])), _JOURNEY)
    return Day(journeys, {key: record[key] for key in _FLEET_KEYS}, journeys["time_s"].astype(float))
