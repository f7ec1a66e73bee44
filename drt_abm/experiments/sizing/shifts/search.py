"""This search finds the cheapest shifts that reach the targets. `docs/guides/sizing.md` describes its steps."""

from collections.abc import Callable, Iterator
from itertools import permutations
from typing import NamedTuple

import numpy as np

from drt_abm.experiments.sizing.day import PERIOD_S, by_hour
from drt_abm.experiments.sizing.evaluation import FIRST_TRY, Evaluation, FleetEvaluator
from drt_abm.experiments.sizing.shifts.choice import ShiftChooser
from drt_abm.experiments.sizing.shifts.losses import LossModel, fit_loss_model
from drt_abm.experiments.sizing.shifts.rules import Plan, Shift, ShiftRules, hours_of
from drt_abm.experiments.sizing.shifts.targets import Targets
from drt_abm.experiments.sizing.shifts.vehicles import Vehicles

_FIRST_DAYS = 2
_ENOUGH_TO_JUDGE = 200
"""A plan that is far off after the first days is dropped, if they had this many requests."""
_AIM_A_DAY, _AIM_BY_HOUR, _AIM_FOR_WAITS = 0.98, 0.85, 0.7
"""A proposal aims at these shares of the allowed misses, since at the limit it would fail as often as not."""
_WAY_HOME = 0.5
"""The drive to the depot is guessed to take this share of a mean ride."""
_NEAR = 1.3
"""The error in what was expected of a plan is carried over only if its misses were within this factor."""
_HALF_A_MISS = 0.5
"""This much is added over all days, to keep a ratio of misses defined where there are none."""
# Trimming ends at whichever of these it reaches first.
_TRIMMING_REQUESTS, _TRIMMING_DAYS = 25_000, 400
_SLIDES_S = (-2 * PERIOD_S, -PERIOD_S, PERIOD_S, 2 * PERIOD_S)
_MOST_SHIFTS_FOR_SLIDES = 12
"""In a small plan, a shift can often be dropped only if another slides into its place."""


class Cut(NamedTuple):
    """A cut replaces one or two `shifts` by what is `left` of them: one shift of fewer hours, or nothing."""

    shifts: Plan
    left: Plan

    def made_in(self, plan: Plan) -> Plan:
        """Return a plan with this cut made."""
        kept = list(plan)
        for shift in self.shifts:
            kept.remove(shift)
        return tuple(sorted([*kept, *self.left]))


class ShiftSearch:
    """The search proposes plans, simulates them, and trims the cheapest that will do."""

    def __init__(
        self,
        evaluator: FleetEvaluator,
        targets: Targets,
        rules: ShiftRules,
        most: int,
        progress: Callable[[str], None],
    ) -> None:
        self._evaluator = evaluator
        self._targets = targets
        self._rules = rules
        self._most = most
        self._progress = progress
        settings = evaluator.settings.model_copy(update={"seed": evaluator.design.seed_of(0)})
        self.vehicles = Vehicles(evaluator.scenario, settings, rules)
        self.days = range(evaluator.design.replications)
        """The search sees the days of these replications."""
        self.tried: dict[Plan, Evaluation] = {}
        self._seen: list[tuple[np.ndarray, Evaluation]] = []
        self._wind_down_s = self._longest_job_s = 0.0

    def on_duty_all_day(self) -> tuple[bool, Evaluation]:
        """Double a fleet with no shifts until it reaches the day's targets.

        Return whether it did, and its last evaluation.
        """
        goal = self._targets.goal
        count = min(max(FIRST_TRY, len(self.vehicles.kinds)), self._most)
        while True:
            self._progress(f"Trying {count:,} shuttles on duty all day")
            rows = self.vehicles.always_on_duty(count)
            evaluation = self._evaluator.of_rows(count, rows, self.days[:_FIRST_DAYS])
            if self._more_are_no_use(count, evaluation) or not self._targets.are_far_off(evaluation):
                evaluation = self._evaluator.of_rows(count, rows, self.days)
            self._seen.append((np.full(len(self._evaluator.starts_s), float(count)), evaluation))
            if goal.is_met(evaluation.figures) or self._more_are_no_use(count, evaluation):
                wait_s, ride_s = evaluation.figures["mean_wait_s"], evaluation.figures["mean_ride_s"]
                self._wind_down_s = wait_s + ride_s + _WAY_HOME * ride_s
                self._longest_job_s = evaluation.longest_job_s
                return goal.is_met(evaluation.figures), evaluation
            count = min(2 * count, self._most)

    def cheapest(self, rounds: int) -> Plan | None:
        """Find the cheapest plan that clears the targets on the search's days, or else that just meets them."""
        self._propose(rounds)
        if not self._best(self._targets.are_cleared):
            self._try_larger_fleets()
        if plan := self._best(self._targets.are_cleared):
            return self._trim(plan)
        return self._best(self._targets.are_met)

    def see_more_days(self, days: range, plan: Plan) -> None:
        """Search on these days from now on, and evaluate a plan on them."""
        self.days = days
        self._try(plan)

    def _more_are_no_use(self, count: int, evaluation: Evaluation) -> bool:
        one_of_each_kind_for_each_request = len(self.vehicles.kinds) * evaluation.runs["requests"].max()
        is_out_of_reach = evaluation.is_out_of_reach(self._targets.goal)
        return is_out_of_reach or count >= min(self._most, one_of_each_kind_for_each_request)

    def _try(self, plan: Plan) -> Evaluation:
        """Evaluate a plan on the search's days, or on the first few only if it is far off."""
        self._progress(f"Trying {hours_of(plan):,g} vehicle hours in {len(plan):,} shifts")
        rows = self.vehicles.working(plan)
        evaluation = self._evaluator.of_rows(plan, rows, self.days[:_FIRST_DAYS])
        if not self._targets.are_far_off(evaluation) or evaluation.asked.sum() < _ENOUGH_TO_JUDGE:
            evaluation = self._evaluator.of_rows(plan, rows, self.days)
        self.tried[plan] = evaluation
        self._seen.append((self._supply(plan), evaluation))
        return evaluation

    def _best(self, will_do: Callable[[Evaluation], bool]) -> Plan | None:
        """Return the cheapest plan that will do, of those that were evaluated on all the search's days."""
        whole = [plan for plan, evaluation in self.tried.items() if len(evaluation.runs) == len(self.days)]
        return min((plan for plan in whole if will_do(self.tried[plan])), key=self._cost, default=None)

    def _cost(self, plan: Plan) -> tuple[float, float]:
        return self.tried[plan].figures["cost"] if self._targets.goal.has_prices else 0, hours_of(plan)

    def _supply(self, plan: Plan) -> np.ndarray:
        starts_s = self._evaluator.starts_s
        supplies = (self._rules.supply(shift, starts_s, self._wind_down_s) for shift in plan)
        return sum(supplies, np.zeros(len(starts_s)))

    def _losses(self) -> LossModel:
        supplies, evaluations = zip(*self._seen, strict=True)
        return fit_loss_model(supplies, evaluations, 1 - self._targets.goal.acceptance_pct / 100)

    def _chooser(self, wind_down_s: float) -> ShiftChooser:
        settings = self._evaluator.settings
        rules = self._rules
        first_s = settings.start_s // PERIOD_S * PERIOD_S
        shifts = rules.shifts_between(first_s, settings.end_s + PERIOD_S + wind_down_s)
        supply = [rules.supply(shift, self._evaluator.starts_s, wind_down_s) for shift in shifts]
        return ShiftChooser(shifts, np.column_stack(supply), self._most)

    def _propose(self, rounds: int) -> None:
        """Propose and evaluate up to this many plans.

        Each may miss as much more, or must miss as much less, as the last had to spare.
        """
        chooser = self._chooser(self._wind_down_s)
        targets = self._targets
        most_a_day_for_waits = np.inf
        caution_by_hour = np.ones(len(by_hour(self._evaluator.starts_s)))
        for _ in range(rounds):
            supply, last = self._seen[-1]
            losses = self._losses()
            expected = losses.missed(supply)
            missed = (last.missed - last.unservable).mean(axis=0)
            little = _HALF_A_MISS / len(last.runs)

            allowed = max(missed.sum() + targets.spare_a_day(last), missed.sum() / 4)
            is_near = missed.sum() + little < _NEAR * (allowed + little) < _NEAR**2 * (missed.sum() + little)
            correction = (expected.sum() + little) / (missed.sum() + little) if is_near else 1
            most_a_day = (_AIM_A_DAY * allowed + little) * correction
            if not targets.waits_are_short(last) and targets.spare_a_day(last) >= 0:
                most_a_day_for_waits = _AIM_FOR_WAITS * expected.sum()

            spare_by_hour = targets.spare_by_hour(last)
            allowed_by_hour = np.maximum(by_hour(missed) + spare_by_hour, by_hour(missed) / 4) + little
            foreseen = (by_hour(expected) + little / 10) / (by_hour(missed) + little)
            caution_by_hour = np.where(
                spare_by_hour < 0, np.minimum(caution_by_hour, foreseen), caution_by_hour
            )

            most_by_hour = _AIM_BY_HOUR * allowed_by_hour * caution_by_hour
            plan = chooser.within(losses, min(most_a_day, most_a_day_for_waits), most_by_hour)
            if not plan or (plan in self.tried and plan == self._best(targets.are_cleared)):
                return
            self._try(plan)

    def _try_larger_fleets(self) -> None:
        """Try ever more shuttles, which stay on until the longest job is done, for when no proposal will do."""
        chooser = self._chooser(self._longest_job_s)
        asked = self._losses().asked
        count = 1
        while plan := chooser.covering(count * (asked > 0).astype(float)):
            evaluation = self._try(plan)
            if self._targets.are_cleared(evaluation) or self._more_are_no_use(count, evaluation):
                return
            count = min(2 * count, self._most)

    def _cuts(self, plan: Plan) -> Iterator[Cut]:
        """Yield the ways to drop or shorten a shift, or to drop one and slide another towards it."""
        shifts = list(dict.fromkeys(plan))
        for shift in shifts:
            yield Cut((shift,), ())
            if shorter_s := [length_s for length_s in self._rules.lengths_s if length_s < shift.length_s]:
                yield Cut((shift,), (Shift(shift.start_s, shift.start_s + shorter_s[-1]),))
                yield Cut((shift,), (Shift(shift.end_s - shorter_s[-1], shift.end_s),))
        for dropped, kept in permutations(shifts if len(plan) <= _MOST_SHIFTS_FOR_SLIDES else [], 2):
            for slide_s in _SLIDES_S:
                slid = Shift(kept.start_s + slide_s, kept.end_s + slide_s)
                comes_nearer = abs(sum(slid) - sum(dropped)) < abs(sum(kept) - sum(dropped))
                if comes_nearer and slid.start_s >= 0 and slid != dropped:
                    yield Cut((dropped, kept), (slid,))

    def _trim(self, plan: Plan) -> Plan:
        """Make one cut at a time, first where an hour saved is expected to lose fewest riders."""
        losses = self._losses()
        failed: set[Cut] = set()
        days = min(_TRIMMING_DAYS, _TRIMMING_REQUESTS / self.tried[plan].runs["requests"].mean())
        last_day = self._evaluator.days_simulated + days
        while self._evaluator.days_simulated + len(self.days) <= last_day:
            supply = self._supply(plan)
            harm = {}
            missed = losses.missed(supply)
            for cut in self._cuts(plan):
                if cut not in failed and (cut.left or len(plan) > 1):
                    after = supply - self._supply(cut.shifts) + self._supply(cut.left)
                    lost = (losses.missed(after) - missed).sum()
                    harm[cut] = lost / (hours_of(cut.shifts) - hours_of(cut.left))
            if not harm:
                break
            cut = min(harm, key=harm.__getitem__)
            self._try(shorter := cut.made_in(plan))
            if self._best(self._targets.are_cleared) == shorter:
                plan = shorter
            else:
                failed.add(cut)
        return plan
