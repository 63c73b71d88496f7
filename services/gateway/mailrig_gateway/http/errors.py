"""Turns every failure into a reply, in the envelope of its dialect."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from fastapi import APIRouter, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import Response
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Receive, Scope, Send

from mailrig_core.errors import Invalid, OverQuota, Refusal
from mailrig_gateway.http.context import Gateway
from mailrig_gateway.http.urls import check_encoding
from mailrig_runtime.errors import Unavailable
from mailrig_runtime.logs import logger, report_unhandled

_PLACES = ("query", "path", "header")


def invalid_field(error: Mapping[str, Any], *, in_body: bool) -> Invalid:
    """Words pydantic's complaint as `attachments[0].name: is required`."""
    location = error["loc"] if in_body else [part for part in error["loc"] if part not in _PLACES]
    field = "".join(f"[{part}]" if isinstance(part, int) else f".{part[:80]}" for part in location)
    problem = "is required" if error["type"] == "missing" else error["msg"]
    if error["type"] in ("model_type", "dict_type", "model_attributes_type"):
        problem = "must be a JSON object"
    for theirs, ours in (("Value error, ", ""), ("Input should", "must"), ("String should", "must")):
        problem = problem.replace(theirs, ours, 1)
    return Invalid(field.removeprefix(".") or "body", problem)


@dataclass(frozen=True, slots=True)
class Failure:
    error: Exception
    status: int
    text: str
    headers: dict[str, str]

    @classmethod
    def of(cls, error: Exception) -> "Failure":
        headers: dict[str, str] = {}
        if isinstance(error, RequestValidationError):
            error = invalid_field(error.errors()[0], in_body=False)
        match error:
            case Refusal():
                status, text = error.status, str(error)
            case HTTPException():
                status, text, headers = error.status_code, error.detail, dict(error.headers or {})
            case Unavailable():
                logger.warning("request deferred", reason=str(error))
                status, text, headers = 503, f"Try again: {error}", {"Retry-After": "1"}
            case ClientDisconnect():
                status, text = 400, "The request's body was cut short"
            case _:
                report_unhandled("http", error)
                status, text = 500, "Internal server error"
        if status == 401:
            headers["WWW-Authenticate"] = "Bearer"
        if isinstance(error, OverQuota) and error.retry_after:
            headers["Retry-After"] = str(error.retry_after)
        return cls(error, status, text, headers)


Envelope = Callable[[Request, Failure], Response]


class _Guard:
    """Refuses a malformed URL before routing, and answers whatever an endpoint raises."""

    def __init__(self, app: ASGIApp, envelope: Envelope) -> None:
        self._app = app
        self._envelope = envelope

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            check_encoding(scope.get("raw_path") or b"", scope.get("query_string", b""))
            await self._app(scope, receive, send)
        except Exception as error:
            await self._envelope(Request(scope), Failure.of(error))(scope, receive, send)


def new_app(gateway: Gateway, envelope: Envelope, routers: Iterable[APIRouter]) -> FastAPI:
    """`envelope` words a failure as the dialect does."""

    async def handler(request: Request, error: Exception) -> Response:
        return envelope(request, Failure.of(error))

    app = FastAPI(openapi_url=None)
    app.state.gateway = gateway
    for router in routers:
        app.include_router(router)
    app.add_exception_handler(HTTPException, handler)
    app.add_exception_handler(RequestValidationError, handler)
    app.add_middleware(_Guard, envelope=envelope)
    return app
