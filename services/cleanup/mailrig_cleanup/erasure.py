"""Erases a mailbox, or says which of its emails go. Each step can be repeated."""

import asyncio
from collections import defaultdict
from collections.abc import Iterable

from mailrig_cleanup.removal import Removal
from mailrig_contracts import blobs, ids, subjects
from mailrig_contracts.events.emails import EmailQueued, EmailReceived, EmailsErased, EmailStored
from mailrig_contracts.events.mailboxes import MailboxErased
from mailrig_contracts.jobs import DiscardBlobs
from mailrig_core.commands import Commands
from mailrig_core.emails.erasing import append_tombstones, received_in, shed
from mailrig_runtime.jetstream.bus import NoRoom
from mailrig_runtime.jetstream.log import Logged
from mailrig_runtime.process.logging import logger

BATCH = 500
# Between two full batches, so that others' events reach the projection in between.
_PAUSE_SECONDS = 0.1


class Erasure:
    def __init__(self, commands: Commands) -> None:
        self._commands = commands
        self._runtime = commands.runtime
        self._log = commands.runtime.log
        self._removal = Removal(commands)

    async def erase_mailbox(self, org: str, mailbox: str) -> None:
        """The mailbox is closed, so nothing is added behind this. The event that says so is removed last."""
        tombstone_id = ids.derived_uuid(MailboxErased.event, mailbox)
        try:
            await self._log.append(MailboxErased(id=tombstone_id, org=org, erased=mailbox, is_keyed=True))
        except NoRoom:
            await shed(self._runtime, await received_in(self._runtime, org, mailbox))
            raise
        await self._runtime.jobs.purge(org, mailbox)
        count = 0
        moved_here: list[Logged[EmailStored]] = []
        async for sequence, email in self._log.events(EmailStored, subjects.stored_in(org, mailbox)):
            await self._removal.settle_usage(email, sequence)
            count, moved_here = count + 1, moved_here + await self._send_of(email)
            if len(moved_here) == BATCH:
                await self.erase_emails(moved_here)
                moved_here = []
        await self.erase_emails(moved_here)
        prefix = blobs.mailbox_prefix(org, mailbox)
        await self._runtime.jobs.put(DiscardBlobs(key=ids.new_uuid(), org=org, blob_keys=(prefix,)))
        await self._runtime.parking.purge(org, mailbox)
        if count <= self._commands.settings.max_overwritten_emails:
            await self._removal.overwrite_mailbox(org, mailbox)
        for owned in subjects.owned_by(org, mailbox):
            await self._log.purge(owned)
        logger.info("mailbox erased", mailbox=mailbox)

    async def empty_mailbox(self, org: str, mailbox: str, before: int) -> None:
        batch: list[Logged[EmailStored]] = []
        async for logged in self._log.events(EmailStored, subjects.stored_in(org, mailbox)):
            if logged.sequence < before:
                batch.append(logged)
            if len(batch) == BATCH:
                await self.erase_emails(batch)
                batch = []
        await self.erase_emails(batch)
        await self._commands.mailboxes.end_emptying(mailbox)
        logger.info("catch-all emptied", mailbox=mailbox)

    async def erase_emails(self, emails: Iterable[Logged[EmailStored]], is_expiry: bool = False) -> None:
        """Appends the tombstones of at most `BATCH` emails. `finish` follows for each."""
        by_mailbox: defaultdict[tuple[str, str], list[Logged[EmailStored]]] = defaultdict(list)
        for logged in emails:
            by_mailbox[logged.event.org, logged.event.mailbox].append(logged)
        tombstones = [
            EmailsErased(
                org=org,
                mailbox=mailbox,
                email_ids=tuple(email.email_id for _, email in own),
                sequences=tuple(sequence for sequence, _ in own),
                is_expiry=is_expiry,
            )
            for (org, mailbox), own in by_mailbox.items()
        ]
        async for tombstone, _ in append_tombstones(self._commands, tombstones):
            if len(tombstone.sequences) == BATCH:
                await asyncio.sleep(_PAUSE_SECONDS)

    async def finish(self, erased: EmailsErased) -> None:
        """Takes out what a tombstone names. One of format 1 has no sequences: its writer did this."""
        if not erased.sequences:
            return
        found = [
            (sequence, await self._log.event_at(EmailStored, sequence))
            for sequence in erased.sequences
            if sequence
        ]
        emails = [Logged(sequence, email) for sequence, email in found if email]
        await self.erase_emails(
            [send for _, email in emails for send in await self._send_of(email)], erased.is_expiry
        )
        await self._removal.remove(erased, emails)

    async def _send_of(self, email: EmailStored) -> list[Logged[EmailStored]]:
        """The sender's record of a send that moved to this email's mailbox, if it is one."""
        if not isinstance(email, EmailReceived) or not (send := email.moved_send):
            return []
        queued = await self._log.event_at(EmailQueued, send.sequence)
        return [Logged(send.sequence, queued)] if queued else []
