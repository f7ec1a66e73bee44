"""These functions draw the charts of one run."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator, MultipleLocator

from drt_abm.engine.clock import format_clock
from drt_abm.reports import style
from drt_abm.reports.run.activities import (
    ACTIVITY_OF_PURPOSE,
    Activity,
    range_left,
    spells,
    vehicle_numbers,
    vehicles,
)
from drt_abm.reports.run.periods import Periods
from drt_abm.reports.run.replay import evenly_spaced, last_time_s
from drt_abm.reports.run.request_times import wanted_s
from drt_abm.reports.style import axes_or_new, legend_above, plain, show_empty_message
from drt_abm.reports.wording import count, minutes, reason_words
from drt_abm.results.results import Results

_TICKS_S = (60, 120, 300, 600, 900, 1800, *(3600 * hours for hours in (1, 2, 3, 6, 12)))
_TIMELINE_COLUMNS = 1600
_MOST_TIMELINES = 300
_ACTIVITIES = {
    "Standing": "#ffffff",
    "Off duty": style.FAINT,
    "Repositioning": style.ORANGE,
    "Driving empty": style.GREY,
    "1 on board": "#8fcdf0",
    "2": "#3a97d0",
    "3 or more": "#0a4a7a",
    "Stopping": "#6b7785",
    "Awaiting a no-show": style.WINE,
    "On a break": style.YELLOW,
    "Driving to charge": "#94dcc4",
    "Charging": style.GREEN,
    "Taken out of service": "#ecd3e1",
}
_SHADE = {label: k for k, label in enumerate(_ACTIVITIES)}
_SHADE_OF = {
    Activity.IN_SERVICE: _SHADE["Driving empty"],
    Activity.REPOSITIONING: _SHADE["Repositioning"],
    Activity.DRIVING_TO_CHARGE: _SHADE["Driving to charge"],
    Activity.OFF_DUTY: _SHADE["Off duty"],
    Activity.ON_BREAK: _SHADE["On a break"],
    Activity.CHARGING: _SHADE["Charging"],
    Activity.AWAITING_NO_SHOW: _SHADE["Awaiting a no-show"],
    Activity.REMOVED: _SHADE["Taken out of service"],
}
_OUTCOMES = {
    "served": ("Served", style.SKY),
    "cancelled": ("Cancelled", style.ORANGE),
    "no_show": ("No-show", style.INK),
    "rejected": ("Rejected", style.WINE),
}
_MOST_RANGES = 40


def _clock_axis(ax: Axes, start_s: float, end_s: float, ticks: int = 8) -> None:
    span_s = end_s - start_s
    tick_s = next(
        (tick for tick in _TICKS_S if span_s <= ticks * tick), 86_400 * np.ceil(span_s / ticks / 86_400)
    )
    ax.set_xlim(start_s, end_s)
    ax.xaxis.set_major_locator(MultipleLocator(tick_s))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda time_s, _: format_clock(time_s)))


def _by_period(results: Results, ax: Axes | None, title: str, unit: str) -> tuple[Axes, Periods, np.ndarray]:
    ax = axes_or_new(ax)
    periods = Periods.of(results.settings)
    ax.set_title(f"{title} by {periods.name}", loc="left")
    ax.set_ylabel(unit)
    _clock_axis(ax, periods.first_s, periods.first_s + periods.count * periods.length_s)
    return ax, periods, periods.starts_s + periods.length_s / 2


def _served(results: Results) -> pd.DataFrame:
    return results.trips[results.trips["status"] == "served"]


def plot_demand(results: Results, ax: Axes | None = None) -> Axes:
    """Draw the requests through the day, stacked by what became of them.

    A trip that was booked ahead counts at the time for which it was wanted.

    Args:
        results: The results of a run, as `DRTModel.run` or `load_results` returns them.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The axes that were drawn on.
    """
    ax, periods, middles = _by_period(results, ax, "Requests", "requests")
    trips = results.trips
    times_s = wanted_s(results)
    below = np.zeros(periods.count)
    if trips["booked_ahead"].any():
        ax.set_xlabel("A trip booked ahead counts at the time for which it was booked.")
    for status, (label, colour) in _OUTCOMES.items():
        if (counts := periods.total(times_s[trips["status"] == status])).any():
            ax.bar(middles, counts, 0.85 * periods.length_s, bottom=below, color=colour, label=label)
            below = below + counts
    if not below.any():
        return show_empty_message(ax, "There were no requests.")
    ax.set_ylim(0, 1.05 * below.max())
    ax.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    return legend_above(ax, columns=2)


def plot_waits_by_hour(results: Results, ax: Axes | None = None) -> Axes:
    """Draw the mean and the 95th percentile of served riders' waits, by the time at which the wait began.

    Args:
        results: The results of a run, as `DRTModel.run` or `load_results` returns them.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The axes that were drawn on.
    """
    ax, periods, middles = _by_period(results, ax, "Wait", "minutes")
    if (served := _served(results)).empty:
        return show_empty_message(ax, "No trip was served.")
    waits = (served["wait_s"] / 60).groupby(periods.index(served["ready_s"]))
    means, highs = (values.reindex(range(periods.count)) for values in (waits.mean(), waits.quantile(0.95)))
    ax.plot(middles, means, "o-", color=style.BLUE, markersize=4, label="Mean")
    ax.plot(middles, highs, "^--", color=style.ORANGE, markersize=4, label="95th percentile")
    ax.set_ylim(0, 1.1 * highs.max() or 1)
    return legend_above(ax)


def plot_occupancy(results: Results, ax: Axes | None = None) -> Axes:
    """Draw the people on board, averaged over the distance of the drives that began in each period.

    Args:
        results: The results of a run, as `DRTModel.run` or `load_results` returns them.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The axes that were drawn on.
    """
    ax, periods, middles = _by_period(results, ax, "Occupancy", "people on board")
    legs = results.legs
    if not legs["distance_m"].any():
        return show_empty_message(ax, "No shuttle moved.")
    means = periods.mean(legs["depart_s"], legs["onboard"], legs["distance_m"])
    ax.bar(middles, np.nan_to_num(means), 0.85 * periods.length_s, color=style.BLUE)
    ax.set_ylim(bottom=0)
    return ax


def plot_waits(results: Results, ax: Axes | None = None) -> Axes:
    """Draw a histogram of served riders' waits, with their mean and the limit on waiting.

    Args:
        results: The results of a run, as `DRTModel.run` or `load_results` returns them.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The axes that were drawn on.
    """
    ax = axes_or_new(ax)
    waits = _served(results)["wait_s"].to_numpy(float) / 60
    ax.set_title("How long riders waited", loc="left")
    if not len(waits):
        return show_empty_message(ax, "No trip was served.")
    edges = MaxNLocator(30, steps=[1, 2, 5, 10]).tick_values(0, waits.max() or 1)
    ax.hist(waits, list(edges), color=style.SKY, edgecolor="white")
    ax.axvline(waits.mean(), color=style.BLUE, label=f"Mean, {minutes(60 * waits.mean())}")
    if (limit_s := results.settings.max_wait_s) <= 60 * 2 * edges[-1]:
        ax.axvline(limit_s / 60, color=style.INK, linestyle=":", label="Limit")
    ax.set(xlabel="minutes", ylabel="trips", xlim=(0, None))
    ax.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    return legend_above(ax)


def plot_rejection_reasons(results: Results, ax: Axes | None = None) -> Axes:
    """Draw how many requests went unserved for each reason.

    Args:
        results: The results of a run, as `DRTModel.run` or `load_results` returns them.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The axes that were drawn on.
    """
    ax = axes_or_new(ax)
    trips = results.trips
    ax.set_title("Why requests were not served", loc="left")
    counts = trips["reason"][trips["status"] != "served"].value_counts()
    if counts.empty:
        return show_empty_message(ax, "No request was rejected.")
    status_of = dict(zip(trips["reason"], trips["status"], strict=True))
    colours = [_OUTCOMES[status_of[reason]][1] for reason in counts.index]
    bars = ax.barh([reason_words(reason) for reason in counts.index], counts, 0.6, color=colours)
    ax.bar_label(bars, [f"{number:,} ({number / len(trips):.1%})" for number in counts], padding=4)
    ax.set(xlim=(0, 1.4 * counts.max()), ylim=(max(len(counts), 3) - 0.5, -0.5), xticks=[])
    ax.set_xlabel("requests, and their share of all requests")
    ax.grid(False)
    ax.spines["bottom"].set_visible(False)
    return ax


def _activities(results: Results, shown: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    """Return an index into `_ACTIVITIES` for each vehicle shown (the rows) at each time (the columns)."""
    rows_of = pd.Index(shown).get_indexer

    def during(table: pd.DataFrame, start_s: pd.Series, end_s: pd.Series, amount: object) -> np.ndarray:
        changes = np.zeros((len(shown) + 1, len(times_s) + 1), int)
        rows = rows_of(vehicle_numbers(results, table["shuttle_id"]))
        for times, sign in ((start_s, 1), (end_s, -1)):
            np.add.at(changes, (rows, times_s.searchsorted(times)), sign * np.asarray(amount, int))
        return changes.cumsum(axis=1)[:-1, :-1]  # The last row took the vehicles not shown.

    legs = results.legs
    served = _served(results)
    halts = spells(results)
    stopping = during(served, served["pickup_s"] - results.settings.stop_s, served["pickup_s"], 1)
    shades = np.where(stopping > 0, _SHADE["Stopping"], _SHADE["Standing"])
    firsts, ends = times_s.searchsorted(halts["start_s"]), times_s.searchsorted(halts["end_s"])
    for row, first, end, activity in zip(
        rows_of(halts["vehicle"]), firsts, ends, halts["activity"], strict=True
    ):
        if row >= 0:
            shades[row, first:end] = _SHADE_OF[activity]
    driving = during(
        legs, legs["depart_s"], legs["arrive_s"], legs["purpose"].map(ACTIVITY_OF_PURPOSE).map(_SHADE_OF)
    )
    aboard = during(served, served["pickup_s"], served["dropoff_s"], served["party_size"])
    is_carrying = (aboard > 0) & (shades != _SHADE["Awaiting a no-show"])
    loads = _SHADE["1 on board"] + np.minimum(aboard, 3) - 1
    return np.where(is_carrying, loads, np.where(driving > 0, driving, shades))


def plot_timeline(results: Results, ax: Axes | None = None) -> Axes:
    """Draw what each vehicle did through the day, in all its shifts.

    Of a fleet of over 300 vehicles, 300 are shown.

    Args:
        results: The results of a run, as `DRTModel.run` or `load_results` returns them.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The axes that were drawn on.
    """
    size = len(vehicles(results))
    shown = evenly_spaced(size, min(size, _MOST_TIMELINES))
    fleet = vehicles(results).iloc[shown]
    ax = axes_or_new(ax, 12, timeline_height_in(results))
    start_s, end_s = results.settings.start_s, last_time_s(results)
    times_s = start_s + (np.arange(_TIMELINE_COLUMNS) + 0.5) * (end_s - start_s) / _TIMELINE_COLUMNS
    activities = _activities(results, shown, times_s)
    extent = start_s, end_s, len(fleet) - 0.5, -0.5
    colours = ListedColormap(list(_ACTIVITIES.values()))
    ax.imshow(
        activities,
        colours,
        vmin=-0.5,
        vmax=colours.N - 0.5,
        aspect="auto",
        interpolation="none",
        extent=extent,
    )
    gap_pt = 3 if len(fleet) <= 30 else 1 if len(fleet) <= 120 else 0
    ax.hlines(np.arange(len(fleet) + 1) - 0.5, start_s, end_s, "white", linewidth=gap_pt)
    named = np.arange(0, len(fleet), -(-len(fleet) // 40))
    names = (name if len(name) <= 20 else name[:19] + "…" for name in fleet["vehicle_id"].iloc[named])
    ax.set_yticks(named, [plain(name) for name in names], fontfamily=style.fonts())
    ax.set_ylabel("shuttle")
    ax.grid(False)
    _clock_axis(ax, start_s, end_s, ticks=12)
    some = f" ({len(fleet)} of {count(size, 'shuttle')})" if len(fleet) < size else ""
    ax.set_title(f"Each shuttle's day{some}", loc="left")
    seen = [item for k, item in enumerate(_ACTIVITIES.items()) if (activities == k).any()]
    handles = [Patch(fc=colour, ec=style.GREY, lw=0.5, label=label) for label, colour in seen]
    return legend_above(ax, handles, columns=len(seen) if len(seen) <= 7 else -(-len(seen) // 2))


def timeline_height_in(results: Results) -> float:
    """Return the height, in inches, that suits a run's timeline."""
    return min(1.2 + 0.22 * len(vehicles(results)), 9)


def plot_range(results: Results, ax: Axes | None = None) -> Axes:
    """Draw the range that each electric van had left through the day.

    Of over 40 vans, the 40 that came nearest to running flat are shown.

    Args:
        results: The results of a run, as `DRTModel.run` or `load_results` returns them.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The axes that were drawn on.
    """
    ax = axes_or_new(ax, 12, 3.3)
    log = range_left(results)
    lowest_km = log.groupby("vehicle")["km"].min().sort_values(kind="stable")
    some = f" ({_MOST_RANGES} of {count(len(lowest_km), 'van')})" if len(lowest_km) > _MOST_RANGES else ""
    ax.set_title(f"Range left{some}", loc="left")
    if log.empty:
        return show_empty_message(ax, "No shuttle was electric.")
    end_s = last_time_s(results)
    lines = []
    for vehicle in lowest_km.index[:_MOST_RANGES]:
        times_s, km = log.loc[log["vehicle"] == vehicle, ["time_s", "km"]].to_numpy().T
        lines += ax.plot([*times_s, max(end_s, times_s[-1])], [*km, km[-1]], color=style.GREY, lw=1)
    name = vehicles(results)["vehicle_id"].iloc[lowest_km.index[0]]
    label = plain(f"Shuttle {name}, which came lowest: {max(lowest_km.iloc[0], 0):.1f} km")
    lines[0].set(color=style.GREEN, lw=2, zorder=3, label=label)
    ax.set(ylabel="km", ylim=(0, None))
    _clock_axis(ax, results.settings.start_s, end_s, ticks=12)
    return legend_above(ax)
