"""Count the departures and arrivals at each stop of a GTFS feed on one day, by hour."""

import numpy as np
import pandas as pd

from drt_abm.errors import InputError
from drt_abm.importers.gtfs.feed import NOT_ALLOWED, PLACES, WINDOW, Feed, place_ids
from drt_abm.importers.parsing.dates import DAY_S, hour_shares

_SIDES = ["boardings", "alightings"]


def _between_timing_points(calls: pd.DataFrame) -> pd.Series:
    """Return each call's time. One that has none lies evenly between its neighbours that have."""
    position = pd.Series(np.arange(len(calls)), calls.index)
    known = pd.DataFrame({"time": calls["time"], "position": position.where(calls["time"].notna())})
    before = known.groupby(calls["trip"]).ffill()
    after = known.groupby(calls["trip"]).bfill()
    share = (position - before["position"]) / (after["position"] - before["position"])
    return (
        (before["time"] + share * (after["time"] - before["time"]))
        .fillna(before["time"])
        .fillna(after["time"])
    )


def _read_calls(feed: Feed) -> pd.DataFrame:
    """Read the calls of the trips that run on a typical day."""
    table = feed.read_columns("trips.txt", "trip_id", "service_id")
    running = table.text("trip_id")[feed.runs_on_typical_day(pd.Series(table.text("service_id"))).to_numpy()]
    columns = ("trip_id", "stop_sequence", "arrival_time", "departure_time", "pickup_type", "drop_off_type")
    table = feed.read_columns("stop_times.txt", *columns, *PLACES, *WINDOW)
    opens, closes = (table.seconds(name, np.nan, high=7 * DAY_S) for name in WINDOW)
    calls = pd.DataFrame(
        {
            "trip": table.text("trip_id"),
            "stop_id": place_ids(table),
            "order": table.numbers("stop_sequence"),
            "time": np.fmax(table.seconds("departure_time", np.nan), table.seconds("arrival_time", np.nan)),
            "opens": opens,
            "closes": closes,
            "boardings": table.numbers("pickup_type", 0) != NOT_ALLOWED,
            "alightings": table.numbers("drop_off_type", 0) != NOT_ALLOWED,
        }
    )
    calls = calls[calls["trip"].isin(running)].sort_values(["trip", "order"])
    calls["time"] = _between_timing_points(calls).where(calls["opens"].isna())
    calls["boardings"] &= calls["trip"].duplicated(keep="last")
    calls["alightings"] &= calls["trip"].duplicated(keep="first")
    return calls.astype(dict.fromkeys(_SIDES, float))


def _repeated(feed: Feed, calls: pd.DataFrame) -> pd.DataFrame:
    """Repeat the calls of each trip as often as frequencies.txt says."""
    table = feed.read_columns("frequencies.txt", "trip_id", "start_time", "end_time", "headway_secs")
    first, last = (table.seconds(name, high=3 * DAY_S) for name in ("start_time", "end_time"))
    last = np.maximum(last, first + 1)  # Feeds give equal times for a single departure.
    spans = zip(table.text("trip_id"), first, last, table.numbers("headway_secs", low=10), strict=True)
    starts = [(trip, start) for trip, *span in spans for start in np.arange(*span)]
    if not starts:
        return calls
    calls = calls.assign(first=calls.groupby("trip")["time"].transform("first"))
    calls = calls.merge(pd.DataFrame(starts, columns=["trip", "start"]).drop_duplicates(), how="left")
    return calls.assign(time=calls["time"] + (calls["start"] - calls["first"]).fillna(0))


def _over_windows(calls: pd.DataFrame, feed: Feed) -> pd.DataFrame:
    """Spread each on-demand call over the hours of its window and the stops of its group."""
    groups = feed.groups()
    parts = [
        (stop, hour, *(getattr(call, side) * share / len(stops) for side in _SIDES))
        for call in calls.itertuples()
        for stops in [groups.get(call.stop_id) or [call.stop_id]]
        for hour, share in enumerate(hour_shares(call.opens, np.fmax(call.opens, call.closes)))
        for stop in stops
        if share
    ]
    return pd.DataFrame(parts, columns=["stop_id", "hour", *_SIDES])


def calls_by_hour(feed: Feed, known: np.ndarray) -> pd.DataFrame:
    """Return the departures and arrivals, as `boardings` and `alightings`, for each `stop_id` and `hour`.

    `known` are the ids of stops.txt.
    """
    job = feed.job
    calls = _read_calls(feed)
    if feed.has("frequencies.txt"):
        calls = _repeated(feed, calls)
    on_demand = calls["opens"].notna()
    if untimed := calls["trip"][calls["time"].isna() & ~on_demand].nunique():
        job.warn(f"{feed.path}: {untimed:,} trips have no times in stop_times.txt, and are not counted.")
    hourly = calls.assign(hour=calls["time"] // 3600 % 24).dropna(subset="hour")[["stop_id", "hour", *_SIDES]]
    if on_demand.any():
        job.log(
            f"  {on_demand.sum():,} calls are on demand (GTFS-Flex). Each counts once, spread over its window "
            "and the stops of its group."
        )
        hourly = pd.concat([hourly, _over_windows(calls[on_demand], feed)])
    at_stop = hourly["stop_id"].isin(known)
    if len(hourly) and not hourly["boardings"][at_stop].any() and on_demand.any():
        raise InputError(
            f"{feed.path}: its trips serve zones (GTFS-Flex), so they give no stop a weight. Give the feed to "
            "--zones instead, or add --ridership or --requests."
        )
    if elsewhere := hourly["boardings"][~at_stop].sum():
        job.warn(
            f"{feed.path}: {elsewhere:,.0f} of {hourly['boardings'].sum():,.0f} departures are from zones, or from "
            "stops that stops.txt does not list, and are not counted."
        )
    return hourly[at_stop].groupby(["stop_id", "hour"], as_index=False)[_SIDES].sum()
