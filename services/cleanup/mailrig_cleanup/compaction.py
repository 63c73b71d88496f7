"""Takes old events that nothing needs any more out of the log."""

from contextlib import aclosing
from datetime import datetime

from mailrig_contracts import clock, ids, subjects
from mailrig_contracts.events.compaction import LogCompacted
from mailrig_contracts.events.emails import EmailsErased
from mailrig_contracts.events.mailboxes import MailboxErased
from mailrig_contracts.events.marks import EmailsFlagged, EmailsMarked
from mailrig_contracts.events.usage import UsageKept, UsageReserved, UsageReturned
from mailrig_core.commands import Commands
from mailrig_runtime.jetstream.log import EventLog

_IDS_IN_AN_EVENT = 10_000


async def sequence_at(log: EventLog, millis: int) -> int:
    """Every event before the one with this sequence was stored before that time."""
    end = await log.end()
    later = await log.first_after(millis)
    return later.sequence if later else end + 1


async def compact(commands: Commands, cutoff: int) -> None:
    """It must run only while every tombstone has been worked off."""
    log = commands.runtime.log
    before = await sequence_at(log, cutoff)
    await _tombstones(log, before)
    await _marks(log)
    await _usage(commands, cutoff, before)


async def _tombstones(log: EventLog, before: int) -> None:
    mailboxes, through = [], 0
    for kind in (EmailsErased, MailboxErased):
        async with aclosing(log.events(kind, f"{kind.event}.>")) as oldest_first:
            async for sequence, tombstone in oldest_first:
                if sequence >= before:
                    break
                through = max(through, sequence)
                mailboxes += [tombstone.erased] if isinstance(tombstone, MailboxErased) else []
    if not through:
        return
    for start in range(0, len(mailboxes) or 1, _IDS_IN_AN_EVENT):
        some = tuple(mailboxes[start : start + _IDS_IN_AN_EVENT])
        await log.append(LogCompacted(org=ids.INSTANCE, through=through, erased_mailboxes=some))
    for kind in (EmailsErased, MailboxErased):
        await log.purge(f"{kind.event}.>", before=through + 1)


async def _marks(log: EventLog) -> None:
    """A mark follows its emails, so one that is older than all of a mailbox's emails has none left."""
    marked, flagged = [await log.counts(f"{kind.event}.>") for kind in (EmailsMarked, EmailsFlagged)]
    for subject in marked | flagged:
        oldest = await log.end() + 1
        async with aclosing(log.read(subjects.stored_in(*subject.split(".")[2:]))) as emails:
            oldest = first.sequence if (first := await anext(emails, None)) else oldest
        await log.purge(subject, before=oldest)


async def _usage(commands: Commands, cutoff: int, before: int) -> None:
    log, first_day = commands.runtime.log, f"{clock.day_of(cutoff)[:7]}-01"
    await log.purge(f"{UsageKept.event}.>", before=before)
    month_began = await sequence_at(log, clock.from_datetime(datetime.fromisoformat(first_day)))
    for subject in await log.counts(f"{UsageReserved.event}.*"):
        org = subjects.org_in(subject)
        # The last one has the totals.
        await log.purge(subject, before=min(before, await log.head(subject)))
        await commands.usage.compact_returns(org, first_day)
        await log.purge(f"{UsageReturned.event}.*.{org}", before=month_began)
