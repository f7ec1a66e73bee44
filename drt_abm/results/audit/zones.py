"""The audit checks that some zone allows each served trip."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from drt_abm.engine.clock import NEVER
from drt_abm.results.audit.inputs import Inputs
from drt_abm.results.audit.run_arrays import TICK_S, RunArrays, flag
from drt_abm.scenario.demand.requests import Demand
from drt_abm.scenario.service.zones import DAY_S, Zone

_EDGE_M = 1.01
_BEFORE_ARRIVAL_S = 1800
"""For a zone's hours and notice, a trip that is booked by its arrival starts this long before it."""
_FAULTS = (
    "Trip that no zone joins",
    "Trip whose zone was closed",
    "Trip booked at too short notice for its zone",
    "Trip by a shuttle of another zone",
)
"""These faults are in the order of the rules.

A trip is named for the first rule that it breaks, in the zone where it keeps most.
"""


class _Ends(NamedTuple):
    """This says how the ends of trips lie to one zone. Each array is [origin or destination, trip]."""

    is_own: np.ndarray
    """The end is in the zone's area or, if it has none, within a walk of one of its stops."""
    is_served: np.ndarray
    """The end is the zone's own, or is within a walk of one of its outside places."""


def check_zones(run: RunArrays, inputs: Inputs) -> Iterator[str]:
    """Check that for each served trip some zone allows its two ends, its time, its notice and its shuttle."""
    served = run.served
    rows = pd.Index(inputs.demand.ids).get_indexer(served["request_id"])
    if (rows < 0).any():
        return  # `check_statuses` names them.
    ends = {zone.id: _ends_in(zone, inputs.demand.doors[:, rows], run) for zone in inputs.zones}
    first_s, last_s = _wanted_between(run, inputs.demand, rows)
    shuttles_zone = pd.Series(served["shuttle_id"]).map(inputs.zone_of_shuttle).to_numpy(object)
    rules_kept = np.zeros(len(rows), int)
    for zone in inputs.zones:
        start = ends[zone.id]
        is_open = _opens_between(zone, first_s, last_s)
        is_in_time = served["time_s"] <= _booking_closes_s(zone, last_s) + TICK_S
        joins = {other: start.is_own[0] & ends[other].is_own[1] for other in zone.linked_to}
        joins[zone.id] = start.is_served.all(axis=0) & start.is_own.any(axis=0)
        for other, is_joined in joins.items():
            may_take = np.isin(shuttles_zone, ["", zone.id, other])
            kept_in_zone = np.logical_and.accumulate([is_joined, is_open, is_in_time, may_take]).sum(axis=0)
            rules_kept = np.maximum(rules_kept, kept_in_zone)
    for rule, fault in enumerate(_FAULTS):
        yield from flag(rules_kept == rule, served["request_id"], fault)


def _ends_in(zone: Zone, doors: np.ndarray, run: RunArrays) -> _Ends:
    is_near = np.zeros(doors.shape[:-1], bool)
    if len(zone.places):
        is_near = KDTree(zone.places).query(doors)[0] <= max(run.settings.max_walk_m, _EDGE_M)
    if zone.area is None:
        return _Ends(is_near, is_near)
    is_inside = shapely.intersects_xy(zone.area.buffer(_EDGE_M), doors[..., 0], doors[..., 1])
    return _Ends(is_inside, is_inside | is_near)


def _wanted_between(run: RunArrays, demand: Demand, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return bounds on the time for which each pickup was wanted, as the tables do not say how a walk is split."""
    walk_s, ready_s = run.served["walk_s"] + TICK_S, demand.ready[rows] / 1000
    arrive_by = np.where(demand.arrive_by[rows] < NEVER, demand.arrive_by[rows], 0)
    by_arrival_s = np.maximum(arrive_by, demand.earliest_dropoff[rows]) / 1000 - _BEFORE_ARRIVAL_S
    waits_for_the_start = ready_s <= run.settings.start_s + walk_s
    first_s = np.maximum(np.where(waits_for_the_start, run.served["time_s"], ready_s), by_arrival_s)
    return first_s - walk_s, np.maximum(ready_s, by_arrival_s) + walk_s


def _opens_between(zone: Zone, first_s: np.ndarray, last_s: np.ndarray) -> np.ndarray:
    """Tell whether the zone is open at any time in each period."""
    is_open = np.full(len(first_s), not zone.hours)
    for opens_s, closes_s in zone.hours:
        is_open |= (first_s - opens_s) % DAY_S < closes_s - opens_s
        is_open |= (opens_s - first_s) % DAY_S <= last_s - first_s
    return is_open


def _booking_closes_s(zone: Zone, wanted_s: np.ndarray) -> np.ndarray:
    """Return the last time at which the zone takes a booking for each wanted time.

    A request at time 0 stands for one made on an earlier day, and is always in time.
    """
    closes_s = wanted_s - zone.notice_s
    if zone.book_by_s is not None:
        closes_s = np.minimum(closes_s, wanted_s - wanted_s % DAY_S + zone.book_by_s)
    return np.maximum(closes_s, 0)
