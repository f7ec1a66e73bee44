"""The guard keeps other web sites away from a server on this machine.

Any page that the user visits can send requests to 127.0.0.1, and can read the answers if it points a name of its own
at that address. Browsers say truthfully which name they used and which page is asking, so both are checked.
"""

import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d+)?")  # Any port, as a tunnel may change it.
_REFUSAL = "drt-abm answers only its own pages, at the address that it printed when it started."


def is_from_our_page(headers: Headers) -> bool:
    """Say whether a request names this machine, and comes from its own page or from a link that the user followed."""
    host = headers.get("host", "").lower()
    if not _LOOPBACK.fullmatch(host):
        return False
    if "origin" in headers:
        return headers["origin"].lower() == f"http://{host}"
    is_from_elsewhere = headers.get("sec-fetch-site") in ("cross-site", "same-site")
    is_a_followed_link = headers.get("sec-fetch-dest") == "document"
    return is_a_followed_link or not is_from_elsewhere


class Guard:
    """A guard wraps an ASGI app, refuses requests and websockets from elsewhere, and lets no other site frame it."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message)["X-Frame-Options"] = "SAMEORIGIN"
            await send(message)

        if scope["type"] == "lifespan" or is_from_our_page(Headers(scope=scope)):
            await self._app(scope, receive, send_with_headers)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await PlainTextResponse(_REFUSAL, 403)(scope, receive, send)
