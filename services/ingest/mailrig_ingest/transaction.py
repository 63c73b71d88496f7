"""One mail transaction: where each recipient leads, and storing the message."""

import asyncio
from contextlib import suppress

from prometheus_client import Counter

from mailrig_contracts import ids
from mailrig_contracts.addresses import find_mailbox
from mailrig_contracts.events.emails import Origin, Verdicts
from mailrig_contracts.limits import LimitExceeded
from mailrig_core.commands import Commands
from mailrig_core.emails.heading import heading_of
from mailrig_core.emails.receiving import Destination, store_copies
from mailrig_core.mailboxes.commands import MailboxState
from mailrig_core.sending.return_paths import Token
from mailrig_ingest import reports
from mailrig_ingest.logins import Login
from mailrig_ingest.replies import Refused
from mailrig_mail.authentication.verdicts import authenticate
from mailrig_mail.reading.structure import checked_summary
from mailrig_mail.reading.summary import Summary
from mailrig_runtime.process.logging import logger

DROPPED = Counter("mailrig_recipients_dropped", "Recipients accepted and dropped: their mailbox is unknown")


class Transaction:
    def __init__(self, commands: Commands, sender: str, login: Login | None) -> None:
        self.recipient_count = 0
        self._commands = commands
        self._settings = commands.settings
        self._sender = sender
        self._login = login
        self._destinations: dict[str, Destination] = {}
        self._unknown_mailboxes: list[str] = []
        self._returns: set[Token] = set()
        self._feedback: list[str] = []

    async def add_recipient(self, recipient: str) -> None:
        paths, login = self._commands.return_paths, self._login
        token = paths.read(recipient)
        if token and (not login or login.org == await reports.org_of(self._commands, token)):
            self._returns.add(token)
        elif not login and paths.is_feedback(recipient):
            self._feedback.append(recipient)
        elif not login and paths.is_damaged(recipient):
            # The report would enclose some org's mail, which the catch-all must not get.
            logger.info("report dropped: its return path is damaged")
        else:
            await self._route(recipient)
        self.recipient_count += 1

    async def _route(self, recipient: str) -> None:
        named = find_mailbox(recipient, self._settings.domain)
        addressed = await self._open_mailbox(named.mailbox) if named else None
        if named and named.is_bare and not addressed and not self._login:
            named = named if await self._commands.mailboxes.ever_existed(named.mailbox) else None
        captor = await self._captor() if self._login or not named else None

        for mailbox in {each.id: each for each in (addressed, captor) if each and each.faults_left}.values():
            await self._act_out_fault(mailbox)
        if named and not addressed and not captor:
            self._unknown_mailboxes.append(named.mailbox)
        for mailbox in filter(None, (addressed, captor)):
            subaddress = named.subaddress if named and named.mailbox == mailbox.id else None
            self._destinations.setdefault(mailbox.id, Destination(mailbox)).add(recipient, subaddress)

    async def _captor(self) -> MailboxState:
        """The mailbox that takes mail whatever its recipient: the login's, or the catch-all."""
        mailbox_id = self._login.mailbox if self._login else self._settings.catch_all
        if not mailbox_id or not (captor := await self._open_mailbox(mailbox_id)):
            example = f"name+<mailbox>@{self._settings.domain}"
            raise Refused(550, "5.1.1", f"No such mailbox, and no relaying: write to {example}, or log in")
        own_send = self._commands.return_paths.read(self._sender)
        if own_send and await reports.org_of(self._commands, own_send) != captor.org:
            raise Refused(554, "5.4.6", "This mail left from here: the route out leads back to mailrig")
        return captor

    async def _act_out_fault(self, mailbox: MailboxState) -> None:
        if fault := await self._commands.mailboxes.use_fault(mailbox):
            await asyncio.sleep(fault.delay_ms / 1000)
            if fault.smtp_code >= 400:
                raise Refused(
                    fault.smtp_code, f"{fault.smtp_code // 100}.0.0", "A fault was set for this mailbox"
                )

    async def _open_mailbox(self, mailbox_id: str) -> MailboxState | None:
        mailbox = await self._commands.mailboxes.find(mailbox_id)
        if mailbox and self._login and mailbox.org != self._login.org:
            # What comes with an org's key never lands in another org.
            return None
        if mailbox and not mailbox.enabled:
            raise Refused(550, "5.2.1", "The mailbox is disabled")
        return mailbox

    async def store(self, raw: bytes, origin: Origin) -> str:
        """Returns the id of the first copy, once every copy is stored."""
        runtime = self._commands.runtime
        try:
            summary = await runtime.offload.run(
                len(raw), checked_summary, raw, self._settings.structure_limits
            )
        except LimitExceeded as error:
            raise Refused(552, "5.3.4", str(error)) from None
        await self._take_reports(raw)
        email_ids = await self._store_copies(raw, summary, origin) if self._destinations else []
        for mailbox in self._unknown_mailboxes:
            DROPPED.inc()
            logger.warning("email dropped: no such mailbox", mailbox=mailbox)
        # The reply does not tell a mailbox that exists from one that does not.
        return email_ids[0] if email_ids else ids.new_uuid()

    async def _take_reports(self, raw: bytes) -> None:
        original = await reports.enclosed_original(self._commands, raw) if self._feedback else ""
        if original and (token := self._commands.return_paths.find_in(original)):
            self._returns.add(token)
        elif f"@{self._settings.domain}" in original.lower():
            logger.info("report dropped: its original left from here, but has lost its token")
        else:
            # It is not about a send of ours, so it is ordinary mail, for the catch-all if there is one.
            for recipient in self._feedback:
                with suppress(Refused):
                    await self._route(recipient)
        for token in self._returns:
            await reports.take_report(self._commands, token, raw)

    async def _store_copies(self, raw: bytes, summary: Summary, origin: Origin) -> list[str]:
        heading, verdicts = heading_of(summary), await self._verdicts(raw, origin)
        among = self._destinations.values()
        copies = [
            (each, each.copy(ids.new_uuid(), len(raw), self._sender, heading, origin, None, verdicts, among))
            for each in among
        ]
        erased = await store_copies(self._commands.runtime, self._commands.mailboxes, raw, copies)
        self._unknown_mailboxes += [each.mailbox.id for each in erased]
        return [copy.email_id for _, copy in copies]

    async def _verdicts(self, raw: bytes, origin: Origin) -> Verdicts:
        found = await authenticate(
            raw,
            ip=origin.ip or "127.0.0.1",
            helo=origin.helo or "",
            sender=self._sender,
            resolver=self._commands.runtime.dns,
            offload=self._commands.runtime.offload.run,
            trusted_upstreams=self._settings.trusted_upstreams,
        )
        return Verdicts(spf=found.spf, dkim=found.dkim, dmarc=found.dmarc)
