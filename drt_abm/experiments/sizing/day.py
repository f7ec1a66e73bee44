"""One simulated day of a fleet that is being tried, wherever it takes place, and who it missed."""

import traceback
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from drt_abm.engine.clock import NEVER
from drt_abm.experiments.design import Run
from drt_abm.experiments.runner.experiment import Job, Record
from drt_abm.results.promises import kept_within_limits
from drt_abm.settings import Settings

PERIOD_S = 1800
PERIODS_AN_HOUR = 3600 // PERIOD_S
PAST_LIMITS = "past_limits"
"""Stands beside the reasons of `trips.csv`, for a rider who was carried but late or for too long."""
WHATEVER_THE_FLEET = (
    *("party_too_large", "unreachable", "outside_network", "same_place", "no_stop_near"),
    *("outside_zone", "zone_closed", "short_notice", "left_to_transit"),
)
"""The reasons that more shuttles of the same kinds cannot remove."""


class FleetDay(NamedTuple):
    """`rows` take the place of the scenario's `fleet.csv`."""

    shuttles: int
    rows: pd.DataFrame | None
    replication: int


class Tally(NamedTuple):
    """The arrays count requests by the period for which they were wanted."""

    asked: np.ndarray
    missed: np.ndarray
    """Those that were not served within the limits."""
    hopeless: np.ndarray
    """Those of the missed that no number of shuttles could serve."""
    reasons: Counter[str]
    longest_job_s: float
    """The most that one request may need: its wait, its ride, and as long again to drive back."""


def period_starts_s(settings: Settings) -> np.ndarray:
    """The periods of every clock hour in which a trip may be wanted."""
    return np.arange(settings.start_s // 3600 * 3600, (settings.end_s // 3600 + 1) * 3600, PERIOD_S)


def by_hour(by_period: np.ndarray) -> np.ndarray:
    """Sums along the last axis."""
    return by_period.reshape(*by_period.shape[:-1], -1, PERIODS_AN_HOUR).sum(axis=-1)


def _tally(trips: pd.DataFrame, is_by_arrival: np.ndarray, settings: Settings) -> Tally:
    counts, is_kept = kept_within_limits(trips, settings)
    is_missed, starts_s = counts & ~is_kept, period_starts_s(settings)
    is_untimed = is_by_arrival & trips["promised_pickup_s"].isna()
    wanted_s = trips["ready_s"].mask(is_untimed, trips["latest_dropoff_s"] - trips["direct_s"].fillna(0))
    last_second_s = settings.end_s - 1  # Service that ends at ten has no hour from ten to eleven.
    period = starts_s.searchsorted(wanted_s.clip(upper=last_second_s).clip(settings.start_s), "right") - 1
    is_hopeless = is_missed & trips["reason"].isin(WHATEVER_THE_FLEET).to_numpy()
    asked, missed, hopeless = (
        np.bincount(period[rows], minlength=len(starts_s)) for rows in (counts, is_missed, is_hopeless)
    )
    reasons = Counter(reason or PAST_LIMITS for reason in trips["reason"][is_missed])
    jobs_s = (2 * (trips["wait_s"] + trips["ride_s"])).dropna().to_numpy(float)
    return Tally(asked, missed, hopeless, reasons, float(jobs_s.max(initial=0)))


@dataclass(frozen=True)
class FleetJob(Job):
    """Its runs are `FleetDay`s. Beside the keys of `summary.json`, a record's summary has a `tally`."""

    def simulate(self, run: Any) -> Record:
        from drt_abm.model import DRTModel

        scenario = self.scenario if run.rows is None else replace(self.scenario, fleet=run.rows)
        settings: dict[str, Any] = self.design.settings | {"shuttles": run.shuttles, "seed": self.design.seed}
        day = Run(0, run.replication)
        try:
            model = DRTModel(scenario, replication=run.replication, **settings)
            results = model.run()
            tally = _tally(results.trips, model.day.demand.arrive_by < NEVER, model.settings)
        except Exception as error:
            return Record(day, None, f"{type(error).__name__}: {error}", traceback.format_exc())
        return Record(day, results.summary | {"tally": tally})
