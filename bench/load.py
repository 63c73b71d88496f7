"""The measures that every server gets alike."""

import asyncio
import itertools
import time
from collections.abc import Awaitable, Callable, Iterator

from bench.message import HTML, LINK, TEXT, sample
from bench.smtp import Smtp
from bench.targets import PostingTarget, Target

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


async def _rate(target: Target, count: int, send: Callable[[str], Awaitable[object]]) -> float:
    """Messages a second, from the first connection until all are listed."""
    address, began = await target.new_address(), time.perf_counter()
    await send(address)
    await target.wait_until_listed(address, count)
    return count / (time.perf_counter() - began)


async def _rate_one_by_one(target: Target, count: int, send_one: Callable[[str], Awaitable[object]]) -> float:
    async def send_share(address: str) -> None:
        for _ in range(count // CONNECTIONS):
            await send_one(address)

    return await _rate(
        target, count, lambda address: asyncio.gather(*map(send_share, [address] * CONNECTIONS))
    )


async def burst(target: Target, count: int = BURST, connections: int = CONNECTIONS, size: int = 0) -> float:
    # Composed before the clock starts.
    sample("", size)
    return await _rate(
        target, count, lambda address: send_all(target, itertools.repeat(address, count), connections, size)
    )


async def burst_of_connections(target: Target, count: int = 1600) -> float:
    return await _rate_one_by_one(
        target, count, lambda address: send_all(target, iter([address]), connections=1)
    )


async def burst_over_http(target: PostingTarget, count: int = 800) -> float:
    return await _rate_one_by_one(target, count, lambda address: target.post(address, TEXT, HTML))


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
