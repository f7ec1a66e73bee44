"""The search keeps this state beside the fleet's own plans. Bookings go by their rider's number, `r`."""

from typing import Any, NamedTuple

import numpy as np

from drt_abm.engine.jit.compiled import Records, entry, inline, record
from drt_abm.engine.jit.structs import Struct, StructType, build, struct
from drt_abm.fleet.driving import uniform
from drt_abm.fleet.parameters import Weights
from drt_abm.fleet.stops import NO_SHUTTLE

TAKEN = record("rider", "source", order="f8")
HOLD = record("position", "earliest")
_MOST_HOLDS_PER_BOOKING = 8


class Objective(NamedTuple):
    """The search minimises the plans' cost under these `weights`, plus a cost for each booking that is `unserved`."""

    unserved: float
    weights: Weights


class SearchType(StructType):
    """This is numba's type for a `Search`."""


@struct(SearchType)
class Search(Struct):
    """A search holds the bookings, where each is, and what is needed to undo an iteration."""

    bookings: np.ndarray
    related: np.ndarray
    """For each rider, these are the bookings that are most like theirs in place and time, from the nearest on."""
    refuses: np.ndarray
    """This says, by rider and shuttle, whether the pair is ruled out."""
    shuttle_of: np.ndarray
    """This has each rider's shuttle, or `NO_SHUTTLE` for one who is in no plan."""
    key: int
    draws: int

    # These are about one iteration.
    taken: Records
    """The first `taken_count` rows are the riders who are to be placed, and the shuttles that they had."""
    taken_count: int
    changed: np.ndarray
    """The first `changed_count` items are the shuttles whose plans, as they were, are in their spare rows."""
    changed_count: int

    # These are about one placing.
    asked: np.ndarray
    """This has the last placing for which each shuttle was tried."""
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
    """Make a search that shares `shuttle_of` with the caller. `key` seeds its draws."""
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
    """Return the search's next draw from [0, 1)."""
    search.draws += 1
    return (uniform(search.key, 0, search.draws) + 1) / 2


@inline
def draw_below(search: Search, count: int) -> int:
    """Return the search's next draw of a whole number below `count`."""
    return min(int(draw(search) * count), count - 1)


@inline
def is_served(search: Search, r: int) -> bool:
    """Return whether a booking is in a plan."""
    return search.shuttle_of[r] != NO_SHUTTLE
