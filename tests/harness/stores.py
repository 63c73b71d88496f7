"""Looks into an instance's servers, past the API."""

import pymongo

from mailrig_runtime.blobs import spool
from tests.harness.waiting import until


def _projections(database):
    """Leaves out MongoDB's own collections, such as the one that its profiler fills."""
    return [name for name in database.list_collection_names() if not name.startswith("system.")]


def everything_stored(up):
    """Each blob, stream message and document as bytes, under a name that says where it is."""

    async def read(commands):
        bus, store, found = commands.runtime.bus, commands.runtime.blobs.store, {}
        for stream in (await bus.api("STREAM.NAMES"))["streams"]:
            after = 0
            while stored := await bus.get(stream, seq=after + 1, next_by_subj=">"):
                after = stored.sequence
                found[f"{stream} {after} {stored.subject}"] = stored.data
        return found | {f"blob {key}": await store.get(key) or b"" for key in await store.keys("")}

    found = up.with_commands(read)
    with pymongo.MongoClient(up.settings["mongo_url"]) as client:
        database = client.get_default_database("mailrig")
        for name in _projections(database):
            found |= {f"mongo {name} {each['_id']}": repr(each).encode() for each in database[name].find()}
    return found


def traces_of(up, *texts):
    stored = everything_stored(up).items()
    return [place for place, data in stored if any(text in place or text.encode() in data for text in texts)]


def spooled(up):
    async def count(commands):
        return (await commands.runtime.bus.api(f"STREAM.INFO.{spool.STREAM}"))["state"]["messages"]

    return up.with_commands(count)


def forget_projections(up):
    with pymongo.MongoClient(up.settings["mongo_url"]) as client:
        database = client.get_default_database("mailrig")
        for name in sorted(_projections(database), key=lambda name: name == "positions"):
            database.drop_collection(name)


def rebuild(up):
    forget_projections(up)
    until(
        lambda: sum(place.startswith("mongo positions") for place in everything_stored(up)) == 2,
        "the rebuild",
    )
