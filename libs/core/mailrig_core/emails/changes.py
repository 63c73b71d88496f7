"""Marking, tagging and erasing emails."""

from collections import defaultdict
from collections.abc import AsyncIterator, Iterable, Sequence

from mailrig_contracts.events.emails import EmailsErased
from mailrig_contracts.events.marks import EmailsMarked, TagsSet
from mailrig_core.commands import Commands
from mailrig_core.emails.erasing import append_tombstones
from mailrig_core.emails.queries import Place
from mailrig_core.emails.records import Email
from mailrig_runtime.projections.view import View

_BATCH = 500


class EmailChanges:
    """Unlike other commands, these act on what a query has found."""

    def __init__(self, commands: Commands, view: View) -> None:
        self._commands = commands
        self._log = commands.runtime.log
        self._mailboxes = commands.mailboxes
        self._view = view

    async def mark(self, org: str, places: Iterable[Place], read: bool) -> None:
        async def marks() -> AsyncIterator[tuple[EmailsMarked, int | None]]:
            for mailbox, batch in _batches(places):
                marked = EmailsMarked(org=org, mailbox=mailbox, email_ids=_ids(batch), read=read)
                yield marked, await self._mailboxes.append(mailbox, marked)

        await self._at_a_pace(marks())

    async def erase(self, org: str, places: Iterable[Place]) -> None:
        """No read shows them after this. Cleanup takes them out of the log and the blob store."""
        tombstones = [_tombstone(org, mailbox, batch) for mailbox, batch in _batches(places)]
        await self._at_a_pace(append_tombstones(self._commands, tombstones))

    async def clear(self, org: str, mailbox: str, places: Sequence[Place]) -> None:
        """Like `erase`, for all of an inbox. Those who follow the log learn that it was all, even of none."""
        left, tombstones = len(places), []
        for owner, batch in _batches(places) or [(mailbox, [])]:
            tombstones.append(_tombstone(org, owner, batch, left := left - len(batch)))
        await self._at_a_pace(append_tombstones(self._commands, tombstones))

    async def tag(self, email: Email, tags: tuple[str, ...]) -> None:
        event = TagsSet(org=email.org, mailbox=email.mailbox, email_id=email.id, tags=tags)
        await self._mailboxes.append(email.mailbox, event)
        if not await self._log.at(email.sequence):
            # It was erased meanwhile, and the tags must not stay behind.
            await self._log.purge(event.subject)
        await self._view.tail.note_head()

    async def _at_a_pace(
        self, appended: AsyncIterator[tuple[EmailsMarked | EmailsErased, int | None]]
    ) -> None:
        """The projection's, so that nobody else's event queues there behind thousands."""
        unapplied = 0
        async for event, sequence in appended:
            if (unapplied := unapplied + len(event.email_ids)) >= _BATCH and sequence:
                await self._view.reach(sequence)
                unapplied = 0
        await self._view.tail.note_head()


def _batches(places: Iterable[Place]) -> list[tuple[str, list[Place]]]:
    by_mailbox: defaultdict[str, list[Place]] = defaultdict(list)
    for place in places:
        by_mailbox[place.mailbox].append(place)
    return [
        (mailbox, own[start : start + _BATCH])
        for mailbox, own in by_mailbox.items()
        for start in range(0, len(own), _BATCH)
    ]


def _tombstone(org: str, mailbox: str, batch: Sequence[Place], left: int | None = None) -> EmailsErased:
    sequences = tuple(each.sequence for each in batch)
    return EmailsErased(
        org=org, mailbox=mailbox, email_ids=_ids(batch), sequences=sequences, left_to_clear=left
    )


def _ids(places: Sequence[Place]) -> tuple[str, ...]:
    return tuple(each.id for each in places)
