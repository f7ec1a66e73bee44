"""A calibration is described in words: what was fitted, how well, what is assumed, and reasons for doubt."""

import numpy as np
import pandas as pd
from scipy.stats import binom

from drt_abm.experiments.calibration.fit import FEWEST_IN_AN_HOUR, OTHER_HOURS
from drt_abm.experiments.calibration.run import Calibration
from drt_abm.scenario.checks.review import Review
from drt_abm.scenario.demand.observed_rides import ObservedRides
from drt_abm.scenario.scenario import Scenario

_FEW_RIDES = 200
_FEW_ROUTES = 20
_MANY_REPEATED = 0.5
_CRAWLING_KMH = 6
_LARGE_ERROR = 0.3
_LITTLE_COVERED = 0.5


def _spans(hours: np.ndarray) -> str:
    """Write hours as spans, such as "00:00 to 08:00 and 10:00 to 24:00"."""
    runs = np.split(hours, np.flatnonzero(np.diff(hours) > 1) + 1)
    return " and ".join(f"{run[0]:02}:00 to {run[-1] + 1:02}:00" for run in runs)


def _median_interval(values: pd.Series) -> tuple[float, float]:
    """Return a 95% confidence interval for the median, from the order statistics."""
    ordered = np.sort(values)
    outside = max(int(binom.ppf(0.025, len(values), 0.5)) - 1, 0)
    return ordered[outside], ordered[-1 - outside]


def _describe_fit(calibration: Calibration, given: Scenario, review: Review) -> None:
    by_hour = calibration.by_hour
    fit = calibration.fit
    review.facts.append(
        f"Fitted on {by_hour['trips'].sum():,} trips, with {len(calibration.held_out):,} more held out."
    )
    if names := [term.name for term in fit.terms]:
        review.facts.append(f"  The trips support speeds by {', by '.join(names)}.")
    else:
        factor = fit.factors[OTHER_HOURS, 0]
        review.facts.append(f"  The trips support only one factor, {factor:.3g}, for all roads and hours.")
    if "area" in names:
        review.facts.append(f"  An area is a square of {calibration.groups.square_m:,} m.")
    review.facts.append(
        f"  Mean speed on the trips' routes ({calibration.free_flow_kmh:.1f} km/h at free flow):"
    )
    for hour, trips, speed_kmh in by_hour.iloc[fit.hours].itertuples():
        review.facts.append(f"    {hour:02}:00  {speed_kmh:5.1f} km/h  {trips:6,} trips")
    if len(others := np.setdiff1d(np.arange(24), fit.hours)):
        review.warnings.append(
            f"There are fewer than {FEWEST_IN_AN_HOUR} fitted trips an hour from {_spans(others)}. Those hours are "
            f"assumed to be like an average observed hour ({by_hour['speed_kmh'][others[0]]:.1f} km/h). "
            "The rows of speeds.csv that have no hour hold this assumption."
        )
    if given.speeds is not None or "speed_factor" in given.settings:
        review.facts.append("  The fitted speeds replace the scenario's own speeds.csv and speed_factor.")
    if given.stops is not None:
        review.facts.append("  They include congestion, so none is added from ridership.")


def _describe_errors(calibration: Calibration, review: Review) -> None:
    review.facts.append(f"Direct over observed time, on the {len(calibration.held_out):,} trips held out:")
    for label, column in (("Before:", "before_s"), ("Fitted:", "fitted_s")):
        ratios = calibration.ratios(column)
        low, high = _median_interval(ratios)
        review.facts.append(
            f"  {label} median ratio {ratios.median():.2f} (95% interval {low:.2f} to {high:.2f}), "
            f"median error {calibration.error(column):.1%}."
        )


def _route_numbers(rides: ObservedRides) -> np.ndarray:
    """Give the same number to rides whose ends are the same to the nearest 100 m."""
    ends = np.column_stack([end[axis] for end in (rides.origin, rides.destination) for axis in "xy"])
    return np.unique(np.rint(ends / 100).astype(int), axis=0, return_inverse=True)[1].ravel()


def _doubts(calibration: Calibration) -> list[str]:
    rides = calibration.screened.rides
    doubts = []
    if len(rides) < _FEW_RIDES:
        doubts.append(f"With only {len(rides):,} trips the speeds are rough. Give {_FEW_RIDES} or more.")
    route = _route_numbers(rides)
    held_out = len(calibration.held_out)
    routes = route.max() + 1
    repeated = np.isin(route[:held_out], route[held_out:]).mean()
    if repeated > _MANY_REPEATED:
        doubts.append(
            f"The trips take {routes:,} different route{'s' if routes > 1 else ''}, and {repeated:.0%} of those "
            "held out repeat one that was fitted. The error on other routes may be much larger."
        )
    if (speed_kmh := calibration.by_hour["speed_kmh"].median()) < _CRAWLING_KMH:
        doubts.append(
            f"A mean speed of {speed_kmh:.1f} km/h is hardly driving, so do not rely on these speeds. Check that "
            "pickups and drop-offs are timed by one clock, and that the times hold no waiting."
        )
    if calibration.covered < _LITTLE_COVERED:
        doubts.append(
            f"The trips pass near only {calibration.covered:.0%} of the roads. The speeds of the others are "
            "assumed from those."
        )
    if calibration.error() > _LARGE_ERROR:
        doubts.append(
            "The error is large, so do not rely on these speeds. The times may hold more than driving."
        )
    observed_s = calibration.held_out["observed_s"]
    error_of_one_time = (np.median(rides.seconds) / observed_s - 1).abs().median()
    if routes >= _FEW_ROUTES and calibration.error() > error_of_one_time:
        doubts.append(
            "One time for all trips would be nearer the truth than this fit, so the times have little to do with "
            "the routes. Check that they are observed, not planned."
        )
    return doubts


def _describe_sharing(calibration: Calibration, requests: pd.DataFrame, review: Review) -> None:
    """Say what was assumed of detours and dwell, or warn that nothing was.

    A log that has times of booking is likely to be of a shared service, whose rides hold more than driving.
    """
    used = requests.iloc[calibration.screened.rows]
    is_booking_log = (used["observed_pickup_s"] != used["time_s"]).mean() > 0.5
    knows_vehicles = (used["vehicle"] != "").mean() > 0.9
    if calibration.detoured_share:
        review.facts.append(
            f"  The slowest {calibration.detoured_share:.0%} of rides are assumed to have made detours "
            "(--detoured-pct), so the fitted ratio should be below 1."
        )
    elif is_booking_log and not knows_vehicles:
        review.warnings.append(
            "This looks like a booking log. If rides were shared, their detours count as driving and the fitted "
            "speeds are too low. Name the vehicles with --column vehicle_id=HEADER, keep unshared rides with "
            "--where, or give --detoured-pct."
        )
    if calibration.dwell_s:
        review.facts.append(f"  Each observed time is less {calibration.dwell_s:g} s of dwell (--dwell-s).")
    elif is_booking_log:
        review.warnings.append(
            "The whole time from pickup to drop-off is taken as driving. If it includes boarding, which a run "
            "adds by itself, give that time with --dwell-s."
        )


def describe_calibration(calibration: Calibration, given: Scenario, requests: pd.DataFrame) -> Review:
    """Return the facts of a calibration, and its warnings. `given` is the scenario before the fit."""
    review = Review(warnings=[*calibration.screened.warnings, *_doubts(calibration)])
    _describe_fit(calibration, given, review)
    _describe_errors(calibration, review)
    _describe_sharing(calibration, requests, review)
    return review
