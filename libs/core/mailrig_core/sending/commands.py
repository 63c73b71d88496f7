"""Accepting a send: store its bytes, then append `email.queued` for the sender service."""

from dataclasses import dataclass
from datetime import UTC, datetime

from mailrig_contracts import blobs, ids
from mailrig_contracts.events.emails import Blob, EmailQueued, Envelope, Origin
from mailrig_contracts.limits import LimitExceeded
from mailrig_core.emails.heading import heading_of
from mailrig_core.errors import Invalid, Refusal, TooLarge
from mailrig_core.mailboxes.commands import Mailboxes
from mailrig_core.sending.addresses import single_line
from mailrig_core.sending.sender import Sender, resolve_sender
from mailrig_mail.compose import Draft, compose
from mailrig_mail.structure import check_structure
from mailrig_mail.summary import summarize
from mailrig_runtime.logs import logger
from mailrig_runtime.runtime import Runtime


@dataclass(frozen=True, slots=True)
class Receipt:
    email_id: str
    mailbox: str
    from_address: str


class Sends:
    def __init__(self, runtime: Runtime, mailboxes: Mailboxes) -> None:
        self._runtime = runtime
        self._settings = runtime.settings
        self._mailboxes = mailboxes

    async def send(self, org: str, from_: str | None, draft: Draft, origin: Origin) -> Receipt:
        single_line("subject", draft.subject)
        recipients = self._checked([each.address for each in (*draft.to, *draft.cc, *draft.bcc)])
        size, limit = draft.size, self._settings.max_message_bytes
        if size > limit:
            raise TooLarge(
                f"attachments: {LimitExceeded('the message in bytes', limit, 'max_message_bytes')}"
            )
        header_text = len(draft.subject) + sum(len(name) + len(value) for name, value in draft.headers)
        if header_text > (limit := self._settings.max_header_bytes):
            raise TooLarge(
                f"headers: {LimitExceeded('the header block in bytes', limit, 'max_header_bytes')}"
            )

        sender = await resolve_sender(self._mailboxes, org, from_, self._settings.domain)
        email_id = ids.new_uuid()
        message_id = f"<{email_id}@{self._settings.domain}>"
        raw = await self._runtime.offload.run(
            size + header_text, compose, draft, sender.address, message_id, datetime.now(UTC)
        )
        return await self._queue(org, email_id, sender, recipients, raw, origin)

    def _checked(self, recipients: list[str]) -> tuple[str, ...]:
        """Each recipient once, however often and in whatever case it was named."""
        unique: dict[str, str] = {}
        for address in recipients:
            unique.setdefault(address.lower(), address)
        if len(unique) > (limit := self._settings.max_recipients):
            raise Invalid("to", str(LimitExceeded("the number of recipients", limit, "max_recipients")))
        return tuple(unique.values())

    async def _queue(
        self, org: str, email_id: str, sender: Sender, recipients: tuple[str, ...], raw: bytes, origin: Origin
    ) -> Receipt:
        try:
            await self._runtime.offload.run(len(raw), check_structure, raw, self._settings.structure_limits)
        except LimitExceeded as error:
            raise Refusal(str(error)) from None
        envelope = Envelope(sender=sender.address.address, recipients=recipients)
        queued = EmailQueued(
            org=org,
            mailbox=sender.mailbox,
            email_id=email_id,
            heading=heading_of(summarize(raw), envelope),
            envelope=envelope,
            origin=origin,
            blob=Blob(key=blobs.email_key(org, sender.mailbox, email_id), size=len(raw)),
            subaddresses=(sender.subaddress,) if sender.subaddress else (),
        )
        if sender.is_new:
            await self._mailboxes.create(org, sender.mailbox)
        await self._runtime.blobs.put(queued.blob.key, raw)
        await self._runtime.log.append(queued)
        logger.info("email queued", email_id=email_id, mailbox=sender.mailbox, size=len(raw))
        return Receipt(email_id, sender.mailbox, envelope.sender)
