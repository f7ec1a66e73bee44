"""Each iteration begins by taking some riders out of the drafts.

It takes a string of stops from each of a few shuttles, all near one booking. The idea is that of Christiaens and
Vanden Berghe, "Slack induction by string removals for vehicle routing problems", Transportation Science, 2020.
"""

from drt_abm.dispatch.prebooking.drafts import begin_change, is_changed
from drt_abm.dispatch.prebooking.holding import hold_back, release_holds
from drt_abm.dispatch.prebooking.state import Search, draw, draw_below, is_served
from drt_abm.engine.jit.compiled import inline, kernel
from drt_abm.fleet.plans import remove_stop
from drt_abm.fleet.state import Fleet
from drt_abm.fleet.stops import NO_SHUTTLE, is_call

_MOST_SHUTTLES = 4
_LONGEST_STRING = 8
_MOST_UNSERVED = 5
_SHARE_AROUND_UNSERVED = 0.3
_MOST_LOOKS = 1000  # for an unserved rider


@inline
def _take(search: Search, r: int) -> None:
    taken = search.taken[search.taken_count]
    taken.rider, taken.source = r, search.shuttle_of[r]
    search.taken_count += 1
    search.shuttle_of[r] = NO_SHUTTLE


@kernel
def _choose_centre(search: Search) -> int:
    count = len(search.bookings)
    first = draw_below(search, count)
    if draw(search) < _SHARE_AROUND_UNSERVED:
        for k in range(first, first + min(_MOST_LOOKS, count)):
            if not is_served(search, search.bookings[k % count]):
                return search.bookings[k % count]
    return search.bookings[first]


@kernel
def _take_string(fleet: Fleet, search: Search, r: int) -> None:
    """Take out everyone who has a call in a string of stops around one of this rider's."""
    v = search.shuttle_of[r]
    stops, count = fleet.stops, fleet.shuttles[v].stop_count
    begin_change(fleet, search, v)
    around, step = (0, 1) if draw(search) < 0.5 else (count - 1, -1)  # The pickup, or the drop-off.
    while stops[v, around].rider != r:
        around += step
    length = 1 + draw_below(search, _LONGEST_STRING)
    first = max(around - draw_below(search, length), 0)
    for stop in stops[v, first : min(first + length, count)]:
        if is_call(stop) and is_served(search, stop.rider):
            _take(search, stop.rider)
    for k in range(count - 1, -1, -1):
        if is_call(stops[v, k]) and not is_served(search, stops[v, k].rider):
            remove_stop(fleet, v, k)


@kernel
def ruin(fleet: Fleet, search: Search) -> bool:
    """Begin an iteration, and return False if what is left cannot be timed. Unserved riders nearby are taken too."""
    search.taken_count = search.changed_count = 0
    related, shuttles = search.related[_choose_centre(search)], 1 + draw_below(search, _MOST_SHUTTLES)
    for r in related:
        is_wanted = not is_served(search, r) and (search.taken_count == 0 or draw(search) < 0.5)
        if is_wanted and search.taken_count < _MOST_UNSERVED:
            _take(search, r)
    for r in related:
        if is_served(search, r) and not is_changed(search, search.shuttle_of[r]):
            _take_string(fleet, search, r)
            if search.changed_count == shuttles:
                break
    for v in search.changed[: search.changed_count]:
        release_holds(fleet, v)
        if not hold_back(fleet, search, v):
            return False
    return True
