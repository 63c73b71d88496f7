"""Listens on a protocol's ports, and ends its connections when the gateway stops."""

import asyncio
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from prometheus_client import Gauge

from mailrig_contracts.limits import LimitExceeded
from mailrig_gateway.http.context import Gateway
from mailrig_gateway.retrieval.connection import REFUSED, SHUTTING_DOWN, Connection
from mailrig_gateway.retrieval.wire import Wire
from mailrig_runtime.process.listeners import Listeners

OPEN = Gauge(
    "mailrig_retrieval_connections",
    "Open IMAP and POP3 connections",
    ["protocol"],
    multiprocess_mode="livemostrecent",
)
_DRAIN_SECONDS = 5


@asynccontextmanager
async def serving(
    kind: type[Connection], gateway: Gateway, listeners: Listeners, tls: ssl.SSLContext | None
) -> AsyncIterator[None]:
    name, connections = kind.protocol, set[Connection]()
    setting = f"max_{name}_connections"
    limit, idle = getattr(gateway.settings, setting), getattr(gateway.settings, f"{name}_idle_seconds")

    async def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        connection = kind(gateway, Wire(reader, writer, idle), tls)
        if len(connections) >= limit:
            REFUSED.labels(name).inc()
            return connection.hang_up(LimitExceeded("The number of connections", limit, setting))
        connections.add(connection)
        OPEN.labels(name).set(len(connections))
        try:
            await connection.serve()
        finally:
            connections.remove(connection)
            OPEN.labels(name).set(len(connections))

    servers = [
        await asyncio.start_server(accept, sock=listener, ssl=context, backlog=2048)
        for port, context in ((name, None), (f"{name}s", tls))
        for listener in listeners.get(port, ())
    ]
    try:
        yield
    finally:
        for server in servers:
            server.close()
        loop = asyncio.get_running_loop()
        deadline = loop.time() + _DRAIN_SECONDS
        while connections:
            for connection in connections:
                if not connection.is_busy or loop.time() > deadline:
                    connection.end(SHUTTING_DOWN)
            await asyncio.sleep(0.01)
