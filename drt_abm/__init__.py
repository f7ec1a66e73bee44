"""An agent-based simulator of demand-responsive transit, on Mesa.

The names in `__all__`, `LiveView` and the functions of `drt_abm.plots` are the public interface. They load on first
use, so that the command line starts without Mesa or numba.
"""

from importlib import import_module
from pathlib import Path
from typing import Any

__version__ = "0.2.0"

_HOMES = {
    "Assigner": "dispatch.plugins.protocols",
    "BatchAssigner": "dispatch.plugins.protocols",
    "CandidateSelector": "dispatch.plugins.protocols",
    "FleetView": "dispatch.plugins.protocols",
    "Offer": "dispatch.plugins.protocols",
    "Prices": "dispatch.plugins.protocols",
    "Rebalancer": "dispatch.plugins.protocols",
    "Request": "dispatch.plugins.protocols",
    "Router": "dispatch.plugins.protocols",
    "ShuttleView": "dispatch.plugins.protocols",
    "Explanation": "dispatch.plugins.explanation",
    "Desk": "agents.plugins.desk",
    "Dispatcher": "agents.dispatcher",
    "Passenger": "agents.passenger",
    "Shuttle": "agents.shuttle",
    "DRTModel": "model",
    "InputError": "errors",
    "LiveView": "live.widget",
    "Results": "results.results",
    "Scenario": "scenario.scenario",
    "Settings": "settings",
    "load_results": "results.store",
    "load_scenario": "scenario.files.load",
    "make_scenario": "scenario.files.build",
    "save_scenario": "scenario.files.build",
    "SweepResults": "experiments.sweep.results",
    "league": "experiments.league",
    "load_sweep": "experiments.sweep.results",
    "sweep": "reports.sweeping",
    "Comparison": "experiments.comparison.results",
    "compare": "reports.comparing",
    "size_fleet": "reports.fleet_sizing",
}
# `import *` must work without the extra that LiveView needs.
__all__ = [name for name in _HOMES if name != "LiveView"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def _save_run(results: Any, folder: Path, report: bool, geojson: bool | None) -> Path:
    """`Results.save`. The package joins a run to its report here, so that results need not know of reports."""
    from drt_abm.results.store import save_results

    page = None
    if report:
        from drt_abm.reports.run.report import run_page

        page = run_page(results).render()
    return save_results(results, folder, page, geojson)


def __dir__() -> list[str]:
    return [*_HOMES, "__version__"]
