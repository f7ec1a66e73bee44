"""Say what a scenario's population and zones hold, and which zones have nobody in them."""

import numpy as np
from scipy.spatial import KDTree

from drt_abm.scenario.demand.population import dots_of, group_shares
from drt_abm.scenario.demand.travellers import is_drawn_from_population, trips_a_day
from drt_abm.scenario.files.columns import ENDS
from drt_abm.scenario.scenario import Scenario
from drt_abm.scenario.service.zone_trips import in_area
from drt_abm.scenario.service.zones import DAY_S, Zone, zones_in
from drt_abm.settings import Settings


def covered_by(zone: Zone, xy: np.ndarray, settings: Settings) -> np.ndarray:
    """Return which points lie in the zone's area or, if it has only stops, within a walk of one."""
    if zone.area is None:
        return KDTree(zone.places).query(xy)[0] <= settings.max_walk_m
    return in_area(zone, xy)


def people_in(zone: Zone, scenario: Scenario, settings: Settings) -> dict[str, float]:
    """Count the zone's residents, jobs, requests or boardings, as far as the scenario has them."""
    counts = {}
    if scenario.population is not None:
        dots = dots_of(scenario)
        inside = covered_by(zone, dots.xy, settings)
        counts["residents"] = dots.residents[inside].sum()
        if dots.jobs.any():
            counts["jobs"] = dots.jobs[inside].sum()
    if (requests := scenario.requests) is not None:
        ends = [covered_by(zone, requests[[f"{end}_x", f"{end}_y"]].to_numpy(), settings) for end in ENDS]
        counts["requests"] = np.any(ends, axis=0).sum()
    elif (stops := scenario.stops) is not None and not is_drawn_from_population(scenario, settings):
        inside = covered_by(zone, stops[["x", "y"]].to_numpy(), settings)
        counts["boardings"] = stops["boardings"][inside].sum()
    return counts


def empty_zones(scenario: Scenario, settings: Settings) -> list[str]:
    """Return a warning for each zone with nobody in it."""
    people = {zone.id: people_in(zone, scenario, settings) for zone in zones_in(scenario.zones)}
    return [
        f"Zone {zone_id} has nobody in it (no {' or '.join(counts)}), so expect no riders there. Redraw it, or "
        "check that the demand covers it."
        for zone_id, counts in people.items()
        if not any(counts.values())
    ]


def review_coverage(scenario: Scenario, settings: Settings) -> tuple[list[str], list[str]]:
    """Return the facts and the warnings about the scenario's population and zones."""
    facts = []
    warnings = empty_zones(scenario, settings)
    if (places := scenario.population) is not None:
        jobs = f" and {places['jobs'].sum():,.0f} jobs" if places["jobs"].notna().any() else ""
        facts.append(
            f"Population: {places['population'].sum():,.0f} residents{jobs} in {len(places):,} places."
        )
        if groups := group_shares(places):
            facts.append(f"  Groups: {', '.join(groups)}.")
        if is_drawn_from_population(scenario, settings):
            daily = trips_a_day(scenario, settings)
            facts.append(f"  Requests are generated from it: {daily:,.0f} trips a day, an assumed rate.")
            if not daily:
                warnings.append("A run needs trips_per_day or trips_per_resident, and neither is set.")
    for zone in zones_in(scenario.zones):
        size = "" if zone.area is None else f"{zone.area.area / 1e6:,.1f} square km, "
        people = ", ".join(f"{n:,.0f} {kind}" for kind, n in people_in(zone, scenario, settings).items())
        facts.append(f"Zone {zone.id}: {size}{zone.rules_in_words()}. It has {people}.")
        each_minute_s = np.arange(settings.start_s, min(settings.end_s, settings.start_s + DAY_S), 60)
        if not zone.is_open(each_minute_s).any():
            warnings.append(
                f"Zone {zone.id} is closed from {settings.start} to {settings.end}, the whole run."
            )
    return facts, warnings
