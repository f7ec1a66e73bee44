"""Read what OpenStreetMap's tags say about driving a car on a way or past a node."""

import math
from functools import lru_cache
from typing import Protocol

from drt_abm.scenario.speeds import ROAD_CLASS_KMH, parse_speed_tag

DRIVABLE = frozenset(ROAD_CLASS_KMH) - {"service"}
ACCESS_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")
"""These go from the narrowest kind of traffic to the widest. The first that a way or barrier has decides."""
CLOSED_TO_CARS = "private or closed to cars"

_ONEWAY_KEYS = ("oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "oneway")
_LIMIT_KEYS = (
    "maxspeed",
    "maxspeed:lanes",
    "maxspeed:type",
    "zone:maxspeed",
    "source:maxspeed",
    "zone:traffic",
)
_OPEN = {"yes", "designated", "permissive", "destination", "discouraged", "public"}
_CLOSED = {
    "no", "private", "permit", "restricted", "residents", "customers", "delivery", "employees",
    "agricultural", "forestry", "emergency", "military", "psv", "bus", "taxi", "foot", "bicycle",
}  # fmt: skip
_DIRECTIONS = {"yes": 1, "true": 1, "1": 1, "-1": -1, "reverse": -1}
_DIRECTIONS |= dict.fromkeys(("no", "false", "0", "alternating"), 0)
_OPEN_BARRIERS = {
    "gate", "lift_gate", "swing_gate", "sliding_gate", "bump_gate", "sally_port", "entrance", "arch",
    "toll_booth", "border_control", "checkpoint", "cattle_grid", "height_restrictor", "no",
}  # fmt: skip


class Tags(Protocol):
    """The tags of a way or a node can be looked up by key."""

    def get(self, key: str, /) -> str | None: ...


def _access(tags: Tags, side: str = "") -> bool | None:
    """Return whether any car may pass, in the direction `side` if one is given, or None if the tags do not say."""
    for key in ACCESS_KEYS:
        if rule := (side and tags.get(f"{key}:{side}")) or tags.get(key):
            users = {user.strip() for user in rule.lower().split(";")}
            if users & (_OPEN | _CLOSED):
                return bool(users & _OPEN)
    return None


def _oneway_tag(tags: Tags) -> str:
    return next(filter(None, map(tags.get, _ONEWAY_KEYS)), "").lower()


def implies_one_way(tags: Tags) -> bool:
    """Return whether the way is one-way without a tag to say so, as a roundabout or a motorway is."""
    return tags.get("junction") in ("roundabout", "circular") or tags.get("highway") == "motorway"


def open_directions(tags: Tags) -> tuple[bool, bool]:
    """Return whether a car may drive the way as it is drawn, and whether it may drive against that."""
    direction = _DIRECTIONS.get(_oneway_tag(tags), int(implies_one_way(tags)))
    return (
        direction >= 0 and _access(tags, "forward") is not False,
        direction <= 0 and _access(tags, "backward") is not False,
    )


def reason_to_skip(tags: Tags) -> str:
    """Return why the way is no road for a shuttle, or "" if it is one."""
    if tags.get("highway") not in DRIVABLE or tags.get("area") == "yes":
        return "not a road for cars"
    if tags.get("impassable") == "yes" or "impassable" in (tags.get("smoothness"), tags.get("status")):
        return "impassable"
    if not any(open_directions(tags)):
        return CLOSED_TO_CARS
    return "its direction changes during the day" if _oneway_tag(tags) == "reversible" else ""


def blocks_cars(tags: Tags) -> bool:
    """Return whether a node is a barrier that cars cannot pass.

    With no access tags, a gate is open and a bollard not.
    """
    if not (barrier := tags.get("barrier")):
        return False
    if (access := _access(tags)) is not None:
        return not access
    if barrier == "kerb":  # Most that lie on a road belong to the footway that crosses it.
        return tags.get("kerb") == "raised" and tags.get("highway") != "crossing"
    return barrier not in _OPEN_BARRIERS or tags.get("locked") == "yes"


def has_rules_by_time(tags: Tags) -> bool:
    """Return whether access, direction or speed has a conditional rule, which is not read."""
    return any(tags.get(f"{key}:conditional") for key in (*ACCESS_KEYS, "oneway", "maxspeed"))


@lru_cache(maxsize=1024)
def _is_a_speed(tag: str) -> bool:
    return not math.isnan(parse_speed_tag(tag)[0])


def speed_limit(tags: Tags, side: str) -> str:
    """Return the most specific tag that gives a speed, for the `side` "forward" or "backward"."""
    limits = map(tags.get, (f"maxspeed:{side}", f"maxspeed:lanes:{side}", *_LIMIT_KEYS))
    return next((limit for limit in limits if limit and _is_a_speed(limit)), "")
