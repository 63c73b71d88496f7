"""Sets a timer for each cleanup and staged attachment, and acts when it is due."""

from mailrig_contracts import blobs, clock, durations, subjects
from mailrig_contracts.events.attachments import AttachmentStaged
from mailrig_contracts.events.mailboxes import CleanupScheduled
from mailrig_contracts.jobs import CloseMailbox, DiscardBlobs, ExpireAttachment
from mailrig_core.commands import Commands
from mailrig_runtime.jetstream.jobs import Later


async def set_for_cleanup(commands: Commands, event: CleanupScheduled) -> None:
    """A timer that was replaced or cancelled still fires, and finds that the mailbox is not due."""
    job = CloseMailbox(key=str(event.cleanup_at), org=event.org, mailbox=event.mailbox)
    await commands.runtime.jobs.put(job, at=event.cleanup_at)


async def close_mailbox(commands: Commands, job: CloseMailbox) -> None:
    is_permanent = job.mailbox == await commands.catch_alls.find(job.org)
    still_open = await commands.mailboxes.close_if_due(job.mailbox, is_permanent)
    if still_open and still_open.cleanup_at == int(job.key):
        # The server's clock is ahead of ours.
        raise Later(max(0, still_open.cleanup_at - clock.now()) / clock.SECOND)


async def set_for_attachment(commands: Commands, event: AttachmentStaged) -> None:
    job = ExpireAttachment(key=event.id, org=event.org, mailbox=event.mailbox, attachment_id=event.id)
    lifetime = durations.to_millis(commands.settings.attachment_lifetime)
    await commands.runtime.jobs.put(job, at=event.occurred_at + lifetime)


async def expire_attachment(commands: Commands, job: ExpireAttachment) -> None:
    await commands.runtime.log.purge(
        subjects.join(AttachmentStaged.event, job.attachment_id, job.org, job.mailbox)
    )
    key = blobs.attachment_key(job.org, job.mailbox, job.attachment_id)
    await commands.runtime.jobs.put(DiscardBlobs(key=job.key, org=job.org, blob_keys=(key,)))
