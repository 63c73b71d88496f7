"""A minute of mail as fast as it is taken, and what that does to the spool and to memory."""

import asyncio
import itertools
import time
from collections.abc import Sequence

from bench.load import send_all
from bench.report import number, print_table, say
from bench.rig import Mailrig
from bench.targets import Target

_SECONDS = 60
_MOST = 300_000


async def measure(target: Target) -> list[str]:
    address, memory, spool = await target.new_address(), 0, 0

    async def look_on() -> None:
        nonlocal memory, spool
        while True:
            memory = max(memory, target.memory())
            if isinstance(target, Mailrig):
                spool = max(spool, (await target.spooled())[1])
            await asyncio.sleep(1)

    onlooker, began = asyncio.create_task(look_on()), time.perf_counter()
    addresses = itertools.takewhile(
        lambda _: time.perf_counter() - began < _SECONDS, itertools.repeat(address, _MOST)
    )
    sent = await send_all(target, addresses)
    await target.wait_until_listed(address, sent)
    listed, own = time.perf_counter() - began, ["", ""]
    if isinstance(target, Mailrig):
        await target.wait_until_archived()
        own = [number(sent / (time.perf_counter() - began)), f"{spool / 2**20:.0f} MiB"]
    onlooker.cancel()
    return [target.name, f"{sent:,}", number(sent / listed), *own, f"{memory / 1e6:,.0f} MB"]


async def run(kinds: Sequence[type[Target]]) -> None:
    rows = []
    for kind in kinds:
        say(f"sustained: {kind.name}")
        async with kind.start() as target:
            rows.append(await measure(target))
    rates = ["a second, until listed", "a second, until in the bucket"]
    print_table(["server", f"messages in {_SECONDS} s", *rates, "fullest spool", "most memory"], rows)
