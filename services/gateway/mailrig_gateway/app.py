"""Assembles the routes."""

from fastapi import FastAPI

from mailrig_gateway import downloads, health
from mailrig_gateway.http.context import Gateway
from mailrig_gateway.http.errors import handle_errors
from mailrig_gateway.native import callbacks, faults, history, keys, mailboxes, messages, send, uploads, usage


def build_app(gateway: Gateway) -> FastAPI:
    app = FastAPI(title="mailrig", version=health.own_version(), openapi_url=None)
    app.state.gateway = gateway
    # Routes are tried in order, so the test loop's come first.
    for module in (
        messages,
        mailboxes,
        send,
        uploads,
        history,
        faults,
        keys,
        callbacks,
        usage,
        downloads,
        health,
    ):
        app.include_router(module.router)
    handle_errors(app)
    return app
