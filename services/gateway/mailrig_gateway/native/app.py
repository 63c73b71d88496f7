"""Assembles the native API, with the pages and links around it."""

from fastapi import Request, Response
from fastapi.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from mailrig_core.errors import OverQuota, TrialEnded
from mailrig_gateway import downloads, health, unsubscribing
from mailrig_gateway.discovery import routes as discovery
from mailrig_gateway.http.context import Gateway, checkout_url
from mailrig_gateway.http.errors import Failure
from mailrig_gateway.http.guard import Guard, new_app
from mailrig_gateway.native import (
    callbacks,
    changes,
    checks,
    explaining,
    faults,
    history,
    instance,
    keys,
    mailboxes,
    messages,
    send,
    spam,
    uploads,
    usage,
)
from mailrig_gateway.ui import routes as ui

# Routes are tried in order, so the test loop's come first.
_API = (
    *(messages, mailboxes, instance, explaining, changes, send, uploads),
    *(history, spam, checks, faults, keys, callbacks, usage),
)


def build(gateway: Gateway) -> ASGIApp:
    routers = [each.router for each in (*_API, downloads, unsubscribing, health, discovery, ui)]
    app, listing = new_app(gateway, error_reply, routers), messages.router.routes[0]

    async def list_messages(scope: Scope, receive: Receive, send: Send) -> None:
        scope["app"], scope["route"] = app, listing
        reply = await messages.list_messages(Request(scope, receive))
        await reply(scope, receive, send)

    guarded = Guard(list_messages, gateway, error_reply)

    async def route(scope: Scope, receive: Receive, send: Send) -> None:
        # Every test waits here. It reads its own query, so FastAPI's layers would only cost it time.
        is_listing = scope["path"] == "/api/messages" and scope["method"] == "GET"
        await (guarded if is_listing else app)(scope, receive, send)

    return route


def error_reply(request: Request, failure: Failure) -> Response:
    body, error = {"error": failure.text}, failure.error
    if isinstance(error, TrialEnded) or (isinstance(error, OverQuota) and error.is_trial):
        body["checkoutUrl"] = checkout_url(request)
    return JSONResponse(body, failure.status, failure.headers)
