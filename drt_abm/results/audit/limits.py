"""The audit holds each offer to the rider's limits, and each trip too unless something unforeseen happened."""

from collections.abc import Iterator

import numpy as np

from drt_abm.results.audit.run_arrays import TICK_S, Columns, RunArrays, flag
from drt_abm.results.audit.tolerances import Tolerances
from drt_abm.results.promises import Overruns

_ROUNDING_S = 5 * TICK_S


def check_offers(run: RunArrays, offered: Overruns) -> Iterator[str]:
    """Check that each offer could come true, and that it keeps the rider's limits unless `never_reject` is set."""
    trips = run.trips
    ids = trips["request_id"]
    pickup_s, dropoff_s = trips["promised_pickup_s"], trips["promised_dropoff_s"]
    is_impossible = (pickup_s < trips["ready_s"]) | (dropoff_s < pickup_s)
    yield from flag(is_impossible, ids, "Offer that could not come true")
    if not run.settings.never_reject:
        yield from flag(offered.worst_s > _ROUNDING_S, ids, "Offer that breaks the rider's limits")


def check_breaches(run: RunArrays, overrun: Overruns, tolerances: Tolerances) -> Iterator[str]:
    """Check that no trip is further past a limit than unforeseen events explain.

    `never_reject` serves riders late on purpose, so with it no breach is a fault.
    """
    rows = np.flatnonzero(overrun.worst_s[run.is_served] > 0)
    if run.settings.never_reject or not len(rows):
        return
    late = Columns(run.served, rows)
    allowance_s = tolerances.allowance_s(
        np.tile(late["vehicle"], 2),
        np.tile(late["time_s"], 2),
        np.concatenate([late["pickup_s"], late["dropoff_s"]]),
        np.tile(late["reassignments"] > 0, 2),
    )
    at_pickup_s, at_dropoff_s = np.split(allowance_s, 2)
    for overrun_s, allowed_s, breach in (
        (overrun.pickup_s, at_pickup_s, "Late pickup"),
        (overrun.ride_s, at_dropoff_s, "Long ride"),
        (overrun.dropoff_s, at_dropoff_s, "Late drop-off"),
    ):
        is_unexplained = overrun_s[run.is_served][rows] > allowed_s
        yield from flag(is_unexplained, late["request_id"], f"{breach} that nothing unforeseen explains")
