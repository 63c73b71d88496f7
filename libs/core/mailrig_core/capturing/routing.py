"""One message's way into mailboxes: where each recipient leads, and storing the copies."""

import asyncio
from collections.abc import Collection
from dataclasses import dataclass

from prometheus_client import Counter

from mailrig_contracts import ids
from mailrig_contracts.addresses import find_mailbox
from mailrig_contracts.events.emails import EmailQueued, Heading, Origin, Verdicts
from mailrig_core.commands import Commands
from mailrig_core.emails.providers import Provided
from mailrig_core.emails.receiving import Destination, store_copies
from mailrig_core.errors import RecipientRefused
from mailrig_core.mailboxes.chaos import Draws
from mailrig_core.mailboxes.commands import MailboxState
from mailrig_runtime.process.logging import logger

DROPPED = Counter("mailrig_recipients_dropped", "Recipients accepted and dropped: their mailbox is unknown")


Turns = dict[str, RecipientRefused | None]
"""How each mailbox's fault has answered one request."""


@dataclass(frozen=True, slots=True)
class Confinement:
    """What comes with an org's key never lands in another org."""

    org: str
    mailbox: str | None = None
    """It gets all of the mail. Without one, the org's catch-all gets what names no mailbox of the org."""


class Routing:
    """With no confinement the sender is anonymous, and reaches any mailbox or the instance's catch-all."""

    def __init__(
        self, commands: Commands, sender: str, confinement: Confinement | None, turns: Turns | None = None
    ) -> None:
        """Routings that share `turns` use one turn of a fault between them. Otherwise each recipient does."""
        self._turns = turns
        self._commands = commands
        self._settings = commands.settings
        self._sender = sender
        self._within = confinement
        self._destinations: dict[str, Destination] = {}
        self._unknown_mailboxes: list[str] = []

    @property
    def has_destinations(self) -> bool:
        return bool(self._destinations)

    @property
    def mailboxes(self) -> list[MailboxState]:
        return [each.mailbox for each in self._destinations.values()]

    async def add(self, recipient: str, chaos: Draws | None = None) -> None:
        """Raises `RecipientRefused`. Only SMTP meets `chaos`."""
        named, within = find_mailbox(recipient, self._settings.domain), self._within
        addressed = await self._open_mailbox(named.mailbox) if named else None
        if named and named.is_bare and not addressed and not within:
            named = named if await self._commands.mailboxes.ever_existed(named.mailbox) else None
        is_caught = (within.mailbox or not addressed) if within else not named
        captor = await self._captor() if is_caught else None

        for mailbox in {each.id: each for each in (addressed, captor) if each}.values():
            await self._take_turn(mailbox)
            if mailbox.chaos and chaos:
                chaos.at_recipient(mailbox)
        if named and not addressed and not captor:
            self._unknown_mailboxes.append(named.mailbox)
        for mailbox in filter(None, (addressed, captor)):
            subaddress = named.subaddress if named and named.mailbox == mailbox.id else None
            self._destinations.setdefault(mailbox.id, Destination(mailbox)).add(recipient, subaddress)

    def add_to(self, mailbox: MailboxState, recipient: str) -> None:
        """For mail that cannot be refused: a disabled mailbox takes it too, and no fault applies."""
        self._destinations.setdefault(mailbox.id, Destination(mailbox)).add(recipient, None)

    async def store(
        self,
        raw: bytes,
        heading: Heading,
        origin: Origin,
        email_id: str,
        verdicts: Verdicts | None = None,
        provided: Provided | None = None,
        stored_before: Collection[str] = (),
    ) -> None:
        """Returns once every copy is stored. The first has `email_id`, and the others' ids derive from it."""
        among = list(self._destinations.values())
        email_ids = [email_id, *(ids.derived_uuid(email_id, each.mailbox.id) for each in among[1:])]
        copies = [
            (each, each.copy(copy_id, len(raw), self._sender, heading, origin, None, verdicts, among))
            for each, copy_id in zip(among, email_ids, strict=False)
            if copy_id not in stored_before
        ]
        if provided:
            copies = await provided.add_to(self._commands.runtime, copies)
        erased = await store_copies(self._commands.runtime, self._commands.mailboxes, raw, copies)
        for mailbox in (*self._unknown_mailboxes, *(each.mailbox.id for each in erased)):
            DROPPED.inc()
            logger.warning("email dropped: no such mailbox", mailbox=mailbox)

    async def _captor(self) -> MailboxState:
        """The mailbox that takes mail whatever its recipient."""
        mailbox_id = self._settings.catch_all
        if within := self._within:
            mailbox_id = within.mailbox or await self._commands.catch_alls.of_org(within.org)
        if not mailbox_id or not (captor := await self._open_mailbox(mailbox_id)):
            example = f"name+<mailbox>@{self._settings.domain}"
            raise RecipientRefused(
                550, "5.1.1", f"No such mailbox, and no relaying: write to {example}, or log in"
            )
        if token := self._commands.return_paths.read(self._sender):
            own_send = await self._commands.runtime.log.event_at(EmailQueued, token.sequence)
            if not own_send or own_send.org != captor.org:
                raise RecipientRefused(
                    554, "5.4.6", "This mail left from here: the route out leads back to mailrig"
                )
        return captor

    async def _take_turn(self, mailbox: MailboxState) -> None:
        turns = {} if self._turns is None else self._turns
        if mailbox.faults_left and mailbox.id not in turns:
            try:
                await self._act_out_fault(mailbox)
                turns[mailbox.id] = None
            except RecipientRefused as refusal:
                turns[mailbox.id] = refusal
        if answer := turns.get(mailbox.id):
            raise answer

    async def _act_out_fault(self, mailbox: MailboxState) -> None:
        if fault := await self._commands.mailboxes.use_fault(mailbox):
            await asyncio.sleep(fault.delay_ms / 1000)
            if (code := fault.smtp_code) >= 400:
                text = "A fault was set for this mailbox"
                raise RecipientRefused(code, f"{code // 100}.0.0", text, is_fault=True)

    async def _open_mailbox(self, mailbox_id: str) -> MailboxState | None:
        mailbox = await self._commands.mailboxes.find(mailbox_id)
        if mailbox and self._within and mailbox.org != self._within.org:
            return None
        if mailbox and not mailbox.enabled:
            raise RecipientRefused(550, "5.2.1", "The mailbox is disabled")
        return mailbox
