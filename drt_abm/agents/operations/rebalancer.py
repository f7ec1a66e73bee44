"""The Rebalancer (control system, beyond the paper): weighs the fleet against the expected demand."""

from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from drt_abm.dispatch.assign import relocate
from drt_abm.dispatch.operations.demand_forecast import DemandForecast
from drt_abm.dispatch.operations.rebalancing import Coverage, free_places
from drt_abm.engine.clock import HOUR_MS, MS, NEVER, to_ms
from drt_abm.engine.devs import Atomic, Outputs, Port
from drt_abm.fleet.service_day import ServiceDay
from drt_abm.fleet.state import IDLE, OFF_DUTY
from drt_abm.fleet.stops import NOWHERE
from drt_abm.roads.areas import NO_AREA, areas_of

# Tuned, as `docs/operations.md` says.
_REACH_S = (300, 900)
_REACH_IN_WAITS = 0.5
_WORTH_S = 100
"""What one more request an hour that finds a shuttle is worth, in seconds of cost."""


_thread_pools = cache(ThreadpoolController)


class Rebalancer(Atomic):
    """WATCH until service ends, then DONE.

    With `rebalance` it moves idle shuttles, and with `foresight` it tells the dispatcher what each place is worth.
    A zone's own shuttles are weighed against that zone's demand.
    """

    name = "Rebalancer"

    def __init__(self, day: ServiceDay, moves_shuttles: bool) -> None:
        self._moves_shuttles = moves_shuttles
        self.relocate = [Port("relocate", self._describe) for _ in day.shuttles]
        self._day, self._interval = day, to_ms(day.settings.rebalance_interval_s)
        self._areas = areas_of(day.network, day.conditions.free_flow, day.roster.depot)
        self._forecast = DemandForecast(day, self._areas)
        self._reach_s = float(np.clip(_REACH_IN_WAITS * day.settings.max_wait_s, *_REACH_S))
        self._zones = np.unique(day.shuttles["zone"]).tolist()
        free_flow = max(day.conditions.free_flow.sum(), 1)
        self._slowness = [max(day.conditions.in_hour(hour).time.sum(), 1) / free_flow for hour in range(24)]
        free_places.load(day.fleet, 0)
        relocate.load(day.fleet, 0, 0, 0)
        self.internal(day.start)

    def time_advance(self, now: int) -> int:
        return self._next - now if self.state == "WATCH" else NEVER

    def output(self, now: int) -> Outputs:
        with _thread_pools().limit(limits=1, user_api="blas"):  # Its threads would spin until the next round.
            return self._weigh_fleet(now)

    def _weigh_fleet(self, now: int) -> Outputs:
        day, areas, shuttles = self._day, self._areas, self._day.shuttles
        may_move = (shuttles["phase"] == IDLE) & self._moves_shuttles
        if not (day.parameters.foresight or may_move.any()):
            return ()
        places, free_at, is_free = free_places.call(day.fleet, now)
        area = areas.of_node[day.demand.places["head"][places]]
        on_duty = (places != NOWHERE) & (area != NO_AREA) & (shuttles["phase"] != OFF_DUTY)
        on_duty &= shuttles["is_removed"] == 0
        drive_s = areas.drive_s * self._slowness[now // HOUR_MS % 24]
        worth_s, messages = np.zeros(len(areas.hubs)), []
        for zone in self._zones:
            own, rates = np.flatnonzero(on_duty & (shuttles["zone"] == zone)), self._forecast.rates(now, zone)
            if not (len(own) and rates.any()):
                continue
            coverage = Coverage(rates, drive_s, self._reach_s, area[own], (free_at[own] - now) / MS)
            if len(idle := np.flatnonzero((may_move & is_free)[own])):
                moves = coverage.plan_moves(idle)
                messages += [
                    (self.relocate[own[shuttle]], int(areas.hubs[there])) for shuttle, there in moves
                ]
            if day.parameters.foresight:
                gains = coverage.gains()
                worth_s += _WORTH_S * (gains - gains[area[own]].mean())
        if day.parameters.foresight:  # Whole seconds, so that no machine's rounding decides between shuttles.
            worth = np.rint(worth_s) * MS
            day.worth[:-1], day.worth[-1] = worth[areas.of_node], worth.min()
        return messages

    def internal(self, now: int) -> None:
        self._next = now + self._interval
        self.state = "WATCH" if self._next < self._day.end else "DONE"

    def _describe(self, node: int) -> str:
        return f"node {self._day.network.node_ids[node]}"
