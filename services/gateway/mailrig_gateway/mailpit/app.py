"""Assembles the routes, and words errors as Mailpit does."""

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.responses import JSONResponse, PlainTextResponse

from mailrig_gateway import health
from mailrig_gateway.http.basic_auth import BASIC_CHALLENGE
from mailrig_gateway.http.context import Gateway
from mailrig_gateway.http.errors import Failure
from mailrig_gateway.http.guard import new_app
from mailrig_gateway.mailpit import chaos, checks, events, instance, lists, message, send, tags, views
from mailrig_gateway.mailpit.wire import READ

router = APIRouter()


@router.api_route("/livez", methods=READ)
async def live() -> Response:
    return Response()


@router.api_route("/readyz", methods=READ)
async def ready(request: Request) -> Response:
    await health.ready(request)
    return Response()


def build(gateway: Gateway) -> FastAPI:
    # Routes are tried in order, so the busiest come first.
    parts = (send, lists, message, views, tags, chaos, checks, instance, events)
    return new_app(gateway, _error_reply, [*(each.router for each in parts), router])


def _error_reply(request: Request, failure: Failure) -> Response:
    headers = failure.headers | {"X-Content-Type-Options": "nosniff"}
    if failure.status == 401:
        # A browser then asks for the password, and Cypress sends the one that it was given.
        headers |= BASIC_CHALLENGE
    elif request.scope["path"] == send.PATH:
        return JSONResponse({"Error": failure.text}, failure.status, headers)
    return PlainTextResponse(failure.text, failure.status, headers)
