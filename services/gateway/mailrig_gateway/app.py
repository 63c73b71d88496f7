"""Hands each request to its dialect."""

import asyncio
import importlib

from starlette.types import ASGIApp, Receive, Scope, Send

from mailrig_gateway.http.context import Gateway
from mailrig_gateway.native import app as native

# By the path, or its first segment. Each is loaded with its first request: most instances use none of them,
# and together they would add two seconds to every start.
_DIALECTS = {"mcp": "mcp", "api/json": "testmail", "v1": "mailforge", "mail": "mailbaby", "ping": "mailbaby"}


class App:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._native = native.build(gateway)
        self._loaded: dict[str, ASGIApp] = {}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        path = scope["path"].strip("/")
        name = _DIALECTS.get(path) or _DIALECTS.get(path.partition("/")[0])
        if name and name not in self._loaded:
            module = await asyncio.to_thread(importlib.import_module, f"mailrig_gateway.{name}.app")
            self._loaded[name] = module.build(self._gateway)
        await (self._loaded[name] if name else self._native)(scope, receive, send)
