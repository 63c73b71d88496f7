"""Events that a consumer could not handle, set aside so that they block nothing and are not lost."""

from pydantic_core import to_json

from mailrig_contracts import subjects
from mailrig_runtime.bus import Bus, StreamMessage
from mailrig_runtime.logs import logger
from mailrig_runtime.metrics import counter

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


class Parking:
    def __init__(self, bus: Bus) -> None:
        self._bus = bus

    async def declare(self) -> None:
        await self._bus.declare_stream(STREAM, ["parked.>"])

    async def park(
        self, consumer: str, stored: StreamMessage, error: Exception, is_job: bool = False
    ) -> None:
        """Keeps a pointer into the log, or the whole of a job, under a subject that ends in its owner."""
        note = {"sequence": stored.sequence, "error": type(error).__name__}
        data = to_json(note | {"job": stored.data.decode(errors="replace")} if is_job else note)
        headers = {"Nats-Msg-Id": f"{consumer}.{stored.sequence}"}
        await self._bus.store(f"parked.{consumer}.{stored.subject}", data, headers)
        PARKED.labels(consumer).inc()
        logger.error("event parked", consumer=consumer, subject=stored.subject, **note)

    async def purge(self, org: str, mailbox: str) -> None:
        for owned in subjects.owned_by(org, mailbox):
            await self._bus.api(f"STREAM.PURGE.{STREAM}", filter=f"parked.*.{owned}")
