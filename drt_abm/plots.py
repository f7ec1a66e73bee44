"""These functions draw a run or a scenario with matplotlib.

Each draws on `ax`, or on a new figure, and returns the axes.
"""

from drt_abm.reports.run.charts import (
    plot_demand,
    plot_occupancy,
    plot_range,
    plot_rejection_reasons,
    plot_timeline,
    plot_waits,
    plot_waits_by_hour,
)
from drt_abm.reports.run.maps import plot_explanation, plot_rejection_map
from drt_abm.reports.scenario_map import plot_scenario

__all__ = [
    "plot_demand",
    "plot_explanation",
    "plot_occupancy",
    "plot_range",
    "plot_rejection_map",
    "plot_rejection_reasons",
    "plot_scenario",
    "plot_timeline",
    "plot_waits",
    "plot_waits_by_hour",
]
