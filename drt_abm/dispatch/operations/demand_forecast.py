"""The forecast says how many immediate trips to expect in each area in the coming hour. It is beyond the paper.

Where requests are generated, the forecast is another day drawn from the same ridership. Where they are given, it
comes from those already made: in the last hour, and at this time on earlier days. It never sees the run's future.
"""

from typing import NamedTuple

import numpy as np

from drt_abm.engine.clock import HOUR_MS
from drt_abm.fleet.service_day import ServiceDay
from drt_abm.roads.areas import NO_AREA, Areas
from drt_abm.scenario.cache import cache_of
from drt_abm.scenario.demand.requests import Demand
from drt_abm.scenario.service.zone_trips import Verdict
from drt_abm.transit.demand import demand_of_run

_DAY_MS = 24 * HOUR_MS
_OTHER_SEED = 2**62
_FEWEST_REQUESTS = 2
# An hour's few requests say little about where demand lies, so the whole day's pattern counts as this many more.
_PATTERN_WEIGHT_IF_DRAWN, _PATTERN_WEIGHT_IF_SEEN = 1000, 5


class _Requests(NamedTuple):
    """These are the requests for an immediate trip that the service is meant for, in order of time."""

    time: np.ndarray
    node: np.ndarray
    in_zone: np.ndarray

    @classmethod
    def of(cls, demand: Demand) -> "_Requests":
        rows = ~demand.is_booked & ~demand.is_unplaced & (demand.verdict == Verdict.ALLOWED)
        return cls(demand.time[rows], demand.places["tail"][demand.origin[rows]], demand.in_zone[rows])


def _another_day(day: ServiceDay) -> _Requests:
    """Return the requests of a day that is drawn like this one, but with another seed."""
    settings = day.settings.model_copy(update={"seed": _OTHER_SEED + (day.settings.seed == _OTHER_SEED)})
    return cache_of(day.scenario).memo.get(
        "forecast's requests",
        lambda: _Requests.of(demand_of_run(day.scenario, settings)),
        key=settings.model_dump(exclude={"shuttles"}),
    )


class DemandForecast:
    """This forecasts the requests in each area, for rebalancing."""

    def __init__(self, day: ServiceDay, areas: Areas) -> None:
        self._is_drawn = day.scenario.requests is None
        self._start = day.start
        requests = _another_day(day) if self._is_drawn else _Requests.of(day.demand)
        area = areas.of_node[requests.node]
        self._time, self._area, self._in_zone = (
            column[area != NO_AREA] for column in (requests.time, area, requests.in_zone)
        )
        self._area_count = len(areas.hubs)
        self._patterns: dict[int, tuple[int, np.ndarray]] = {}

    def rates(self, now: int, zone: int) -> np.ndarray:
        """Return the expected requests an hour by area, of those that this zone's shuttles may take."""
        if self._is_drawn:
            known, pattern_weight = len(self._time), _PATTERN_WEIGHT_IF_DRAWN
            counts = self._in_hour_from(now, zone)
        else:
            known, pattern_weight = int(self._time.searchsorted(now, side="right")), _PATTERN_WEIGHT_IF_SEEN
            counts = self._seen_at_this_time(now, zone)
        if not counts.any():
            return np.zeros(self._area_count)
        pattern = self._pattern(known, zone)
        shares = (counts + pattern_weight * pattern / pattern.sum()) / (counts.sum() + pattern_weight)
        return counts.sum() * shares

    def _seen_at_this_time(self, now: int, zone: int) -> np.ndarray:
        """Return the mean of the last hour's requests and of the coming hour's on earlier days, by area.

        A lone request is taken as chance, and ignored.
        """
        today = self._in_hour_from(now + 1 - HOUR_MS, zone)
        earlier = [self._in_hour_from(then, zone) for then in range(now - _DAY_MS, self._start - 1, -_DAY_MS)]
        if today.sum() + np.sum(earlier) < _FEWEST_REQUESTS:
            return np.zeros(self._area_count)
        return (today + np.mean(earlier, axis=0)) / 2 if earlier else today

    def _in_hour_from(self, start: int, zone: int) -> np.ndarray:
        first, end = self._time.searchsorted([start, start + HOUR_MS]).tolist()
        return self._by_area(first, end, zone)

    def _pattern(self, known: int, zone: int) -> np.ndarray:
        """Return the first `known` requests' counts by area, by adding to the counts of the last call."""
        counted, counts = self._patterns.get(zone, (0, np.zeros(self._area_count)))
        self._patterns[zone] = known, counts + self._by_area(counted, known, zone)
        return self._patterns[zone][1]

    def _by_area(self, first: int, end: int, zone: int) -> np.ndarray:
        return np.bincount(self._area[first:end], self._in_zone[first:end, zone], minlength=self._area_count)
