"""Assembles the routes, and words errors as MailForge does."""

from fastapi import FastAPI, Request, Response
from fastapi.responses import JSONResponse

from mailrig_core.errors import Denied, Suppressed
from mailrig_gateway.http.context import Gateway
from mailrig_gateway.http.errors import Failure
from mailrig_gateway.http.guard import new_app
from mailrig_gateway.mailforge import emails, management
from mailrig_gateway.mailforge.limits import limiter_for, rate_headers

_CODES = {
    401: "unauthorized",
    402: "unauthorized",
    403: "unauthorized",
    404: "not_found",
    429: "rate_limited",
}


def build(gateway: Gateway) -> FastAPI:
    app = new_app(gateway, _error_reply, [emails.router, management.router])
    app.state.limiter = limiter_for(gateway)
    return app


def _error_reply(request: Request, failure: Failure) -> Response:
    status, code = (
        failure.status,
        _CODES.get(failure.status, "invalid_request" if failure.status < 500 else "server_error"),
    )
    match failure.error:
        case Suppressed():
            status, code = 400, "suppressed"
        case Denied(is_about_sender=is_about_sender):
            status, code = 400, "invalid_sender" if is_about_sender else "invalid_recipient"
        case emails.BadAddress(field=field):
            code = "invalid_sender" if field == "from" else "invalid_recipient"
        case _ if status == 409:
            status = 400
    body: dict[str, object] = {"error": code, "message": failure.text}
    if status == 429 and "Retry-After" in failure.headers:
        body["retry_after"] = int(failure.headers["Retry-After"])
    return JSONResponse(body, status, failure.headers | rate_headers(request))
