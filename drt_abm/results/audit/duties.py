"""Shifts, breaks and removals."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from drt_abm.results.audit.run_arrays import TICK_S, Evidence, differs, found
from drt_abm.results.audit.tolerances import Excuses


def _by_shift(run: Evidence, time: str) -> np.ndarray:
    """That time of the removal of each shift's vehicle; infinite if there is none."""
    removals, times_s = run.halts_of("removed"), np.full(len(run.first_shifts), np.inf)
    times_s[removals["vehicle"]] = removals[time]
    return times_s[run.fleet["vehicle"]]


def _is_called_off(run: Evidence) -> np.ndarray:
    """Whether each shift is the one in which its vehicle was removed, or a later one."""
    removals, starts_s = run.halts_of("removed"), run.fleet["shift_start_s"]
    from_s = np.full(len(run.first_shifts), np.inf)
    from_s[removals["vehicle"]] = starts_s[removals["shift"]]
    return starts_s >= from_s[run.fleet["vehicle"]]


def _allowance_s(
    run: Evidence, excuses: Excuses | None, shifts: np.ndarray, until_s: np.ndarray
) -> np.ndarray:
    """Duties are planned when the day begins, and a late shift delays the vehicle's next."""
    if excuses is None:
        return np.full(len(shifts), np.inf)
    return excuses.allowance_s(run.fleet["vehicle"][shifts], np.full(len(shifts), run.opens_s), until_s)


def check_shifts(run: Evidence, excuses: Excuses | None) -> Iterator[str]:
    fleet, legs, names = run.fleet, run.legs, run.fleet["shuttle_id"]
    (first_s, last_s), end_s = run.work_span_s, fleet["shift_end_s"]
    yield from found(first_s < fleet["shift_start_s"] - TICK_S, names, "Shuttle at work before its shift")
    yield from found(last_s > _by_shift(run, "end_s"), names, "Shuttle at work after it stood down")
    boards_too_late = run.served["pickup_s"] > _by_shift(run, "start_s")[run.served["shift"]]
    yield from found(boards_too_late, run.served["shuttle_id"], "Removed shuttle that takes a new rider")

    ending = np.flatnonzero(~np.isnan(end_s) & np.isfinite(last_s))
    allowance_s = _allowance_s(run, excuses, ending, np.maximum(last_s, end_s)[ending])
    is_late = (last_s - end_s)[ending] > allowance_s
    yield from found(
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
    stays_out = (ends_at != fleet.places("start")) & ~_is_called_off(run)
    yield from found(
        stays_out[ending] & ~runs_into_repeat,
        names[ending],
        "Shuttle that is not home at the end of its shift",
    )


def check_breaks(run: Evidence, excuses: Excuses | None) -> Iterator[str]:
    """`movement` shows that a shuttle stands, empty, through each."""
    fleet, breaks = run.fleet, run.halts_of("break")
    if not len(breaks["kind"]) and np.isnan(fleet["break_latest_s"]).all():
        return
    shifts, names, start_s = breaks["shift"], breaks["shuttle_id"], breaks["start_s"]
    taken = np.bincount(shifts, minlength=len(fleet["vehicle"]))
    is_due = (fleet["break_latest_s"] >= run.opens_s) & ~_is_called_off(run)
    yield from found(
        (taken < is_due) | (taken > 1), fleet["shuttle_id"], "Shift that does not have its one break"
    )
    is_cut = differs(breaks["end_s"] - start_s, fleet["break_s"][shifts])
    yield from found(is_cut, names, "Break that is not as long as the shift's")
    yield from found(start_s < fleet["break_earliest_s"][shifts], names, "Break before its window")
    is_late = start_s - fleet["break_latest_s"][shifts] > _allowance_s(run, excuses, shifts, start_s)
    yield from found(is_late, names, "Break after its window, which nothing unforeseen explains")
