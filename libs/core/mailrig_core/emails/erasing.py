"""Appends tombstones, also when NATS has no room left for them.

New mail is refused before that point. But the limit can be lowered, and others can fill the server.
"""

from collections.abc import AsyncIterator, Sequence

from mailrig_contracts import subjects
from mailrig_contracts.events.emails import EmailReceived, EmailsErased
from mailrig_core.commands import Commands
from mailrig_runtime.jetstream.bus import NoRoom
from mailrig_runtime.process.tasks import each_of
from mailrig_runtime.runtime import Runtime


async def append_tombstones(
    commands: Commands, tombstones: Sequence[EmailsErased]
) -> AsyncIterator[tuple[EmailsErased, int | None]]:
    """Yields each with its sequence, or with None if its mailbox is gone."""
    not_shed = iter(tombstones)
    for tombstone in tombstones:
        while True:
            try:
                sequence = await commands.mailboxes.append(tombstone.mailbox, tombstone)
                break
            except NoRoom:
                if not (doomed := next(not_shed, None)):
                    raise
                await shed(commands.runtime, doomed.sequences)
        yield tombstone, sequence


async def received_in(runtime: Runtime, org: str, mailbox: str) -> list[int]:
    received = runtime.log.read(subjects.join(EmailReceived.event, org, mailbox))
    return [each.sequence async for each in received]


async def shed(runtime: Runtime, sequences: Sequence[int]) -> None:
    """Takes emails out of the stores ahead of their tombstone. Sends stay, to have their usage settled."""
    for sequence in filter(None, sequences):
        email = await runtime.log.event_at(EmailReceived, sequence)
        if email and not email.send:
            if spool := runtime.blobs.spool:
                await each_of(email.blob_keys, spool.discard)
            await runtime.blobs.store.delete(email.blob_keys)
            await runtime.log.delete(sequence)
