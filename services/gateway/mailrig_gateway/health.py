"""Liveness and readiness. Neither needs a key."""

import asyncio
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from typing import Annotated

from fastapi import APIRouter, Query, Request

from mailrig_gateway.http.context import gateway_of
from mailrig_gateway.http.schemas import Body
from mailrig_runtime.errors import Unavailable

router = APIRouter(tags=["health"])
_READY_SECONDS = 2


class Health(Body):
    status: str = "ok"
    service: str = "mailrig"
    environment: str
    version: str


class Ready(Body):
    status: str = "ready"


@cache
def own_version() -> str:
    return version("mailrig")


@router.get("/health")
async def health(request: Request) -> Health:
    """200 while the process runs."""
    return Health(environment=gateway_of(request).settings.environment, version=own_version())


@router.get("/ready")
async def ready(
    request: Request,
    reading: Annotated[bool, Query(description="Also 200 while there is no room for new mail")] = False,
) -> Ready:
    """200 once the servers answer and have room, and the projections have caught up, else 503."""
    gateway = gateway_of(request)
    if not reading:
        room = gateway.commands.runtime.room
        # While a cluster elects its leader, the last look has to do.
        with suppress(TimeoutError, Unavailable):
            async with asyncio.timeout(_READY_SECONDS / 2):
                await room.look()
        if room.trouble:
            raise Unavailable(str(room.trouble))
    try:
        async with asyncio.timeout(_READY_SECONDS):
            await gateway.queries.view.catch_up()
            await gateway.commands.runtime.blobs.store.declare()
    except TimeoutError:
        raise Unavailable("a server is not answering, or the database is catching up") from None
    return Ready()
