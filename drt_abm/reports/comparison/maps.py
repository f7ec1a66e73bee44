"""This module draws a comparison: a map of each alternative, maps of who gains, and the modes of travel."""

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Polygon

from drt_abm.experiments.comparison.results import Comparison
from drt_abm.reports.comparison.answer import at_level
from drt_abm.reports.style import (
    BLUE,
    FAINT,
    GREEN,
    GREY,
    INK,
    MUTED,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    WINE,
    new_figure,
    plain,
)
from drt_abm.scenario.cache import cache_of
from drt_abm.scenario.demand.population import dots_of
from drt_abm.scenario.service.zones import zones_in

_ROAD = "#c9d0d8"
_GAIN_TO_LOSS = LinearSegmentedColormap.from_list("gain to loss", [BLUE, "#f4f4f4", VERMILION])
_CELLS_ACROSS = 32
_MOST_DOTS = 6000
_DIGITS_ACROSS = 80  # of a whole bar
_MODES = {
    "by_route": ("Fixed route", INK),
    "by_shuttle_and_route": ("Shuttle and fixed route", GREEN),
    "by_shuttle": ("Shuttle", SKY),
    "on_foot": ("On foot", GREY),
    "not_carried": ("Without service", ORANGE),
}


def _frame(comparison: Comparison, homes_xy: np.ndarray) -> np.ndarray:
    """Return the west, south, east and north edges of a frame around every zone and nearly all of these homes."""
    corners = [*np.percentile(homes_xy, [1, 99], axis=0)]
    for scenario in comparison.experiment.alternatives:
        if scenario.zones is not None:
            corners += [*shapely.total_bounds(scenario.zones["geometry"].to_numpy()).reshape(2, 2)]
    low, high = np.min(corners, axis=0), np.max(corners, axis=0)
    width = max(*(high - low) * [1, 1.25], 500) * 1.1
    half = np.array([width, max(1.1 * (high - low)[1], 0.6 * width)]) / 2
    return np.concatenate([(low + high) / 2 - half, (low + high) / 2 + half])


def _draw(ax: Axes, shapes: np.ndarray, **style: object) -> None:
    points, line = shapely.get_coordinates(shapely.get_parts(shapes), return_index=True)
    # NaN lifts the pen, so that thousands of lines make one path.
    ax.plot(*np.insert(points, np.flatnonzero(np.diff(line)) + 1, np.nan, axis=0).T, **style)  # type: ignore[arg-type]


def _base(comparison: Comparison, number: int, title: str, frame: np.ndarray) -> tuple[Figure, Axes]:
    """Start a map with an alternative's roads and a scale bar."""
    west, south, east, north = frame
    figure = new_figure(6, 1.3 + 5.6 * (north - south) / (east - west))
    ax = figure.subplots()
    lines = cache_of(comparison.experiment.alternatives[number]).network.lines
    _draw(ax, lines, color=_ROAD, linewidth=0.4, zorder=1, rasterized=True)
    ax.set(xlim=(west, east), ylim=(south, north), aspect="equal", xticks=[], yticks=[])
    # The layout would leave too little room for the title of axes whose shape is fixed.
    figure.suptitle(plain(title), x=0.01, ha="left")
    ax.spines[:].set(visible=True, color=FAINT)
    bar_m = max(step for step in (100, 500, 1000, 2000, 5000, 10_000, 50_000) if step <= (east - west) / 4)
    x, y = west + (east - west) * 0.03, south + (north - south) * 0.03
    ax.plot([x, x + bar_m], [y, y], color=INK, linewidth=2, zorder=9)
    backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 1}
    ax.annotate(
        f"{bar_m / 1000:g} km",
        (x, y),
        (0, 4),
        textcoords="offset points",
        color=MUTED,
        zorder=9,
        bbox=backing,
    )
    return figure, ax


def _draw_service(comparison: Comparison, number: int, ax: Axes, filled: bool) -> list[Line2D | Patch]:
    """Draw an alternative's routes and zones, and return their entries for a legend."""
    routes = comparison.supplies[number].routes
    entries = []
    running = routes[routes["runs"] > 0]
    kept = {"color": INK, "linewidth": 1.1 if len(running) < 40 else 0.5, "alpha": 1 if filled else 0.35}
    removed = {"color": WINE, "linewidth": 1.6, "linestyle": (0, (2, 1.2))}
    for label, some, style in (
        ("Fixed route", running[~running["removed"] & (running["mode"] == "bus")], kept),
        (
            "Rail or other line",
            running[~running["removed"] & (running["mode"] != "bus")],
            kept | {"linewidth": 2.6},
        ),
        ("Route taken out", running[running["removed"]], removed),
    ):
        if len(some):
            _draw(ax, some["geometry"].to_numpy(), zorder=4, rasterized=len(some) > 20, **style)
            entries.append(Line2D([], [], label=label, **style))  # type: ignore[arg-type]
    has_shuttles = at_level(comparison)["shuttles"].iloc[number] > 0
    zones = zones_in(comparison.experiment.alternatives[number].zones) if has_shuttles else []
    look = {"edgecolor": GREEN, "facecolor": (GREEN, 0.16 if filled else 0), "linewidth": 1.8}
    if areas := [zone.area for zone in zones if zone.area is not None]:
        for part in shapely.get_parts(areas):
            ax.add_patch(Polygon(shapely.get_coordinates(part.exterior), zorder=5, **look))  # type: ignore[arg-type]
        _draw(ax, shapely.boundary(areas), color=GREEN, linewidth=1.8, zorder=5)
        entries.append(Patch(label="Shuttle zone", **look))  # type: ignore[arg-type]
    if len(places := np.vstack([np.zeros((0, 2)), *(zone.places for zone in zones)])):
        entries += ax.plot(
            *places.T, "D", color=PURPLE, mec=INK, ms=6, zorder=6, label="Also served by shuttle"
        )
    return list(entries)


def service_map(comparison: Comparison, number: int) -> Figure:
    """Map an alternative's routes and zones, and the homes that they cover."""
    frame = _frame(comparison, comparison.homes.xy)
    figure, ax = _base(comparison, number, comparison.experiment.names[number], frame)
    entries = _draw_service(comparison, number, ax, filled=True)
    if (covered := comparison.supplies[number].covered) is not None:
        dots = dots_of(comparison.experiment.alternatives[number])
        # The same sample on every map, so that the maps differ only where the coverage does.
        chances = dots.residents / dots.residents.sum()
        shown = np.unique(np.random.default_rng(0).choice(len(chances), _MOST_DOTS, p=chances))
        size = float(np.clip(110 / np.sqrt(len(shown)), 1.5, 5))
        for label, colour, is_covered in (("Homes covered", SKY, True), ("Homes not covered", ORANGE, False)):
            xy = dots.xy[shown[covered[shown] == is_covered]]
            ax.plot(*xy.T, "o", color=colour, ms=size, mew=0, zorder=2, rasterized=True)
            entries.append(Line2D([], [], color=colour, marker="o", linestyle="", label=label))
    if entries:
        figure.legend(handles=entries, loc="outside lower center", ncols=3, fontsize=9)
    return figure


def change_map(comparison: Comparison, number: int) -> Figure:
    """Map the mean change in time from door to door, by home.

    All such maps share one scale, and are framed around those who are affected.
    """
    homes = comparison.homes
    names = comparison.experiment.names
    change_min = (homes.counted_s - homes.counted_s[0]) / 60
    is_affected = change_min.any(axis=0)
    frame = _frame(comparison, homes.xy[is_affected] if is_affected.any() else homes.xy)
    figure, ax = _base(comparison, number, f"{names[number]}: who gains and who loses", frame)
    felt = abs(change_min[change_min != 0])
    limit = max(5 * round(float(np.median(felt)) / 10) if len(felt) else 0, 5)
    west, south, east, north = frame
    x, y = np.repeat(homes.xy, homes.party, axis=0).T
    cells = ax.hexbin(
        x,
        y,
        np.repeat(change_min[number], homes.party),
        gridsize=(_CELLS_ACROSS, max(round(_CELLS_ACROSS * (north - south) / (east - west) / 3**0.5), 1)),
        extent=(west, east, south, north),
        cmap=_GAIN_TO_LOSS,
        vmin=-limit,
        vmax=limit,
        linewidths=0,
        zorder=0,
    )
    if entries := _draw_service(comparison, number, ax, filled=False):
        figure.legend(handles=entries, loc="outside lower center", ncols=3, fontsize=9)
    bar = figure.colorbar(cells, location="bottom", shrink=0.8, aspect=35, pad=0.02, extend="both")
    bar.set_ticks([-limit, 0, limit], labels=[f"{limit} min quicker", "no change", f"{limit} min slower"])
    return figure


def modes_chart(comparison: Comparison) -> Figure:
    """Draw a bar for each alternative, divided by the travellers' modes."""
    rows = at_level(comparison)
    figure = new_figure(12, 1.1 + 0.45 * len(rows))
    ax = figure.subplots()
    left = np.zeros(len(rows))
    for key, (label, colour) in _MODES.items():
        if (values := rows[key].to_numpy()).any():
            bars = ax.barh(range(len(rows)), values, 0.7, left, color=colour, label=label)
            room = values / max(rows["travellers"].max(), 1) * _DIGITS_ACROSS
            texts = [f"{value:,.0f}" for value in values]
            texts = [text if len(text) <= digits else "" for text, digits in zip(texts, room, strict=True)]
            ax.bar_label(
                bars, texts, label_type="center", color="white" if colour in (INK, GREEN) else INK, size=12
            )
            left += values
    ax.set_yticks(range(len(rows)), [plain(name)[:40] for name in rows["alternative"]], size=12)
    ax.set(xticks=[], xlim=(0, left.max() or 1), ylim=(len(rows) - 0.5, -0.5))
    ax.set_title("How the day's travellers get there", size=13)
    ax.grid(False)
    ax.spines[:].set_visible(False)
    figure.legend(loc="outside lower center", ncols=len(_MODES), fontsize=12)
    return figure
