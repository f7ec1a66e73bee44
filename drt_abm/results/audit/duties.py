"""The audit holds each shuttle to its shift, its break and its removal from service."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from drt_abm.results.audit.run_arrays import TICK_S, RunArrays, differs, flag
from drt_abm.results.audit.tolerances import Tolerances


def _removal_time_s(run: RunArrays, time: str) -> np.ndarray:
    """Return, by shift, one time of its vehicle's removal, or infinity if it was not removed.

    At `start_s` the vehicle was told to stop, and at `end_s` it stood down.
    """
    removals = run.halts_of("removed")
    times_s = np.full(len(run.first_shifts), np.inf)
    times_s[removals["vehicle"]] = removals[time]
    return times_s[run.fleet["vehicle"]]


def _is_removed(run: RunArrays) -> np.ndarray:
    """Tell whether each shift is the one in which its vehicle was removed, or a later one."""
    removals = run.halts_of("removed")
    starts_s = run.fleet["shift_start_s"]
    from_s = np.full(len(run.first_shifts), np.inf)
    from_s[removals["vehicle"]] = starts_s[removals["shift"]]
    return starts_s >= from_s[run.fleet["vehicle"]]


def _allowance_s(
    run: RunArrays, tolerances: Tolerances | None, shifts: np.ndarray, until_s: np.ndarray
) -> np.ndarray:
    """Return how late each of these shifts may be at `until_s`.

    It counts from the start of the day, when duties are planned, since a late shift delays the vehicle's next.
    """
    if tolerances is None:
        return np.full(len(shifts), np.inf)
    return tolerances.allowance_s(run.fleet["vehicle"][shifts], np.full(len(shifts), run.opens_s), until_s)


def check_shifts(run: RunArrays, tolerances: Tolerances | None) -> Iterator[str]:
    """Check that each shuttle works only in its shift and until its removal, and ends at its depot."""
    fleet, legs = run.fleet, run.legs
    names = fleet["shuttle_id"]
    end_s = fleet["shift_end_s"]
    first_s, last_s = run.work_span_s
    yield from flag(first_s < fleet["shift_start_s"] - TICK_S, names, "Shuttle at work before its shift")
    yield from flag(last_s > _removal_time_s(run, "end_s"), names, "Shuttle at work after it stood down")
    boards_too_late = run.served["pickup_s"] > _removal_time_s(run, "start_s")[run.served["shift"]]
    yield from flag(boards_too_late, run.served["shuttle_id"], "Removed shuttle that takes a new rider")

    ending = np.flatnonzero(~np.isnan(end_s) & np.isfinite(last_s))
    allowance_s = _allowance_s(run, tolerances, ending, np.maximum(last_s, end_s)[ending])
    is_late = (last_s - end_s)[ending] > allowance_s
    yield from flag(
        is_late, names[ending], "Shuttle at work after its shift, which nothing unforeseen explains"
    )

    if not len(ending):
        return
    ends_at = fleet.places("start")
    is_last = np.diff(legs["shift"], append=-1) != 0
    ends_at[legs["shift"][is_last]] = legs.places("to")[is_last]
    # The drives of a daily shift that is late home cannot be told from those of its next day.
    repeats_s = pd.Series(fleet["shift_start_s"]).groupby(names).shift(-1).to_numpy()
    runs_into_repeat = (repeats_s - end_s)[ending] < allowance_s - 1
    stays_out = (ends_at != fleet.places("start")) & ~_is_removed(run)
    yield from flag(
        stays_out[ending] & ~runs_into_repeat,
        names[ending],
        "Shuttle that is not home at the end of its shift",
    )


def check_breaks(run: RunArrays, tolerances: Tolerances | None) -> Iterator[str]:
    """Check that each shift has its one break, in full and within its window.

    `check_stops` shows that the shuttle stands, empty, through each.
    """
    fleet = run.fleet
    breaks = run.halts_of("break")
    if not len(breaks["kind"]) and np.isnan(fleet["break_latest_s"]).all():
        return
    shifts, names, start_s = breaks["shift"], breaks["shuttle_id"], breaks["start_s"]
    taken = np.bincount(shifts, minlength=len(fleet["vehicle"]))
    is_due = (fleet["break_latest_s"] >= run.opens_s) & ~_is_removed(run)
    yield from flag(
        (taken < is_due) | (taken > 1), fleet["shuttle_id"], "Shift that does not have its one break"
    )
    is_cut = differs(breaks["end_s"] - start_s, fleet["break_s"][shifts])
    yield from flag(is_cut, names, "Break that is not as long as the shift's")
    yield from flag(start_s < fleet["break_earliest_s"][shifts], names, "Break before its window")
    is_late = start_s - fleet["break_latest_s"][shifts] > _allowance_s(run, tolerances, shifts, start_s)
    yield from flag(is_late, names, "Break after its window, which nothing unforeseen explains")
