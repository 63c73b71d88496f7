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

_PAUSE_SECONDS = 0.1


class Broker(NatsBroker):
    def __init__(self, bus: Bus) -> None:
        # Injecting arguments by their types would take each message through a thread.
        super().__init__(logger=None, graceful_timeout=3, apply_types=False)
        self._bus = bus

    async def _connect(self) -> Client:
        self.config.connect(client := self._bus.client)
        self.config.connection_state.connect(client, _Binder(self._bus))
        return client

    async def stop(self, *exception: Any, **named: Any) -> None:
        # Or else FastStream would close it.
        self._connection = None
        await super().stop(*exception, **named)


class _Binder(JetStreamContext):
    def __init__(self, bus: Bus) -> None:
        super().__init__(bus.client)
        self._bus = bus

    async def pull_subscribe(self, *, stream: str, durable: str, **_: Any) -> "_Pulls":  # type: ignore[override]
        """nats-py's own first asks for the consumer, once, and a cluster in an election does not answer."""
        return _Pulls(self._bus, stream, durable, await self.pull_subscribe_bind(durable, stream))


class _Pulls:
    def __init__(
        self, bus: Bus, stream: str, consumer: str, bound: JetStreamContext.PullSubscription
    ) -> None:
        self._bus = bus
        self._consumer = stream, consumer
        self._bound = bound
        self.unsubscribe = bound.unsubscribe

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
