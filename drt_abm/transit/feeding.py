"""Decide who takes a shuttle to or from a fixed route, and at which hub.

A hub is a place on the road where a shuttle can meet a fixed route. `docs/transit.md` gives the rules.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from drt_abm.engine.clock import MS, NEVER
from drt_abm.scenario.demand.request_attributes import RequestAttributes, milliseconds
from drt_abm.scenario.demand.ridership import SHORTEST_TRIP_M
from drt_abm.scenario.demand.rides import Rides, rides_between
from drt_abm.scenario.service.zone_trips import Verdict
from drt_abm.transit.connections import FROM_ROUTE, TO_ROUTE, TRANSIT
from drt_abm.transit.hubs import hub_choices
from drt_abm.transit.journeys import find_journeys
from drt_abm.transit.options import Options


class Feeds(NamedTuple):
    """These travellers change between a shuttle and a fixed route. `row` is each one's in `rides`."""

    traveller: np.ndarray
    row: np.ndarray
    rides: Rides
    transit: np.ndarray


def best_feeds(options: Options, travellers: np.ndarray) -> Feeds:
    """Return each traveller's quickest way with one change, if it is better than their other options."""
    scenario, settings, wanted = options.scenario, options.settings, options.wanted
    asked = wanted.needs
    is_flexible = (asked.arrive_by == NEVER) & (asked.pickup_by == NEVER) & (asked.earliest_dropoff == 0)
    who, transit, doors = _tries(options, travellers[is_flexible[travellers]])
    is_from, start_s = transit["feeds"] == FROM_ROUTE, wanted.start_s[who]
    needs, takes_a_route = (
        RequestAttributes(*(column[who] for column in wanted.needs)),
        np.zeros(len(who), bool),
    )

    # The fixed route comes first for some, and their shuttle is booked for when they reach the hub.
    there = find_journeys(
        scenario, settings, transit["far_door"][is_from], doors[0, is_from], start_s[is_from]
    )
    transit["before"][is_from] = milliseconds(there.time_s + settings.transfer_s, 0)
    takes_a_route[is_from] = there.rides > 0
    ready_s = start_s + transit["before"] / MS
    needs.earliest[is_from] = milliseconds(ready_s[is_from], 0)

    rides = rides_between(scenario, settings, doors, ready_s, needs, wanted.is_generated)
    is_possible = (
        (rides.verdict == Verdict.ALLOWED) & (ready_s <= settings.end_s) & (takes_a_route | ~is_from)
    )
    drive_s = np.full(len(who), np.inf)
    drive_s[is_possible] = options.drives_s(rides.calls[:, is_possible], ready_s[is_possible])
    arrival_s = ready_s + rides.walk.sum(axis=0) / MS + drive_s + settings.feeder_slack_s

    # It comes last for the others, and their shuttle has a deadline.
    goes_on = ~is_from & np.isfinite(arrival_s)
    changed_s = arrival_s[goes_on] + settings.transfer_s
    onward = find_journeys(scenario, settings, doors[1, goes_on], transit["far_door"][goes_on], changed_s)
    arrival_s[goes_on], takes_a_route[goes_on] = changed_s + onward.time_s, onward.rides > 0
    transit["connect_by"][goes_on] = milliseconds(onward.leave_by_s - settings.transfer_s, NEVER)
    rides.needs.deadline[goes_on] = transit["connect_by"][goes_on]

    time_s = arrival_s - start_s
    beats_shuttle = (time_s < options.by_shuttle_s[who]) | options.is_good(time_s, who)
    is_worth_it = takes_a_route & (time_s < options.by_route.time_s[who]) & beats_shuttle
    is_worth_it &= (drive_s < options.direct_s[who]) & (arrival_s * MS <= wanted.needs.deadline[who])
    rows = np.flatnonzero(is_worth_it)
    rows = rows[np.lexsort((drive_s[rows], time_s[rows], who[rows]))]
    best = rows[np.unique(who[rows], return_index=True)[1]]
    return Feeds(who[best], best, rides, transit[best])


def _tries(options: Options, travellers: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return a candidate for each hub near either end of each traveller's trip.

    The three arrays hold each candidate's traveller, its row of `TRANSIT`, and the two ends of its shuttle
    ride.
    """
    scenario, wanted = options.scenario, options.wanted
    assert scenario.transit is not None
    near_doors = wanted.doors[:, travellers].reshape(-1, 2)
    hubs = hub_choices(scenario, options.settings, near_doors)
    hubs = hubs[np.hypot(*(hubs[["x", "y"]].to_numpy() - near_doors[hubs["door"]]).T) >= SHORTEST_TRIP_M]
    near_end, number = np.divmod(hubs["door"].to_numpy(), max(len(travellers), 1))
    who, far_end = travellers[number], 1 - near_end
    transit = np.zeros(len(who), TRANSIT)
    transit["whole_trip"], transit["connect_by"] = milliseconds(options.by_route.time_s[who], 0), NEVER
    transit["feeds"] = np.where(near_end == 0, TO_ROUTE, FROM_ROUTE)
    transit["hub"] = pd.Index(scenario.transit.stops["stop_id"]).get_indexer(hubs["stop_id"])
    transit["far_door"] = wanted.doors[far_end, who]
    doors = wanted.doors[:, who]
    doors[far_end, np.arange(len(who))] = hubs[["x", "y"]].to_numpy()
    return who, transit, doors
