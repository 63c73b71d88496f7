"""Starts and stops cleanup's work."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, nullcontext
from dataclasses import replace
from functools import partial

from mailrig_cleanup import timers
from mailrig_cleanup.archiver import Archiver
from mailrig_cleanup.discarding import discard
from mailrig_cleanup.erasure import Erasure
from mailrig_cleanup.gauges import report_depths
from mailrig_cleanup.sweeps import FINISHER, sweep
from mailrig_contracts.events.attachments import AttachmentStaged
from mailrig_contracts.events.base import Event
from mailrig_contracts.events.emails import EmailsErased
from mailrig_contracts.events.mailboxes import CleanupScheduled, MailboxClosed, MailboxEmptied
from mailrig_contracts.jobs import CloseMailbox, DiscardBlobs, ExpireAttachment
from mailrig_core.commands import Commands
from mailrig_runtime.jetstream import storage_limit
from mailrig_runtime.jetstream.lease import Lease
from mailrig_runtime.process.listeners import Listeners
from mailrig_runtime.process.tasks import in_background
from mailrig_runtime.reactions.handlers import Reaction, Worker, reacting

EVENTS = (CleanupScheduled, AttachmentStaged, MailboxClosed, MailboxEmptied)


def reaction(commands: Commands) -> Reaction[Event]:
    erasure = Erasure(commands)

    async def on_event(event: Event, sequence: int) -> None:
        match event:
            case CleanupScheduled():
                await timers.set_for_cleanup(commands, event)
            case AttachmentStaged():
                await timers.set_for_attachment(commands, event)
            case MailboxClosed():
                await erasure.erase_mailbox(event.org, event.mailbox)
            case MailboxEmptied():
                await erasure.empty_mailbox(event.org, event.mailbox, before=sequence)
            case EmailsErased():
                await erasure.finish(event)

    return Reaction("cleanup", EVENTS, on_event)


@asynccontextmanager
async def running(commands: Commands, listeners: Listeners) -> AsyncIterator[None]:
    runtime, on_events = commands.runtime, reaction(commands)
    sweeps = Lease(runtime.bus, runtime.transient, "sweeps", runtime.settings.lease_seconds)
    limit = Lease(runtime.bus, runtime.transient, "limit", 6 * runtime.settings.lease_seconds)
    find_limit = partial(storage_limit.find_and_rest, runtime.bus, lambda: runtime.room.is_tight)
    async with (
        reacting(
            runtime,
            on_events,
            # Apart and with few at a time, so that thousands of deletions hold up nothing else.
            replace(on_events, name=FINISHER, events=(EmailsErased,), concurrency=2),
            Worker(CloseMailbox, partial(timers.close_mailbox, commands), concurrency=16),
            Worker(ExpireAttachment, partial(timers.expire_attachment, commands), concurrency=4),
            Worker(DiscardBlobs, partial(discard, commands), concurrency=4),
        ),
        in_background("gauges", partial(report_depths, runtime)),
        in_background("archiver", Archiver(runtime).run) if runtime.blobs.spool else nullcontext(),
        in_background("sweeps", lambda: sweeps.hold(partial(sweep, commands, Erasure(commands)))),
        in_background("limit", lambda: limit.hold(find_limit)),
    ):
        yield
