"""A minute of mail as fast as it is taken, and what that does to memory."""

import asyncio
import itertools
import time
from collections.abc import Sequence

from bench.load import send_all
from bench.messages import Messages
from bench.report import number, print_table, say
from bench.targets import Target

_SECONDS = 60
_MOST = 300_000


async def measure(target: Target, messages: Messages) -> list[str]:
    address, memory = await target.new_address(), 0

    async def look_on() -> None:
        nonlocal memory
        while True:
            memory = max(memory, target.memory())
            await asyncio.sleep(1)

    onlooker, began = asyncio.create_task(look_on()), time.perf_counter()
    addresses = itertools.takewhile(
        lambda _: time.perf_counter() - began < _SECONDS, itertools.repeat(address, _MOST)
    )
    sent = await send_all(target, messages, addresses)
    await target.wait_until_listed(address, sent)
    listed = time.perf_counter() - began
    onlooker.cancel()
    return [target.name, f"{sent:,}", number(sent / listed), f"{memory / 1e6:,.0f} MB"]


async def run(kinds: Sequence[type[Target]], messages: Messages) -> None:
    rows = []
    for kind in kinds:
        say(f"sustained: {kind.name}")
        async with kind.start() as target:
            rows.append(await measure(target, messages))
    print_table(["server", f"messages in {_SECONDS} s", "a second, until listed", "most memory"], rows)
