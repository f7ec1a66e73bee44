"""Read the times of trip records: when each was booked, wanted, cancelled, picked up and set down."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from drt_abm.errors import InputError
from drt_abm.importers.job import ImportJob, require_columns
from drt_abm.importers.parsing import names
from drt_abm.importers.parsing.dates import DAY_S, format_day, read_days_and_seconds
from drt_abm.importers.parsing.durations import read_durations
from drt_abm.importers.parsing.statuses import CANCELLED, SERVED, UNKNOWN
from drt_abm.scenario.files.network_tables import MAX_TIME_S
from drt_abm.tables import Table, header_key, values

STARTS = ("time", "earliest_pickup", "promised_pickup", "arrive_by", "observed_pickup")
"""These columns can place a trip in the day, best first."""
_REQUESTED = ("earliest_pickup", "latest_pickup", "earliest_dropoff", "latest_dropoff", "arrive_by")
_RECORDED = ("promised_pickup", "cancel", "observed_pickup", "observed_dropoff")
_BOOKED_AHEAD_S = 3600
"""A pickup that is promised later than this after the booking is taken as booked ahead, not as a long wait."""
_ROUNDED_TO_S = 300
"""Times that are all multiples of this are taken as rounded.

Cities publish taxi trips with their times rounded, for privacy, and with the exact duration beside them.
"""
_PICKUP_KEYS = set(map(header_key, names.PICKUP_TIMES))


@dataclass
class TripTimes:
    """This holds the times of trip records, with NaN where a row gives none.

    They are seconds from 1970, or from midnight if the file has no dates.
    """

    by_name: dict[str, np.ndarray]
    wanted: np.ndarray
    """This time places each trip in its day."""
    day: np.ndarray
    """This is the day of `wanted`, counted from 1970."""
    unreadable: dict[str, np.ndarray]
    """These masks mark the cells of the operator's record that are not times.

    They are no reason to lose the trip.
    """


def _filled(table: Table, name: str) -> np.ndarray:
    codes, texts = pd.factorize(table.text(name, required=False))
    return np.array([values.tidy(text) not in values.BLANKS for text in texts], bool)[codes]


def _read(table: Table, name: str, job: ImportJob) -> tuple[np.ndarray, np.ndarray]:
    """Do as `read_days_and_seconds` does, but set no row aside."""
    if not table.has(name):
        return np.full(len(table), np.nan), np.full(len(table), np.nan)
    reasons = None if table.reasons is None else table.reasons.copy()
    days, seconds = read_days_and_seconds(table, name, job)
    table.reasons = reasons
    return days, seconds


def _first_known(*columns: np.ndarray) -> np.ndarray:
    """Return, for each row, the value of the first column that is not NaN."""
    known = columns[0]
    for column in columns[1:]:
        known = np.where(np.isnan(known), column, known)
    return known


def time_is_the_pickup(table: Table) -> bool:
    """Return whether the column taken as the time of the request is really that of boarding, as in taxi records."""
    return table.has("time") and header_key(table.header("time")) in _PICKUP_KEYS


def _has_end_of_ride(table: Table) -> bool:
    return table.has("observed_dropoff") or table.has("duration")


def _dated(table: Table, job: ImportJob) -> tuple[dict[str, np.ndarray], bool]:
    """Return each time column, and whether the file has dates. A time with no date gets its row's."""
    read = {name: _read(table, name, job) for name in ("time", *_REQUESTED, *_RECORDED)}
    lacking = any((np.isnan(days) & ~np.isnan(seconds)).any() for days, seconds in read.values())
    trip_day = booking_day = np.full(len(table), np.nan)
    if lacking:
        trip_day = _read(table, "date", job)[0]
        booking_day = _read(table, "booking_date", job)[0]
    own_day = _first_known(*(read[name][0] for name in STARTS[1:]))
    booking_day = _first_known(read["time"][0], booking_day, trip_day)
    trip_day = _first_known(trip_day, own_day, booking_day)
    has_time = ~np.isnan(_first_known(*(read[name][1] for name in STARTS)))
    has_day = ~np.isnan(np.where(np.isnan(read["time"][1]), trip_day, _first_known(booking_day, own_day)))
    first = next(filter(table.has, STARTS))
    dated = bool(has_day[has_time].sum() > has_time.sum() / 2)
    if lacking and table.has("date"):
        table.refuse(has_time & ~has_day, "date", "{} is not a date")
    table.refuse(has_time & ~has_day & dated, first, "{} has no date")
    table.refuse(has_time & has_day & (not dated), first, "{} has a date, unlike the rest")
    times = {}
    so_far = np.full(len(table), np.nan)
    for name, (days, seconds) in read.items():
        row_day = _first_known(booking_day, trip_day) if name == "time" else trip_day
        moment = np.nan_to_num(_first_known(days, row_day)) * DAY_S + seconds
        past_midnight = np.isnan(days) & (moment < so_far - DAY_S / 2) & (name != "cancel")
        times[name] = moment + DAY_S * past_midnight
        if name in ("time", "earliest_pickup", "promised_pickup", "observed_pickup"):
            so_far = _first_known(times[name], so_far)
    return times, dated


def _fill_bookings(table: Table, by_name: dict[str, np.ndarray], job: ImportJob) -> None:
    """Give a time of request to the rows that have none."""
    stand_ins = {name: by_name[name] for name in STARTS[1:]} | {
        "arrive_by": by_name["arrive_by"] - _BOOKED_AHEAD_S
    }
    if time_is_the_pickup(table):  # What the rider asked for is nearer the truth than when the van came.
        by_name["time"] = np.fmin(by_name["time"], by_name["earliest_pickup"])
    for name, moment in stand_ins.items():
        if (filled := np.isnan(by_name["time"]) & ~np.isnan(moment) & table.good).any():
            by_name["time"] = np.where(filled, moment, by_name["time"])
            when = "an hour before" if name == "arrive_by" else "at"
            job.warn(
                f"{table.source}: {filled.sum():,} trips have no time of booking, so they are assumed to be "
                f"requested {when} their {table.header(name)}. If a column has it, give --column time=HEADER."
            )


def _warn_of_lone_pickup(table: Table, job: ImportJob) -> None:
    """Warn if a header such as pickup_time stands beside only a time of booking.

    It may then be either what the rider asked for or what happened.
    """
    if not table.has("time", "observed_pickup") or table.has("earliest_pickup") or _has_end_of_ride(table):
        return
    header = table.header("observed_pickup")
    if header_key(header) in _PICKUP_KEYS and "observed_pickup" not in dict(job.columns):
        job.warn(
            f"{table.source}: {header} is taken as the observed pickup. If it is the time that the rider asked "
            f'for, give --column "earliest_pickup={header}".'
        )


def read_times(table: Table, job: ImportJob) -> TripTimes:
    """Read every column of times, and set aside the trips whose times are missing or impossible."""
    if not any(map(table.has, STARTS)):
        require_columns(table, "time")
    by_name, dated = _dated(table, job)
    unreadable = {name: _filled(table, name) & np.isnan(by_name[name]) for name in by_name if table.has(name)}
    for name in ("time", *_REQUESTED):
        if name in unreadable:
            table.refuse(unreadable.pop(name), name, "{} is not a time")
    if time_is_the_pickup(table) and _has_end_of_ride(table) and not table.has("observed_pickup"):
        by_name["observed_pickup"] = by_name["time"]
        job.log(f"  {table.header('time')} is also the observed pickup, so the record shows no waits.")
    _fill_bookings(table, by_name, job)
    _warn_of_lone_pickup(table, job)
    table.refuse(np.isnan(by_name["time"]), next(filter(table.has, STARTS)), "{} is not a time")
    promised = by_name.pop("promised_pickup")
    unreadable.pop("promised_pickup", None)
    has_no_requested_time = np.isnan(by_name["earliest_pickup"]) & np.isnan(by_name["arrive_by"])
    if (ahead := has_no_requested_time & (promised > by_name["time"] + _BOOKED_AHEAD_S)).any():
        by_name["earliest_pickup"] = np.where(ahead, promised, by_name["earliest_pickup"])
        job.log(
            f"  {ahead.sum():,} trips with a {table.header('promised_pickup')} over an hour after their booking "
            "are assumed to be booked for that time."
        )
    for name in ("earliest_pickup", "earliest_dropoff"):
        by_name[name] = np.where(by_name[name] > by_name["time"], by_name[name], np.nan)
    ready = np.fmax(by_name["time"], by_name["earliest_pickup"])
    for name in ("latest_pickup", "latest_dropoff", "arrive_by"):
        table.refuse(by_name[name] < ready, name, "{} is before the trip can start")
    for name in ("latest_dropoff", "arrive_by"):
        table.refuse(by_name[name] < by_name["earliest_dropoff"], name, "{} is before the earliest drop-off")
    wanted = _first_known(
        by_name["earliest_pickup"], by_name["arrive_by"], by_name["earliest_dropoff"], by_name["time"]
    )
    return TripTimes(by_name, wanted, wanted // DAY_S if dated else np.full(len(table), np.nan), unreadable)


def with_durations(table: Table, times: TripTimes, straight_m: np.ndarray, job: ImportJob) -> TripTimes:
    """Return the times with the observed pickups and drop-offs that a column of durations completes."""
    pickup = times.by_name["observed_pickup"]
    dropoff = times.by_name["observed_dropoff"]
    recorded = np.stack([pickup, dropoff])[:, ~np.isnan(pickup + dropoff)]
    rounded = recorded.size > 0 and not (recorded % _ROUNDED_TO_S).any()
    incomplete = np.isnan(pickup) != np.isnan(dropoff)
    if recorded.size and not rounded and not incomplete.any():
        return times
    header = table.header("duration")
    seconds, unreadable = read_durations(table, straight_m, job)
    pickup = _first_known(pickup, dropoff - seconds)
    if np.isnan(pickup).all() and not np.isnan(seconds).all():
        if job.for_calibration:
            pickup = np.fmax(times.by_name["time"], times.by_name["earliest_pickup"])
            job.log("  There are no observed pickups, so each ride is assumed to start when it was wanted.")
        elif table.has("time"):
            job.warn(
                f"{table.source}: {header} is not used, because there is no observed pickup. If the rides began "
                f'at {table.header("time")}, give --column "observed_pickup={table.header("time")}".'
            )
    if rounded:
        job.log(f"  The observed times look rounded, so each ride ends {header} after its pickup.")
    ends = (pickup + seconds, dropoff) if rounded else (dropoff, pickup + seconds)
    observed = {"observed_pickup": pickup, "observed_dropoff": _first_known(*ends)}
    needed = np.isnan(dropoff) | incomplete
    return replace(
        times,
        by_name=times.by_name | observed,
        unreadable=times.unreadable | {"duration": unreadable & needed},
    )


def from_first_midnight(table: Table, times: TripTimes, job: ImportJob) -> TripTimes:
    """Return the times counted from the midnight before the first trip that is kept."""
    days = times.day[table.good]
    first = 0
    if len(days) and not np.isnan(days).any():
        first, last = days.min(), days.max()
        if (last - first + 1) * DAY_S > MAX_TIME_S:
            raise InputError(
                f"{table.source}: the trips run from {format_day(first)} to {format_day(last)}, over a year. "
                "Choose a day with --date."
            )
        job.log(f"  Times count from the start of {format_day(first)}.")
        if np.ptp(times.wanted[table.good]) > DAY_S and not job.dates:
            job.warn(
                f"{table.source}: the trips run on to {format_day(last)}, and all are kept. --date picks a day."
            )
    by_name = {name: (moment - first * DAY_S).round(3) for name, moment in times.by_name.items()}
    for name in ("time", *_REQUESTED):
        table.refuse(by_name[name] > MAX_TIME_S, None, "a time is more than a year after the start")
    if early := int((table.good & (by_name["time"] < 0)).sum()):
        job.log(f"  {early:,} trips booked on an earlier day count as booked at midnight.")
    for name in ("time", *_REQUESTED):
        by_name[name] = by_name[name].clip(min=0)
    return replace(times, by_name=by_name)


def _cancellations(table: Table, times: TripTimes, outcomes: np.ndarray, job: ImportJob) -> np.ndarray:
    booked = times.by_name["time"]
    cancel = times.by_name["cancel"]
    cancelled = outcomes == CANCELLED
    if untimed := int((table.good & cancelled & np.isnan(cancel)).sum()):
        job.warn(
            f"{table.source}: {untimed:,} cancelled trips have no time of cancelling, so they are assumed to be "
            "cancelled as soon as they are booked. If a column has it, give --column cancel=HEADER."
        )
    return np.where(cancelled, np.fmax(booked, cancel).clip(max=MAX_TIME_S), np.nan)


def _observations(
    table: Table, times: TripTimes, outcomes: np.ndarray, job: ImportJob
) -> dict[str, np.ndarray]:
    """Return the observed times of the trips that were made. A faulty pair is left out, and its trip is kept."""
    observed = {name: times.by_name[name] for name in ("observed_pickup", "observed_dropoff")}
    made = (outcomes == SERVED) | (outcomes == UNKNOWN)
    both = np.stack(list(observed.values()))
    backwards = observed["observed_dropoff"] < observed["observed_pickup"]
    faults = {
        "the drop-off is before the pickup": backwards & (not job.for_calibration),
        "a time is far from the day of the trip": ((both < 0) | (both > MAX_TIME_S)).any(axis=0),
    }
    for name in (*observed, "duration"):
        if name in times.unreadable:
            faults[f"{table.header(name)} is not a time"] = times.unreadable[name]
    for fault, rows in faults.items():
        if (shown := rows & made & table.good).any():
            job.warn(
                f"{table.place(int(shown.argmax()))}: {fault}. The {shown.sum():,} trips with this fault are "
                "kept, without their observed times."
            )
        made = made & ~rows
    return {f"{name}_s": np.where(made, moment, np.nan) for name, moment in observed.items()}


def time_columns(
    table: Table, times: TripTimes, outcomes: np.ndarray, job: ImportJob
) -> dict[str, np.ndarray]:
    """Return the times as the columns of requests.csv."""
    chosen = {f"{name}_s": times.by_name[name] for name in ("time", *_REQUESTED)}
    cancel = {"cancel_s": _cancellations(table, times, outcomes, job)}
    return chosen | cancel | _observations(table, times, outcomes, job)
