"""Takes out of a restored log all that was erased before its backup was done, as cleanup would have."""

from collections import defaultdict

from mailrig_cleanup import service as cleanup
from mailrig_cli.recovery.backups.layout import Point
from mailrig_cli.recovery.backups.living import blob_owners
from mailrig_contracts.events import catalog
from mailrig_contracts.events.attachments import AttachmentStaged
from mailrig_contracts.events.base import Event
from mailrig_contracts.events.callbacks import WebhookAttempted
from mailrig_contracts.events.compaction import LogCompacted
from mailrig_contracts.events.emails import EmailsErased
from mailrig_contracts.events.mailboxes import MailboxClosed, MailboxEmptied
from mailrig_contracts.events.outcomes import EmailUnsubscribed
from mailrig_core.commands import Commands
from mailrig_runtime.jetstream.log import EventLog

_IN_A_TOMBSTONE = 500


async def prune(commands: Commands, point: Point, blobs: set[str]) -> None:
    """`blobs` are the keys of those that were restored."""
    log, store = commands.runtime.log, commands.runtime.blobs.store
    await _add_summaries(log, point)
    await _close_mailboxes(log, point.open_mailboxes)
    await _erase_emails(log, point.open_mailboxes, blobs | point.lost_blobs)
    # Now and not when cleanup starts, or the sender could come upon a send that has no blob.
    erasing = cleanup.reaction(commands)
    floors = [each.done_through for name, each in point.positions.items() if name.startswith("cleanup")]
    for kind in (MailboxClosed, MailboxEmptied, EmailsErased):
        async for sequence, event in log.events(Event, f"{kind.event}.>", min(floors, default=0)):
            await erasing.handle(event, sequence)
    named = {key async for _, owner in blob_owners(log) for key in owner.blob_keys}
    await store.delete(sorted(blobs - named))


async def _add_summaries(log: EventLog, point: Point) -> None:
    """The snapshot may lack events that were compacted while it was read, and end before their summary."""
    end = await log.end()
    for sequence, data in sorted(point.summaries.items()):
        if sequence > end:
            summary = catalog.decode(data.encode())
            if isinstance(summary, LogCompacted):
                summary = summary.model_copy(update={"through": min(summary.through, end)})
            await log.append(summary)


async def _close_mailboxes(log: EventLog, still_open: set[str]) -> None:
    """By any event of theirs, since the snapshot may have only a part of one that was being erased."""
    gone, closed = set[tuple[str, str]](), set[tuple[str, str]]()
    async for stored in log.read("*.*.*.>"):
        org, mailbox = stored.subject.split(".")[-2:]
        if org.startswith("org_") and mailbox not in still_open:
            (closed if stored.subject.startswith(f"{MailboxClosed.event}.") else gone).add((org, mailbox))
    for org, mailbox in sorted(gone - closed):
        await log.append(MailboxClosed(org=org, mailbox=mailbox))


async def _erase_emails(log: EventLog, still_open: set[str], kept_blobs: set[str]) -> None:
    erased: defaultdict[tuple[str, str], list[tuple[str, int]]] = defaultdict(list)
    traces = await _emails_with_traces(log)
    async for sequence, owner in blob_owners(log):
        if not isinstance(owner, AttachmentStaged):
            traces.discard((owner.email_id, owner.org, owner.mailbox))
        if owner.mailbox in still_open and not kept_blobs.issuperset(owner.blob_keys):
            if isinstance(owner, AttachmentStaged):
                await log.purge(owner.subject)
            else:
                erased[owner.org, owner.mailbox].append((owner.email_id, sequence))
    # The snapshot came by in the middle of these erasures: the email was gone, and its traces were not yet.
    for email_id, org, mailbox in traces:
        if mailbox in still_open:
            erased[org, mailbox].append((email_id, 0))
    for (org, mailbox), emails in erased.items():
        for start in range(0, len(emails), _IN_A_TOMBSTONE):
            email_ids, sequences = zip(*emails[start : start + _IN_A_TOMBSTONE], strict=True)
            await log.append(EmailsErased(org=org, mailbox=mailbox, email_ids=email_ids, sequences=sequences))


async def _emails_with_traces(log: EventLog) -> set[tuple[str, ...]]:
    """Each as its id, org and mailbox. An unsubscription is no trace, as it may come after an erasure."""

    async def named_by(event: str) -> set[tuple[str, ...]]:
        return {tuple(stored.subject.split(".")[2:]) async for stored in log.read(f"{event}.*.*.*")}

    traced = await named_by("email.*") | await named_by(WebhookAttempted.event)
    return traced - await named_by(EmailUnsubscribed.event)
