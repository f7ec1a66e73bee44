"""A session holds one viewer's model, and answers what their page asks of it.

The page keeps the clock. It asks for the next fraction of a second of frames as it needs them, so a slow
machine plays more slowly but nothing queues up, and a hidden tab costs nothing.
"""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np

from drt_abm.dispatch.plugins.protocols import PLUGIN_METHODS
from drt_abm.engine.clock import MS
from drt_abm.errors import InputError
from drt_abm.live import snapshots
from drt_abm.live.controls import describe_controls, with_change
from drt_abm.live.decision import by_vehicle, describe_decision
from drt_abm.live.shapes import RoadShapes
from drt_abm.live.street_map import describe_street_map
from drt_abm.model import DRTModel
from drt_abm.reports.basemap import basemap
from drt_abm.reports.browser import listed
from drt_abm.reports.run.periods import Periods
from drt_abm.scenario.cache import cache_of
from drt_abm.scenario.checks.review import review_scenario
from drt_abm.scenario.run_settings import settings_for
from drt_abm.scenario.scenario import Scenario, generated_in_runs

Reply = dict[str, Any]
_MOST_FRAMES = 8
_MOST_POSITIONS = 6000  # in one reply


class Session:
    """A session runs a model as far as its page asks.

    `keywords` are settings and the plug-ins of `DRTModel`. As on the command line, the seed defaults to 0.
    """

    def __init__(self, scenario: Scenario, keywords: Mapping[str, Any]) -> None:
        self._scenario = scenario
        self._shapes = RoadShapes(cache_of(scenario).network)
        self._plugins = {key: keywords[key] for key in PLUGIN_METHODS if keywords.get(key) is not None}
        self._overrides = {key: value for key, value in keywords.items() if key not in PLUGIN_METHODS}
        self._selected: int | None = None
        self.model = self._new_model(self._overrides)

    def answer(self, question: Mapping[str, Any]) -> Reply:
        """Do what a question asks. A fault in what was typed comes back as `error`, with the controls as they are."""
        actions: dict[str, Any] = {
            "open": self._open,
            "advance": self._advance,
            "go_to": self.go_to,
            "change": self._change,
            "select": self._select,
            "explain": self._explain,
            "explain_next": self._explain_next,
        }
        try:
            return actions[question["action"]](*question.get("arguments", ()))
        except InputError as error:
            return {"error": str(error), "controls": describe_controls(self._scenario, self.model.settings)}

    def go_to(self, time_s: float) -> Reply:
        """Move to a time of day. A model cannot go back, so for an earlier time a new one repeats the day so far."""
        if time_s <= self.model.now_s:
            self.model = self._new_model(self._overrides)
        self._reach(time_s)
        return self._current_state()

    def _reach(self, time_s: float) -> None:
        """Simulate up to a time. At the end of service, deliver the last riders, so that the KPIs are the day's."""
        model = self.model
        self._simulate(min(max(time_s, model.settings.start_s), model.settings.end_s))
        while model.running and time_s >= model.settings.end_s:
            self._simulate(model.simulator.next_time() / MS)

    def _new_model(self, overrides: Mapping[str, Any]) -> DRTModel:
        settings = settings_for(self._scenario, overrides).model_dump()
        return DRTModel(self._scenario, **copy.deepcopy(self._plugins), **settings)

    def _simulate(self, time_s: float) -> None:
        if self.model.running:
            self.model.advance_to(max(time_s, self.model.now_s))

    def _open(self) -> Reply:
        model = self.model
        scenario = self._scenario
        periods = Periods.of(self.model.settings)
        self._simulate(model.settings.start_s)  # The model's clock begins with the first booking.
        generated = generated_in_runs(scenario)
        about = f"Generated: {generated}." if generated else "Requests are replayed from a file."
        warnings = [f"Warning: {warning}" for warning in review_scenario(scenario, model.settings).warnings]
        day = {
            "name": scenario.name,
            "about": " ".join([about, *warnings]),
            "start": model.settings.start_s,
            "end": model.settings.end_s,
            "periods": {**vars(periods), "name": periods.name},
            "shuttle_ids": [shuttle.vehicle_id for shuttle in model.vehicles],
            "street_map": describe_street_map(scenario),
        }
        return self._current_state() | {
            "town": basemap(scenario, model.day.conditions.levels),
            "day": day,
            "controls": describe_controls(scenario, model.settings),
        }

    def _change(self, key: str, typed: Any) -> Reply:
        """Change a setting, and show the new day at the same time, so that the two can be compared."""
        overrides = with_change(self._scenario, self._overrides, key, typed)
        time_s = self.model.now_s
        self.model = self._new_model(overrides)
        self._overrides = overrides
        self._selected = None
        self._reach(min(time_s, self.model.settings.end_s))
        return self._open()

    def _select(self, shuttle: int | None) -> Reply:
        self._selected = shuttle if shuttle in range(len(self.model.vehicles)) else None
        return self._current_state()

    def _advance(self, seconds: float) -> Reply:
        model = self.model
        since_s = self.model.now_s
        count = int(np.clip(_MOST_POSITIONS // len(model.vehicles), 1, _MOST_FRAMES))
        frames = []
        for k in range(1, count + 1):
            self._simulate(since_s + seconds * k / count)
            frames.append(self._frame())
            if not model.running:
                break
        return self._reply(frames, since_s)

    def _explain(self, request_id: str) -> Reply:
        """Explain a request's decision, after simulating up to it if it is still to come."""
        demand = self.model.day.demand
        rows = np.flatnonzero(demand.ids == request_id)
        if not len(rows):
            raise InputError(f"There is no request “{request_id}” in this day. Choose one from the list.")
        self._simulate(demand.time[rows[0]] / MS)
        explanation = by_vehicle(self.model.explain(request_id), self.model.day.roster)
        rider = snapshots.rider_status(self.model, rows[0])
        decision = describe_decision(
            explanation, self.model.settings, self._shapes, rider, set(self._plugins)
        )
        return self._current_state() | {"decision": decision}

    def _explain_next(self, after: str | None) -> Reply:
        """Explain the request after the one named, or else the next to be made."""
        demand = self.model.day.demand
        named = np.flatnonzero(demand.ids == after)
        r = named[0] + 1 if len(named) else demand.time.searchsorted(self.model.simulator.now, side="right")
        if r == len(demand):
            raise InputError("There are no more requests in this day.")
        return self._explain(demand.ids[r])

    def _frame(self) -> Reply:
        frame = snapshots.frame(self.model)
        if self._selected is not None:
            frame["route"] = listed(self._shapes.along(snapshots.route(self.model, self._selected)))
        return frame

    def _current_state(self) -> Reply:
        """Return a single frame, to which the page's clock jumps."""
        return self._reply([self._frame()], self.model.now_s) | {"jump": True}

    def _reply(self, frames: list[Reply], since_s: float) -> Reply:
        plan = None if self._selected is None else snapshots.plan(self.model, self._selected)
        status = snapshots.status(self.model) | {"plan": plan}
        return {"frames": frames, "rejected": snapshots.rejections(self.model, since_s), "status": status}
