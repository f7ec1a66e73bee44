"""A sizing simulates a fleet on a day, and counts the requests that it missed in each half hour."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from drt_abm.engine.clock import NEVER
from drt_abm.experiments.runner.experiment import Experiment, Summary
from drt_abm.results.promises import kept_within_limits
from drt_abm.settings import Settings

if TYPE_CHECKING:
    from drt_abm.fleet.service_day import ServiceDay
    from drt_abm.results.results import Results

PERIOD_S = 1800
PERIODS_AN_HOUR = 3600 // PERIOD_S
PAST_LIMITS = "past_limits"
"""This stands beside the reasons of `trips.csv`, for a rider who was carried but late or for too long."""
UNSERVABLE_REASONS = (
    *("party_too_large", "unreachable", "outside_network", "same_place", "no_stop_near"),
    *("outside_zone", "zone_closed", "short_notice", "left_to_transit"),
)
"""More shuttles of the same kinds cannot remove these reasons."""


@dataclass(frozen=True)
class FleetRun:
    """A run is known by its fleet's name and its replication."""

    fleet_name: Hashable
    replication: int
    shuttles: int
    rows: pd.DataFrame | None = field(compare=False)
    """These take the place of the scenario's `fleet.csv`."""


class Tally(NamedTuple):
    """A tally counts one day's requests by the period for which they were wanted."""

    asked: np.ndarray
    missed: np.ndarray
    """These were not served within the limits."""
    unservable: np.ndarray
    """These of the missed could not be served by any number of shuttles."""
    reasons: Counter[str]
    longest_job_s: float
    """One request may need this long: its wait, its ride, and as long again to drive back."""


def period_starts_s(settings: Settings) -> np.ndarray:
    """Return the start of each period, in every clock hour in which a trip may be wanted."""
    return np.arange(settings.start_s // 3600 * 3600, (settings.end_s // 3600 + 1) * 3600, PERIOD_S)


def by_hour(by_period: np.ndarray) -> np.ndarray:
    """Sum the periods of each hour, along the last axis."""
    return by_period.reshape(*by_period.shape[:-1], -1, PERIODS_AN_HOUR).sum(axis=-1)


def _tally(trips: pd.DataFrame, is_by_arrival: np.ndarray, settings: Settings) -> Tally:
    counts, is_kept = kept_within_limits(trips, settings)
    is_missed = counts & ~is_kept
    starts_s = period_starts_s(settings)
    is_untimed = is_by_arrival & trips["promised_pickup_s"].isna()
    wanted_s = trips["ready_s"].mask(is_untimed, trips["latest_dropoff_s"] - trips["direct_s"].fillna(0))
    last_second_s = settings.end_s - 1  # Service that ends at ten has no hour from ten to eleven.
    period = starts_s.searchsorted(wanted_s.clip(upper=last_second_s).clip(settings.start_s), "right") - 1
    is_unservable = is_missed & trips["reason"].isin(UNSERVABLE_REASONS).to_numpy()
    asked, missed, unservable = (
        np.bincount(period[rows], minlength=len(starts_s)) for rows in (counts, is_missed, is_unservable)
    )
    reasons = Counter(reason or PAST_LIMITS for reason in trips["reason"][is_missed])
    jobs_s = (2 * (trips["wait_s"] + trips["ride_s"])).dropna().to_numpy(float)
    return Tally(asked, missed, unservable, reasons, float(jobs_s.max(initial=0)))


def _measure(results: "Results", day: "ServiceDay") -> Summary:
    return results.summary | {"tally": _tally(results.trips, day.demand.arrive_by < NEVER, day.settings)}


@dataclass(frozen=True)
class SizingExperiment(Experiment[FleetRun]):
    """A run of a sizing tries one fleet on one day. Its summary has a `tally` beside the keys of `summary.json`."""

    max_shuttles: int | None
    """The search gives up at this size, if the user gave one."""

    def summarise(self, run: FleetRun) -> Summary:
        scenario = self.scenario if run.rows is None else replace(self.scenario, fleet=run.rows)
        keywords = self.keywords_with({"shuttles": run.shuttles})
        return self.simulate_day(scenario, keywords, run.replication, _measure)
