"""The ways to hand in a send. Each makes a whole message of it, for admission."""

import hashlib
from collections.abc import Awaitable, Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial

from mailrig_contracts import ids
from mailrig_contracts.addresses import local_part_at
from mailrig_contracts.events.emails import EmailQueued
from mailrig_contracts.limits import LimitExceeded
from mailrig_core.accounts.commands import Account, Accounts
from mailrig_core.errors import Invalid, KeyReused
from mailrig_core.sending import uploads
from mailrig_core.sending.addresses import split_name
from mailrig_core.sending.admission import Admission, Submission, Submitter
from mailrig_core.sending.composing import checked_size, composed
from mailrig_core.sending.drafts import check_size
from mailrig_core.sending.idempotency import Idempotency
from mailrig_core.sending.sender import Sender, Senders
from mailrig_core.suppressions.unsubscribes import Unsubscribes
from mailrig_mail.headers.addresses import Address
from mailrig_mail.mime.saved import NotMail
from mailrig_mail.reading.summary import summarize
from mailrig_mail.writing.compose import Draft
from mailrig_runtime.runtime import Runtime

Prepare = Callable[[Account, str], Awaitable[Submission]]


class Sends:
    def __init__(
        self,
        runtime: Runtime,
        accounts: Accounts,
        senders: Senders,
        unsubscribes: Unsubscribes,
        admission: Admission,
    ) -> None:
        self._runtime = runtime
        self._offload = runtime.offload.run
        self._settings = runtime.settings
        self._limits = runtime.settings.structure_limits
        self._accounts = accounts
        self._senders = senders
        self._unsubscribes = unsubscribes
        self._admission = admission
        self._idempotency = Idempotency(runtime)

    async def send(self, by: Submitter, named: Address, draft: Draft) -> EmailQueued:
        """Composes the message."""
        size = checked_size(draft, self._settings)
        recipients = [each.address for each in (*draft.to, *draft.cc, *draft.bcc)]
        if not draft.to:
            raise Invalid("to", "must name at least one recipient")

        async def prepare(account: Account, email_id: str) -> Submission:
            sender, whole = await self._sender(by, account, named, recipients), draft
            if by.unsubscribe_base and len(recipients) == 1:
                added = self._unsubscribes.headers(
                    by.unsubscribe_base, by.org, sender.mailbox, email_id, recipients[0]
                )
                whole = replace(draft, headers=[*draft.headers, *added])
            message_id, now = f"<{email_id}@{self._settings.domain}>", datetime.now(UTC)
            raw = await composed(self._runtime, whole, size, sender.address, message_id, now)
            return Submission(by, account, email_id, sender, named.address, recipients, raw, summarize(raw))

        files = (part for file in draft.files for part in (file.name, file.content_type, file.data))
        if by.keeps_sender:
            return await self._submit(by, prepare, (named, replace(draft, files=()), *files))
        # `/api/send` once ignored these two, so a key that an older build stored does not cover them.
        added = (draft.reply_to, [file.content_id for file in draft.files])
        return await self._submit(by, prepare, (named, replace(draft, files=(), reply_to=()), *files), added)

    async def upload(
        self, by: Submitter, file: bytes, from_: str | None, to: Sequence[Address]
    ) -> EmailQueued:
        """A saved file, which is stored as it is. With `to`, it goes to those recipients alone."""
        domain, named = self._settings.domain, tuple(each.address for each in to)

        async def prepare(account: Account, email_id: str) -> Submission:
            try:
                summary = await self._offload(len(file), uploads.inspect_file, file, self._limits)
            except (NotMail, LimitExceeded) as error:
                raise Invalid("file", str(error)) from None
            recipients = named or uploads.recipients_of(summary, domain)
            author = split_name("from", from_) if from_ else uploads.author_of(summary, domain)
            sender = await self._sender(by, account, author, recipients)
            summary = replace(summary, from_address=sender.address.address, to=named or summary.to)
            return Submission(by, account, email_id, sender, author.address, recipients, file, summary)

        return await self._submit(by, prepare, (from_, named, file))

    async def verbatim(
        self, by: Submitter, message: bytes, mail_from: str = "", rcpt_to: Sequence[str] = ()
    ) -> EmailQueued:
        """A finished message, which loses only its Bcc. Without an envelope, its headers give one."""
        check_size("body", len(message), self._settings.max_message_bytes)

        async def prepare(account: Account, email_id: str) -> Submission:
            try:
                raw, summary = await self._offload(
                    len(message), uploads.inspect_verbatim, message, self._limits
                )
            except (NotMail, LimitExceeded) as error:
                raise Invalid("message", str(error)) from None
            recipients = rcpt_to or uploads.recipients_of(summary, self._settings.domain)
            sender = await self._sender(by, account, Address("", summary.from_address or ""), recipients)
            # From decides whether it may be sent. The log and the deny rules go by the envelope too.
            sender = replace(sender, address=Address("", mail_from or sender.address.address))
            return Submission(by, account, email_id, sender, mail_from, recipients, raw, summary)

        return await self._submit(by, prepare, (message,))

    async def _sender(
        self, by: Submitter, account: Account, named: Address, recipients: Sequence[str]
    ) -> Sender:
        if not by.keeps_sender:
            return await self._senders.smart(account, named)
        is_leaving = any(local_part_at(each, self._settings.domain) is None for each in recipients)
        return await self._senders.as_given(account, named, is_leaving)

    async def _submit(
        self, by: Submitter, prepare: Prepare, request: Iterable[object], added: object = None
    ) -> EmailQueued:
        """A repeat must have `request` and `added` in common with the first send.

        Their reprs make the stored fingerprint, so those of `request` must stay as they were released.
        """

        async def submit(email_id: str) -> tuple[int, EmailQueued]:
            account = by.account or await self._accounts.default(by.org)
            return await self._admission.admit(await prepare(account, email_id))

        if by.idempotency_key is None:
            return (await submit(ids.new_uuid()))[1]
        sign, digests = self._runtime.signer("requests").signatures, "".join(map(_digest, request))
        once = partial(self._idempotency.queue_once, by.org, by.idempotency_key, submit=submit)
        if added is None:
            return await once(sign(digests))
        try:
            return await once(sign(digests + _digest(added)))
        except KeyReused:
            with suppress(KeyReused):
                return await once(sign(digests))
            raise


def _digest(part: object) -> str:
    return hashlib.sha256(part if isinstance(part, bytes) else ascii(part).encode()).hexdigest()
