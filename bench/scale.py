"""Reads, memory, starting and rebuilding, with 10,000 messages and with far more.

Half are in the catch-all. The others fill mailboxes of 50, so that a list is as long at either size.
"""

import asyncio
import itertools
import json
import random
import statistics
import tempfile
import time
from collections import defaultdict
from collections.abc import Awaitable, Iterator, Sequence
from contextlib import AsyncExitStack
from pathlib import Path
from typing import TypeAlias, TypeVar

from bench.load import latencies, send_all
from bench.messages import Messages
from bench.report import number, print_table, say
from bench.rig import MAILRIG, Mailrig

FEW = 10_000
_IN_A_MAILBOX = 50
# So that no wait for the search runs out of time.
_AT_ONCE = 50_000
_TURNS, _READS = 10, 30

Measures: TypeAlias = defaultdict[str, list[float]]
T = TypeVar("T")


def _shared(number: int) -> str:
    return f"user{number}@example.com"


async def fill(rig: Mailrig, messages: Messages, count: int) -> list[str]:
    """Returns the addresses of the mailboxes."""
    own = [await rig.new_address() for _ in range(count // 2 // _IN_A_MAILBOX)]
    pairs = zip(itertools.cycle(own), map(_shared, range(count // 2)), strict=False)
    recipients: Iterator[str] = itertools.chain.from_iterable(pairs)
    for stored in range(0, count, _AT_ONCE):
        began = time.perf_counter()
        sent = await send_all(rig, messages, itertools.islice(recipients, _AT_ONCE))
        await rig.wait_until_settled()
        rate = sent / (time.perf_counter() - began)
        say(f"scale: {stored + sent:,} stored, {rate:,.0f} a second, {rig.memory() / 1e6:,.0f} MB resident")
    await rig.come_to_rest()
    return own


async def read_some(
    rig: Mailrig, messages: Messages, addresses: list[str], count: int, times: Measures
) -> None:
    """Of mail that came before the restart, so that MongoDB answers."""

    async def timed(measure: str, read: Awaitable[T]) -> T:
        began = time.perf_counter()
        found = await read
        times[f"ms {measure}"].append((time.perf_counter() - began) * 1000)
        assert found
        return found

    for address in random.sample(addresses, _READS):
        listed = await timed("to list a mailbox's 50", rig.messages(address, limit=50))
        await timed("for a wait whose mail is there", rig.messages(address, to=address, wait=1, limit=1))
        content = rig.get(f"/api/messages/{random.choice(listed)['emailId']}/content")
        await timed("for an email's content", content)
        old = _shared(random.randrange(count // 2))
        await timed("to list the catch-all's newest 50", rig.messages(old, limit=50))
        await timed("for a wait whose mail is in the catch-all", rig.messages(old, to=old, wait=1))
    for _ in range(3):
        await timed("for the first page in Mailpit's API", rig.get("/api/v1/messages"))
    for place, is_shared in (("a new mailbox", False), ("the catch-all", True)):
        (own,) = await latencies([rig], messages, _READS, is_shared=is_shared)
        times[f"ms from MAIL FROM to content, in {place}"] += own


async def rebuild(folder: Path) -> float:
    process = await asyncio.create_subprocess_exec(
        MAILRIG, "rebuild", "--json", f"--data-dir={folder}", stdout=asyncio.subprocess.PIPE
    )
    done = json.loads((await process.communicate())[0])
    return float(done["events"] / done["seconds"])


def _print(sizes: Sequence[int], figures: Sequence[Measures]) -> None:
    medians = {name: [statistics.median(own[name]) for own in figures] for name in figures[0]}
    print_table(
        ["measure", *(f"{size:,} messages" for size in sizes), "ratio"],
        ([name, number(few), number(more), f"{more / few:.2f}"] for name, (few, more) in medians.items()),
    )


async def run(messages: Messages, many: int) -> None:
    """The two instances take turns at the reads, so that a slow spell hits both."""
    random.seed(1)
    sizes = (FEW, many)
    async with AsyncExitStack() as stack:
        folders = [Path(stack.enter_context(tempfile.TemporaryDirectory())) for _ in sizes]
        figures = [Measures(list) for _ in sizes]
        addresses = []
        for size, folder, own in zip(sizes, folders, figures, strict=True):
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
            for rig, its_addresses, size, own in zip(rigs, addresses, sizes, figures, strict=True):
                await read_some(rig, messages, its_addresses, size, own)
                await rig.come_to_rest()
        # A rebuild of many takes long, so what is known is printed first.
        _print(sizes, figures)
        rates = [await rebuild(folder) for folder in folders]
        _print(sizes, [Measures(list, {"events a second in a rebuild": [rate]}) for rate in rates])
