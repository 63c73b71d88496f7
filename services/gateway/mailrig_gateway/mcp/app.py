"""Serves MCP over stateless Streamable HTTP, behind the same keys as the API."""

from fastapi import FastAPI, HTTPException, Request
from mcp.server.streamable_http_manager import StreamableHTTPSessionManager
from mcp.server.transport_security import TransportSecuritySettings
from starlette.types import Receive, Scope, Send

from mailrig_core.errors import Unauthorized
from mailrig_gateway.http.bodies import send_limit
from mailrig_gateway.http.context import Call, Gateway, key_in_headers
from mailrig_gateway.http.guard import new_app
from mailrig_gateway.mcp.server import CALL, build_server
from mailrig_gateway.native.app import error_reply


class _Endpoint:
    def __init__(self, gateway: Gateway) -> None:
        self._server = build_server(gateway.settings.domain)
        self._is_open = gateway.settings.open
        self._largest_body = send_limit(gateway.settings)[0]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope)
        if api_key := key_in_headers(request):
            scope[CALL] = await Call.with_key(request, api_key)
        elif self._is_open:
            scope[CALL] = await Call.without_key(request)
        else:
            raise Unauthorized("Missing API key: add the header X-API-Key to this MCP server's configuration")
        if request.method != "POST":
            # With no session there is nothing to stream and nothing to end.
            raise HTTPException(405, headers={"Allow": "POST"})
        manager = StreamableHTTPSessionManager(
            self._server,
            stateless=True,
            json_response=True,
            json_cancel_on_disconnect=True,
            max_request_body_size=self._largest_body,
            # A page that rebinds DNS has no key, and a request with none has had its Host checked.
            security_settings=TransportSecuritySettings(enable_dns_rebinding_protection=False),
        )
        async with manager.run():
            await manager.handle_request(scope, receive, send)


def build(gateway: Gateway) -> FastAPI:
    app, endpoint = new_app(gateway, error_reply, []), _Endpoint(gateway)
    for path in ("/mcp", "/mcp/"):
        app.router.add_route(path, endpoint)  # type: ignore[arg-type]
    return app
