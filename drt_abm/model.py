"""The Mesa model: the paper's components, coupled as in its Figure 4."""

import copy
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from html import escape
from os import PathLike
from typing import Any

import mesa
import numpy as np
import pandas as pd

from drt_abm.agents.alarms import Alarms
from drt_abm.agents.analyzer import Analyzer
from drt_abm.agents.bookings import Bookings
from drt_abm.agents.coupling import couple
from drt_abm.agents.dispatcher import Dispatcher
from drt_abm.agents.generator import Generator
from drt_abm.agents.passenger import Passenger
from drt_abm.agents.passenger_queue import PassengerQueue
from drt_abm.agents.plugins.checks import AGENT_CLASSES, check_extensions
from drt_abm.agents.shuttle import Shuttle
from drt_abm.agents.traffic import Traffic
from drt_abm.dispatch.plugins.explanation import Explanation
from drt_abm.dispatch.plugins.protocols import (
    Assigner,
    BatchAssigner,
    CandidateSelector,
    Rebalancer,
    Router,
)
from drt_abm.dispatch.plugins.queries import DispatchQueries
from drt_abm.engine.clock import MS, format_clock, to_ms
from drt_abm.engine.devs import Simulator
from drt_abm.errors import InputError, Pause
from drt_abm.explain import Intervention, explain_by_repeating
from drt_abm.fleet.service_day import ServiceDay
from drt_abm.mesa_compat import (
    AgentList,
    MapSpace,
    MesaModel,
    Places,
    RoadGrid,
    collect_whole_row,
    is_read_by_mesas_drawing,
)
from drt_abm.results.collect import collect_results
from drt_abm.results.kpis import SUMMARY_KEYS
from drt_abm.results.results import Results
from drt_abm.scenario.files.load import load_scenario
from drt_abm.scenario.run_settings import settings_for
from drt_abm.scenario.scenario import Scenario
from drt_abm.scenario.streams import choose_seed
from drt_abm.space import exact_places, move_on_grid, shuttles_xy

_RUN_WINDOW_MS = 900 * MS


class DRTModel(MesaModel):
    """A day of on-demand shuttles in `scenario`: a folder, a `Scenario`, or None for the built-in town.

    Every setting is a keyword. As in any Mesa model, a run with no `seed` (here or in the scenario) draws a
    fresh one, which `settings.seed` records; `rng` is Mesa's name for the same thing. `replication=k` derives
    the seed of an experiment's k-th replication from `seed`. `selector`, `assigner`, `router`,
    `batch_assigner` and `rebalancer` replace the built-in algorithms, the three classes are subclasses to use for
    the agents, and `trace` records every state change and message.
    """

    running: bool

    # `seed` is not a named parameter, because Mesa 3.5's batch_run would then overwrite it with None.
    # Mesa 3.3's SolaraViz knows further keywords only by the name `kwargs`.
    def __init__(
        self,
        scenario: str | PathLike[str] | Scenario | None = None,
        *,
        rng: Any = None,
        replication: int | None = None,
        selector: CandidateSelector | None = None,
        assigner: Assigner | None = None,
        router: Router | None = None,
        batch_assigner: BatchAssigner | None = None,
        rebalancer: Rebalancer | None = None,
        passenger_class: type[Passenger] = Passenger,
        shuttle_class: type[Shuttle] = Shuttle,
        dispatcher_class: type[Dispatcher] = Dispatcher,
        trace: bool = False,
        **kwargs: Any,
    ) -> None:
        self._town = load_scenario(scenario)
        seed = choose_seed(kwargs.pop("seed", None), rng, replication, self._town.settings.get("seed"))
        self.settings = settings_for(self._town, kwargs | {"seed": seed})
        super().__init__(rng=self.settings.seed)
        self.plugins: dict[str, Any] = {"selector": selector, "assigner": assigner, "router": router}
        self.plugins |= {"batch_assigner": batch_assigner, "rebalancer": rebalancer}
        self._classes: dict[str, Any] = dict(
            zip(AGENT_CLASSES, (passenger_class, shuttle_class, dispatcher_class), strict=True)
        )
        check_extensions(self.plugins, self._classes)
        self.day = day = ServiceDay(self._town, self.settings, has_router=router is not None)
        traffic, self._alarms, self._queue = Traffic(day, router), Alarms(), PassengerQueue()
        self.generator, self.analyzer = Generator(self, day.demand, passenger_class), Analyzer(day)
        self.queries = DispatchQueries(day)
        self.bookings = Bookings(self.queries, self._queue.passengers, passenger_class)
        self.riders_may_not_show = passenger_class.shows_up is not Passenger.shows_up or bool(
            day.demand.no_show.any()
        )
        self.vehicles: list[Shuttle] = []
        """Every shuttle by its number, also those that were removed."""
        self.dispatcher = dispatcher_class(self)
        for _ in day.shuttles:
            self.vehicles.append(shuttle_class(self))
        if shuttle_class.accepts is not Shuttle.accepts:
            self.bookings.choosy_shuttles = list(self.vehicles)
        self.shuttles = AgentList(self.vehicles, self.random)
        components = couple(
            self.generator,
            self._queue,
            self.dispatcher,
            self.bookings,
            self.vehicles,
            traffic,
            self._alarms,
            self.analyzer,
            trace,
        )
        self.simulator = Simulator(components, day.opens, trace)
        self._cpu_s = 0.0
        self._is_changing = self._has_begun = False
        self._failure = ""
        self._finished: list[Passenger] = []
        """Those who have finished, but are still among the `agents`."""
        self._has_collected = False
        """Whether the DataCollector has seen the model as it is now."""
        self._grid: RoadGrid | None = None
        self.space = MapSpace(day.network, self._places, self.random)
        """The shuttles and passengers at their exact places, which is what Mesa's own components draw."""
        self._interventions: list[Intervention] = []
        self._results: Results | None = None
        self._report: dict[str, Any] = {}
        reporters = {key: partial(_reported, key) for key in ("seed", "time_s", *SUMMARY_KEYS)}
        self.datacollector = mesa.DataCollector(model_reporters=reporters)

    @property
    def scenario(self) -> Scenario:
        if is_read_by_mesas_drawing():
            raise AttributeError("A DRTModel has no scenario of Mesa's kind.")
        return self._town

    @scenario.setter
    def scenario(self, value: object) -> None:
        if isinstance(value, Scenario | str | PathLike):
            raise AttributeError("A model keeps its scenario. Make a new DRTModel for another.")
        self._scenario = value  # Mesa 3.5 keeps an object of its own under this name.

    @property
    def now_s(self) -> float:
        """The simulated time, in seconds after midnight."""
        return self.simulator.now / MS

    @property
    def passengers(self) -> AgentList[Passenger]:
        """Those who are waiting or riding."""
        present = (passenger for passenger in self._queue.passengers.values() if not passenger.is_removed)
        return AgentList(present, self.random)

    @property
    def grid(self) -> RoadGrid:
        """The `NetworkGrid`, on which every shuttle and passenger is at the node nearest along its link."""
        if is_read_by_mesas_drawing():
            raise AttributeError("Mesa draws a DRTModel's space, since it would lay the grid out at random.")
        if self._grid is None:
            self._grid = RoadGrid(self.day.network, self.day.conditions.free_flow / MS)
            self._update_grid()
        return self._grid

    def step(self) -> None:
        """Advance by `step_s`, bring the grid up to date, and collect the KPIs so far."""
        self.advance_to(self.now_s + self.settings.step_s)
        _ = self.grid
        self._collect()

    def advance_to(self, time_s: float) -> None:
        """Simulate up to and including this time, in seconds after midnight.

        Passengers who finish meanwhile stay among the model's `agents` until it next advances or, if its
        `datacollector` has reporters for agents, until that has seen them.
        """
        self._simulate(to_ms(time_s))

    def run(self, progress: Callable[[float], None] | None = None) -> Results:
        """Simulate until the last rider is delivered. `progress` is called with the share of the day done."""
        opens, end = self.day.opens, self.day.end
        while self.running:
            self._simulate(max(self.simulator.now + _RUN_WINDOW_MS, self.simulator.next_time()), False)
            if progress:
                progress(min((self.simulator.now - opens) / (end - opens), 1))
        if not self._has_collected:
            self._simulate(self.simulator.now)  # This lets the last passengers go.
            if self._collects_agents:
                self.step()  # Mesa files agents' rows by step, so these would replace those of the last one.
            else:
                self._collect()
        return self.results()

    def results(self) -> Results:
        """The trips, drives, KPIs and audit. Before the end, they cover the requests and drives that are over."""
        self._refuse_if_failed()
        if self._results:
            return self._results
        cpu_s, analyzer = self._cpu_s - self.dispatcher.diagnosis_cpu_s, self.analyzer
        stopped_at_s = self.now_s if self.running else None
        results = collect_results(
            self.day,
            analyzer.outcomes,
            self.bookings.removed_at,
            stopped_at_s,
            analyzer.tours,
            cpu_s,
            self.simulator.trace,
            has_router=self.plugins["router"] is not None,
        )
        self._results = None if self.running else results
        return results

    def positions(self) -> pd.DataFrame:
        """Where each shuttle is now: `shuttle_id`, `x`, `y`, `state` and `load`."""
        day, xy = self.day, shuttles_xy(self.day, self.simulator.now)
        ids, loads = day.roster.shift_ids[day.shuttles["shift"]], day.shuttles["load"].copy()
        states = [shuttle.state for shuttle in self.vehicles]
        return pd.DataFrame({"shuttle_id": ids, "x": xy[:, 0], "y": xy[:, 1], "state": states, "load": loads})

    def explain(self, request_id: str | int) -> Explanation:
        """Why a request went to its shuttle, or was rejected.

        Nothing is recorded during a run. A second model repeats the day up to that decision instead.
        """
        rows = np.flatnonzero(self.day.demand.ids == str(request_id))
        if not len(rows):
            raise InputError(
                f"There is no request {request_id!r}. The column request_id of the trips lists them."
            )
        twin = DRTModel(
            self.scenario, **copy.deepcopy(self.plugins), **self._classes, **self.settings.model_dump()
        )
        return explain_by_repeating(self, twin, int(rows[0]), self._interventions)

    def intervene(self, alarm: str, agent: Passenger | Shuttle) -> None:
        """Have a cancellation or a removal handled at this instant, when the model goes on."""
        is_in_event = self._is_changing
        with nullcontext() if is_in_event else self._changing():
            if not is_in_event:
                made_at = self.simulator.now if self._has_begun else None
                self._interventions.append(Intervention(made_at, alarm, agent.index))
            if alarm == "removal":
                self.day.shuttles["is_removed"][agent.index] = True
                others = (shuttle for shuttle in self.shuttles if shuttle is not agent)
                self.shuttles = AgentList(
                    others, self.random
                )  # The caller may be going through the old list.
            self.simulator.send(self._alarms, "set", (self.simulator.now, alarm, agent))

    def take_off_grid(self, agent: mesa.Agent) -> None:
        if self._grid and agent.pos is not None:
            self._grid.remove_agent(agent)

    def _places(self) -> Places:
        return exact_places(self.day, self.simulator.now, self.shuttles, self.passengers)

    @property
    def _collects_agents(self) -> bool:
        return bool(self.datacollector.agent_reporters or self.datacollector.agenttype_reporters)

    def _wrapped_step(self, *arguments: Any, **keywords: Any) -> None:
        self._refuse_if_failed()
        super()._wrapped_step(*arguments, **keywords)

    def _refuse_if_failed(self) -> None:
        if self._failure:
            raise InputError(
                f"This model was stopped by {self._failure} at {format_clock(self.now_s)}, in the middle of an event, "
                "so the rest of its day would be wrong. Make a new DRTModel and run that."
            )
        if self._is_changing:
            raise InputError(
                "This model is in the middle of an event, or was interrupted in one, so it can neither advance nor "
                "give results. After an interrupt, make a new DRTModel and run that."
            )

    @contextmanager
    def _changing(self) -> Iterator[None]:
        """An error or an interrupt within this block may leave the model half changed, and so ends its day."""
        self._refuse_if_failed()
        self._is_changing = True
        try:
            yield
        except BaseException as error:
            self._failure = type(error).__name__
            raise
        self._is_changing = False

    def _simulate(self, until: int, updates_grid: bool = True) -> None:
        if until < self.simulator.now:
            raise InputError(
                f"The model is at {format_clock(self.now_s)} and cannot go back. Make a new one."
            )
        with self._changing():
            started = time.thread_time()
            if self._has_collected or not self._collects_agents:
                self.let_go(self._finished)
                self._finished = []
            if self.running:
                self._has_begun, self._has_collected = True, False
                self.simulator.run_until(until)
                finished = self.analyzer.record()
                self._finished += finished
                if self._grid:
                    for passenger in finished:
                        self.take_off_grid(passenger)
                self._cpu_s += time.thread_time() - started
                self.running = not self.day.is_over(until)
            if updates_grid:
                self._update_grid()

    def _run_until_paused(self) -> bool:
        """Go on until a plug-in raises `Pause`, or else to the end. Returns whether it was paused.

        This is called for each request, so it leaves the bookkeeping to `_simulate`, at the end of each window.
        """
        self._is_changing = False
        self._refuse_if_failed()
        while self.running:
            started, self._is_changing = time.thread_time(), True
            until = max(
                (self.simulator.now // _RUN_WINDOW_MS + 1) * _RUN_WINDOW_MS, self.simulator.next_time()
            )
            try:
                self.simulator.run_until(until)
            except Pause:
                return True
            except BaseException as error:
                self._failure = type(error).__name__
                raise
            finally:
                self._cpu_s += time.thread_time() - started
            self._is_changing = False
            self._simulate(until, updates_grid=False)
        return False

    def _collect(self) -> None:
        kpis = self.analyzer.running_totals(self.generator.made) if self.running else self.results().summary
        self._report = {"seed": self.settings.seed, "time_s": self.now_s, **kpis}
        collect_whole_row(self.datacollector, self)
        self._has_collected = True

    def _update_grid(self) -> None:
        """The grid is kept up to date only once someone has asked for it."""
        if self._grid is not None:
            move_on_grid(self._grid, self.day, self.simulator.now, self.shuttles, self.passengers)

    def __repr__(self) -> str:
        state = f"at {format_clock(self.now_s)}" if self.running else "finished"
        return (
            f"DRTModel({self.scenario.name!r}, {len(self.shuttles)} shuttles, seed {self.settings.seed}, "
            f"{self.generator.made:,} of {len(self.day.demand):,} requests made, {state})"
        )

    def _repr_html_(self) -> str:
        totals = pd.DataFrame([self.analyzer.running_totals(self.generator.made)])
        return f"<p>{escape(repr(self))}</p>{totals.to_html(index=False, na_rep='', float_format='{:.1f}'.format)}"


def _reported(key: str, model: DRTModel) -> Any:
    return model._report.get(key)
