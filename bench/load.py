"""The measures that every server gets alike."""

import asyncio
import itertools
import time
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import AsyncExitStack

from bench.messages import Messages
from bench.smtp import Smtp
from bench.targets import Post, Target

CONNECTIONS = 16
BURST = 3200
STEPS = ("MAIL", "RCPT", "DATA", "the message, until its 250", "the request for the content")
_HEAD_START_SECONDS = 0.005


async def send_all(
    target: Target, messages: Messages, addresses: Iterator[str], connections: int = CONNECTIONS
) -> int:
    """Each connection takes the next address when it is free. Returns how many were sent."""
    numbers = itertools.count()

    async def send_share() -> None:
        async with Smtp.connect(target.smtp_port) as smtp:
            for address in addresses:
                await smtp.send(address, messages.to(address, next(numbers)))

    await asyncio.gather(*(send_share() for _ in range(connections)))
    return next(numbers)


async def _rate(target: Target, count: int, send: Callable[[str], Awaitable[object]]) -> float:
    """Messages a second, from the first connection until all are listed."""
    address, began = await target.new_address(), time.perf_counter()
    await send(address)
    await target.wait_until_listed(address, count)
    return count / (time.perf_counter() - began)


async def _rate_one_by_one(
    target: Target, count: int, send_one: Callable[[str, int], Awaitable[object]]
) -> float:
    async def send_share(address: str, first: int) -> None:
        for number in range(first, count, CONNECTIONS):
            await send_one(address, number)

    return await _rate(
        target, count, lambda to: asyncio.gather(*(send_share(to, first) for first in range(CONNECTIONS)))
    )


async def burst(
    target: Target, messages: Messages, count: int = BURST, connections: int = CONNECTIONS
) -> float:
    return await _rate(
        target, count, lambda to: send_all(target, messages, itertools.repeat(to, count), connections)
    )


async def burst_of_connections(target: Target, messages: Messages, count: int = 1600) -> float:
    async def send_one(address: str, number: int) -> None:
        async with Smtp.connect(target.smtp_port) as smtp:
            await smtp.send(address, messages.to(address, number))

    return await _rate_one_by_one(target, count, send_one)


async def burst_over_http(target: Target, post: Post, messages: Messages, count: int = 1600) -> float:
    parts = messages.parts()
    return await _rate_one_by_one(target, count, lambda to, number: post(to, *parts[number % len(parts)]))


async def latencies(
    targets: Sequence[Target], messages: Messages, count: int, **how: bool
) -> list[list[float]]:
    """For each server, milliseconds from MAIL FROM until the client has the parsed body."""
    return [list(map(sum, own)) for own in await step_times(targets, messages, count, **how)]


async def step_times(
    targets: Sequence[Target],
    messages: Messages,
    count: int,
    is_waiting: bool = False,
    is_shared: bool = False,
) -> list[list[list[float]]]:
    """For each server and mail, the milliseconds of each of `STEPS`.

    The servers take turns, message by message. The client asks once it has the 250, or else `is_waiting`
    already, as when another process sends. Each mail goes to a new mailbox, or else to the catch-all.
    """
    milliseconds: list[list[list[float]]] = [[] for _ in targets]
    async with AsyncExitStack() as stack:
        clients = [await stack.enter_async_context(Smtp.connect(each.smtp_port)) for each in targets]
        for number in range(count):
            for target, smtp, own in zip(targets, clients, milliseconds, strict=True):
                address = await target.new_address(is_shared)
                message = messages.to(address, number)
                reading: Awaitable[str] = target.wait_for_body(address)
                if is_waiting:
                    reading = asyncio.ensure_future(reading)
                # Also lets the server before this one come to rest.
                await asyncio.sleep(_HEAD_START_SECONDS)
                moments = [time.perf_counter(), *await smtp.send(address, message)]
                assert await reading
                moments.append(time.perf_counter())
                own.append([(end - start) * 1000 for start, end in itertools.pairwise(moments)])
    return milliseconds
