"""Checks the plug-ins and the agents' classes that a user gives a model."""

from typing import Any

from drt_abm.agents.dispatcher import Dispatcher
from drt_abm.agents.passenger import Passenger
from drt_abm.agents.shuttle import Shuttle
from drt_abm.dispatch.plugins.protocols import PLUGIN_METHODS
from drt_abm.errors import InputError

AGENT_CLASSES = {"passenger_class": Passenger, "shuttle_class": Shuttle, "dispatcher_class": Dispatcher}


def check_extensions(plugins: dict[str, Any], classes: dict[str, Any]) -> None:
    for name, method in PLUGIN_METHODS.items():
        plugin = plugins[name]
        if plugin is not None and (isinstance(plugin, type) or not hasattr(plugin, method)):
            raise InputError(
                f"Settings: {name} = {plugin!r} is not allowed: give an object with a method {method}."
                + (f" For this class, write {plugin.__name__}()." if isinstance(plugin, type) else "")
            )
    for name, base in AGENT_CLASSES.items():
        if not (isinstance(classes[name], type) and issubclass(classes[name], base)):
            raise InputError(
                f"Settings: {name} = {classes[name]!r} is not allowed: give a subclass of {base.__name__}."
            )
