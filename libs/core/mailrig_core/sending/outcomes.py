"""What has become of a send so far, and recording what happens next."""

from dataclasses import dataclass
from typing import Any, TypeVar

from mailrig_contracts import ids, subjects
from mailrig_contracts.events.emails import EmailQueued, EmailStored
from mailrig_contracts.events.outcomes import (
    EmailBounced,
    EmailComplained,
    EmailDeferred,
    EmailFailed,
    EmailSent,
    Outcome,
    Reply,
)
from mailrig_core.mailboxes.commands import Mailboxes
from mailrig_core.suppressions.commands import Suppressions
from mailrig_core.usage.commands import Usage
from mailrig_runtime.process.logging import logger
from mailrig_runtime.process.metrics import counter
from mailrig_runtime.runtime import Runtime

OUTCOMES = counter(
    "mailrig_deliveries",
    "Outcomes of sends, for each recipient",
    "outcome",
    "sent",
    "deferred",
    "bounced",
    "failed",
    "complained",
)
Kind = TypeVar("Kind", bound=Outcome)


def outcome_of(email: EmailStored, kind: type[Kind], recipient: str, reply: Reply, **fields: Any) -> Kind:
    """Its id derives from what it says, so that a recipient has one of each kind, or one for each attempt."""
    return kind(
        id=ids.derived_uuid(kind.event, email.email_id, recipient, str(fields.get("attempt", 0))),
        org=email.org,
        mailbox=email.mailbox,
        email_id=email.email_id,
        recipient=recipient,
        reply=reply,
        **fields,
    )


@dataclass(frozen=True, slots=True)
class Send:
    sequence: int
    queued: EmailQueued
    outcomes: dict[str, list[Outcome]]
    """By recipient, oldest first."""

    def has(self, recipient: str, *kinds: type[Outcome]) -> bool:
        return any(isinstance(each, kinds) for each in self.outcomes.get(recipient, ()))

    def has_left(self, recipient: str) -> bool:
        return self.has(recipient, EmailSent, EmailBounced)

    def is_pending(self, recipient: str) -> bool:
        return not self.has(recipient, EmailSent, EmailBounced, EmailFailed)

    def last_deferral(self, recipient: str) -> EmailDeferred | None:
        """The last attempt made here that failed for now."""
        deferrals = [each for each in self.outcomes.get(recipient, ()) if isinstance(each, EmailDeferred)]
        return next((each for each in reversed(deferrals) if not each.reported), None)


class Outcomes:
    def __init__(
        self, runtime: Runtime, mailboxes: Mailboxes, usage: Usage, suppressions: Suppressions
    ) -> None:
        self._runtime = runtime
        self._log = runtime.log
        self._mailboxes = mailboxes
        self._usage = usage
        self._suppressions = suppressions

    async def find(self, sequence: int) -> Send | None:
        """The send that was queued at this sequence, unless it has been erased."""
        queued = await self._log.event_at(EmailQueued, sequence)
        return await self.of(queued, sequence) if queued else None

    async def of(self, queued: EmailQueued, sequence: int) -> Send:
        send = Send(sequence, queued, {})
        own = subjects.join("email.*", queued.email_id, queued.org, queued.mailbox)
        async for _, outcome in self._log.events(Outcome, own, after=sequence):
            send.outcomes.setdefault(outcome.recipient, []).append(outcome)
        return send

    async def blob_of(self, queued: EmailQueued, sequence: int) -> bytes | None:
        """None if the send has been erased."""
        raw = await self._runtime.blobs.get(queued.blob.key)
        if raw is None and await self._mailboxes.find(queued.mailbox) and await self._log.at(sequence):
            raise LookupError(f"the blob of {queued.email_id} is missing")
        return raw

    async def record(self, send: Send, outcome: Outcome) -> None:
        """What an outcome means for the org is written first, so nobody sees the one without the other."""
        recipient, earlier = outcome.recipient, send.outcomes.setdefault(outcome.recipient, [])
        is_lost_twice = isinstance(outcome, EmailBounced | EmailFailed) and send.has(
            recipient, EmailBounced, EmailFailed
        )
        if is_lost_twice or any(each.id == outcome.id for each in earlier):
            return
        if send.queued.reservation and recipient in send.queued.outside:
            cause = ids.derived_uuid("suppression", outcome.id)
            match outcome:
                case EmailBounced(hard=True):
                    await self._suppressions.add(cause, outcome.org, recipient, "bounce", "hard_bounce")
                case EmailComplained():
                    await self._suppressions.add(cause, outcome.org, recipient, "complaint", "spam_complaint")
                case EmailFailed(reported=False):
                    share = send.queued.outside.index(recipient)
                    await self._usage.give_back(outcome.org, send.queued.reservation, [share])
        if await self._mailboxes.append(outcome.mailbox, outcome):
            earlier.append(outcome)
            name = outcome.event.partition(".")[2]
            OUTCOMES.labels(name).inc()
            logger.info(
                f"email {name}", email_id=outcome.email_id, code=outcome.reply.code, host=outcome.reply.host
            )
