"""A regression on the plans tried so far predicts how many riders each half hour loses with a given supply.

One simulated day says something about every period at once, which is why the search needs few. The odds that a
request is missed are taken to be `exp(level) * supply ** -steepness`, with a level for each period. This only
proposes plans. Whether one is good enough is always simulated.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logit

from drt_abm.experiments.sizing.evaluation import Evaluation

_LEAST_SUPPLY = 0.05
_FADING = 0.8
"""An evaluation counts this much against the next."""
_NEAR = 0.3
"""An evaluation counts half if the logarithm of its misses is this far from the aim."""
# What is assumed before any evaluation, and how firmly: the common level, its growth with demand, and the steepness.
_PRIOR = np.array([-3.0, 2.5, 4.0])
_PRIOR_WEIGHTS = np.array([0.01, 1.0, 1.0])
_OWN_LEVEL_WEIGHT = 2.0
_STEEPNESS_BOUNDS = (2.0, 8.0)
_TANGENT_SHARES = np.geomspace(0.5, 0.0005, 16)


class LossModel(NamedTuple):
    """This model predicts the misses of each period, leaving out the requests that no fleet could serve."""

    asked: np.ndarray
    """A mean day has this many requests in each period."""
    levels: np.ndarray
    steepness: float

    def missed(self, supply: np.ndarray) -> np.ndarray:
        """Predict each period's misses, which are at least those who ask while no shuttle is there."""
        share = expit(self.levels - self.steepness * np.log(np.maximum(supply, 1e-9)))
        return self.asked * np.maximum(share, 1 - supply)

    def tangents(self) -> tuple[np.ndarray, np.ndarray]:
        """Return lines along the convex part of `missed`: their heights at no supply, and their slopes.

        Both arrays are indexed by period and line.
        """
        shares = _TANGENT_SHARES
        asked = self.asked[:, None]
        supply = np.exp((self.levels[:, None] - logit(shares)) / self.steepness)
        slopes = -asked * self.steepness * shares * (1 - shares) / np.maximum(supply, _LEAST_SUPPLY)
        heights = asked * (shares + self.steepness * shares * (1 - shares))
        return np.hstack([heights, asked]), np.hstack([slopes, -asked])


def fit_loss_model(
    supplies: Sequence[np.ndarray], evaluations: Sequence[Evaluation], aim: float
) -> LossModel:
    """Fit a logistic regression, in which a period with few requests follows the others.

    Evaluations count most if they are recent, and missed a share of the requests that is near to `aim`.
    """
    supply = np.array(supplies)
    shares = np.array(
        [evaluation.missed.sum() / max(evaluation.asked.sum(), 1) for evaluation in evaluations]
    )
    nearness = 1 / (1 + (np.log((shares + 0.01) / (aim + 0.01)) / _NEAR) ** 2)
    relevance = nearness / nearness.max() * _FADING ** np.arange(len(evaluations))[::-1]
    weights = relevance[:, None] * (supply >= _LEAST_SUPPLY)
    asked = weights * [(evaluation.asked - evaluation.unservable).sum(axis=0) for evaluation in evaluations]
    missed = weights * [(evaluation.missed - evaluation.unservable).sum(axis=0) for evaluation in evaluations]
    fullest = max(reversed(evaluations), key=lambda evaluation: len(evaluation.runs))
    demand = (fullest.asked - fullest.unservable).mean(axis=0)
    log_demand = np.log(np.maximum(demand, 0.1))
    log_supply = np.log(np.maximum(supply, _LEAST_SUPPLY))

    def levels_of(values: np.ndarray) -> np.ndarray:
        return values[0] + values[1] * log_demand + values[3:]

    def misfit(values: np.ndarray) -> tuple[float, np.ndarray]:
        log_odds = levels_of(values) - values[2] * log_supply
        excess = asked * expit(log_odds) - missed
        by_period = excess.sum(axis=0)
        gradient = np.r_[by_period.sum(), by_period @ log_demand, -(excess * log_supply).sum(), by_period]
        pull = prior_weights * (values - prior)
        unlikelihood = (asked * np.logaddexp(0, log_odds) - missed * log_odds).sum()
        return unlikelihood + pull @ (values - prior) / 2, gradient + pull

    prior = np.r_[_PRIOR, np.zeros(len(demand))]
    prior_weights = np.r_[_PRIOR_WEIGHTS, np.full(len(demand), _OWN_LEVEL_WEIGHT)]
    bounds = [(None, None), (0, None), _STEEPNESS_BOUNDS, *[(None, None)] * len(demand)]
    values = minimize(misfit, prior, jac=True, method="L-BFGS-B", bounds=bounds).x
    return LossModel(demand, levels_of(values), float(values[2]))
