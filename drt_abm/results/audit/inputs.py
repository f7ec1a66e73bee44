"""What the audit holds a run's tables against."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from drt_abm.roads.conditions import Conditions
from drt_abm.roads.network import Network
from drt_abm.scenario.demand.requests import Demand
from drt_abm.scenario.service.zones import Zone


class Inputs(NamedTuple):
    demand: Demand
    network: Network
    conditions: Conditions
    routes: Callable[[], Iterable[pd.DataFrame]]
    """Gives `Results.routes` in parts of whole drives."""
    looks_ahead_from_s: float
    """From when plans allowed for the traffic of later hours."""
    has_router: bool
    """Whether plans were made with a user's own link times."""
    zones: Sequence[Zone]
    zone_of_shuttle: Mapping[str, str]
    """The `zone_id` of each `shuttle_id`. It is empty text for a shuttle of every zone."""
