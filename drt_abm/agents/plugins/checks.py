"""A user extends a model with plug-ins and with subclasses of its agents, which are checked here."""

from typing import Any

from drt_abm.agents.dispatcher import Dispatcher
from drt_abm.agents.passenger import Passenger
from drt_abm.agents.shuttle import Shuttle
from drt_abm.dispatch.plugins.protocols import PLUGIN_METHODS
from drt_abm.errors import InputError

AGENT_CLASSES = {"passenger_class": Passenger, "shuttle_class": Shuttle, "dispatcher_class": Dispatcher}


def check_extensions(extensions: dict[str, Any]) -> None:
    """Raise an `InputError` if a plug-in lacks its method, or a class is not a subclass of ours."""
    for name, method in PLUGIN_METHODS.items():
        plugin = extensions[name]
        if plugin is not None and (isinstance(plugin, type) or not hasattr(plugin, method)):
            raise InputError(
                f"Settings: {name} = {plugin!r} is not allowed: give an object with a method {method}."
                + (f" For this class, write {plugin.__name__}()." if isinstance(plugin, type) else "")
            )
    for name, base in AGENT_CLASSES.items():
        if not (isinstance(extensions[name], type) and issubclass(extensions[name], base)):
            raise InputError(
                f"Settings: {name} = {extensions[name]!r} is not allowed: give a subclass of {base.__name__}."
            )
