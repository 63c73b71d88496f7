"""Checks, as a process starts, that S3 and MongoDB let its services in."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

from mailrig_cli.needs import settings_of
from mailrig_runtime.process.tasks import stop
from mailrig_runtime.runtime import Runtime, patiently

GRACE_SECONDS = 2
"""How long a start waits for the verdict. Mail can be taken while those servers are away."""


@asynccontextmanager
async def checking_logins(runtime: Runtime, services: Sequence[str]) -> AsyncIterator[asyncio.Task[None]]:
    """The task ends once every server has answered, or with `SetupError` as soon as one refuses."""

    async def check() -> None:
        needed, steps = settings_of(services), []
        if "s3_url" in needed:
            steps.append(patiently(lambda: runtime.blobs.check_login(in_full="cleanup" in services)))
        if "mongo_url" in needed:
            steps.append(patiently(lambda: runtime.database.check_login()))
        tasks = [asyncio.create_task(step) for step in steps]
        try:
            await asyncio.gather(*tasks)
        finally:
            for task in tasks:
                await stop(task)

    checking = asyncio.create_task(check())
    try:
        yield checking
    finally:
        await stop(checking)
