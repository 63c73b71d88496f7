"""The `keys` collection, and who a key belongs to."""

import time
from collections.abc import Iterator
from contextlib import suppress

from pymongo import IndexModel

from mailrig_contracts import clock
from mailrig_contracts.events.base import Event
from mailrig_contracts.events.orgs import KeyCreated, KeyRevoked
from mailrig_core.errors import Unauthorized
from mailrig_core.records import Record
from mailrig_runtime.database import Database
from mailrig_runtime.errors import Unavailable
from mailrig_runtime.projections.definition import Change, Insert, set_latest
from mailrig_runtime.projections.view import View
from mailrig_runtime.runtime import Runtime

COLLECTIONS = {"keys": [IndexModel("digest"), IndexModel([("org", 1), ("sequence", 1)])]}
_NOTE_USE_EVERY_SECONDS = 1


class Key(Record):
    name: str | None
    start: str
    source: str | None
    enabled: bool
    created_at: int


def apply(event: Event, sequence: int) -> Iterator[Change]:
    match event:
        case KeyCreated():
            fields = event.model_dump(include={"org", "name", "start", "digest", "source"})
            state = {"enabled": True, "created_at": event.occurred_at, "sequence": sequence}
            yield Insert("keys", {"_id": event.key_id, **fields, **state})
        case KeyRevoked():
            yield set_latest("keys", event.key_id, sequence, enabled=False)


class KeyQueries:
    def __init__(self, runtime: Runtime, view: View) -> None:
        self._view = view
        self._transient = runtime.transient
        self._noted_at: dict[str, float] = {}

    async def authenticate(self, digest: str) -> Key:
        """The first step of every request. The queries that follow see all that was stored before it."""
        await self._view.tail.note_head()
        key = await self.find_working(digest)
        await self._note_use(key)
        return key

    async def find_working(self, digest: str) -> Key:
        async def find(database: Database) -> Key | None:
            return Key.from_found(await database["keys"].find_one({"digest": digest, "enabled": True}))

        key = await self._view.remember("key", digest, find)
        if key is None:
            raise Unauthorized("Invalid API key")
        return key

    async def of_org(self, org: str) -> list[Key]:
        found = await self._view.read(lambda db: db["keys"].find({"org": org}).sort("sequence").to_list(None))
        return [Key.model_validate(document) for document in found]

    async def last_request(self, key: Key) -> int | None:
        entry = await self._transient.get(f"last-request.{key.id}")
        return int(entry.data) if entry else None

    async def _note_use(self, key: Key) -> None:
        now = time.monotonic()
        if key.id not in self._noted_at or now - self._noted_at[key.id] > _NOTE_USE_EVERY_SECONDS:
            self._noted_at[key.id] = now
            with suppress(Unavailable):
                await self._transient.put(f"last-request.{key.id}", str(clock.now()).encode())
