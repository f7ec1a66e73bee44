"""These figures are for any sweep, and are laid out to suit its grid."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from drt_abm.experiments.design import format_setting
from drt_abm.experiments.sweep.results import SweepResults
from drt_abm.reports.style import BLUE, GREY, INK, MARKERS, MUTED, SERIES, new_figure, plain
from drt_abm.reports.sweep.charts import (
    AGENCY_LABELS,
    CPU,
    LABELS,
    Chart,
    add_legend,
    draw_line,
    in_order,
    lay_out_x,
    measured,
    timed,
)

_DASHES = ("-", "--", ":", "-.")
_MOST_PANELS = 6
_ONE_AT_A_TIME_KPIS = ("acceptance_rate_pct", "mean_wait_s", "mean_ride_s")
_AGENCY_KPIS = ("served_in_limits_pct", "riders_per_revenue_hour", "cost_per_trip")
_TITLES = LABELS | AGENCY_LABELS


def grid_charts(results: SweepResults) -> Iterator[Chart]:
    """Yield a chart for each of the main KPIs."""
    design = results.design
    grid = {key: in_order(values) for key, values in design.grid.items() if len(values) > 1}
    for kpi in [*(_ONE_AT_A_TIME_KPIS if design.vary else LABELS), *measured(results, _AGENCY_KPIS)]:
        source, caveat = timed(results) if kpi == CPU else (results, "")
        draw = _one_at_a_time if design.vary else _crossed if grid else _replications
        figure, caption, wide = draw(source, dict(grid), kpi)
        yield Chart(kpi, figure, f"{caption} {caveat}".strip(), wide)


class _Lines:
    """This takes from `grid` one key to show by colour and one by dashes, if they have few enough values."""

    def __init__(self, grid: dict[str, list[Any]]) -> None:
        self.legend: list[tuple[str, dict[str, Any]]] = []
        self._choices: list[list[tuple[dict[str, Any], dict[str, Any]]]] = []
        colours = [
            {"color": colour, "marker": marker} for colour, marker in zip(SERIES, MARKERS, strict=True)
        ]
        fills = ({}, *[{"markerfacecolor": "white"}] * 3)
        dashes = [{"linestyle": dash} | fill for dash, fill in zip(_DASHES, fills, strict=True)]
        for styles in (colours, dashes):
            fitting = [key for key in grid if len(grid[key]) <= len(styles)]
            if not fitting:
                continue
            key = max(fitting, key=lambda key: len(grid[key]))
            values = sorted(grid.pop(key), key=lambda value: value is False)  # "Applied" gets the solid line.
            pairs = list(zip(values, styles, strict=False))
            self._choices.append([({key: value}, style) for value, style in pairs])
            self.legend += [
                (f"{key} = {format_setting(value)}", {"color": MUTED, "marker": "o"} | style)
                for value, style in pairs
            ]

    def draw(
        self, ax: Axes, results: SweepResults, x: str, values: list[Any], kpi: str, **where: Any
    ) -> None:
        places = lay_out_x(ax, x, values)
        for choice in itertools.product(*self._choices):
            only = {key: value for part, _ in choice for key, value in part.items()}
            style = {key: value for _, part in choice for key, value in part.items()}
            draw_line(ax, results.means(x, **where, **only), x, places, kpi, **{"color": BLUE} | style)


def _panels(count: int, title: str, across: int, share: bool) -> tuple[Figure, list[Axes]]:
    columns = min(count, across)
    rows = -(-count // columns)
    figure = new_figure(12 if count > 1 else 6, 1 + rows * (2.8 if rows == 1 else 2.2))
    axes = list(figure.subplots(rows, columns, sharey=share, squeeze=False).flat)
    for unused in axes[count:]:
        unused.remove()
    figure.suptitle(title, x=0.01, ha="left")
    return figure, axes[:count]


def _averaged(grid: dict[str, list[Any]]) -> str:
    return f"Averaged over {', '.join(grid)}." if grid else ""


def _crossed(results: SweepResults, grid: dict[str, list[Any]], kpi: str) -> tuple[Figure, str, bool]:
    """Draw a KPI over a grid, and return the figure, its caption and whether it is wide.

    The number with the most values goes along x. Other keys take colour, dashes and then panels.
    """
    x = max(grid, key=lambda key: (type(grid[key][0]) in (int, float), len(grid[key])))
    values = grid.pop(x)
    lines = _Lines(grid)
    panels: list[dict[str, Any]] = [{}]
    for key in list(grid):
        if len(panels) * len(grid[key]) <= _MOST_PANELS:
            panels = [panel | {key: value} for panel, value in itertools.product(panels, grid.pop(key))]
    # Run times under different settings can lie orders of magnitude apart.
    figure, axes = _panels(len(panels), _TITLES[kpi], 2 if len(panels) == 4 else 3, share=kpi != CPU)
    for ax, panel in zip(axes, panels, strict=True):
        lines.draw(ax, results, x, values, kpi, **panel)
        ax.set_title(
            plain(", ".join(f"{key} = {format_setting(value)}" for key, value in panel.items())), size=9.5
        )
    add_legend(figure, lines.legend, 6 if len(panels) > 1 else 3)
    return figure, _averaged(grid), len(panels) > 1


def _one_at_a_time(results: SweepResults, grid: dict[str, list[Any]], kpi: str) -> tuple[Figure, str, bool]:
    """Draw a KPI with a panel for each key of `[vary]`, and return what `_crossed` does."""
    design = results.design
    lines = _Lines(grid)
    baseline = {key: design.reference(key) for key in design.vary}
    figure, axes = _panels(len(baseline), _TITLES[kpi], 4 if len(baseline) > 6 else 3, share=True)
    for ax, (key, values) in zip(axes, design.vary.items(), strict=True):
        others = {other: value for other, value in baseline.items() if other != key}
        values = in_order([baseline[key], *values])
        lines.draw(ax, results, key, values, kpi, **others)
        ax.axvline(lay_out_x(ax, key, values)[baseline[key]], color=GREY, linewidth=1, zorder=0)
    add_legend(figure, lines.legend, 6 if len(axes) > 1 else 3)
    caption = (
        "Each panel changes one setting, and keeps the others at the baseline, which the grey line marks."
    )
    return figure, f"{caption} {_averaged(grid)}", len(axes) > 1


def _replications(results: SweepResults, _: object, kpi: str) -> tuple[Figure, str, bool]:
    """Draw a KPI in each run of a sweep with one configuration, and return what `_crossed` does."""
    figure, (ax,) = _panels(1, _TITLES[kpi], 1, share=False)
    row = results.summary.iloc[0]
    ax.plot(results.runs["replication"], results.runs[kpi], "o", color=BLUE, markersize=4)
    if np.isfinite(row[f"{kpi}_low"]):
        ax.axhline(row[kpi], color=INK, linewidth=1)
        ax.axhspan(row[f"{kpi}_low"], row[f"{kpi}_high"], color=GREY, alpha=0.3, linewidth=0)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set_xlabel("Replication")
    return figure, "Each run, with the mean and its interval.", False
