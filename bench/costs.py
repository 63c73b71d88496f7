"""The processor time that a message costs each process, and what reading it costs."""

import statistics
import time
from collections import Counter

from bench import load
from bench.messages import Messages
from bench.report import number, print_table
from bench.rig import Mailrig
from mailrig_contracts.limits import StructureLimits
from mailrig_mail.reading.content import read_content
from mailrig_runtime.process.worker import Worker


def _milliseconds(rig: Mailrig) -> Counter[str]:
    spent: Counter[str] = Counter()
    for process in rig.family()[1:]:
        name = "worker processes" if Worker.__module__ in process.cmdline() else process.name()
        spent[name] += round(1000 * sum(process.cpu_times()[:2]))
    return spent


def _to_read(raw: bytes) -> float:
    began = time.process_time()
    for _ in range(5):
        read_content(raw, StructureLimits())
    return (time.process_time() - began) * 1000 / 5


async def run(messages: Messages) -> None:
    async with Mailrig.start() as rig:
        await load.latencies([rig], messages, 50)
        before = _milliseconds(rig)
        await load.burst(rig, messages)
        await rig.come_to_rest()
        spent = _milliseconds(rig) - before
    print_table(
        ["process", "ms for a message"], ([name, f"{spent[name] / load.BURST:.2f}"] for name in spent)
    )
    sizes, times = [len(raw) / 1000 for raw in messages.raws], list(map(_to_read, messages.raws))
    print_table(
        ["the messages", "mean", "median", "most"],
        (
            [name, *(number(of(values)) for of in (statistics.mean, statistics.median, max))]
            for name, values in (("KB", sizes), ("ms to read one", times))
        ),
    )
