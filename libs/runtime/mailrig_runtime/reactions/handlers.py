"""Reactions to events and workers on jobs: FastStream handlers on durable consumers, run at least once."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from itertools import chain
from typing import Any, ClassVar, Generic, TypeVar

import nats.errors
from faststream import AckPolicy
from faststream.nats import JStream, NatsMessage, PullSub
from nats.aio.msg import Msg

from mailrig_contracts import clock, subjects
from mailrig_contracts.events import catalog
from mailrig_contracts.events.base import Event
from mailrig_contracts.jobs import Job
from mailrig_runtime.errors import Unavailable
from mailrig_runtime.jetstream import jobs, log
from mailrig_runtime.jetstream.bus import StreamMessage, refusing_wrong_setups
from mailrig_runtime.process.logging import logger, report_unhandled
from mailrig_runtime.process.tasks import in_background
from mailrig_runtime.reactions.broker import Broker
from mailrig_runtime.runtime import Runtime

E = TypeVar("E", bound=Event)
J = TypeVar("J", bound=Job)

# A killed replica's messages go to another after this long. A live one says "still working" meanwhile.
_ACK_SECONDS = 4
# Pauses between the attempts at a handler that raises, after which the message is parked.
_RETRY_SECONDS = (0.1, 0.5, 2.0)
# For all replicas together, so that none holds a message which it has no task to keep its claim on.
_IN_FLIGHT = 1024
_GATHERED = 512


@dataclass(frozen=True)
class Reaction(Generic[E]):
    stream: ClassVar[str] = log.STREAM

    name: str
    """The durable consumer's name. Replicas share it, and changing it replays the log."""
    events: tuple[type[E], ...]
    handle: Callable[[E, int], Awaitable[None]]
    """Gets the event and its sequence. It must be idempotent, and is retried on `Unavailable`."""
    concurrency: int = 16
    linger: float = 0
    """Seconds that events gather for, to be handled together. That costs far less than one by one."""
    concerns: Callable[[str], Awaitable[bool]] | None = None
    """Asked once for each org among events that have gathered. If not, they are acknowledged unread."""

    @property
    def subjects(self) -> list[str]:
        return [f"{kind.event}.>" for kind in self.events]

    async def run(self, runtime: Runtime, stored: StreamMessage) -> None:
        await runtime.log.wait_until_readable(stored.sequence)
        await self.handle(catalog.decode(stored.data), stored.sequence)  # type: ignore[arg-type]


@dataclass(frozen=True)
class Worker(Generic[J]):
    stream: ClassVar[str] = jobs.STREAM
    linger: ClassVar[float] = 0
    concerns: ClassVar[None] = None

    kind: type[J]
    handle: Callable[[J], Awaitable[None]]
    """As for a reaction. It may also raise `Later`."""
    concurrency: int = _IN_FLIGHT

    @property
    def name(self) -> str:
        return self.kind.job

    @property
    def subjects(self) -> list[str]:
        return [f"job.{self.kind.job}.>"]

    async def run(self, runtime: Runtime, stored: StreamMessage) -> None:
        job = self.kind.model_validate_json(stored.data)
        try:
            await self.handle(job)
        except jobs.Later as later:
            await runtime.jobs.put(job, at=clock.now() + round(later.seconds * 1000) + 50)


@asynccontextmanager
async def reacting(runtime: Runtime, *handlers: Reaction[Any] | Worker[Any]) -> AsyncIterator[None]:
    broker = Broker(runtime.bus)
    claims: dict[str, Msg] = {}

    async def keep_claims() -> None:
        await asyncio.sleep(_ACK_SECONDS / 4)
        with suppress(nats.errors.Error):
            for message in list(claims.values()):
                await message.in_progress()

    with refusing_wrong_setups():
        await asyncio.gather(*(_declare(runtime, handler) for handler in handlers))
    for handler in handlers:
        _subscribe(runtime, broker, handler, claims)
    async with in_background("claims", keep_claims):
        await broker.start()
        try:
            yield
        finally:
            await broker.stop()


async def _declare(runtime: Runtime, handler: Reaction[Any] | Worker[Any]) -> None:
    """Subscribing would ignore a changed config of a durable that exists."""
    await runtime.bus.api(
        f"CONSUMER.CREATE.{handler.stream}.{handler.name}",
        stream_name=handler.stream,
        config={
            "durable_name": handler.name,
            "filter_subjects": handler.subjects,
            "ack_policy": "explicit",
            "ack_wait": _ACK_SECONDS * 10**9,
            "max_ack_pending": _IN_FLIGHT,
        },
    )


def _subscribe(
    runtime: Runtime, broker: Broker, handler: Reaction[Any] | Worker[Any], claims: dict[str, Msg]
) -> None:
    turns = asyncio.Semaphore(handler.concurrency)

    subscriber = broker.subscriber(
        handler.subjects[0],
        stream=JStream(handler.stream, declare=False),
        durable=handler.name,
        pull_sub=PullSub(batch_size=1 if handler.linger else 64, timeout=5),
        max_workers=1 if handler.linger else _IN_FLIGHT,
        ack_policy=AckPolicy.MANUAL,
        decoder=_undecoded,
        no_reply=True,
    )

    async def take(message: Msg) -> None:
        stored = StreamMessage(message.metadata.sequence.stream, message.subject, message.data)
        # After a reconnect, the server may deliver again what is still being worked on here.
        if (claim := f"{handler.name} {stored.sequence}") in claims:
            return
        claims[claim] = message
        try:
            async with turns:
                done = await _handle(runtime, handler, stored)
        finally:
            del claims[claim]
        with suppress(nats.errors.Error):
            await (message.ack() if done else message.nak(delay=1))

    @subscriber
    async def on_message(first: NatsMessage) -> None:
        if not handler.linger:
            return await take(first.raw_message)
        # FastStream's own batches would wake for each message, and again and again while there is none.
        await asyncio.sleep(handler.linger)
        messages = [first.raw_message]
        messages += await subscriber.subscription.fetch(_GATHERED, timeout=handler.linger)  # type: ignore[union-attr]
        await asyncio.gather(*map(take, await _concerning(handler, messages)))
        return None


async def _concerning(handler: Reaction[Any] | Worker[Any], messages: list[Msg]) -> list[Msg]:
    """Acknowledges the others."""
    if not handler.concerns:
        return messages
    by_org: defaultdict[str, list[Msg]] = defaultdict(list)
    for message in messages:
        by_org[subjects.org_in(message.subject)].append(message)
    for org in list(by_org):
        with suppress(Unavailable, catalog.NewerEvent, catalog.DamagedEvent, nats.errors.Error):
            if org and not await handler.concerns(org):
                for message in by_org.pop(org):
                    await message.ack()
    return list(chain(*by_org.values()))


async def _undecoded(message: Any) -> Any:
    return message


async def _handle(runtime: Runtime, handler: Reaction[Any] | Worker[Any], stored: StreamMessage) -> bool:
    """Returns whether the message is dealt with. Only bugs count towards parking, never outages."""
    try:
        for pause in (*_RETRY_SECONDS, None):
            try:
                await handler.run(runtime, stored)
                break
            except (Unavailable, catalog.NewerEvent):
                raise
            except Exception as error:
                if pause is None:
                    report_unhandled(handler.name, error)
                    await runtime.parking.park(
                        handler.name, stored, error, is_job=isinstance(handler, Worker)
                    )
                else:
                    await asyncio.sleep(pause)
    except (Unavailable, catalog.NewerEvent) as error:
        logger.warning("put back", consumer=handler.name, subject=stored.subject, reason=str(error))
        return False
    return True
