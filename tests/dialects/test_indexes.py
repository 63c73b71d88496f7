"""`make bench ARGS=indexes` shows the same at 100,000 messages."""

import asyncio

from bench.indexes import profile, seed
from mailrig_runtime.settings import Settings

SENDS = 5000
# These count all that the org has sent.
WHOLE = ("the log's first page", "the log, by message", "statistics of all time")


async def test_list_log_and_statistics_queries_use_indexes(embedded_rig):
    settings = Settings(**embedded_rig.settings)
    api = await asyncio.to_thread(embedded_rig.new_org)

    for name, path in (await seed(settings, api.org, SENDS)).items():

        async def request(path=path):
            api.get(path).raise_for_status()

        seen = await profile(settings, api.org, request)

        assert seen.plans, name
        assert "COLLSCAN" not in seen.plans, name
        assert name in WHOLE or seen.documents < SENDS / 10, name
