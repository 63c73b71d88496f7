"""The mailboxes and the blobs that the log still has a use for."""

from collections.abc import AsyncGenerator
from contextlib import aclosing
from typing import NamedTuple

from mailrig_contracts import subjects
from mailrig_contracts.events.attachments import AttachmentStaged
from mailrig_contracts.events.base import Event
from mailrig_contracts.events.emails import EmailsErased, EmailStored
from mailrig_contracts.events.mailboxes import MailboxClosed, MailboxCreated
from mailrig_core.commands import Commands
from mailrig_runtime.jetstream.log import EventLog, Logged


class Named(NamedTuple):
    """A blob, and the event that names it."""

    key: str
    sequence: int
    mailbox: str


async def blob_owners(log: EventLog) -> AsyncGenerator[Logged[EmailStored | AttachmentStaged]]:
    """As far as the log went when this began, so that it ends however fast mail arrives."""
    end = await log.end()
    for matching in (subjects.STORED_EMAILS, f"{AttachmentStaged.event}.>"):
        async with aclosing(log.events(Event, matching)) as oldest_first:
            async for sequence, event in oldest_first:
                if sequence > end:
                    break
                if isinstance(event, EmailStored | AttachmentStaged):
                    yield Logged(sequence, event)


async def open_mailboxes(log: EventLog) -> set[str]:
    """The closed ones are read first, since the end of an erasure takes both of these events away."""
    closed, created = [
        {stored.subject.rpartition(".")[2] async for stored in log.read(f"{kind.event}.>")}
        for kind in (MailboxClosed, MailboxCreated)
    ]
    return created - closed


class Living:
    """An erasure is said first and carried out later, so an email in the log may be erased already."""

    def __init__(self, commands: Commands) -> None:
        self._log = commands.runtime.log
        self._mailboxes = commands.mailboxes
        self._erased: set[int] = set()
        self._read_to = 0

    async def blobs(self) -> AsyncGenerator[Named]:
        # The tombstones first: if one is compacted before it is read, its emails are gone by then.
        await self._read_tombstones()
        still_open = await open_mailboxes(self._log)
        async with aclosing(blob_owners(self._log)) as owners:
            async for sequence, owner in owners:
                if sequence not in self._erased and owner.mailbox in still_open:
                    for key in owner.blob_keys:
                        yield Named(key, sequence, owner.mailbox)

    async def is_lost(self, missing: Named) -> bool:
        """Whether a blob that was not found should have been there."""
        await self._read_tombstones()
        if missing.sequence in self._erased or not await self._mailboxes.find(missing.mailbox):
            return False
        return await self._log.at(missing.sequence) is not None

    async def _read_tombstones(self) -> None:
        tombstones = self._log.events(EmailsErased, f"{EmailsErased.event}.>", self._read_to)
        async for sequence, tombstone in tombstones:
            self._erased.update(tombstone.sequences)
            self._read_to = max(self._read_to, sequence)
