"""Deletes blobs that nothing needs any more."""

from datetime import UTC, datetime, timedelta

from mailrig_contracts import clock, durations, subjects
from mailrig_contracts.events.attachments import AttachmentStaged
from mailrig_contracts.events.base import Event
from mailrig_contracts.events.emails import EmailStored
from mailrig_contracts.jobs import DiscardBlobs
from mailrig_core.commands import Commands
from mailrig_runtime.jetstream.jobs import Later
from mailrig_runtime.process.logging import logger

_SECOND_LOOK_SECONDS = 60


async def discard(commands: Commands, job: DiscardBlobs) -> None:
    """Waits for the spool to empty of them first. Purging it could miss a blob that is on its way over."""
    spool, store = commands.runtime.blobs.spool, commands.runtime.blobs.store
    keys: list[str] = []
    for key in job.blob_keys:
        if spool and await spool.holds(key):
            raise Later(0.5)
        keys += await store.keys(key) if key.endswith("/") else [key]
    if job.first_done_at is not None:
        keys = await _still_unwanted(commands, keys, job.first_done_at)
    elif spool and commands.runtime.bus.is_clustered:
        # Around an election, a node may deny that the spool holds a blob, or hand one to the archiver again.
        again = job.model_copy(update={"first_done_at": await commands.runtime.log.end()})
        await commands.runtime.jobs.put(again, at=clock.now() + _SECOND_LOOK_SECONDS * clock.SECOND)
    await store.delete(keys)


async def _still_unwanted(commands: Commands, keys: list[str], after: int) -> list[str]:
    """A repeated request can store an email under the same key again."""
    unwanted = set(keys)
    for org, mailbox in {tuple(key.split("/")[:2]) for key in keys}:
        stored = commands.runtime.log.events(EmailStored, subjects.stored_in(org, mailbox), after)
        async for _, email in stored:
            unwanted.difference_update(email.blob_keys)
    return sorted(unwanted)


async def discard_orphans(commands: Commands) -> None:
    """An orphan's writer died before its event. The bucket may be shared, so only our orgs are searched."""
    runtime = commands.runtime
    age = timedelta(milliseconds=durations.to_millis(commands.settings.orphan_lifetime))
    # However low the setting, never a blob whose event may still be on its way.
    cutoff = datetime.now(UTC) - max(age, timedelta(seconds=6 * commands.settings.server_timeout))
    for org in await commands.orgs.all():
        orphans = set(await runtime.blobs.store.keys(f"{org.id}/", older_than=cutoff))
        for owners in (f"email.*.{org.id}.*", f"{AttachmentStaged.event}.*.{org.id}.*") if orphans else ():
            async for _, event in runtime.log.events(Event, owners):
                if isinstance(event, EmailStored | AttachmentStaged):
                    orphans.difference_update(event.blob_keys)
        if orphans:
            await runtime.blobs.store.delete(sorted(orphans))
            logger.info("orphaned blobs deleted", org=org.id, count=len(orphans))
