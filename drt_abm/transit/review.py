"""Say what a scenario's fixed routes hold, and what in them looks wrong."""

from drt_abm.engine.clock import format_clock
from drt_abm.scenario.checks.review import Review
from drt_abm.scenario.run_settings import settings_for
from drt_abm.scenario.scenario import Scenario
from drt_abm.transit.runs import route_table, runs_between

_HOUR_S = 3600


def review_transit(scenario: Scenario, review: Review) -> None:
    """Add the fixed routes to a scenario's review."""
    if scenario.transit is None:
        return
    settings = settings_for(scenario, {}, "scenario.toml")
    routes = route_table(scenario, settings)
    hours = f"{settings.start} to {settings.end}"
    kept, removed = routes[~routes["removed"]], routes[routes["removed"]]
    review.facts.append(
        f"Fixed routes: {len(kept):,}, with {kept['runs'].sum():,} runs and "
        f"{kept['vehicle_hours'].sum():,.1f} vehicle hours from {hours}."
    )
    if len(removed):
        review.facts.append(
            f"  Taken out by without_routes: {', '.join(removed['name'])}, "
            f"with {removed['vehicle_hours'].sum():,.1f} vehicle hours."
        )
    runs = runs_between(scenario.transit, settings.start_s, settings.end_s)
    if runs.empty:
        review.warnings.append(
            f"No fixed route runs from {hours}. Check start, end and the timetable's days."
        )
    for mode, runs_of_mode in runs.groupby(routes["mode"].to_numpy()[runs["route"]]):
        first_s, last_s = runs_of_mode["depart_s"].min(), runs_of_mode["depart_s"].max()
        if first_s > settings.start_s + 3 * _HOUR_S or last_s < settings.end_s - 3 * _HOUR_S:
            review.warnings.append(
                f"Runs by {mode} set out only from {format_clock(max(first_s, 0))} to {format_clock(max(last_s, 0))}, "
                f"but requests come from {hours}. If the timetable is an extract, set start and end to fit it."
            )
