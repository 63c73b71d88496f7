"""FastStream on the process's own connection, with subscriptions that last through an election."""

import asyncio
from contextlib import suppress
from typing import Any

import nats.errors
from faststream.nats import NatsBroker
from nats.aio.client import Client
from nats.aio.msg import Msg
from nats.js import JetStreamContext

from mailrig_runtime.jetstream.bus import Bus
from mailrig_runtime.process.tasks import stop

_PAUSE_SECONDS = 0.1


class Broker(NatsBroker):
    def __init__(self, bus: Bus) -> None:
        # Injecting arguments by their types would take each message through a thread.
        super().__init__(logger=None, graceful_timeout=3, apply_types=False)
        self._binder = _Binder(bus)
        self._client = bus.client

    async def _connect(self) -> Client:
        self.config.connect(self._client)
        self.config.connection_state.connect(self._client, self._binder)
        return self._client

    async def stop(self, *exception: Any, **named: Any) -> None:
        # First, so that new work goes to the other replicas.
        for pulls in self._binder.bound:
            await pulls.unsubscribe()
        tasks = [task for subscriber in self.subscribers for task in getattr(subscriber, "tasks", ())]
        # Or else FastStream would close it.
        self._connection = None
        await super().stop(*exception, **named)
        # A task that missed its cancellation fails on a closed queue. What it held is delivered again.
        for task in tasks:
            await stop(task)
        await asyncio.gather(*tasks, return_exceptions=True)


class _Binder(JetStreamContext):
    def __init__(self, bus: Bus) -> None:
        super().__init__(bus.client)
        self.bound: list[_Pulls] = []
        self._bus = bus

    async def pull_subscribe(self, *, stream: str, durable: str, **_: Any) -> "_Pulls":  # type: ignore[override]
        """nats-py's own first asks for the consumer, once, and a cluster in an election does not answer."""
        self.bound.append(_Pulls(self._bus, stream, durable, await self.pull_subscribe_bind(durable, stream)))
        return self.bound[-1]


class _Pulls:
    def __init__(
        self, bus: Bus, stream: str, consumer: str, bound: JetStreamContext.PullSubscription
    ) -> None:
        self._bus = bus
        self._consumer = stream, consumer
        self._bound = bound

    async def unsubscribe(self) -> None:
        with suppress(nats.errors.Error, OSError):
            await self._bound.unsubscribe()

    async def fetch(self, batch: int, timeout: float) -> list[Msg]:  # noqa: ASYNC109
        with self._bus.on_election(*self._consumer, self._pull_again), suppress(nats.errors.Error, OSError):
            try:
                return await self._bound.fetch(batch, timeout)
            except TimeoutError:
                if self._bus.client.is_connected:
                    return []
        # A consumer with no leader refuses at once, and FastStream would ask again at once.
        await asyncio.sleep(_PAUSE_SECONDS)
        return []

    async def _pull_again(self) -> None:
        await self._bus.notify(self._bound._nms, b'{"batch":1,"expires":5000000000}', self._bound._deliver)
