"""This module chooses which checks a run gets, and gathers what they find."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from drt_abm.results.audit import charging, duties, figures, limits, movement, requests, roads, zones
from drt_abm.results.audit.inputs import Inputs
from drt_abm.results.audit.run_arrays import RunArrays
from drt_abm.results.audit.tolerances import Tolerances
from drt_abm.results.promises import Overruns, overruns
from drt_abm.results.shifts import no_halts
from drt_abm.settings import Settings


@dataclass(frozen=True)
class Audit:
    """This is the verdict of a run's audit.

    The counts are of limits that were passed. One that nothing unforeseen explains is among the problems too.

    Attributes:
        problems: Each line names something that cannot happen, and so a fault in the simulator.
        late_pickups: This many riders were picked up later than their limits allow.
        long_rides: This many rides lasted longer than their limits allow.
        late_dropoffs: This many riders were dropped off later than their limits allow.
        overtime_shuttles: This many shifts dropped a rider off after their end.
    """

    problems: tuple[str, ...]
    late_pickups: int
    long_rides: int
    late_dropoffs: int
    overtime_shuttles: int

    @property
    def passed(self) -> bool:
        """Tell whether the audit found no problem."""
        return not self.problems


def audit_run(
    request_ids: np.ndarray,
    trips: pd.DataFrame,
    legs: pd.DataFrame,
    fleet: pd.DataFrame,
    settings: Settings,
    route_problems: Iterable[str] = (),
    complete: bool = True,
    *,
    halts: pd.DataFrame | None = None,
    summary: Mapping[str, Any] | None = None,
    inputs: Inputs | None = None,
) -> Audit:
    """Check a run's tables, and count the limits that were passed.

    `request_ids` are the requests that should have ended. `complete` is false while the day goes on. The checks that
    need `halts`, the `summary` or the `inputs` are left out without them.
    """
    run = RunArrays(trips, legs, fleet, no_halts(fleet) if halts is None else halts, settings)
    served = run.served
    overrun = overruns(run.trips, settings)
    problems = [
        *requests.check_statuses(run, request_ids),
        *requests.check_times(run),
        *limits.check_offers(run, overruns(run.trips, settings, "promised_")),
        *route_problems,
    ]
    if inputs is not None:
        problems += requests.check_against_demand(run, inputs.demand)
    if any((table["shift"] < 0).any() for table in (served, run.legs, run.halts)):
        problems.append("A trip, drive or halt names a shuttle that is not in the fleet")
    else:
        problems += _check_fleet(run, overrun, inputs, complete, knows_halts=halts is not None)
        if summary is not None:
            problems += figures.check_figures(run, overrun, summary)
    is_overtime = served["dropoff_s"] > run.fleet["shift_end_s"][served["shift"]]
    return Audit(
        problems=tuple(problems),
        late_pickups=int((overrun.pickup_s > 0).sum()),
        long_rides=int((overrun.ride_s > 0).sum()),
        late_dropoffs=int((overrun.dropoff_s > 0).sum()),
        overtime_shuttles=len(np.unique(served["shift"][is_overtime])),
    )


def _check_fleet(
    run: RunArrays, overrun: Overruns, inputs: Inputs | None, complete: bool, knows_halts: bool
) -> Iterator[str]:
    """Make the checks that need every trip, drive and halt to belong to a known shift."""
    yield from movement.check_continuity(run)
    yield from requests.check_pooling(run)
    tolerances = None
    if inputs is not None:
        drives = roads.check_drives(run, inputs)
        yield from drives.problems
        if inputs.zones:
            yield from zones.check_zones(run, inputs)
        tolerances = Tolerances(run, inputs, drives) if knows_halts else None
    if not complete:  # The tables lack the drives under way, and the riders on board.
        return
    yield from movement.check_stops(run)
    yield from duties.check_shifts(run, tolerances)
    if knows_halts:
        yield from requests.check_no_shows(run)
        yield from duties.check_breaks(run, tolerances)
        yield from charging.check_charging(run)
    if tolerances is not None:
        yield from limits.check_breaches(run, overrun, tolerances)
