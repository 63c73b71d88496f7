"""Applies the log to a projection's collections: in order, in batches, on one replica at a time."""

import asyncio
import time
from collections import defaultdict
from collections.abc import AsyncIterator
from contextlib import aclosing, asynccontextmanager, suppress
from functools import partial

from prometheus_client import Histogram
from pymongo import DeleteMany, UpdateMany, UpdateOne
from pymongo.errors import BulkWriteError

from mailrig_contracts.events import catalog
from mailrig_runtime.database import outages_as_unavailable
from mailrig_runtime.documents import Document
from mailrig_runtime.errors import Unavailable
from mailrig_runtime.jetstream.bus import StreamMessage
from mailrig_runtime.jetstream.lease import Lease
from mailrig_runtime.process.logging import logger, report_unhandled
from mailrig_runtime.process.tasks import in_background
from mailrig_runtime.projections.definition import Change, Delete, Insert, Projection, Update
from mailrig_runtime.projections.pace import Pace
from mailrig_runtime.projections.position import UNBUILT, Position, Progress, progress_subject
from mailrig_runtime.projections.writes import Writes
from mailrig_runtime.runtime import Runtime

_DUPLICATE_KEY = 11000
_SLOW_BATCH = 200
_LAST_WRITE_SECONDS = 2
TO_READABLE = Histogram(
    "mailrig_time_to_readable_seconds",
    "From an event to its projection, for the oldest of each batch; a rebuild does not count",
    buckets=(0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5, 30),
)


@asynccontextmanager
async def projecting(
    runtime: Runtime, projection: Projection, pace: Pace | None = None
) -> AsyncIterator[None]:
    lease = Lease(
        runtime.bus, runtime.transient, projection.name, runtime.settings.lease_seconds, projection.version
    )
    writer = _Writer(runtime, projection, pace)

    async def take_a_turn() -> None:
        await writer.writes.settle()
        await lease.hold(writer.run)

    try:
        async with in_background(projection.consumer, take_a_turn):
            yield
    finally:
        with suppress(Unavailable, TimeoutError):
            await asyncio.wait_for(writer.writes.settle(), _LAST_WRITE_SECONDS)


class _Writer:
    def __init__(self, runtime: Runtime, projection: Projection, pace: Pace | None) -> None:
        self._pace = pace
        self._runtime = runtime
        self._database = runtime.database
        self._projection = projection
        self._position = Position(projection, runtime.database, runtime.log)
        self.writes = Writes()

    async def run(self) -> None:
        with outages_as_unavailable():
            while True:
                await self._follow(await self._open())
                await self.writes.settle()

    async def _open(self) -> int:
        position = await self._position.read()
        if position is None:
            logger.debug("building a projection from the log", projection=self._projection.name)
            await self.writes.make(self._start_anew, mend=self._position.forget)
            position = 0
        await self._announce(UNBUILT, position)
        return position

    async def _start_anew(self) -> bool:
        await self._position.forget()
        await self._announce(UNBUILT, UNBUILT)
        await asyncio.gather(*map(self._reset, self._projection.collections))
        await self._runtime.parking.clear(self._projection.consumer)
        await self._position.begin()
        return True

    async def _reset(self, name: str) -> None:
        await self._database[name].drop()
        if name in self._projection.scattered:
            await self._database.create_with_small_pages(name)
        if indexes := self._projection.collections[name]:
            await self._database[name].create_indexes(list(indexes))

    async def _announce(self, start: int, end: int) -> None:
        progress = Progress(version=self._projection.version, start=start, end=end).model_dump_json()
        await self._runtime.bus.notify(progress_subject(self._projection), progress.encode())

    async def _follow(self, position: int) -> None:
        """Returns when the stored position is no longer the one held here."""
        live_after = await self._runtime.log.end()

        async def linger() -> None:
            if self._pace and position >= live_after:
                await self._pace.linger(position)

        async with aclosing(self._runtime.log.follow(self._projection.subjects, position, linger)) as batches:
            async for batch in batches:
                if not batch:
                    if not await self._position.is_at(position):
                        return
                    continue
                is_slow = self._projection.complete is not None
                for part in _parts(batch, _SLOW_BATCH) if is_slow else [batch]:
                    if is_slow and self._pace:
                        await self._pace.give_way(position)
                    end = max(live_after, self._pace.log_position() if self._pace else 0)
                    changes = await self._changes(part, end - part[-1].sequence)
                    if not await self._commit(position, part[-1], changes):
                        return
                    await self._announce(position, part[-1].sequence)
                    if position >= live_after and part[0].stored_at and not is_slow:
                        TO_READABLE.observe(max(0, time.time() - part[0].stored_at))
                    position = part[-1].sequence

    async def _commit(self, start: int, last: StreamMessage, changes: list[Change]) -> bool:
        async def write() -> bool:
            await self._write(changes)
            return await self._position.advance(start, last)

        return await self.writes.make(write, mend=partial(self._position.set_back, start))

    async def _changes(self, events: list[StreamMessage], behind: int) -> list[Change]:
        """Of all but those that fail, which are parked."""
        apply, complete = self._projection.apply, self._projection.complete
        try:
            changes = [each for event in events for each in apply(catalog.decode(event.data), event.sequence)]
            if complete:
                await complete([each.document for each in changes if isinstance(each, Insert)], behind)
            return changes
        except (catalog.NewerEvent, Unavailable):
            raise
        except Exception as error:
            # No outage caused it, so trying again would fail again.
            if len(events) == 1:
                report_unhandled(self._projection.consumer, error)
                await self._runtime.parking.park(self._projection.consumer, events[0], error)
                return []
        half = len(events) // 2
        return await self._changes(events[:half], behind) + await self._changes(events[half:], behind)

    async def _write(self, changes: list[Change]) -> None:
        """Inserts go first and together, which is far cheaper, unless they must wait their turn."""
        inserts: defaultdict[str, list[Document]] = defaultdict(list)
        updates: defaultdict[str, list[UpdateOne | UpdateMany | DeleteMany]] = defaultdict(list)
        for change in changes:
            match change:
                case Insert(is_in_turn=True):
                    where, fields = {"_id": change.document["_id"]}, {"$setOnInsert": change.document}
                    updates[change.collection].append(UpdateOne(where, fields, upsert=True))
                case Insert():
                    inserts[change.collection].append(change.document)
                case Update():
                    kind = UpdateMany if change.is_for_all else UpdateOne
                    updates[change.collection].append(kind(change.where, change.change))
                case Delete():
                    index = "_id_" if change.is_by_id else None
                    updates[change.collection].append(DeleteMany(change.where, hint=index))
        for name, documents in inserts.items():
            try:
                await self._database[name].insert_many(documents, ordered=False)
            except BulkWriteError as error:
                codes = {failure["code"] for failure in error.details["writeErrors"]}
                if codes != {_DUPLICATE_KEY} or error.details["writeConcernErrors"]:
                    raise
        for name, operations in updates.items():
            await self._database[name].bulk_write(operations)


def _parts(batch: list[StreamMessage], size: int) -> list[list[StreamMessage]]:
    return [batch[start : start + size] for start in range(0, len(batch), size)]
