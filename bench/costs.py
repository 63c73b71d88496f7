"""The processor time that a message costs each process."""

from collections import Counter

from bench import load
from bench.report import print_table
from bench.rig import Mailrig


def _milliseconds(rig: Mailrig) -> Counter[str]:
    spent: Counter[str] = Counter()
    for process in rig.family()[1:]:
        arguments = process.cmdline()
        is_worker = "mailrig_cli.embedded.worker" in arguments
        name = ("ingest" if "ingest" in arguments else "the other services") if is_worker else process.name()
        spent[name] += round(1000 * sum(process.cpu_times()[:2]))
    return spent


async def run() -> None:
    async with Mailrig.start() as rig:
        await load.latencies(rig, 50)
        await rig.wait_until_archived()
        before = _milliseconds(rig)
        await load.burst(rig)
        listed = _milliseconds(rig)
        await rig.wait_until_archived()
        stages = (listed - before, _milliseconds(rig) - listed)
    print_table(
        ["process", "ms until it is listed", "ms to move it to the bucket"],
        ([name, *(f"{stage[name] / load.BURST:.2f}" for stage in stages)] for name in before),
    )
