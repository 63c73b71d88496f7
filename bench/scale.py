"""Reads, memory, starting and rebuilding, with 10,000 messages and with far more, in 10,000 mailboxes."""

import asyncio
import itertools
import json
import random
import statistics
import tempfile
import time
from collections import defaultdict
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack
from functools import partial
from pathlib import Path

from bench.load import CONNECTIONS, latencies, send_all
from bench.messages import Messages
from bench.report import number, print_table, say
from bench.rig import MAILRIG, Mailrig

_MAILBOXES = 10_000
_FEW = 10_000
# So that no wait for the search runs out of time.
_AT_ONCE = 100_000
_TURNS, _READS = 10, 50


async def fill(rig: Mailrig, messages: Messages, count: int) -> list[str]:
    async def create_share() -> list[str]:
        return [await rig.new_address() for _ in range(_MAILBOXES // CONNECTIONS)]

    addresses = list(itertools.chain(*await asyncio.gather(*(create_share() for _ in range(CONNECTIONS)))))
    recipients = itertools.cycle(addresses)
    for stored in range(0, count, _AT_ONCE):
        await send_all(rig, messages, itertools.islice(recipients, min(_AT_ONCE, count - stored)))
        await rig.wait_until_settled()
    await rig.come_to_rest()
    return addresses


async def _milliseconds(read: Callable[[], Awaitable[object]]) -> float:
    began = time.perf_counter()
    await read()
    return (time.perf_counter() - began) * 1000


async def read_some(
    rig: Mailrig, messages: Messages, addresses: list[str], times: defaultdict[str, list[float]]
) -> None:
    """From mailboxes made before the restart, so that MongoDB answers."""
    for address in random.sample(addresses, _READS):
        times["ms to list a mailbox"].append(await _milliseconds(partial(rig.messages, address)))
        wait = partial(rig.messages, address, to=address, wait=1, limit=1)
        times["ms for a wait whose mail is there"].append(await _milliseconds(wait))
        content = partial(rig.get, f"/api/messages/{(await wait())[0]['emailId']}/content")
        times["ms for its content"].append(await _milliseconds(content))
    times["ms from MAIL FROM to content, in a new mailbox"] += (await latencies([rig], messages, _READS))[0]


async def rebuild(folder: Path) -> float:
    process = await asyncio.create_subprocess_exec(
        MAILRIG, "rebuild", "--json", f"--data-dir={folder}", stdout=asyncio.subprocess.PIPE
    )
    done = json.loads((await process.communicate())[0])
    return float(done["events"] / done["seconds"])


async def run(messages: Messages, many: int) -> None:
    """The two instances take turns at the reads, so that a slow spell hits both."""
    random.seed(1)
    sizes = (_FEW, many)
    async with AsyncExitStack() as stack:
        folders = [Path(stack.enter_context(tempfile.TemporaryDirectory())) for _ in sizes]
        figures = [defaultdict[str, list[float]](list) for _ in sizes]
        addresses = []
        for size, folder, own in zip(sizes, folders, figures, strict=True):
            say(f"scale: storing {size:,} messages")
            async with Mailrig.start(folder) as rig:
                addresses.append(await fill(rig, messages, size))
                own["MB resident in mailrig's processes, after storing them"] = [rig.own_memory() / 1e6]
                own["MB resident with NATS and MongoDB"] = [rig.memory() / 1e6]
        for _ in range(3):
            for folder, own in zip(folders, figures, strict=True):
                async with Mailrig.start(folder) as rig:
                    own["seconds from `mailrig up` to ready"].append(rig.seconds_to_ready)
        rigs = [await stack.enter_async_context(Mailrig.start(folder)) for folder in folders]
        for _ in range(_TURNS):
            for rig, its_addresses, own in zip(rigs, addresses, figures, strict=True):
                await read_some(rig, messages, its_addresses, own)
                await rig.come_to_rest()
        for folder, own in zip(folders, figures, strict=True):
            own["events a second in a rebuild"] = [await rebuild(folder)]
    medians = {name: [statistics.median(own[name]) for own in figures] for name in figures[0]}
    print_table(
        ["measure", *(f"{size:,} messages" for size in sizes), "ratio"],
        ([name, number(few), number(more), f"{more / few:.2f}"] for name, (few, more) in medians.items()),
    )
