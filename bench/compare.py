"""mailrig beside its peers. All run at once, and take turns within each round, so a slow spell hits all."""

import asyncio
import statistics
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import AsyncExitStack
from typing import TypeAlias

from bench import load
from bench.messages import Messages
from bench.report import print_table, say, spread
from bench.rig import Mailrig
from bench.targets import Post, PostingTarget, Target

Figures: TypeAlias = defaultdict[str, defaultdict[str, list[float]]]
"""By measure and server, a value for each round."""
Row: TypeAlias = tuple[str, Sequence[float | None]]
"""A measure, and its value for each server."""
Round: TypeAlias = Callable[[Sequence[Target], Messages], AsyncIterator[Row]]

RATE = f"messages a second, a burst of {load.BURST:,}"
MEDIAN = "ms to content in a new mailbox"
SHARED_MEDIAN = "ms to content in a catch-all with 9,600 emails"
_SHARED = 9600
_SEARCHED = 100_000
_OTHER_WAITS = 200
_MAILS = 200
_MB = 1_000_000


async def _in_turn(
    targets: Sequence[Target], measure: Callable[[Target], Awaitable[float | None]]
) -> list[float | None]:
    values = []
    for target in targets:
        values.append(await measure(target))
        await target.come_to_rest()
    return values


async def _medians(targets: Sequence[Target], messages: Messages, **how: bool) -> list[float]:
    return list(map(statistics.median, await load.latencies(targets, messages, _MAILS, **how)))


async def headline(targets: Sequence[Target], messages: Messages) -> AsyncIterator[Row]:
    times = await load.latencies(targets, messages, _MAILS)
    yield MEDIAN, list(map(statistics.median, times))
    yield "the same, 99th percentile", [statistics.quantiles(each, n=100)[98] for each in times]
    yield "the same, with the client already waiting", await _medians(targets, messages, is_waiting=True)
    yield RATE, await _in_turn(targets, lambda target: load.burst(target, messages))


async def steps(targets: Sequence[Target], messages: Messages) -> AsyncIterator[Row]:
    times = await load.step_times(targets, messages, _MAILS)
    for index, step in enumerate(load.STEPS):
        yield f"ms for {step}", [statistics.median(mail[index] for mail in own) for own in times]


async def catch_all(targets: Sequence[Target], messages: Messages) -> AsyncIterator[Row]:
    async def fill(target: Target) -> float:
        addresses, before = (f"user{number}@example.com" for number in range(_SHARED)), target.cpu_seconds()
        await load.send_all(target, messages, addresses)
        await target.come_to_rest()
        return (target.cpu_seconds() - before) * 1000 / _SHARED

    yield "ms of processor time for a mail, until all is at rest", await _in_turn(targets, fill)
    yield SHARED_MEDIAN, await _medians(targets, messages, is_shared=True)
    yield (
        "the same, with the client already waiting there",
        await _medians(targets, messages, is_shared=True, is_waiting=True),
    )
    # The peers have no waits, so they are measured without.
    rigs = [each for each in targets if isinstance(each, Mailrig)]
    waits = [
        asyncio.create_task(rig.messages(rig.catch_all, subject=f"Never {number}", wait=300))
        for rig in rigs
        for number in range(_OTHER_WAITS)
    ]
    await asyncio.gather(*(rig.come_to_rest() for rig in rigs))
    medians = await _medians(targets, messages, is_shared=True)
    assert not any(wait.done() for wait in waits)
    for wait in waits:
        wait.cancel()
    yield f"the same, while {_OTHER_WAITS} other requests wait there", medians


async def search(targets: Sequence[Target], messages: Messages) -> AsyncIterator[Row]:
    async def measure(target: Target) -> float | None:
        if not isinstance(target, PostingTarget):
            return None
        await load.send_all(target, messages, (f"user{number}@example.com" for number in range(_SEARCHED)))
        await target.search("warming")
        await target.come_to_rest()
        times = []
        for number in range(7):
            began = time.perf_counter()
            assert await target.search(f"user{_SEARCHED // 2 + number}@") == 1
            times.append((time.perf_counter() - began) * 1000)
        return statistics.median(times)

    yield f"ms to search {_SEARCHED:,} emails for a rare word", await _in_turn(targets, measure)


async def over_http(targets: Sequence[Target], messages: Messages) -> AsyncIterator[Row]:
    def through(way: Callable[[PostingTarget], Post]) -> Awaitable[list[float | None]]:
        async def measure(target: Target) -> float | None:
            if not isinstance(target, PostingTarget):
                return None
            # The first request loads the dialect.
            await load.burst_over_http(target, way(target), messages, load.CONNECTIONS)
            return await load.burst_over_http(target, way(target), messages)

        return _in_turn(targets, measure)

    yield "messages a second, through Mailpit's `/api/v1/send`", await through(lambda each: each.post)
    yield "the same, with mailrig's own `/api/send`", await through(lambda each: each.send)


async def other_loads(targets: Sequence[Target], messages: Messages) -> AsyncIterator[Row]:
    def of_size(size: int, count: int, connections: int) -> Awaitable[list[float | None]]:
        large = Messages.with_attachment(size)
        return _in_turn(targets, lambda target: load.burst(target, large, count, connections))

    each_its_own = await _in_turn(targets, lambda target: load.burst_of_connections(target, messages))
    yield "messages a second, a connection for each", each_its_own
    # Starts the processes that large messages are handed to.
    await of_size(_MB, 4, 4)
    yield "messages of 1 MB a second, 4 connections", await of_size(_MB, 60, 4)
    yield "messages of 20 MB a second, 2 connections", await of_size(20 * _MB, 4, 2)


async def compare(one_round: Round, kinds: Sequence[type[Target]], messages: Messages, runs: int) -> Figures:
    """Prints a table. A ratio is the median of the rounds' own ratios, of the first server to another."""
    figures: Figures = defaultdict(lambda: defaultdict(list))
    for run in range(runs):
        say(f"{one_round.__name__}, round {run + 1} of {runs}")
        async with AsyncExitStack() as stack:
            # Each round, another server goes first.
            order = [*kinds[run % len(kinds) :], *kinds[: run % len(kinds)]]
            targets = [await stack.enter_async_context(kind.start()) for kind in order]
            await load.latencies(targets, messages, 50)
            async for name, values in one_round(targets, messages):
                by_kind = dict(zip(order, values, strict=True))
                for kind in kinds:
                    figures[name][kind.name] += filter(None, [by_kind[kind]])
    first, *others = names = [kind.name for kind in kinds]

    def row(name: str, values: defaultdict[str, list[float]]) -> list[str]:
        ratios = ([a / b for a, b in zip(values[first], values[other], strict=False)] for other in others)
        medians = (f"{statistics.median(each):.2f}" if each else "" for each in ratios)
        return [name, *(spread(values[each]) for each in names), *medians]

    print_table(["measure", *names, *(f"÷ {other}" for other in others)], map(row, figures, figures.values()))
    return figures
