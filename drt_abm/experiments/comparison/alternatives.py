"""A comparison runs each alternative at each level of demand, on the same travellers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, NamedTuple

from drt_abm.errors import InputError
from drt_abm.experiments.comparison.day import digest, summarise_travel
from drt_abm.experiments.design import Design, Run, ScenarioSource
from drt_abm.experiments.runner.experiment import Experiment, RunRecord, Summary
from drt_abm.experiments.sizing.goal import Goal
from drt_abm.scenario.checks.coverage import empty_zones
from drt_abm.scenario.demand.travellers import is_drawn_from_population
from drt_abm.scenario.demand.trip_demand import TRAVELLER_SETTINGS, trip_demand_for
from drt_abm.scenario.files.load import built_in_alternatives, load_scenario
from drt_abm.scenario.run_settings import settings_for
from drt_abm.scenario.scenario import Scenario, generated_in_runs
from drt_abm.settings import Settings, check_settings

DEMAND_FACTORS = (0.5, 1.0, 2.0)
_LEVELS = {1: ["middle"], 3: ["low", "middle", "high"]}
_TABLES_OF_DEMAND = ("requests", "population", "profile", "stops", "od", "nodes")


class Case(NamedTuple):
    """A case is an alternative at a level of demand, both by number."""

    alternative: int
    level: int


@dataclass(frozen=True)
class ComparisonExperiment(Experiment[Run]):
    """A run of a comparison simulates one case on one day.

    The design's grid holds the names of the alternatives and of the levels. `scenario` is the first
    alternative.
    """

    alternatives: tuple[Scenario, ...]
    factors: tuple[float, ...]
    """Each level multiplies the stated demand by its factor."""
    acceptance_pct: float | None
    fleets: Mapping[Case, int]
    """Each case that has been sized has this many shuttles."""

    @property
    def names(self) -> list[str]:
        """The alternatives have these distinct names."""
        return self.design.grid["alternative"]

    @property
    def levels(self) -> list[str]:
        """The levels of demand have these names."""
        return self.design.grid["demand"]

    @property
    def middle(self) -> int:
        """The middle level of demand has this number."""
        return len(self.factors) // 2

    @property
    def cases(self) -> list[Case]:
        """The cases are in the order of the design's configurations."""
        return [Case(a, level) for a in range(len(self.names)) for level in range(len(self.factors))]

    def is_sized(self, alternative: int) -> bool:
        """Tell whether an alternative's fleet is sized to the target, and not stated."""
        return self.acceptance_pct is not None and "shuttles" not in self.alternatives[alternative].settings

    def overrides(self, case: Case) -> dict[str, Any]:
        """Return what the comparison sets over a scenario's own settings, but for the fleet and the seed."""
        scenario = self.alternatives[case.alternative]
        given = dict(self.design.settings)
        if scenario.settings.get("shuttles") == 0:
            given.pop("shuttles", None)
        stated = settings_for(scenario, given)
        rate = "demand_rate"
        if is_drawn_from_population(scenario, stated):
            rate = "trips_per_day" if stated.trips_per_day else "trips_per_resident"
        return given | {rate: getattr(stated, rate) * self.factors[case.level], "eligible_only": True}

    def settings(self, case: Case, replication: int = 0) -> Settings:
        """Return all the settings of a case on one day."""
        given = self.overrides(case) | {"seed": self.design.seed_of(replication)}
        given |= {"shuttles": self.fleets[case]} if case in self.fleets else {}
        return settings_for(self.alternatives[case.alternative], given)

    def summarise(self, run: Run) -> Summary:
        case = self.cases[run.configuration]
        scenario = self.alternatives[case.alternative]
        settings = self.settings(case, run.replication)
        if not settings.shuttles:
            return summarise_travel(scenario, settings, None)
        return self.simulate_day(
            scenario,
            settings.model_dump(),
            run.replication,
            lambda results, _: summarise_travel(scenario, settings, results),
        )

    def record_failure(self, error: BaseException) -> RunRecord:
        """Return the record of a failed run, with just the message if the fault is in the user's input."""
        if isinstance(error, InputError):
            return RunRecord(None, str(error))
        return super().record_failure(error)


def _distinct_names(scenarios: Sequence[Scenario]) -> list[str]:
    names: list[str] = []
    for scenario in scenarios:
        numbered = (f"{scenario.name} ({number})" for number in range(2, len(scenarios) + 2))
        names.append(next(name for name in (scenario.name, *numbered) if name not in names))
    return names


def _factors(demand: Any, first: Scenario) -> tuple[float, ...]:
    """Check the multiples of demand that a user gave, or else choose them."""
    if demand is None:
        return DEMAND_FACTORS if first.requests is None else (1.0,)
    factors = list(demand) if isinstance(demand, Sequence) else [demand]
    are_factors = all(isinstance(factor, Real) and 0 < float(factor) < math.inf for factor in factors)
    if not are_factors or len(factors) not in _LEVELS or sorted(set(factors)) != factors:
        raise InputError(
            f"demand = {demand!r} is not allowed: give three rising multiples of the stated demand, as in "
            "0.5,1,2, or a single one."
        )
    if first.requests is not None and factors != [1]:
        raise InputError(f"{first.name}: its requests.csv is replayed as it is, so demand cannot be scaled.")
    return tuple(map(float, factors))


def _why_travellers_differ(first: Scenario, other: Scenario, ours: Settings, theirs: Settings) -> str:
    """Say what gives two alternatives different travellers, and the remedy."""
    if keys := [key for key in TRAVELLER_SETTINGS if getattr(ours, key) != getattr(theirs, key)]:
        return f"they differ in {', '.join(keys)}. Make those agree, or give them to all with --set"
    for kind in _TABLES_OF_DEMAND:
        tables = [getattr(scenario, kind) for scenario in (first, other)]
        if any(table is not None for table in tables) and (
            tables[0] is None or not tables[0].equals(tables[1])
        ):
            return f"their {kind}.csv differ. Give them the same, for instance with based_on in scenario.toml"
    return "their roads differ. Give them the same, for instance with based_on in scenario.toml"


def _check_travellers(experiment: ComparisonExperiment) -> None:
    """Refuse alternatives that do not meet the same travellers on the first day."""
    settings = [
        experiment.settings(Case(number, experiment.middle)) for number in range(len(experiment.names))
    ]
    wanted = [trip_demand_for(*pair) for pair in zip(experiment.alternatives, settings, strict=True)]
    if not len(wanted[0].ids):
        raise InputError(f"{experiment.names[0]}: nobody travels. Check the rate of trips, start and end.")
    for number, name in enumerate(experiment.names):
        same_hours = (settings[number].start, settings[number].end) == (settings[0].start, settings[0].end)
        if digest(wanted[number]) != digest(wanted[0]) or not same_hours:
            why = _why_travellers_differ(
                experiment.scenario, experiment.alternatives[number], settings[0], settings[number]
            )
            raise InputError(f"{experiment.names[0]} and {name} must meet the same travellers, but {why}.")


def _notes(experiment: ComparisonExperiment) -> list[str]:
    notes = []
    for number, (name, scenario) in enumerate(zip(experiment.names, experiment.alternatives, strict=True)):
        settings = experiment.settings(Case(number, experiment.middle))
        notes += [f"{name}: {warning}" for warning in empty_zones(scenario, settings)]
        is_stated = "shuttles" in scenario.settings | experiment.design.settings or scenario.fleet is not None
        if not is_stated and not experiment.is_sized(number):
            notes.append(
                f"{name} does not say how many shuttles it has, so it gets the default of {settings.shuttles}. "
                "Set shuttles in its scenario.toml (0 for none), or size the fleet with --acceptance."
            )
        if settings.shuttles and settings.fd_cvs and not settings.widen:
            notes.append(
                f"{name} uses the paper's dispatcher, which tries only {settings.candidates} shuttles for a "
                "request. With policy = best it may carry more."
            )
    return notes


def prepare_comparison(
    scenarios: Sequence[ScenarioSource] | None,
    replications: int,
    demand: Sequence[float] | None,
    acceptance_pct: float | None,
    settings: Mapping[str, Any],
) -> ComparisonExperiment:
    """Check everything that can be checked before a run. Without `scenarios`, the built-in town's are taken."""
    sources = built_in_alternatives() if scenarios is None else scenarios
    if not isinstance(sources, Sequence) or isinstance(sources, str) or len(sources) < 2:
        raise InputError("A comparison needs two scenarios or more. The others are held against the first.")
    if type(replications) is not int or not 1 <= replications <= 10_000:
        raise InputError(
            f"replications = {replications!r} is not allowed: give a whole number from 1 to 10,000."
        )
    given = check_settings(settings, "Settings")
    if acceptance_pct is not None:
        acceptance_pct = float(Goal(acceptance_pct).acceptance_pct)
        if "shuttles" in given:
            raise InputError("--acceptance chooses the number of shuttles. Leave out one of the two.")
    alternatives = tuple(map(load_scenario, sources))
    first = alternatives[0]
    factors = _factors(demand, first)
    design = Design(
        name="Comparison",
        replications=replications,
        seed=given.pop("seed", first.settings.get("seed", 0)),
        scenario_name=first.name,
        scenario_fingerprint=" ".join(scenario.fingerprint for scenario in alternatives),
        generated="; ".join(dict.fromkeys(filter(None, map(generated_in_runs, alternatives)))),
        settings=given,
        grid={"alternative": _distinct_names(alternatives), "demand": _LEVELS[len(factors)]},
        vary={},
    )
    experiment = ComparisonExperiment(design, first, alternatives, factors, acceptance_pct, fleets={})
    if acceptance_pct is not None and not any(map(experiment.is_sized, range(len(alternatives)))):
        raise InputError(
            "--acceptance sizes the alternatives that do not set shuttles, but all of these do. Remove shuttles "
            "from a scenario.toml, or leave the option out."
        )
    _check_travellers(experiment)
    return replace(experiment, design=replace(design, notes=_notes(experiment)))
