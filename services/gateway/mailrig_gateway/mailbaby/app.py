"""Assembles the routes, and words errors as MailBaby does."""

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.responses import JSONResponse, PlainTextResponse

from mailrig_core.errors import Denied, Suppressed
from mailrig_gateway.http.context import Gateway
from mailrig_gateway.http.errors import Failure
from mailrig_gateway.http.guard import new_app
from mailrig_gateway.mailbaby import accounts, reports, sends

router = APIRouter()


@router.get("/ping")
async def ping(request: Request) -> Response:
    accept = request.headers.get("accept", "")
    kind = JSONResponse if "application/json" in accept and "text/plain" not in accept else PlainTextResponse
    return kind("Server is up and running")


def build(gateway: Gateway) -> FastAPI:
    # `/mail/{id}` goes last, since it would match the others too.
    return new_app(gateway, _error_reply, [router, sends.router, reports.router, accounts.router])


def _error_reply(request: Request, failure: Failure) -> Response:
    """What is wrong with a send is 400 there. The states of the org keep their own statuses."""
    is_bad_input = isinstance(failure.error, Suppressed | Denied) or failure.status in (409, 413)
    status = 400 if is_bad_input else failure.status
    return JSONResponse({"code": status, "message": failure.text}, status, failure.headers)
