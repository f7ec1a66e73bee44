"""Riders' limits: each offer keeps them, and each trip that breaks one has an excuse."""

from collections.abc import Iterator

import numpy as np

from drt_abm.results.audit.run_arrays import TICK_S, Columns, Evidence, found
from drt_abm.results.audit.tolerances import Excuses
from drt_abm.results.promises import Overruns

_ROUNDING_S = 5 * TICK_S


def check_offers(run: Evidence, offered: Overruns) -> Iterator[str]:
    trips, ids = run.trips, run.trips["request_id"]
    pickup_s, dropoff_s = trips["promised_pickup_s"], trips["promised_dropoff_s"]
    is_impossible = (pickup_s < trips["ready_s"]) | (dropoff_s < pickup_s)
    yield from found(is_impossible, ids, "Offer that could not come true")
    if not run.settings.never_reject:
        yield from found(offered.worst_s > _ROUNDING_S, ids, "Offer that breaks the rider's limits")


def check_breaches(run: Evidence, past: Overruns, excuses: Excuses) -> Iterator[str]:
    """`never_reject` serves riders late on purpose, so with it no breach is a fault."""
    rows = np.flatnonzero(past.worst_s[run.is_served] > 0)
    if run.settings.never_reject or not len(rows):
        return
    late = Columns(run.served, rows)
    allowance_s = excuses.allowance_s(
        np.tile(late["vehicle"], 2),
        np.tile(late["time_s"], 2),
        np.concatenate([late["pickup_s"], late["dropoff_s"]]),
        np.tile(late["reassignments"] > 0, 2),
    )
    at_pickup_s, at_dropoff_s = np.split(allowance_s, 2)
    for past_s, excused_s, breach in (
        (past.pickup_s, at_pickup_s, "Late pickup"),
        (past.ride_s, at_dropoff_s, "Long ride"),
        (past.dropoff_s, at_dropoff_s, "Late drop-off"),
    ):
        is_unexplained = past_s[run.is_served][rows] > excused_s
        yield from found(is_unexplained, late["request_id"], f"{breach} that nothing unforeseen explains")
