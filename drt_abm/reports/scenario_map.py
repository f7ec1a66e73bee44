"""A scenario's map shows its roads, and where its demand and shuttles lie."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font

from drt_abm.roads.network import Network
from drt_abm.scenario.checks.review import RoadIndex
from drt_abm.scenario.scenario import Scenario
from drt_abm.scenario.service.zones import zones_in
from drt_abm.settings import Settings

_ROAD, _APART, _STOP, _TRIP, _FAR = "#8a9099", "#d55e00", "#0072b2", "#009e73", "#cc3377"
_HOMES, _ZONE = "#e69f00", "#332288"
_WIDE_FONTS = ("Malgun Gothic", "Apple SD Gothic Neo", "Noto Sans CJK KR", "Noto Sans CJK JP", "NanumGothic")
_MOST_POINTS = 20_000


@cache
def _fonts() -> tuple[list[str], set[int]]:
    """Return the default font and any installed Korean one, and the characters that they can draw."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    families = ["DejaVu Sans", *[name for name in _WIDE_FONTS if name in installed][:1]]
    paths = [font_manager.findfont(font_manager.FontProperties(family=[name])) for name in families]
    return families, {code for path in paths for code in FT2Font(path).get_charmap()}


def _plain_text(text: str) -> tuple[str, dict[str, Any]]:
    """Return a user's text, and the keywords that make matplotlib draw it as written."""
    families, drawable = _fonts() if not text.isascii() else (["DejaVu Sans"], set(range(32, 127)))
    text = "".join(c if ord(c) in drawable else "□" for c in " ".join(text.split())[:90])
    return text, {"fontfamily": families, "parse_math": False}


def _draw_lines(ax: Axes, lines: np.ndarray, color: str, width: float, label: str) -> None:
    if len(lines):
        points, line = shapely.get_coordinates(lines, return_index=True)
        # NaN lifts the pen, so thousands of links make one path.
        path = np.insert(points / 1000, np.flatnonzero(np.diff(line)) + 1, np.nan, axis=0)
        pieces = [path[start : start + 50_001] for start in range(0, len(path), 50_000)]
        ax.add_collection(LineCollection(pieces, colors=color, linewidths=width, label=label, zorder=1))


def _draw_points(ax: Axes, xy: np.ndarray, label: str, **style: Any) -> None:
    if len(xy):
        style.setdefault("linewidths", 0)
        ax.scatter(xy[:, 0] / 1000, xy[:, 1] / 1000, label=label, zorder=2, **style)


def _draw_coverage(scenario: Scenario, ax: Axes) -> None:
    if (places := scenario.population) is not None:
        residents = places["population"].to_numpy()
        sizes = np.clip(12_000 * residents / residents.sum(), 0, 120)
        label = f"{residents.sum():,.0f} residents"
        _draw_points(ax, places[["x", "y"]].to_numpy(), label, s=sizes, color=_HOMES, alpha=0.4)
    if zones := zones_in(scenario.zones):
        outlines = shapely.get_parts([zone.area.boundary for zone in zones if zone.area is not None])
        _draw_lines(ax, outlines, _ZONE, 2, "service zones")
        xy = np.vstack([zone.places for zone in zones])
        _draw_points(ax, xy, "stops and outside places of zones", s=40, color=_ZONE, marker="D")


def _draw(scenario: Scenario, ax: Axes, left_out: np.ndarray) -> None:
    network = Network(scenario.nodes, scenario.links)
    road_index = RoadIndex(network.lines)
    limit_m = Settings(**scenario.settings).max_snap_m
    main = network.in_main_part[network.tail] & network.in_main_part[network.head]
    apart = np.concatenate([network.lines[~main], left_out])
    width = float(np.clip(40 / np.sqrt(len(main)), 0.15, 1.2))
    _draw_lines(ax, network.lines[main], _ROAD, width, f"{main.sum():,} links")
    _draw_lines(ax, apart, _APART, 1.5 * width, f"{len(apart):,} links not strongly connected")
    points = [np.empty((0, 2))]
    if scenario.stops is not None and len(scenario.stops):
        xy = scenario.stops[["x", "y"]].to_numpy()
        boardings = scenario.stops["boardings"].to_numpy()
        sizes = 5 + 120 * boardings / max(boardings.max(), 5 * boardings.mean(), 1e-9)
        _draw_points(ax, xy, f"{len(xy):,} stops, sized by boardings", s=sizes, color=_STOP, alpha=0.6)
        points.append(xy)
    if scenario.requests is not None and len(scenario.requests):
        count = len(scenario.requests)
        some = scenario.requests.iloc[:: -(-count // _MOST_POINTS)]
        xy = some[["origin_x", "origin_y"]].to_numpy()
        label = f"origins of {count:,} requests" + (" (a sample)" if len(some) < count else "")
        _draw_points(ax, xy, label, s=np.clip(15_000 / len(xy), 2, 14), color=_TRIP, alpha=0.5)
        points += [xy, some[["destination_x", "destination_y"]].to_numpy()]
    _draw_coverage(scenario, ax)
    xy = np.vstack(points)
    far = xy[road_index.distances(xy, limit_m) > limit_m]
    _draw_points(
        ax, far, f"places over {limit_m:g} m from a road", s=12, color=_FAR, marker="x", linewidths=0.7
    )
    if scenario.fleet is not None:
        depots = network.xy[network.index_of(scenario.fleet["start_node"])]
        _draw_points(ax, depots, f"starts of {len(depots):,} shuttles", s=36, color="black", marker="^")
    # Frame the roads: one stray point would shrink them to a dot.
    low, high = shapely.total_bounds(np.concatenate([network.lines, left_out])).reshape(2, 2) / 1000
    margin = max(0.05 * (high - low).max(), 0.02)
    margins = np.maximum(margin, (0.6 * (high - low).max() - (high - low)) / 2)
    west, south = low - margins
    east, north = high + margins
    ax.set(xlim=(west, east), ylim=(south, north), aspect="equal", xlabel="km east", ylabel="km north")
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.spines[["top", "right"]].set_visible(False)
    title, style = _plain_text(scenario.name)
    if scenario.generated:
        generated, other = _plain_text(f"Generated: {scenario.generated}")
        title, style = f"{title}\n{generated}", style if not title.isascii() else other
    ax.set_title(title, fontsize=11, loc="left", **style)
    anchor: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 4.2}
    for handle in ax.legend(ncols=2, frameon=False, fontsize=9, **anchor).legend_handles:
        getattr(handle, "set_sizes", lambda _: None)([30])


def plot_scenario(scenario: Scenario, ax: Axes | None = None) -> Axes:
    """Draw a scenario's roads, stops, residents, zones, request origins and depots.

    Links that are not strongly connected, and places that are too far from a road, are marked out.

    Args:
        scenario: The scenario, as `load_scenario` or `make_scenario` returns it.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The axes that were drawn on.
    """
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(8, 8), layout="constrained")[1]
    _draw(scenario, ax, np.array([], dtype=object))
    return ax


def save_map(scenario: Scenario, path: Path, kind: str = "png", left_out: np.ndarray | None = None) -> None:
    """Write a scenario's map to a file, without opening a window.

    Args:
        scenario: The scenario to draw.
        path: The file to write.
        kind: The file's format, as matplotlib names it.
        left_out: Further lines, in metres, to draw as links that are not strongly connected.
    """
    figure = Figure(figsize=(9, 9))
    _draw(scenario, figure.subplots(), np.array([], dtype=object) if left_out is None else left_out)
    figure.savefig(path, format=kind, dpi=150, bbox_inches="tight")
