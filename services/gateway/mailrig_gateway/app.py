"""Hands each request to its dialect."""

import asyncio
import importlib

from starlette.types import ASGIApp, Receive, Scope, Send

from mailrig_gateway.http.context import Gateway
from mailrig_gateway.native import app as native

# By the first segments of the path. Each is loaded with its first request: most instances use few of them,
# and together they would add seconds to every start.
_DIALECTS = {
    "mcp": "mcp",
    "api/json": "testmail",
    "v1": "mailforge",
    "mail": "mailbaby",
    "ping": "mailbaby",
    "api/v2": "mailhog",
    **dict.fromkeys(("api/v1", "api/events", "view", "livez", "readyz"), "mailpit"),
    **dict.fromkeys(("resend", "ses", "sendgrid", "postmark", "mailgun"), "vendors"),
}
# Mailpit has the rest of /api/v1, and calls a single one `message`.
_ONE_OF_MAILHOGS = "api/v1/messages/"


def _dialect_of(path: str) -> str | None:
    if (path := path.strip("/")).startswith(_ONE_OF_MAILHOGS):
        return "mailhog"
    segments = path.split("/", 2)
    return _DIALECTS.get("/".join(segments[:2])) or _DIALECTS.get(segments[0])


class App:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._native = native.build(gateway)
        self._loaded: dict[str, ASGIApp] = {}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        name = _dialect_of(scope["path"])
        if name and name not in self._loaded:
            module = await asyncio.to_thread(importlib.import_module, f"mailrig_gateway.{name}.app")
            self._loaded[name] = module.build(self._gateway)
        await (self._loaded[name] if name else self._native)(scope, receive, send)
