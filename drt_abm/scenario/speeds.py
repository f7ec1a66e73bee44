"""Derive speeds from OpenStreetMap's tags."""

import math
import re
from collections.abc import Sequence
from statistics import fmean
from typing import Any

import numpy as np
import pandas as pd

KMH_PER_MPH = 1.609344
ROAD_CLASS_KMH = {
    "motorway": 100,
    "motorway_link": 60,
    "trunk": 80,
    "trunk_link": 50,
    "primary": 50,
    "primary_link": 40,
    "secondary": 50,
    "secondary_link": 40,
    "tertiary": 40,
    "tertiary_link": 30,
    "unclassified": 30,
    "residential": 30,
    "road": 30,
    "living_street": 10,
    "service": 15,
}
"""These round figures are assumed for a class of road on which the map has too few limits."""
_NAMED_KMH = {
    "urban": 50,
    "rural": 80,
    "trunk": 90,
    "motorway": 120,
    "nsl_single": 60 * KMH_PER_MPH,
    "nsl_dual": 70 * KMH_PER_MPH,
    "nsl_restricted": 30 * KMH_PER_MPH,
    "living_street": 10,
    "bicycle_road": 30,
    "walk": 7,
    "none": 120,
}
_NATIONAL_KMH = {
    **dict.fromkeys(("at:rural", "de:rural", "za:rural"), 100),
    **dict.fromkeys(("at:trunk", "ch:trunk", "nl:trunk", "ro:trunk"), 100),
    **dict.fromkeys(("by:urban", "ru:urban", "za:urban"), 60),
    **dict.fromkeys(("by:motorway", "no:motorway", "ru:motorway"), 110),
    **dict.fromkeys(("gb:motorway", "uk:motorway"), 70 * KMH_PER_MPH),
    **dict.fromkeys(("be-bru:rural", "be-vlg:rural"), 70),
    **dict.fromkeys(("ar:urban", "ph:urban"), 40),
    "be-bru:urban": 30,
}
"""In these countries the limit for a kind of road differs from the usual one above."""
_UNIT_KMH = {"mph": KMH_PER_MPH, "knots": 1.852}
_ENOUGH_TAGGED = 5


def parse_speed_tag(tag: Any) -> tuple[float, bool]:
    """Return the km/h of a `maxspeed` tag (NaN if it gives none), and whether it states a number.

    Several values, for lanes or for ways that were merged, give their mean.
    """
    speeds = []
    stated = True
    text = re.sub(r"(?<=\d),(?=\d\b)", ".", "" if tag is None else str(tag).lower())
    for part in re.split(r"[|;,]", text):
        part = part.strip(" []()'\"")
        if number := re.fullmatch(
            r"(?:([a-z]{2})(?:-[a-z]+)?:)?(?:zone:?)?(\d+(?:\.\d+)?) ?(mph|knots|km/?h|kph)?", part
        ):
            unit = number[3] or ("mph" if number[1] in ("gb", "uk", "us") else "")
            if 1 <= (speed := float(number[2]) * _UNIT_KMH.get(unit, 1)) <= 300:
                speeds.append(speed)
        elif (named := part.rpartition(":")[2]) in _NAMED_KMH:
            speeds.append(_NATIONAL_KMH.get(part, _NAMED_KMH[named]))
            stated = False
    return (fmean(speeds), stated) if speeds else (math.nan, False)


def speeds_from_tags(tags: Sequence[Any], classes: Sequence[Any]) -> tuple[np.ndarray, np.ndarray]:
    """Return each link's km/h, and whether that is assumed.

    A link with no usable tag gets the median of the stated limits on its class of road, or failing that the
    class's round figure. With no class either, it gets NaN, which stands for `default_speed_kmh`.
    """
    codes, distinct = pd.factorize(np.array(["" if tag is None else str(tag) for tag in tags], dtype=object))
    parsed = [parse_speed_tag(tag) for tag in distinct]
    speeds = np.array([speed for speed, _ in parsed], float)[codes]
    stated = np.array([known for _, known in parsed], bool)[codes]
    codes, distinct = pd.factorize(np.array([str(kind or "") for kind in classes], dtype=object))
    distinct_kinds = np.array(
        [min(re.findall(r"[a-z_]+", kind), default="") for kind in distinct], dtype=object
    )
    kinds = distinct_kinds[codes]
    for kind in set(kinds[np.isnan(speeds)].tolist()) - {"", "nan"}:
        alike = kinds == kind
        known = speeds[alike & stated]
        guess = np.median(known) if len(known) >= _ENOUGH_TAGGED else ROAD_CLASS_KMH.get(kind, math.nan)
        speeds[alike & np.isnan(speeds)] = guess
    return speeds.round(3), ~stated
