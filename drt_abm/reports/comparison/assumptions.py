"""These sentences say what a comparison assumes."""

from collections.abc import Iterator

from drt_abm.experiments.comparison.alternatives import Case
from drt_abm.experiments.comparison.results import Comparison
from drt_abm.reports.comparison.answer import at_level
from drt_abm.reports.wording import count
from drt_abm.scenario.demand.travellers import JOBS_ATTRACTION_SHARE, is_drawn_from_population, trips_a_day
from drt_abm.scenario.service.zones import zones_in

_NEEDS = {
    "prebooked_share": "book ahead",
    "wheelchair_share": "use a wheelchair",
    "cancellation_share": "cancel",
    "no_show_share": "do not show up",
}


def _demand(comparison: Comparison) -> str:
    experiment = comparison.experiment
    scenario = experiment.scenario
    settings = experiment.settings(Case(0, experiment.middle))
    hours = f"from {settings.start} to {settings.end}"
    if scenario.requests is not None:
        return f"The requests of the scenario's own table, {hours}. They are the same on every day."
    if scenario.population is not None and is_drawn_from_population(scenario, settings):
        daily = trips_a_day(scenario, settings)
        rate = daily / scenario.population["population"].sum()
        pull = "jobs and residents" if scenario.population["jobs"].any() else "residents"
        shares = f" ({JOBS_ATTRACTION_SHARE:.0%} by the jobs)" if scenario.population["jobs"].any() else ""
        timing = f"spread evenly {hours}"
        if scenario.profile is not None:
            timing = f"spread over the day by the hourly profile, of which those {hours} are simulated"
        text = (
            f"Generated, not observed: {daily:,.0f} trips a day, or {rate:.2g} "
            f"per resident, {timing}. Each joins a home to a place chosen by its {pull}{shares}. "
            f"A place that is {settings.distance_decay_m / 1000:g} km further away is chosen about a third as often."
        )
    else:
        text = (
            f"Generated from the counts at stops: {100 * settings.demand_rate:g}% of the boardings, {hours}."
        )
    if len(experiment.factors) > 1:
        low, middle, high = experiment.factors
        text += f" Low demand is {low / middle:.2g} times that, and high demand {high / middle:.2g} times."
    return text


def _alternative(comparison: Comparison, number: int) -> str:
    experiment = comparison.experiment
    routes = comparison.supplies[number].routes
    scenario = experiment.alternatives[number]
    settings = experiment.settings(Case(number, experiment.middle))
    running = routes[routes["runs"] > 0]
    removed = running["name"][running["removed"]].tolist()
    text = f"{count(len(running) - len(removed), 'fixed route').capitalize()}"
    if removed:
        names = ", ".join(removed[:12]) + " and more" * (len(removed) > 12)
        text += f", after taking out {'route' if len(removed) == 1 else 'routes'} {names}"
    text += "."
    if len(running):
        text += (
            f" An hour of one costs {settings.bus_cost_per_hour:g}, and the fare is {settings.bus_fare:g}."
        )
    if not settings.shuttles:
        return f"{text} No shuttles."
    fleet = count(round(at_level(comparison)["shuttles"].iloc[number]), "shuttle")
    if experiment.is_sized(number):
        target_pct = experiment.acceptance_pct
        fleet = f"At each level of demand, the fewest shuttles that serve {target_pct:g}% of their requests"
    by_distance = f" and {settings.cost_per_km:g} a km" if settings.cost_per_km else ""
    text += (
        f" {fleet}, at {settings.cost_per_hour:g} an hour{by_distance}, with a fare of "
        f"{settings.fare:g}. A request is turned down if its wait would pass {settings.max_wait_s / 60:g} minutes."
    )
    text += f" A halt takes {settings.stop_s:g} seconds, and {settings.boarding_s:g} more for each person who boards."
    shares = {words: getattr(settings, key) for key, words in _NEEDS.items() if getattr(settings, key)}
    if shares and scenario.requests is None:
        text += (
            f" Of the riders, {', '.join(f'{100 * share:g}% {words}' for words, share in shares.items())}."
        )
    if settings.feeder:
        fed = f"a fixed route ({settings.feeder_routes})" if settings.feeder_routes else "a fixed route"
        text += (
            f" Riders change between a shuttle and {fed} where that is quickest, allowing "
            f"{settings.feeder_slack_s / 60:g} minutes for the shuttle's wait and detours."
        )
    if settings.good_transit_s:
        text += (
            f" A trip is left to the fixed routes if they take at most {settings.good_transit_s / 60:g} minutes "
            "longer than driving."
        )
    zones = [f" Zone {zone.name} is {zone.rules_in_words()}." for zone in zones_in(scenario.zones)]
    return text + ("".join(zones[:12]) or " They serve the whole area.")


def assumptions(comparison: Comparison) -> Iterator[tuple[str, str]]:
    """Yield each subject, with what is assumed about it."""
    experiment = comparison.experiment
    settings = experiment.settings(Case(0, experiment.middle))
    yield "Travellers", _demand(comparison)
    yield (
        "Choice of way",
        "The same people travel under every alternative: better service wins no new riders, and worse service "
        "loses none. Whoever a shuttle may serve asks for one and takes it. The rest, and those turned down, "
        "take the quickest way by timetable or on foot. Nobody fits their day to the timetable, so a rare bus "
        "means a long wait. Buses run on time and are never full.",
    )
    yield (
        "Walking",
        f"In straight lines at {settings.walk_speed_kmh:g} km/h, and up to {settings.transit_walk_m:g} m to a "
        "stop. A shuttle calls on the nearest road of the network, and the way there takes no time.",
    )
    yield (
        "Driving",
        "At the speeds of the scenario's roads. Unless those were fitted to observed trips, they are likely to "
        "flatter the shuttles. Generated riders always give the notice that a zone asks for.",
    )
    yield (
        "Money",
        "In the currency of the prices given. Fixed routes are paid from first stop to last, without layovers, "
        "so they cost more in practice. Their whole cost is set against the travellers simulated here, so trust "
        "the differences more than the totals. A trip by shuttle and fixed route pays the higher fare, once.",
    )
    for number, name in enumerate(experiment.names):
        yield name, _alternative(comparison, number)
    yield (
        "Intervals",
        f"95% intervals over {count(experiment.design.replications, 'simulated day')} "
        f"(seed {experiment.design.seed}), paired by day. "
        "They show chance from day to day, and not the error in these assumptions.",
    )
