"""Moves blobs from the spool to the bucket."""

import asyncio
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import nats.errors
from nats.aio.msg import Msg
from nats.js import JetStreamContext

from mailrig_runtime.blobs import spool
from mailrig_runtime.runtime import Runtime

_CONSUMER = "archiver"
_BATCH = 8
_LOOK_SECONDS = 0.5
# An erasure waits for the spool, so no blob stays in it for much longer than this.
_LONGEST_STAY = timedelta(minutes=2)


class Archiver:
    """A put costs more than all else that a message needs, so this waits for a lull while there is room."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self._bucket = runtime.blobs.store
        self._last_sequence = 0

    async def run(self) -> None:
        await self._runtime.bus.api(
            f"CONSUMER.CREATE.{spool.STREAM}.{_CONSUMER}",
            stream_name=spool.STREAM,
            config={"durable_name": _CONSUMER, "ack_policy": "explicit", "ack_wait": 15 * 10**9},
        )
        waiting = await self._runtime.bus.client.jetstream().pull_subscribe_bind(_CONSUMER, spool.STREAM)
        try:
            while True:
                next_look = asyncio.get_running_loop().time() + _LOOK_SECONDS
                if await self._is_time_to_work():
                    await self._work(waiting, until=next_look)
                await asyncio.sleep(next_look - asyncio.get_running_loop().time())
        finally:
            with suppress(nats.errors.Error):
                await waiting.unsubscribe()

    async def _is_time_to_work(self) -> bool:
        state = (await self._runtime.bus.api(f"STREAM.INFO.{spool.STREAM}"))["state"]
        arrived, self._last_sequence = state["last_seq"] - self._last_sequence, state["last_seq"]
        is_filling = state["bytes"] > self._runtime.settings.spool_bytes * 3 // 4
        is_overdue = datetime.now(UTC) - datetime.fromisoformat(state["first_ts"]) > _LONGEST_STAY
        return bool(state["messages"] and (not arrived or is_filling or is_overdue))

    async def _work(self, waiting: JetStreamContext.PullSubscription, until: float) -> None:
        with suppress(nats.errors.Error, TimeoutError):
            while asyncio.get_running_loop().time() < until:
                await asyncio.gather(*map(self._archive, await waiting.fetch(_BATCH, timeout=_LOOK_SECONDS)))

    async def _archive(self, blob: Msg) -> None:
        await self._bucket.put(spool.key_of(blob.subject), blob.data)
        await blob.ack()
