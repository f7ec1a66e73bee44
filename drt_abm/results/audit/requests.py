"""Each request: that it was asked for, ended once, and has columns that agree with its times."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from drt_abm.results.audit.run_arrays import TICK_S, Columns, Evidence, differs, found, on_line
from drt_abm.scenario.demand.requests import Demand

_STATUS_OF_REASON = {
    "": "served",
    "patience": "cancelled",
    "cancelled_by_rider": "cancelled",
    "no_show": "no_show",
}
_STATUSES = ("served", "rejected", "cancelled", "no_show")


def check_statuses(run: Evidence, request_ids: np.ndarray) -> Iterator[str]:
    trips = run.trips
    ids, status = trips["request_id"], trips["status"]
    if not np.array_equal(ids, request_ids):
        yield from found(~pd.Index(request_ids).isin(ids), request_ids, "Request with no status")
        yield from found(~pd.Index(ids).isin(request_ids), ids, "Status for a request never made")
        yield from found(pd.Index(ids).duplicated(), ids, "Request with two statuses")
    which, reasons = pd.factorize(trips["reason"])
    fitting = np.array([_STATUS_OF_REASON.get(reason, "rejected") for reason in reasons], object)[which]
    if (misfits := status != fitting).any():
        yield from found(~pd.Index(status).isin(_STATUSES), ids, "Request with an unknown status")
        yield from found(misfits, ids, "Request whose reason does not fit its status")
    is_served = status == "served"
    mistimed = (is_served == np.isnan(trips["pickup_s"])) | (is_served == np.isnan(trips["dropoff_s"]))
    mistimed |= is_served & np.isnan(trips["promised_pickup_s"] + trips["promised_dropoff_s"])
    yield from found(mistimed, ids, "Request whose times do not fit its status")


def check_against_demand(run: Evidence, demand: Demand) -> Iterator[str]:
    trips, ids = run.trips, run.trips["request_id"]
    rows = np.arange(len(ids)) if np.array_equal(ids, demand.ids) else pd.Index(demand.ids).get_indexer(ids)
    if (rows < 0).any():
        return  # `check_statuses` names them.
    is_altered = (
        differs(trips["time_s"], demand.time[rows] / 1000)
        | (trips["party_size"] != demand.party[rows])
        | (trips["wheelchairs"] != demand.wheelchairs[rows])
    )
    yield from found(is_altered, ids, "Request that is not as it was asked for")


def check_ready(run: Evidence, calls: Columns, time: str, what: str) -> Iterator[str]:
    """`calls` are rows of the trips, with the `time` at which the shuttle came for each."""
    ids, came_s = calls["request_id"], calls[time]
    too_soon = came_s < np.maximum(np.maximum(calls["time_s"], calls["ready_s"]), run.settings.start_s)
    yield from found(too_soon, ids, f"{what} before the rider is ready")
    if np.isfinite(run.settings.pickup_window_s):
        yield from found(came_s < calls["promised_pickup_s"], ids, f"{what} before the promised time")


def check_times(run: Evidence) -> Iterator[str]:
    trips, settings = run.trips, run.settings
    ids, pickup_s, dropoff_s = trips["request_id"], trips["pickup_s"], trips["dropoff_s"]
    yield from check_ready(run, trips, "pickup_s", "Pickup")
    boarding_s = (settings.boarding_s - TICK_S) * trips["party_size"]
    yield from found(dropoff_s < pickup_s + boarding_s, ids, "Drop-off before the pickup is over")
    wait_s, ride_s = pickup_s - trips["ready_s"], dropoff_s - pickup_s
    by_route_s = trips.get("route_part_s", 0)
    for column, expected, tolerance in (
        ("wait_s", wait_s, TICK_S / 2),
        ("ride_s", ride_s, TICK_S / 2),
        ("door_to_door_s", wait_s + ride_s + trips["walk_s"] + by_route_s, 2 * TICK_S),
        ("satisfaction", _satisfaction(run, wait_s, ride_s), 0.01),
    ):
        is_wrong = differs(trips[column], expected, tolerance)
        yield from found(is_wrong, ids, f"Request whose {column} does not follow from its times")


def _satisfaction(run: Evidence, wait_s: np.ndarray, ride_s: np.ndarray) -> np.ndarray:
    settings, direct_s, hardly_any_s = run.settings, run.trips["direct_s"], 1e-9
    wait_used = np.clip(wait_s / max(settings.max_wait_s, hardly_any_s), 0, 1)
    detour_used = np.zeros(len(direct_s))
    if np.isfinite(settings.max_detour_factor):
        allowed_s = (settings.max_detour_factor - 1) * direct_s + settings.detour_allowance_s
        detour_used = np.clip((ride_s - direct_s).round(3) / np.maximum(allowed_s, hardly_any_s), 0, 1)
    return 100 - 100 * (settings.wait_weight * wait_used + detour_used) / (settings.wait_weight + 1)


def check_pooling(run: Evidence) -> Iterator[str]:
    served = run.served
    pickup, dropoff = on_line(served, "pickup_s"), on_line(served, "dropoff_s")
    overlapping = np.sort(pickup).searchsorted(dropoff) - np.sort(dropoff).searchsorted(pickup, "right")
    is_wrong = (dropoff > pickup) & (served["pooled"] != (overlapping > 1))  # Each ride overlaps itself.
    yield from found(is_wrong, served["request_id"], "Request whose pooled does not follow from its times")


def check_no_shows(run: Evidence) -> Iterator[str]:
    missed, waits = Columns(run.trips, run.trips["status"] == "no_show"), run.halts_of("no_show")
    ids = missed["request_id"]
    if sorted(ids) != sorted(waits["request_id"]):
        yield "The no-shows of the trips are not those of the halts"
        return
    if not len(ids):
        return
    waits = Columns(waits, waits["request_id"].argsort()[ids.argsort().argsort()])
    missed["called_s"] = waits["start_s"]
    yield from check_ready(run, missed, "called_s", "No-show")
    elsewhere = (waits.places("place") != missed.places("origin")) | (
        waits["shuttle_id"] != missed["shuttle_id"]
    )
    yield from found(elsewhere, ids, "No-show for whom the shuttle waited elsewhere")
    is_cut = differs(waits["end_s"] - waits["start_s"], run.settings.no_show_wait_s, TICK_S)
    yield from found(is_cut, ids, "No-show whose wait is not no_show_wait_s")
