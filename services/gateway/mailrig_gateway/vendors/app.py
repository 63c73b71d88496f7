"""Assembles the vendors' routes, and gives each failure to its vendor to word."""

import zlib

from fastapi import APIRouter, Request, Response
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from mailrig_contracts.limits import KIB
from mailrig_gateway.http.context import Gateway
from mailrig_gateway.http.errors import Failure
from mailrig_gateway.http.guard import new_app
from mailrig_gateway.vendors import mailgun, postmark, resend, sendgrid
from mailrig_gateway.vendors.problems import Malformed, NotServed, Problem
from mailrig_gateway.vendors.ses import v1, v2

_VENDORS = {"resend": resend, "sendgrid": sendgrid, "postmark": postmark, "mailgun": mailgun, "ses": v1}
_CHUNK_BYTES = 256 * KIB

others = APIRouter()


@others.api_route("/{path:path}", methods=["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"])
async def not_served(request: Request) -> Response:
    raise NotServed(f"{request.method} {request.scope['path']}")


def build(gateway: Gateway) -> ASGIApp:
    app = new_app(gateway, _error_reply, [*(each.router for each in _VENDORS.values()), v2.router, others])

    async def serve(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            # SDKs differ in the slashes that they put around a base URL's path.
            scope["path"] = "/" + "/".join(filter(None, scope["path"].split("/")))
            if Headers(scope=scope).get("content-encoding", "").lower() == "gzip":
                receive = _inflating(receive)
        await app(scope, receive, send)

    return serve


def _error_reply(request: Request, failure: Failure) -> Response:
    path = request.scope["path"]
    vendor = v2 if path.startswith("/ses/v2/") else _VENDORS[path.split("/")[1]]
    reply: Response = vendor.error_reply(Problem.of(failure))
    return reply


def _inflating(receive: Receive) -> Receive:
    """In pieces, so that the limits on a body apply while it is inflated."""
    inflater, has_more = zlib.decompressobj(wbits=31), True

    async def inflated() -> Message:
        nonlocal has_more
        data = inflater.unconsumed_tail
        if not data and has_more:
            if (message := await receive())["type"] != "http.request":
                return message
            data, has_more = message.get("body", b""), message.get("more_body", False)
        try:
            body = inflater.decompress(data, _CHUNK_BYTES)
        except zlib.error:
            raise Malformed("The body is not gzip, as its Content-Encoding says") from None
        if not (body or has_more or inflater.eof):
            raise Malformed("The gzip body is cut short")
        return {"type": "http.request", "body": body, "more_body": not inflater.eof}

    return inflated
