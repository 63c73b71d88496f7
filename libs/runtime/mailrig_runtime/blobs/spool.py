"""The spool: a bounded JetStream stream that takes small blobs far faster than a bucket does."""

from collections.abc import AsyncIterator
from contextlib import suppress

from mailrig_contracts.limits import KIB, MIB
from mailrig_runtime.errors import SetupError
from mailrig_runtime.jetstream import storage_limit
from mailrig_runtime.jetstream.bus import STREAM_NOT_FOUND, Bus, JetStreamError, NoRoom

STREAM = "MAILRIG_SPOOL"
_LARGEST = 512 * KIB


def subject_of(key: str) -> str:
    """`<org>/<mailbox>/<id>.eml` is spooled as `spool.<org>.<mailbox>.<id>.eml`."""
    return f"spool.{key.replace('/', '.')}"


def key_of(subject: str) -> str:
    return subject.removeprefix("spool.").replace(".", "/", 2)


class Spool:
    def __init__(self, bus: Bus, capacity: int) -> None:
        self._bus = bus
        self.capacity = capacity

    async def declare(self) -> None:
        with suppress(NoRoom):
            return await self._declare()
        await storage_limit.release(self._bus)
        try:
            return await self._declare()
        except NoRoom:
            raise SetupError(
                f"NATS's storage limit has no room for the spool's {self.capacity / MIB:,.0f} MiB: raise "
                "`max_file_store` and the account's `max_file`, or lower MAILRIG_SPOOL_BYTES."
            ) from None

    async def _declare(self) -> None:
        # As a work queue, it forgets a blob when the archiver acknowledges it.
        await self._bus.declare_stream(
            STREAM,
            ["spool.>"],
            retention="workqueue",
            discard="new",
            max_bytes=self.capacity,
            allow_direct=True,
        )

    async def offer(self, key: str, data: bytes) -> bool:
        """Stores the blob, unless it is too large or the spool is full."""
        if len(data) > min(_LARGEST, self._bus.max_payload):
            return False
        try:
            await self._bus.store(subject_of(key), data)
        except JetStreamError:
            return False
        return True

    async def peek(self, key: str) -> bytes | None:
        """Asks the nearest replica: quick, but in a cluster it may not have a new blob yet."""
        reply = await self._bus.request(f"$JS.API.DIRECT.GET.{STREAM}.{subject_of(key)}")
        return None if "Status" in (reply.headers or {}) else reply.data

    async def get(self, key: str) -> bytes | None:
        found = await self._bus.get(STREAM, last_by_subj=subject_of(key))
        return found.data if found else None

    async def holds(self, key: str) -> bool:
        """A key that ends in `/` stands for all that start with it."""
        matching = subject_of(key) + (">" if key.endswith("/") else "")
        info = await self._bus.api(f"STREAM.INFO.{STREAM}", subjects_filter=matching)
        return bool(info["state"].get("subjects"))

    async def discard(self, key: str) -> None:
        """It may be on its way to the bucket, and is an orphan there then."""
        await self._bus.api(f"STREAM.PURGE.{STREAM}", filter=subject_of(key))

    async def exists(self) -> bool:
        return await self._last_sequence() is not None

    async def contents(self) -> AsyncIterator[tuple[str, bytes]]:
        """Each key and blob that it held at the start, but for those that reach the bucket meanwhile."""
        after, last = 0, await self._last_sequence() or 0
        while after < last and (found := await self._bus.get(STREAM, seq=after + 1, next_by_subj="spool.>")):
            yield key_of(found.subject), found.data
            after = found.sequence

    async def remove(self) -> None:
        if await self.exists():
            await self._bus.api(f"STREAM.DELETE.{STREAM}")

    async def _last_sequence(self) -> int | None:
        try:
            return int((await self._bus.api(f"STREAM.INFO.{STREAM}"))["state"]["last_seq"])
        except JetStreamError as error:
            if error.code != STREAM_NOT_FOUND:
                raise
            return None
