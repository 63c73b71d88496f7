"""Time and memory for a message of 2.5 MB against one of 25 MB, and how long others wait meanwhile."""

import asyncio
import base64
import random
import time
from collections.abc import Callable

from bench.rig import Mailrig
from bench.smtp import Smtp

_ROW = b'<tr><td style="padding:8px">A line, and <a href="https://example.com/r">its link</a></td></tr>\r\n'
_LINE = b"A line of the report, with nothing in it that a test would look for, and its end.\r\n"


def _attachment(size: int) -> bytes:
    data = base64.encodebytes(random.Random(1).randbytes(size * 57 // 78)).replace(b"\n", b"\r\n")
    return b"Content-Type: application/pdf\r\nContent-Transfer-Encoding: base64\r\n\r\n" + data


SHAPES: dict[str, Callable[[int], bytes]] = {
    "attachment": _attachment,
    "text": lambda size: b"Content-Type: text/plain\r\n\r\n" + _LINE * (size // len(_LINE)),
    "HTML": lambda size: b"Content-Type: text/html\r\n\r\n<table>" + _ROW * (size // len(_ROW)),
}


async def measure(target: Mailrig, message: bytes) -> tuple[float, float, float, float]:
    """Seconds to accept and to read, the most MB added, and the longest wait of another request in ms."""
    address, before = await target.new_address(), target.own_memory()
    peak, longest = before, 0.0

    async def look_on() -> None:
        nonlocal peak, longest
        while True:
            began = time.perf_counter()
            await target.new_address()
            async with Smtp.connect(target.smtp_port):
                longest = max(longest, time.perf_counter() - began)
            peak = max(peak, target.own_memory())
            await asyncio.sleep(0.02)

    onlooker = asyncio.create_task(look_on())
    began = time.perf_counter()
    async with Smtp.connect(target.smtp_port) as smtp:
        await smtp.send(address, b"Subject: Large\r\n" + message)
    accepted = time.perf_counter()
    async with target.http.get(
        "/api/messages", params={"mailbox": target.mailbox_of(address), "include": "content"}
    ) as reply:
        await reply.read()
    onlooker.cancel()
    return accepted - began, time.perf_counter() - accepted, (peak - before) / 1e6, longest * 1000


async def run() -> None:
    print("\n| shape | size | accepted in | read in | memory added | longest wait of others |")
    print("|---|---|---|---|---|---|")
    for name, shape in SHAPES.items():
        async with Mailrig.start() as target:
            # Starts the processes that large messages are handed to.
            await measure(target, shape(200_000))
            for size in (2_500_000, 25_000_000):
                figures = "{:.2f} s | {:.2f} s | {:.0f} MB | {:.0f} ms".format(
                    *await measure(target, shape(size))
                )
                print(f"| {name} | {size / 1e6:g} MB | {figures} |")
