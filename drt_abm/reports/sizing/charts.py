"""This module draws the figures of a fleet sizing."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from drt_abm.experiments.sizing.goal import SERVED
from drt_abm.reports.sizing.words import LABELS
from drt_abm.reports.style import (
    BLUE,
    FAINT,
    GREEN,
    GREY,
    MUTED,
    ORANGE,
    legend_above,
    new_figure,
    plain,
    themed,
)

_TARGET: dict[str, Any] = {"color": MUTED, "linestyle": "--", "linewidth": 1}


def _say_what_is_generated(figure: Figure, summary: dict[str, Any]) -> Figure:
    if summary["generated"]:
        figure.supxlabel(
            plain(f"Generated: {summary['generated']}"), x=1, ha="right", fontsize=8, color=MUTED
        )
    return figure


def by_fleet_size(summary: dict[str, Any], fleets: pd.DataFrame) -> Figure:
    """Draw service, waits and cost against the number of vehicles.

    Of fleets with the same vehicles, the answer is drawn, or else the one with the most shifts.
    """
    in_order = fleets.assign(is_answer=fleets["shuttles"] == summary["shuttles"])
    fleets = in_order.sort_values(["vehicles", "is_answer", "shuttles"]).drop_duplicates(
        "vehicles", keep="last"
    )
    targets = {SERVED: summary["target_acceptance_pct"], "mean_wait_s": summary["target_mean_wait_s"]}
    keys = [*targets, "cost_per_trip" if fleets["cost_per_trip"].notna().any() else "riders_per_revenue_hour"]
    with themed():
        figure = new_figure(12, 3.6)
        vehicles = fleets["vehicles"]
        for key, ax in zip(keys, figure.subplots(1, len(keys)), strict=True):
            ax.fill_between(
                vehicles, fleets[f"{key}_low"], fleets[f"{key}_high"], color=BLUE, alpha=0.2, lw=0
            )
            ax.plot(vehicles, fleets[key], color=BLUE, marker="o", markersize=3.5, label="Mean")
            if (target := targets.get(key)) is not None:
                ax.axhline(target, label="Target", **_TARGET)
            if summary["vehicles"]:
                ax.axvline(summary["vehicles"], color=GREEN, label=f"Answer: {summary['vehicles']:,}")
            if summary["vehicles_high"]:
                ax.axvspan(summary["vehicles_low"], summary["vehicles_high"], color=FAINT, zorder=0)
            ax.set_title(LABELS[key])
            ax.set_xlabel("Vehicles")
            ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        figure.axes[0].legend(loc="best")
        return _say_what_is_generated(figure, summary)


def _lay_out_hours(ax: Axes, hours: pd.DataFrame, title: str) -> None:
    ax.set_title(title)
    ax.set_xlim(hours["hour"].min(), hours["hour"].max() + 1)
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 3, 6, 10]))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda hour, _: f"{hour:02.0f}:00"))


def by_hour_of_day(summary: dict[str, Any], hours: pd.DataFrame, fleet: pd.DataFrame) -> Figure:
    """Draw the vehicles on duty against the demand, and the share served in each hour."""
    starts, ends = (np.sort(fleet[name].to_numpy(float)) / 3600 for name in ("shift_start_s", "shift_end_s"))
    changes = np.union1d(starts, ends)
    on_duty = starts.searchsorted(changes[:-1], "right") - ends.searchsorted(changes[:-1], "right")
    with themed():
        figure = new_figure(12, 3.8)
        middles = hours["hour"] + 0.5
        demand, service = figure.subplots(1, 2, width_ratios=[3, 2])
        bars = demand.bar(middles, hours["requests"], 0.9, color=GREY, alpha=0.6, label="Requests")
        demand.set_ylabel("Requests an hour")
        vehicles = demand.twinx()
        line = vehicles.stairs(on_duty, changes, color=BLUE, linewidth=2, label="Vehicles on duty")
        vehicles.set_ylabel("Vehicles on duty", color=BLUE)
        vehicles.yaxis.set_major_locator(MaxNLocator(integer=True))
        vehicles.grid(False)
        _lay_out_hours(demand, hours, "Vehicles against demand")
        legend_above(demand, [bars, line])

        service.plot(middles, hours[SERVED], color=BLUE, marker="o", markersize=3.5)
        service.axhline(summary["target_acceptance_pct"], label="Day's target", **_TARGET)
        if summary["hourly_floor_pct"]:
            service.axhline(summary["hourly_floor_pct"], color=ORANGE, linewidth=1, label="Floor")
        _lay_out_hours(service, hours, "Served in the limits (%)")
        legend_above(service)
        return _say_what_is_generated(figure, summary)


def by_vehicle(hours: pd.DataFrame, fleet: pd.DataFrame) -> Figure:
    """Draw each vehicle's shifts, and the times within which its breaks fall."""
    rows = pd.factorize(fleet["vehicle_id"])[0] + 1
    times = fleet.filter(regex="^(shift|break)_").astype(float) / 3600
    with themed():
        figure = new_figure(12, min(1.4 + 0.13 * rows.max(), 9))
        ax = figure.subplots()
        lengths = times["shift_end_s"] - times["shift_start_s"]
        ax.barh(rows, lengths, 0.8, times["shift_start_s"], color=BLUE, edgecolor="white")
        windows = times["break_latest_s"] + times["break_s"] - times["break_earliest_s"]
        if (has_break := windows.notna().to_numpy()).any():
            ax.barh(
                rows[has_break], windows[has_break], 0.3, times["break_earliest_s"][has_break], color=ORANGE
            )
            legend_above(ax, [Patch(color=ORANGE, label="The break falls within this time")])
        ax.set_ylim(rows.max() + 0.6, 0.4)
        ax.set_ylabel("Vehicle")
        ax.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        ax.grid(False, axis="y")
        ax.grid(True, axis="x")
        _lay_out_hours(ax, hours, "Shifts")
        return figure
