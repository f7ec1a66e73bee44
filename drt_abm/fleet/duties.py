"""A day begins with each shift's break, and its return to the depot, already in the plans."""

import numpy as np

from drt_abm.engine.clock import NEVER
from drt_abm.fleet.reasons import DRIVER_BREAK, SHIFT_END
from drt_abm.fleet.stops import BREAK, DEPOT, NOBODY, NOWHERE, STOP, UNKNOWN
from drt_abm.scenario.service.roster import Shift

_FEWEST_COLUMNS = 8
_BLANK = {"rider": NOBODY, "expected": UNKNOWN, "leg_from": NOWHERE, "path_from": NOWHERE}

Duty = dict[str, int]


def _duties_of(shifts: list[Shift], depot: int, now: int) -> list[Duty]:
    duties: list[Duty] = []
    for shift, next_start in zip(shifts, [*(later.start for later in shifts[1:]), NEVER], strict=False):
        if shift.break_length and shift.break_latest >= now:
            window = {
                "earliest": shift.break_earliest,
                "latest": shift.break_latest,
                "reason_if_late": DRIVER_BREAK,
            }
            duties.append({"kind": BREAK, "place": depot, "dwell": shift.break_length, **window})
        if shift.end < NEVER:
            window = {"earliest": shift.end, "latest": shift.end, "reason_if_late": SHIFT_END}
            duties.append({"kind": DEPOT, "place": depot, "release": next_start, **window})
    return duties


def _reserve_plugs(shuttles: np.ndarray, plans: list[list[Duty]]) -> None:
    """Give each van a plug between its shifts, for as long as a full charge takes. The first home is first served."""
    rests = [
        (duty["earliest"], v, duty)
        for v, plan in enumerate(plans)
        for duty in plan
        if duty["kind"] == DEPOT and duty["release"] < NEVER and shuttles["full_range"][v] < NEVER
    ]
    free_from: dict[int, list[int]] = {}
    for home_at, v, duty in sorted(rests, key=lambda rest: rest[:2]):
        van = shuttles[v]
        plugs = free_from.setdefault(van["depot"], [0] * van["plugs"]) or [0]
        plug = int(np.argmin(plugs))
        start = max(home_at, plugs[plug])
        end = min(start + int(van["full_range"] / van["charge_rate"] + 1), duty["release"])
        if start < end:
            duty |= {"plug": plug, "plug_from": start, "plug_until": end}
            plugs[plug] = end


def first_plans(shuttles: np.ndarray, shifts: list[list[Shift]], now: int) -> np.ndarray:
    """Return the table of stops, with spare rows, for shuttles that have these shifts ahead. Set their `stop_count`."""
    plans = [
        _duties_of(own, depot, now) for own, depot in zip(shifts, shuttles["depot"].tolist(), strict=True)
    ]
    _reserve_plugs(shuttles, plans)
    shuttles["stop_count"] = [len(plan) for plan in plans]
    stops = np.zeros((2 * len(plans), shuttles["stop_count"].max() + _FEWEST_COLUMNS), STOP)
    for v, plan in enumerate(plans):
        for position, duty in enumerate(plan):
            for field, value in (_BLANK | duty).items():
                stops[field][v, position] = value
    return stops
