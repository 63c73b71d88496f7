"""Puts an email into mailboxes. Each gets a copy that stands alone: its own blob and its own event."""

import asyncio
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import partial

from mailrig_contracts import blobs, ids
from mailrig_contracts.events.emails import (
    Blob,
    EmailReceived,
    Envelope,
    Heading,
    Origin,
    SendReference,
    Verdicts,
)
from mailrig_core.mailboxes.commands import Mailboxes, MailboxState
from mailrig_runtime.process.logging import logger
from mailrig_runtime.process.metrics import counter
from mailrig_runtime.process.tasks import each_of
from mailrig_runtime.runtime import Runtime

RECEIVED = counter("mailrig_emails_received", "Emails put into a mailbox", "channel", "smtp", "api")


@dataclass(slots=True)
class Destination:
    """A mailbox, and the recipients of one message that lead to it."""

    mailbox: MailboxState
    recipients: list[str] = field(default_factory=list)
    subaddresses: list[str] = field(default_factory=list)

    def add(self, recipient: str, subaddress: str | None) -> None:
        if recipient not in self.recipients:
            self.recipients.append(recipient)
        if subaddress and subaddress not in self.subaddresses:
            self.subaddresses.append(subaddress)

    def copy(
        self,
        email_id: str,
        size: int,
        sender: str,
        heading: Heading,
        origin: Origin,
        send: SendReference | None = None,
        verdicts: Verdicts | None = None,
        among: Collection["Destination"] = (),
    ) -> EmailReceived:
        """`among` are all the destinations of the message."""
        org, mailbox = self.mailbox.org, self.mailbox.id
        return EmailReceived(
            id=ids.derived_uuid(EmailReceived.event, email_id),
            org=org,
            mailbox=mailbox,
            email_id=email_id,
            heading=heading,
            envelope=Envelope(sender=sender, recipients=tuple(self.recipients)),
            origin=origin,
            blob=Blob(key=blobs.email_key(org, mailbox, email_id), size=size),
            subaddresses=tuple(self.subaddresses),
            send=send,
            verdicts=verdicts,
            served_apart=self._served_apart(heading, among) if len(among) > 1 else (),
        )

    def _served_apart(self, heading: Heading, among: Collection["Destination"]) -> tuple[str, ...]:
        served = {
            to.lower() for each in among if each.mailbox.org == self.mailbox.org for to in each.recipients
        }
        named = {address.lower() for address in (*heading.to, *heading.cc)}
        return tuple(sorted(named & served - {address.lower() for address in self.recipients}))


async def store_copies(
    runtime: Runtime, mailboxes: Mailboxes, raw: bytes, copies: Sequence[tuple[Destination, EmailReceived]]
) -> list[Destination]:
    """Returns the destinations that were erased meanwhile.

    Every blob goes before any event: an event never names a missing blob, and a failure
    rarely leaves some mailboxes served, who would get the sender's retry as well.
    """
    await each_of(copies, lambda copy: runtime.blobs.put(copy[1].blob.key, raw))
    sequences = await each_of(
        copies, lambda copy: mailboxes.append(copy[1].mailbox, copy[1], copy[0].mailbox)
    )
    for sequence, (_, copy) in zip(sequences, copies, strict=True):
        if sequence:
            RECEIVED.labels(copy.origin.channel).inc()
            fields = {"email_id": copy.email_id, "mailbox": copy.mailbox, "size": len(raw)}
            # Once the sender has its reply.
            asyncio.get_running_loop().call_soon(partial(logger.info, "email received", **fields))
    return [destination for sequence, (destination, _) in zip(sequences, copies, strict=True) if not sequence]
