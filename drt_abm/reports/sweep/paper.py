"""This module draws Figures 11 to 18 of Kim et al. (2026) in the paper's styles, with 95% intervals."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from drt_abm.experiments.design import Design
from drt_abm.experiments.statistics import mean_intervals
from drt_abm.experiments.sweep.demand_sample import DemandSample
from drt_abm.experiments.sweep.results import SweepResults
from drt_abm.reports.style import BLUE, GREY, INK, MARKERS, MUTED, ORANGE, SERIES, new_figure
from drt_abm.reports.sweep.charts import CPU, LABELS, Chart, add_legend, draw_line, lay_out_x, timed

ALGORITHMS = {"fd_cvs": "FD-CVS", "sa_va": "SA-VA"}
_PURPLE, _RED = "#7b3294", "#d7191c"


def is_papers_design(design: Design) -> bool:
    """Tell whether the sweep changes the four settings of the paper's Table 3, at whatever values."""
    grid = design.grid
    return (
        not design.vary
        and grid.keys() == {"shuttles", "demand_rate", *ALGORITHMS}
        and all(len(grid[key]) == 2 for key in ALGORITHMS)
        and len(grid["demand_rate"]) <= len(SERIES)
    )


def middle_rate(design: Design) -> float:
    """Return the demand rate of the figures that show one: the paper's 10%, or the nearest to it."""
    return min(design.grid["demand_rate"], key=lambda rate: abs(rate - 0.1))


def percent(rate: float) -> str:
    """Write a share as a percentage."""
    return f"{100 * rate:g}%"


def paper_charts(results: SweepResults, sample: DemandSample | None) -> Iterator[Chart]:
    """Yield the paper's Figures 11 to 18. The first two need the `sample`."""
    rate = middle_rate(results.design)
    if sample:
        yield _demand_by_hour(sample, rate)
        yield _demand_map(sample, rate)
    yield _promises(results)
    for_time, caveat = timed(results)
    routing = results.design.settings.get("routing", "auto")
    caveat += f' This sweep has routing = "{routing}"; the paper times A* on every leg, which is "search".'
    yield _with_and_without(for_time, 14, "Run time", CPU, "fd_cvs", caveat)
    yield _with_and_without(results, 15, "Wait", "mean_wait_s", "fd_cvs")
    yield _with_and_without(results, 16, "Wait", "mean_wait_s", "sa_va")
    yield _with_and_without(results, 17, "Acceptance", "acceptance_rate_pct", "sa_va")
    yield _satisfaction(results, rate)


def _start(number: int, title: str, label: str) -> tuple[Figure, Axes]:
    figure = new_figure(6, 4)
    ax = figure.subplots()
    ax.set_title(f"Figure {number}. {title}")
    ax.set_ylabel(label)
    return figure, ax


def _normalised(values: np.ndarray, by: np.ndarray) -> np.ndarray:
    return (values - by.min()) / (np.ptp(by) or 1)


def _demand_by_hour(sample: DemandSample, rate: float) -> Chart:
    figure, ax = _start(11, "Demand by time of day", "Requests in the hour, scaled from 0 to 1")
    mean, low, high, _ = mean_intervals(sample.counts.astype(float))
    middle = sample.hours + 0.5
    reach = np.nan_to_num(_normalised(high, mean) - _normalised(low, mean)) / 2
    simulated: dict[str, Any] = {"color": BLUE, "marker": "o", "markersize": 3}
    ax.errorbar(middle, _normalised(mean, mean), reach, elinewidth=1, capsize=2.5, **simulated)
    entries = [("Simulated", simulated)]
    caption = f"{len(sample.counts)} replications at {percent(rate)} demand."
    if len(sample.profile):
        given: dict[str, Any] = {"color": ORANGE, "linewidth": 5, "alpha": 0.5, "zorder": 1}
        ax.plot(middle, _normalised(sample.profile, sample.profile), **given)
        entries.append(("The scenario's profile", given))
        caption += " Requests are drawn from this profile, so agreement checks the generator, not the data."
    ticks = range(sample.hours[0], sample.hours[-1] + 2, len(sample.hours) // 8 + 1)
    ax.set_xticks(ticks, [f"{hour:02}:00" for hour in ticks])
    ax.set_xlabel("Time of day")
    add_legend(figure, entries, 2)
    return Chart("figure-11", figure, caption)


def _demand_map(sample: DemandSample, rate: float) -> Chart:
    figure, ax = _start(12, "Where demand arises", "km")
    corner = np.nanmin(sample.roads, axis=0)
    roads, ends, stops = ((xy - corner).T / 1000 for xy in (sample.roads, sample.ends, sample.stops))
    ax.plot(*roads, color=GREY, linewidth=0.4, rasterized=True, zorder=1)
    ax.scatter(ends[0], ends[1], s=2.5, color=_RED, alpha=0.3, linewidths=0, rasterized=True, zorder=2)
    ax.scatter(stops[0], stops[1], s=3.5, color=BLUE, marker="s", linewidths=0, rasterized=True, zorder=3)
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_xlabel("km")
    ax.grid(False)
    entries = [("Pickups and drop-offs", {"color": _RED, "marker": "o", "linestyle": "none"})]
    entries += [("Bus stops", {"color": BLUE, "marker": "s", "linestyle": "none"})] * bool(len(sample.stops))
    add_legend(figure, entries, 2)
    caption = (
        f"Both ends of the {len(sample.ends) // 2:,} requests of replication 0 at {percent(rate)} demand."
    )
    return Chart("figure-12", figure, caption)


def _by_fleet(
    results: SweepResults, figure: Figure, ax: Axes, lines: dict[str, tuple[str, str]], **where: Any
) -> None:
    """Draw a line for each KPI of `lines`, which gives its label and colour, with both algorithms applied."""
    rows = results.means("shuttles", fd_cvs=True, sa_va=True, **where)
    places = lay_out_x(ax, "Shuttles", results.design.grid["shuttles"])
    entries = []
    for (kpi, (label, colour)), marker in zip(lines.items(), MARKERS, strict=False):
        draw_line(ax, rows, "shuttles", places, kpi, color=colour, marker=marker)
        entries.append((label, {"color": colour, "marker": marker}))
    add_legend(figure, entries, len(lines))


def _promises(results: SweepResults) -> Chart:
    figure, ax = _start(13, "Promised against actual times", "Mean absolute difference (s)")
    lines = {"mean_abs_ride_error_s": ("Ride", _PURPLE), "mean_abs_wait_error_s": ("Wait", _RED)}
    _by_fleet(results, figure, ax, lines)
    return Chart("figure-13", figure, "Both algorithms applied, averaged over the demand rates.")


def _satisfaction(results: SweepResults, rate: float) -> Chart:
    figure, ax = _start(18, f"Satisfaction at {percent(rate)} demand", "Score out of 100")
    lines = {
        "mean_satisfaction": ("Riders served", ORANGE),
        "mean_satisfaction_all": ("All requests, the unserved as 0", INK),
    }
    _by_fleet(results, figure, ax, lines, demand_rate=rate)
    caption = "Both algorithms applied. The paper does not define its score; this one is drt-abm's own."
    return Chart("figure-18", figure, caption)


def _with_and_without(
    results: SweepResults, number: int, subject: str, kpi: str, key: str, caveat: str = ""
) -> Chart:
    """Draw a KPI with and without the algorithm `key`, while the other algorithm is applied."""
    name = ALGORITHMS[key]
    other = next(other for other in ALGORITHMS if other != key)
    figure, ax = _start(number, f"{subject} with and without {name}", LABELS[kpi])
    grid = results.design.grid
    entries = []
    places = lay_out_x(ax, "Shuttles", grid["shuttles"])
    for rate, colour, marker in zip(sorted(grid["demand_rate"]), SERIES, MARKERS, strict=False):
        for applied in (True, False):
            rows = results.means("shuttles", demand_rate=rate, **{key: applied, other: True})
            style = {} if applied else {"linestyle": "--", "markerfacecolor": "white"}
            draw_line(ax, rows, "shuttles", places, kpi, color=colour, marker=marker, **style)
        entries.append((f"{percent(rate)} demand", {"color": colour, "marker": marker}))
    entries += [("Applied", {"color": MUTED}), ("Not applied", {"color": MUTED, "linestyle": "--"})]
    add_legend(figure, entries, 5)
    return Chart(f"figure-{number}", figure, f"{ALGORITHMS[other]} applied. {caveat}".strip())
