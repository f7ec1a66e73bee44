"""From a run's arrays to its `Results`."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
import pandas as pd

from drt_abm.engine.clock import MS, NEVER
from drt_abm.engine.devs import TraceRow
from drt_abm.fleet.readout import finished_drives
from drt_abm.fleet.service_day import ServiceDay
from drt_abm.results.audit import Inputs, audit_run
from drt_abm.results.fleet_tables import fleet_table, halts_table
from drt_abm.results.kpis import measure, summarise
from drt_abm.results.results import Results
from drt_abm.results.trips import legs_table, routes_table, trips_table
from drt_abm.scenario.scenario import generated_in_runs
from drt_abm.scenario.service.zones import zones_in

_LEGS_AT_ONCE = 50_000  # A city's routes in one table would take more memory than the whole run.


def _routes_in_parts(places: np.ndarray, drives: np.ndarray, log: np.ndarray) -> Iterator[pd.DataFrame]:
    ends = np.append(0, drives["steps"].cumsum())
    for first in range(0, len(drives), _LEGS_AT_ONCE):
        last = min(first + _LEGS_AT_ONCE, len(drives))
        yield routes_table(places, drives[first:last], log[ends[first] : ends[last]], first)


def audit_inputs(day: ServiceDay, has_router: bool) -> Inputs:
    demand = day.demand
    routes = partial(_routes_in_parts, demand.places, *finished_drives(day.fleet))
    first_booking = demand.time[demand.is_booked].min(initial=NEVER)
    looks_ahead_from_s = (day.opens if day.looks_ahead else first_booking) / MS
    zones = zones_in(day.scenario.zones)
    zone_ids = np.array([*(zone.id for zone in zones), ""], object)
    zone_of_shuttle = dict(zip(day.roster.ids, zone_ids[day.roster.zone], strict=True))
    return Inputs(
        demand, day.network, day.conditions, routes, looks_ahead_from_s, has_router, zones, zone_of_shuttle
    )


def _routes_of(places: np.ndarray, drives: np.ndarray, log: np.ndarray, legs: np.ndarray) -> pd.DataFrame:
    counts = drives["steps"][legs]
    steps = np.repeat(drives["steps"].cumsum()[legs] - counts.cumsum(), counts) + np.arange(counts.sum())
    routes = routes_table(places, drives[legs], log[steps])
    routes["leg"] = np.repeat(legs.astype(np.int32), counts)
    return routes


def collect_results(
    day: ServiceDay,
    outcomes: np.ndarray,
    removed_at: Mapping[int, int],
    stopped_at_s: float | None,
    tours: int,
    cpu_s: float,
    trace: list[TraceRow] | None,
    has_router: bool,
) -> Results:
    """`removed_at` has, by vehicle, the time of each removal. `stopped_at_s` is that of a day that is not over."""
    scenario, settings, demand = day.scenario, day.settings, day.demand
    drives, log = finished_drives(day.fleet)
    trips, legs = trips_table(day, outcomes), legs_table(day, drives, log)
    fleet, halts = fleet_table(day), halts_table(day, removed_at)
    figures, is_over = measure(trips, legs, fleet, halts, settings), stopped_at_s is None
    ended, inputs = demand.ids if is_over else demand.ids[outcomes["finished"]], audit_inputs(day, has_router)
    audit = audit_run(
        ended, trips, legs, fleet, settings, complete=is_over, halts=halts, summary=figures, inputs=inputs
    )
    summary = summarise(
        figures,
        audit,
        settings,
        stopped_at_s,
        scenario_name=scenario.name,
        generated=generated_in_runs(scenario),
        tours=tours,
        requests_outside_hours=demand.outside_hours,
        simulation_cpu_s=cpu_s,
    )
    events = None
    if trace is not None:
        events = pd.DataFrame(trace, columns=["time_s", "component", "event", "detail"])
        events["time_s"] = events["time_s"].astype(float) / MS
    routes = partial(_routes_of, demand.places, drives, log)
    levels = day.conditions.levels
    return Results(
        summary,
        trips,
        legs,
        fleet,
        settings,
        audit,
        scenario.fingerprint,
        events,
        scenario,
        levels,
        routes,
        halts,
    )
