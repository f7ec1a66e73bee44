"""The audit needs these inputs of a run, beside its tables."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from drt_abm.roads.conditions import Conditions
from drt_abm.roads.network import Network
from drt_abm.scenario.demand.requests import Demand
from drt_abm.scenario.service.zones import Zone


class Inputs(NamedTuple):
    """The audit checks a run's tables against this demand, these roads and these zones."""

    demand: Demand
    network: Network
    conditions: Conditions
    routes: Callable[[], Iterable[pd.DataFrame]]
    """Calling this gives `Results.routes` in parts, each of which has whole drives."""
    looks_ahead_from_s: float
    """From this time on, plans allowed for the traffic of later hours."""
    has_router: bool
    """This tells whether plans were made with a user's own link times."""
    zones: Sequence[Zone]
    zone_of_shuttle: Mapping[str, str]
    """This gives the `zone_id` of each `shuttle_id`, which is empty for a shuttle of every zone."""
