"""Accepting a send: store its bytes, then append `email.queued` for the sender service."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from mailrig_contracts import blobs, ids
from mailrig_contracts.events.emails import Blob, EmailQueued, Envelope, Origin
from mailrig_contracts.limits import LimitExceeded
from mailrig_core.emails.heading import heading_of
from mailrig_core.errors import Invalid, TooLarge
from mailrig_core.mailboxes.commands import Mailboxes
from mailrig_core.sending import uploads
from mailrig_core.sending.addresses import single_line, split_name
from mailrig_core.sending.drafts import check_size
from mailrig_core.sending.sender import Sender, resolve_sender
from mailrig_mail.addresses import Address
from mailrig_mail.compose import Draft, compose
from mailrig_mail.saved import NotMail
from mailrig_mail.structure import check_structure
from mailrig_mail.summary import Summary, summarize
from mailrig_runtime.logs import logger
from mailrig_runtime.runtime import Runtime


@dataclass(frozen=True, slots=True)
class Submitter:
    org: str
    origin: Origin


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

    async def send(self, by: Submitter, from_: str | None, draft: Draft) -> Receipt:
        single_line("subject", draft.subject)
        recipients = self._checked([each.address for each in (*draft.to, *draft.cc, *draft.bcc)])
        check_size("body", size := draft.size, self._settings.max_message_bytes)
        header_text = len(draft.subject) + sum(len(name) + len(value) for name, value in draft.headers)
        if header_text > (limit := self._settings.max_header_bytes):
            problem = LimitExceeded("the header block in bytes", limit, "max_header_bytes")
            raise TooLarge(f"headers: {problem}")

        sender = await self._sender(by, split_name("from", from_ or ""))
        email_id = ids.new_uuid()
        message_id = f"<{email_id}@{self._settings.domain}>"
        raw = await self._runtime.offload.run(
            size + header_text, compose, draft, sender.address, message_id, datetime.now(UTC)
        )
        try:
            await self._runtime.offload.run(len(raw), check_structure, raw, self._settings.structure_limits)
        except LimitExceeded as error:
            raise Invalid("body", str(error)) from None
        return await self._queue(by, email_id, sender, recipients, raw, summarize(raw))

    async def upload(self, by: Submitter, file: bytes, from_: str | None, to: Sequence[Address]) -> Receipt:
        """The file is stored as it is. With `to`, it goes to those recipients alone."""
        domain, limits = self._settings.domain, self._settings.structure_limits
        try:
            summary = await self._runtime.offload.run(len(file), uploads.inspect_file, file, limits)
        except (NotMail, LimitExceeded) as error:
            raise Invalid("file", str(error)) from None
        named = tuple(each.address for each in to)
        recipients = self._checked(named or uploads.recipients_of(summary, domain))
        author = split_name("from", from_) if from_ else uploads.author_of(summary, domain)
        sender = await self._sender(by, author)
        summary = replace(summary, from_address=sender.address.address, to=named or summary.to)
        return await self._queue(by, ids.new_uuid(), sender, recipients, file, summary)

    async def _sender(self, by: Submitter, named: Address) -> Sender:
        return await resolve_sender(self._mailboxes, by.org, named, self._settings.domain)

    def _checked(self, recipients: Sequence[str]) -> tuple[str, ...]:
        """Each recipient once, however often and in whatever case it was named."""
        unique: dict[str, str] = {}
        for address in recipients:
            unique.setdefault(address.lower(), address)
        if len(unique) > (limit := self._settings.max_recipients):
            raise Invalid("to", str(LimitExceeded("the number of recipients", limit, "max_recipients")))
        return tuple(unique.values())

    async def _queue(
        self,
        by: Submitter,
        email_id: str,
        sender: Sender,
        recipients: tuple[str, ...],
        raw: bytes,
        summary: Summary,
    ) -> Receipt:
        envelope = Envelope(sender=sender.address.address, recipients=recipients)
        queued = EmailQueued(
            org=by.org,
            mailbox=sender.mailbox,
            email_id=email_id,
            heading=heading_of(summary, envelope),
            envelope=envelope,
            origin=by.origin,
            blob=Blob(key=blobs.email_key(by.org, sender.mailbox, email_id), size=len(raw)),
            subaddresses=(sender.subaddress,) if sender.subaddress else (),
        )
        if sender.is_new:
            await self._mailboxes.create(by.org, sender.mailbox)
        await self._runtime.blobs.put(queued.blob.key, raw)
        await self._runtime.log.append(queued)
        logger.info("email queued", email_id=email_id, mailbox=sender.mailbox, size=len(raw))
        return Receipt(email_id, sender.mailbox, envelope.sender)
