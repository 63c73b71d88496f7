"""Puts an email into mailboxes. Each gets a copy that stands alone: its own blob and its own event."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice

from prometheus_client import Counter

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
from mailrig_core.mailboxes.commands import MailboxState
from mailrig_runtime.logs import logger
from mailrig_runtime.runtime import Runtime

RECEIVED = Counter("mailrig_emails_received", "Emails put into a mailbox", ["channel"])
_AT_ONCE = 16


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

    def envelope(self, sender: str) -> Envelope:
        return Envelope(sender=sender, recipients=tuple(self.recipients))

    def copy(
        self,
        email_id: str,
        size: int,
        sender: str,
        heading: Heading,
        origin: Origin,
        send: SendReference | None = None,
        verdicts: Verdicts | None = None,
    ) -> EmailReceived:
        org, mailbox = self.mailbox.org, self.mailbox.id
        return EmailReceived(
            id=ids.derived_uuid(EmailReceived.event, email_id),
            org=org,
            mailbox=mailbox,
            email_id=email_id,
            heading=heading,
            envelope=self.envelope(sender),
            origin=origin,
            blob=Blob(key=blobs.email_key(org, mailbox, email_id), size=size),
            subaddresses=tuple(self.subaddresses),
            send=send,
            verdicts=verdicts,
        )


async def store_copies(runtime: Runtime, raw: bytes, copies: Sequence[EmailReceived]) -> None:
    """Every blob goes before any event: an event never names a missing blob, and a failure
    rarely leaves some mailboxes served, who would get the sender's retry as well.
    """
    if len(copies) == 1:
        await runtime.blobs.put(copies[0].blob.key, raw)
        await runtime.log.append(copies[0])
    else:
        remaining = iter(copies)
        groups = list(iter(lambda: list(islice(remaining, _AT_ONCE)), []))
        for group in groups:
            await asyncio.gather(*(runtime.blobs.put(copy.blob.key, raw) for copy in group))
        for group in groups:
            await asyncio.gather(*(runtime.log.append(copy) for copy in group))
    for copy in copies:
        RECEIVED.labels(copy.origin.channel).inc()
        logger.info("email received", email_id=copy.email_id, mailbox=copy.mailbox, size=len(raw))
