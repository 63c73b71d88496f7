"""Time and memory for large messages, and what reading them does to others."""

import asyncio
import base64
import random
import statistics
import time
from collections.abc import Awaitable, Callable

from bench.neighbour import another_org, round_trips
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


def _with_fifty_files(size: int) -> bytes:
    parts = [*[_attachment(2_000)] * 50, _attachment(size)]
    body = b"".join(b"--part\r\n" + each for each in parts)
    return b"Content-Type: multipart/mixed; boundary=part\r\n\r\n" + body + b"--part--\r\n"


async def _deliver(target: Mailrig, message: bytes) -> str:
    """Returns the path of its content."""
    address = await target.new_address()
    async with Smtp.connect(target.smtp_port) as smtp:
        await smtp.send(address, b"Subject: Large\r\n" + message)
    return f"/api/messages/{(await target.messages(address))[0]['emailId']}/content"


async def _fetch_all(target: Mailrig, paths: list[str]) -> None:
    async def fetch(path: str) -> None:
        async with target.http.get(path, raise_for_status=True) as reply:
            async for _ in reply.content.iter_any():
                pass

    await asyncio.gather(*map(fetch, paths))


async def _two_readers(target: Mailrig) -> list[str]:
    return [await _deliver(target, SHAPES["HTML"](25_000_000))] * 2


async def _fifty_downloads(target: Mailrig) -> list[str]:
    content = await target.get(await _deliver(target, _with_fifty_files(23_000_000)))
    return [each["url"][each["url"].index("/downloads") :] for each in content["attachments"][:50]]


LOADS: dict[str, Callable[[Mailrig], Awaitable[list[str]]]] = {
    "two readers of 25 MB of HTML": _two_readers,
    "fifty downloads from a mail of 23 MB": _fifty_downloads,
}
_LOOP_SIZES = (2_000, 200_000)


async def measure_beside(target: Mailrig, other: Mailrig, size: int, paths: list[str]) -> str:
    """Another org's loop alone, and then while `paths` are fetched at once."""
    message = b"Subject: Small\r\n" + SHAPES["HTML"](size)
    usual = await round_trips(other, message, lambda count: count < 30)
    before, began = target.own_memory(), time.perf_counter()
    load = asyncio.create_task(_fetch_all(target, paths))
    looping, peak = asyncio.create_task(round_trips(other, message, lambda _: not load.done())), before
    while not load.done():
        await asyncio.wait([load], timeout=0.05)
        peak = max(peak, await asyncio.to_thread(target.own_memory))
    await load
    seconds, beside = time.perf_counter() - began, await looping
    times = " | ".join(
        f"{statistics.median(each):.0f} ms, {max(each):.0f} ms" for each in (usual[5:], beside)
    )
    return f"{seconds:.1f} s | {(peak - before) / 1e6:.0f} MB | {size // 1000} KB | {times}"


async def run_beside() -> None:
    print("\n| load | took | memory added | another org's mail | alone: median, longest | beside the load |")
    print("|---|---|---|---|---|---|")
    for name, prepare in LOADS.items():
        for size in _LOOP_SIZES:
            async with Mailrig.start() as target, another_org(target) as other:
                paths = await prepare(target)
                # The worker that accepted the large mail ends, so that the next one's memory counts as added.
                await asyncio.sleep(6)
                print(f"| {name} | {await measure_beside(target, other, size, paths)} |")


async def run_alone() -> None:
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


async def run() -> None:
    await run_alone()
    await run_beside()
