"""These functions serve a Solara app to this machine alone."""

import os
import socket
import threading
import warnings
import webbrowser
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from drt_abm.errors import InputError, require
from drt_abm.live.session import Session
from drt_abm.scenario.files.load import load_scenario
from drt_abm.scenario.scenario import Scenario

HOST = "127.0.0.1"
_USUAL_PORT = 8765

SERVED: dict[str, Any] = {}
"""These are the arguments of each tab's `LiveView`. Solara imports the app by name, so they cannot be passed."""


def choose_port(asked: int | None) -> int:
    """Return the port asked for or, if none was, the usual one, or any other if that is taken."""
    try:
        with socket.create_server((HOST, _USUAL_PORT if asked is None else asked)) as trial:
            return trial.getsockname()[1]
    except OSError as error:
        if asked is None:
            return choose_port(0)
        why = os.strerror(error.errno) if error.errno else error
        raise InputError(f"--port {asked}: this port cannot be used ({why}). Choose another.") from None


def _warm_up(scenario: Scenario, overrides: Mapping[str, Any]) -> None:
    """Check the settings, and compile whatever a click may need, before a page is kept waiting for it."""
    Session(scenario, overrides)
    trial = Session(load_scenario(), {"policy": "best", "start": "08:00", "end": "08:10"})
    for action, *arguments in (
        ("select", 0),
        ("advance", 300),
        ("explain_next", None),
        ("change", "policy", "paper"),
    ):
        trial.answer({"action": action, "arguments": arguments})


def serve(scenario: Scenario, overrides: Mapping[str, Any], port: int, open_browser: bool) -> None:
    """Serve the live view of a scenario, until it is interrupted."""
    for module in ("anywidget", "solara.server"):
        require(module, "app", "The live view")
    _warm_up(scenario, overrides)
    SERVED.update(overrides, scenario=scenario)
    serve_solara("drt_abm.viz.app", port, open_browser)


def quieten_solara() -> None:
    """Turn off Solara's branding, its reports to its makers, and its development mode, which calls on them too."""
    from solara.server import settings

    settings.telemetry.mixpanel_enable = False
    settings.main.mode = "production"
    settings.theme.show_banner = False
    settings.theme.loader = "plain"
    settings.theme.title = "drt-abm"
    # This warning concerns pages that are embedded in other sites.
    warnings.filterwarnings("ignore", "Cookies with samesite=none")


def serve_solara(module: str, port: int, open_browser: bool, routes: Sequence[Any] = ()) -> None:
    """Serve the Solara app in `module`, and any Starlette `routes` of our own, to this machine's user alone."""
    os.environ["SOLARA_APP"] = module
    quieten_solara()
    import uvicorn
    from solara.server import starlette as solara_server
    from starlette.applications import Starlette

    from drt_abm.live.guard import Guard

    address = f"http://{HOST}:{port}/"

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            print(
                f"drt-abm is at {address}\nLeave this window open while you work. Ctrl+C stops it.",
                flush=True,
            )
            if open_browser:
                threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    app = Starlette(
        routes=[*routes, *solara_server.routes],
        lifespan=solara_server.lifespan,
        middleware=solara_server.middleware,
    )
    config = uvicorn.Config(
        Guard(app),
        HOST,
        port,
        loop="asyncio",
        log_level="error",
        proxy_headers=False,
        timeout_graceful_shutdown=3,
    )
    with suppress(KeyboardInterrupt):
        Server(config).run()
