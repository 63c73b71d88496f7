"""What happens to an `email.queued`. Every id here derives from the send's, so a repeat adds nothing."""

from mailrig_contracts import ids
from mailrig_contracts.events.emails import EmailFailed, EmailQueued, SendReference
from mailrig_core.commands import Commands
from mailrig_core.emails.receiving import store_copies
from mailrig_runtime.logs import logger
from mailrig_sender.routing import Routes, route

_NO_ROUTE = "No mail leaves this instance: set MAILRIG_RELAY_URL or MAILRIG_DIRECT_DELIVERY"


async def dispatch(commands: Commands, send: EmailQueued) -> None:
    routes = await route(commands, send)
    if routes.mailboxes:
        await _deliver_to_mailboxes(commands, send, routes)
    for recipient, reason in (routes.undeliverable | dict.fromkeys(routes.outside, _NO_ROUTE)).items():
        failed = EmailFailed(
            id=ids.derived_uuid(EmailFailed.event, send.email_id, recipient),
            org=send.org,
            mailbox=send.mailbox,
            email_id=send.email_id,
            recipient=recipient,
            reason=reason,
        )
        await commands.runtime.log.append(failed)
        logger.info("email failed", email_id=send.email_id, reason=reason)


async def _deliver_to_mailboxes(commands: Commands, send: EmailQueued, routes: Routes) -> None:
    raw = await commands.runtime.blobs.get(send.blob.key)
    if raw is None:
        raise LookupError(f"the blob of {send.email_id} is missing")
    email_ids = [ids.derived_uuid(send.email_id, mailbox) for mailbox in routes.mailboxes]
    if not routes.outside and not routes.undeliverable:
        email_ids[0] = send.email_id
    reference = SendReference(mailbox=send.mailbox, email_id=send.email_id)
    copies = [
        destination.copy(email_id, len(raw), send.envelope.sender, send.heading, send.origin, reference)
        for email_id, destination in zip(email_ids, routes.mailboxes.values(), strict=True)
    ]
    # The send's own id goes last: whoever sees it `received` finds every other copy in place.
    await store_copies(commands.runtime, raw, copies[1:])
    await store_copies(commands.runtime, raw, copies[:1])
