"""This part of a run's report sets the run against the record."""

import math

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from drt_abm.engine.clock import format_clock
from drt_abm.reports import style
from drt_abm.reports.page import Page
from drt_abm.results.observed import RecordComparison, compare_with_record

_OVERALL = {
    "served_pct": "Served (%)",
    "mean_wait_s": "Mean wait (min)",
    "p95_wait_s": "95th percentile of waits (min)",
    "mean_ride_s": "Mean ride (min)",
    "paired_wait_s": "Mean wait of those served in both (min)",
    "paired_ride_s": "Mean ride of those served in both (min)",
}
_BY_HOUR = {"served_pct": ("Served", "%"), "mean_wait_s": ("Wait", "min"), "mean_ride_s": ("Ride", "min")}


def _in_shown_unit(measure: str, value: float) -> float:
    return value / 60 if measure.endswith("_s") else value


def _shown(measure: str, value: float, sign: str = "") -> str:
    return "-" if math.isnan(value) else f"{_in_shown_unit(measure, value):{sign}z,.1f}"


def _overall_table(comparison: RecordComparison) -> pd.DataFrame:
    rows = [
        (_OVERALL[key], _shown(key, simulated), _shown(key, observed), _shown(key, simulated - observed, "+"))
        for key, simulated, observed in comparison.overall().itertuples()
    ]
    return pd.DataFrame(rows, columns=["Whole run", "Simulated", "Observed", "Difference"])


def _hourly_table(by_hour: pd.DataFrame) -> pd.DataFrame:
    columns = {
        "Hour": [format_clock(3600 * hour) for hour in by_hour.index],
        "Requests": [f"{count:,}" for count in by_hour["requests"]],
    }
    for measure, (label, unit) in _BY_HOUR.items():
        for side in ("simulated", "observed"):
            columns[f"{label}, {side} ({unit})"] = [_shown(measure, v) for v in by_hour[f"{side}_{measure}"]]
    return pd.DataFrame(columns)


def _plot_measure(ax: Axes, by_hour: pd.DataFrame, measure: str) -> None:
    label, unit = _BY_HOUR[measure]
    hours = range(by_hour.index.min(), by_hour.index.max() + 1)
    for side, line, colour in (("simulated", "o-", style.BLUE), ("observed", "s--", style.ORANGE)):
        values = [_in_shown_unit(measure, value) for value in by_hour[f"{side}_{measure}"].reindex(hours)]
        if not all(map(math.isnan, values)):
            ax.plot(hours, values, line, color=colour, markersize=4, label=side.title())
    ax.set_title(f"{label} ({unit})", loc="left")
    if not ax.lines:
        style.show_empty_message(ax, "There is nothing to compare.")
        return
    ax.set(xlim=(hours[0] - 0.5, hours[-1] + 0.5), ylim=(0, 1.1 * ax.dataLim.ymax or 1))
    ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 3, 6], integer=True, min_n_ticks=1))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda hour, _: format_clock(3600 * max(hour, 0))))
    style.legend_above(ax)


def _hourly_figure(by_hour: pd.DataFrame) -> Figure:
    with style.themed():
        figure = style.new_figure(12, 3.3)
        for ax, measure in zip(figure.subplots(1, len(_BY_HOUR)), _BY_HOUR, strict=True):
            _plot_measure(ax, by_hour, measure)
    return figure


def _gaps_in_the_record(observed: pd.DataFrame) -> list[str]:
    gaps = []
    if observed["served"].all():
        gaps.append(
            "Every request was served in the record, so it may leave out those that were turned down."
        )
    if observed["wait_s"].isna().all():
        gaps.append(
            "The record has no waits, because it does not give both a request time and a pickup time."
        )
    if observed["ride_s"].isna().all():
        gaps.append("The record has no rides, because it does not give both a pickup and a drop-off time.")
    return gaps


def add_comparison(page: Page, trips: pd.DataFrame) -> None:
    """Add the section to a page, unless the requests carry no observed times."""
    if (comparison := compare_with_record(trips)) is None:
        return
    page.heading("Against the record")
    if gaps := _gaps_in_the_record(comparison.observed):
        page.note(" ".join(gaps))
    page.table(
        _overall_table(comparison),
        "A request counts as served in the record if it has an observed time. Both shares are of all requests. "
        "A pickup before the time asked for counts as no wait.",
    )
    by_hour = comparison.by_hour()
    page.figure(_hourly_figure(by_hour), "Means, by the hour in which the wait began.", wide=True)
    page.table(_hourly_table(by_hour))
