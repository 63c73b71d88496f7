"""The gate that every send passes: deny rules, traps and suppressions, then quota, then `email.queued`."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from mailrig_contracts import blobs, ids
from mailrig_contracts.addresses import local_part_at, simulated_outcome
from mailrig_contracts.events.emails import Blob, EmailQueued, EmailRefused, Envelope, Origin
from mailrig_contracts.events.outcomes import EmailSuppressed, Reply
from mailrig_core.accounts import rules
from mailrig_core.accounts.commands import Account
from mailrig_core.emails.heading import heading_of
from mailrig_core.errors import Denied, Invalid, Suppressed, Unauthorized, quoted
from mailrig_core.mailboxes.commands import Mailboxes
from mailrig_core.orgs.commands import Orgs
from mailrig_core.sending.addresses import distinct
from mailrig_core.sending.drafts import check_recipient_count
from mailrig_core.sending.outcomes import outcome_of
from mailrig_core.sending.sender import Sender
from mailrig_core.suppressions.commands import Suppressions
from mailrig_core.usage.commands import Usage
from mailrig_mail.reading.summary import Summary
from mailrig_runtime.errors import Unavailable
from mailrig_runtime.process.logging import logger
from mailrig_runtime.process.metrics import counter
from mailrig_runtime.runtime import Runtime

QUEUED = counter("mailrig_emails_queued", "Sends accepted", "channel", "api")


@dataclass(frozen=True, slots=True)
class Submitter:
    org: str
    origin: Origin
    idempotency_key: str | None = None
    account: Account | None = None
    """By default the org's first active one."""
    keeps_sender: bool = False
    """A sender that is not the org's own is refused, or kept if the mail stays inside; never rewritten."""
    unsubscribe_base: str | None = None
    """With this URL, a send to one recipient gets a one-click unsubscribe link."""
    may_leave: bool = True
    """False for a request that came with no key."""


@dataclass(frozen=True, slots=True)
class Submission:
    """A whole message, with who it is from and to."""

    by: Submitter
    account: Account
    email_id: str
    sender: Sender
    submitted_from: str
    """The sender as the caller named it: before any rewriting, or in SMTP's MAIL FROM."""
    recipients: Sequence[str]
    raw: bytes
    summary: Summary


class Admission:
    def __init__(
        self, runtime: Runtime, orgs: Orgs, mailboxes: Mailboxes, usage: Usage, suppressions: Suppressions
    ) -> None:
        self._runtime = runtime
        self._settings = runtime.settings
        self._orgs = orgs
        self._mailboxes = mailboxes
        self._usage = usage
        self._suppressions = suppressions

    async def admit(self, submission: Submission) -> tuple[int, EmailQueued]:
        org, domain = submission.by.org, self._settings.domain
        recipients = tuple(distinct(submission.recipients))
        check_recipient_count(len(recipients), self._settings.max_recipients)
        simulated = {simulated_outcome(each, domain) is not None for each in recipients}
        if len(simulated) > 1:
            raise Invalid("to", "simulated addresses cannot be mixed with real recipients in one send")
        outside = tuple(each for each in recipients if local_part_at(each, domain) is None)
        if outside and not submission.by.may_leave:
            raise Unauthorized(f"Sending to {quoted(outside[0])} needs an API key, also on an open instance")
        fields = _stored_fields(submission, recipients)
        senders = (
            submission.submitted_from,
            submission.sender.address.address,
            submission.summary.from_address or "",
        )
        rules.enforce(submission.account.rules, senders, recipients)
        await self._check_traps(submission, fields, recipients)
        await self._check_suppressions(submission, fields, recipients)

        reservation = await self._usage.reserve(await self._orgs.get(org), len(outside)) if outside else None
        queued = EmailQueued(
            id=ids.derived_uuid(EmailQueued.event, submission.email_id),
            from_name=submission.sender.address.name[:1000],
            account_id=submission.account.id,
            reply_to=submission.summary.reply_to and submission.summary.reply_to[:1000],
            body_size=submission.summary.body_size,
            signing_domain=submission.sender.signing_domain,
            outside=outside,
            reservation=reservation,
            simulated=True in simulated,
            **fields,
        )
        is_in_doubt = False
        try:
            await self._prepare(submission, queued.blob)
            is_in_doubt = True
            sequence = await self._mailboxes.append(queued.mailbox, queued)
            is_in_doubt = False
            if sequence is None:
                raise Invalid("from", "unknown mailbox; it has just been erased")
        except Exception:
            # An append that got no reply may have been stored. The quota service finds out.
            if reservation and not is_in_doubt:
                with suppress(Unavailable):
                    await self._usage.give_back(org, reservation, range(len(outside)))
            raise
        QUEUED.labels(queued.origin.channel).inc()
        logger.info("email queued", email_id=queued.email_id, mailbox=queued.mailbox, size=queued.blob.size)
        return sequence, queued

    async def _prepare(self, submission: Submission, blob: Blob) -> None:
        if submission.sender.is_new:
            await self._mailboxes.create(submission.by.org, submission.sender.mailbox, is_automatic=True)
        await self._runtime.blobs.put(blob.key, submission.raw)

    async def _check_traps(
        self, submission: Submission, fields: dict[str, Any], recipients: Sequence[str]
    ) -> None:
        traps = self._settings.trap_addresses
        for address in map(str.lower, recipients if traps else ()):
            if address in traps or f"@{address.rpartition('@')[2]}" in traps:
                # Naming the address would tell a spammer which one to drop from the list.
                refused = EmailRefused(reason="A recipient is a trap address", cause="trap", **fields)
                await self._keep(submission, refused)
                raise Denied(f"{refused.reason}, so nothing was sent", is_about_sender=False)

    async def _check_suppressions(
        self, submission: Submission, fields: dict[str, Any], recipients: Sequence[str]
    ) -> None:
        found = await self._suppressions.among(submission.by.org, recipients)
        if not (
            reasons := {address: f"{address} is suppressed ({each.kind})" for address, each in found.items()}
        ):
            return
        refused = EmailRefused(reason=next(iter(reasons.values())), **fields)
        await self._keep(submission, refused)
        for address, reason in reasons.items():
            outcome = outcome_of(refused, EmailSuppressed, address, Reply(text=reason))
            await self._mailboxes.append(refused.mailbox, outcome)
        raise Suppressed(
            f"{refused.reason}, so nothing was sent: DELETE /api/suppressions/{{email}} lifts that"
        )

    async def _keep(self, submission: Submission, refused: EmailRefused) -> None:
        await self._prepare(submission, refused.blob)
        await self._mailboxes.append(refused.mailbox, refused)


def _stored_fields(submission: Submission, recipients: tuple[str, ...]) -> dict[str, Any]:
    org, sender = submission.by.org, submission.sender
    return {
        "org": org,
        "mailbox": sender.mailbox,
        "email_id": submission.email_id,
        "heading": heading_of(submission.summary),
        "envelope": Envelope(sender=sender.address.address, recipients=recipients),
        "origin": submission.by.origin,
        "blob": Blob(key=blobs.email_key(org, sender.mailbox, submission.email_id), size=len(submission.raw)),
        "subaddresses": (sender.subaddress,) if sender.subaddress else (),
    }
