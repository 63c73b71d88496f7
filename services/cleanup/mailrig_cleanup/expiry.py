"""Erases what the operator's settings say is too old, or too much."""

from collections.abc import AsyncGenerator
from contextlib import aclosing, suppress

from mailrig_cleanup.erasure import BATCH, Erasure
from mailrig_contracts import subjects
from mailrig_contracts.events import catalog
from mailrig_contracts.events.emails import EmailReceived, EmailsErased, EmailStored
from mailrig_contracts.events.mailboxes import MailboxClosed, MailboxCreated
from mailrig_core.commands import Commands
from mailrig_runtime.jetstream.log import Conflict, Logged, Unchanged
from mailrig_runtime.process.logging import logger

# One round erases no more of one kind, so that its tombstones are worked off before the next.
_MOST = 10 * BATCH


class Expiry:
    """It judges by the log, so it must run only while no erased email is still in there."""

    def __init__(self, commands: Commands, erasure: Erasure) -> None:
        self._commands = commands
        self._log = commands.runtime.log
        self._erasure = erasure

    async def erase_emails_before(self, cutoff: int) -> int:
        expired = await _first(self._log.events(EmailStored, subjects.STORED_EMAILS), _MOST, cutoff)
        return await self._erase(expired, "emails erased for their age")

    async def erase_emails_beyond(self, most: int, last_tombstone: int) -> int:
        """Sends do not count: one that was erased before it had left would be lost."""
        surplus: list[Logged[EmailStored]] = []
        for subject, count in (await self._log.counts(f"{EmailReceived.event}.>")).items():
            if count > most and len(surplus) < _MOST:
                surplus += await _first(self._log.events(EmailStored, subject), min(count - most, _MOST))
        # If someone has deleted mail meanwhile, the counts are too high.
        is_current = not surplus or await self._log.head(f"{EmailsErased.event}.>") == last_tombstone
        return await self._erase(surplus, "emails erased to make room") if is_current else 0

    async def close_mailboxes_unused_since(self, cutoff: int) -> None:
        with_mail = {subject.rpartition(".")[2] for subject in await self._log.counts(subjects.STORED_EMAILS)}
        async with aclosing(self._log.events(MailboxCreated, f"{MailboxCreated.event}.>")) as oldest_first:
            async for _, created in oldest_first:
                if created.occurred_at > cutoff:
                    return
                if created.mailbox not in with_mail:
                    await self._close_if_unused(created.org, created.mailbox, cutoff)

    async def _close_if_unused(self, org: str, mailbox: str, cutoff: int) -> None:
        keyed, own = subjects.owned_by(org, mailbox)
        last = await self._log.last(own)
        if not last or catalog.decode(last.data).occurred_at > cutoff or await self._log.last(keyed):
            return
        state = await self._commands.mailboxes.find(mailbox)
        if state and not state.cleanup_at and mailbox != await self._commands.catch_alls.find(org):
            # Mail that comes at this very moment wins.
            with suppress(Conflict):
                await self._log.append(MailboxClosed(org=org, mailbox=mailbox), Unchanged(own, last.sequence))

    async def _erase(self, emails: list[Logged[EmailStored]], why: str) -> int:
        for start in range(0, len(emails), BATCH):
            await self._erasure.erase_emails(emails[start : start + BATCH], is_expiry=True)
        if emails:
            logger.info(why, count=len(emails))
        return len(emails)


async def _first(
    oldest_first: AsyncGenerator[Logged[EmailStored]], most: int, cutoff: float = float("inf")
) -> list[Logged[EmailStored]]:
    found: list[Logged[EmailStored]] = []
    async with aclosing(oldest_first):
        async for logged in oldest_first:
            if logged.event.occurred_at > cutoff or len(found) == most:
                break
            found.append(logged)
    return found
