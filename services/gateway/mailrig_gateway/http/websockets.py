"""Lets a WebSocket pass as a GET, so that it meets the same limits, logins and errors as any request."""

import asyncio
from dataclasses import dataclass
from typing import Any

from fastapi import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocket

from mailrig_contracts import subjects
from mailrig_runtime.errors import Unavailable
from mailrig_runtime.jetstream.log import EventLog

# Any other route would have its whole reply held in memory, as the refusal of a handshake is.
_PATHS = ("/api/events",)
_SCHEMES = {"ws": "http", "wss": "https"}


@dataclass(frozen=True, slots=True)
class Handshake:
    """A route accepts it with a response that sends ASGI's `websocket.*` messages."""

    head: int
    """The log's last sequence when it arrived. Clients do not wait for it to end before they send mail."""

    @staticmethod
    def of(request: Request) -> "Handshake | None":
        return request.scope.get("handshake")


def protocol(**arguments: Any) -> asyncio.Protocol:
    """For uvicorn. Its library is loaded with the first WebSocket, since most instances never get one."""
    from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol

    return WebSocketsSansIOProtocol(**arguments)


class WebSockets:
    def __init__(self, app: ASGIApp, log: EventLog) -> None:
        self._app = app
        self._log = log

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "websocket":
            return await self._app(scope, receive, send)

        async def send_or_refuse(message: Message) -> None:
            is_http = message["type"].startswith("http.")
            await send({**message, "type": f"websocket.{message['type']}"} if is_http else message)

        refuse = WebSocket(scope, receive, send).send_denial_response
        if scope["path"] not in _PATHS:
            return await refuse(PlainTextResponse(f"The only WebSocket is at {_PATHS[0]}", 404))
        try:
            handshake = Handshake(await self._log.head(subjects.ALL))
        except Unavailable as error:
            return await refuse(PlainTextResponse(f"Try again: {error}", 503))
        as_get = {
            "type": "http",
            "method": "GET",
            "scheme": _SCHEMES[scope["scheme"]],
            "handshake": handshake,
        }
        return await self._app({**scope, **as_get}, receive, send_or_refuse)
