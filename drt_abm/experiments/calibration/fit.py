"""Fit the speeds of groups of links, hour by hour, to the times of rides.

The logarithm of a group's time over its free-flow time is a sum of effects: one for all roads, and those of any
`Term`s. The fit minimises the absolute errors of the rides' log times, so odd rides count for little, and it
draws each effect towards zero, so a group or hour with few rides stays close to the rest.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize
from scipy.sparse import csr_array, hstack

from drt_abm.roads.network import Network
from drt_abm.scenario.demand.observed_rides import ObservedRides

OTHER_HOURS = 24
"""This row, after those of the 24 hours, is for hours that have too few rides for speeds of their own."""
FEWEST_IN_AN_HOUR = 5
_SPREADS = (0.1, 0.3)
_FOLDS = 4
_REROUTINGS = 3
_LEAST_NOISE = 0.02
_WIDEST_LOG_FACTOR = np.log([0.1, 100])
"""These are the limits of speeds.csv, as times rather than speeds."""


@dataclass(frozen=True)
class Term:
    """A term is one way in which speeds may differ, such as by hour or by area."""

    name: str
    partitions: Sequence[np.ndarray]
    """Each gives every group a number. Groups that have the same number share an effect."""
    hourly: bool
    spread: float = _SPREADS[0]
    """An effect is expected to be this large, as a standard deviation, before the rides are seen."""

    def design(self) -> csr_array:
        """Return the design matrix, which has `spread` where an effect applies.

        It has a row for each hour and group, and a column for each effect.
        """
        blocks = []
        for labels in self.partitions:
            groups = len(labels)
            effects = labels.max() + 1
            hour, group = np.divmod(np.arange((OTHER_HOURS + (not self.hourly)) * groups), groups)
            columns = labels[group] + (hour * effects if self.hourly else 0)
            shape = (OTHER_HOURS + 1) * groups, columns.max() + 1
            blocks.append(
                csr_array((np.full(len(hour), self.spread), (np.arange(len(hour)), columns)), shape)
            )
        return hstack(blocks, format="csr")


@dataclass(frozen=True)
class SpeedFit:
    """A fit holds the speeds that best explain the rides, and the routes at those speeds."""

    factors: np.ndarray
    """Each is a speed over the free-flow speed, indexed by one of `hours` or `OTHER_HOURS`, and by group."""
    terms: list[Term]
    """The rides support these terms."""
    hours: np.ndarray
    """These hours have enough rides."""
    routes: csr_array
    """The routes at the fitted speeds are indexed by ride and link."""


@dataclass(frozen=True)
class _Regression:
    """A regression fits the speeds while the routes are held fixed."""

    free_flow_s: csr_array
    """Each ride's route takes this long at free flow in each hour and group."""
    log_s: np.ndarray
    quantile: float
    noise: float
    """A log time is expected to have this mean absolute error. The larger it is, the more rides an effect needs."""

    def take(self, rides: np.ndarray) -> "_Regression":
        return replace(self, free_flow_s=self.free_flow_s[rides], log_s=self.log_s[rides])

    def errors(self, log_factors: np.ndarray) -> np.ndarray:
        return np.log(self.free_flow_s @ np.exp(log_factors)) - self.log_s

    def losses(self, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the loss of quantile regression with its corner rounded off, and its slope."""
        size = np.hypot(errors, self.noise / 4)
        tilt = 1 - 2 * self.quantile
        return (size + tilt * errors) / self.noise, (errors / size + tilt) / self.noise

    def centred(self, log_factors: np.ndarray) -> np.ndarray:
        """Shift all log factors alike, so that the ride at the `quantile` has no error."""
        return log_factors - np.quantile(self.errors(log_factors), 1 - self.quantile)

    def solve(self, terms: Sequence[Term]) -> np.ndarray:
        """Return the log of time over free-flow time, for each hour and group."""
        level = self.centred(np.zeros(self.free_flow_s.shape[1]))
        if not terms:
            return level
        design = hstack([np.ones((len(level), 1)), *(term.design() for term in terms)], format="csr")
        driven = np.unique(self.free_flow_s.indices)
        seen = np.unique(design[driven].indices)
        times = self.free_flow_s[:, driven]
        effects_on = design[driven][:, seen]
        times_back, effects_back = times.T.tocsr(), effects_on.T.tocsr()
        # The solver needs far fewer steps if a step in any effect matters about as much.
        shares = (times / times.sum(axis=1)[:, None]).tocsr() @ effects_on
        unit = 1 / np.sqrt(1 + shares.power(2).sum(axis=0) / self.noise**2)

        def objective(steps: np.ndarray) -> tuple[float, np.ndarray]:
            effects = steps * unit
            factors = np.exp(np.clip(level[0] + effects_on @ effects, -20, 20))
            fitted_s = times @ factors
            losses, slopes = self.losses(np.log(fitted_s) - self.log_s)
            gradient = effects_back @ (factors * (times_back @ (slopes / fitted_s))) + effects
            return losses.sum() + (effects**2).sum() / 2, gradient * unit

        options = {"maxiter": 200, "ftol": 1e-6}
        steps = minimize(objective, np.zeros(len(seen)), jac=True, method="L-BFGS-B", options=options).x
        return level + design[:, seen] @ (steps * unit)

    def with_noise_of(self, log_factors: np.ndarray) -> "_Regression":
        median_error = float(np.median(np.abs(self.errors(log_factors))))
        mean_error = median_error / np.log(2)  # As for a Laplace distribution.
        return replace(self, noise=max(mean_error, _LEAST_NOISE))

    def cross_validated(self, terms: Sequence[Term]) -> np.ndarray:
        """Return each ride's loss under a fit that left it out."""
        fold = np.arange(len(self.log_s)) % _FOLDS
        losses = np.zeros(len(self.log_s))
        for left_out in (fold == k for k in range(_FOLDS)):
            log_factors = self.take(~left_out).solve(terms)
            losses[left_out] = self.losses(self.take(left_out).errors(log_factors))[0]
        return losses


def _supported(regression: _Regression, candidates: Sequence[Term]) -> list[Term]:
    """Try the terms in turn. Keep one if it lowers the cross-validated loss by more than its standard error."""
    kept: list[Term] = []
    losses = regression.cross_validated(kept)
    for candidate in candidates:
        variants = [replace(candidate, spread=spread) for spread in _SPREADS]
        tried = [(term, regression.cross_validated([*kept, term])) for term in variants]
        term, new_losses = min(tried, key=lambda variant: variant[1].sum())
        gains = losses - new_losses
        if gains.mean() > gains.std() / np.sqrt(len(gains)) + 1e-3:
            kept = [*kept, term]
            losses = new_losses
    return kept


def fit_speeds(
    network: Network,
    free_flow_s: np.ndarray,
    group: np.ndarray,
    candidates: Sequence[Term],
    rides: ObservedRides,
    quantile: float,
) -> SpeedFit:
    """Fit the speeds of groups of links to rides, with those of the candidate terms that the rides support.

    `group` numbers each link's group, and `rides` are in random order. A `quantile` of 0.5 fits the median
    ride. Other speeds make other routes the quickest, so fitting and routing take turns.
    """
    groups = int(group.max()) + 1
    enough = np.bincount(rides.hour, minlength=24) >= FEWEST_IN_AN_HOUR
    row_of_hour = np.where(enough, np.arange(24), OTHER_HOURS)
    if enough.sum() < 2:  # There is no other hour to differ from.
        candidates = [term for term in candidates if not term.hourly]
    by_group = csr_array((free_flow_s, (np.arange(len(group)), group)))

    def on_routes_at(log_factors: np.ndarray) -> tuple[csr_array, _Regression]:
        slowing = np.exp(log_factors).reshape(-1, groups)
        routes, _ = rides.routes(network, lambda hour: free_flow_s * slowing[row_of_hour[hour], group])
        parts = (routes @ by_group).tocoo()
        cells = parts.row, row_of_hour[rides.hour][parts.row] * groups + parts.col
        times = csr_array((parts.data, cells), shape=(len(rides), len(log_factors)))
        regression = _Regression(times, np.log(rides.seconds), quantile, _LEAST_NOISE)
        return routes, regression.with_noise_of(regression.centred(log_factors))

    log_factors = np.zeros((OTHER_HOURS + 1) * groups)
    routes, regression = on_routes_at(log_factors)
    terms = _supported(regression, candidates)
    for turn in range(_REROUTINGS if terms else 0):
        if turn == 1:  # The routes have moved most by this time, and the noise is known better.
            terms = _supported(regression, candidates)
        log_factors = regression.solve(terms)
        routes, regression = on_routes_at(log_factors)
    log_factors = np.clip(regression.centred(log_factors), *_WIDEST_LOG_FACTOR)
    by_hour = log_factors.reshape(-1, groups)
    hours = np.flatnonzero(enough)
    if len(hours):
        by_hour[OTHER_HOURS] = by_hour[hours].mean(axis=0)
    return SpeedFit(np.exp(-by_hour), terms, hours, routes)
