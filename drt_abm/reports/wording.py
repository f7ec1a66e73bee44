"""These functions put the model's terms and figures into words for people."""

from typing import Any

REASON_WORDS = {
    "no_shuttle_on_duty": "No shuttle on duty",
    "no_shuttle_near": "No shuttle near enough",
    "max_wait": "Wait too long",
    "no_seat": "No free seat",
    "max_delay": "Delays others too much",
    "max_detour": "Detour too long",
    "latest_dropoff": "Arrives too late",
    "shift_end": "Shift ends too soon",
    "party_too_large": "Party too large",
    "unreachable": "No way by road",
    "outside_network": "Too far from a road",
    "same_place": "Same place at both ends",
    "outside_zone": "Outside the service zones",
    "zone_closed": "Outside the zone's hours",
    "short_notice": "Booked too late",
    "left_to_transit": "A fixed route serves it well",
    "no_stop_near": "No stop within a walk",
    "declined_by_dispatcher": "Declined by the dispatcher",
    "patience": "Rider turned the offer down",
    "no_wheelchair_space": "No free wheelchair space",
    "pickup_window": "Breaks a promised pickup time",
    "dropoff_window": "Breaks a promised arrival time",
    "driver_break": "Driver's break is due",
    "range": "Not enough battery range",
    "declined_by_shuttle": "Declined by the shuttle",
    "shuttle_removed": "Shuttle taken out of service",
    "cancelled_by_rider": "Rider cancelled",
    "no_show": "Rider did not show up",
}


def reason_words(reason: str) -> str:
    """Return a short phrase for the reason why a request was not served."""
    return REASON_WORDS.get(reason, reason.replace("_", " ").capitalize())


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
