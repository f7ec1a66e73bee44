"""These functions put the summary of a fleet sizing into words, for the terminal and the report."""

from typing import Any

from drt_abm.engine.clock import format_clock
from drt_abm.experiments.sizing.goal import SERVED
from drt_abm.reports.wording import count

LABELS = {
    SERVED: "Served within the limits (%)",
    "acceptance_rate_pct": "Accepted (%)",
    "on_time_pct": "Picked up on time (%)",
    "late_pickups": "Late pickups",
    "wheelchair_served_pct": "Wheelchair users served (%)",
    "mean_wait_s": "Mean wait (s)",
    "mean_ride_s": "Mean ride (s)",
    "vehicle_hours": "Vehicle hours",
    "revenue_hours": "Revenue hours",
    "riders_per_revenue_hour": "Riders per revenue hour",
    "peak_vehicles": "Peak vehicles",
    "vehicle_km": "Vehicle km",
    "deadhead_km": "Deadhead km",
    "cost_per_trip": "Cost per trip",
}


def plans_shifts(summary: dict[str, Any]) -> bool:
    """Tell whether a sizing planned shifts, and did not only count shuttles."""
    return "hourly_floor_pct" in summary


def title(summary: dict[str, Any]) -> str:
    """Say in one line which fleet reaches which target, or that none does."""
    wait_s = summary["target_mean_wait_s"]
    target = f"{summary['target_acceptance_pct']:g}% served within the limits"
    target += "" if wait_s is None else f", with a mean wait of {wait_s:g} s at most"
    shuttles, vehicles = summary["shuttles"], summary["vehicles"]
    if shuttles is None:
        return f"{'No plan of shifts' if plans_shifts(summary) else 'No fleet'} reaches {target}"
    in_shifts = f"{count(vehicles, 'vehicle')} in {count(shuttles, 'shift')}"
    if plans_shifts(summary):
        verdict = "reach" if summary["check_passed"] else "failed the check for"
        return f"{round(summary['vehicle_hours'], 2):,g} vehicle hours ({in_shifts}) {verdict} {target}"
    fleet = (
        "One shuttle" if shuttles == 1 else f"{shuttles:,} shuttles" if vehicles == shuttles else in_shifts
    )
    return f"{fleet} {'reaches' if vehicles == 1 else 'reach'} {target}"


def remarks(summary: dict[str, Any]) -> list[str]:
    """List the reasons why no fleet will do, if any, and then the advice."""
    return [*summary["why_not"].splitlines(), *summary["advice"].splitlines()]


def facts(summary: dict[str, Any]) -> list[tuple[str, str]]:
    """List what was asked and what was found, as labels and values."""
    rows = {
        "Scenario": summary["scenario_name"],
        "Generated": summary["generated"],
        "Settings": ", ".join(f"{key}={str(value).lower()}" for key, value in summary["settings"].items()),
        "Replications": f"{summary['replications']}, from seed {summary['seed']}",
        **(_facts_of_shifts(summary) if plans_shifts(summary) else _facts_of_size(summary)),
    }
    for key, label in LABELS.items():
        if (mean := summary[key]) is not None:
            digits = 2 if "_per_" in key else 1
            low = summary[f"{key}_low"]
            high = summary[f"{key}_high"]
            interval = "" if low == high else f" ({low:,.{digits}f} to {high:,.{digits}f})"
            rows[label] = f"{mean:,.{digits}f}{interval}"
    if (hour := summary["worst_hour"]) is not None:
        rows["Worst hour"] = f"{summary['worst_hour_pct']:.1f}% served, from {format_clock(3600 * hour)}"
    return [(label, value) for label, value in rows.items() if value]


def _facts_of_size(summary: dict[str, Any]) -> dict[str, str]:
    rows = {}
    if low := summary["vehicles_low"]:
        rows["95% interval"] = f"{low} to {summary['vehicles_high'] or 'more than were tried'} vehicles"
    if summary["shuttles"] != summary["vehicles"]:
        rows["To run it"] = f"--shuttles {summary['shuttles']}, which counts rows of fleet.csv"
    return rows


def _facts_of_shifts(summary: dict[str, Any]) -> dict[str, str]:
    shortest, longest, after = (
        round(summary[key] / 3600, 2) for key in ("shortest_shift_s", "longest_shift_s", "break_after_s")
    )
    has_breaks = summary["break_s"] and after < longest
    breaks = (
        f"a break of {summary['break_s'] / 60:g} minutes if over {after:g}" if has_breaks else "no breaks"
    )
    rows = {
        "Shifts": f"{shortest:g} to {longest:g} hours, with {breaks}",
        "Floor for each hour": f"{summary['hourly_floor_pct']:g}%",
    }
    if checks := summary["checks"]:
        earlier = f", after {count(checks - 1, 'check')} that failed" * (checks > 1)
        rows["Figures below"] = (
            f"From {count(summary['replications'], 'day')} that the search did not see{earlier}"
        )
    return rows
