"""The measures that every server gets alike."""

import asyncio
import itertools
import time
from collections.abc import Awaitable, Iterator

from bench.message import HTML, LINK, TEXT, sample
from bench.smtp import Smtp
from bench.targets import Target

CONNECTIONS = 16
BURST = 3200
_HEAD_START_SECONDS = 0.005


async def send_all(
    target: Target, addresses: Iterator[str], connections: int = CONNECTIONS, size: int = 0
) -> int:
    """Each connection takes the next address when it is free. Returns how many were sent."""

    async def send_share() -> int:
        sent = 0
        async with Smtp.connect(target.smtp_port) as smtp:
            for address in addresses:
                await smtp.send(address, sample(address, size))
                sent += 1
        return sent

    return sum(await asyncio.gather(*(send_share() for _ in range(connections))))


async def burst(target: Target, count: int = BURST, connections: int = CONNECTIONS, size: int = 0) -> float:
    """Messages a second, from the first connection until all are listed."""
    address = await target.new_address()
    sample(address, size)
    began = time.perf_counter()
    await send_all(target, itertools.repeat(address, count), connections, size)
    await target.wait_until_listed(address, count)
    return count / (time.perf_counter() - began)


async def burst_of_connections(target: Target, count: int = 1600) -> float:
    address, began = await target.new_address(), time.perf_counter()

    async def send_share() -> None:
        for _ in range(count // CONNECTIONS):
            await send_all(target, iter([address]), connections=1)

    await asyncio.gather(*(send_share() for _ in range(CONNECTIONS)))
    await target.wait_until_listed(address, count)
    return count / (time.perf_counter() - began)


async def burst_over_http(target: Target, count: int = 800) -> float:
    address, began = await target.new_address(), time.perf_counter()

    async def send_share() -> None:
        for _ in range(count // CONNECTIONS):
            await target.post(address, TEXT, HTML)

    await asyncio.gather(*(send_share() for _ in range(CONNECTIONS)))
    await target.wait_until_listed(address, count)
    return count / (time.perf_counter() - began)


async def latencies(target: Target, rounds: int, is_waiting: bool = False, earlier: int = 0) -> list[float]:
    """Milliseconds from MAIL FROM until the client has the parsed HTML.

    The client asks once it has the 250, or else `is_waiting` already, as when another process sends.
    Each mail goes to a new mailbox, or else all to one that has had `earlier` emails.
    """
    milliseconds, shared = [], None
    if earlier:
        await send_all(target, itertools.repeat(shared := await target.new_address(), earlier))
        await target.wait_until_listed(shared, earlier)
    async with Smtp.connect(target.smtp_port) as smtp:
        for _ in range(rounds):
            address = await target.new_address(beside=shared)
            message = sample(address)
            reading: Awaitable[str] = target.wait_for_html(address)
            if is_waiting:
                reading = asyncio.ensure_future(reading)
                await asyncio.sleep(_HEAD_START_SECONDS)
            began = time.perf_counter()
            await smtp.send(address, message)
            html = await reading
            milliseconds.append((time.perf_counter() - began) * 1000)
            assert LINK in html
    return milliseconds
