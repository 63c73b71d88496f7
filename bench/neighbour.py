"""Another org that keeps working, to show what a load does to others."""

import json
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from bench.rig import Mailrig
from bench.smtp import Smtp
from bench.targets import http_client
from mailrig_contracts import ids
from mailrig_core.commands import Commands
from mailrig_runtime.runtime import Runtime


@asynccontextmanager
async def another_org(target: Mailrig) -> AsyncIterator[Mailrig]:
    async with Runtime.connect(target.settings) as runtime:
        commands, org = Commands(runtime), ids.new_org_id()
        await commands.orgs.create(org, "other", "paid")
        key = (await commands.keys.create(org, "bench")).api_key
    url = json.loads((target.data_dir / "running.json").read_bytes())["url"]
    async with http_client(url, {"X-API-Key": key}) as http:
        yield Mailrig(http, target.smtp_port, target.family()[0].pid)


async def round_trips(other: Mailrig, message: bytes, goes_on: Callable[[int], bool]) -> list[float]:
    """The milliseconds from sending a mail to having its content, again and again."""
    times: list[float] = []
    async with Smtp.connect(other.smtp_port) as smtp:
        while goes_on(len(times)):
            address, began = await other.new_address(), time.perf_counter()
            await smtp.send(address, message)
            await other.wait_for_body(address)
            times.append((time.perf_counter() - began) * 1000)
    return times
