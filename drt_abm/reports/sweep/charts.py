"""All figures of a sweep share these parts, which draw means and their intervals as lines."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from drt_abm.experiments.design import format_setting
from drt_abm.experiments.sweep.results import SweepResults, without_replication
from drt_abm.reports.style import plain

LABELS: dict[str, str] = {
    "acceptance_rate_pct": "Acceptance rate (%)",
    "mean_wait_s": "Mean wait (s)",
    "mean_ride_s": "Mean ride (s)",
    "mean_satisfaction_all": "Satisfaction, all requests",
    "vehicle_km": "Distance driven (km)",
    "simulation_cpu_s": "CPU time of a run (s)",
}
AGENCY_LABELS: dict[str, str] = {
    "served_in_limits_pct": "Served within the limits (%)",
    "served_pct": "Served (%)",
    "on_time_pct": "Picked up on time (%)",
    "wheelchair_served_pct": "Wheelchair users served (%)",
    "revenue_hours": "Revenue hours",
    "riders_per_revenue_hour": "Riders per revenue hour",
    "deadhead_km": "Deadhead (km)",
    "peak_vehicles": "Peak vehicles",
    "cost_per_trip": "Cost per trip",
}
CPU = "simulation_cpu_s"
_MOST_TICKS = 12
_LINE: dict[str, Any] = {"markersize": 4, "linewidth": 1.5}


class Chart(NamedTuple):
    """A chart is a figure with its caption. Its `name` is that of its image files."""

    name: str
    figure: Figure
    caption: str
    wide: bool = False


def timed(results: SweepResults) -> tuple[SweepResults, str]:
    """Return the results to take CPU times from, and a sentence on what those times hold."""
    shared = "Routing tables are filled once and shared between runs"
    if results.design.replications < 3:
        return results, f"{shared}, so each worker's first runs take longer."
    return without_replication(results, 0), f"{shared}, so replication 0, which fills them, is left out."


def measured(results: SweepResults, kpis: Iterable[str]) -> list[str]:
    """Keep the KPIs that some run has. A cost needs prices, and an older release had fewer measures."""
    return [kpi for kpi in kpis if results.summary[kpi].notna().any()]


def _is_scale(values: Sequence[Any]) -> bool:
    return all(type(value) in (int, float) and math.isfinite(value) for value in values)


def in_order(values: Sequence[Any]) -> list[Any]:
    """List each value once: numbers by size, and others as they come."""
    distinct = list(dict.fromkeys(values))
    return sorted(distinct) if all(type(value) in (int, float) for value in distinct) else distinct


def lay_out_x(ax: Axes, label: str, values: Sequence[Any]) -> dict[Any, float]:
    """Label the x axis, and return where each value lies. Words and `inf` get evenly spaced places."""
    values = in_order(values)
    places = dict(zip(values, values if _is_scale(values) else range(len(values)), strict=True))
    gaps = np.diff(list(places.values()))
    if not _is_scale(values) or not len(gaps) or gaps.min() * _MOST_TICKS >= gaps.sum():
        ax.set_xticks(list(places.values()), [plain(format_setting(value)) for value in values])
    else:
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=type(values[0]) is int, steps=[1, 2, 5, 10]))
    if not _is_scale(values):
        ax.set_xlim(-0.4, len(values) - 0.6)
    ax.set_xlabel(label)
    return places


def draw_line(ax: Axes, rows: pd.DataFrame, x: str, places: dict[Any, float], kpi: str, **style: Any) -> None:
    """Draw a line through the means, with a bar for each 95% interval. Points for words are not joined."""
    values = rows[x].tolist()
    rows = rows.assign(_at=[places[value] for value in values]).sort_values("_at")
    if any(isinstance(value, str) for value in values):
        style |= {"linestyle": "none"}
    reach = [(rows[f"{kpi}_{end}"] - rows[kpi]).abs().fillna(0) for end in ("low", "high")]
    style = _LINE | {"marker": "o", **style}
    ax.errorbar(rows["_at"], rows[kpi], reach, elinewidth=1, capsize=2.5, **style)


def add_legend(figure: Figure, entries: Sequence[tuple[str, dict[str, Any]]], columns: int) -> None:
    """Put a legend under a figure, from a label and a line style for each entry."""
    if entries:
        handles = [Line2D([], [], **_LINE | style) for _, style in entries]
        labels = [plain(label) for label, _ in entries]
        figure.legend(
            handles,
            labels,
            loc="outside lower center",
            ncols=columns,
            columnspacing=1,
            handlelength=2.6,
            fontsize=8.5,
        )
