"""This module compares a run's waits, rides and share served with those that a real service recorded."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from drt_abm.errors import InputError

_OBSERVED = ("observed_pickup_s", "observed_dropoff_s")
_MOST_HOURS = 36
"""A run that spans this many hours or more counts as one of several days."""
_SAME_TIME_S = 0.01


@dataclass(frozen=True)
class RecordComparison:
    """This holds what was simulated and what was observed, in two tables with a row for each request.

    Their columns are `served`, `wait_s` and `ride_s`. A time that is not known is NaN.
    """

    simulated: pd.DataFrame
    observed: pd.DataFrame
    hour: pd.Series
    """Each wait began in this hour. In a run of several days, it is the hour of the day."""

    @property
    def sides(self) -> dict[str, pd.DataFrame]:
        """Return the two tables by their names."""
        return {"simulated": self.simulated, "observed": self.observed}

    def overall(self) -> pd.DataFrame:
        """Return a table with a column for each side, and a row for each measure.

        The last two compare like with like: they cover only the requests for which both sides have the time.
        """
        in_both = self.simulated.notna() & self.observed.notna()
        return pd.DataFrame(
            {
                name: {
                    "served_pct": 100 * side["served"].mean(),
                    "mean_wait_s": side["wait_s"].mean(),
                    "p95_wait_s": side["wait_s"].quantile(0.95),
                    "mean_ride_s": side["ride_s"].mean(),
                    "paired_wait_s": side["wait_s"][in_both["wait_s"]].mean(),
                    "paired_ride_s": side["ride_s"][in_both["ride_s"]].mean(),
                }
                for name, side in self.sides.items()
            }
        )

    def by_hour(self) -> pd.DataFrame:
        """Return a row for each hour that has requests, with columns such as `observed_mean_wait_s`."""
        columns = {"requests": self.hour.groupby(self.hour).size()}
        for name, side in self.sides.items():
            means = side.groupby(self.hour).mean()
            columns[f"{name}_served_pct"] = 100 * means["served"]
            columns[f"{name}_mean_wait_s"] = means["wait_s"]
            columns[f"{name}_mean_ride_s"] = means["ride_s"]
        return pd.DataFrame(columns)


def _observed_seconds(trips: pd.DataFrame, name: str) -> pd.Series:
    if name not in trips:
        return pd.Series(np.nan, trips.index)
    seconds = pd.to_numeric(trips[name], errors="coerce")
    if (unread := trips[name].notna() & ~np.isfinite(seconds)).any():
        raise InputError(
            f"trips.csv: {name} of request {trips['request_id'][unread].iloc[0]} is not a plain number. "
            "Restore the file, or run again."
        )
    return seconds


def compare_with_record(trips: pd.DataFrame) -> RecordComparison | None:
    """Compare a run's trips with their observed times, or return None if none has one.

    In the record, a request counts as served if it has an observed time.
    """
    pickup_s, dropoff_s = (_observed_seconds(trips, name) for name in _OBSERVED)
    was_served = pickup_s.notna() | dropoff_s.notna()
    if not was_served.any():
        return None
    # Taxi records give only the pickup, which then stands in for the request. That is no wait of zero.
    knows_waits = (pickup_s - trips["time_s"]).abs().max() > _SAME_TIME_S
    wait_s = (pickup_s - trips["ready_s"]).clip(lower=0).where(pd.Series(knows_waits, trips.index))
    served = trips["status"] == "served"
    ride_s = trips["dropoff_s"] - trips["pickup_s"]
    hour = (trips["ready_s"] // 3600).astype(int)
    return RecordComparison(
        pd.DataFrame(
            {"served": served, "wait_s": trips["wait_s"].where(served), "ride_s": ride_s.where(served)}
        ),
        pd.DataFrame({"served": was_served, "wait_s": wait_s, "ride_s": dropoff_s - pickup_s}),
        hour if hour.max() - hour.min() < _MOST_HOURS else hour % 24,
    )
