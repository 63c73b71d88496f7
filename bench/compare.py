"""mailrig beside its peers. Each run starts every server afresh, in turn, so a slow spell hits all."""

import statistics
from collections import defaultdict
from collections.abc import Awaitable, Callable, Sequence
from typing import TypeAlias

from bench import load
from bench.report import print_table, say, spread
from bench.rig import FlushingMailrig, Mailrig
from bench.targets import PostingTarget, Target

Figures: TypeAlias = defaultdict[str, defaultdict[str, list[float]]]
"""By measure and server, a value for each run."""
Measure: TypeAlias = Callable[[Target], Awaitable[dict[str, float]]]

RATE = f"messages a second, a burst of {load.BURST:,}"
MEDIAN = "ms to content, median"
WAITING_MEDIAN = "ms to content if already waiting, median"
_ROUNDS = 300
_MB = 1_000_000


async def headline(target: Target) -> dict[str, float]:
    figures: dict[str, float] = {}
    for name, is_waiting in ((MEDIAN, False), (WAITING_MEDIAN, True)):
        percentiles = statistics.quantiles(await load.latencies(target, _ROUNDS, is_waiting), n=100)
        figures |= {name: percentiles[49], name.replace("median", "p99"): percentiles[98]}
    return {RATE: await load.burst(target), **figures}


async def other_loads(target: Target) -> dict[str, float]:
    busy = await load.latencies(target, 100, earlier=100)
    figures = {
        "ms to content in a mailbox that has 100 emails, median": statistics.median(busy),
        "messages a second, a connection for each": await load.burst_of_connections(target),
    }
    if isinstance(target, PostingTarget):
        figures["messages a second, sent over HTTP"] = await load.burst_over_http(target)
    # Starts the processes that large messages are handed to.
    await load.burst(target, 4, connections=4, size=_MB)
    return figures | {
        "messages of 1 MB a second, 4 connections": await load.burst(target, 60, connections=4, size=_MB),
        "messages of 20 MB a second, 2 connections": await load.burst(
            target, 4, connections=2, size=20 * _MB
        ),
    }


async def flushing(target: Target) -> dict[str, float]:
    return {MEDIAN: statistics.median(await load.latencies(target, _ROUNDS)), RATE: await load.burst(target)}


async def compare(measure: Measure, kinds: Sequence[type[Target]], runs: int) -> Figures:
    """Prints a table, with the ratios of the first server's medians to the others'."""
    figures: Figures = defaultdict(lambda: defaultdict(list))
    for run in range(runs):
        for kind in kinds:
            say(f"{measure.__name__}, run {run + 1} of {runs}: {kind.name}")
            async with kind.start() as target:
                await load.latencies(target, 50)
                for name, value in (await measure(target)).items():
                    figures[name][kind.name].append(value)
    first, *others = names = [kind.name for kind in kinds]

    def row(name: str, values: defaultdict[str, list[float]]) -> list[str]:
        ratios = (
            f"{statistics.median(values[first]) / statistics.median(values[other]):.2f}"
            if values[other]
            else ""
            for other in others
        )
        return [name, *(spread(values[each]) for each in names), *ratios]

    print_table(["measure", *names, *(f"÷ {other}" for other in others)], map(row, figures, figures.values()))
    return figures


async def compare_fsync(runs: int) -> None:
    await compare(flushing, (FlushingMailrig, Mailrig), runs)
