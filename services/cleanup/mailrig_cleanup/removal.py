"""Takes erased emails out of the log, the jobs, the parked events and the blob store."""

import asyncio
import time
from collections.abc import Sequence

from mailrig_contracts import subjects
from mailrig_contracts.events.base import Event
from mailrig_contracts.events.callbacks import WebhookAttempted
from mailrig_contracts.events.emails import EmailQueued, EmailsErased, EmailStored
from mailrig_contracts.events.mailboxes import MailboxCreated
from mailrig_contracts.events.usage import UsageKept
from mailrig_contracts.jobs import DiscardBlobs
from mailrig_core.commands import Commands
from mailrig_runtime.jetstream.log import Logged


class Removal:
    def __init__(self, commands: Commands) -> None:
        self._commands = commands
        self._runtime = commands.runtime
        self._log = commands.runtime.log
        self._overwriting = asyncio.Lock()

    async def remove(self, erased: EmailsErased, emails: Sequence[Logged[EmailStored]]) -> None:
        """`emails` are those of the tombstone that are still in the log."""
        org, mailbox, most = erased.org, erased.mailbox, self._commands.settings.max_overwritten_emails
        overwrite = not erased.is_expiry and len(erased.email_ids) <= most
        if keys := tuple(key for _, email in emails for key in email.blob_keys):
            await self._runtime.jobs.put(DiscardBlobs(key=erased.id, org=org, blob_keys=keys))
        for sequence, email in emails:
            await self.settle_usage(email, sequence)
            await self._delete(sequence, overwrite)
        # After the emails, so that whoever adds to one meanwhile finds it gone, or is seen here.
        has_keyed_events = await self._log.last(subjects.owned_by(org, mailbox)[0])
        for email_id in erased.email_ids if has_keyed_events else ():
            async for sequence, event in self._log.events(
                Event, subjects.join("*.*", email_id, org, mailbox)
            ):
                if isinstance(event, WebhookAttempted) and event.next_attempt_at:
                    await self._runtime.jobs.purge(org, mailbox, event.webhook.id)
                await self._delete(sequence, overwrite)
        for parked in await self._runtime.parking.all():
            is_theirs = any(each in f"{parked.subject} {parked.note.job}" for each in erased.email_ids)
            if is_theirs or (parked.note.job is None and parked.note.sequence in erased.sequences):
                await self._runtime.parking.remove(parked)

    async def overwrite_mailbox(self, org: str, mailbox: str) -> None:
        """Only the events that hold anything of the mail. A purge takes the rest."""
        for owned in subjects.owned_by(org, mailbox):
            async for sequence, event in self._log.events(Event, owned):
                is_named = isinstance(event, MailboxCreated) and event.label
                if is_named or not event.event.startswith(("mailbox.", "emails.")):
                    await self._delete(sequence, overwrite=True)

    async def settle_usage(self, email: EmailStored, sequence: int) -> None:
        """What has left stays counted, and the rest is given back."""
        if not isinstance(email, EmailQueued) or not email.reservation:
            return
        kept = UsageKept(org=email.org, reservation_id=email.reservation.id)
        # On a repeat the outcomes may be gone already, and would all look as if they had never left.
        if not await self._log.last(kept.subject):
            send = await self._commands.outcomes.of(email, sequence)
            unsent = [share for share, recipient in enumerate(email.outside) if not send.has_left(recipient)]
            await self._commands.usage.give_back(email.org, email.reservation, unsent)
            await self._log.append_once(kept)

    async def _delete(self, sequence: int, overwrite: bool) -> None:
        if not overwrite:
            return await self._log.delete(sequence)
        # The log stands still while the server writes, so others get as much time in between.
        async with self._overwriting:
            began = time.monotonic()
            await self._log.delete(sequence, overwrite=True)
            return await asyncio.sleep(min(time.monotonic() - began, 1))
