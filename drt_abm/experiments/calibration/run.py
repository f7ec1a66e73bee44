"""Fit a scenario's speeds to observed trips, and test them on trips that were held out."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from drt_abm.errors import InputError
from drt_abm.experiments.calibration.fit import OTHER_HOURS, SpeedFit, fit_speeds
from drt_abm.experiments.calibration.groups import LinkGroups
from drt_abm.experiments.calibration.rides import Screened, screen_rides
from drt_abm.roads.network import Network
from drt_abm.scenario.demand.observed_rides import link_times
from drt_abm.scenario.run_settings import settings_for
from drt_abm.scenario.scenario import Scenario

_HELD_OUT_SHARE = 0.2
_FEWEST_HELD_OUT = 20
_WORST_ERROR = 0.5


@dataclass(frozen=True)
class Calibration:
    """A calibration holds a scenario with fitted speeds, and how well they fit."""

    scenario: Scenario
    """This has the fitted speeds. It is for saving: its fingerprint is still that of the scenario as given."""
    screened: Screened
    fit: SpeedFit
    groups: LinkGroups
    held_out: pd.DataFrame
    """These trips were not fitted, and are the first of `screened.rides`.

    Each has `request_id`, `hour`, `observed_s` (less any dwell), and the direct times `before_s` and
    `fitted_s`.
    """
    by_hour: pd.DataFrame
    """Each of the 24 hours has its number of fitted `trips`, and a `speed_kmh`.

    That speed is what all the fitted routes would average in that hour.
    """
    free_flow_kmh: float
    """The fitted routes would average this at free-flow speeds."""
    covered: float
    """This share of the roads' length lies in a square through which a fitted trip passed."""
    dwell_s: float
    detoured_share: float

    def ratios(self, column: str = "fitted_s") -> pd.Series:
        """Return the direct time in this column over the observed time, for each trip held out."""
        return self.held_out[column] / self.held_out["observed_s"]

    def error(self, column: str = "fitted_s") -> float:
        """Return the median, over the trips held out, of the absolute error as a share of the observed time."""
        return float((self.ratios(column) - 1).abs().median())


def _speeds_table(fit: SpeedFit, names: np.ndarray) -> pd.DataFrame:
    """Return the rows of speeds.csv.

    Rows for the whole day serve the hours without trips, and further rows the hours with speeds of their own.
    """
    distinct, first = np.unique(names, return_index=True)
    hours: list[int] = fit.hours.tolist() if any(term.hourly for term in fit.terms) else []
    parts = [
        pd.DataFrame(
            {"hour": hour, "speed_group": distinct, "speed_factor": fit.factors[row, first].round(4)}
        )
        for hour, row in [(np.nan, OTHER_HOURS), *zip(hours, hours, strict=True)]
    ]
    return pd.concat(parts, ignore_index=True).assign(from_node="", to_node="", speed_kmh=np.nan)


def _with_speeds(scenario: Scenario, fit: SpeedFit, groups: LinkGroups) -> Scenario:
    names = groups.names(fit.terms)
    links = scenario.links.assign(speed_group=names[groups.of_link]) if names[0] else scenario.links
    # The fitted speeds are the whole truth, and `speed_factor` would multiply them.
    settings = {key: value for key, value in scenario.settings.items() if key != "speed_factor"}
    return replace(scenario, links=links, speeds=_speeds_table(fit, names), settings=settings)


def _share_covered(network: Network, groups: LinkGroups, driven: np.ndarray) -> float:
    square = (groups.east + 1j * groups.north)[groups.of_link]
    return float(network.length_m[np.isin(square, square[driven > 0])].sum() / network.length_m.sum())


def calibrate_speeds(
    scenario: Scenario, requests: pd.DataFrame, source: str, dwell_s: float = 0, detoured_share: float = 0
) -> Calibration:
    """Fit a scenario's speeds to most of the observed trips, and test them on the rest.

    `requests` are like a scenario's, with observed times and perhaps a `vehicle`. `source` names them. If a
    share of the rides made detours, those are taken to be the slowest, and the fit aims at the median of the
    others.
    """
    settings = settings_for(scenario, {}, "scenario.toml")
    network = Network(scenario.nodes, scenario.links)
    screened = screen_rides(scenario, network, settings, requests, dwell_s, source)
    rows = np.arange(len(screened.rides))
    is_held_out = rows < max(_HELD_OUT_SHARE * len(rows), _FEWEST_HELD_OUT)
    to_fit, to_test = screened.rides.take(~is_held_out), screened.rides.take(is_held_out)

    free_flow_s = network.free_flow_ms(settings.default_speed_kmh) / 1000
    quantile = (1 - detoured_share) / 2
    groups = LinkGroups.of(network, scenario.links, free_flow_s)
    with threadpool_limits(1):  # On vectors this short, threads only slow the solver down.
        fit = fit_speeds(network, free_flow_s, groups.of_link, groups.terms(), to_fit, quantile)
    fitted = _with_speeds(scenario, fit, groups)

    fitted_times = link_times(fitted, network, settings_for(fitted, {}))
    held_out = pd.DataFrame(
        {
            "request_id": requests["request_id"].to_numpy()[screened.rows[is_held_out]],
            "hour": to_test.hour,
            "observed_s": to_test.seconds,
            "before_s": to_test.routes(network, link_times(scenario, network, settings))[1],
            "fitted_s": to_test.routes(network, fitted_times)[1],
        }
    )
    driven = fit.routes.sum(axis=0)
    driven_km = (driven * network.length_m).sum() / 1000
    by_hour = pd.DataFrame(
        {
            "trips": np.bincount(to_fit.hour, minlength=24),
            "speed_kmh": [3600 * driven_km / (driven * fitted_times(hour)).sum() for hour in range(24)],
        }
    )
    free_flow_kmh = 3600 * driven_km / (driven * free_flow_s).sum()
    covered = _share_covered(network, groups, driven)
    calibration = Calibration(
        fitted, screened, fit, groups, held_out, by_hour, free_flow_kmh, covered, dwell_s, detoured_share
    )
    if calibration.error() > _WORST_ERROR:
        raise InputError(
            f"{source}: no speeds explain these times. The best fit has a median error of {calibration.error():.0%} "
            "on trips that it did not see. Check that the times and places of each row belong to one ride."
        )
    return calibration
