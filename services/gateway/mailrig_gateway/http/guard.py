"""What stands before every route: limits on load, strict URLs, a reply to whatever is raised, and metrics."""

import asyncio
import time
from collections.abc import Iterable
from http import HTTPStatus

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from prometheus_client import Counter, Histogram
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from mailrig_gateway.http.context import Gateway
from mailrig_gateway.http.errors import Envelope, Failure
from mailrig_gateway.http.urls import check_encoding
from mailrig_runtime.errors import Unavailable

REQUESTS = Counter("mailrig_http_requests", "HTTP requests", ["route", "method", "status"])
SECONDS = Histogram(
    "mailrig_http_request_seconds",
    "Time to answer, waits included",
    ["route"],
    buckets=(0.005, 0.025, 0.1, 0.5, 2.5, 10, 60),
)
_LIVENESS = ("/health", "/livez")
_METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE")


class Guard:
    # Of all dialects together.
    _open_requests = 0

    def __init__(self, app: ASGIApp, gateway: Gateway, envelope: Envelope) -> None:
        self._app = app
        self._budget = gateway.commands.runtime.budget
        self._limit = gateway.settings.max_http_requests
        self._envelope = envelope

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        began, status = time.monotonic(), 0

        async def noting_status(message: Message) -> None:
            nonlocal status
            # The message that accepts a WebSocket has none.
            status = status or message.get("status", HTTPStatus.SWITCHING_PROTOCOLS.value)
            await send(message)

        async def within_budget() -> Message:
            message = await receive()
            take(len(message.get("body", b"")))
            return message

        Guard._open_requests += 1
        try:
            if Guard._open_requests > self._limit and scope["path"] not in _LIVENESS:
                raise Unavailable("this replica has as many requests as MAILRIG_MAX_HTTP_REQUESTS allows")
            check_encoding(scope.get("raw_path") or b"", scope.get("query_string", b""))
            with self._budget.share() as take:
                await self._app(scope, within_budget, noting_status)
        except (Exception, asyncio.CancelledError) as error:
            # uvicorn cancels what still runs some seconds into a shutdown, and would answer that with 500.
            stopped = Unavailable("this replica is shutting down")
            failure = Failure.of(error if isinstance(error, Exception) else stopped)
            if not status:
                await self._envelope(Request(scope), failure)(scope, receive, noting_status)
        finally:
            Guard._open_requests -= 1
            # The route's template, since a path holds ids and would make series without end.
            route = getattr(scope.get("route"), "path", "none")
            REQUESTS.labels(route, scope["method"] if scope["method"] in _METHODS else "other", status).inc()
            SECONDS.labels(route).observe(time.monotonic() - began)


def new_app(gateway: Gateway, envelope: Envelope, routers: Iterable[APIRouter]) -> FastAPI:
    """`envelope` words a failure as the dialect does."""

    async def handler(request: Request, error: Exception) -> Response:
        return envelope(request, Failure.of(error))

    app = FastAPI(openapi_url=None, telemetry={"tracing": False, "metrics": False, "logs": False})
    app.state.gateway = gateway
    for router in routers:
        app.include_router(router)
    app.add_exception_handler(HTTPException, handler)
    app.add_exception_handler(RequestValidationError, handler)
    app.add_middleware(Guard, gateway=gateway, envelope=envelope)
    return app
