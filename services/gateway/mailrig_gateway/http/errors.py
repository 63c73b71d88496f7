"""Turns every failure into a JSON reply."""

from collections.abc import Mapping
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Receive, Scope, Send

from mailrig_core.errors import Invalid, OverQuota, Refusal, TrialEnded
from mailrig_gateway.http.context import base_url, gateway_of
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


def error_reply(request: Request, error: Exception) -> Response:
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
    body = {"error": text}
    if isinstance(error, OverQuota) and error.retry_after:
        headers["Retry-After"] = str(error.retry_after)
    if isinstance(error, TrialEnded) or (isinstance(error, OverQuota) and error.is_trial):
        body["checkoutUrl"] = gateway_of(request).settings.checkout_url or f"{base_url(request)}/usage"
    return JSONResponse(body, status, headers)


class _Guard:
    """Refuses a malformed URL before routing, and answers whatever an endpoint raises."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            check_encoding(scope.get("raw_path") or b"", scope.get("query_string", b""))
            await self._app(scope, receive, send)
        except Exception as error:
            await error_reply(Request(scope), error)(scope, receive, send)


def handle_errors(app: FastAPI) -> None:
    async def handler(request: Request, error: Exception) -> Response:
        return error_reply(request, error)

    app.add_exception_handler(HTTPException, handler)
    app.add_exception_handler(RequestValidationError, handler)
    app.add_middleware(_Guard)
