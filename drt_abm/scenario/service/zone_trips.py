"""Decide which zones may serve a trip, and where their shuttles would stop for it."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from drt_abm.scenario.service.zones import Zone
from drt_abm.settings import Settings

_ON_THE_EDGE_M = 1
"""A door this far outside a zone counts as inside.

A road often is a zone's edge, and rounding must not put its doors outside.
"""


class Verdict(IntEnum):
    """A verdict says whether the service is meant for a trip.

    The members go from worst to best. Where zones overlap, a trip gets the best that any of them gives.

    They go from worst to best. Where zones overlap, a trip gets the best that any of them gives.
    """

    OUTSIDE_ZONE = 0
    ZONE_CLOSED = 1
    SHORT_NOTICE = 2
    LEFT_TO_TRANSIT = 3
    """A fixed route serves the trip well. No zone gives this verdict."""
    ALLOWED = 4


class Admission(NamedTuple):
    """These arrays hold what the zones say of each trip."""

    verdict: np.ndarray
    service_points: np.ndarray
    """A shuttle stops at these x and y, by [origin or destination, trip]. Each is a door or a zone's place."""
    walk_m: np.ndarray
    """This is the walk between the door and that point, by [origin or destination, trip]."""
    zones: np.ndarray
    """This says, by [trip, zone], whether that zone's own shuttles may take the trip."""
    last_booking_s: np.ndarray


class _Reach(NamedTuple):
    """These arrays say how one zone serves some doors, by [origin or destination, trip]."""

    is_own: np.ndarray
    """The door is in the zone's area or, if the zone has only stops, within a walk of one."""
    is_served: np.ndarray
    """The door is the zone's own, or is within a walk of one of its outside places."""
    service_points: np.ndarray
    walk_m: np.ndarray


def in_area(zone: Zone, xy: np.ndarray) -> np.ndarray:
    """Return which points lie in the zone's area, or on its edge."""
    if zone.area is None:
        return np.zeros(xy.shape[:-1], bool)
    return shapely.intersects_xy(zone.area.buffer(_ON_THE_EDGE_M), xy[..., 0], xy[..., 1])


def _reach(zone: Zone, doors: np.ndarray, settings: Settings) -> _Reach:
    inside = in_area(zone, doors)
    if not len(zone.places):
        return _Reach(inside, inside, doors, np.zeros(inside.shape))
    distance_m, nearest = KDTree(zone.places).query(doors)
    walks = ~inside & (distance_m <= max(settings.max_walk_m, _ON_THE_EDGE_M))
    service_points = np.where(walks[..., None], zone.places[nearest], doors)
    return _Reach(walks if zone.area is None else inside, inside | walks, service_points, distance_m * walks)


def admit(
    zones: list[Zone], doors: np.ndarray, start_s: np.ndarray, booked_s: np.ndarray, settings: Settings
) -> Admission:
    """Judge each trip by the zones' areas, hours and booking rules.

    `doors` is [origin or destination, trip], and `start_s` is when each rider can set out.

    The zone in which a trip starts sets its hours and notice. Of several ways, the one with least walking is taken.
    """
    count = len(start_s)
    reaches = [_reach(zone, doors, settings) for zone in zones]
    numbers = {zone.id: number for number, zone in enumerate(zones)}
    verdict = np.full(count, Verdict.OUTSIDE_ZONE)
    service_points = doors.copy()
    walk_m = np.zeros((2, count))
    allowed = np.zeros((count, len(zones)), bool)
    last_booking_s = start_s.copy()
    for first, (zone, start) in enumerate(zip(zones, reaches, strict=True)):
        ready_s = start_s + start.walk_m[0] * 3.6 / settings.walk_speed_kmh
        deadline_s = zone.last_booking_s(start_s)
        in_time = np.where(booked_s <= deadline_s, Verdict.ALLOWED, Verdict.SHORT_NOTICE)
        own_verdict = np.where(zone.is_open(ready_s), in_time, Verdict.ZONE_CLOSED)
        for second in [first, *sorted(numbers[other] for other in zone.linked_to)]:
            end = reaches[second]
            fits = start.is_own[0] & end.is_own[1]
            if second == first:
                fits = start.is_served.all(axis=0) & start.is_own.any(axis=0)
            these_points = np.stack([start.service_points[0], end.service_points[1]])
            these_walks = np.stack([start.walk_m[0], end.walk_m[1]])
            as_good = fits & (own_verdict == verdict)
            same = as_good & (these_points == service_points).all(axis=(0, 2))
            better = fits & (own_verdict > verdict) | as_good & (these_walks.sum(axis=0) < walk_m.sum(axis=0))
            verdict[better] = own_verdict[better]
            allowed[better] = False
            service_points[:, better] = these_points[:, better]
            walk_m[:, better] = these_walks[:, better]
            last_booking_s[better] = deadline_s[better]
            # A second zone's shuttles may take it too, so its rules must hold as well.
            last_booking_s[same] = np.minimum(last_booking_s, deadline_s)[same]
            allowed[better | same, first] = allowed[better | same, second] = True
    return Admission(verdict, service_points, walk_m, allowed, last_booking_s)
