"""What happens to an `email.queued`. Every id here derives from the send's, so a repeat adds nothing."""

from collections.abc import Iterator

from mailrig_contracts import ids
from mailrig_contracts.addresses import simulated_outcome
from mailrig_contracts.events.emails import EmailQueued, SendReference
from mailrig_contracts.events.outcomes import (
    EmailBounced,
    EmailComplained,
    EmailDelivered,
    EmailFailed,
    EmailSent,
    EmailSuppressed,
    Outcome,
    Reply,
)
from mailrig_contracts.jobs import DeliverEmail
from mailrig_core.commands import Commands
from mailrig_core.emails.receiving import store_copies
from mailrig_core.sending.outcomes import outcome_of
from mailrig_mail.mime.saved import unwrap_saved
from mailrig_mail.reading.summary import summarize
from mailrig_mail.writing.rewrite import replace_fields
from mailrig_sender.routing import no_such_mailbox, route

_SIMULATED: dict[str | None, type[Outcome]] = {
    "delivered": EmailSent,
    "bounced": EmailBounced,
    "complained": EmailComplained,
    "suppressed": EmailSuppressed,
}
# RFC 5321 section 4.5.3.1.8: no server need take more in one transaction.
RECIPIENTS_AT_ONCE = 100


async def dispatch(commands: Commands, queued: EmailQueued, sequence: int) -> None:
    if queued.simulated:
        outcomes = [_simulate(queued, each, commands.settings.domain) for each in queued.envelope.recipients]
    else:
        outcomes = await _route_inside(commands, queued, sequence)
    if outcomes:
        send = await commands.outcomes.of(queued, sequence)
        for outcome in outcomes:
            await commands.outcomes.record(send, outcome)
    for number, group in enumerate(_transactions(queued.outside, by_domain=not commands.settings.relay_url)):
        key = f"{queued.email_id}-{number}"
        job = DeliverEmail(
            key=key, org=queued.org, mailbox=queued.mailbox, sequence=sequence, recipients=group
        )
        await commands.runtime.jobs.put(job)


def _simulate(queued: EmailQueued, recipient: str, domain: str) -> Outcome:
    name = simulated_outcome(recipient, domain)
    reply = Reply(text=f"{recipient} is a simulated address: {name}")
    return outcome_of(queued, _SIMULATED.get(name, EmailFailed), recipient, reply, simulated=True)


def _transactions(recipients: tuple[str, ...], by_domain: bool) -> Iterator[tuple[str, ...]]:
    groups: dict[str, list[str]] = {}
    for recipient in recipients:
        groups.setdefault(recipient.rpartition("@")[2].lower() if by_domain else "", []).append(recipient)
    for group in groups.values():
        for start in range(0, len(group), RECIPIENTS_AT_ONCE):
            yield tuple(group[start : start + RECIPIENTS_AT_ONCE])


async def _route_inside(commands: Commands, send: EmailQueued, sequence: int) -> list[Outcome]:
    routes = await route(commands, send)
    outcomes: list[Outcome] = [
        outcome_of(send, EmailFailed, to, Reply(text=why)) for to, why in routes.undeliverable.items()
    ]
    if not routes.mailboxes or (raw := await commands.outcomes.blob_of(send, sequence)) is None:
        return outcomes
    email_ids = [ids.derived_uuid(send.email_id, mailbox) for mailbox in routes.mailboxes]
    if not send.outside and not routes.undeliverable:
        email_ids[0] = send.email_id
    reference = SendReference(mailbox=send.mailbox, email_id=send.email_id, sequence=sequence)
    # Under the send's own id an upload stays as it came. No other copy may show its Bcc.
    is_shared = send.origin.is_file and email_ids != [send.email_id]
    shared = await commands.runtime.offload.run(len(raw), _without_bcc, raw) if is_shared else raw
    # The send's own id goes last: whoever sees it `received` finds every other copy in place.
    for is_own, data in ((False, shared), (True, raw)):
        copies = [
            (each, each.copy(email_id, len(data), send.envelope.sender, send.heading, send.origin, reference))
            for email_id, each in zip(email_ids, routes.mailboxes.values(), strict=True)
            if (email_id == send.email_id) == is_own
        ]
        erased = await store_copies(commands.runtime, commands.mailboxes, data, copies)
        for destination, recipient in ((each, to) for each, _ in copies for to in each.recipients):
            if destination in erased:
                outcomes.append(
                    outcome_of(send, EmailFailed, recipient, Reply(text=no_such_mailbox(recipient)))
                )
            elif not is_own:
                # The sender's own record of it, which must not depend on that mailbox living on.
                outcomes.append(
                    outcome_of(send, EmailDelivered, recipient, Reply(text="Its mailbox got a copy"))
                )
    return outcomes


def _without_bcc(file: bytes) -> bytes:
    message = unwrap_saved(file)
    return replace_fields(message, {"bcc": b""}) if summarize(message).bcc else file
