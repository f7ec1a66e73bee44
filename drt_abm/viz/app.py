"""The Solara app gives each browser tab a live view of its own.

`drt-abm app` serves it, and so does `solara run drt_abm.viz.app`, for which DRT_ABM_SCENARIO names the scenario.
"""

import os
from collections.abc import Callable
from typing import Any

import solara

from drt_abm.live.server import SERVED, quieten_solara
from drt_abm.live.widget import LiveView
from drt_abm.scenario.files.load import load_scenario

quieten_solara()  # Solara imports this module before it would report to its makers.

_KEYWORDS = SERVED or {"scenario": load_scenario(os.environ.get("DRT_ABM_SCENARIO") or None)}


@solara.component
def Page() -> None:
    """Fill the tab with a live view."""
    view = solara.use_memo(lambda: LiveView(**_KEYWORDS), [])

    def close_with_the_tab() -> Callable[[], None]:
        return view.close

    solara.use_effect(close_with_the_tab, [])
    solara.Div(children=[view], classes=["drt-window"])


@solara.component
def Layout(children: list[Any]) -> None:
    """Replace Solara's own layout, which adds a bar and margins."""
    solara.Div(children=children)
