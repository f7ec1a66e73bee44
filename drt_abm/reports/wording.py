"""These functions put the model's terms and figures into words for people."""

from typing import Any

from drt_abm.fleet.reasons import WORDS


def reason_words(reason: str) -> str:
    """Return a short phrase for the reason why a request was not served."""
    return WORDS.get(reason, reason.replace("_", " ").capitalize())


def figure(value: Any, unit: str = "", digits: int = 0) -> str:
    """Write a number with its unit, or a dash for a figure with nothing to average."""
    return "-" if value is None else f"{value:,.{digits}f}{unit}"


def minutes(seconds: float | None) -> str:
    """Write a duration in minutes, or in seconds if it is under a minute."""
    if seconds is not None and seconds < 60:
        return figure(seconds, " s")
    return figure(seconds and seconds / 60, " min", 1)


def count(number: int, noun: str) -> str:
    """Write a number with a noun, which takes an "s" unless the number is one."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def headline_figures(kpis: dict[str, Any]) -> dict[str, tuple[str, str]]:
    """Return the label and text of each KPI that both the live view and the report lead with, by its key."""
    return {
        "requests": ("Requests", figure(kpis["requests"])),
        "acceptance_rate_pct": ("Accepted", figure(kpis["acceptance_rate_pct"], "%", 1)),
        "mean_wait_s": ("Mean wait", minutes(kpis["mean_wait_s"])),
        "mean_ride_s": ("Mean ride", minutes(kpis["mean_ride_s"])),
        "mean_occupancy": ("Occupancy", figure(kpis["mean_occupancy"], digits=2)),
        "vehicle_km": ("Driven", figure(kpis["vehicle_km"], " km")),
    }
