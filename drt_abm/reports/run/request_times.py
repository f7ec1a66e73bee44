"""These functions say when a request belongs in a chart or on the map. For a booking, that is not when it was made."""

import numpy as np
import pandas as pd

from drt_abm.results.results import Results

AFTER_BOOKING = ("cancelled_by_rider", "no_show", "shuttle_removed")
"""For these reasons, a request ends some time after it was answered."""


def wanted_s(results: Results) -> pd.Series:
    """Return when each trip was wanted. One that has only a time of arrival is wanted a direct ride before that."""
    trips = results.trips
    earliest_s = np.maximum(trips["time_s"] + trips["walk_s"], results.settings.start_s)
    is_by_arrival = trips["promised_pickup_s"].isna() & (trips["ready_s"] <= earliest_s)
    setting_out_s = (trips["latest_dropoff_s"] - trips["direct_s"].fillna(0)).where(is_by_arrival)
    is_booked = trips["booked_ahead"].fillna(False).to_numpy(bool)
    return np.fmax(trips["ready_s"], setting_out_s).where(is_booked, trips["time_s"])


def marked_s(results: Results) -> pd.Series:
    """Return when the map marks an unserved request: at its refusal, or when the pickup would have been."""
    trips = results.trips
    no_shows = results.halts[results.halts["kind"] == "no_show"]
    called_s = trips["request_id"].map(no_shows.set_index("request_id")["start_s"]).astype(float)
    promised_s = trips["promised_pickup_s"].where(trips["reason"].isin(AFTER_BOOKING))
    return called_s.fillna(promised_s).fillna(trips["time_s"])
