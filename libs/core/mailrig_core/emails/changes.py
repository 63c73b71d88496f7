"""Marking, tagging and erasing emails."""

from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial

from mailrig_contracts import subjects
from mailrig_contracts.events import catalog
from mailrig_contracts.events.emails import EmailsErased
from mailrig_contracts.events.marks import EmailsFlagged, EmailsMarked, Flag, TagsSet
from mailrig_core.commands import Commands
from mailrig_core.emails.erasing import append_tombstones
from mailrig_core.emails.queries import Place
from mailrig_core.emails.records import Email
from mailrig_runtime.jetstream.log import Conflict, Unchanged
from mailrig_runtime.projections.view import View

_BATCH = 500
Tags = tuple[str, ...]
_OfMany = EmailsMarked | EmailsFlagged | EmailsErased


class EmailChanges:
    """Unlike other commands, these act on what a query has found."""

    def __init__(self, commands: Commands, view: View) -> None:
        self._commands = commands
        self._log = commands.runtime.log
        self._mailboxes = commands.mailboxes
        self._view = view

    async def mark(self, org: str, places: Iterable[Place], read: bool) -> None:
        await self._at_a_pace(self._append_for(places, partial(EmailsMarked, org=org, read=read)))

    async def flag(self, org: str, places: Iterable[Place], flag: Flag, is_set: bool) -> None:
        flagged = partial(EmailsFlagged, org=org, flag=flag, is_set=is_set)
        await self._at_a_pace(self._append_for(places, flagged))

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

    async def tag(self, email: Email, tags: Tags) -> None:
        await self.retag(
            email.org, Place(email.id, email.mailbox, email.sequence), email.tags, lambda _: tags
        )

    async def retag(self, org: str, place: Place, known: Tags, change: Callable[[Tags], Tags]) -> Tags:
        """Changes the tags as they are now, so that of two changes at once neither is lost.

        `known` counts only while the tags are those that the email came with.
        """
        subject = subjects.join(TagsSet.event, place.id, org, place.mailbox)
        for _ in self._log.attempts():
            last = await self._log.last(subject)
            tags = change(catalog.decode_as(TagsSet, last.data).tags if last else known)
            with suppress(Conflict):
                event = TagsSet(org=org, mailbox=place.mailbox, email_id=place.id, tags=tags)
                await self._log.append(event, Unchanged(subject, last.sequence if last else 0))
                break
        if not await self._mailboxes.find(place.mailbox) or not await self._log.at(place.sequence):
            # It was erased meanwhile, and the tags must not stay behind.
            await self._log.purge(subject)
        await self._view.tail.note_head()
        return tags

    async def _append_for(
        self, places: Iterable[Place], make: Callable[..., _OfMany]
    ) -> AsyncIterator[tuple[_OfMany, int | None]]:
        for mailbox, batch in _batches(places):
            event = make(mailbox=mailbox, email_ids=_ids(batch))
            yield event, await self._mailboxes.append(mailbox, event)

    async def _at_a_pace(self, appended: AsyncIterator[tuple[_OfMany, int | None]]) -> None:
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
