"""Starts and stops the HTTP server, IMAP, POP3 and the projections."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AbstractContextManager, AsyncExitStack, asynccontextmanager, nullcontext

import uvicorn

from mailrig_contracts.limits import KIB
from mailrig_core.commands import Commands
from mailrig_core.queries import Queries
from mailrig_gateway.app import App
from mailrig_gateway.http import websockets
from mailrig_gateway.http.context import Gateway
from mailrig_gateway.http.sessions import Sessions
from mailrig_gateway.links import Links
from mailrig_runtime.process.listeners import Listeners
from mailrig_runtime.projections.writer import projecting


class _Server(uvicorn.Server):
    def capture_signals(self) -> AbstractContextManager[None]:  # type: ignore[override]
        """The process, which may hold other services, handles signals itself."""
        return nullcontext()


@asynccontextmanager
async def _for_mail_programs(gateway: Gateway, listeners: Listeners) -> AsyncIterator[None]:
    async with AsyncExitStack() as stack:
        if listeners.keys() & {"imap", "imaps", "pop3", "pop3s"}:
            # Most instances have none of these ports, and start sooner without the imports.
            from mailrig_gateway.imap.connection import Imap
            from mailrig_gateway.pop3.connection import Pop3
            from mailrig_gateway.retrieval.serving import serving
            from mailrig_runtime.process.tls import server_context

            tls = server_context(gateway.settings)
            for kind in (Imap, Pop3):
                await stack.enter_async_context(serving(kind, gateway, listeners, tls))
        yield


@asynccontextmanager
async def running(commands: Commands, listeners: Listeners) -> AsyncIterator[None]:
    runtime = commands.runtime
    queries = Queries(commands)
    links, sessions = Links(runtime.signer("downloads")), Sessions(runtime.settings)
    gateway = Gateway(runtime.settings, commands, queries, links, sessions)
    config = uvicorn.Config(
        websockets.WebSockets(App(gateway), runtime.log),
        interface="asgi3",
        http="httptools",
        ws=websockets.protocol,  # type: ignore[arg-type]
        # Clients have nothing to say on one, and a compressor for each would cost more memory than it saves.
        ws_max_size=64 * KIB,
        ws_per_message_deflate=False,
        lifespan="off",
        log_config=None,
        # URLs hold signatures, and in one dialect the key.
        access_log=False,
        server_header=False,
        # Longer than clients and load balancers keep an idle connection, so none reuses a closing one.
        timeout_keep_alive=75,
        timeout_graceful_shutdown=5,
    )
    server = _Server(config)
    main, search = (
        projecting(runtime, each.projection, each.pace) for each in (queries.view, queries.search_view)
    )
    async with queries.listening(), main, search, _for_mail_programs(gateway, listeners):
        serving = asyncio.create_task(server.serve(list(listeners["http"])))
        try:
            yield
        finally:
            server.should_exit = True
            queries.tail.release_waiters()
            await serving
