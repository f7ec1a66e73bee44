"""A plan becomes a `fleet.csv` when its shifts are given to vehicles."""

import math

import numpy as np
import pandas as pd

from drt_abm.experiments.sizing.shifts.rules import Plan, ShiftRules
from drt_abm.scenario.cache import cache_of
from drt_abm.scenario.demand.requests import demand_for
from drt_abm.scenario.files.columns import with_later_columns
from drt_abm.scenario.scenario import Scenario
from drt_abm.settings import Settings

SHIFT_TIMES = ("shift_start_s", "shift_end_s", "break_s", "break_earliest_s", "break_latest_s")


def _central_node(scenario: Scenario, settings: Settings) -> str:
    """Return the connected node nearest to the median of a day's pickups, preferring one that routes may pass."""
    network = cache_of(scenario).network
    pickups = demand_for(scenario, settings).doors[0]
    centre = np.median(pickups if len(pickups) else network.xy, axis=0)
    distances_m = np.hypot(*(network.xy - centre).T)
    best = np.lexsort((distances_m, scenario.nodes["stop_only"].to_numpy(), ~network.in_main_part))[0]
    return network.node_ids[best]


class Vehicles:
    """The vehicles are those of `fleet.csv` in their order, repeated as needed.

    Without that file, they are all alike and have one central depot.
    """

    def __init__(self, scenario: Scenario, settings: Settings, rules: ShiftRules) -> None:
        self._rules = rules
        self.assumed_depot = None
        if scenario.fleet is None:
            self.assumed_depot = _central_node(scenario, settings)
            given = pd.DataFrame({"start_node": [self.assumed_depot], "capacity": math.nan})
        else:
            given = scenario.fleet
        rows = with_later_columns("fleet", given)
        rows = rows[(rows["vehicle_id"] == "") | ~rows["vehicle_id"].duplicated()]
        self.kinds = rows.drop(columns=["shuttle_id", "vehicle_id", *SHIFT_TIMES], errors="ignore")
        ranges_km = self.kinds["range_km"].fillna(settings.range_km).replace(math.inf, 0)
        depots = (
            pd.DataFrame(columns=["node_id", "charger_kw"]) if scenario.depots is None else scenario.depots
        )
        powers_kw = depots.set_index("node_id")["charger_kw"].astype(float).reindex(self.kinds["start_node"])
        full_charge_kwh = ranges_km.to_numpy() * settings.kwh_per_km
        self._rests_s = 3600 * full_charge_kwh / powers_kw.fillna(settings.charger_kw).to_numpy()

    def always_on_duty(self, count: int) -> pd.DataFrame:
        """Return the rows of a `fleet.csv` with this many vehicles and no shifts."""
        return self._rows(list(range(count)), pd.DataFrame(math.nan, range(count), SHIFT_TIMES))

    def working(self, plan: Plan) -> pd.DataFrame:
        """Return the rows of a `fleet.csv` that works a plan.

        Each shift goes to the first vehicle that is home and, if electric, has had time for a full charge.
        """
        free_from_s: list[float] = []
        vehicles, times = [], []
        for shift in plan:
            are_free = (v for v, free_s in enumerate(free_from_s) if free_s <= shift.start_s)
            if (v := next(are_free, len(free_from_s))) == len(free_from_s):
                free_from_s.append(0)
            free_from_s[v] = shift.end_s + self._rests_s[v % len(self.kinds)]
            vehicles.append(v)
            break_s = self._rules.break_in(shift)
            times.append((*shift, break_s, *self._rules.break_window_s(shift)) if break_s else shift)
        return self._rows(
            vehicles, pd.DataFrame([dict(zip(SHIFT_TIMES, row, strict=False)) for row in times])
        )

    def _rows(self, vehicles: list[int], times: pd.DataFrame) -> pd.DataFrame:
        numbers = pd.Series(vehicles)
        vehicle_ids = "van" + (numbers + 1).astype(str)
        shuttle_ids = vehicle_ids + "-" + (numbers.groupby(numbers).cumcount() + 1).astype(str)
        ids = pd.DataFrame({"shuttle_id": shuttle_ids, "vehicle_id": vehicle_ids})
        kinds = self.kinds.iloc[numbers % len(self.kinds)].reset_index(drop=True)
        return pd.concat([ids, kinds, times.reindex(columns=SHIFT_TIMES).astype(float)], axis=1)
