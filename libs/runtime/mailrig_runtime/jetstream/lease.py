"""Work that one replica does at a time."""

import asyncio
import time
from collections.abc import Callable, Coroutine
from contextlib import suppress

import nats.errors
from nats.aio.msg import Msg

from mailrig_runtime.jetstream.bus import Bus, NoRoom
from mailrig_runtime.jetstream.transient import Transient
from mailrig_runtime.process.tasks import stop


class Lease:
    """The holder writes its inbox to a key, again and again.

    Another replica takes over at once if nobody listens on that inbox, as after `kill -9`, and
    otherwise when the key has stood still for the lease's length. A paused holder may wake up
    still working, so the work must be safe to overlap. A higher rank, as a newer release has, takes over
    from a lower one.
    """

    def __init__(self, bus: Bus, transient: Transient, name: str, seconds: float, rank: int = 0) -> None:
        self._client = bus.client
        self._transient = transient
        self._key = f"lease.{name}"
        self._seconds = seconds
        self._inbox = bus.client.new_inbox()
        self._rank = rank
        self._claim = f"{self._inbox} {rank}".encode()

    async def hold(self, work: Callable[[], Coroutine[None, None, None]]) -> None:
        """Waits for the lease, then runs `work` until it ends or the lease is lost."""
        presence = await self._client.subscribe(self._inbox, cb=_answer)
        try:
            await self._acquire()
            task = asyncio.create_task(work())
            try:
                while not (await asyncio.wait([task], timeout=self._seconds / 4))[0]:
                    if not await self._renew():
                        return
            finally:
                await stop(task)
                # In an outage, renewing fails too. The work's error must still be taken.
                if not task.cancelled():
                    task.result()
        finally:
            with suppress(nats.errors.Error):
                await presence.unsubscribe()

    async def _acquire(self) -> None:
        seen, since = 0, 0.0
        while True:
            entry = await self._transient.get(self._key)
            revision, claim = (entry.sequence, entry.data) if entry else (0, self._claim)
            holder, _, rank = claim.decode().partition(" ")
            if revision != seen:
                seen, since = revision, time.monotonic()
            expired = time.monotonic() - since > self._seconds
            free = holder == self._inbox or expired or await self._is_gone(holder)
            if (free or int(rank or 0) < self._rank) and await self._claim_at(revision):
                if not free:
                    # Until the holder has tried to renew, and stopped.
                    await asyncio.sleep(self._seconds / 2)
                return
            await asyncio.sleep(self._seconds / 10)

    async def _renew(self) -> bool:
        entry = await self._transient.get(self._key)
        if entry is None or entry.data != self._claim:
            return False
        return await self._claim_at(entry.sequence)

    async def _claim_at(self, revision: int) -> bool:
        try:
            return await self._transient.swap(self._key, revision, self._claim)
        except NoRoom:
            # Nobody can write a claim now, and the work is needed to make room.
            return True

    async def _is_gone(self, holder: str) -> bool:
        try:
            await self._client.request(holder, timeout=self._seconds / 10)
        except nats.errors.Error as error:
            return isinstance(error, nats.errors.NoRespondersError)
        return False


async def _answer(question: Msg) -> None:
    await question.respond(b"")
