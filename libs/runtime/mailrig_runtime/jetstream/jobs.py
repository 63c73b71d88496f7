"""Durable jobs and timers: a JetStream work queue, in which the server itself holds a job until its time."""

import base64
import re
from datetime import datetime

from pydantic import BaseModel

from mailrig_contracts import clock, ids, subjects
from mailrig_contracts.jobs import Job
from mailrig_runtime.jetstream.bus import NO_MESSAGE, Bus, JetStreamError
from mailrig_runtime.process.tasks import each_of

STREAM = "MAILRIG_JOBS"
_STRETCHES = 16


class Later(Exception):
    """Raised by a job's handler: the job cannot be done yet, and is to come back after these seconds."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds


class Waiting(BaseModel):
    """A job as it is stored."""

    kind: str
    data: str
    at: int | None = None


class Jobs:
    def __init__(self, bus: Bus) -> None:
        self._bus = bus

    async def declare(self) -> None:
        await self._bus.declare_stream(
            STREAM, ["job.>", "timer.>"], retention="workqueue", allow_msg_schedules=True
        )

    async def put(self, job: Job, at: int | None = None) -> None:
        """Within two minutes, the same job for the same time is stored once."""
        data = job.model_dump_json()
        await self._put(job, data, at, subjects.digest(f"{job.job} {at} {data}"))

    async def put_anew(self, job: Job, at: int | None = None) -> None:
        """Also if the same job was stored, and taken out, a moment ago."""
        await self._put(job, job.model_dump_json(), at, ids.new_uuid())

    async def _put(self, job: Job, data: str, at: int | None, message_id: str) -> None:
        headers, subject = {"Nats-Msg-Id": message_id}, f"job.{job.subject}"
        if at is not None and at > clock.now():
            headers |= {"Nats-Schedule": f"@at {clock.to_iso(at)}", "Nats-Schedule-Target": subject}
            subject = f"timer.{job.subject}"
        await self._bus.store(subject, data.encode(), headers)

    async def put_back(self, subject: str, data: bytes) -> None:
        """For a job that was parked."""
        await self._bus.store(subject, data, {"Nats-Msg-Id": ids.new_uuid()})

    async def purge(self, org: str, mailbox: str, key: str | None = None) -> None:
        """Those with this key, or else all of the mailbox's."""
        await self._bus.api(
            f"STREAM.PURGE.{STREAM}", filter=subjects.join("*.*" if key else "*.*.*", key, org, mailbox)
        )

    async def clear(self) -> None:
        await self._bus.api(f"STREAM.PURGE.{STREAM}")

    async def waiting(self) -> list[Waiting]:
        """Oldest first. It misses no job that was there at the start and is still to be done at the end.

        A job that moves on is stored anew before it is removed, so this reads until nothing newer is there.
        """
        found: list[Waiting] = []
        after = 0
        while newer := await self._next(after):
            first, end = newer[0], (await self._bus.api(f"STREAM.INFO.{STREAM}"))["state"]["last_seq"]
            # Several stretches at once, to gain on those who add jobs.
            length = (end - first) // _STRETCHES + 1
            stretches = [
                range(start, min(start + length, end + 1)) for start in range(first, end + 1, length)
            ]
            found += [job for jobs in await each_of(stretches, self._within) for job in jobs]
            after = end
        return found

    async def _within(self, sequences: range) -> list[Waiting]:
        found, after = [], sequences.start - 1
        while after + 1 in sequences and (newer := await self._next(after)) and newer[0] in sequences:
            after, job = newer
            found.append(job)
        return found

    async def _next(self, after: int) -> tuple[int, Waiting] | None:
        try:
            answer = await self._bus.api(f"STREAM.MSG.GET.{STREAM}", seq=after + 1, next_by_subj=">")
        except JetStreamError as error:
            if error.code == NO_MESSAGE:
                return None
            raise
        message = answer["message"]
        headers, data = (base64.b64decode(message.get(part, "")).decode() for part in ("hdrs", "data"))
        timer = re.search(r"^Nats-Schedule: @at (\S+)", headers, re.MULTILINE)
        at = clock.from_datetime(datetime.fromisoformat(timer[1])) if timer else None
        return message["seq"], Waiting(kind=message["subject"].split(".")[1], data=data, at=at)
