"""The search's projection leaves the processor to a rebuild of the main one, which every request needs."""

import asyncio

import pytest

from mailrig_contracts import subjects
from mailrig_runtime.jetstream.bus import Bus
from mailrig_runtime.projections.definition import Projection
from mailrig_runtime.projections.pace import Pace
from mailrig_runtime.settings import Settings
from tests.harness.waiting import PATIENCE

END = 50_000
SLOW = Projection("slow", 1, subjects.ALL, lambda *_: iter(()), {})


@pytest.mark.parametrize("ends_by", ["the rebuild's end", "a reader"])
async def test_slow_work_waits_for_a_rebuild_until_that_ends_or_a_reader_comes(embedded_rig, ends_by):
    rebuilt, looks = [10], asyncio.Queue()

    def urgent_position():
        looks.put_nowait(rebuilt[-1])
        return rebuilt[-1]

    async with asyncio.timeout(PATIENCE), Bus.connect(Settings(**embedded_rig.settings)) as bus:
        pace = Pace(bus, SLOW, lambda: END, urgent_position)
        giving_way = asyncio.create_task(pace.give_way(0))
        for _ in range(4):
            await looks.get()
        assert not giving_way.done()

        while not looks.empty():
            looks.get_nowait()
        if ends_by == "a reader":
            await pace.demand(END)
        else:
            rebuilt.append(END)
        await giving_way

    assert looks.qsize() == 1
