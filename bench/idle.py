"""Starting, standing idle, and holding a thousand requests."""

import asyncio
import subprocess
import time

from bench.load import send_all
from bench.messages import Messages
from bench.report import number, print_table, spread
from bench.rig import MAILRIG, Mailrig
from bench.targets import PATIENCE

_WAITERS = 1000
_SETTLE_SECONDS = 3
_WATCH_SECONDS = 10


def seconds_for_help() -> float:
    began = time.perf_counter()
    subprocess.run([MAILRIG, "--help"], capture_output=True, check=True)
    return time.perf_counter() - began


async def share_of_a_core(rig: Mailrig) -> str:
    await asyncio.sleep(_SETTLE_SECONDS)
    before = rig.cpu_seconds()
    await asyncio.sleep(_WATCH_SECONDS)
    return f"{(rig.cpu_seconds() - before) / _WATCH_SECONDS:.1%}"


async def hold_requests(rig: Mailrig, messages: Messages) -> list[tuple[str, str]]:
    addresses = [await rig.new_address() for _ in range(_WAITERS)]
    waits = [asyncio.create_task(rig.messages(each, wait=PATIENCE)) for each in addresses]
    busy, early = await share_of_a_core(rig), sum(each.done() for each in waits)
    began = time.perf_counter()
    await send_all(rig, messages, iter(addresses))
    woken = sum(map(bool, await asyncio.gather(*waits))) - early
    return [
        (f"share of a core while {_WAITERS:,} requests wait, each on a mailbox", busy),
        ("of them woken by their mail", f"{woken:,}"),
        ("seconds from the first mail to the last answer", number(time.perf_counter() - began)),
    ]


async def run(messages: Messages, runs: int) -> None:
    starts, memory, disk = [], [], []
    for _ in range(runs):
        async with Mailrig.start() as rig:
            await asyncio.sleep(_SETTLE_SECONDS)
            starts.append(rig.seconds_to_ready)
            memory.append(rig.memory() / 1e6)
            disk.append(sum(each.stat().st_blocks for each in rig.data_dir.rglob("*")) * 512 / 1e6)
    async with Mailrig.start() as rig:
        rows = [
            ("seconds for `mailrig --help`", spread([seconds_for_help() for _ in range(2 * runs)])),
            ("seconds from `mailrig up` to ready, in a new folder", spread(starts)),
            ("MB resident when idle, with NATS and MongoDB", spread(memory)),
            ("MB on disk in a new data folder", spread(disk)),
            ("share of a core when idle", await share_of_a_core(rig)),
            *await hold_requests(rig, messages),
        ]
    print_table(["measure", "mailrig"], rows)
