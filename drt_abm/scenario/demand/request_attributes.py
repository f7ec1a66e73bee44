"""Read or generate what each request asks for besides its two ends, such as its time windows and party."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from drt_abm.engine.clock import MS, NEVER
from drt_abm.scenario.files.columns import with_later_columns
from drt_abm.scenario.streams import Stream, random_stream
from drt_abm.settings import Settings

SHARES = ("prebooked_share", "arrive_by_share", "wheelchair_share", "cancellation_share", "no_show_share")
"""These settings give the shares of generated requests that have each attribute."""
NO_CANCELLATION = -1.0
_LONGEST_TRIP_S = 2 * 3600
ASSUMED_TRIP_MS = 1800 * MS
"""A rider who must arrive by some time is assumed to set out this long before it."""


class RequestAttributes(NamedTuple):
    """These arrays say what each request asks for, besides its two ends.

    Times are milliseconds, and `NEVER` where there is none.
    """

    time: np.ndarray
    """The request is made at this time."""
    earliest: np.ndarray
    """This is the earliest pickup, or 0 where there is none."""
    deadline: np.ndarray
    """This is the latest drop-off."""
    arrive_by: np.ndarray
    pickup_by: np.ndarray
    earliest_dropoff: np.ndarray
    """This is the earliest drop-off, or 0 where there is none."""
    party: np.ndarray
    wheelchairs: np.ndarray
    no_show: np.ndarray
    cancel: np.ndarray
    cancel_part: np.ndarray
    """A generated cancellation comes this part of the way from the request to the promised pickup."""


def milliseconds(seconds: pd.Series | np.ndarray, missing: int) -> np.ndarray:
    """Convert seconds to whole milliseconds up to `NEVER`, with `missing` for NaN."""
    ms = np.asarray(seconds, float) * MS
    return np.rint(np.where(np.isnan(ms), missing, np.minimum(ms, NEVER))).astype(np.int64)


def wanted_times_s(requests: pd.DataFrame) -> pd.Series:
    """Return the time by which each request counts as within the service hours: its pickup, or else its arrival."""
    wanted_s = requests["time_s"].to_numpy(float)
    for column in ("earliest_dropoff_s", "arrive_by_s", "earliest_pickup_s"):  # The last one given counts.
        if column in requests:
            given_s = requests[column].to_numpy(float)
            is_blank = ~np.isfinite(given_s) if column == "arrive_by_s" else np.isnan(given_s)
            wanted_s = np.where(is_blank, wanted_s, given_s)
    return pd.Series(wanted_s, requests.index)


def span_s(requests: pd.DataFrame) -> tuple[float, float]:
    """Return service hours that cover every request, with time before an arrival for the trip itself."""
    wanted_s = wanted_times_s(requests)
    first_pickups_s = requests["earliest_pickup_s"].fillna(
        np.maximum(requests["time_s"], wanted_s - _LONGEST_TRIP_S)
    )
    return first_pickups_s.min(), wanted_s.max()


def given_attributes(requests: pd.DataFrame) -> RequestAttributes:
    """Return the attributes that the rows of `requests.csv` give."""
    rows = with_later_columns("requests", requests)
    return RequestAttributes(
        time=milliseconds(rows["time_s"], 0),
        earliest=milliseconds(rows["earliest_pickup_s"], 0),
        deadline=milliseconds(rows["latest_dropoff_s"], NEVER),
        arrive_by=milliseconds(rows["arrive_by_s"], NEVER),
        pickup_by=milliseconds(rows["latest_pickup_s"], NEVER),
        earliest_dropoff=milliseconds(rows["earliest_dropoff_s"], 0),
        party=rows["party_size"].to_numpy(np.int64),
        wheelchairs=rows["wheelchairs"].to_numpy(np.int64),
        no_show=rows["no_show"].to_numpy(bool),
        cancel=milliseconds(rows["cancel_s"], NEVER),
        cancel_part=np.full(len(rows), NO_CANCELLATION),
    )


def generated_attributes(wanted_ms: np.ndarray, settings: Settings) -> RequestAttributes:
    """Draw the attributes of trips that are wanted at these times, by the settings' shares.

    Raising one share changes nothing else about them.
    """
    count = len(wanted_ms)
    rng = random_stream(settings.seed, Stream.ATTRIBUTES)
    booking, lead, arrival, wheelchair, outcome, part = rng.random((6, count))
    by_arrival = arrival < settings.arrive_by_share
    is_booked = by_arrival | (booking < settings.prebooked_share)
    lead_ms = np.rint((0.5 + lead) * settings.booking_lead_s * MS).astype(np.int64)
    return RequestAttributes(
        time=np.where(is_booked, np.maximum(wanted_ms - lead_ms, 0), wanted_ms),
        earliest=np.where(by_arrival, 0, wanted_ms),
        deadline=np.full(count, NEVER),
        arrive_by=np.where(by_arrival, wanted_ms + ASSUMED_TRIP_MS, NEVER),
        pickup_by=np.full(count, NEVER),
        earliest_dropoff=np.zeros(count, np.int64),
        party=np.ones(count, np.int64),
        wheelchairs=(wheelchair < settings.wheelchair_share).astype(np.int64),
        no_show=1 - outcome <= settings.no_show_share,
        cancel=np.full(count, NEVER),
        cancel_part=np.where(outcome < settings.cancellation_share, part, NO_CANCELLATION),
    )
