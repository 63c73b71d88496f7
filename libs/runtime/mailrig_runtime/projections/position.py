"""How far a projection has come: stored beside its data, and announced on core NATS."""

import zlib

from pydantic import BaseModel

from mailrig_contracts import ids
from mailrig_contracts.events import catalog
from mailrig_contracts.events.compaction import LogCompacted
from mailrig_runtime.database import Database
from mailrig_runtime.documents import Document
from mailrig_runtime.errors import Unavailable
from mailrig_runtime.jetstream.bus import StreamMessage
from mailrig_runtime.jetstream.log import EventLog
from mailrig_runtime.projections.definition import Projection

UNBUILT = -1


class Progress(BaseModel):
    """The announcement that the events after `start`, up to `end`, are applied."""

    version: int = 1
    """That of the projection. During an upgrade, the collections are of no use to a reader of another."""
    start: int
    end: int
    topics: dict[str, int] = {}
    """Always empty. A replica of format 1 needs the field, to learn that it must stop reading."""


def progress_subject(projection: Projection) -> str:
    return f"progress.{projection.name}"


class Position:
    def __init__(self, projection: Projection, database: Database, log: EventLog) -> None:
        self._collection = database["positions"]
        self._log = log
        self._own: Document = {"_id": projection.name, "version": projection.version}
        self._stamp: str | None = None
        """Changes whenever the position is set back, even to where it stands."""

    async def read(self) -> int | None:
        """The last applied sequence, or None if the collections do not follow from this log.

        They do not if an older version of the projection wrote them, or if the log was replaced
        or lost its end in a power cut, or if tombstones which they had not come to were compacted.
        """
        stored = await self._collection.find_one({"_id": self._own["_id"]})
        if stored and stored["version"] > self._own["version"]:
            raise Unavailable(
                "the database was written by a newer mailrig: upgrade, or run `mailrig rebuild`"
            )
        if stored is None or stored["version"] < self._own["version"]:
            return None
        self._stamp = stored.get("stamp")
        if stored["last"]:
            sequence, checksum = stored["last"]
            event = await self._log.at(sequence)
            if zlib.crc32(event.data) != checksum if event else sequence > await self._log.end():
                return None
        last = await self._log.last(f"{LogCompacted.event}.*")
        is_since = last is not None and last.sequence > stored.get("began", 0)
        if last and is_since and stored["sequence"] < catalog.decode_as(LogCompacted, last.data).through:
            return None
        return int(stored["sequence"])

    async def is_at(self, sequence: int) -> bool:
        return await self._collection.find_one(self._at(sequence)) is not None

    async def forget(self) -> None:
        await self._collection.delete_one({"_id": self._own["_id"]})

    async def begin(self) -> None:
        self._stamp = ids.new_uuid()
        start = self._at(0) | {"last": None, "began": await self._log.end()}
        await self._collection.replace_one({"_id": self._own["_id"]}, start, upsert=True)

    async def advance(self, start: int, last: StreamMessage) -> bool:
        """Moves on from `start`, unless someone else has moved it or set it back. Returns whether it did."""
        moved = await self._collection.update_one(
            self._at(start),
            {"$set": {"sequence": last.sequence, "last": [last.sequence, zlib.crc32(last.data)]}},
        )
        return bool(moved.matched_count)

    async def set_back(self, sequence: int) -> None:
        """Makes the holder apply the events after `sequence` again, also those that it is applying now."""
        await self._collection.update_one(
            self._own, {"$min": {"sequence": sequence}, "$set": {"stamp": ids.new_uuid()}}
        )

    def _at(self, sequence: int) -> Document:
        return self._own | {"sequence": sequence, "stamp": self._stamp}
