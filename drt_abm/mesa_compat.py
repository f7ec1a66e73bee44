"""These are the parts of Mesa that differ between its versions, or that need help to suit this model."""

import copy
import sys
from collections.abc import Callable, Iterable
from random import Random
from typing import Any, TypeVar

import cloudpickle
import mesa
from mesa.agent import AgentSet

from drt_abm.errors import InputError

A = TypeVar("A", bound=mesa.Agent)
_ID_COUNTERS = getattr(mesa.Agent, "_ids", None)
"""Mesa 3.3 keeps each model's counter in this class-wide dict, so it never frees a model, and a copy starts from 1."""


class MesaModel(mesa.Model):
    """This Mesa model can be freed, copied and pickled, and its `step` never does nothing in silence."""

    _agents_made = 0

    if _ID_COUNTERS is not None:

        def register_agent(self, agent: mesa.Agent) -> None:
            """Register an agent as Mesa does, with an id from a counter that the model itself holds."""
            _ID_COUNTERS.pop(self, None)  # type: ignore[union-attr]
            agent.unique_id = self._agents_made = self._agents_made + 1
            super().register_agent(agent)

    def _wrapped_step(self, *arguments: Any, **keywords: Any) -> None:
        """Take a step for `model.step()`. Mesa 3.5 stops scheduling steps once one has raised an exception."""
        steps = self.steps
        super()._wrapped_step(*arguments, **keywords)
        if self.steps == steps:
            raise InputError(
                "An earlier step of this model was interrupted, and Mesa takes no more after that. "
                "Make a new DRTModel and run that."
            )

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: _portable_collector(value) if isinstance(value, mesa.DataCollector) else value
            for name, value in vars(self).items()
        }


class _PortableReporter:
    """This wraps the local function that Mesa makes of an attribute's name, which `pickle` would refuse."""

    def __init__(self, reporter: Callable[..., Any]) -> None:
        self._reporter = reporter

    def __reduce__(self) -> tuple[Any, ...]:
        return cloudpickle.loads, (cloudpickle.dumps(self._reporter),)

    def __deepcopy__(self, _: object) -> Callable[..., Any]:
        return self._reporter


def _portable_collector(collector: mesa.DataCollector) -> mesa.DataCollector:
    def portable(reporters: dict[str, Any]) -> dict[str, Any]:
        return {
            name: _PortableReporter(reporter)
            if getattr(reporter, "__module__", None) == mesa.DataCollector.__module__
            else reporter
            for name, reporter in reporters.items()
        }

    twin = copy.copy(collector)
    twin.agent_reporters = portable(collector.agent_reporters)
    twin.agenttype_reporters = {kind: portable(own) for kind, own in collector.agenttype_reporters.items()}
    return twin


def collect_whole_row(collector: mesa.DataCollector, model: mesa.Model) -> None:
    """Collect a row, or nothing. Mesa adds to one column after another, so an interrupt would leave them uneven."""
    columns = [*collector.model_vars.values(), getattr(collector, "_collection_steps", [])]
    lengths = [len(column) for column in columns]
    try:
        collector.collect(model)
    except BaseException:
        for column, length in zip(columns, lengths, strict=True):
            del column[length:]
        raise


class AgentList(list[A]):
    """This list of agents also has the methods of an `AgentSet`, such as `select`, `get`, `do` and `groupby`."""

    def __init__(self, agents: Iterable[A], random: Random) -> None:
        super().__init__(agents)
        self.random = random

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "random":
            raise AttributeError(name)
        return getattr(AgentSet(self, random=self.random), name)

    def sort(self, *by: Any, **options: Any) -> Any:
        """Sort as a list does if given `key=function` and `reverse`, and otherwise as an `AgentSet` does."""
        if by or isinstance(options.get("key"), str) or not options.keys() <= {"key", "reverse"}:
            return AgentSet(self, random=self.random).sort(*by, **options)
        super().sort(**options)
        return self


AgentSet.register(AgentList)


def is_read_by_mesas_drawing() -> bool:
    """Return whether the property that calls this is being read by `mesa.visualization`.

    That package looks for attributes by name, and has no option to say what they hold. It takes any `scenario` for
    one of Mesa's own, prefers a `grid` to a `space`, and needs a network's nodes to be numbered from 0. Released
    programs hand it a `DRTModel`, so the properties that it reads must know who is asking.
    """
    reader = sys._getframe(2)  # noqa: SLF001 (Python documents this function)
    return reader.f_globals.get("__name__", "").startswith("mesa.visualization")
