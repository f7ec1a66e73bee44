"""Observed rides are screened for those that a calibration can learn from, and too few are refused."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from drt_abm.errors import InputError
from drt_abm.roads.network import Network
from drt_abm.scenario.demand.observed_rides import ObservedRides, observed_ride_s, place_observed_rides
from drt_abm.scenario.files.columns import ENDS
from drt_abm.scenario.scenario import Scenario
from drt_abm.settings import Settings

FEWEST_RIDES = 50
_SAMPLE_SIZES = 2000, 25_000
_MOST_RIDES_TIMES_NODES = 100_000_000
"""Routing takes time in proportion to both, so a larger network gets a smaller sample."""
_SHORTEST_M = 200
_SLOWEST_KMH, _FASTEST_KMH = 1, 160
_MOST_FAULTY = 0.25
_MANY_LOST = 0.2
_FAR_FROM_ROADS_M = 100

_UNTIMED = "it lacks an observed pickup or drop-off time"
_BACKWARDS = "its drop-off is not after its pickup"
_UNLIKELY = f"its speed would be under {_SLOWEST_KMH} or over {_FASTEST_KMH} km/h"
_SHARED = "its vehicle stopped for another rider on the way"
_REPEATED = "an earlier row has the same times and places"
_FAULT_REMEDIES = {
    _BACKWARDS: "The times run backwards or stand still. Check which column is which, and their dates and zones.",
    _UNLIKELY: "Check the times and the places, and that the lengths of the links are in metres.",
}
_FAR_REMEDY = "Check that the trips and the roads are of one town, and check --crs."


@dataclass(frozen=True)
class Screened:
    """This holds the rides that a calibration can use, and why it cannot use the others."""

    rides: ObservedRides
    """These can be used, and are in random order."""
    rows: np.ndarray
    """Each ride has this position among the requests."""
    reasons: np.ndarray
    """Each request has the reason why it cannot be used, or empty text if it can."""
    warnings: list[str]


def shared_rides(requests: pd.DataFrame) -> np.ndarray:
    """Tell whether the vehicle picked up or dropped off someone else during each ride.

    Without a column `vehicle`, no ride is known to be shared.
    """
    shared = np.zeros(len(requests), bool)
    if "vehicle" not in requests:
        return shared
    times = requests[["observed_pickup_s", "observed_dropoff_s"]].to_numpy(float)
    for vehicle, rows in requests.groupby("vehicle").indices.items():
        if vehicle != "":
            stops = np.sort(times[rows].ravel())
            pickups, dropoffs = times[rows].T
            shared[rows] = stops.searchsorted(dropoffs, "left") > stops.searchsorted(pickups, "right")
    return shared


def _repeats(requests: pd.DataFrame) -> np.ndarray:
    """Mark the rows that repeat the times and places of an earlier one.

    A log may have a row for each rider of a party. If one were fitted and another held out, the error would
    look smaller than it is.
    """
    places = [f"{end}_{part}" for end in ENDS for part in ("node", "x", "y")]
    return requests.filter(["observed_pickup_s", "observed_dropoff_s", *places]).duplicated().to_numpy()


def _counted(reasons: np.ndarray) -> str:
    counts = pd.Series(reasons[reasons != ""], dtype=object).value_counts()
    return "".join(f" Set aside {count:,}: {reason}." for reason, count in counts.items())


def _refuse_faulty(source: str, reasons: np.ndarray, fault: str, tested: int) -> None:
    """Refuse the rides if this fault is common, since it is then likely to have spoilt the others too."""
    if (count := int((reasons == fault).sum())) > _MOST_FAULTY * tested:
        raise InputError(
            f"{source}: {count:,} of {tested:,} trips cannot be used, each because {fault}. "
            f"{_FAULT_REMEDIES[fault]} Nothing was fitted."
        )


def _refuse_too_few(source: str, reasons: np.ndarray, too_far: str) -> None:
    if (usable := int((reasons == "").sum())) >= FEWEST_RIDES:
        return
    remedy = "Give more trips, or set speeds yourself with the setting speed_factor or with speeds.csv."
    if (reasons == too_far).mean() > 0.5:
        remedy = f"The trips are far from the roads. {_FAR_REMEDY}"
    raise InputError(
        f"{source}: too few trips to fit speeds. {usable:,} of {len(reasons):,} can be used, and at least "
        f"{FEWEST_RIDES} are needed.{_counted(reasons)} {remedy}"
    )


def screen_rides(
    scenario: Scenario,
    network: Network,
    settings: Settings,
    requests: pd.DataFrame,
    dwell_s: float,
    source: str,
) -> Screened:
    """Set aside the rides that cannot be used.

    The rest come back less `dwell_s`, so that they hold driving alone.
    """
    reasons = np.full(len(requests), "", dtype=object)
    ride_s = observed_ride_s(requests)

    def set_aside(rows: np.ndarray, reason: str) -> None:
        reasons[rows[reasons[rows] == ""]] = reason

    set_aside(np.flatnonzero(np.isnan(ride_s)), _UNTIMED)
    set_aside(np.flatnonzero(ride_s <= 0), _BACKWARDS)
    _refuse_faulty(source, reasons, _BACKWARDS, int(np.isfinite(ride_s).sum()))
    set_aside(np.flatnonzero(_repeats(requests)), _REPEATED)
    set_aside(np.flatnonzero(shared_rides(requests)), _SHARED)
    set_aside(np.flatnonzero(ride_s <= dwell_s), "it took no longer than --dwell-s")
    too_far = f"an end is more than {settings.max_snap_m:g} m (max_snap_m) from any road"
    if not (reasons == "").any():
        _refuse_too_few(source, reasons, too_far)

    rows = np.random.default_rng(0).permutation(np.flatnonzero(reasons == ""))
    rides = place_observed_rides(scenario, requests.iloc[rows], settings)
    near = rides.off_road_m <= settings.max_snap_m
    set_aside(rows[~near], too_far)
    most = int(np.clip(round(_MOST_RIDES_TIMES_NODES / len(network), -3), *_SAMPLE_SIZES))
    set_aside(rows[near][most:], f"it is not in the random sample of {most:,} that is used")
    rides = rides.take(reasons[rows] == "")
    rows = rows[reasons[rows] == ""]
    rides = replace(rides, seconds=rides.seconds - dwell_s)

    free_flow_s = network.free_flow_ms(settings.default_speed_kmh) / 1000
    routes, direct_s = rides.routes(network, lambda _: free_flow_s)
    route_m = routes @ network.length_m
    speed_kmh = 3.6 * route_m / rides.seconds
    apart = np.hypot(*(rides.origin[axis] - rides.destination[axis] for axis in "xy")) >= _SHORTEST_M
    set_aside(rows[apart & (route_m == 0)], "no road leads from its origin to its destination")
    set_aside(rows[~apart | (direct_s == 0)], f"its ends are under {_SHORTEST_M} m apart")
    set_aside(rows[(speed_kmh < _SLOWEST_KMH) | (speed_kmh > _FASTEST_KMH)], _UNLIKELY)
    _refuse_faulty(source, reasons, _UNLIKELY, len(rows))
    _refuse_too_few(source, reasons, too_far)

    usable = reasons[rows] == ""
    remedies = _FAULT_REMEDIES | {too_far: _FAR_REMEDY}
    warnings = [
        f"{share:.0%} of the trips were set aside, each because {reason}. {remedies[reason]}"
        for reason, most in ((too_far, _MANY_LOST), (_BACKWARDS, 0.02), (_UNLIKELY, 0.05))
        if (share := (reasons == reason).mean()) > most
    ]
    if (typical_m := np.median(rides.off_road_m[usable])) > _FAR_FROM_ROADS_M:
        warnings.append(
            f"The typical trip has an end {typical_m:,.0f} m from the nearest road, so it may have driven on "
            "roads that the scenario lacks. Check the places and --crs."
        )
    return Screened(rides.take(usable), rows[usable], reasons, warnings)
