"""One mail transaction: its recipients, the reports among them, and storing the message."""

from mailrig_contracts import ids
from mailrig_contracts.events.emails import Origin, Verdicts
from mailrig_contracts.limits import LimitExceeded
from mailrig_core.capturing.postmaster import is_postmaster, postmasters_mailbox
from mailrig_core.capturing.routing import Confinement, Routing
from mailrig_core.commands import Commands
from mailrig_core.emails.heading import heading_of
from mailrig_core.errors import RecipientRefused
from mailrig_core.mailboxes.chaos import Draws
from mailrig_core.sending.return_paths import Token
from mailrig_ingest import reports
from mailrig_ingest.logins import Login
from mailrig_ingest.replies import Refused
from mailrig_mail.authentication.verdicts import authenticate
from mailrig_mail.reading.structure import checked_summary
from mailrig_runtime.process.logging import logger


class Transaction:
    def __init__(self, commands: Commands, sender: str, login: Login | None, has_authenticated: bool) -> None:
        self.recipient_count = 0
        self._commands = commands
        self._settings = commands.settings
        self._sender = sender
        self._login = login
        self._routing = Routing(commands, sender, Confinement(login.org, login.mailbox) if login else None)
        self._chaos = Draws(has_authenticated, login.mailbox if login else None)
        self._returns: set[Token] = set()
        self._feedback: list[str] = []
        self._postmasters: list[str] = []

    async def add_recipient(self, recipient: str) -> None:
        paths, login = self._commands.return_paths, self._login
        token = paths.read(recipient)
        if token and (not login or login.org == await reports.org_of(self._commands, token)):
            self._returns.add(token)
        elif not login and paths.is_feedback(recipient):
            self._feedback.append(recipient)
        elif not login and is_postmaster(recipient, self._settings.domain):
            self._postmasters.append(recipient)
        elif not login and paths.is_damaged(recipient):
            # The report would enclose some org's mail, which the catch-all must not get.
            logger.info("report dropped: its return path is damaged")
        else:
            await self._routing.add(recipient, self._chaos)
        self.recipient_count += 1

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
        await self._route_to_postmaster(raw)
        verdicts = await self._verdicts(raw, origin) if self._routing.has_destinations else None
        # The reply does not tell a mailbox that exists from one that does not.
        email_id = ids.new_uuid()
        await self._routing.store(raw, heading_of(summary), origin, email_id, verdicts)
        return email_id

    async def _take_reports(self, raw: bytes) -> None:
        original = await reports.enclosed_original(self._commands, raw) if self._feedback else ""
        if original and (token := self._commands.return_paths.find_in(original)):
            self._returns.add(token)
        elif f"@{self._settings.domain}" in original.lower():
            logger.info("report dropped: its original left from here, but has lost its token")
        else:
            # It is not about a send of ours, so it is ordinary mail.
            for recipient in self._feedback:
                await self._catch(recipient)
        for token in self._returns:
            await reports.take_report(self._commands, token, raw)

    async def _route_to_postmaster(self, raw: bytes) -> None:
        """What quotes a send may hold any org's mail, which the catch-all's org must not get."""
        if self._postmasters:
            is_private = await reports.quotes_a_send(self._commands, raw)
            for recipient in self._postmasters:
                await (self._keep_for_operator if is_private else self._catch)(recipient)

    async def _catch(self, recipient: str) -> None:
        """For a recipient that has had its 250."""
        try:
            await self._routing.add(recipient)
        except RecipientRefused:
            await self._keep_for_operator(recipient)

    async def _keep_for_operator(self, recipient: str) -> None:
        mailbox = await postmasters_mailbox(self._commands)
        self._routing.add_to(mailbox, recipient)
        logger.warning("mail for the postmaster", org=mailbox.org, mailbox=mailbox.id)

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
