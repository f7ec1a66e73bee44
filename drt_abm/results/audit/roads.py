"""The audit holds each drive to the roads: its way, its length, and the time that each link can take.

A step is a row of `Results.routes`: one link, or part of one, of one drive.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from drt_abm.results.audit.inputs import Inputs
from drt_abm.results.audit.run_arrays import TICK_S, Columns, RunArrays, differs, flag

_SLOWEST_KMH = 1.0
"""Jitter takes no shuttle below this speed."""
_ROUNDING_S = 3 * TICK_S
_ROUNDING_SHARE = 1e-6
_ROUNDING_M = 0.011


class DriveFindings(NamedTuple):
    """Checking the drives finds these problems, and these measures of how far traffic upset the plans."""

    problems: list[str]
    drift_s: np.ndarray
    """For each row of the legs, this adds up by how much its links took more or less time than planned."""
    longest_link_s: float
    slow_hour_ratio: float
    """No link took more than this many times as long in its slowest hour as in its quickest."""


class _LinkTimes(NamedTuple):
    """These are the times of each step's whole link, in the hour in which it is entered."""

    usual_s: np.ndarray
    least_s: np.ndarray
    most_s: np.ndarray
    slow_hour_ratio: float


def check_routes(
    routes: pd.DataFrame, tail: np.ndarray, head: np.ndarray, closures: Iterable[tuple[int, float, float]]
) -> Iterator[str]:
    """Check that each drive follows connected links, forwards, and enters none while it is closed.

    Each closure is a link, a start and an end.
    """
    steps = Columns(routes)
    leg, link, start, end = (steps[name] for name in ("leg", "link", "from_share", "to_share"))
    joined = np.where(
        end[:-1] == 1, (head[link[:-1]] == tail[link[1:]]) & (start[1:] == 0), link[:-1] == link[1:]
    )
    yield from flag((leg[1:] == leg[:-1]) & ~joined, leg[1:], "Drive that jumps between links, row of legs")
    yield from flag(end < start, leg, "Drive the wrong way along a link, row of legs")
    if closures := list(closures):
        closed = pd.DataFrame(closures, columns=["link", "start_s", "end_s"])
        entries = routes[(start == 0) & np.isin(link, closed["link"])].merge(closed, on="link")
        during = (entries["start_s"] <= entries["enter_s"]) & (entries["enter_s"] < entries["end_s"])
        yield from flag(during.to_numpy(), entries["leg"].to_numpy(), "Drive into a closed link, row of legs")


def _with_jitter(
    time_s: np.ndarray, speed_kmh: np.ndarray, jitter_kmh: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the least and the most time that jitter allows for a link that takes `time_s` at this speed."""
    speed_kmh = np.where(speed_kmh > 0, speed_kmh, np.inf)  # A link with no length has no speed to vary.
    slowest_share = np.maximum(1 - jitter_kmh / speed_kmh, np.minimum(_SLOWEST_KMH / speed_kmh, 1))
    rounding_s = TICK_S * (jitter_kmh > 0)
    return (time_s - rounding_s) / (1 + jitter_kmh / speed_kmh), (time_s + rounding_s) / slowest_share


def _link_times(steps: Columns, inputs: Inputs, jitter_kmh: float) -> _LinkTimes:
    hour = (steps["enter_s"] / 3600).astype(np.int64)
    first_hour = hour.min() - 1  # A plan may have been for the hour before.
    hour -= first_hour
    if hour.max() >= 24:
        hour %= 24
    states = [inputs.conditions.in_hour(first_hour)]
    state_of_hour = np.zeros(hour.max() + 1, np.int64)
    for later in range(1, len(state_of_hour)):
        if (first_hour + later) % 24 in inputs.conditions.changing_hours:
            states.append(inputs.conditions.in_hour(first_hour + later))
        state_of_hour[later] = len(states) - 1
    cell = (state_of_hour * len(inputs.network.tail))[hour] + steps["link"]
    times = np.stack([state.time for state in states])
    usual_s = times.ravel()[cell] / 1000
    slow_hour_ratio = (times.max(axis=0) / np.maximum(times.min(axis=0), 1)).max()
    speed_kmh = np.concatenate([state.speed_kmh for state in states])[cell]
    return _LinkTimes(usual_s, *_with_jitter(usual_s, speed_kmh, jitter_kmh), slow_hour_ratio)


def _allow_for_slowdowns(
    routes: pd.DataFrame, inputs: Inputs, jitter_kmh: float, least_s: np.ndarray, most_s: np.ndarray
) -> np.ndarray:
    """Change the bounds of the steps that meet a slowdown, and return those steps."""
    incidents, links = inputs.conditions.incidents, inputs.conditions.incident_links
    is_slowdown = incidents["speed_kmh"] > 0
    if not is_slowdown.any():
        return np.zeros(0, np.int64)
    slowdowns = pd.DataFrame(incidents[is_slowdown]).assign(link=links[is_slowdown])
    met = routes[routes["link"].isin(slowdowns["link"])].reset_index(names="step").merge(slowdowns, on="link")
    met = met[(met["start"] / 1000 <= met["exit_s"]) & (met["enter_s"] < met["end"] / 1000)]
    step = met["step"].to_numpy()
    is_covered = ((met["start"] / 1000 <= met["enter_s"]) & (met["exit_s"] <= met["end"] / 1000)).to_numpy()
    # A step that lies wholly within a slowdown has the slowdown's bounds alone.
    least_s[step[is_covered]] = np.inf
    most_s[step[is_covered]] = 0
    quickest_s, slowest_s = _with_jitter(
        met["time"].to_numpy() / 1000, met["speed_kmh"].to_numpy(), jitter_kmh
    )
    np.minimum.at(least_s, step, quickest_s)
    np.maximum.at(most_s, step, slowest_s)
    return step


def check_drives(run: RunArrays, inputs: Inputs) -> DriveFindings:
    """Check each drive's route, length and times, and measure how far its times drifted from the plan."""
    settings, network, legs = run.settings, inputs.network, run.listed_legs
    rows = legs["row"]
    jitter_kmh = settings.speed_jitter_kmh
    length_m, driving_s, drift_s = np.zeros((3, len(rows)))
    is_too_fast, is_too_slow = np.zeros((2, len(rows)), bool)
    set_out_s = np.full(len(rows), np.nan)
    problems: list[str] = []
    longest_link_s = 0.0
    slow_hour_ratio = 1.0
    for routes in inputs.routes():
        problems += check_routes(routes, network.tail, network.head, inputs.conditions.closures())
        steps = Columns(routes)
        leg, link = steps["leg"], steps["link"]
        share = steps["to_share"] - steps["from_share"]
        if leg[-1] >= len(rows):
            problems.append("More drives were made than the legs have rows")
            return DriveFindings(problems, drift_s, longest_link_s, slow_hour_ratio)
        taken_s = steps["exit_s"] - steps["enter_s"]
        usual_s, least_s, most_s, ratio_in_part = _link_times(steps, inputs, jitter_kmh)
        slowed = _allow_for_slowdowns(routes, inputs, jitter_kmh, least_s, most_s)
        is_too_fast[leg[taken_s < share * least_s * (1 - _ROUNDING_SHARE) - _ROUNDING_S]] = True
        is_too_slow[leg[taken_s > share * most_s * (1 + _ROUNDING_SHARE) + _ROUNDING_S]] = True

        planned_s = usual_s if settings.ca_pp else inputs.conditions.free_flow[link] / 1000
        off_plan_s = np.abs(taken_s - share * planned_s)
        if settings.ca_pp:  # The plan knows the slowdown, so only jitter is left.
            off_plan_s[slowed] = (share * (most_s - least_s))[slowed] * (jitter_kmh > 0)
        firsts = np.flatnonzero(np.diff(leg, prepend=-1))
        driven = leg[firsts]
        set_out_s[driven] = steps["enter_s"][firsts]
        length_m[driven] = np.add.reduceat(share * network.length_m[link], firsts)
        driving_s[driven] = np.add.reduceat(taken_s, firsts)
        drift_s[driven] = np.add.reduceat(np.where(off_plan_s > _ROUNDING_S, off_plan_s, 0), firsts)
        longest_link_s = max(longest_link_s, taken_s.max())
        slow_hour_ratio = max(slow_hour_ratio, ratio_in_part)

    is_mistimed = differs(legs["depart_s"], set_out_s) | differs(legs["arrive_s"], set_out_s + driving_s)
    for wrong, fault in (
        (differs(legs["distance_m"], length_m, _ROUNDING_M), "Drive whose distance is not that of its links"),
        (is_mistimed, "Drive whose times are not those of its links"),
        (is_too_fast, "Drive that is faster than a link allows"),
        (is_too_slow, "Drive that is slower than a link's traffic"),
    ):
        problems += flag(wrong, rows, f"{fault}, row of legs")
    return DriveFindings(problems, drift_s, longest_link_s, slow_hour_ratio)
