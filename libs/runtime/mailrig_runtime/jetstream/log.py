"""The event log: one JetStream stream that holds every change of state."""

import asyncio
import time
from collections.abc import AsyncGenerator, Awaitable, Callable, Iterator
from contextlib import aclosing, suppress
from dataclasses import dataclass
from itertools import count
from typing import Generic, NamedTuple, TypeVar

import nats.errors
from nats.aio.msg import Msg
from pydantic_core import to_json

from mailrig_contracts import clock, subjects
from mailrig_contracts.events import catalog
from mailrig_contracts.events.base import Event
from mailrig_runtime.errors import Unavailable
from mailrig_runtime.jetstream.bus import WRONG_LAST_SEQUENCE, Bus, JetStreamError, StreamMessage
from mailrig_runtime.process.tasks import SharedCalls

E = TypeVar("E", bound=Event, covariant=True)
STREAM = "MAILRIG_LOG"
_LEADER_PAUSE_SECONDS = 0.01
_SHORT_RUN = 8
_BATCH = 1000
_BATCH_BYTES = 16 * 1024 * 1024
_PULL_SECONDS = 1.0


class Conflict(Exception):
    """Another writer appended first."""


@dataclass(frozen=True, slots=True)
class Unchanged:
    """The condition of an append: the last event on `subjects` is still the one at `sequence`."""

    subjects: str
    sequence: int


class Logged(NamedTuple, Generic[E]):
    sequence: int
    event: E


class EventLog:
    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self._last = SharedCalls(self._get_last)
        self._readable = 0

    async def declare(self) -> None:
        await self._bus.declare_stream(STREAM, [f"{topic}.>" for topic in catalog.TOPICS], discard="new")

    async def append(self, event: Event, condition: Unchanged | None = None) -> int:
        """Stores the event and returns its sequence. Within two minutes, a repeated id is stored once."""
        headers = {"Nats-Msg-Id": event.id}
        if condition:
            headers["Nats-Expected-Last-Subject-Sequence"] = str(condition.sequence)
            headers["Nats-Expected-Last-Subject-Sequence-Subject"] = condition.subjects
        try:
            return await self._bus.store(event.subject, catalog.encode(event), headers)
        except JetStreamError as error:
            if error.code in WRONG_LAST_SEQUENCE:
                raise Conflict from None
            raise

    def attempts(self) -> Iterator[None]:
        """For a loop that decides again after a `Conflict`, and must not do so for ever."""
        yield
        deadline = time.monotonic() + self._bus.timeout
        while time.monotonic() < deadline:
            yield
        raise Unavailable("the event store keeps refusing a conditional append")

    async def last(self, matching: str) -> StreamMessage | None:
        """The newest event on these subjects, as of some moment after this call began."""
        return await self._last(matching)

    async def _get_last(self, matching: str) -> StreamMessage | None:
        found = await self._bus.get(STREAM, last_by_subj=matching)
        if found is None and matching == subjects.ALL:
            # For `>` the server looks only at the last sequence, which may have been purged.
            return await self._bus.get(STREAM, last_by_subj="*.>")
        return found

    async def head(self, matching: str) -> int:
        last = await self.last(matching)
        return last.sequence if last else 0

    async def end(self) -> int:
        """The last sequence ever given out, whether or not its event is still there."""
        sequence: int = (await self._bus.api(f"STREAM.INFO.{STREAM}"))["state"]["last_seq"]
        return sequence

    async def wait_until_readable(self, sequence: int) -> None:
        """For an event that a consumer has delivered.

        In a cluster that may be a follower's copy, which can be ahead of the leader's. Reads ask the leader,
        and would take the event for one that has been erased.
        """
        deadline = time.monotonic() + self._bus.timeout
        while self._bus.is_clustered and self._readable < sequence:
            head = await self.head(subjects.ALL)
            self._readable = head if head >= sequence else await self.end()
            if self._readable < sequence:
                if time.monotonic() > deadline:
                    raise Unavailable("the event store's leader is behind its followers")
                await asyncio.sleep(_LEADER_PAUSE_SECONDS)

    async def at(self, sequence: int) -> StreamMessage | None:
        return await self._bus.get(STREAM, seq=sequence)

    async def first_after(self, millis: int) -> StreamMessage | None:
        return await self._bus.get(STREAM, start_time=clock.to_iso(millis))

    async def append_once(self, event: Event) -> None:
        """For an event that has its subject to itself."""
        with suppress(Conflict):
            await self.append(event, Unchanged(event.subject, 0))

    async def counts(self, matching: str) -> dict[str, int]:
        """How many events each of these subjects has."""
        found: dict[str, int] = {}
        while True:
            info = await self._bus.api(f"STREAM.INFO.{STREAM}", subjects_filter=matching, offset=len(found))
            found |= (page := info["state"].get("subjects", {}))
            if not page or len(found) >= info["total"]:
                return found

    async def delete(self, sequence: int, overwrite: bool = False) -> None:
        """To `overwrite` it, the server writes the event's whole file anew, of up to 8 MB."""
        # Unlike a purge this is cheap, but it fails if the event is gone already.
        with suppress(JetStreamError):
            await self._bus.api(f"STREAM.MSG.DELETE.{STREAM}", seq=sequence, no_erase=not overwrite)
            return
        if await self.at(sequence):
            raise Unavailable("the event store did not delete an event")

    async def purge(self, matching: str, before: int | None = None) -> None:
        # The server may take a bound below 2 for none at all.
        if before is None or before > 1:
            await self._bus.api(f"STREAM.PURGE.{STREAM}", filter=matching, seq=before or 0)

    async def read(self, matching: str, after: int = 0) -> AsyncGenerator[StreamMessage]:
        """The events on these subjects, oldest first: one at a time, and in batches if the run is long."""
        for asked in count(1):
            if not (found := await self._bus.get(STREAM, seq=after + 1, next_by_subj=matching)):
                return
            yield found
            after = found.sequence
            if asked % _SHORT_RUN == 0 and after < (head := await self.head(matching)):
                async with aclosing(self.follow(matching, after)) as batches:
                    while after < head and (batch := await anext(batches, None)):
                        for found in batch:
                            yield found
                        after = batch[-1].sequence

    async def events(self, kind: type[E], matching: str, after: int = 0) -> AsyncGenerator[Logged[E]]:
        """Like `read`, but decoded. A damaged event is passed over: the projection has parked it."""
        async with aclosing(self.read(matching, after)) as oldest_first:
            async for stored in oldest_first:
                try:
                    event = catalog.decode_as(kind, stored.data)
                except catalog.DamagedEvent:
                    continue
                yield Logged(stored.sequence, event)

    async def event_at(self, kind: type[E], sequence: int) -> E | None:
        """None if it has been erased."""
        stored = await self.at(sequence)
        event = catalog.decode(stored.data) if stored else None
        return event if isinstance(event, kind) else None

    async def follow(
        self, matching: str, after: int, linger: Callable[[], Awaitable[None]] | None = None
    ) -> AsyncGenerator[list[StreamMessage]]:
        """Yields events in order, in batches of whatever has arrived, and an empty batch when idle.

        `linger` is awaited after a batch's first event, while more arrive.
        Ends at the first sign that a delivery was lost. The caller starts again from what it has.
        """
        consumer = await self._bus.api(
            f"CONSUMER.CREATE.{STREAM}",
            stream_name=STREAM,
            config={
                "filter_subject": matching,
                "deliver_policy": "by_start_sequence",
                "opt_start_seq": after + 1,
                "ack_policy": "none",
                "mem_storage": True,
                "num_replicas": 1,
                "inactive_threshold": 30 * 10**9,
            },
        )
        arrived: asyncio.Queue[Msg] = asyncio.Queue()
        inbox = self._bus.client.new_inbox()
        subscription = await self._bus.client.subscribe(inbox, cb=arrived.put)
        pull = to_json({"batch": _BATCH, "max_bytes": _BATCH_BYTES, "expires": int(_PULL_SECONDS * 10**9)})
        delivered = owed = 0
        try:
            while True:
                if not owed:
                    owed = _BATCH
                    next_subject = f"$JS.API.CONSUMER.MSG.NEXT.{STREAM}.{consumer['name']}"
                    await self._bus.notify(next_subject, pull, reply=inbox)
                try:
                    async with asyncio.timeout(_PULL_SECONDS + 1):
                        messages = [await arrived.get()]
                except TimeoutError:
                    return
                if linger and messages[0].reply:
                    await linger()
                messages += [arrived.get_nowait() for _ in range(arrived.qsize())]
                batch = []
                for message in messages:
                    if not message.reply:
                        if _is_gone(message):
                            return
                        owed = 0
                        continue
                    sequence, delivery, stored_at = _metadata(message)
                    delivered += 1
                    owed = max(owed - 1, 0)
                    if delivery != delivered:
                        return
                    batch.append(StreamMessage(sequence, message.subject, message.data, stored_at))
                yield batch
        finally:
            with suppress(nats.errors.Error):
                await subscription.unsubscribe()
            await self._bus.notify(f"$JS.API.CONSUMER.DELETE.{STREAM}.{consumer['name']}", reply=inbox)


def _is_gone(status: Msg) -> bool:
    """Tells a lost consumer from a pull that merely ran out of time or bytes."""
    headers = status.headers or {}
    reason = headers.get("Description", "")
    return headers.get("Status") != "408" and "MaxBytes" not in reason and "Batch Completed" not in reason


def _metadata(message: Msg) -> tuple[int, int, float]:
    """Its sequences in the stream and for the consumer, and its time. nats-py's own parsing is far slower."""
    tokens = message.reply.split(".")
    # The longer form of the subject has two more tokens before these.
    sequence, delivery, nanoseconds = tokens[5:8] if len(tokens) == 9 else tokens[7:10]
    return int(sequence), int(delivery), int(nanoseconds) / 1e9
