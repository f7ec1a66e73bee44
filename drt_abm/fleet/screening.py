"""Some requests could never be served by any shuttle, whatever the time. They are found before the day begins."""

import numpy as np

from drt_abm.engine.clock import MS
from drt_abm.errors import InputError
from drt_abm.fleet.reasons import (
    LEFT_TO_TRANSIT,
    NO_STOP_NEAR,
    NO_WHEELCHAIR_SPACE,
    NONE,
    OUTSIDE_NETWORK,
    OUTSIDE_ZONE,
    PARTY_TOO_LARGE,
    SAME_PLACE,
    SHORT_NOTICE,
    UNREACHABLE,
    ZONE_CLOSED,
)
from drt_abm.roads.network import Network
from drt_abm.scenario.demand.requests import Demand
from drt_abm.scenario.service.roster import Roster
from drt_abm.scenario.service.zone_trips import Verdict
from drt_abm.settings import Settings


def refuse_if_nobody_could_board(demand: Demand, settings: Settings) -> None:
    """Refuse a halt that is longer than the longest wait, unless a shuttle can come before its rider is ready."""
    if settings.stop_s <= settings.max_wait_s or settings.never_reject or settings.meeting_points:
        return
    has_time_to_halt = (demand.ready - demand.time) / MS + settings.max_wait_s >= settings.stop_s
    if len(demand) and not (has_time_to_halt | demand.is_booked).any():
        raise InputError(
            f"Settings: stop_s ({settings.stop_s:g}) is longer than max_wait_s ({settings.max_wait_s:g}), so every "
            "rider would wait too long, even for a shuttle at their door. Lower the first or raise the second."
        )


def screen(demand: Demand, network: Network, roster: Roster) -> np.ndarray:
    """Return for each request the reason that rules it out, or `NONE`.

    Both ends must lie in one strongly connected part of the network, either the largest or one with a depot.
    A shuttle sent anywhere else might never get back.
    """
    places = demand.places
    parts = np.stack(
        [
            network.part[places[side][end]]
            for end in (demand.origin, demand.destination)
            for side in ("tail", "head")
        ]
    )
    served = np.isin(parts[0], network.part[[network.in_main_part.argmax(), *roster.depot]])
    fits_a_shuttle = np.zeros(len(demand), bool)
    for seats, spaces in set(zip(roster.capacity, roster.wheelchair_spaces, strict=True)):
        fits_a_shuttle |= (demand.party - demand.wheelchairs <= seats) & (demand.wheelchairs <= spaces)
    faults = {
        OUTSIDE_ZONE: demand.verdict == Verdict.OUTSIDE_ZONE,
        ZONE_CLOSED: demand.verdict == Verdict.ZONE_CLOSED,
        SHORT_NOTICE: demand.verdict == Verdict.SHORT_NOTICE,
        LEFT_TO_TRANSIT: demand.verdict == Verdict.LEFT_TO_TRANSIT,
        NO_STOP_NEAR: demand.no_stop_near,
        OUTSIDE_NETWORK: demand.too_far,
        SAME_PLACE: demand.origin == demand.destination,
        UNREACHABLE: ~served | (parts != parts[0]).any(axis=0),
        NO_WHEELCHAIR_SPACE: demand.wheelchairs > roster.wheelchair_spaces.max(),
        PARTY_TOO_LARGE: ~fits_a_shuttle,
    }
    return np.select(list(faults.values()), list(faults), NONE)
