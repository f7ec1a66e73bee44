"""`size-fleet --shifts` searches for shifts, and checks them on days that the search has not seen."""

from collections.abc import Callable, Iterator
from dataclasses import asdict

import numpy as np
import pandas as pd

from drt_abm.engine.clock import format_clock
from drt_abm.errors import InputError
from drt_abm.experiments.runner.run import Workers
from drt_abm.experiments.sizing.advice import advice_on, commonest_reason, why_not
from drt_abm.experiments.sizing.day import PERIODS_AN_HOUR, UNSERVABLE_REASONS, SizingExperiment, by_hour
from drt_abm.experiments.sizing.evaluation import (
    FORMAT_VERSION,
    MOST_SHUTTLES,
    Evaluation,
    FleetEvaluator,
    Sizing,
    open_evaluator,
)
from drt_abm.experiments.sizing.goal import SERVED, Goal, check_percentage
from drt_abm.experiments.sizing.shifts.rules import Plan, ShiftRules, hours_of, share_of_periods
from drt_abm.experiments.sizing.shifts.search import ShiftSearch
from drt_abm.experiments.sizing.shifts.targets import Targets

_FLOOR_BELOW_TARGET = 10
_LONGEST_WITHOUT_REPEATS_S = 20 * 3600
_ROUNDS = (7, 3, 3)
"""This many plans are proposed before each check."""


def find_shifts(
    experiment: SizingExperiment,
    goal: Goal,
    rules: ShiftRules,
    hourly_floor_pct: float | None,
    workers: Workers,
    progress: Callable[[str], None] = lambda step: None,
) -> Sizing:
    """Find the cheapest shifts that meet the goal and the hourly floor, and check them on new days.

    After a check that fails, its days join those of the search, and the next plan is checked on new ones.
    """
    if hourly_floor_pct is None:
        hourly_floor_pct = max(goal.acceptance_pct - _FLOOR_BELOW_TARGET, 0)
    else:
        check_percentage("--hourly-floor", hourly_floor_pct, may_be_zero=True)
    with open_evaluator(experiment, goal, workers) as evaluator:
        _refuse_repeats(evaluator)
        targets = Targets(evaluator.goal, hourly_floor_pct)
        search = ShiftSearch(evaluator, targets, rules, experiment.max_shuttles or MOST_SHUTTLES, progress)
        is_in_reach, all_day = search.on_duty_all_day()
        why_no_search = _why_no_search(all_day, is_in_reach, targets, evaluator)
        checks: list[tuple[Plan, Evaluation]] = []
        for rounds in () if why_no_search else _ROUNDS:
            if checks:
                search.see_more_days(range(len(search.days) + evaluator.design.replications), checks[-1][0])
            if not (plan := search.cheapest(rounds)):
                break
            progress(f"Checking {hours_of(plan):,g} vehicle hours on new days")
            unseen = range(len(search.days), len(search.days) + evaluator.design.replications)
            checks.append((plan, evaluator.of_rows(plan, search.vehicles.working(plan), unseen)))
            if targets.are_met(checks[-1][1]):
                break
    summary = {
        "format_version": FORMAT_VERSION,
        **dict.fromkeys(("shuttles", "vehicles", "check_passed")),
        "checks": len(checks),
        "days_simulated": evaluator.days_simulated,
        "why_not": "",
        "advice": "\n".join(evaluator.design.notes),
        "hourly_floor_pct": hourly_floor_pct,
        **asdict(rules),
        **evaluator.summary(checks[-1][1] if checks else None),
    }
    tried = [("all day", None, all_day), *(("search", *pair) for pair in search.tried.items())]
    fleets, runs = _tables([*tried, *(("check", *pair) for pair in checks)], search, targets)
    if not checks:
        return Sizing(
            summary | {"why_not": why_no_search or _why_no_plan(search, targets, evaluator)}, fleets, runs
        )
    plan, check = checks[-1]
    rows = search.vehicles.working(plan)
    summary |= {
        "shuttles": len(rows),
        "vehicles": rows["vehicle_id"].nunique(),
        "check_passed": targets.are_met(check),
        "advice": "\n".join([*_advice(rows, check, search, targets, evaluator), *evaluator.design.notes]),
    }
    return Sizing(summary, fleets, runs, rows, _hours(plan, check, evaluator.starts_s))


def _refuse_repeats(evaluator: FleetEvaluator) -> None:
    settings = evaluator.settings
    if settings.daily_shifts and settings.end_s - settings.start_s > _LONGEST_WITHOUT_REPEATS_S:
        raise InputError(
            f"--shifts plans every shift from {settings.start} to {settings.end} itself, and daily_shifts could "
            "repeat them. Set daily_shifts=false."
        )


def _worst_hour(hourly_pct: np.ndarray, evaluator: FleetEvaluator) -> str:
    worst = int(np.nanargmin(hourly_pct))
    return f"{hourly_pct[worst]:.1f}% in the hour from {format_clock(evaluator.starts_s[0] + 3600 * worst)}"


def _why_no_search(
    all_day: Evaluation, is_in_reach: bool, targets: Targets, evaluator: FleetEvaluator
) -> str:
    """Say why there is no use in searching, or return empty text if there is."""
    if not is_in_reach:
        is_out_of_reach = all_day.is_out_of_reach(targets.goal)
        fleet = f"{all_day.runs['shuttles'][0]:,} shuttles on duty all day"
        return why_not(all_day, targets.goal, fleet, is_out_of_reach)
    if targets.hours_below_floor(ceilings_pct := all_day.hourly_pct(all_day.unservable)).any():
        return (
            f"No fleet can serve more than {_worst_hour(ceilings_pct, evaluator)}. "
            f"{commonest_reason(all_day, UNSERVABLE_REASONS)} Or lower --hourly-floor."
        )
    return ""


def _why_no_plan(search: ShiftSearch, targets: Targets, evaluator: FleetEvaluator) -> str:
    """Say why the search found no plan that meets the targets."""
    if not search.tried:
        return (
            "No shift is long enough to serve these trips and get back to the depot. Raise --longest-shift."
        )
    plan = max(search.tried, key=hours_of)
    evaluation = search.tried[plan]
    fleet = f"{hours_of(plan):,g} vehicle hours"
    if not targets.goal.is_met(evaluation.figures):
        return f"{why_not(evaluation, targets.goal, fleet, False)} Longer shifts may help too."
    return (
        f"Even {fleet} serve only {_worst_hour(evaluation.hourly_pct(), evaluator)}. {commonest_reason(evaluation)} "
        "Or lower --hourly-floor."
    )


def _advice(
    rows: pd.DataFrame, check: Evaluation, search: ShiftSearch, targets: Targets, evaluator: FleetEvaluator
) -> Iterator[str]:
    scenario = evaluator.scenario
    if not targets.are_met(check):
        yield (
            f"These shifts reached the targets on the search's days, but not on new ones: there they served "
            f"{check.figures[SERVED]:.1f}%, and {_worst_hour(check.hourly_pct(), evaluator)}, with a mean wait of "
            f"{check.figures['mean_wait_s']:.0f} s. Give more --replications."
        )
    yield from advice_on(check, targets.goal, "these shifts")
    if search.vehicles.assumed_depot is not None:
        yield (
            f"It is an assumption that all vehicles have their depot at node {search.vehicles.assumed_depot}, in "
            "the middle of the demand. To name your own, give the scenario a fleet.csv with a row for each depot."
        )
    if scenario.requests is not None:
        yield "Every day replays requests.csv, so the check cannot show how the shifts fare on other demand."
    if scenario.depots is not None and (unused := set(scenario.depots["node_id"]) - set(rows["start_node"])):
        yield f"No vehicle is based at {', '.join(sorted(unused))}. To run these shifts, take that out of depots.csv."
    if scenario.settings.get("shuttles", len(rows)) != len(rows):
        yield f"scenario.toml sets shuttles. To run all these shifts, remove that, or give --shuttles {len(rows)}."


def _tables(
    tried: list[tuple[str, Plan | None, Evaluation]], search: ShiftSearch, targets: Targets
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return a table of the fleets tried, and one of their runs.

    A plan has one number in the search and in its check.
    """
    numbers = {plan: number for number, plan in enumerate([None, *search.tried])}
    fleets, runs = [], []
    for stage, plan, evaluation in tried:
        labels = {"plan": numbers[plan], "stage": stage}
        sizes = {key: evaluation.runs[key][0] for key in ("shuttles", "vehicles")} | {
            "days": len(evaluation.runs)
        }
        worst_pct = pd.Series(evaluation.hourly_pct()).min()
        verdict = {"worst_hour_pct": worst_pct, "meets_target": targets.are_met(evaluation)}
        fleets.append(labels | sizes | evaluation.figures | verdict)
        runs.append(pd.concat([pd.DataFrame(labels, evaluation.runs.index), evaluation.runs], axis=1))
    return pd.DataFrame(fleets).round(6), pd.concat(runs, ignore_index=True)


def _hours(plan: Plan, check: Evaluation, starts_s: np.ndarray) -> pd.DataFrame:
    """Return a table with a row for each hour with requests or shifts, and for those between."""
    hours = pd.DataFrame({"requests": by_hour(check.asked).mean(axis=0), SERVED: check.hourly_pct()})
    hours.index += starts_s[0] // 3600
    last_hour = max(
        hours.index[hours["requests"] > 0].tolist() + [(shift.end_s - 1) // 3600 for shift in plan]
    )
    hours = hours.reindex(range(hours.index[0], last_hour + 1)).fillna({"requests": 0})
    periods_s = np.arange(len(hours) * PERIODS_AN_HOUR) * 3600 // PERIODS_AN_HOUR + starts_s[0]
    on_duty = np.sum([share_of_periods(*shift, periods_s) for shift in plan], axis=0)
    hours["vehicles_on_duty"] = by_hour(on_duty) / PERIODS_AN_HOUR
    return hours.reset_index(names="hour").round(6)
