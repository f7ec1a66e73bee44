"""The planner's Solara app gives each tab one widget, which asks a session for what it shows.

The address `/?watch=NAME` is the live view of an alternative, which the page opens in a frame.
"""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs

import anywidget
import solara

from drt_abm.errors import InputError
from drt_abm.live.widget import LiveView
from drt_abm.planner.server import SERVED
from drt_abm.planner.session import Session
from drt_abm.planner.workspace import ALTERNATIVES
from drt_abm.reports.bundler import script, stylesheet

_ASSETS = Path(__file__).with_name("assets")


class Planner(anywidget.AnyWidget):
    """This widget passes the page's questions to a session, and sends back the replies."""

    _esm = script(_ASSETS / "planner.js")
    _css = stylesheet(_ASSETS / "planner.css")

    def __init__(self) -> None:
        super().__init__()
        self._session = Session(SERVED["workspace"], SERVED["tasks"])
        self.on_msg(self._answer)

    def _answer(self, _: object, question: dict[str, Any], __: object) -> None:
        try:
            reply = self._session.answer(question)
        except Exception as error:  # The page must not wait for ever.
            logging.getLogger(__name__).exception("The planner could not answer %s", question.get("action"))
            reply = {"error": f"drt-abm failed at that ({type(error).__name__}: {error}). Your work is kept."}
        self.send(reply | {"number": question.get("number")})


def _view(watched: str | None) -> anywidget.AnyWidget | str:
    """Return the tab's widget, or a message that says why there is none."""
    if watched is None:
        return Planner()
    workspace = SERVED["workspace"]
    try:
        return LiveView(workspace.lineage(workspace.folder(ALTERNATIVES, watched))[0])
    except InputError as error:
        return workspace.with_relative_paths(str(error))


@solara.component
def Page() -> None:
    """Fill the tab with the planner, or with the live view that its address names."""
    watched = parse_qs(solara.use_router().search or "").get("watch", [None])[0]
    view = solara.use_memo(lambda: _view(watched), [watched])

    def close_with_the_tab() -> Callable[[], None] | None:
        return None if isinstance(view, str) else view.close

    solara.use_effect(close_with_the_tab, [view])
    solara.Div(children=[view], classes=["drt-window"])


@solara.component
def Layout(children: list[Any]) -> None:
    """Replace Solara's own layout, which adds a bar and margins."""
    solara.Div(children=children)
