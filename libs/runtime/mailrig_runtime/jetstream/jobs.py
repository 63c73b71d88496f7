"""Durable jobs and timers: a JetStream work queue, in which the server itself holds a job until its time."""

from mailrig_contracts import clock, ids, subjects
from mailrig_contracts.jobs import Job
from mailrig_runtime.jetstream.bus import Bus

STREAM = "MAILRIG_JOBS"


class Later(Exception):
    """Raised by a job's handler: the job cannot be done yet, and is to come back after these seconds."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds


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
        headers = {"Nats-Msg-Id": subjects.digest(f"{job.job} {at} {data}")}
        subject = f"job.{job.subject}"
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
