"""Record what fixed routes mean for each request, and time the part of a trip that is made on them."""

import numpy as np

from drt_abm.engine.clock import MS
from drt_abm.scenario.scenario import Scenario
from drt_abm.settings import Settings
from drt_abm.transit.journeys import find_journeys

FEEDS = ("", "to_route", "from_route")
NO_FEED, TO_ROUTE, FROM_ROUTE = range(len(FEEDS))

TRANSIT = np.dtype(
    [
        ("whole_trip", "i8"),  # the time by fixed route or on foot, with no shuttle
        ("feeds", "i1"),
        ("hub", "i4"),  # a row of the timetable's stops
        ("before", "i8"),  # from a route: the time from setting out to being ready at the hub
        ("connect_by", "i8"),  # to a route: the last drop-off that makes the planned connection
        ("far_door", "f8", 2),  # x and y of the end of the trip that the shuttle does not serve
    ]
)
"""This record says how one request relates to the fixed routes. Times are milliseconds."""


def route_part_s(
    scenario: Scenario, settings: Settings, transit: np.ndarray, hubs_xy: np.ndarray, dropoff_s: np.ndarray
) -> np.ndarray:
    """Return the seconds that served riders spend before the shuttle or after it, the change included.

    After it, a rider takes the quickest way from when they are really set down, be that early or late.
    """
    time_s = transit["before"] / MS
    goes_on = transit["feeds"] == TO_ROUTE
    changed_s = dropoff_s[goes_on] + settings.transfer_s
    onward = find_journeys(scenario, settings, hubs_xy[goes_on], transit["far_door"][goes_on], changed_s)
    time_s[goes_on] = settings.transfer_s + onward.time_s
    return time_s
