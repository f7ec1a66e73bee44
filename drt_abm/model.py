"""This is the Mesa model: one day of the paper's components, which pass messages to each other through ports.

To follow a request, read these files of `agents/` in turn: `generator`, `passenger_queue`, `schedule_manager`,
`dispatcher` and `shuttle`. The Dispatcher's algorithms begin in `dispatch/decide.py`.
"""

import copy
import time
from collections.abc import Callable
from contextlib import nullcontext
from html import escape
from os import PathLike
from typing import Any

import mesa
import pandas as pd

from drt_abm.agents.alarms import Alarm, AlarmKind, Alarms
from drt_abm.agents.analyzer import Analyzer
from drt_abm.agents.coupling import couple
from drt_abm.agents.dispatcher import Dispatcher
from drt_abm.agents.generator import Generator
from drt_abm.agents.passenger import Passenger
from drt_abm.agents.passenger_queue import PassengerQueue
from drt_abm.agents.plugins.checks import check_extensions
from drt_abm.agents.schedule_manager import ScheduleManager
from drt_abm.agents.shuttle import Shuttle
from drt_abm.agents.traffic import Traffic
from drt_abm.collecting import Collection, collects_agents
from drt_abm.dispatch.plugins.explanation import Explanation
from drt_abm.dispatch.plugins.protocols import (
    Assigner,
    BatchAssigner,
    CandidateSelector,
    Plugins,
    Rebalancer,
    Router,
)
from drt_abm.dispatch.plugins.queries import DispatchQueries
from drt_abm.engine.clock import MS, format_clock, to_ms
from drt_abm.engine.devs import Simulator
from drt_abm.engine.interrupts import InterruptGuard
from drt_abm.errors import InputError
from drt_abm.explain import Intervention, explain_by_repeating, request_number
from drt_abm.fleet.service_day import ServiceDay
from drt_abm.mesa_compat import AgentList, MesaModel, is_read_by_mesas_drawing
from drt_abm.results.collect import collect_results
from drt_abm.results.results import Results
from drt_abm.scenario.files.load import load_scenario
from drt_abm.scenario.run_settings import settings_for
from drt_abm.scenario.scenario import Scenario
from drt_abm.scenario.streams import choose_seed
from drt_abm.settings import Settings
from drt_abm.space import MapSpace, Places, RoadGrid, exact_places, move_on_grid, shuttles_xy

RUN_WINDOW = 900 * MS
"""A run goes this far at a time, and in between lets finished passengers go and reports its progress."""


class DRTModel(MesaModel):
    """A `DRTModel` simulates one day of on-demand shuttles.

    Args:
        scenario: A scenario's folder, a `Scenario`, or None for the built-in, generated town.
        rng: Mesa's name for the setting `seed`.
        replication: The number of an experiment's replication, whose seed is then derived from `seed`.
        selector: An object that selects the candidates, in place of FD-CVS.
        assigner: An object that chooses among the offers, in place of SA-VA.
        router: An object that gives the links' times, in place of CA-PP's.
        batch_assigner: An object that answers requests in batches, in place of the whole decision.
        rebalancer: An object that moves idle shuttles, in place of the setting `rebalance`.
        passenger_class: The subclass of `Passenger` to make the riders from.
        shuttle_class: The subclass of `Shuttle` to make the fleet from.
        dispatcher_class: The subclass of `Dispatcher` to use.
        trace: Whether to record every message and change of state.
        **kwargs: Any of the `Settings`. As in any Mesa model, a run with no `seed`, here or in the scenario, draws a
            fresh one, which `settings.seed` records.

    Raises:
        InputError: The scenario, a setting, a plug-in or a class is not allowed.
    """

    running: bool
    """This is true until the day is over."""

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
        self.settings: Settings = settings_for(self._town, kwargs | {"seed": seed})
        """These are the settings of this run."""
        super().__init__(rng=self.settings.seed)
        self.plugins = Plugins(selector, assigner, router, batch_assigner, rebalancer)
        self._classes: dict[str, Any] = {
            "passenger_class": passenger_class,
            "shuttle_class": shuttle_class,
            "dispatcher_class": dispatcher_class,
        }
        check_extensions(self.plugins._asdict() | self._classes)
        self.day = day = ServiceDay(self._town, self.settings, has_router=router is not None)
        self.dispatch_queries = DispatchQueries(day)
        self.riders_may_not_show = passenger_class.shows_up is not Passenger.shows_up or bool(
            day.demand.no_show.any()
        )

        # These are the paper's components, with our Traffic and Alarms.
        traffic = Traffic(day, router)
        self._alarms = Alarms()
        self.generator = Generator(self, passenger_class)
        self.passenger_queue = PassengerQueue()
        self.analyzer = Analyzer(day)
        self.vehicles: list[Shuttle] = []
        """This has every shuttle by its number, also those that were removed."""
        self.schedule_manager = ScheduleManager(
            self.dispatch_queries,
            self.passenger_queue.passengers,
            self.vehicles,
            passenger_class,
            shuttle_class,
        )
        self.dispatcher: Dispatcher = dispatcher_class(self)
        """This is the agent that answers requests."""
        for _ in day.shuttles:
            self.vehicles.append(shuttle_class(self))
        self.shuttles: AgentList[Shuttle] = AgentList(self.vehicles, self.random)
        """These shuttles have not been removed. The list also has the methods of an `AgentSet`."""
        self.simulator = Simulator(couple(self, traffic, self._alarms), day.opens, trace)

        # Through these, Mesa sees them.
        self._grid: RoadGrid | None = None
        self.space: MapSpace = MapSpace(day.network, self._places, self.random)
        """This has the shuttles and passengers at their exact places, and is what Mesa's own components draw."""
        self.__collection = Collection()
        self.datacollector: mesa.DataCollector = self.__collection.usual_collector()
        """This gets a row of KPIs at each step. Put your own here to record more."""

        # Two underscores keep these apart from whatever a subclass calls its own attributes.
        self.__open_requests = self.passenger_queue.passengers
        self.__removed_at = self.schedule_manager.removed_at
        self.__guard = InterruptGuard(self.simulator)
        self._has_begun = False
        self._interventions: list[Intervention] = []
        self._cpu_s = 0.0
        self._results: Results | None = None

    # Simulating

    def step(self) -> None:
        """Advance by `step_s`, bring the grid up to date, and collect the KPIs so far."""
        self.advance_to(self.now_s + self.settings.step_s)
        _ = self.grid
        self._collect()

    def advance_to(self, time_s: float) -> None:
        """Simulate up to and including a time.

        Passengers who finish meanwhile stay among the model's `agents` until it next advances or, if its
        `datacollector` has reporters for agents, until that has seen them.

        Args:
            time_s: The time, in seconds after midnight.
        """
        self._simulate(to_ms(time_s))

    def run(self, progress: Callable[[float], None] | None = None) -> Results:
        """Simulate until the last rider is delivered, and return the results.

        Args:
            progress: A function that is called now and then with the share of the day that is done.
        """
        simulator, day = self.simulator, self.day
        while self.running:
            self._simulate(max(simulator.now + RUN_WINDOW, simulator.next_time()), updates_grid=False)
            if progress:
                progress(min((simulator.now - day.opens) / (day.end - day.opens), 1))
        if not self.__collection.is_up_to_date:
            self._simulate(simulator.now)  # This lets the last passengers go.
            if collects_agents(self.datacollector):
                self.step()  # Mesa files agents' rows by step, so these would replace those of the last one.
            else:
                self._collect()
        return self.results()

    def run_until_paused(self, pause_if: Callable[[], bool]) -> bool:
        """Simulate until `pause_if` is true before an event, or else to the end. Return whether the model paused.

        This is for the Gymnasium environments, and is no part of the public interface.
        """
        simulator = self.simulator
        self.__guard.is_paused = False
        while self.running and not self.__guard.is_paused:
            end_of_window = (simulator.now // RUN_WINDOW + 1) * RUN_WINDOW
            self._simulate(max(end_of_window, simulator.next_time()), updates_grid=False, pause_if=pause_if)
        return self.__guard.is_paused

    def _simulate(
        self, until: int, updates_grid: bool = True, pause_if: Callable[[], bool] | None = None
    ) -> None:
        if until < self.simulator.now:
            raise InputError(
                f"The model is at {format_clock(self.now_s)} and cannot go back. Make a new one."
            )
        with self.__guard.changing():
            started = time.thread_time()
            self.__collection.let_finished_go(self.datacollector)
            if self.running:
                self._has_begun = True
                self.__collection.is_up_to_date = False
                if self.simulator.run_until(until, pause_if):
                    self.__take_stock()
                else:
                    self.__guard.is_paused = True
                self._cpu_s += time.thread_time() - started
            if updates_grid:
                self._update_grid()

    def __take_stock(self) -> None:
        """Record the passengers who have finished, and see whether the day is over."""
        finished = self.analyzer.record()
        self.__collection.finished += finished
        if self._grid:
            for passenger in finished:
                self.take_off_grid(passenger)
        self.running = not self.day.is_over(self.simulator.now)

    def _wrapped_step(self, *arguments: Any, **keywords: Any) -> None:
        self.__guard.check()
        super()._wrapped_step(*arguments, **keywords)

    def intervene(self, kind: AlarmKind, agent: Passenger | Shuttle) -> None:
        """Have an agent's cancellation or removal handled at this instant, when the model goes on."""
        now, is_from_outside = self.simulator.now, not self.__guard.is_in_event
        with self.__guard.changing() if is_from_outside else nullcontext():
            if is_from_outside:  # An explanation must repeat it. One made in an event repeats itself.
                self._interventions.append(Intervention(now if self._has_begun else None, kind, agent.index))
            if kind == "removal":
                self.day.shuttles["is_removed"][agent.index] = True
                # This is a new list, because the caller may be going through the old one.
                self.shuttles = AgentList(
                    (other for other in self.shuttles if other is not agent), self.random
                )
            self._alarms.receive_set(now, Alarm(now, kind, agent))
            self.simulator.schedule(self._alarms)

    # Looking at the model

    @property
    def now_s(self) -> float:
        """Return the simulated time, in seconds after midnight."""
        return self.simulator.now / MS

    @property
    def scenario(self) -> Scenario:
        """Return the town and its demand."""
        if is_read_by_mesas_drawing():
            raise AttributeError("A DRTModel has no scenario of Mesa's kind.")
        return self._town

    @scenario.setter
    def scenario(self, value: object) -> None:
        if isinstance(value, Scenario | str | PathLike):
            raise AttributeError("A model keeps its scenario. Make a new DRTModel for another.")
        self._scenario = value  # Mesa 3.5 keeps an object of its own under this name.

    @property
    def passengers(self) -> AgentList[Passenger]:
        """Return the passengers whose requests are not over, as a list that also has the methods of an `AgentSet`."""
        present = self.__open_requests.values()
        return AgentList((passenger for passenger in present if not passenger.is_removed), self.random)

    @property
    def grid(self) -> RoadGrid:
        """Return the `NetworkGrid`, on which every shuttle and passenger is at the node nearest along its link."""
        if is_read_by_mesas_drawing():
            raise AttributeError("Mesa draws a DRTModel's space, since it would lay the grid out at random.")
        if self._grid is None:
            self._grid = RoadGrid(self.day.network, self.day.conditions.free_flow / MS)
            self._update_grid()
        return self._grid

    def positions(self) -> pd.DataFrame:
        """Return where each shuttle is now, in the columns `shuttle_id`, `x`, `y`, `state` and `load`."""
        day = self.day
        xy = shuttles_xy(day, self.simulator.now)
        return pd.DataFrame(
            {
                "shuttle_id": day.roster.shift_ids[day.shuttles["shift"]],
                "x": xy[:, 0],
                "y": xy[:, 1],
                "state": [shuttle.state for shuttle in self.vehicles],
                "load": day.shuttles["load"].copy(),
            }
        )

    def results(self) -> Results:
        """Return the trips, drives, KPIs and audit. Before the end, they cover what is over."""
        self.__guard.check()
        if self._results:
            return self._results
        results = collect_results(
            self.day,
            self.analyzer.outcomes,
            self.__removed_at,
            self.now_s if self.running else None,
            self.analyzer.tours,
            self._cpu_s - self.dispatcher.diagnosis_cpu_s,
            self.simulator.trace,
            has_router=self.plugins.router is not None,
        )
        self._results = None if self.running else results
        return results

    def explain(self, request_id: str | int) -> Explanation:
        """Return why a request went to its shuttle, or was rejected. A second model repeats the day to find out.

        Args:
            request_id: The request's id, as in the trips.
        """
        r = request_number(self, request_id)
        plugins = copy.deepcopy(self.plugins._asdict())
        twin = DRTModel(self.scenario, **plugins, **self._classes, **self.settings.model_dump())
        return explain_by_repeating(self, twin, r, self._interventions)

    def take_off_grid(self, agent: mesa.Agent) -> None:
        """Take an agent who leaves the model off the grid."""
        if self._grid and agent.pos is not None:
            self._grid.remove_agent(agent)

    def _update_grid(self) -> None:
        """Move the agents on the grid, once someone has asked for it."""
        if self._grid is not None:
            move_on_grid(self._grid, self.day, self.simulator.now, self.shuttles, self.passengers)

    def _places(self) -> Places:
        return exact_places(self.day, self.simulator.now, self.shuttles, self.passengers)

    def _collect(self) -> None:
        kpis = self.analyzer.running_totals(self.generator.made) if self.running else self.results().summary
        self.__collection.collect(self, {"seed": self.settings.seed, "time_s": self.now_s, **kpis})

    def __repr__(self) -> str:
        state = f"at {format_clock(self.now_s)}" if self.running else "finished"
        return (
            f"DRTModel({self.scenario.name!r}, {len(self.shuttles)} shuttles, seed {self.settings.seed}, "
            f"{self.generator.made:,} of {len(self.day.demand):,} requests made, {state})"
        )

    def _repr_html_(self) -> str:
        totals = pd.DataFrame([self.analyzer.running_totals(self.generator.made)])
        return f"<p>{escape(repr(self))}</p>{totals.to_html(index=False, na_rep='', float_format='{:.1f}'.format)}"
