"""A calibration's picture shows the trips held out, the speeds through the day, and the speeds on the map."""

from pathlib import Path

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import NullFormatter, ScalarFormatter

from drt_abm.experiments.calibration.run import Calibration
from drt_abm.reports import style
from drt_abm.roads.network import Network
from drt_abm.scenario.demand.observed_rides import link_times
from drt_abm.scenario.run_settings import settings_for

_MINUTES = (0.2, 0.5, 1, 2, 5, 10, 20, 60, 120, 300)


def _plot_held_out(ax: Axes, calibration: Calibration) -> None:
    minutes = calibration.held_out[["observed_s", "before_s", "fitted_s"]] / 60
    size = float(np.clip(6000 / len(minutes), 3, 20))
    for label, column, colour, marker in (
        ("Before", "before_s", style.ORANGE, "^"),
        ("Fitted", "fitted_s", style.BLUE, "o"),
    ):
        label = f"{label}: median error {calibration.error(column):.0%}"
        ax.scatter(
            minutes["observed_s"], minutes[column], size, colour, marker=marker, alpha=0.5, lw=0, label=label
        )
    limits = 0.8 * minutes.min().min(), 1.25 * minutes.max().max()
    ax.plot(limits, limits, color=style.INK, linewidth=0.8)
    ax.set(xscale="log", yscale="log", xticks=_MINUTES, yticks=_MINUTES)
    ax.set(xlim=limits, ylim=limits, xlabel="observed time (min)", ylabel="direct time (min)")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
    ax.set_title(f"{len(minutes):,} trips that were not fitted")
    ax.legend(loc="upper left", markerscale=(30 / size) ** 0.5)


def _plot_hours(ax: Axes, calibration: Calibration) -> None:
    speeds = calibration.by_hour["speed_kmh"]
    observed = speeds.index.isin(calibration.fit.hours)
    for label, hours, colour in (("Fitted", observed, style.BLUE), ("Assumed", ~observed, style.GREY)):
        if hours.any():
            ax.bar(speeds.index[hours] + 0.5, speeds[hours], 0.85, color=colour, label=label)
    ax.axhline(calibration.free_flow_kmh, color=style.ORANGE, linestyle="--", label="Free flow")
    top = 1.2 * max(speeds.max(), calibration.free_flow_kmh)
    ax.set(xlim=(0, 24), xticks=range(0, 25, 3), ylim=(0, top), xlabel="hour of the day", ylabel="km/h")
    ax.set_title("Mean speed on the trips' routes")
    ax.legend(loc="upper center", ncols=3)


def _plot_map(ax: Axes, calibration: Calibration) -> None:
    scenario = calibration.scenario
    hour = int(calibration.by_hour["trips"].argmax())
    network = Network(scenario.nodes, scenario.links)
    link_s = link_times(scenario, network, settings_for(scenario, {}))(hour)
    speed_kmh = 3.6 * network.length_m / np.maximum(link_s, 1e-9)
    points_km = shapely.get_coordinates(network.lines) / 1000
    lines = np.split(points_km, shapely.get_num_coordinates(network.lines).cumsum()[:-1])
    width = float(np.clip(80 / np.sqrt(len(lines)), 0.3, 2.5))
    roads = LineCollection(lines, array=speed_kmh, cmap="viridis", linewidths=width)
    roads.set_clim(0, np.percentile(speed_kmh, 98))
    ax.add_collection(roads)
    ax.autoscale()
    ax.set_aspect("equal", "datalim")
    ax.set_axis_off()
    ax.set_title(f"Speeds from {hour:02}:00, the hour with most trips")
    ax.figure.colorbar(roads, ax=ax, label="km/h", shrink=0.8, extend="max", format=ScalarFormatter())


def save_calibration_plot(calibration: Calibration, path: Path) -> None:
    """Write the picture of a calibration as a PNG file."""
    with style.themed():
        figure = style.new_figure(14, 4.8)
        for ax, plot in zip(figure.subplots(1, 3), (_plot_held_out, _plot_hours, _plot_map), strict=True):
            plot(ax, calibration)
        if generated := calibration.scenario.generated:
            figure.supxlabel(style.plain(f"Generated in the scenario: {generated}."), fontsize=9)
        figure.savefig(path, format="png", dpi=130)
