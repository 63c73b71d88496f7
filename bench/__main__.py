"""Prints messages a second, and milliseconds from MAIL FROM to parsed content."""

import asyncio
import statistics
import sys
import time

import uvloop

from bench import sizes
from bench.message import LINK, sample
from bench.smtp import Smtp
from bench.targets import Mailrig

CONNECTIONS = 16
BURST = 3200
ROUNDS = 300


async def burst_rate(target: Mailrig) -> float:
    address = await target.new_address()
    message = sample(address)

    async def send_share() -> None:
        async with Smtp.connect(target.smtp_port) as smtp:
            for _ in range(BURST // CONNECTIONS):
                await smtp.send(address, message)

    began = time.perf_counter()
    await asyncio.gather(*(send_share() for _ in range(CONNECTIONS)))
    await target.wait_until_listed(address, BURST)
    return BURST / (time.perf_counter() - began)


async def latencies(target: Mailrig) -> list[float]:
    milliseconds = []
    async with Smtp.connect(target.smtp_port) as smtp:
        for _ in range(ROUNDS):
            address = await target.new_address()
            message = sample(address)
            began = time.perf_counter()
            await smtp.send(address, message)
            html = await target.wait_for_html(address)
            milliseconds.append((time.perf_counter() - began) * 1000)
            assert LINK in html
    return milliseconds


async def main() -> None:
    async with Mailrig.start() as target:
        percentiles = statistics.quantiles(await latencies(target), n=100)
        print(f"send to content: median {percentiles[49]:.1f} ms, p99 {percentiles[98]:.1f} ms")
        rate = await burst_rate(target)
        print(f"burst of {BURST} over {CONNECTIONS} connections: {rate:.0f} messages a second")


uvloop.run(sizes.run() if sys.argv[1:] == ["sizes"] else main())
