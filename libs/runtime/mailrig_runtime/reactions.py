"""Reactions: FastStream handlers on durable consumers, which see each event at least once."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import nats.errors
from faststream import AckPolicy
from faststream.nats import JStream, NatsBroker, NatsMessage, PullSub
from nats.aio.msg import Msg

from mailrig_contracts.events import catalog
from mailrig_contracts.events.base import Event
from mailrig_runtime import log
from mailrig_runtime.bus import StreamMessage, connection_options
from mailrig_runtime.errors import Unavailable
from mailrig_runtime.logs import logger, report_unhandled
from mailrig_runtime.runtime import Runtime
from mailrig_runtime.tasks import stop

E = TypeVar("E", bound=Event)

# A killed replica's events go to another after this long. A live one says "still working" meanwhile.
_ACK_SECONDS = 4
# Pauses between the attempts at a handler that raises, after which the event is parked.
_RETRY_SECONDS = (0.1, 0.5, 2.0)


@dataclass(frozen=True)
class Reaction(Generic[E]):
    name: str
    """The durable consumer's name. Replicas share it, and changing it replays the log."""
    events: tuple[type[E], ...]
    handle: Callable[[E], Awaitable[None]]
    """Must be idempotent, and raise `Unavailable` to be tried again for as long as a server is away."""
    concurrency: int = 16


@asynccontextmanager
async def reacting(runtime: Runtime, *reactions: Reaction[Any]) -> AsyncIterator[None]:
    broker = NatsBroker(**connection_options(runtime.settings), logger=None, graceful_timeout=3)
    for reaction in reactions:
        await _subscribe(runtime, broker, reaction)
    await broker.start()
    try:
        yield
    finally:
        with suppress(nats.errors.Error, OSError):
            await broker.stop()


async def _subscribe(runtime: Runtime, broker: NatsBroker, reaction: Reaction[Any]) -> None:
    subjects = [f"{kind.event}.>" for kind in reaction.events]
    # Subscribing would ignore a changed config of a durable that exists, so it is declared first.
    await runtime.bus.api(
        f"CONSUMER.CREATE.{log.STREAM}.{reaction.name}",
        stream_name=log.STREAM,
        config={
            "durable_name": reaction.name,
            "filter_subjects": subjects,
            "ack_policy": "explicit",
            "ack_wait": _ACK_SECONDS * 10**9,
            "max_ack_pending": 10_000,
        },
    )

    @broker.subscriber(
        subjects[0],
        stream=JStream(log.STREAM, declare=False),
        durable=reaction.name,
        pull_sub=PullSub(batch_size=reaction.concurrency, timeout=1),
        max_workers=reaction.concurrency,
        ack_policy=AckPolicy.MANUAL,
        decoder=_undecoded,
        no_reply=True,
    )
    async def on_event(message: NatsMessage) -> None:
        heartbeat = asyncio.create_task(_keep_claim(message.raw_message))
        try:
            done = await _react(runtime, reaction, message.raw_message)
        finally:
            await stop(heartbeat)
        with suppress(nats.errors.Error):
            await (message.ack() if done else message.nack(delay=1))


async def _undecoded(message: Any) -> bytes:
    return bytes(message.body)


async def _keep_claim(message: Msg) -> None:
    while True:
        await asyncio.sleep(_ACK_SECONDS / 3)
        with suppress(nats.errors.Error):
            await message.in_progress()


async def _react(runtime: Runtime, reaction: Reaction[Any], message: Msg) -> bool:
    """Returns whether the event is dealt with. Only bugs count towards parking, never outages."""
    stored = StreamMessage(message.metadata.sequence.stream, message.subject, message.data)
    try:
        for pause in (*_RETRY_SECONDS, None):
            try:
                await reaction.handle(catalog.decode(stored.data))
                break
            except (Unavailable, catalog.NewerEvent):
                raise
            except Exception as error:
                if pause is None:
                    report_unhandled(reaction.name, error)
                    await runtime.parking.park(reaction.name, stored, error)
                else:
                    await asyncio.sleep(pause)
    except (Unavailable, catalog.NewerEvent) as error:
        logger.warning("event put back", consumer=reaction.name, subject=stored.subject, reason=str(error))
        return False
    return True
