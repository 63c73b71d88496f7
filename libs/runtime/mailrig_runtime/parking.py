"""Events that a consumer could not handle, set aside so that they block nothing and are not lost."""

from prometheus_client import Counter
from pydantic_core import to_json

from mailrig_runtime.bus import Bus, StreamMessage
from mailrig_runtime.logs import logger

STREAM = "MAILRIG_PARKED"
PARKED = Counter("mailrig_events_parked", "Events set aside after failing every attempt", ["consumer"])


class Parking:
    def __init__(self, bus: Bus) -> None:
        self._bus = bus

    async def declare(self) -> None:
        await self._bus.declare_stream(STREAM, ["parked.>"])

    async def park(self, consumer: str, event: StreamMessage, error: Exception) -> None:
        """Keeps a pointer into the log and no content, under a subject that ends in the event's owner."""
        note = {"sequence": event.sequence, "error": type(error).__name__}
        headers = {"Nats-Msg-Id": f"{consumer}.{event.sequence}"}
        await self._bus.store(f"parked.{consumer}.{event.subject}", to_json(note), headers)
        PARKED.labels(consumer).inc()
        logger.error("event parked", consumer=consumer, subject=event.subject, **note)
