"""This module turns the arrays of a simulated day into its `Results`."""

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
    """Yield the table of routes in parts, each of which has whole drives."""
    ends = np.append(0, drives["steps"].cumsum())
    for first in range(0, len(drives), _LEGS_AT_ONCE):
        last = min(first + _LEGS_AT_ONCE, len(drives))
        yield routes_table(places, drives[first:last], log[ends[first] : ends[last]], first)


def audit_inputs(day: ServiceDay, has_router: bool) -> Inputs:
    """Gather the demand, roads and zones that the audit checks a day's tables against."""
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
    """Return the table of routes for these rows of the legs alone."""
    counts = drives["steps"][legs]
    steps = np.repeat(drives["steps"].cumsum()[legs] - counts.cumsum(), counts) + np.arange(counts.sum())
    routes = routes_table(places, drives[legs], log[steps])
    routes["leg"] = np.repeat(legs.astype(np.int32), counts)
    return routes


def _trace_table(trace: list[TraceRow]) -> pd.DataFrame:
    events = pd.DataFrame(trace, columns=["time_s", "component", "event", "detail"])
    events["time_s"] = events["time_s"].astype(float) / MS
    return events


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
    """Make the tables and the summary of a day as far as it has come, and audit them.

    Args:
        day: This is the day that was simulated.
        outcomes: This has a record of the type `OUTCOME` for each request.
        removed_at: This has, by vehicle, the time in milliseconds at which it was told to stop.
        stopped_at_s: A day that is not over has come to this time. It is None for a day that is over.
        tours: A shuttle set down the last rider in its plan this many times.
        cpu_s: The simulation took this much processor time.
        trace: These are the events that were traced, or None if the trace is off.
        has_router: This tells whether plans were made with a user's own link times.
    """
    scenario, settings, demand = day.scenario, day.settings, day.demand
    drives, log = finished_drives(day.fleet)
    trips = trips_table(day, outcomes)
    legs = legs_table(day, drives, log)
    fleet = fleet_table(day)
    halts = halts_table(day, removed_at)
    figures = measure(trips, legs, fleet, halts, settings)

    is_over = stopped_at_s is None
    ended = demand.ids if is_over else demand.ids[outcomes["finished"]]
    inputs = audit_inputs(day, has_router)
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
    return Results(
        summary=summary,
        trips=trips,
        legs=legs,
        fleet=fleet,
        settings=settings,
        audit=audit,
        scenario_fingerprint=scenario.fingerprint,
        trace=None if trace is None else _trace_table(trace),
        scenario=scenario,
        congestion=day.conditions.levels,
        _make_routes=partial(_routes_of, demand.places, drives, log),
        halts=halts,
    )
