"""The live view is a widget, which a notebook shows directly and the Solara app fills its page with."""

import logging
import threading
from os import PathLike
from typing import TYPE_CHECKING, Any

from drt_abm.engine.clock import parse_clock
from drt_abm.errors import InputError, require
from drt_abm.live.session import Session
from drt_abm.model import DRTModel
from drt_abm.reports.bundler import script, stylesheet
from drt_abm.scenario.files.load import load_scenario
from drt_abm.scenario.scenario import Scenario

if TYPE_CHECKING:
    import anywidget
else:
    anywidget = require("anywidget", "app", "The live view")


class LiveView(anywidget.AnyWidget):
    """A live view shows a running model on a map, with its controls. It needs the `app` extra.

    Args:
        scenario: A scenario or the path of its folder. The default is the built-in town.
        **keywords: Settings, such as `shuttles=15`, and the plug-ins that `DRTModel` takes. Each model that the
            view makes gets its own copy of the plug-ins. As on the command line, the seed is 0 unless it is given.

    Raises:
        InputError: The scenario cannot be read, or a setting is not allowed.
    """

    _esm = script("live.js")
    _css = stylesheet("view.css", "live.css")

    def __init__(self, scenario: str | PathLike[str] | Scenario | None = None, **keywords: Any) -> None:
        session = Session(load_scenario(scenario), keywords)
        super().__init__()
        self._session = session
        self._busy = threading.Lock()
        self.on_msg(self._answer)

    @property
    def model(self) -> DRTModel:
        """Return the model on show. Changing a setting, or going back in time, replaces it."""
        return self._session.model

    def go_to(self, time: str | float) -> None:
        """Show a time of day, or the start or end of service if it lies outside them.

        Args:
            time: Text such as `"08:30"`, or seconds after midnight.

        Raises:
            InputError: The text is not a time of day.
        """
        try:
            time_s = parse_clock(time) if isinstance(time, str) else time
        except ValueError as error:
            raise InputError(f"Cannot go to {time!r}: {error}.") from None
        with self._busy:
            self.send(self._session.go_to(time_s))

    def _answer(self, _: object, question: dict[str, Any], __: object) -> None:
        with self._busy:
            try:
                reply = self._session.answer(question)
            except Exception as error:  # Such as a fault in a plug-in. The page must not wait for ever.
                logging.getLogger(__name__).exception("The live view could not answer %s", question)
                reply = {
                    "error": f"The simulation failed ({type(error).__name__}: {error}). Reset to start again."
                }
                reply["failed"] = True
            self.send(reply | {"asker": question.get("asker")})

    def __repr__(self) -> str:
        return f"LiveView({self.model!r})"
