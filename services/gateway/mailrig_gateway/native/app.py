"""Assembles the native API, with the pages and links around it."""

from fastapi import FastAPI, Request, Response
from fastapi.responses import JSONResponse

from mailrig_core.errors import OverQuota, TrialEnded
from mailrig_gateway import downloads, health, unsubscribing
from mailrig_gateway.discovery import routes as discovery
from mailrig_gateway.http.context import Gateway, checkout_url
from mailrig_gateway.http.errors import Failure
from mailrig_gateway.http.guard import new_app
from mailrig_gateway.native import (
    callbacks,
    faults,
    history,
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
_API = (messages, mailboxes, send, uploads, history, spam, faults, keys, callbacks, usage)


def build(gateway: Gateway) -> FastAPI:
    return new_app(
        gateway,
        error_reply,
        [each.router for each in (*_API, downloads, unsubscribing, health, discovery, ui)],
    )


def error_reply(request: Request, failure: Failure) -> Response:
    body, error = {"error": failure.text}, failure.error
    if isinstance(error, TrialEnded) or (isinstance(error, OverQuota) and error.is_trial):
        body["checkoutUrl"] = checkout_url(request)
    return JSONResponse(body, failure.status, failure.headers)
