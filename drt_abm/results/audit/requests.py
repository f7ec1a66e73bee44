"""The audit checks that each request was made, ended once, and has columns that agree with its times."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from drt_abm.results.audit.run_arrays import TICK_S, Columns, RunArrays, differs, flag, on_timeline
from drt_abm.scenario.demand.requests import Demand

_STATUS_OF_REASON = {
    "": "served",
    "patience": "cancelled",
    "cancelled_by_rider": "cancelled",
    "no_show": "no_show",
}
_STATUSES = ("served", "rejected", "cancelled", "no_show")
_LEAST_DIVISOR_S = 1e-9  # A limit may be 0.


def check_statuses(run: RunArrays, request_ids: np.ndarray) -> Iterator[str]:
    """Check that each of these requests has exactly one status, with a reason and times that fit it."""
    trips = run.trips
    ids, status = trips["request_id"], trips["status"]
    if not np.array_equal(ids, request_ids):
        yield from flag(~pd.Index(request_ids).isin(ids), request_ids, "Request with no status")
        yield from flag(~pd.Index(ids).isin(request_ids), ids, "Status for a request never made")
        yield from flag(pd.Index(ids).duplicated(), ids, "Request with two statuses")
    which, reasons = pd.factorize(trips["reason"])
    fitting = np.array([_STATUS_OF_REASON.get(reason, "rejected") for reason in reasons], object)[which]
    if (misfits := status != fitting).any():
        yield from flag(~pd.Index(status).isin(_STATUSES), ids, "Request with an unknown status")
        yield from flag(misfits, ids, "Request whose reason does not fit its status")
    is_served = status == "served"
    mistimed = (is_served == np.isnan(trips["pickup_s"])) | (is_served == np.isnan(trips["dropoff_s"]))
    mistimed |= is_served & np.isnan(trips["promised_pickup_s"] + trips["promised_dropoff_s"])
    yield from flag(mistimed, ids, "Request whose times do not fit its status")


def check_against_demand(run: RunArrays, demand: Demand) -> Iterator[str]:
    """Check that each request has the time, party and wheelchairs that it was made with."""
    trips = run.trips
    ids = trips["request_id"]
    rows = np.arange(len(ids)) if np.array_equal(ids, demand.ids) else pd.Index(demand.ids).get_indexer(ids)
    if (rows < 0).any():
        return  # `check_statuses` names them.
    is_altered = (
        differs(trips["time_s"], demand.time[rows] / 1000)
        | (trips["party_size"] != demand.party[rows])
        | (trips["wheelchairs"] != demand.wheelchairs[rows])
    )
    yield from flag(is_altered, ids, "Request that is not as it was asked for")


def check_ready(run: RunArrays, calls: Columns, time: str, what: str) -> Iterator[str]:
    """Check that no shuttle came before its rider was ready or, under a pickup window, before the promised time.

    `calls` are rows of the trips, and their column `time` says when the shuttle came.
    """
    ids, came_s = calls["request_id"], calls[time]
    too_soon = came_s < np.maximum(np.maximum(calls["time_s"], calls["ready_s"]), run.settings.start_s)
    yield from flag(too_soon, ids, f"{what} before the rider is ready")
    if np.isfinite(run.settings.pickup_window_s):
        yield from flag(came_s < calls["promised_pickup_s"], ids, f"{what} before the promised time")


def check_times(run: RunArrays) -> Iterator[str]:
    """Check that each trip's times are in order, and that the columns derived from them agree."""
    trips, settings = run.trips, run.settings
    ids, pickup_s, dropoff_s = trips["request_id"], trips["pickup_s"], trips["dropoff_s"]
    yield from check_ready(run, trips, "pickup_s", "Pickup")
    boarding_s = (settings.boarding_s - TICK_S) * trips["party_size"]
    yield from flag(dropoff_s < pickup_s + boarding_s, ids, "Drop-off before the pickup is over")
    wait_s = pickup_s - trips["ready_s"]
    ride_s = dropoff_s - pickup_s
    by_route_s = trips.get("route_part_s", 0)
    for column, expected, tolerance in (
        ("wait_s", wait_s, TICK_S / 2),
        ("ride_s", ride_s, TICK_S / 2),
        ("door_to_door_s", wait_s + ride_s + trips["walk_s"] + by_route_s, 2 * TICK_S),
        ("satisfaction", _satisfaction(run, wait_s, ride_s), 0.01),
    ):
        is_wrong = differs(trips[column], expected, tolerance)
        yield from flag(is_wrong, ids, f"Request whose {column} does not follow from its times")


def _satisfaction(run: RunArrays, wait_s: np.ndarray, ride_s: np.ndarray) -> np.ndarray:
    settings = run.settings
    direct_s = run.trips["direct_s"]
    wait_used = np.clip(wait_s / max(settings.max_wait_s, _LEAST_DIVISOR_S), 0, 1)
    detour_used = np.zeros(len(direct_s))
    if np.isfinite(settings.max_detour_factor):
        allowed_s = (settings.max_detour_factor - 1) * direct_s + settings.detour_allowance_s
        detour_used = np.clip((ride_s - direct_s).round(3) / np.maximum(allowed_s, _LEAST_DIVISOR_S), 0, 1)
    return 100 - 100 * (settings.wait_weight * wait_used + detour_used) / (settings.wait_weight + 1)


def check_pooling(run: RunArrays) -> Iterator[str]:
    """Check that a ride is marked as pooled exactly if it overlaps another on its vehicle."""
    served = run.served
    pickup, dropoff = on_timeline(served, "pickup_s"), on_timeline(served, "dropoff_s")
    overlapping = np.sort(pickup).searchsorted(dropoff) - np.sort(dropoff).searchsorted(pickup, "right")
    is_wrong = (dropoff > pickup) & (served["pooled"] != (overlapping > 1))  # Each ride overlaps itself.
    yield from flag(is_wrong, served["request_id"], "Request whose pooled does not follow from its times")


def check_no_shows(run: RunArrays) -> Iterator[str]:
    """Check that the right shuttle waited for each no-show, at the right place and for the full time."""
    no_shows = Columns(run.trips, run.trips["status"] == "no_show")
    waits = run.halts_of("no_show")
    ids = no_shows["request_id"]
    if sorted(ids) != sorted(waits["request_id"]):
        yield "The no-shows of the trips are not those of the halts"
        return
    if not len(ids):
        return
    waits = Columns(waits, waits["request_id"].argsort()[ids.argsort().argsort()])  # In the order of `ids`
    no_shows["called_s"] = waits["start_s"]
    yield from check_ready(run, no_shows, "called_s", "No-show")
    elsewhere = waits.places("place") != no_shows.places("origin")
    elsewhere |= waits["shuttle_id"] != no_shows["shuttle_id"]
    yield from flag(elsewhere, ids, "No-show for whom the shuttle waited elsewhere")
    is_cut = differs(waits["end_s"] - waits["start_s"], run.settings.no_show_wait_s, TICK_S)
    yield from flag(is_cut, ids, "No-show whose wait is not no_show_wait_s")
