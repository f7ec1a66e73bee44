"""What the search keeps beside the fleet's own plans. Bookings go by their rider's number, `r`."""

from typing import Any, NamedTuple

import numpy as np

from drt_abm.dispatch.sa_va import NO_SHUTTLE
from drt_abm.engine.jit.compiled import Records, entry, inline, record
from drt_abm.engine.jit.structs import Struct, StructType, build, struct
from drt_abm.fleet.driving import uniform

TAKEN = record("rider", "source", order="f8")
HOLD = record("position", "earliest")
_MOST_HOLDS_PER_BOOKING = 8


class Aim(NamedTuple):
    """What the search makes least: the sum of three things with these weights. Costs are in milliseconds."""

    unserved: float
    dissatisfaction: float
    driving: float


class SearchType(StructType):
    pass


@struct(SearchType)
class Search(Struct):
    bookings: np.ndarray
    related: np.ndarray
    """[rider]: the bookings that are most like this one in place and time, from the nearest on."""
    refuses: np.ndarray
    """[rider, shuttle]"""
    shuttle_of: np.ndarray
    """By rider. `NO_SHUTTLE` for one who is in no plan."""
    key: int
    draws: int

    # One try
    taken: Records
    """The first `taken_count` rows are the riders who are to be placed, and the shuttles that they had."""
    taken_count: int
    changed: np.ndarray
    """The first `changed_count` items are the shuttles whose plans, as they were, are in their spare rows."""
    changed_count: int

    # One placing
    asked: np.ndarray
    """By shuttle: the last placing for which it was tried."""
    placings: int
    holds: Records
    """The first `hold_count` rows are the pickups that were held back last, with their `earliest` before that."""
    hold_count: int


@entry
def _new_search(fields: Any) -> Search:
    return Search(*fields)


def new_search(
    bookings: np.ndarray, related: np.ndarray, refuses: np.ndarray, shuttle_of: np.ndarray, key: int
) -> Search:
    """It shares `shuttle_of` with the caller."""
    shuttles = refuses.shape[1]
    return build(
        _new_search,
        Search,
        bookings=bookings,
        related=related,
        refuses=refuses,
        shuttle_of=shuttle_of,
        key=key,
        draws=0,
        taken=np.zeros(len(bookings), TAKEN),
        taken_count=0,
        changed=np.zeros(shuttles, np.int64),
        changed_count=0,
        asked=np.zeros(shuttles, np.int64),
        placings=0,
        holds=np.zeros(_MOST_HOLDS_PER_BOOKING * len(bookings), HOLD),
        hold_count=0,
    )


@inline
def draw(search: Search) -> float:
    """From [0, 1)."""
    search.draws += 1
    return (uniform(search.key, 0, search.draws) + 1) / 2


@inline
def draw_below(search: Search, count: int) -> int:
    return min(int(draw(search) * count), count - 1)


@inline
def is_served(search: Search, r: int) -> bool:
    return search.shuttle_of[r] != NO_SHUTTLE
