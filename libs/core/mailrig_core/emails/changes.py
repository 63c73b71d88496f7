"""Marking, tagging and erasing emails."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from mailrig_contracts.events.base import Event
from mailrig_contracts.events.emails import EmailsErased
from mailrig_contracts.events.marks import EmailsMarked, TagsSet
from mailrig_core.commands import Commands
from mailrig_core.emails.queries import Place
from mailrig_core.emails.records import Email
from mailrig_runtime.projections.view import View

_BATCH = 500


class EmailChanges:
    """Unlike other commands, these act on what a query has found."""

    def __init__(self, commands: Commands, view: View) -> None:
        self._log = commands.runtime.log
        self._mailboxes = commands.mailboxes
        self._view = view

    async def mark(self, org: str, places: Iterable[Place], read: bool) -> None:
        await self._in_batches(
            places,
            lambda mailbox, batch: EmailsMarked(org=org, mailbox=mailbox, email_ids=_ids(batch), read=read),
        )

    async def erase(self, org: str, places: Iterable[Place]) -> None:
        """No read shows them after this. Cleanup takes them out of the log and the blob store."""

        def erased(mailbox: str, batch: Sequence[Place]) -> Event:
            sequences = tuple(each.sequence for each in batch)
            return EmailsErased(org=org, mailbox=mailbox, email_ids=_ids(batch), sequences=sequences)

        await self._in_batches(places, erased)

    async def clear(self, org: str, mailbox: str, places: Sequence[Place]) -> None:
        """Like `erase`, for all of an inbox. Those who follow the log learn that it was all, even of none."""
        left = len(places)

        def erased(mailbox: str, batch: Sequence[Place]) -> Event:
            nonlocal left
            left -= len(batch)
            sequences = tuple(each.sequence for each in batch)
            return EmailsErased(
                org=org, mailbox=mailbox, email_ids=_ids(batch), sequences=sequences, left_to_clear=left
            )

        if not places:
            await self._mailboxes.append(mailbox, erased(mailbox, ()))
        await self._in_batches(places, erased)

    async def tag(self, email: Email, tags: tuple[str, ...]) -> None:
        event = TagsSet(org=email.org, mailbox=email.mailbox, email_id=email.id, tags=tags)
        await self._mailboxes.append(email.mailbox, event)
        if not await self._log.at(email.sequence):
            # It was erased meanwhile, and the tags must not stay behind.
            await self._log.purge(event.subject)
        await self._view.tail.note_head()

    async def _in_batches(
        self, places: Iterable[Place], event_for: Callable[[str, Sequence[Place]], Event]
    ) -> None:
        by_mailbox: defaultdict[str, list[Place]] = defaultdict(list)
        for place in places:
            by_mailbox[place.mailbox].append(place)
        unapplied = 0
        for mailbox, own in by_mailbox.items():
            for batch in (own[start : start + _BATCH] for start in range(0, len(own), _BATCH)):
                sequence = await self._mailboxes.append(mailbox, event_for(mailbox, batch))
                # At the projection's pace, so that nobody else's event queues there behind thousands.
                if (unapplied := unapplied + len(batch)) >= _BATCH and sequence:
                    await self._view.reach(sequence)
                    unapplied = 0
        await self._view.tail.note_head()


def _ids(places: Sequence[Place]) -> tuple[str, ...]:
    return tuple(each.id for each in places)
