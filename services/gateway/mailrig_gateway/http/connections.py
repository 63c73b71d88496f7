"""Ends work for a client that has left."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from starlette.requests import ClientDisconnect
from starlette.types import Receive


@asynccontextmanager
async def while_connected(receive: Receive) -> AsyncIterator[None]:
    """Raises `ClientDisconnect` in place of the rest of the block. The request's body is thrown away."""

    async def listen() -> None:
        while (await receive())["type"] != "http.disconnect":
            pass
        scope.reschedule(0)

    listening = asyncio.create_task(listen())
    try:
        async with asyncio.timeout(None) as scope:
            yield
    except TimeoutError:
        if scope.expired():
            raise ClientDisconnect from None
        raise
    finally:
        listening.cancel()
