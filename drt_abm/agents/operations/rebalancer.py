"""The Rebalancer, which is our addition, weighs the fleet against the expected demand."""

from enum import auto
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from drt_abm.dispatch.assign import relocate
from drt_abm.dispatch.operations.demand_forecast import DemandForecast
from drt_abm.dispatch.operations.rebalancing import Coverage, free_places
from drt_abm.engine.clock import HOUR_MS, MS, NEVER, to_ms
from drt_abm.engine.devs import Atomic, Outputs, Port, State
from drt_abm.fleet.service_day import ServiceDay
from drt_abm.fleet.state import IDLE, OFF_DUTY
from drt_abm.fleet.stops import NOWHERE
from drt_abm.roads.areas import NO_AREA, areas_of

# These are tuned, as `docs/model.md` says.
_REACH_S = (300, 900)
_REACH_IN_WAITS = 0.5
_VALUE_OF_A_REQUEST_S = 100
"""One more request an hour that finds a shuttle is worth this much, in seconds of cost."""


_thread_pools = cache(ThreadpoolController)


class RebalancerState(State):
    """A rebalancer is in WATCH until the service ends."""

    WATCH = auto()
    DONE = auto()


class RebalancingRounds(Atomic):
    """A rebalancer, ours or a user's, acts every `rebalance_interval_s` during the service."""

    name = "Rebalancer"

    def __init__(self, day: ServiceDay) -> None:
        self._day = day
        self._wait_for_next_round(day.start)

    def _wait_for_next_round(self, now: int) -> None:
        next_round = now + to_ms(self._day.settings.rebalance_interval_s)
        if next_round < self._day.end:
            self.state, self.next_internal_time = RebalancerState.WATCH, next_round
        else:
            self.state, self.next_internal_time = RebalancerState.DONE, NEVER


class BuiltInRebalancer(RebalancingRounds):
    """With `rebalance` this moves idle shuttles, and with `foresight` it tells the dispatcher each place's end value.

    A zone's own shuttles are weighed against that zone's demand.
    """

    def __init__(self, day: ServiceDay, moves_shuttles: bool) -> None:
        super().__init__(day)
        self.relocate = [Port("relocate", self._describe) for _ in day.shuttles]
        self._moves_shuttles = moves_shuttles
        self._areas = areas_of(day.network, day.conditions.free_flow, day.roster.depot)
        self._forecast = DemandForecast(day, self._areas)
        self._reach_s = float(np.clip(_REACH_IN_WAITS * day.settings.max_wait_s, *_REACH_S))
        self._zones = np.unique(day.shuttles["zone"]).tolist()
        free_flow = max(day.conditions.free_flow.sum(), 1)
        self._slowness = [max(day.conditions.in_hour(hour).time.sum(), 1) / free_flow for hour in range(24)]
        free_places.load(day.fleet, 0)
        relocate.load(day.fleet, 0, 0, 0)

    def internal(self, now: int) -> Outputs:
        """Weigh the fleet against the forecast, and tell the shuttles that are to move."""
        with _thread_pools().limit(limits=1, user_api="blas"):  # Its threads would spin until the next round.
            outputs = self._weigh_fleet(now)
        self._wait_for_next_round(now)
        return outputs

    def _weigh_fleet(self, now: int) -> Outputs:
        day, areas, shuttles = self._day, self._areas, self._day.shuttles
        may_move = (shuttles["phase"] == IDLE) & self._moves_shuttles
        if not (day.parameters.foresight or may_move.any()):
            return ()
        places, free_at, is_free = free_places.call(day.fleet, now)
        area = areas.of_node[day.demand.places["head"][places]]
        is_on_duty = (shuttles["phase"] != OFF_DUTY) & (shuttles["is_removed"] == 0)
        is_counted = is_on_duty & (places != NOWHERE) & (area != NO_AREA)
        drive_s = areas.drive_s * self._slowness[now // HOUR_MS % 24]
        end_value_s = np.zeros(len(areas.hubs))
        outputs = []
        for zone in self._zones:
            own = np.flatnonzero(is_counted & (shuttles["zone"] == zone))
            rates = self._forecast.rates(now, zone)
            if not (len(own) and rates.any()):
                continue
            coverage = Coverage(rates, drive_s, self._reach_s, area[own], (free_at[own] - now) / MS)
            if len(idle := np.flatnonzero((may_move & is_free)[own])):
                for shuttle, new_area in coverage.plan_moves(idle):
                    outputs.append((self.relocate[own[shuttle]], int(areas.hubs[new_area])))
            if day.parameters.foresight:
                gains = coverage.gains()
                end_value_s += _VALUE_OF_A_REQUEST_S * (gains - gains[area[own]].mean())
        if day.parameters.foresight:
            # These are whole seconds, so that no machine's rounding picks a shuttle.
            end_value = np.rint(end_value_s) * MS
            day.end_values[:-1] = end_value[areas.of_node]
            day.end_values[-1] = end_value.min()
        return outputs

    def _describe(self, node: int) -> str:
        return f"node {self._day.network.node_ids[node]}"
