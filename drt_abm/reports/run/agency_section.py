"""This part of a run's report gives the measures that transit agencies publish."""

from typing import Any

import pandas as pd

from drt_abm.reports.page import Page
from drt_abm.reports.wording import count, figure, minutes


def _tiles(summary: dict[str, Any]) -> list[tuple[str, str, str]]:
    def show(key: str, unit: str = "", digits: int = 0) -> str:
        return figure(summary[key], unit, digits)

    withdrawn = f"{show('cancelled')} cancelled, {count(summary['no_shows'], 'no-show')}"
    cost = "Set cost_per_hour or cost_per_km" if summary["cost"] is None else f"{show('cost')} in all"
    return [
        ("Served", show("served_pct", "%", 1), withdrawn),
        ("On time", show("on_time_pct", "%", 1), "of pickups"),
        ("Revenue hours", show("revenue_hours", digits=1), f"of {show('vehicle_hours', digits=1)} on duty"),
        ("Revenue distance", show("revenue_km", " km"), f"{show('deadhead_km', ' km')} deadhead"),
        ("Riders", show("riders_per_revenue_hour", digits=2), "per revenue hour"),
        ("Peak vehicles", show("peak_vehicles"), f"of {show('vehicles')} in the fleet"),
        ("Cost per trip", show("cost_per_trip", digits=2), cost),
    ]


def _wheelchairs_and_others(summary: dict[str, Any]) -> pd.DataFrame:
    wheelchairs = summary["wheelchair_requests"]
    groups = {
        "wheelchair": ("With a wheelchair", wheelchairs),
        "other": ("Others", summary["requests"] - wheelchairs),
    }
    rows = [
        (
            label,
            figure(requests),
            figure(summary[f"{key}_served_pct"], "%", 1),
            minutes(summary[f"{key}_mean_wait_s"]),
        )
        for key, (label, requests) in groups.items()
    ]
    return pd.DataFrame(rows, columns=["Riders", "Requests", "Served", "Mean wait"])


def add_agency_measures(page: Page, summary: dict[str, Any]) -> None:
    """Add the section to a page, from a run's summary."""
    page.heading("Agency measures")
    page.tiles(_tiles(summary))
    if summary["wheelchair_requests"]:
        page.table(_wheelchairs_and_others(summary))
    page.text(
        "Revenue service runs from a shift's first pickup to its last drop-off, less breaks. Deadhead is the driving "
        "before and after. A pickup is on time if it comes within the limit on waiting and any promised window."
    )
