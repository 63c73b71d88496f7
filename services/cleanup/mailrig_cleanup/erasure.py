"""Erases a mailbox, or some of its emails. Each step can be repeated, and what starts it is removed last."""

from collections import defaultdict
from collections.abc import Sequence

from mailrig_contracts import blobs, ids, subjects
from mailrig_contracts.events.emails import EmailQueued, EmailReceived, EmailsErased, EmailStored
from mailrig_contracts.events.mailboxes import MailboxErased
from mailrig_contracts.events.usage import UsageKept
from mailrig_contracts.jobs import DiscardBlobs
from mailrig_core.commands import Commands
from mailrig_runtime.jetstream.log import Logged
from mailrig_runtime.process.logging import logger

BATCH = 500


async def erase_mailbox(commands: Commands, org: str, mailbox: str) -> None:
    """The mailbox is closed, so nothing is added behind this."""
    runtime = commands.runtime
    tombstone_id = ids.derived_uuid(MailboxErased.event, mailbox)
    await runtime.log.append(MailboxErased(id=tombstone_id, org=org, erased=mailbox, is_keyed=True))
    await runtime.jobs.purge(org, mailbox)
    moved_here: list[Logged[EmailStored]] = []
    async for sequence, email in runtime.log.events(EmailStored, subjects.join("email.*", org, mailbox)):
        await _settle_usage(commands, email, sequence)
        send = email.send if isinstance(email, EmailReceived) else None
        queued = await runtime.log.event_at(EmailQueued, send.sequence) if send else None
        if send and queued and queued.email_id == email.email_id:
            moved_here.append(Logged(send.sequence, queued))
        if len(moved_here) == BATCH:
            await erase_emails(commands, moved_here)
            moved_here = []
    await erase_emails(commands, moved_here)
    await runtime.jobs.put(
        DiscardBlobs(key=ids.new_uuid(), org=org, blob_keys=(blobs.mailbox_prefix(org, mailbox),))
    )
    await runtime.parking.purge(org, mailbox)
    for owned in subjects.owned_by(org, mailbox):
        await runtime.log.purge(owned)
    logger.info("mailbox erased", mailbox=mailbox)


async def erase_emails(commands: Commands, events: Sequence[Logged[EmailStored]]) -> None:
    """`events` are the ones that store the emails, at most `BATCH` of them."""
    log = commands.runtime.log
    by_mailbox: defaultdict[tuple[str, str], list[Logged[EmailStored]]] = defaultdict(list)
    for logged in events:
        by_mailbox[logged.event.org, logged.event.mailbox].append(logged)
    for (org, mailbox), emails in by_mailbox.items():
        erased = EmailsErased(
            org=org, mailbox=mailbox, email_ids=tuple(email.email_id for _, email in emails)
        )
        if not await commands.mailboxes.append(mailbox, erased):
            continue
        keys = tuple(email.blob.key for _, email in emails)
        await commands.runtime.jobs.put(DiscardBlobs(key=erased.id, org=org, blob_keys=keys))
        for sequence, email in emails:
            await _settle_usage(commands, email, sequence)
            await log.purge(subjects.join("*.*", email.email_id, org, mailbox))
            await log.delete(sequence)


async def _settle_usage(commands: Commands, email: EmailStored, sequence: int) -> None:
    """What has left stays counted, and the rest is given back."""
    if not isinstance(email, EmailQueued) or not email.reservation:
        return
    log, kept = commands.runtime.log, UsageKept(org=email.org, reservation_id=email.reservation.id)
    # On a repeat the outcomes may be gone already, and would all look as if they had never left.
    if not await log.last(kept.subject):
        send = await commands.outcomes.of(email, sequence)
        unsent = [share for share, recipient in enumerate(email.outside) if not send.has_left(recipient)]
        await commands.usage.give_back(email.org, email.reservation, unsent)
        await log.append_once(kept)
