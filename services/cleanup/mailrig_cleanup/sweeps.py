"""What is done now and then, on one replica at a time: retention, and clearing away what has expired."""

import asyncio
from contextlib import aclosing

from mailrig_cleanup.discarding import discard_orphans
from mailrig_cleanup.erasure import BATCH, erase_emails
from mailrig_contracts import clock, durations
from mailrig_contracts.events.emails import EmailStored
from mailrig_core.commands import Commands
from mailrig_core.sending import idempotency
from mailrig_runtime.jetstream.log import Logged
from mailrig_runtime.process.logging import logger

_LAST_CLEARED = "last-cleared"
_STORED_EMAILS = "email.*.*.*"


async def sweep(commands: Commands) -> None:
    settings = commands.settings
    retention = durations.to_millis(settings.retention) if settings.retention else None
    interval = durations.to_millis(settings.orphan_lifetime)
    pause = min(interval, interval if retention is None else retention) / 10 / clock.SECOND
    while True:
        while retention is not None and await _erase_older_than(commands, clock.now() - retention):
            pass
        await _clear_if_due(commands, interval)
        await asyncio.sleep(min(max(pause, 0.2), 60))


async def _erase_older_than(commands: Commands, cutoff: int) -> bool:
    """Erases a batch, and returns whether there may be more."""
    expired: list[Logged[EmailStored]] = []
    async with aclosing(commands.runtime.log.events(EmailStored, _STORED_EMAILS)) as oldest_first:
        async for logged in oldest_first:
            if logged.event.occurred_at > cutoff or len(expired) == BATCH:
                break
            expired.append(logged)
    if expired:
        await erase_emails(commands, expired)
        logger.info("emails erased for their age", count=len(expired))
    return len(expired) == BATCH


async def _clear_if_due(commands: Commands, interval: int) -> None:
    """The time of the last run is kept, so that an instance which is often restarted gets its turn too."""
    log, transient, now = commands.runtime.log, commands.runtime.transient, clock.now()
    last = await transient.get(_LAST_CLEARED)
    if last and now - int(last.data) < interval:
        return
    if last:
        await discard_orphans(commands)
        end = await log.end()
        recent = await log.first_after(now - idempotency.LIFETIME)
        await log.purge("request.>", before=recent.sequence if recent else end + 1)
    await transient.put(_LAST_CLEARED, str(now).encode())
