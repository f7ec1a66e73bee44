"""The audit tolerates only as much lateness as can be put down to things that the plan could not know.

Plans keep every limit, and without a surprise they come true. So a shuttle can be late only by the time that it has
lost to traffic, or by the time that has passed since something unforeseen.
"""

import numpy as np

from drt_abm.results.audit.inputs import Inputs
from drt_abm.results.audit.roads import DriveFindings
from drt_abm.results.audit.run_arrays import TICK_S, VEHICLE_SPAN_MS, Columns, RunArrays, on_timeline, to_ms

_ROUNDING_S = 50 * TICK_S
_KNOCK_ON_FACTOR = 2
"""The time lost counts this many times, since a shuttle that is off its plan may also meet other traffic."""


class _PeriodTotals:
    """This adds up amounts that each fall in a period on the timeline. A vehicle's periods must not overlap."""

    def __init__(self, table: Columns, start: str, end: str, amounts: np.ndarray) -> None:
        starts = on_timeline(table, start)
        order = starts.argsort(kind="stable")
        self._starts = starts[order]
        self._ends = np.sort(on_timeline(table, end))
        self._totals = np.append(0, amounts[order].cumsum())

    def between(self, vehicle: np.ndarray, since_s: np.ndarray, until_s: np.ndarray) -> np.ndarray:
        """Return the total of each vehicle's periods that reach into the time from `since_s` to `until_s`."""
        first = self._ends.searchsorted(vehicle * VEHICLE_SPAN_MS + to_ms(since_s))
        last = self._starts.searchsorted(vehicle * VEHICLE_SPAN_MS + to_ms(until_s), "right")
        return self._totals[last] - self._totals[first]


def _time_since_first(moments_s: np.ndarray, since_s: np.ndarray, until_s: np.ndarray) -> np.ndarray:
    """Return the time from the first of the moments in each period to its end, or 0 if none lies in it."""
    moments_s = np.append(np.sort(moments_s), np.inf)
    return np.maximum(until_s - moments_s[moments_s.searchsorted(since_s)], 0)


class Tolerances:
    """This works out how much lateness the unforeseen events of one run can explain."""

    def __init__(self, run: RunArrays, inputs: Inputs, drives: DriveFindings) -> None:
        self._run, self._inputs, self._drives = run, inputs, drives

    def allowance_s(
        self,
        vehicle: np.ndarray,
        since_s: np.ndarray,
        until_s: np.ndarray,
        was_moved: np.ndarray | bool = False,
    ) -> np.ndarray:
        """Return how late each vehicle may be at `until_s` for what was planned at `since_s`.

        A rider who `was_moved` may bring lateness from another vehicle.
        """
        run, inputs, settings = self._run, self._inputs, self._run.settings
        plans_are_guesses = inputs.has_router or (settings.ca_pp and settings.ca_pp_rule == "as_printed")
        if plans_are_guesses or not len(vehicle):
            return np.full(len(vehicle), np.inf)
        lost_s = self._time_lost_s(vehicle, since_s, until_s, was_moved)

        hours = np.arange(int(until_s.max() // 3600) + 1)
        changes_s = 3600.0 * hours[np.isin(hours % 24, list(inputs.conditions.changing_hours))]
        since_change_s = _time_since_first(changes_s, since_s + TICK_S, until_s)
        since_incident_s = _time_since_first(inputs.conditions.incidents["start"] / 1000, since_s, until_s)
        since_removal_s = _time_since_first(run.halts_of("removed")["start_s"], since_s, until_s)
        ignored_later_hours = since_s < inputs.looks_ahead_from_s
        unforeseen_s = np.maximum.reduce(
            [since_change_s * ignored_later_hours, since_incident_s, since_removal_s]
        )

        # A shuttle that is off its plan may be carried into an hour that is slower than the one planned for.
        loses_a_rider = self._loses_a_rider(since_s, until_s)
        is_carried_over = ((lost_s > 0) | loses_a_rider) & (since_change_s > 0)
        in_slower_hour_s = lost_s * self._drives.slow_hour_ratio + self._drives.longest_link_s
        lost_s = np.where(is_carried_over, in_slower_hour_s, lost_s)
        # It may also miss its turn at a plug, or lose a shortcut that leads through a stop-only node.
        charges = run.halts_of("charge")
        charged = _PeriodTotals(charges, "start_s", "end_s", np.ones(len(charges["kind"])))
        may_miss_plug = (lost_s + unforeseen_s > 0) & (charged.between(vehicle, since_s, until_s) > 0)
        may_lose_shortcut = inputs.network.stop_only.any() & loses_a_rider
        allowance_s = _KNOCK_ON_FACTOR * lost_s + unforeseen_s + _ROUNDING_S
        return np.where(may_miss_plug | may_lose_shortcut, np.inf, allowance_s)

    def _time_lost_s(
        self, vehicle: np.ndarray, since_s: np.ndarray, until_s: np.ndarray, was_moved: np.ndarray | bool
    ) -> np.ndarray:
        """Return the time that each vehicle lost to traffic and to waiting for no-shows.

        Time gained counts too, since a rider may then sit and wait.
        """
        legs = self._run.legs
        drift_s = self._drives.drift_s[legs["row"]]
        waits = self._run.halts_of("no_show")
        waited_s = waits["end_s"] - waits["start_s"]
        lost_s = _PeriodTotals(legs, "depart_s", "arrive_s", drift_s).between(vehicle, since_s, until_s)
        lost_s += _PeriodTotals(waits, "start_s", "end_s", waited_s).between(vehicle, since_s, until_s)
        worst_share = (drift_s / np.maximum(legs["arrive_s"] - legs["depart_s"], TICK_S)).max(initial=0)
        elsewhere_s = min(worst_share, 1) * (until_s - since_s)
        elsewhere_s += _time_since_first(waits["start_s"], since_s, until_s)
        return lost_s + was_moved * elsewhere_s

    def _loses_a_rider(self, since_s: np.ndarray, until_s: np.ndarray) -> np.ndarray:
        """Tell whether any rider may have been taken out of a plan for good in each period."""
        trips = self._run.trips
        gone = Columns(trips, ~np.isnan(trips["promised_pickup_s"]) & ~self._run.is_served)
        gone = Columns(gone, gone["reason"] != "patience")
        last_s = gone["promised_dropoff_s"] + self._run.settings.max_wait_s
        return np.sort(gone["time_s"]).searchsorted(until_s, "right") > np.sort(last_s).searchsorted(since_s)
