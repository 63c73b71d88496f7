"""Turns every failure into a reply, in the envelope of its dialect."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from fastapi import Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import Response
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from mailrig_core.errors import Invalid, OverQuota, Refusal
from mailrig_runtime.errors import Unavailable
from mailrig_runtime.process.logging import logger, report_unhandled

_PLACES = ("query", "path", "header")


def invalid_field(error: Mapping[str, Any], *, in_body: bool) -> Invalid:
    """Words pydantic's complaint as `attachments[0].name: is required`."""
    location = error["loc"] if in_body else [part for part in error["loc"] if part not in _PLACES]
    field = "".join(f"[{part}]" if isinstance(part, int) else f".{part[:80]}" for part in location)
    problem = "is required" if error["type"] == "missing" else error["msg"]
    if error["type"] in ("model_type", "dict_type", "model_attributes_type"):
        problem = "must be a JSON object"
    problem = problem.replace("Extra inputs are not permitted", "is not a known field")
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
                status, text = 400, "The client left, or its request was cut short"
            case _:
                report_unhandled("http", error)
                status, text = 500, "Internal server error"
        if status == 401:
            headers["WWW-Authenticate"] = "Bearer"
        if isinstance(error, OverQuota) and error.retry_after:
            headers["Retry-After"] = str(error.retry_after)
        return cls(error, status, text, headers)


Envelope = Callable[[Request, Failure], Response]
