"""What is done now and then, on one replica at a time: expiry, compaction, and clearing away orphans."""

import asyncio
import time

from mailrig_cleanup.compaction import compact, sequence_at
from mailrig_cleanup.discarding import discard_orphans
from mailrig_cleanup.erasure import Erasure
from mailrig_cleanup.expiry import Expiry
from mailrig_contracts import clock, durations
from mailrig_contracts.events.emails import EmailsErased
from mailrig_core.commands import Commands
from mailrig_core.sending import idempotency
from mailrig_runtime.jetstream import log

FINISHER = "cleanup-emails"
_LAST_CLEARED = "last-cleared"
_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.2, 60
_PAUSE_WITH_MAX_MESSAGES = 1


async def sweep(commands: Commands, erasure: Erasure) -> None:
    settings, expiry = commands.settings, Expiry(commands, erasure)
    retention, mailbox_retention = (
        durations.to_millis(each) if each else None
        for each in (settings.retention, settings.mailbox_retention)
    )
    ages = [each for each in (retention, mailbox_retention) if each is not None]
    interval = durations.to_millis(settings.orphan_lifetime)
    pause = min(max(min([interval, *ages]) / 10 / clock.SECOND, _SHORTEST_PAUSE), _LONGEST_PAUSE)
    while True:
        last_tombstone = await _wait_until_worked_off(commands)
        began, erased = time.monotonic(), 0
        if settings.max_messages:
            erased = await expiry.erase_emails_beyond(settings.max_messages, last_tombstone)
        if retention is not None:
            erased += await expiry.erase_emails_before(clock.now() - retention)
        if mailbox_retention is not None:
            await expiry.close_mailboxes_unused_since(clock.now() - mailbox_retention)
        # However many mailboxes there are, looking them over takes a small share of the time.
        rest = _SHORTEST_PAUSE if erased else 10 * (time.monotonic() - began)
        await _clear_if_due(commands, interval)
        usual = min(pause, _PAUSE_WITH_MAX_MESSAGES) if settings.max_messages or erased else pause
        await asyncio.sleep(max(rest, usual))


async def _wait_until_worked_off(commands: Commands) -> int:
    """Returns the sequence of the last tombstone of emails, once none of their emails is left in the log."""
    runtime = commands.runtime
    while True:
        last = await runtime.log.head(f"{EmailsErased.event}.>")
        info = await runtime.bus.api(f"CONSUMER.INFO.{log.STREAM}.{FINISHER}")
        if not info["num_pending"] and not info["num_ack_pending"]:
            return last
        await asyncio.sleep(_SHORTEST_PAUSE)


async def _clear_if_due(commands: Commands, interval: int) -> None:
    """The time of the last run is kept, so that an instance which is often restarted gets its turn too."""
    runtime, settings, now = commands.runtime, commands.settings, clock.now()
    last = await runtime.transient.get(_LAST_CLEARED)
    if last and now - int(last.data) < interval:
        return
    if last:
        await discard_orphans(commands)
        await runtime.log.purge(
            "request.>", before=await sequence_at(runtime.log, now - idempotency.LIFETIME)
        )
        await _wait_until_worked_off(commands)
        # A parked erasure is yet to be done, and a tombstone also tells when its mailbox was last in use.
        if not any(each.consumer.startswith("cleanup") for each in await runtime.parking.all()):
            ages = filter(None, (settings.compact_after, settings.mailbox_retention))
            await compact(commands, now - max(map(durations.to_millis, ages)))
    await runtime.transient.put(_LAST_CLEARED, str(now).encode())
