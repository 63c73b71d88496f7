"""`make bench ARGS=indexes` shows the same at 100,000 messages."""

import asyncio

import pymongo

from bench.indexes import profile, seed
from mailrig_runtime.settings import Settings
from tests.harness.waiting import until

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


def test_emails_are_kept_in_small_pages_and_texts_in_ordinary_ones(embedded_rig):
    with pymongo.MongoClient(embedded_rig.settings["mongo_url"]) as client:
        database = client.get_default_database()
        until(lambda: {"emails", "search"} <= set(database.list_collection_names()), "both collections")
        emails, texts = (
            database.command("collStats", name)["wiredTiger"]["creationString"]
            for name in ("emails", "search")
        )

    assert "leaf_page_max=8KB" in emails
    assert "leaf_page_max=32KB" in texts
