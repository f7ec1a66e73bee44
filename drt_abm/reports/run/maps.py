"""These still maps show where requests were rejected, and why a request went to its shuttle."""

from typing import Any, Literal

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.lines import Line2D

from drt_abm.dispatch.plugins.explanation import Explanation
from drt_abm.errors import InputError
from drt_abm.reports import style
from drt_abm.reports.basemap import drawn_links
from drt_abm.reports.run.replay import crs_of, places
from drt_abm.reports.style import axes_or_new, plain
from drt_abm.reports.wording import count, reason_words
from drt_abm.results.results import Results
from drt_abm.scenario.cache import cache_of
from drt_abm.scenario.scenario import Scenario

RoadLines = tuple[np.ndarray, np.ndarray]
"""These are the points of all lines one after another, and the number of points in each line."""

_SQUARES_ACROSS = 22
_MOST_POINTS_AS_LINES = 10_000  # More would make a page larger than a picture of them does.


def _roads_of(scenario: Scenario | None) -> RoadLines | None:
    if scenario is None:
        return None
    network = cache_of(scenario).network
    lines = network.lines[drawn_links(network)]
    return shapely.get_coordinates(lines), shapely.get_num_coordinates(lines)


def _draw_roads(ax: Axes, roads: RoadLines | None) -> None:
    if roads is not None:
        xy, counts = roads
        path = np.insert(xy / 1000, counts.cumsum(), np.nan, axis=0)  # NaN lifts the pen.
        width = float(np.clip(30 / np.sqrt(len(counts)), 0.15, 1))
        for start in range(0, len(path), 50_000):
            ax.plot(
                *path[start : start + 50_001].T,
                color=style.CONGESTION[0],
                lw=width,
                zorder=1,
                rasterized=len(path) > _MOST_POINTS_AS_LINES,
            )
    ax.set(xticks=[], yticks=[])
    ax.spines[:].set_visible(False)


def _frame(ax: Axes, xy: np.ndarray) -> None:
    """Fit the view to these places, and add a scale."""
    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

    low, high = xy.min(axis=0) / 1000, xy.max(axis=0) / 1000
    size = float((high - low).max()) or 1.0
    margins = np.maximum(0.05 * size, (0.7 * size - (high - low)) / 2)
    west, south = low - margins - (0, 0.05 * size)
    east, north = high + margins
    ax.set(xlim=(west, east), ylim=(south, north), aspect="equal")
    power = 10 ** np.floor(np.log10(size / 4))
    km = max(step * power for step in (1, 2, 5) if step * power <= size / 4 or step == 1)
    label = f"{km:g} km" if km >= 1 else f"{km * 1000:g} m"
    ax.add_artist(
        AnchoredSizeBar(ax.transData, km, label, "lower left", frameon=False, label_top=True, sep=3)
    )


def draw_rejections(results: Results, ax: Axes, roads: RoadLines | None, crs: str | None) -> Axes:
    """Draw requests pooled in squares. Drawn one by one, whichever kind came last would hide the other."""
    origins = places(results.trips, "origin", crs)
    extent = np.vstack([origins, places(results.fleet, "start", crs)]) if roads is None else roads[0]
    side_m = np.ptp(extent, axis=0).max() / _SQUARES_ACROSS or 1
    unserved = (results.trips["status"] != "served").to_numpy()
    requests = pd.DataFrame({"x": origins[:, 0] / 1000, "y": origins[:, 1] / 1000, "pct": 100.0 * unserved})
    squares = requests.groupby([*(origins.T // side_m)])
    means = squares.mean()
    counts = squares.size().to_numpy()
    _draw_roads(ax, roads)
    shades = LinearSegmentedColormap.from_list("unserved", ["#ffffff", style.PURPLE, style.WINE, "#3d0a24"])
    look: dict[str, Any] = {
        "cmap": shades,
        "vmin": 0,
        "vmax": 100,
        "edgecolors": style.MUTED,
        "linewidths": 0.4,
    }
    sizes = np.maximum(220 * counts / counts.max(initial=1), 6)
    dots = ax.scatter(means["x"], means["y"], sizes, means["pct"], zorder=2, **look)
    _frame(ax, extent)
    ax.set_title("Where requests began", loc="left")
    ax.set_xlabel(
        f"The largest circle is {count(counts.max(), 'request')}." if len(counts) else "There were none."
    )
    ax.figure.colorbar(dots, ax=ax, shrink=0.6, aspect=25, format="%d%%", label="not served")
    return ax


def plot_rejection_map(results: Results, ax: Axes | None = None) -> Axes:
    """Draw the requests by their place of origin, over the roads if the results have their scenario.

    A circle's area is the number of requests, and its shade is the share that was not served.

    Args:
        results: The results of a run, as `DRTModel.run` or `load_results` returns them.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The axes that were drawn on.
    """
    return draw_rejections(results, axes_or_new(ax, 6, 5.5), _roads_of(results.scenario), crs_of(results))


def plot_explanation(
    explanation: Explanation,
    scenario: Scenario | None = None,
    stage: Literal["frechet", "insertion"] = "insertion",
    ax: Axes | None = None,
) -> Axes:
    """Draw the best three candidates of a decision.

    Args:
        explanation: The decision, as `DRTModel.explain` returns it.
        scenario: The scenario whose roads to draw underneath. Without it, there are no roads.
        stage: `"frechet"` draws the curves that FD-CVS compares, as the paper's Figure 7 does. `"insertion"` draws
            each candidate's route with the new rider in it, as Figure 9 does.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The axes that were drawn on.

    Raises:
        InputError: There is no such stage.
    """
    if stage not in ("frechet", "insertion"):
        raise InputError(f"There is no stage {stage!r}. Choose 'frechet' or 'insertion'.")
    ax = axes_or_new(ax, 6, 6)
    request = explanation.request
    table = explanation.shuttles
    _draw_roads(ax, _roads_of(scenario))
    ax.scatter(table["x"] / 1000, table["y"] / 1000, 25, style.GREY, zorder=2)
    candidates = table[table["candidate"]].sort_values(["chosen", "cost_s"], ascending=[False, True]).head(3)
    shown = [np.array([request.origin, request.destination])]
    handles: list[Line2D] = []
    # The explanation's rows, and so the colours, are in order of Fréchet distance.
    colours = dict(zip(sorted(candidates.index), style.CANDIDATES, strict=False))
    for row in candidates.itertuples():
        colour = colours[row.Index]
        route = explanation.routes[row.shuttle_id]
        if stage == "frechet":
            solid, dashed = route, explanation.detours[row.shuttle_id]
            figure = f"Fréchet distance {row.frechet_m:,.0f} m"
        else:
            solid, dashed = explanation.new_routes.get(row.shuttle_id, route[:1]), route
            figure = reason_words(row.obstacle).lower() if row.obstacle else f"cost {row.cost_s:,.0f} s"
        label = plain(f"Shuttle {row.shuttle_id}: {figure}{', chosen' if row.chosen else ''}")
        width = 4.5 - 1.4 * len(handles)  # Thinner lines lie on thicker ones, so shared roads show each.
        handles += ax.plot(*(solid / 1000).T, color=colour, lw=width, label=label, zorder=3)
        ax.plot(*(dashed / 1000).T, color=colour, lw=1.3, linestyle="--", zorder=4)
        ax.plot(*route[0] / 1000, "o", color=colour, mec="white", ms=10, zorder=5)
        shown += [solid, dashed]
    if handles:
        dashes = "With the new trip" if stage == "frechet" else "Route before"
        handles.append(Line2D([], [], color=style.MUTED, linestyle="--", label=dashes))
    for label, place, marker in (("Pickup", request.origin, "D"), ("Drop-off", request.destination, "s")):
        handles += ax.plot(
            *np.divide(place, 1000), marker, color=style.INK, mec="white", ms=9, label=label, zorder=6
        )
    _frame(ax, np.vstack(shown))
    outcome = "rejected" if explanation.shuttle_id is None else f"shuttle {explanation.shuttle_id}"
    why = f" ({reason_words(explanation.reason).lower()})" if explanation.reason else ""
    ax.set_title(plain(f"Request {request.request_id}: {outcome}{why}"), fontfamily=style.fonts(), loc="left")
    ax.legend(
        handles=handles,
        ncols=2,
        prop={"family": style.fonts(), "size": 9},
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        frameon=False,
    )
    return ax
