"""Starts and stops cleanup's work."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, nullcontext
from functools import partial

from mailrig_cleanup import timers
from mailrig_cleanup.archiver import Archiver
from mailrig_cleanup.discarding import discard
from mailrig_cleanup.erasure import erase_mailbox
from mailrig_cleanup.gauges import report_depths
from mailrig_cleanup.sweeps import sweep
from mailrig_contracts.events.attachments import AttachmentStaged
from mailrig_contracts.events.base import Event
from mailrig_contracts.events.mailboxes import CleanupScheduled, MailboxClosed
from mailrig_contracts.jobs import CloseMailbox, DiscardBlobs, ExpireAttachment
from mailrig_core.commands import Commands
from mailrig_runtime.jetstream.lease import Lease
from mailrig_runtime.process.listeners import Listeners
from mailrig_runtime.process.tasks import in_background
from mailrig_runtime.reactions.handlers import Reaction, Worker, reacting

EVENTS = (CleanupScheduled, AttachmentStaged, MailboxClosed)


def reaction(commands: Commands) -> Reaction[Event]:
    async def on_event(event: Event, sequence: int) -> None:
        match event:
            case CleanupScheduled():
                await timers.set_for_cleanup(commands, event)
            case AttachmentStaged():
                await timers.set_for_attachment(commands, event)
            case MailboxClosed():
                await erase_mailbox(commands, event.org, event.mailbox)

    return Reaction("cleanup", EVENTS, on_event)


@asynccontextmanager
async def running(commands: Commands, listeners: Listeners) -> AsyncIterator[None]:
    runtime = commands.runtime
    lease = Lease(runtime.bus, runtime.transient, "sweeps", runtime.settings.lease_seconds)
    async with (
        reacting(
            runtime,
            reaction(commands),
            Worker(CloseMailbox, partial(timers.close_mailbox, commands), concurrency=16),
            Worker(ExpireAttachment, partial(timers.expire_attachment, commands), concurrency=4),
            Worker(DiscardBlobs, partial(discard, commands), concurrency=4),
        ),
        in_background("gauges", partial(report_depths, runtime)),
        in_background("archiver", Archiver(runtime).run) if runtime.blobs.spool else nullcontext(),
        in_background("sweeps", lambda: lease.hold(partial(sweep, commands))),
    ):
        yield
