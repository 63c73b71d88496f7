"""Events that a consumer could not handle, set aside so that they block nothing and are not lost."""

from contextlib import suppress
from dataclasses import dataclass

from pydantic import BaseModel, Field

from mailrig_contracts import clock, ids, subjects
from mailrig_runtime.jetstream.bus import Bus, JetStreamError, StreamMessage
from mailrig_runtime.process.logging import logger
from mailrig_runtime.process.metrics import counter

STREAM = "MAILRIG_PARKED"
PARKED = counter(
    "mailrig_events_parked",
    "Events set aside after failing every attempt",
    "consumer",
    "projection-main",
    "sender",
    "webhooks",
    "quota",
    "cleanup",
)


class Note(BaseModel):
    """A pointer into the log, or the whole of a job. The error's text is left out, as it may quote mail."""

    sequence: int
    error: str
    job: str | None = None
    parked_at: int = Field(default_factory=clock.now)


@dataclass(frozen=True, slots=True)
class Parked:
    id: int
    consumer: str
    subject: str
    note: Note


class Parking:
    def __init__(self, bus: Bus) -> None:
        self._bus = bus

    async def declare(self) -> None:
        await self._bus.declare_stream(STREAM, ["parked.>"])

    async def park(
        self, consumer: str, stored: StreamMessage, error: Exception, is_job: bool = False
    ) -> None:
        """The note's subject ends in the owner, so it is erased with the mailbox."""
        job = stored.data.decode(errors="replace") if is_job else None
        note = Note(sequence=stored.sequence, error=type(error).__name__, job=job)
        await self._bus.store(
            f"parked.{consumer}.{stored.subject}",
            note.model_dump_json().encode(),
            {"Nats-Msg-Id": ids.new_uuid()},
        )
        PARKED.labels(consumer).inc()
        logger.error(
            "event parked",
            consumer=consumer,
            subject=stored.subject,
            sequence=note.sequence,
            error=note.error,
        )

    async def all(self) -> list[Parked]:
        found: list[Parked] = []
        while stored := await self._bus.get(STREAM, seq=found[-1].id + 1 if found else 1, next_by_subj=">"):
            _, consumer, subject = stored.subject.split(".", 2)
            found.append(Parked(stored.sequence, consumer, subject, Note.model_validate_json(stored.data)))
        return found

    async def remove(self, parked: Parked) -> None:
        with suppress(JetStreamError):
            await self._bus.api(f"STREAM.MSG.DELETE.{STREAM}", seq=parked.id)

    async def clear(self, consumer: str) -> None:
        await self._bus.api(f"STREAM.PURGE.{STREAM}", filter=f"parked.{consumer}.>")

    async def purge(self, org: str, mailbox: str) -> None:
        for owned in subjects.owned_by(org, mailbox):
            await self._bus.api(f"STREAM.PURGE.{STREAM}", filter=f"parked.*.{owned}")
