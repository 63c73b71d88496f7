"""The ways to hand in a send. Each makes a whole message of it, for admission."""

import hashlib
from collections.abc import Awaitable, Callable, Iterable, Sequence
from dataclasses import replace
from datetime import UTC, datetime

from mailrig_contracts import ids
from mailrig_contracts.events.emails import EmailQueued
from mailrig_contracts.limits import LimitExceeded
from mailrig_core.errors import Invalid, TooLarge
from mailrig_core.mailboxes.commands import Mailboxes
from mailrig_core.sending import uploads
from mailrig_core.sending.addresses import single_line, split_name
from mailrig_core.sending.admission import Admission, Submission, Submitter
from mailrig_core.sending.drafts import check_size
from mailrig_core.sending.idempotency import Idempotency
from mailrig_core.sending.sender import resolve_sender
from mailrig_mail.addresses import Address
from mailrig_mail.compose import Draft, compose
from mailrig_mail.saved import NotMail
from mailrig_mail.structure import check_structure
from mailrig_mail.summary import summarize
from mailrig_runtime.runtime import Runtime


class Sends:
    def __init__(self, runtime: Runtime, mailboxes: Mailboxes, admission: Admission) -> None:
        self._runtime = runtime
        self._offload = runtime.offload.run
        self._settings = runtime.settings
        self._mailboxes = mailboxes
        self._admission = admission
        self._idempotency = Idempotency(runtime)

    async def send(self, by: Submitter, from_: str | None, draft: Draft) -> EmailQueued:
        domain = self._settings.domain
        single_line("subject", draft.subject)
        check_size("body", size := draft.size, self._settings.max_message_bytes)
        header_text = len(draft.subject) + sum(len(name) + len(value) for name, value in draft.headers)
        if header_text > (limit := self._settings.max_header_bytes):
            problem = LimitExceeded("the header block in bytes", limit, "max_header_bytes")
            raise TooLarge(f"headers: {problem}")

        async def prepare(email_id: str) -> Submission:
            sender = await resolve_sender(self._mailboxes, by.org, split_name("from", from_ or ""), domain)
            message_id, now = f"<{email_id}@{domain}>", datetime.now(UTC)
            raw = await self._offload(size + header_text, compose, draft, sender.address, message_id, now)
            try:
                await self._offload(len(raw), check_structure, raw, self._settings.structure_limits)
            except LimitExceeded as error:
                raise Invalid("body", str(error)) from None
            recipients = [each.address for each in (*draft.to, *draft.cc, *draft.bcc)]
            return Submission(by, email_id, sender, recipients, raw, summarize(raw))

        files = (part for file in draft.files for part in (file.name, file.content_type, file.data))
        return await self._submit(by, prepare, (from_, replace(draft, files=()), *files))

    async def upload(
        self, by: Submitter, file: bytes, from_: str | None, to: Sequence[Address]
    ) -> EmailQueued:
        """The file is stored as it is. With `to`, it goes to those recipients alone."""
        domain, named = self._settings.domain, tuple(each.address for each in to)

        async def prepare(email_id: str) -> Submission:
            try:
                summary = await self._offload(
                    len(file), uploads.inspect_file, file, self._settings.structure_limits
                )
            except (NotMail, LimitExceeded) as error:
                raise Invalid("file", str(error)) from None
            recipients = named or uploads.recipients_of(summary, domain)
            author = split_name("from", from_) if from_ else uploads.author_of(summary, domain)
            sender = await resolve_sender(self._mailboxes, by.org, author, domain)
            summary = replace(summary, from_address=sender.address.address, to=named or summary.to)
            return Submission(by, email_id, sender, recipients, file, summary)

        return await self._submit(by, prepare, (from_, named, file))

    async def _submit(
        self, by: Submitter, prepare: Callable[[str], Awaitable[Submission]], request: Iterable[object]
    ) -> EmailQueued:
        """`request` is what a repeat must have in common with the first send."""

        async def submit(email_id: str) -> tuple[int, EmailQueued]:
            return await self._admission.admit(await prepare(email_id))

        if by.idempotency_key is None:
            return (await submit(ids.new_uuid()))[1]
        digests = [
            hashlib.sha256(part if isinstance(part, bytes) else ascii(part).encode()) for part in request
        ]
        fingerprint = self._runtime.signer("requests").sign("".join(each.hexdigest() for each in digests))
        return await self._idempotency.once(by.org, by.idempotency_key, fingerprint, submit)
