"""Starts and stops the SMTP listener."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from mailrig_core.commands import Commands
from mailrig_ingest.connection import Connection
from mailrig_runtime.process.listeners import Listeners
from mailrig_runtime.process.tls import server_context

_DRAIN_SECONDS = 5


@asynccontextmanager
async def running(commands: Commands, listeners: Listeners) -> AsyncIterator[None]:
    await commands.catch_alls.adopt_configured()
    connections: set[Connection] = set()
    tls = server_context(commands.settings)
    servers = [
        await asyncio.get_running_loop().create_server(
            lambda: Connection(commands, connections, tls), sock=listener, ssl=context, backlog=2048
        )
        for port, context in (("smtp", None), ("smtps", tls))
        for listener in listeners.get(port, ())
    ]
    try:
        yield
    finally:
        for server in servers:
            server.close()
        with suppress(TimeoutError):
            async with asyncio.timeout(_DRAIN_SECONDS):
                while connections:
                    for connection in list(connections):
                        connection.hang_up_if_between_messages()
                    await asyncio.sleep(0.01)
