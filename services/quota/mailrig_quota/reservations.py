"""Gives back the quota of a send that was never queued, as when its gateway died in between."""

from mailrig_contracts import clock, subjects
from mailrig_contracts.events.emails import EmailQueued, Reservation
from mailrig_contracts.events.usage import UsageKept, UsageReserved
from mailrig_contracts.jobs import CheckReservation
from mailrig_core.commands import Commands

# Between reserving and queueing a send waits on servers four times at most.
_SERVER_TIMEOUTS = 6


def _deadline(commands: Commands, reserved: UsageReserved) -> int:
    return reserved.occurred_at + round(_SERVER_TIMEOUTS * commands.settings.server_timeout * clock.SECOND)


async def watch(commands: Commands, reserved: UsageReserved, sequence: int) -> None:
    job = CheckReservation(key=reserved.id, org=reserved.org, sequence=sequence)
    await commands.runtime.jobs.put(job, at=_deadline(commands, reserved))


async def check(commands: Commands, job: CheckReservation) -> None:
    log = commands.runtime.log
    if not (reserved := await log.event_at(UsageReserved, job.sequence)):
        return
    reservation = Reservation(id=reserved.id, day=reserved.day)
    async for _, queued in log.events(EmailQueued, f"{EmailQueued.event}.{job.org}.*", after=job.sequence):
        if queued.reservation == reservation:
            return
    # An erasure leaves this note before it removes the send, so one of the two is always found.
    if not await log.last(subjects.join(UsageKept.event, reserved.id, job.org)):
        await commands.usage.give_back(job.org, reservation, range(reserved.count))
